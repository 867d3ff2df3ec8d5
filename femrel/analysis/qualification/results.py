"""What [qualification] adds to a design's results."""

from dataclasses import dataclass, field

from femrel.analysis.bounds.results import Interval
from femrel.analysis.stored import NOT_STORED
from femrel.device.response import Fields, History


@dataclass(frozen=True)
class QualificationRow:
    """The shock in one direction alone. The fields mean what they do in a ShockRow."""

    direction: str  # of the package's acceleration
    max_stress_mpa: float
    failure_probability: float
    displacement_um: float | None
    stopper_force_un: float | None
    stiction_margin: float | None
    touched: list[str]
    contact: bool
    failure_probability_bounds: Interval | None = None


@dataclass(frozen=True)
class QualificationResult:
    """One device that takes the shock in all six directions."""

    standard: str | None
    pulse: str
    level_g: float
    duration_ms: float | None  # None for a steady shock
    max_failure_probability: float
    failure_probability: float  # of the device
    fracture_probability: float  # of one module
    stiction_probability: float | None  # of one module; None if stiction is not assessed
    stiction_margin: float | None  # the least
    stopper_force_un: float | None  # the largest
    worst_direction: str
    passes: bool
    survived_g: float | None  # the level of the same pulse at which it would just fail
    margin_g: float | None  # survived_g - level_g
    contact: bool  # it flies through an obstacle, so the verdict holds for free flight only
    rows: list[QualificationRow]
    log_risk: float = field(metadata=NOT_STORED)  # of the device
    failure_probability_bounds: Interval | None = None
    fracture_probability_bounds: Interval | None = None
    survived_g_bounds: Interval | None = None
    log_risk_upper: float | None = field(default=None, metadata=NOT_STORED)
    # A named design's pictures, of the most stressed direction. One that touches goes first.
    pictured_direction: str | None = field(default=None, metadata=NOT_STORED)
    fields: Fields | None = field(default=None, metadata=NOT_STORED, repr=False, compare=False)
    history: History | None = field(default=None, metadata=NOT_STORED, repr=False, compare=False)
