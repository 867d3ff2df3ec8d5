"""A design's failure probability at one level, by cause."""

from dataclasses import dataclass

from femrel.analysis.bounds.results import Interval


@dataclass(frozen=True)
class Budget:
    """Fracture, stiction and repair add up to the failure probability. One that was not assessed is None."""

    level_g: float  # the qualification's, or else the highest
    failure_probability: float
    failure_probability_bounds: Interval | None
    fracture: float
    stiction: float | None
    repair: float | None  # what defects, the self-test and the switches add
    package: float | None  # that it has failed by `package_hours`, whatever the shock
    package_hours: float | None
    not_assessed: list[str]
    peak_stress_mpa: float
    strength_mpa: float  # of the flaws that carry most of the risk
    stress_over_strength: float
    strength_basis: str  # "weakest_tested", "expected_weakest" or "characteristic"
