"""What the analyses need besides a design: the study's settings, with the files that it names read."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from femrel.analysis.life.settings import LifeSection
from femrel.analysis.mission.settings import MissionSection
from femrel.analysis.proof.settings import ProofSection
from femrel.analysis.qualification.settings import QualificationSection
from femrel.analysis.spares.settings import RepairSection
from femrel.analysis.stoppers import placed_stoppers
from femrel.analysis.variation.settings import VariationSection
from femrel.device.geometry import Geometry
from femrel.device.job import ModuleJob
from femrel.device.loading import Gaps, Loading
from femrel.device.material import Fracture, Material
from femrel.device.readout import Comb
from femrel.device.response import ModuleResponse
from femrel.device.surroundings import OBSTACLE_WORDS, FixedFingers, Gas, Surroundings
from femrel.errors import GeometryError
from femrel.schema.clearance import Clearance
from femrel.schema.design import Design
from femrel.schema.readout import Readout
from femrel.schema.shock import Shock
from femrel.schema.solver import Solver
from femrel.schema.surroundings import ContactSection, GasSection

if TYPE_CHECKING:
    from femrel.reliability.lifetime import Life
    from femrel.reliability.uncertainty.extremes import StrengthUncertainty

# Returns the responses in the order of the jobs, or raises the error of the first job that failed. It solves
# only what it has not solved before, so asking twice costs nothing. During a trial it may abandon its caller,
# which is replayed once the solves are finished.
Solve: TypeAlias = Callable[[Sequence[ModuleJob]], list[ModuleResponse]]


class StrengthTests(NamedTuple):
    """The tests that one population's Weibull parameters rest on."""

    specimens: int
    weakest_mpa: float | None = None  # the lowest stress at which one broke, if their data are given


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
    contact: ContactSection | None = None
    gas: GasSection | None = None
    qualification: QualificationSection | None = None

    # These are no part of `fracture`, so that no solve depends on them.
    strength_tests: tuple[StrengthTests | None, ...] = ()  # for each flaw population
    uncertainty: StrengthUncertainty | None = None  # None if no population has any tests

    etch_bias_um: float = 0.0  # of one die of [variation]: the width that beams lose and gaps gain
    with_frequency_y: bool = False  # whether a limit or an objective names it, so that every solve needs it

    def data_of(self, design: Design) -> Any:
        """Return what was read from the design's file, which only its geometry source understands."""
        return self.file_data[design.geometry_source.reading(design)]

    def geometry(self, design: Design) -> Geometry:
        """Return one module as it is etched. Raises GeometryError for dimensions that cannot be built."""
        drawn = self._drawn(design)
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
            # Other studies go without, and so keep the keys of their stored solves.
            surroundings=self.surroundings(design) if self.contact or self.gas else None,
        )

    def surroundings(self, design: Design) -> Surroundings:
        """Return what lies around one module, as it is etched. Raises GeometryError."""
        comb = self.comb(self.geometry(design))
        return Surroundings(
            simulates_contact=self.contact is not None,
            finds_opening_forces=self.assesses_stiction,
            stoppers=placed_stoppers(design, self._drawn(design), self.etch_bias_um) if self.contact else (),
            fixed_fingers=FixedFingers(comb.gap_um, comb.overlap_um) if comb and comb.fingers else None,
            wall_gap_um=self._wall_gap_um(),
            gas=Gas(self.gas.pressure_pa, self.gas.viscosity_pa_s) if self.gas else None,
        )

    @property
    def assesses_stiction(self) -> bool:
        return self.contact is not None and self.contact.pull_off_force_un is not None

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
        if contact_with and (self.contact or self.gas or contact_with != "lateral"):
            return OBSTACLE_WORDS[contact_with]
        gaps = self._lateral_gaps_um(geometry)
        return min(gaps, key=gaps.__getitem__, default="a lateral obstacle")

    def _drawn(self, design: Design) -> Geometry:
        return design.geometry_source.geometry(design, self.data_of(design))

    def _wall_gap_um(self) -> float | None:
        if self.clearance.lateral_gap_um is None:
            return None
        gap_um = self.clearance.lateral_gap_um + self.etch_bias_um
        if gap_um <= 0:
            raise GeometryError("lateral_gap_um", "vanishes")
        return gap_um

    def _lateral_gaps_um(self, geometry: Geometry) -> dict[str, float]:
        """Return the gaps in the film's plane, by the words for what lies across each."""
        gaps = {}
        comb = self.comb(geometry)
        if wall_gap_um := self._wall_gap_um():
            gaps[OBSTACLE_WORDS["lateral"]] = wall_gap_um
        elif comb and comb.fingers and self.loading.direction in ("+x", "-x"):
            gaps[OBSTACLE_WORDS["fingers"]] = comb.gap_um
        return gaps | geometry.inner_gaps_um(self.loading.direction)
