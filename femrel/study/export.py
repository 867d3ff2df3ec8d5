"""One design of a study as a file for another tool."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pydantic import BaseModel

from femrel.device.export import solid_deck
from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.errors import InputError, error_context
from femrel.execution.solves import open_solves
from femrel.files.atomic import write_atomically
from femrel.files.gmsh.mesh_file import mesh_text
from femrel.notices import sentences
from femrel.schema.base import suggestion
from femrel.study.inputs.prepare import prepare
from femrel.study.study import Study


def export_design(study: Study, wanted: str | None, ending: str, path: Path) -> tuple[str, list[str]]:
    """Writes "inp", "msh" or "vtu", whole or not at all. Gives the design's name and the warnings."""
    name = _design_name(study, wanted)
    design, place = study.designs[name], study.place(f"designs.{name}")
    if not design.is_solved:
        raise InputError(
            f"{place}: {design.geometry_source.noun} has no shape to export; choose another design"
        )
    conditions = prepare(study)
    try:
        _check_target(study, path)
        path.parent.mkdir(parents=True, exist_ok=True)
        with error_context(place):
            content, warnings = _content(conditions.job(design), ending, f"{study.name}, design {name}")
        write_atomically(path, content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    return name, [*sentences(conditions.warnings), *warnings]


def _design_name(study: Study, wanted: str | None) -> str:
    if wanted is None and len(study.designs) > 1:
        raise InputError(f"{study.place('designs')}: choose one of {', '.join(study.designs)} with --design")
    if wanted is not None and wanted not in study.designs:
        raise InputError(
            f'{study.place("designs")}: "{wanted}" is not a design; {suggestion(wanted, study.designs)}'
        )
    return wanted or next(iter(study.designs))


def _check_target(study: Study, path: Path) -> None:
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"--out {path} is a folder or a device; name an ordinary file")
    if any(file.exists() and file.samefile(path) for file in _files((study, study.source))):
        raise InputError(f"--out {path} is one of the study's own files, and would be lost; use another name")


def _files(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel | dict):
        yield from _files(tuple(dict(value).values()))
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _files(item)


def _solved(job: ModuleJob) -> ModuleResponse:
    with open_solves() as solves:
        return solves.solve([job])[0]


def _content(job: ModuleJob, ending: str, title: str) -> tuple[bytes, list[str]]:
    if ending == "msh":
        return mesh_text(job.geometry.plane_mesh(job.mesh_refinement)).encode(), []
    if ending == "vtu":
        return _fields(job)
    frequency_hz = None
    if job.loading.pulse and any(job.levels_g):
        at_rest = _solved(replace(job, levels_g=()))
        frequency_hz = at_rest.frequency_x_hz if "x" in job.loading.direction else at_rest.frequency_z_hz
    deck = solid_deck(job, title, frequency_hz)
    return deck.text.encode("ascii"), deck.warnings


def _fields(job: ModuleJob) -> tuple[bytes, list[str]]:
    from femrel.files.exports.vtu import vtu_bytes

    if not any(job.levels_g):
        raise InputError("a VTU file shows the highest shock level, and there is none; set shock.levels_g")
    level = max(job.levels_g)
    response = _solved(replace(job, levels_g=(level,), picture_g=level))
    fields, warnings = response.fields, sentences(response.warnings)
    assert fields is not None
    if response.levels[0].contact:
        warnings.append(f"It touches something at {level:,.0f} g; the fields are those of free flight.")
    values = {name: getattr(fields, name) for name in ("displacement_um", "stress_mpa", "risk_per_um2")}
    return vtu_bytes(fields.points_um, fields.triangles, values), warnings
