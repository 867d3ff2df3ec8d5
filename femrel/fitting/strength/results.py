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
    """Failure probability 1 - exp(-size / reference * ((stress - threshold) / characteristic)^modulus).

    Stresses are in the unit of the data, and hold for the reference size.

    Attributes:
        n: The number of specimens, with counts.
        failures: How many of them broke.
        weibull_modulus: Of one population of flaws, like the next four.
        characteristic_strength: 63.2 % break by this much above the threshold.
        threshold: The stress below which nothing breaks, or None if none was fitted.
        mean_strength: Of the fitted distribution.
        variance: Likewise.
        risk: The failure probability that the allowable stress is for.
        allowable_stress: At which a specimen fails with that probability, by any flaw.
        log_likelihood: At the estimate.
        confidence: That of all two-sided bounds.
        bounds: By likelihood ratio, under the name of each figure.
        sample: The specimens, scaled to the reference size.
        band: The covariance of the location and ln sigma, for the plot's band.
        groups: Each lot, fitted on its own.
        populations: Kinds of flaw that compete in every specimen.
        mixture: Kinds of specimen, only where they fit clearly better than competing flaws.
        tests: Of the scaling with size and of the groups' likeness, where the data allow them.
        unit: "Pa", "kPa", "MPa", "GPa", "psi" or "ksi", or None if nothing says it.
        reference_area_um2: The reference size, for flaws in the surface.
        reference_volume_um3: The reference size, for flaws in the volume.
        columns: The header that was read for each role.
        warnings: Doubts about the data and the model.
        table: What was read, for a fit of a file.
        tested: The specimens as they were tested.
        log_sizes: The logarithm of each one's size over the reference size, if sizes were given.

    Example:
        >>> from femrel.fitting import fit_strength
        >>> fit = fit_strength([1.1, 1.2, 1.3, 1.4, 1.5])
        >>> low, high = fit.bounds["weibull_modulus"]
        >>> fit.n, low < fit.weibull_modulus < high
        (5, True)
    """

    n: int
    failures: int
    weibull_modulus: float
    characteristic_strength: float
    threshold: float | None
    mean_strength: float
    variance: float
    risk: float
    allowable_stress: float
    log_likelihood: float
    confidence: float
    bounds: dict[str, Bounds]
    sample: Sample = field(repr=False, metadata=NOT_STORED)
    band: Floats | None = field(repr=False, metadata=NOT_STORED)
    groups: tuple[WeibullPart, ...] = ()
    populations: tuple[WeibullPart, ...] = ()
    mixture: tuple[WeibullPart, ...] = ()
    tests: dict[str, RatioTest] = field(default_factory=dict)
    unit: str | None = None
    reference_area_um2: float | None = None
    reference_volume_um3: float | None = None
    columns: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    table: TableAccount | None = None
    tested: Sample | None = field(default=None, repr=False, metadata=NOT_STORED)
    log_sizes: Floats | None = field(default=None, repr=False, metadata=NOT_STORED)
