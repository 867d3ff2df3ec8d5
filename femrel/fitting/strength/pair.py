"""The maximum-likelihood fit of two Weibull populations to strengths whose fracture origins are not known.

With each population's reliability R and density f, the two models are

    competing flaws, both in every specimen    R = R1 R2                f = f1 R2 + f2 R1
    a mixture, one kind in each specimen       R = w R1 + (1 - w) R2    f = w f1 + (1 - w) f2

The parameters are (location 1, ln sigma 1, location 2, ln sigma 2), and a mixture adds ln(w / (1 - w)).
Either likelihood has several local maxima, so the search starts from several points.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from femrel.arrays import Bools, Floats
from femrel.fitting.distributions import WEIBULL
from femrel.fitting.estimate import Estimate
from femrel.fitting.sample import Sample

# The places of the parameters.
LOCATIONS = [0, 2]
LOG_SIGMAS = [1, 3]
LOG_ODDS = 4

# With fewer failures than this, a population can be a spike on one or two values, which beats any real fit.
MIN_FAILURES_EACH = 3
# A larger sample is thinned to this many rows while the starts are tried, and only the best is refined on
# all of it. This trades the chance of missing a small population against time.
_SEARCH_ROWS = 1000
# A failure that is known only by its range is shared between the populations over this many slices of it.
# This trades the accuracy of their expected numbers of failures against time.
_RANGE_SLICES = 100

# The search works in offsets from the fit of one population, with the locations in units of its sigma.
# Competing flaws start as a wide population, which rules the weak tail, and a narrow one.
_COMPETING_STARTS = [
    [wide_location, wide_log_sigma, 0.1, narrow_log_sigma]
    for wide_location in (0.7, 3.0)
    for wide_log_sigma, narrow_log_sigma in ((0.4, -1.2), (1.2, -0.4), (0.4, -0.4))
]
# A mixture starts as two populations of half the width, with 12 %, 33 % or 67 % in the weaker one.
_MIXTURE_STARTS = [
    [weak_location, -0.7, 0.3, -0.7, log_odds]
    for weak_location in (-1.0, -2.5)
    for log_odds in (-2.0, -0.7, 0.7)
]
# A search that reaches these limits has lost a population or made a spike of one.
_OFFSET_LIMITS = [(-30, 30), (-4, 3), (-30, 30), (-4, 3), (-10, 10)]
# The likelihood has long flat ridges, so the search goes on until the cost changes only by rounding.
_SEARCH_OPTIONS = {"ftol": 1e-14, "gtol": 1e-7, "maxiter": 300}
# The fourth root of the machine precision balances the errors of a second difference.
_DIFFERENCE_STEP = 1e-4
# A smaller curvature means a standard error above 30, which is as wide as the limits of the search.
_SMALLEST_CURVATURE = 1e-3
# A point is a maximum if Newton's step from it is below √0.001 = 0.03 standard errors.
_LARGEST_SQUARED_STEP = 1e-3
# A risk of exp(50) is a sure failure, and a far larger one would overflow.
_LARGEST_Z = 50
# The log-likelihood given to parameters that the data rule out. The search needs a finite number.
_IMPOSSIBLE = -1e100


@dataclass(frozen=True, eq=False)
class Pair:
    """A local maximum of the likelihood of two populations."""

    parameters: Floats
    covariance: Floats
    log_likelihood: float
    failures: tuple[float, float]  # the expected number that each population caused

    @property
    def is_mixture(self) -> bool:
        return self.parameters.size > LOG_ODDS


def fit_pair(sample: Sample, log_sizes: Floats | None, single: Estimate, *, mixture: bool) -> Pair | None:
    """Return the best maximum from several starts, with the population that rules the weak tail first.

    `single` is the fit of one population. The result is None if every start ends in one population, or in
    a spike.
    """
    if log_sizes is None:
        log_sizes = np.zeros(len(sample))
    starts = np.array(_MIXTURE_STARTS if mixture else _COMPETING_STARTS)
    parameter_count = starts.shape[1]
    origin = np.array([*single.parameters, *single.parameters, 0.0])[:parameter_count]
    scales = np.array([single.sigma, 1, single.sigma, 1, 1])[:parameter_count]

    whole = _PairLikelihood(sample, log_sizes)
    thinned = _thinned_likelihood(sample, log_sizes) if len(sample) > _SEARCH_ROWS else whole
    maxima = [_local_maximum(thinned, origin, scales, start) for start in starts]
    best = max(filter(None, maxima), key=lambda pair: pair.log_likelihood, default=None)
    if best and thinned is not whole:
        best = _local_maximum(whole, origin, scales, start=(best.parameters - origin) / scales)
    return _weak_first(best) if best else None


class _Rows(NamedTuple):
    """The rows of one kind of observation, at one of their ends. Each array is (rows,)."""

    y: Floats  # ln(strength)
    log_sizes: Floats
    counts: Floats


class _PairLikelihood:
    """The log-likelihood of a sample. Its terms are those listed in `fitting/likelihood.py`."""

    def __init__(self, sample: Sample, log_sizes: Floats) -> None:
        def select(rows: Bools, values: Floats) -> _Rows:
            return _Rows(WEIBULL.transform(values[rows]), log_sizes[rows], sample.count[rows])

        is_censored = (sample.lower < sample.upper) & (sample.count > 0)
        self._exact = select(sample.lower == sample.upper, sample.lower)
        self._lower_ends = select(is_censored, sample.lower)
        self._upper_ends = select(is_censored, sample.upper)
        self._truncated = select(sample.entry > 0, sample.entry)
        failed_in_range = is_censored & sample.failed
        self._ranges = sample.take(failed_in_range)
        self._range_log_sizes = log_sizes[failed_in_range]

    def __call__(self, parameters: Floats) -> float:
        with np.errstate(all="ignore"):
            _, log_densities = _log_survival_and_densities(parameters, self._exact)
            value = self._exact.counts @ (np.logaddexp(*log_densities) - self._exact.y)
            if self._lower_ends.y.size:
                # R(lower) - R(upper) = R(lower) (1 - R(upper) / R(lower)), where a survivor has R(upper) = 0.
                at_lower, _ = _log_survival_and_densities(parameters, self._lower_ends)
                at_upper, _ = _log_survival_and_densities(parameters, self._upper_ends)
                fails_between = np.where(
                    np.isinf(self._upper_ends.y), 0, np.log(-np.expm1(at_upper - at_lower))
                )
                value += self._lower_ends.counts @ (at_lower + fails_between)
            if self._truncated.y.size:
                at_entry, _ = _log_survival_and_densities(parameters, self._truncated)
                value -= self._truncated.counts @ at_entry
        return float(value) if np.isfinite(value) else _IMPOSSIBLE

    def failures(self, parameters: Floats) -> Floats:
        """Return the expected number of failures that each population caused, by its part of the density."""
        _, log_densities = _log_survival_and_densities(parameters, self._exact)
        failures = special.softmax(log_densities, axis=0) @ self._exact.counts
        if len(self._ranges):
            failures += self._causes_in_ranges(parameters) @ self._ranges.count
        return np.asarray(failures)

    def _causes_in_ranges(self, parameters: Floats) -> Floats:
        """Return the probability that each population caused a failure known only by its range, (2, rows).

        Each range is cut into slices. The probability of a slice is shared as the density is at its middle.
        """
        ranges = self._ranges

        def at(fraction: float) -> tuple[Floats, Floats]:
            y = WEIBULL.transform(ranges.lower + fraction * (ranges.upper - ranges.lower))
            return _log_survival_and_densities(parameters, _Rows(y, self._range_log_sizes, ranges.count))

        causes = np.zeros((2, len(ranges)))
        log_survival_at_lower, _ = at(0.0)
        failed_before = np.zeros(len(ranges))  # of the specimens that reached the range
        for index in range(_RANGE_SLICES):
            _, log_densities = at((index + 0.5) / _RANGE_SLICES)
            log_survival, _ = at((index + 1) / _RANGE_SLICES)
            failed = -np.expm1(log_survival - log_survival_at_lower)
            causes += (failed - failed_before) * special.softmax(log_densities, axis=0)
            failed_before = failed
        return causes / failed_before


def _log_survival_and_densities(parameters: Floats, rows: _Rows) -> tuple[Floats, Floats]:
    """Return ln R, (rows,), and the logarithms of the two terms of the density of y, (2, rows)."""
    locations = parameters[LOCATIONS, None]
    log_sigmas = parameters[LOG_SIGMAS, None]
    z = np.minimum((rows.y - locations) / np.exp(log_sigmas) + rows.log_sizes, _LARGEST_Z)  # (2, rows)
    log_survivals = WEIBULL.shape.log_survival(z)[0]
    log_densities = WEIBULL.shape.log_density(z)[0] - log_sigmas
    if parameters.size <= LOG_ODDS:
        return log_survivals.sum(axis=0), log_densities + log_survivals[::-1]
    log_shares = special.log_expit(parameters[LOG_ODDS] * np.array([[1.0], [-1.0]]))  # ln w and ln(1 - w)
    return np.logaddexp(*(log_survivals + log_shares)), log_densities + log_shares


def _thinned_likelihood(sample: Sample, log_sizes: Floats) -> _PairLikelihood:
    """Return the likelihood of the middle rows of equal slices of the sorted sample."""
    edges_and_middles = np.linspace(0, len(sample) - 1, 2 * _SEARCH_ROWS + 1).astype(int)
    rows = np.argsort(sample.lower)[edges_and_middles[1::2]]
    return _PairLikelihood(sample.take(rows), log_sizes[rows])


def _local_maximum(likelihood: _PairLikelihood, origin: Floats, scales: Floats, start: Floats) -> Pair | None:
    """Search over origin + scales × offsets. Return None unless the search ends at two real populations."""

    def cost(offsets: Floats) -> float:
        return -likelihood(origin + scales * offsets)

    typical_cost = max(abs(cost(start)), 1.0)
    offsets = optimize.minimize(  # type: ignore[call-overload]  # the stubs lack these options
        lambda offsets: cost(offsets) / typical_cost,
        start,
        method="L-BFGS-B",
        bounds=_OFFSET_LIMITS[: start.size],
        options=_SEARCH_OPTIONS,
    ).x

    gradient, hessian = _central_differences(cost, offsets)
    if np.linalg.eigvalsh(hessian)[0] < _SMALLEST_CURVATURE:
        return None
    if gradient @ np.linalg.solve(hessian, gradient) > _LARGEST_SQUARED_STEP:
        return None
    parameters = origin + scales * offsets
    first_failures, second_failures = likelihood.failures(parameters).tolist()
    if min(first_failures, second_failures) < MIN_FAILURES_EACH:
        return None
    covariance = np.outer(scales, scales) * np.linalg.inv(hessian)
    return Pair(parameters, covariance, -cost(offsets), (first_failures, second_failures))


def _central_differences(function: Callable[[Floats], float], point: Floats) -> tuple[Floats, Floats]:
    """Return a function's gradient and Hessian."""
    steps = _DIFFERENCE_STEP * np.eye(point.size)
    differences = np.array([function(point + step) - function(point - step) for step in steps])
    hessian = np.zeros((point.size, point.size))
    for i, j in zip(*np.triu_indices(point.size), strict=True):
        same = steps[i] + steps[j]
        opposed = steps[i] - steps[j]
        second_difference = (
            function(point + same)
            + function(point - same)
            - function(point + opposed)
            - function(point - opposed)
        )
        hessian[i, j] = hessian[j, i] = second_difference / (4 * _DIFFERENCE_STEP**2)
    return differences / (2 * _DIFFERENCE_STEP), hessian


def _weak_first(pair: Pair) -> Pair:
    """Put first the weaker population of a mixture, or the wider of two competing populations."""
    first_location, second_location = pair.parameters[LOCATIONS]
    first_log_sigma, second_log_sigma = pair.parameters[LOG_SIGMAS]
    in_order = first_location <= second_location if pair.is_mixture else first_log_sigma >= second_log_sigma
    if in_order:
        return pair
    swap = np.eye(pair.parameters.size)
    swap[:LOG_ODDS] = swap[[2, 3, 0, 1]]
    if pair.is_mixture:
        swap[LOG_ODDS, LOG_ODDS] = -1
    return Pair(
        swap @ pair.parameters, swap @ pair.covariance @ swap.T, pair.log_likelihood, pair.failures[::-1]
    )
