"""Gives Python the files, tables and plots of `femrel run`. femrel/presenter.py says how it is reached."""

import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from femrel.errors import InputError
from femrel.execution.lock import claim_folder
from femrel.presenter import Plot, Presenter
from femrel.report import topics
from femrel.report.folder import REPORT_FILE, OutputFolder
from femrel.report.notebook import html_of
from femrel.report.run_view import RunView
from femrel.report.save import check_results_replaced, save
from femrel.study.results import Results
from femrel.study.stored.recover import what_is_lacking

Named = TypeVar("Named")


class _Presenter:
    def write(self, results: Results, folder: Path) -> Path:
        with claim_folder(folder):
            output = OutputFolder(folder)
            save(results, output)
        for sentence in (*output.warnings, *what_is_lacking(results)):
            warnings.warn(sentence, stacklevel=3)
        check_results_replaced(output, "close the program that has it open, and write again")
        return folder / output.names.get(REPORT_FILE, REPORT_FILE)

    def table(self, results: Results, name: str) -> list[dict[str, Any]]:
        rows = _named(results, "table", topics.csv_tables(RunView(results)), str(name).removesuffix(".csv"))
        columns = dict.fromkeys(key for row in rows for key in row)
        return [{key: row.get(key) for key in columns} for row in rows]

    def plot(self, results: Results, name: str) -> Plot:
        from femrel.report.plots.figures import picture_figure
        from femrel.report.plots.notebook_figure import notebook_figure

        sections = topics.sections(RunView(results))
        pictures = {picture.name: picture for section in sections for picture in section.pictures}
        picture = _named(results, "plot", pictures, str(name).removesuffix(".png"))
        return notebook_figure(partial(picture_figure, picture))

    def html(self, shown: object) -> str:
        return html_of(shown)


def _named(results: Results, noun: str, known: Mapping[str, Named], name: str) -> Named:
    if name not in known:
        choices = f"use one of {', '.join(known)}" if known else "they have none"
        raise InputError(
            f'these results have no {noun} "{name}"', ". ".join([choices, *what_is_lacking(results)])
        )
    return known[name]


PRESENTER: Presenter = _Presenter()
