"""Writes a run's tables, plots and page."""

from pathlib import Path

from femrel.progress import tracked
from femrel.report import topics
from femrel.report.blocks import Picture
from femrel.report.csv_table import csv_bytes
from femrel.report.design_styles import DesignStyles
from femrel.report.folder import REPORT_FILE, OutputFolder
from femrel.report.page.render import page
from femrel.study.results import Results


def write_outputs(results: Results, folder: Path | OutputFolder) -> list[str]:
    """Write them in place of an earlier run's, and return warnings about the files that were in the way."""
    output = folder if isinstance(folder, OutputFolder) else OutputFolder(folder)
    styles = DesignStyles(results)

    # The tables go first, so that a plot that fails does not cost them.
    tables = topics.csv_tables(styles)
    table_names = output.add({f"{name}.csv": csv_bytes(table) for name, table in tables.items()})

    sections = topics.sections(styles)
    pictures = [picture for section in sections for picture in section.pictures]
    pngs = {picture.name: _png(picture) for picture in tracked(pictures, "plot")}
    output.add({f"{name}.png": png for name, png in pngs.items()})
    output.add({REPORT_FILE: page(styles, sections, pngs, table_names).encode(errors="replace")})
    output.remove_earlier()
    return output.warnings


def _png(picture: Picture) -> bytes:
    # Matplotlib is imported only once the tables are safe on disk.
    from femrel.report.plots.figures import picture_figure
    from femrel.report.plots.style import render

    return render(lambda: picture_figure(picture))
