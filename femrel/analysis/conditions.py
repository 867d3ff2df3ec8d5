"""What the analyses need besides a design: the study's settings, with the files that it names read."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

from femrel.analysis.life.settings import LifeSection
from femrel.analysis.mission.settings import MissionSection
from femrel.analysis.proof.settings import ProofSection
from femrel.analysis.spares.settings import RepairSection
from femrel.analysis.variation.settings import VariationSection
from femrel.device.geometry import Geometry
from femrel.device.job import ModuleJob
from femrel.device.loading import Gaps, Loading
from femrel.device.material import Fracture, Material
from femrel.device.readout import Comb
from femrel.device.response import ModuleResponse
from femrel.errors import GeometryError
from femrel.schema.clearance import Clearance
from femrel.schema.design import Design
from femrel.schema.readout import Readout
from femrel.schema.shock import Shock
from femrel.schema.solver import Solver

if TYPE_CHECKING:
    from femrel.reliability.lifetime import Life

# Returns the responses in the order of the jobs, or raises the error of the first job that failed. It solves
# only what it has not solved before, so asking twice costs nothing. During a trial it may abandon its caller,
# which is replayed once the solves are finished.
Solve: TypeAlias = Callable[[Sequence[ModuleJob]], list[ModuleResponse]]


@dataclass(frozen=True, eq=False)
class Conditions:
    """The film, the shock and the surroundings that all designs of a study share."""

    material: Material
    fracture: Fracture
    loading: Loading
    levels_g: tuple[float, ...]  # those of [shock], or a record's measured peak; may be empty
    file_data: Mapping[Hashable, Any]  # what was read from the designs' files, by GeometrySource.reading
    package: Life | None  # the life of [life.package]

    # The study's sections of the same names.
    shock: Shock
    readout: Readout | None
    clearance: Clearance
    solver: Solver
    proof: ProofSection | None
    life: LifeSection | None
    repair: RepairSection | None
    mission: MissionSection | None
    variation: VariationSection | None

    etch_bias_um: float = 0.0  # of one die of [variation]: the width that beams lose and gaps gain
    with_frequency_y: bool = False  # whether a limit or an objective names it, so that every solve needs it

    def data_of(self, design: Design) -> Any:
        """Return what was read from the design's file, which only its geometry source understands."""
        return self.file_data[design.geometry_source.reading(design)]

    def geometry(self, design: Design) -> Geometry:
        """Return one module as it is etched. Raises GeometryError for dimensions that cannot be built."""
        drawn = design.geometry_source.geometry(design, self.data_of(design))
        return drawn.etched(self.etch_bias_um) if self.etch_bias_um else drawn

    def job(self, design: Design, levels_g: Iterable[float] | None = None) -> ModuleJob:
        """Return the solve of one module under the study's shock, at the study's levels or at those given.

        Spares and bias do not change it, so designs that differ only in those share their solves.
        """
        geometry = self.geometry(design)
        fracture = replace(
            self.fracture,
            model=geometry.fracture_model(self.fracture.model),
            stress_concentration=design.stress_concentration,
        )
        lateral_um = min(self._lateral_gaps_um(geometry).values(), default=None)
        return ModuleJob(
            geometry=geometry,
            material=self.material,
            fracture=fracture,
            loading=self.loading,
            levels_g=self.levels_g if levels_g is None else tuple(map(float, levels_g)),
            gaps=Gaps(self.clearance.substrate_gap_um, self.clearance.cap_gap_um, lateral_um),
            mesh_refinement=self.solver.mesh_refinement,
            solver_model=self.solver.model,
            sense_axis=design.sense_axis,
            with_frequency_y=self.with_frequency_y,
        )

    @property
    def proof_loading(self) -> Loading:
        """The loading of [proof], which the study must have."""
        assert self.proof is not None
        return self.proof.loading(self.loading, self.shock.quality_factor)

    def comb(self, geometry: Geometry) -> Comb | None:
        """Return the module's readout, if it has one."""
        comb = geometry.comb(self.readout.gap_um, self.readout.overlap_um) if self.readout else None
        return comb.etched(self.etch_bias_um) if comb and self.etch_bias_um else comb

    def area_um2(self, design: Design) -> float | None:
        """Return the area of the whole device, spares included."""
        module_um2 = self.geometry(design).area_um2
        return None if module_um2 is None else (design.modules + design.spares) * module_um2

    def obstacle(self, geometry: Geometry, contact_with: str | None) -> str:
        """Name what a module touches under the study's shock, for a message."""
        if contact_with in ("substrate", "cap"):
            return f"the {contact_with}"
        gaps = self._lateral_gaps_um(geometry)
        return min(gaps, key=gaps.__getitem__, default="a lateral obstacle")

    def _lateral_gaps_um(self, geometry: Geometry) -> dict[str, float]:
        """Return the gaps in the film's plane, by the words for what lies across each."""
        gaps = {}
        comb = self.comb(geometry)
        if self.clearance.lateral_gap_um:
            gap_um = self.clearance.lateral_gap_um + self.etch_bias_um
            if gap_um <= 0:
                raise GeometryError("lateral_gap_um", "vanishes")
            gaps["the obstacle at lateral_gap_um"] = gap_um
        elif comb and comb.fingers and self.loading.direction in ("+x", "-x"):
            gaps["the fixed fingers"] = comb.gap_um
        return gaps | geometry.inner_gaps_um(self.loading.direction)
