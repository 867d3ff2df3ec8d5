"""Another solver's table of stress against acceleration, as a geometry."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from femrel.device.accelerometer.geometry import comb_part_counts
from femrel.device.geometry import Feature, Geometry
from femrel.device.keys import NOT_IN_KEY
from femrel.errors import InputError

if TYPE_CHECKING:
    from femrel.arrays import Floats
    from femrel.device.material import FractureModel


def describe_levels(levels_g: tuple[float, ...]) -> str:
    """Return words such as "31 levels from 0 to 100,000 g"."""
    if len(levels_g) == 1:
        return f"{levels_g[0]:,.6g} g"
    return f"{len(levels_g)} levels from {min(levels_g):,.8g} to {max(levels_g):,.8g} g"


@dataclass(frozen=True)
class StressTable(Geometry):
    """A module that is known only by the peak stress in its four beams at each level."""

    levels_g: tuple[float, ...]  # strictly rising
    stresses_mpa: tuple[float, ...]
    beam_width_um: float
    beam_length_um: float  # of both legs together, if the beam is folded
    # What else the study says of the module. It changes no stress and no risk.
    fingers: int | None = field(default=None, metadata=NOT_IN_KEY)
    known_area_um2: float | None = field(default=None, metadata=NOT_IN_KEY)
    stress_header: str | None = field(default=None, metadata=NOT_IN_KEY)

    features = frozenset({Feature.BEAMS})

    def describe(self) -> str:
        column = f", with the stress from its column {self.stress_header!r}" if self.stress_header else ""
        return f"a stress table of {describe_levels(self.levels_g)}{column}"

    @property
    def area_um2(self) -> float | None:
        return self.known_area_um2

    @property
    def part_counts(self) -> dict[str, int]:
        return comb_part_counts(self.fingers)

    @property
    def level_range_g(self) -> tuple[float, float]:
        return self.levels_g[0], self.levels_g[-1]

    @property
    def beam_area_um2(self) -> float:
        return self.beam_width_um * self.beam_length_um

    @classmethod
    def fracture_model(cls, asked: FractureModel) -> FractureModel:
        # One peak stress is all that the table holds, so there is nothing to integrate.
        return "beam-peak"

    def tabulated_stress_mpa(self, levels_g: Floats) -> Floats:
        """Interpolate as a power law, which is how stress grows. Next to a zero it is a straight line."""
        import numpy as np

        highest_g = levels_g.max(initial=0)
        if highest_g > self.levels_g[-1] * (1 + 1e-9):
            raise InputError(
                f"its stress table ends at {self.levels_g[-1]:,g} g, but {highest_g:,g} g is asked for",
                "a table is not extrapolated, so extend it or lower the level",
            )
        known_g = np.array(self.levels_g)
        stresses = np.array(self.stresses_mpa)
        if known_g[0] > 0:
            known_g = np.r_[0, known_g]
            stresses = np.r_[0, stresses]

        below = np.clip(np.searchsorted(known_g, levels_g, side="right") - 1, 0, len(known_g) - 2)
        above = below + 1
        with np.errstate(divide="ignore", invalid="ignore"):
            exponent = np.log(stresses[above] / stresses[below]) / np.log(known_g[above] / known_g[below])
            power_law = stresses[below] * (levels_g / known_g[below]) ** exponent
        straight_line = np.interp(levels_g, known_g, stresses)
        has_logarithms = (known_g[below] > 0) & (stresses[below] > 0) & (stresses[above] > 0)
        return np.asarray(np.where(has_logarithms, power_law, straight_line))
