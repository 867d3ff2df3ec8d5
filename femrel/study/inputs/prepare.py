"""Reads the meshes, records and tables that a study names. A reader is imported only if it is needed."""

from dataclasses import replace
from typing import TYPE_CHECKING

from femrel.analysis.conditions import Conditions, FileAndUnit
from femrel.device.geometry import StressTable
from femrel.device.material import Material
from femrel.errors import InputError, error_context
from femrel.study.inputs.record import shock_loading
from femrel.study.inputs.strength import fracture_model
from femrel.study.inputs.unused_keys import gaps_out_of_the_way, unused_keys
from femrel.study.study import Study

if TYPE_CHECKING:
    from femrel.files.records.stress_table import StressRows
    from femrel.mesh.plane_mesh import PlaneMesh

# A study of stress tables alone needs no material. This one fills its place, and is never used.
_UNUSED_MATERIAL = Material(1.0, 0.0, 1.0)


def prepare(study: Study) -> Conditions:
    """Raises InputError for a file that cannot be used, before anything is solved."""
    warnings = list(study.remarks)
    meshes: dict[FileAndUnit, PlaneMesh] = {}
    tables: dict[FileAndUnit, StressRows] = {}
    for name, design in study.designs.items():
        if design.mesh and (design.mesh, design.mesh_unit) not in meshes:
            from femrel.files.gmsh.mesh_file import read_mesh

            with error_context(study.place(f"designs.{name}.mesh")):
                meshes[design.mesh, design.mesh_unit] = read_mesh(design.mesh, design.mesh_unit)
        if design.stress_table and (design.stress_table, design.stress_unit) not in tables:
            from femrel.files.records.stress_table import read_stress_table

            with error_context(study.place(f"designs.{name}.stress_table")):
                rows = read_stress_table(design.stress_table, stress_unit=design.stress_unit)
            tables[design.stress_table, design.stress_unit] = rows
            warnings += rows.warnings
    with error_context(study.place("shock.record")):
        loading, measured_g = shock_loading(study.shock, warnings)
    material = Material(**study.material.model_dump()) if study.material else _UNUSED_MATERIAL
    fracture = fracture_model(study, warnings)
    warnings += (*unused_keys(study), *gaps_out_of_the_way(study))
    levels = study.shock.levels_g or measured_g
    package = None
    if study.life and study.life.package:
        from femrel.analysis.life.package import package_life

        with error_context(study.place("life.package")):
            package = package_life(study, warnings)
    conditions = Conditions(
        study, material, fracture, loading, levels, meshes, tables, tuple(warnings), package
    )
    _check_reach(conditions)
    for name, design in study.designs.items():
        warnings += (f"Design {name}: {text}" for text in conditions.crowding(design))
    return replace(conditions, warnings=tuple(warnings))


def _check_reach(conditions: Conditions) -> None:
    """So that `femrel check` already tells of a stress table that ends too soon."""
    study = conditions.study
    asked = [section.shock_g or 0 for section in (study.repair, study.variation) if section]
    highest = max([*conditions.levels_g, *asked], default=0)
    for name, design in study.designs.items():
        geometry = conditions.geometry(design)
        if isinstance(geometry, StressTable) and highest > geometry.levels_g[-1]:
            raise InputError(
                f"{study.place(f'designs.{name}.stress_table')}: it ends at {geometry.levels_g[-1]:,.12g} g "
                f"and is never extrapolated, but the study asks for {highest:,.12g} g; add rows to the "
                "table, or lower the levels"
            )
