"""Where a design's geometry comes from: the built-in dimensions, a file or a function.

This and drawn_sources.py alone know the kinds of design. A new kind needs its Geometry, its keys in
design_keys.py, and a class here. A file's reader is imported only when a study names such a file.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from femrel.device.accelerometer.filleted import FilletedAccelerometer
from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.layout.geometry import Layout
from femrel.device.stress_table import StressTable
from femrel.notices import Notice
from femrel.schema.design_keys import DIMENSIONS, DesignKeys
from femrel.schema.drawn_sources import LayoutFile, ShapeCode
from femrel.schema.source import DEVICE_KEYS, FileContents, GeometrySource

if TYPE_CHECKING:
    from femrel.files.records.stress_table import StressRows
    from femrel.mesh.plane_mesh import PlaneMesh

_OUTLINE_KEYS = (*DIMENSIONS, "suspension", "fold_gap_um")


class BuiltIn(GeometrySource):
    name = "accelerometer"
    noun = "a built-in design"
    geometry_class = Accelerometer
    shape_keys = (*_OUTLINE_KEYS, "fillet_um", "bias_v")
    required_keys = DIMENSIONS
    variable_keys = (*DEVICE_KEYS, *shape_keys)
    keys_without_solve = ("spares", "bias_v")
    outline_varies = True

    def check(self, design: DesignKeys) -> None:
        super().check(design)
        if design.suspension == "folded":
            design.require("fold_gap_um", "the suspension is folded")

    def geometry(self, design: DesignKeys, data: None = None) -> Accelerometer:
        accelerometer = design.accelerometer()
        assert accelerometer is not None
        if design.fillet_um:
            return FilletedAccelerometer(**asdict(accelerometer), fillet_um=design.fillet_um)
        return accelerometer

    def derived_keys(self, baseline: DesignKeys, varied: Mapping[str, Any]) -> dict[str, int | float]:
        """Where `modules` varies, share the baseline's fingers among the modules and keep their pitch."""
        if "modules" not in varied:
            return {}
        whole = self.geometry(baseline)
        modules = varied["modules"]
        all_fingers = baseline.modules * whole.fingers
        fingers = varied.get("fingers", 2 * math.ceil(all_fingers / (2 * modules)))

        # A mass without fingers counts as one slot, and is shared out as it is.
        slots = fingers / 2 if all_fingers else baseline.modules / modules
        length_um = 2 * varied.get("beam_width_um", whole.beam_width_um) + whole.pitch_um * slots
        derived = {"fingers": fingers, "mass_length_um": round(length_um, 9)}
        return {key: value for key, value in derived.items() if key not in varied}


class MeshFile(GeometrySource):
    name = "mesh"
    noun = "a mesh"
    geometry_class = Layout
    file_key = "mesh"
    reading_keys = ("mesh_unit", "anchor_group")
    shape_keys = ("thickness_um", "sense_axis")
    required_keys = ("thickness_um",)
    variable_keys = (*DEVICE_KEYS, "thickness_um")

    def read(self, design: DesignKeys) -> FileContents:
        from femrel.files.gmsh.mesh_file import ANCHOR, read_mesh_with_warnings

        assert design.mesh
        mesh, warnings = read_mesh_with_warnings(design.mesh, design.mesh_unit, design.anchor_group or ANCHOR)
        return FileContents(mesh, tuple(warnings))

    def geometry(self, design: DesignKeys, data: PlaneMesh) -> Layout:
        assert design.thickness_um
        return Layout(data, design.thickness_um)


class StressTableFile(GeometrySource):
    name = "stress_table"
    noun = "a stress table"
    geometry_class = StressTable
    file_key = "stress_table"
    reading_keys = ("stress_unit", "stress_column", "level_unit", "level_column", "stress_sheet")
    shape_keys = _OUTLINE_KEYS
    required_keys = ("beam_width_um", "beam_length_um")
    # The table's stresses were found for one shape, so they say nothing of another.
    variable_keys = DEVICE_KEYS

    def read(self, design: DesignKeys) -> FileContents:
        from femrel.files.records.stress_table import read_stress_table

        assert design.stress_table
        rows = read_stress_table(
            design.stress_table,
            stress_column=design.stress_column,
            stress_unit=design.stress_unit,
            level_column=design.level_column,
            level_unit=design.level_unit,
            sheet=design.stress_sheet,
        )
        warnings = tuple(Notice.quoting("stress_table", text) for text in rows.warnings)
        return FileContents(rows, warnings, (f"{design.stress_table.name}: {rows.account}",))

    def geometry(self, design: DesignKeys, data: StressRows) -> StressTable:
        assert design.beam_width_um and design.beam_length_um
        legs = 2 if design.suspension == "folded" else 1
        outline = design.accelerometer()
        return StressTable(
            data.levels_g,
            data.stresses_mpa,
            design.beam_width_um,
            design.beam_length_um * legs,
            fingers=design.fingers,
            known_area_um2=outline.area_um2 if outline else None,
            stress_header=data.stress_header,
        )


_BUILT_IN = BuiltIn()
_FROM_FILES = (MeshFile(), StressTableFile(), LayoutFile(), ShapeCode())


def source_of(keys: Mapping[str, Any]) -> GeometrySource:
    """Choose the source whose file a design's keys name. Without a file it is the built-in one."""
    return next((source for source in _FROM_FILES if keys.get(source.file_key or "")), _BUILT_IN)
