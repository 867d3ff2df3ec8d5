"""Writes a run's tables, plots and page."""

from pathlib import Path

from femrel.report import topics
from femrel.report.blocks import Chart, Picture
from femrel.report.csv_table import csv_bytes
from femrel.report.design_styles import DesignStyles
from femrel.report.folder import OutputFolder
from femrel.report.page.render import page
from femrel.report.plots.module_views import Deflection, Plan
from femrel.study.results import Results


def write_outputs(results: Results, folder: Path) -> list[str]:
    """In place of an earlier run's, and tables first. Gives warnings about the files that it met."""
    styles, output = DesignStyles(results), OutputFolder(folder)
    output.clear()
    tables = output.add(
        {f"{name}.csv": csv_bytes(sheet) for name, sheet in topics.csv_tables(styles).items()}
    )
    sections = topics.sections(styles)
    pngs = {picture.name: _png(picture) for section in sections for picture in section.pictures}
    output.add({f"{name}.png": png for name, png in pngs.items()})
    output.add({"report.html": page(styles, sections, pngs, tables).encode(errors="replace")}, insist=True)
    return output.notes


def _png(picture: Picture) -> bytes:
    # Matplotlib is imported only once the tables are safe on disk.
    from femrel.report.plots.draw_chart import chart_figure
    from femrel.report.plots.draw_module import deflection_figure, plan_figure, risk_figure
    from femrel.report.plots.style import render

    title, data = picture.title, picture.data
    if isinstance(data, Chart):
        return render(lambda: chart_figure(title, data))
    if isinstance(data, Plan):
        return render(lambda: plan_figure(title, data))
    if isinstance(data, Deflection):
        return render(lambda: deflection_figure(title, data))
    return render(lambda: risk_figure(title, data))
