"""All the results of one design.

A result holds for a device that was not proof tested, unless its name says `after_proof`. It holds for the
nominal die, unless it stands under `variation` or says `mean`. docs/results.md explains each one.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from femrel.analysis.bounds.results import Interval
from femrel.analysis.budget.results import Budget
from femrel.analysis.life.results import LifeResult
from femrel.analysis.mission.results import MissionResult
from femrel.analysis.outputs import OUTPUTS
from femrel.analysis.proof.results import ProofResult
from femrel.analysis.qualification.results import QualificationResult
from femrel.analysis.shock.results import Convergence, ShockRow
from femrel.analysis.spares.results import RepairResult
from femrel.analysis.stored import NOT_STORED
from femrel.analysis.survival.results import PulseLength
from femrel.analysis.variation.results import VariationResult
from femrel.notices import Notice
from femrel.presenter import ShownInNotebook

if TYPE_CHECKING:
    from femrel.device.geometry import Geometry
    from femrel.device.response import Fields, History, ModeShapes


@dataclass(frozen=True)
class DesignResult(ShownInNotebook):
    """A field's name is its key in results.json. A result that does not apply is None."""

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
    warnings: list[Notice] = field(metadata=NOT_STORED)  # without the design's name; Results has them with it
    geometry: Geometry = field(metadata=NOT_STORED, repr=False, compare=False)
    obstacle: str = field(default="", metadata=NOT_STORED)  # contact_with in words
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
    frequency_y_hz: float | None = None
    modes_hz: list[float] | None = None  # the lowest, whatever excites them
    mode_shapes: ModeShapes | None = field(default=None, metadata=NOT_STORED, repr=False, compare=False)
    quality_factor_x: float | None = None  # from [gas] alone, for small motions of each axis's mode
    quality_factor_y: float | None = None
    quality_factor_z: float | None = None
    contact_simulated: bool = False  # If so, no result is that of free flight through an obstacle.
    stiction_assessed: bool = False
    qualification: QualificationResult | None = None
    survived_g_bounds: Interval | None = None
    budget: Budget | None = None

    def __repr__(self) -> str:
        return f"<DesignResult of {self.modules} + {self.spares} modules, at {len(self.shock)} shock levels>"

    def scalars(self) -> dict[str, float | None]:
        """Return the numbers that a limit or an objective can name, with those of the first row of `shock`.

        A failure probability whose log risk is known comes with that too, under the name log_NAME.
        """
        numbers = {}
        for output in OUTPUTS.values():
            numbers[output.name] = self._value_at(output.place or output.name)
            if output.log_risk:
                numbers[output.log_name] = self._value_at(output.log_risk)
        return numbers

    def bounds(self) -> dict[str, Interval]:
        """Return the bounds of those numbers of `scalars` that have any."""
        found = {
            name: self._value_at(output.bounds_place) for name, output in OUTPUTS.items() if output.bounded
        }
        return {name: bounds for name, bounds in found.items() if bounds}

    def _value_at(self, place: str) -> Any:
        """Follow a dotted path. It ends in None where a part of the results is absent."""
        value: Any = self
        for name in place.split("."):
            if name == "high":  # of a pair of bounds
                return value[1]
            value = value.get(name) if isinstance(value, dict) else getattr(value, name)
            if isinstance(value, list):
                value = value[0] if value else None
            if value is None:
                break
        return value
