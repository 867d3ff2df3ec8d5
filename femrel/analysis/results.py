"""All the results of one design.

A key is of a device that was not proof tested, unless it says `after_proof`. It is of the nominal die,
unless it stands under `variation` or says `mean`.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import reduce
from typing import TYPE_CHECKING, Any

from femrel.analysis.life.results import LifeResult
from femrel.analysis.mission.results import MissionResult
from femrel.analysis.proof.results import ProofResult
from femrel.analysis.shock.results import Convergence, ShockRow
from femrel.analysis.spares.results import RepairResult
from femrel.analysis.stored import NOT_STORED
from femrel.analysis.survival.results import PulseLength
from femrel.analysis.variation.results import VariationResult

if TYPE_CHECKING:
    from femrel.device.geometry import Geometry
    from femrel.device.response import Fields, History


@dataclass(frozen=True)
class DesignResult:
    modules: int
    spares: int
    sensitivity_nm_per_g: float | None  # with the bias on
    sensitivity_ff_per_g: float | None
    softening: float | None
    frequency_x_hz: float | None  # unpowered, as a shock finds the device
    frequency_z_hz: float | None
    area_um2: float | None
    buckling_stress_mpa: float | None
    contact_g: float | None
    contact_with: str | None
    shock: list[ShockRow]
    warnings: list[str] = field(metadata=NOT_STORED)  # without the design's name; Results has them with it
    geometry: Geometry = field(metadata=NOT_STORED, repr=False, compare=False)
    fields: Fields | None = field(default=None, metadata=NOT_STORED, repr=False, compare=False)
    history: History | None = field(default=None, metadata=NOT_STORED, repr=False, compare=False)
    target_failure_probability: float | None = None  # at which survived_g and pulse_lengths are taken
    survived_g: float | None = None
    pulse_lengths: list[PulseLength] | None = None
    convergence: Convergence | None = None
    proof: ProofResult | None = None
    life: LifeResult | None = None
    repair: RepairResult | None = None
    mission: MissionResult | None = None
    variation: VariationResult | None = None

    def scalars(self, row: int = 0) -> dict[str, float | None]:
        """The numbers that a limit or an objective can name, with those of one row of `shock`.

        A device's failure probability NAME comes with log_NAME, its log risk, which ranks without rounding.
        """
        numbers = {name: getattr(self, name) for name in DESIGN_SCALARS}
        numbers |= {name: _follow(self, path) for name, path in SECTION_SCALARS.items()}
        if self.shock:
            level = self.shock[row]
            numbers |= {name: getattr(level, name) for name in SHOCK_SCALARS}
            numbers["log_failure_probability"] = level.log_risk
            numbers["log_failure_probability_after_proof"] = level.log_risk_after_proof
        if self.life:
            last = max(self.life.rows, key=lambda row: row.hours)
            numbers["life_reliability"] = last.reliability
            numbers["life_failure_probability"] = last.failure_probability
            numbers["log_life_failure_probability"] = last.log_risk
        if self.mission:
            numbers["log_mission_failure_probability"] = self.mission.log_risk
            numbers["log_mission_failure_probability_after_proof"] = self.mission.log_risk_after_proof
        if self.variation:
            numbers |= {f"log_mean_{name}": risk for name, risk in self.variation.log_risks.items()}
        return numbers


def _follow(start: Any, path: str) -> Any:
    return reduce(lambda parent, name: getattr(parent, name, None), path.split("."), start)


DESIGN_SCALARS = (
    "sensitivity_nm_per_g",
    "sensitivity_ff_per_g",
    "softening",
    "frequency_x_hz",
    "frequency_z_hz",
    "area_um2",
    "buckling_stress_mpa",
    "contact_g",
    "survived_g",
)


SHOCK_SCALARS = (
    "displacement_um",
    "anchor_stress_mpa",
    "max_beam_stress_mpa",
    "max_stress_mpa",
    "beam_failure_probability",
    "module_failure_probability",
    "failure_probability",
    "reliability",
    "reliability_increase",
    "failure_probability_after_proof",
    "effective_area_um2",
    "effective_volume_um3",
)


# Each with its place in a DesignResult, which starts with the section that gives it.
SECTION_SCALARS = {
    "proof_yield": "proof.yield_",
    "required_proof_g": "proof.required.level_g",
    "required_proof_yield": "proof.required.yield_",
    "mttf_h": "life.mttf_h",
    "life_reliability": "life.rows.reliability",  # at the longest of life.hours
    "life_failure_probability": "life.rows.failure_probability",
    "repair_yield": "repair.yield_",
    "mission_failure_probability": "mission.failure_probability",
    "mission_failure_probability_after_proof": "mission.failure_probability_after_proof",
    "share_of_dies": "variation.share_of_dies",
    "mean_failure_probability": "variation.failure_probability",
    "mean_failure_probability_after_proof": "variation.failure_probability_after_proof",
    "mean_proof_yield": "variation.proof_yield",
    "mean_mission_failure_probability": "variation.mission_failure_probability",
    "mean_mission_failure_probability_after_proof": "variation.mission_failure_probability_after_proof",
}
