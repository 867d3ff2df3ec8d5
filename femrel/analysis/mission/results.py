"""What [mission] adds to a design's results."""

from dataclasses import dataclass, field

from femrel.analysis.stored import NOT_STORED


@dataclass(frozen=True)
class MissionRow:
    """A level of the list, or the middle of a band of the distribution."""

    g: float
    probability: float  # that the mission's largest shock is this one
    failure_probability: float  # given that it is
    risk_share: float  # of the mission's failure probability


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
