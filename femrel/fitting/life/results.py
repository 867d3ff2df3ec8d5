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
    distributions describe the life itself, not its logarithm. Times are in the unit of the data.

    Attributes:
        distribution: The one that was fitted, whose standard shape z has.
        n: The number of units, with counts.
        failures: How many of them failed.
        intercept: The first term of the equation above.
        activation_energy_ev: None for a test at one temperature.
        sigma: The scatter. A Weibull life's shape parameter is 1 / sigma.
        log_likelihood: At the estimate.
        use_temperature_c: The temperature that the next four hold at, or None if the data give none.
        location: The value of ln(life) at z = 0.
        median_life: Half have failed by then.
        mean_life: None for a log-logistic sigma of 1 or more, which has no mean.
        b10_life: A tenth have failed by then.
        confidence: That of all two-sided bounds.
        bounds: By likelihood ratio, under the name of each figure.
        wald_bounds: The same from the covariance, for comparison with other programs.
        location_variance: Terms 11, 12 and 22 of the covariance of the location and ln sigma.
        levels: Each test temperature, fitted on its own.
        ranking: How well each distribution fits.
        tests: Of the Arrhenius law and of one shape at all temperatures, where the data allow them.
        duration: The time in use that the equivalent test times stand for.
        acceleration: Each temperature's life and acceleration factor.
        comparison: The prediction against units that aged at the use temperature.
        path: The form of path, for a fit of degradation, like the next three.
        fail_at: The reading at which a unit fails.
        fail_at_ratio: Or the multiple of its initial value at which it does.
        units: Each unit's path and time to failure.
        time_unit: As the file's header gives it, such as "h" or "cycles".
        columns: The header that was read for each role.
        warnings: Doubts about the data and the model.
        table: What was read, for a fit of a file.
        compared_table: The same for the file of the comparison.
        path_fits: How well each form of path fits the readings, the best first.

    Example:
        >>> from femrel.fitting import fit_life
        >>> fit = fit_life([100, 200, 400], distribution="lognormal")
        >>> fit.failures, round(fit.median_life)
        (3, 200)
    """

    distribution: str
    n: int
    failures: int
    intercept: float
    activation_energy_ev: float | None
    sigma: float
    log_likelihood: float
    use_temperature_c: float | None
    location: float
    median_life: float
    mean_life: float | None
    b10_life: float
    confidence: float
    bounds: dict[str, Bounds]
    wald_bounds: dict[str, Bounds]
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
    time_unit: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    table: TableAccount | None = None
    compared_table: TableAccount | None = None
    path_fits: tuple[PathFit, ...] = ()

    def reliability(self, times: ArrayLike) -> Floats:
        """Return the share that still works at the use temperature.

        Args:
            times: Ages of zero or more, in the unit of the data.

        Returns:
            A probability for each time.

        Example:
            >>> from femrel.fitting import fit_life
            >>> fit_life([100, 200, 400], distribution="lognormal").reliability([0, 200]).round(3)
            array([1. , 0.5])
        """
        distribution = DISTRIBUTIONS[self.distribution]
        z = (distribution.transform(np.asarray(times, dtype=float)) - self.location) / self.sigma
        with np.errstate(all="ignore"):
            return np.exp(distribution.shape.log_survival(z)[0])
