"""femrel export."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from femrel.cli.console import json_text, say, show
from femrel.cli.progress import show_progress
from femrel.cli.study import AsJson, Overrides, StudyArgument
from femrel.errors import InputError
from femrel.progress import activity


class Format(StrEnum):
    INP = "inp"
    MSH = "msh"
    VTU = "vtu"
    GDS = "gds"


def export(
    study: StudyArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it.", readable=False)],
    design: Annotated[
        str | None, typer.Option(metavar="NAME", help="The design, where the study has several.")
    ] = None,
    best: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Take the winner of the search or sweep in this output folder."),
    ] = None,
    file_format: Annotated[
        Format | None,
        typer.Option(
            "--format",
            case_sensitive=False,
            help="inp: a solid deck for CalculiX or Abaqus. msh: a plane Gmsh mesh. vtu: displacement, "
            "stress and risk at the highest level, for ParaView. gds: the film and its anchors, for the "
            "mask. By default, the ending of --out.",
        ),
    ] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Hand one module of a design to another tool."""
    from femrel.study.export import export_design
    from femrel.study.load import load_study
    from femrel.study.results import FORMAT

    extension = file_format.value if file_format else out.suffix.lower().removeprefix(".")
    if extension not in tuple(Format):
        raise InputError(f"the name {out.name} does not tell the format", "add --format inp, msh, vtu or gds")
    with show_progress(), activity("exporting"):
        name, warnings, keys = export_design(load_study(study, overrides), design, extension, out, best)
    for warning in warnings:
        say(f"Warning: {warning}")
    if as_json:
        show(json_text({"format": FORMAT, "design": name, "file": str(out), "warnings": warnings} | keys))
    elif keys:
        lines = (f"{key} = {json.dumps(value)}" for key, value in keys.items())  # which is TOML too
        show("\n".join([f"Wrote {out}. A study reads it back with:", *lines]))
    else:
        show(f"Wrote {out}.")
