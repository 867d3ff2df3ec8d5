"""What a strength fit returns. Strengths are in the data's unit; field names are the JSON keys."""

from dataclasses import dataclass, field

from femrel.arrays import Floats
from femrel.files.tables.table import TableAccount
from femrel.fitting.bounds import Bounds
from femrel.fitting.likelihood import RatioTest
from femrel.fitting.sample import NOT_STORED, Sample

GIGAPASCALS = {
    "Pa": 1e-9,
    "kPa": 1e-6,
    "MPa": 1e-3,
    "GPa": 1.0,
    "psi": 6.894757293168e-6,
    "ksi": 6.894757293168e-3,
}


@dataclass(frozen=True)
class WeibullPart:
    """A group of specimens, or a population of flaws."""

    name: str
    failures: float  # an expected number where fracture origins are not known
    weibull_modulus: float
    characteristic_strength: float
    bounds: dict[str, Bounds]
    share: float | None = None  # of the specimens, in a mixture
    sample: Sample | None = field(default=None, repr=False, metadata=NOT_STORED)  # at the reference size


@dataclass(frozen=True)
class StrengthFit:
    """Failure probability 1 - exp(-size / reference * ((stress - threshold) / characteristic)^modulus)."""

    n: int
    failures: int
    weibull_modulus: float
    characteristic_strength: float
    threshold: float | None
    mean_strength: float
    variance: float
    risk: float
    allowable_stress: float  # at which the reference size fails with probability `risk`, by any flaw
    log_likelihood: float
    confidence: float
    bounds: dict[str, Bounds]  # by likelihood ratio
    sample: Sample = field(repr=False, metadata=NOT_STORED)  # scaled to the reference size
    band: Floats | None = field(repr=False, metadata=NOT_STORED)  # covariance of location and ln sigma
    groups: tuple[WeibullPart, ...] = ()
    populations: tuple[WeibullPart, ...] = ()  # competing flaws
    mixture: tuple[WeibullPart, ...] = ()  # only where it fits clearly better than they do
    tests: dict[str, RatioTest] = field(default_factory=dict)
    unit: str | None = None  # a key of GIGAPASCALS
    reference_area_um2: float | None = None
    reference_volume_um3: float | None = None
    columns: dict[str, str] = field(default_factory=dict)  # the header read for each role
    warnings: tuple[str, ...] = ()
    table: TableAccount | None = None  # what was read, for a fit of a file
