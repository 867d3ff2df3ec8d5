"""What [mission] adds to a design's results."""

from dataclasses import dataclass, field

from femrel.analysis.bounds.results import Interval
from femrel.analysis.stored import NOT_STORED


@dataclass(frozen=True)
class MissionRow:
    """A level of the list, or the middle of a band of the distribution."""

    g: float
    probability: float  # that the mission's largest shock is this one
    failure_probability: float  # given that it is
    risk_share: float  # of the mission's failure probability
    failure_probability_bounds: Interval | None = None


@dataclass(frozen=True)
class MissionResult:
    """The risk from all the shocks of a service life, and the levels that it comes from."""

    failure_probability: float
    failure_probability_error: float  # numerical; 0 for a list of levels
    reliability: float
    failure_probability_after_proof: float | None
    rows: list[MissionRow]  # rising
    log_risk: float = field(metadata=NOT_STORED)
    log_risk_after_proof: float | None = field(metadata=NOT_STORED)
    failure_probability_bounds: Interval | None = None
    failure_probability_after_proof_bounds: Interval | None = None
    log_risk_upper: float | None = field(default=None, metadata=NOT_STORED)
