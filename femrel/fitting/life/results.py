"""What a life or degradation fit returns. Times are in the data's unit; field names are the JSON keys."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.files.tables.table import TableAccount
from femrel.fitting.bounds import Bounds
from femrel.fitting.distributions import DISTRIBUTIONS
from femrel.fitting.likelihood import RatioTest
from femrel.fitting.sample import NOT_STORED, Sample


@dataclass(frozen=True)
class Level:
    """The units at one temperature, with their own fit where they allow one."""

    temperature_c: float | None
    n: int
    failures: int
    location: float | None
    sigma: float | None
    activation_energy_ev: float | None  # from the level below, with one sigma for all
    sample: Sample = field(repr=False, metadata=NOT_STORED)


@dataclass(frozen=True)
class Candidate:
    """One distribution, fitted to each temperature on its own. Rank 1 is best."""

    distribution: str
    anderson_darling: tuple[float | None, ...]  # adjusted; one for each level
    anderson_darling_rank: int | None  # by their sum
    log_likelihood: float
    likelihood_rank: int  # by Akaike's criterion, which is fair to the exponential's one parameter


@dataclass(frozen=True)
class Acceleration:
    temperature_c: float
    median_life: float
    acceleration_factor: float  # over the use temperature
    equivalent_time: float  # ages a unit as much as `duration` does at the use temperature


@dataclass(frozen=True)
class Comparison:
    """The same distribution fitted to units that aged at the use temperature."""

    n: int
    location: float
    sigma: float
    median_life: float
    mean_life: float | None
    median_life_bounds: Bounds
    median_life_ratio: float  # predicted over measured
    p_value: float  # of a difference this large between the medians, were the prediction right
    sample: Sample = field(repr=False, metadata=NOT_STORED)


@dataclass(frozen=True)
class UnitPath:
    """Exponential: initial exp(rate t). Linear: initial + rate t. Power: initial + rate t^exponent."""

    unit: str
    temperature_c: float | None
    time_to_failure: float | None  # None for a unit that did not degrade, or had failed from the start
    censored: bool  # it counts as having survived to `last_time`
    last_time: float
    initial: float | None
    rate: float | None
    exponent: float | None
    times: Floats = field(repr=False, metadata=NOT_STORED)
    readings: Floats = field(repr=False, metadata=NOT_STORED)


@dataclass(frozen=True)
class PathFit:
    """How well one form of path fits the readings of all units, and what it predicts."""

    path: str
    rms_residual: float  # in the readings' unit, for each degree of freedom
    p_value: float  # of a residual this far above the best path's, were both equally good
    median_time_to_failure: float | None  # over the units; None if most never reach the failure level


@dataclass(frozen=True)
class LifeFit:
    """ln(life) = intercept + activation_energy_ev / kT + sigma z, with lives at the use temperature.

    Without temperatures the intercept is the location. The normal, logistic and extreme-value
    distributions describe the life itself, not its logarithm.
    """

    distribution: str
    n: int
    failures: int
    intercept: float
    activation_energy_ev: float | None
    sigma: float
    log_likelihood: float
    use_temperature_c: float | None
    location: float  # at the use temperature
    median_life: float
    mean_life: float | None  # None for a log-logistic sigma of 1 or more, which has no mean
    b10_life: float
    confidence: float
    bounds: dict[str, Bounds]  # by likelihood ratio
    wald_bounds: dict[str, Bounds]
    # Of the location and ln sigma: terms 11, 12 and 22.
    location_variance: tuple[float, float, float] = field(repr=False, metadata=NOT_STORED)
    levels: tuple[Level, ...] = ()
    ranking: tuple[Candidate, ...] = ()
    tests: dict[str, RatioTest] = field(default_factory=dict)
    duration: float | None = None
    acceleration: tuple[Acceleration, ...] = ()
    comparison: Comparison | None = None
    path: str | None = None
    fail_at: float | None = None
    fail_at_ratio: float | None = None
    units: tuple[UnitPath, ...] | None = None
    time_unit: str | None = None  # a key of conditions.HOURS, "cycles", or whatever the header says
    columns: dict[str, str] = field(default_factory=dict)  # the header read for each role
    warnings: tuple[str, ...] = ()
    table: TableAccount | None = None  # what was read, for a fit of a file
    compared_table: TableAccount | None = None
    path_fits: tuple[PathFit, ...] = ()

    def reliability(self, times: ArrayLike) -> Floats:
        """The share that still works after these times at the use temperature."""
        distribution = DISTRIBUTIONS[self.distribution]
        z = (distribution.transform(np.asarray(times, dtype=float)) - self.location) / self.sigma
        with np.errstate(all="ignore"):
            return np.exp(distribution.shape.log_survival(z)[0])
