"""Reads the meshes, records and tables that a study names. A reader is imported only if it is needed."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

from femrel.analysis.conditions import Conditions
from femrel.analysis.outputs import is_output, output_of
from femrel.device.geometry import Geometry
from femrel.device.material import Material
from femrel.errors import GeometryError, InputError, error_context
from femrel.notices import Notice
from femrel.schema.layout_values import PARAMETER_PREFIX
from femrel.study.inputs.package import package_life
from femrel.study.inputs.record import shock_loading
from femrel.study.inputs.strength import strength_model
from femrel.study.inputs.surroundings import check_surroundings
from femrel.study.inputs.unused_keys import unused_key_warnings
from femrel.study.study import Study

# A study of stress tables alone needs no material. This one fills its place, and is never used.
_UNUSED_MATERIAL = Material(1.0, 0.0, 1.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class PreparedStudy(Conditions):
    """A study with its files read, and the warnings that need no solve."""

    study: Study
    warnings: tuple[Notice, ...]
    tables_read: tuple[str, ...] = ()  # what was taken from each of the user's tables


def prepare(study: Study) -> PreparedStudy:
    """Read the study's files. Raises InputError for one that cannot be used, before anything is solved."""
    tables_read: list[str] = []
    file_data, file_warnings = _read_design_files(study, tables_read)
    warnings = [*study.remarks, *file_warnings]
    with error_context(study.place("shock.record")):
        loading, measured_g = shock_loading(study.shock, warnings, tables_read)
    strength = strength_model(study, warnings, tables_read)
    warnings += unused_key_warnings(study)
    with error_context(study.place("life.package")):
        package = package_life(study, warnings, tables_read)

    prepared = PreparedStudy(
        material=study.material.to_material() if study.material else _UNUSED_MATERIAL,
        fracture=strength.fracture,
        strength_tests=strength.tests,
        uncertainty=strength.uncertainty,
        loading=loading,
        levels_g=study.shock.levels_g or measured_g,
        file_data=file_data,
        package=package,
        shock=study.shock,
        readout=study.readout,
        clearance=study.clearance,
        solver=study.solver,
        proof=study.proof,
        life=study.life,
        repair=study.repair,
        mission=study.mission,
        variation=study.variation,
        contact=study.contact,
        gas=study.gas,
        qualification=study.qualification,
        with_frequency_y="frequency_y_hz" in _named_results(study),
        study=study,
        warnings=(),
    )
    for name in study.designs:
        geometry = _checked_geometry(prepared, name)
        warnings += (notice.about(f"Design {name}") for notice in geometry.remarks())
        _check_highest_level(prepared, name, geometry)
        _check_size(prepared, name)
        warnings += check_surroundings(study, prepared, name)
        if comb := prepared.comb(geometry):
            warnings += (notice.about(f"Design {name}") for notice in comb.crowding_warnings())
    _check_varied_parameters(prepared)
    return replace(prepared, warnings=tuple(warnings), tables_read=tuple(dict.fromkeys(tables_read)))


def _named_results(study: Study) -> set[str]:
    """Return the results that any limit or objective names, by themselves or as a ratio."""
    names = [*study.variation.limits] if study.variation else []
    for campaign in (study.sweep, study.search):
        if campaign:
            names += [*campaign.limits, *campaign.objectives]
    return {output_of(name).name for name in names if is_output(name)}


def _checked_geometry(prepared: PreparedStudy, name: str) -> Geometry:
    """Build a design's geometry. An error gets the place of the key at fault, or else that of its file."""
    design = prepared.study.designs[name]
    try:
        return prepared.geometry(design)
    except InputError as error:
        key = error.key if isinstance(error, GeometryError) else design.geometry_source.file_key
        raise InputError(error.cause, error.hint, prepared.study.place(f"designs.{name}.{key}")) from error


def _check_size(prepared: PreparedStudy, name: str) -> None:
    """Refuse here a mesh that is too large for a slow solver, so that `femrel check` already tells of it."""
    if prepared.solver.model == "fast":
        return
    from femrel.device.solve import check_size

    job = prepared.job(prepared.study.designs[name])
    finest = job.mesh_refinement + (1 if prepared.solver.check_convergence and any(job.levels_g) else 0)
    with error_context(prepared.study.place(f"designs.{name}")):
        check_size(replace(job, mesh_refinement=finest))


def _check_varied_parameters(prepared: PreparedStudy) -> None:
    """Only a shape's function knows its parameters, so this check waits until its file has been run."""
    study = prepared.study
    for kind, section in (("sweep", study.sweep), ("search", study.search)):
        keys = [key for key in section.vary if key.startswith(PARAMETER_PREFIX)] if section else []
        if section and keys:
            design = study.designs[section.baseline or next(iter(study.designs))]
            names = [key.removeprefix(PARAMETER_PREFIX) for key in keys]
            with error_context(study.place(f"{kind}.vary")):
                design.geometry_source.check_parameters(design, prepared.data_of(design), names)


def _read_design_files(study: Study, tables_read: list[str]) -> tuple[dict[Hashable, Any], list[Notice]]:
    """Read each design's file once, however many designs share it."""
    file_data = {}
    warnings: list[Notice] = []
    for name, design in study.designs.items():
        source = design.geometry_source
        reading = source.reading(design)
        if reading not in file_data:
            with error_context(study.place(f"designs.{name}.{source.file_key}")):
                contents = source.read(design)
            file_data[reading] = contents.data
            warnings += contents.warnings
            tables_read += contents.tables_read
    return file_data, warnings


def _check_highest_level(prepared: PreparedStudy, name: str, geometry: Geometry) -> None:
    """Refuse a stress table that ends too soon here, so that `femrel check` already tells of it."""
    study = prepared.study
    other_levels_g = [section.shock_g or 0 for section in (study.repair, study.variation) if section]
    asked_g = max([*prepared.levels_g, *other_levels_g], default=0)
    last_g = geometry.level_range_g[1]
    if asked_g > last_g:
        raise InputError(
            f"it ends at {last_g:,.12g} g and is never extrapolated, but the study asks for "
            f"{asked_g:,.12g} g",
            "add rows to the table, or lower the levels",
            place=study.place(f"designs.{name}.{study.designs[name].geometry_source.file_key}"),
        )
