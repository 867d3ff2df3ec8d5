"""A study with its files read: all that is needed to turn any design into a job."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from femrel.device.geometry import Geometry, Layout, StressTable
from femrel.device.job import ModuleJob
from femrel.device.loading import Gaps, Loading
from femrel.device.material import Fracture, Material
from femrel.device.readout import Comb
from femrel.device.response import ModuleResponse
from femrel.schema.design import Design
from femrel.study.study import Study

if TYPE_CHECKING:
    from femrel.files.records.stress_table import StressRows
    from femrel.mesh.plane_mesh import PlaneMesh
    from femrel.reliability.lifetime import Life

# Gives the responses in the jobs' order, solving only what it has not solved before.
Solve: TypeAlias = Callable[[Sequence[ModuleJob]], list[ModuleResponse]]
FileAndUnit: TypeAlias = tuple[Path, str | None]


@dataclass(frozen=True, eq=False)
class Conditions:
    """Made by `inputs.prepare`."""

    study: Study
    material: Material
    fracture: Fracture
    loading: Loading
    levels_g: tuple[float, ...]  # the study's, or a record's measured peak; may be empty
    meshes: dict[FileAndUnit, PlaneMesh]
    stress_tables: dict[FileAndUnit, StressRows]
    warnings: tuple[str, ...]
    package: Life | None = None

    def geometry(self, design: Design) -> Geometry:
        """Raises GeometryError for dimensions that cannot be built."""
        if design.mesh:
            assert design.thickness_um is not None
            return Layout(self.meshes[design.mesh, design.mesh_unit], design.thickness_um)
        if design.stress_table:
            assert design.beam_width_um is not None and design.beam_length_um is not None
            length = design.beam_length_um * (2 if design.suspension == "folded" else 1)
            rows = self.stress_tables[design.stress_table, design.stress_unit]
            return StressTable(rows.levels_g, rows.stresses_mpa, design.beam_width_um, length)
        accelerometer = design.accelerometer()
        assert accelerometer is not None
        return accelerometer

    def job(self, design: Design, levels_g: Iterable[float] | None = None) -> ModuleJob:
        """The solve of one module under the study's shock. Spares and bias do not change it."""
        model = "beam-peak" if design.stress_table else self.fracture.model
        return ModuleJob(
            geometry=self.geometry(design),
            material=self.material,
            fracture=Fracture(
                self.fracture.populations, model, self.fracture.multiaxial, design.stress_concentration
            ),
            loading=self.loading,
            levels_g=self.levels_g if levels_g is None else tuple(map(float, levels_g)),
            gaps=self.gaps(design),
            mesh_refinement=self.study.solver.mesh_refinement,
        )

    def gaps(self, design: Design) -> Gaps:
        clearance = self.study.clearance
        lateral = min(_lateral_gaps(self.study, design, self.loading.direction).values(), default=None)
        return Gaps(clearance.substrate_gap_um, clearance.cap_gap_um, lateral)

    def comb(self, design: Design) -> Comb | None:
        """The design's readout, if it has one."""
        readout = self.study.readout
        if readout is None or design.kind != "accelerometer":
            return None
        assert design.fingers is not None and design.thickness_um and design.finger_length_um
        # A search may make the fingers shorter than the overlap that the study gives.
        overlap = min(readout.overlap_um, design.finger_length_um)
        return Comb(design.fingers, design.thickness_um, overlap, readout.gap_um)

    def crowding(self, design: Design) -> list[str]:
        """A warning if the readout's fixed fingers have no room between the movable ones."""
        comb, shape = self.comb(design), design.accelerometer()
        if not (comb and shape and comb.fingers):
            return []
        needed = 2 * (shape.finger_width_um + comb.gap_um)
        if shape.pitch_um >= needed * (1 - 1e-9):
            return []
        return [
            f"Its fingers are {shape.pitch_um:.4g} µm apart, but a finger, two gaps and a fixed finger as "
            f"wide need {needed:.4g} µm. Use fewer fingers, a longer mass or a smaller readout.gap_um."
        ]

    def area_um2(self, design: Design) -> float | None:
        """Of the whole device. A stress table has one only with all of a built-in design's dimensions."""
        geometry = self.geometry(design)
        outline = design.accelerometer() if isinstance(geometry, StressTable) else geometry
        return None if outline is None else (design.modules + design.spares) * outline.area_um2


def obstacle(study: Study, design: Design, contact_with: str | None) -> str:
    """In words, what a design touches under the study's shock."""
    if contact_with in ("substrate", "cap"):
        return f"the {contact_with}"
    gaps = _lateral_gaps(study, design, study.shock.direction)
    return min(gaps, key=gaps.__getitem__, default="a lateral obstacle")


def _lateral_gaps(study: Study, design: Design, direction: str) -> dict[str, float]:
    """By the words for what lies across each."""
    gaps = {}
    if study.clearance.lateral_gap_um:
        gaps["the obstacle at lateral_gap_um"] = study.clearance.lateral_gap_um
    elif study.readout and design.kind == "accelerometer" and design.fingers and "x" in direction:
        gaps["the fixed fingers"] = study.readout.gap_um
    if design.suspension == "folded" and design.fold_gap_um and "x" in direction:
        gaps["the other leg of a fold"] = design.fold_gap_um  # the mass shuts two of the folds
    return gaps
