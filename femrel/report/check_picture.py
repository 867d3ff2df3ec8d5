"""Writes the picture of `femrel check --picture`."""

from pathlib import Path

from femrel.errors import InputError
from femrel.files.atomic import write_atomically
from femrel.report.plots.draw_films import films_figure
from femrel.report.plots.style import render
from femrel.study.export import check_target
from femrel.study.inputs.prepare import PreparedStudy
from femrel.study.masks import top_view

_FORMATS = ("png", "svg", "pdf")


def write_check_picture(prepared: PreparedStudy, path: Path) -> None:
    """Draw every design that has a shape. Raises InputError."""
    ending = path.suffix.lower().removeprefix(".")
    if ending not in _FORMATS:
        raise InputError(
            f"the name {path.name} does not tell the picture's format", "end it in .png, .svg or .pdf"
        )
    designs = prepared.study.designs
    views = {name: view for name, design in designs.items() if (view := top_view(prepared, design))}
    if not views:
        raise InputError("no design of the study has a shape to draw", "leave out --picture")
    stoppers = {name: designs[name].stoppers for name in views}
    try:
        check_target(prepared.study, "--picture", path)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, render(lambda: films_figure(views, stoppers), ending))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}", "choose another place") from None
