"""Writes one design of a study for another tool: as a CalculiX deck, a Gmsh mesh, VTU fields or GDSII."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from femrel.device.export import solid_deck
from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.errors import InputError, error_context
from femrel.execution.solves import open_solves
from femrel.files.atomic import write_atomically
from femrel.files.gmsh.writing import mesh_text
from femrel.notices import sentences
from femrel.schema.base import suggestion
from femrel.schema.design import Design
from femrel.schema.layout_values import ShapeReference
from femrel.study.campaign.winner import best_design
from femrel.study.inputs.prepare import prepare
from femrel.study.masks import mask_file
from femrel.study.study import Study


class Exported(NamedTuple):
    design: str
    warnings: list[str]
    keys: dict[str, Any]  # of a design that reads a GDSII file back


def export_design(
    study: Study, wanted: str | None, ending: str, path: Path, best_of: Path | None = None
) -> Exported:
    """Write the file, whole or not at all.

    Args:
        study: The study that holds the design.
        wanted: The design's name. It may be None if the study has only one.
        ending: The kind of file: "inp", "msh", "vtu" or "gds".
        path: Where to write it.
        best_of: A run's output folder. The winner of its search or sweep is written, and no named design.
    """
    if best_of and wanted:
        raise InputError("--best and --design each choose the design", "give only one")
    name, design = best_design(study, best_of) if best_of else _named_design(study, wanted)
    place = study.place(f"designs.{name}")
    if not design.is_solved:
        raise InputError(
            f"{design.geometry_source.noun} has no shape to export", "choose another design", place
        )
    prepared = prepare(study)
    warnings: list[str] = []
    keys: dict[str, Any] = {}
    try:
        check_target(study, "--out", path)
        path.parent.mkdir(parents=True, exist_ok=True)
        with error_context(place):
            if ending == "gds":
                content, keys = mask_file(prepared, design, name)
            else:
                content, warnings = _content(prepared.job(design), ending, f"{study.name}, design {name}")
        write_atomically(path, content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}", "choose another place") from None
    return Exported(name, [*sentences(prepared.warnings), *warnings], keys)


def _named_design(study: Study, wanted: str | None) -> tuple[str, Design]:
    if wanted is None and len(study.designs) > 1:
        raise InputError(
            f"choose one of {', '.join(study.designs)} with --design", place=study.place("designs")
        )
    if wanted is not None and wanted not in study.designs:
        raise InputError(
            f'"{wanted}" is not a design', suggestion(wanted, study.designs), study.place("designs")
        )
    name = wanted or next(iter(study.designs))
    return name, study.designs[name]


def check_target(study: Study, option: str, path: Path) -> None:
    """Refuse to write over anything but an ordinary file that the study does not read."""
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"{option} {path} is a folder or a device", "name an ordinary file")
    if any(file.exists() and file.samefile(path) for file in _paths_in((study, study.source))):
        raise InputError(
            f"{option} {path} is one of the study's own files, and would be lost", "use another name"
        )


def _paths_in(value: object) -> Iterator[Path]:
    """Yield every path in a study or a part of one, however deeply it is nested."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, ShapeReference):
        yield from _paths_in(value.file)
    elif isinstance(value, BaseModel | dict):
        yield from _paths_in(tuple(dict(value).values()))
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _paths_in(item)


def _solve(job: ModuleJob) -> ModuleResponse:
    with open_solves() as solves:
        return solves.solve([job])[0]


def _content(job: ModuleJob, ending: str, title: str) -> tuple[bytes, list[str]]:
    if ending == "msh":
        return mesh_text(job.geometry.plane_mesh(job.mesh_refinement)).encode(), []
    if ending == "vtu":
        return _vtu_content(job)
    return _deck_content(job, title)


def _deck_content(job: ModuleJob, title: str) -> tuple[bytes, list[str]]:
    # A deck for a pulse takes its damping and its time step from the natural frequency along the shock.
    frequency_hz = None
    if job.loading.pulse and any(job.levels_g):
        axis = job.loading.direction[1]
        at_rest = _solve(replace(job, levels_g=(), with_frequency_y=axis == "y"))
        by_axis = {"x": at_rest.frequency_x_hz, "y": at_rest.frequency_y_hz, "z": at_rest.frequency_z_hz}
        frequency_hz = by_axis[axis]
    deck = solid_deck(job, title, frequency_hz)
    warnings = list(deck.warnings)
    if job.surroundings:
        warnings.append("The deck holds the film alone, in free flight: it leaves out [contact] and [gas].")
    return deck.text.encode("ascii"), warnings


def _vtu_content(job: ModuleJob) -> tuple[bytes, list[str]]:
    from femrel.files.exports.vtu import vtu_bytes

    if not any(job.levels_g):
        raise InputError("a VTU file shows the highest shock level, and there is none", "set shock.levels_g")
    level_g = max(job.levels_g)
    response = _solve(replace(job, levels_g=(level_g,), picture_g=level_g))
    fields = response.fields
    assert fields is not None
    warnings = sentences(response.warnings)
    if response.levels[0].contact:
        warnings.append(f"It touches something at {level_g:,.0f} g; the fields are those of free flight.")
    values = {name: getattr(fields, name) for name in ("displacement_um", "stress_mpa", "risk_per_um2")}
    return vtu_bytes(fields.points_um, fields.triangles, values), warnings
