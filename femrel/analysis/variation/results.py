"""What [variation] adds to a design's results."""

from dataclasses import dataclass, field

from femrel.analysis.bounds.results import Interval
from femrel.analysis.stored import NOT_STORED


@dataclass(frozen=True)
class VariationRow:
    """One level, averaged over dies. Each error is numerical, and in its value's own unit."""

    g: float
    failure_probability: float
    failure_probability_error: float
    failure_probability_after_proof: float | None
    failure_probability_after_proof_error: float | None
    failure_probability_bounds: Interval | None = None
    failure_probability_after_proof_bounds: Interval | None = None


@dataclass(frozen=True)
class ScatterEffect:
    """What removing one part of one scatter would do."""

    source: str  # its key under [variation]
    part: str  # "die" or "module"
    risk_ratio: float | None  # the mean failure probability with it, over that without it
    risk_ratio_error: float | None
    share_of_dies_gain: float | None  # the share without it, less that with it
    share_of_dies_gain_error: float | None


@dataclass(frozen=True)
class DieLimit:
    """One limit on a result, and the share of dies that meet it."""

    result: str
    min: float | None
    max: float | None
    share_of_dies: float  # that meet this limit, whatever the others
    share_of_dies_error: float


@dataclass(frozen=True)
class VariationResult:
    """Averages over dies. Each error is numerical, and in its value's own unit."""

    shock_g: float | None = None  # the level of the failure probabilities, the limits and the effects
    failure_probability: float | None = None
    failure_probability_error: float | None = None
    failure_probability_after_proof: float | None = None
    failure_probability_after_proof_error: float | None = None
    proof_yield: float | None = None
    proof_yield_error: float | None = None
    mission_failure_probability: float | None = None
    mission_failure_probability_error: float | None = None
    mission_failure_probability_after_proof: float | None = None
    mission_failure_probability_after_proof_error: float | None = None
    share_of_dies: float | None = None  # that meet all the limits; None without any
    share_of_dies_error: float | None = None
    limits: list[DieLimit] = field(default_factory=list)
    effects: list[ScatterEffect] = field(default_factory=list)  # the largest first
    shock: list[VariationRow] = field(default_factory=list)  # one for each level of [shock]
    solves: int = 0  # those of the stencil and the check solve
    log_risks: dict[str, float] = field(default_factory=dict, metadata=NOT_STORED)  # by the keys above
    failure_probability_bounds: Interval | None = None
    failure_probability_after_proof_bounds: Interval | None = None
    mission_failure_probability_bounds: Interval | None = None
    mission_failure_probability_after_proof_bounds: Interval | None = None
