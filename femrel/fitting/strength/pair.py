"""Two Weibull populations in strengths whose fracture origins are not known.

Competing flaws are both in every specimen, so their risks add. In a mixture each specimen has one kind.
Parameters are (location, ln sigma) twice, then a mixture's log odds of the first kind.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from femrel.arrays import Floats
from femrel.fitting.distributions import WEIBULL
from femrel.fitting.likelihood import Estimate
from femrel.fitting.sample import Sample

MIN_FAILURES_EACH = 3  # with fewer, a spike on one or two values beats every honest fit
_SEARCH_ROWS = 1000


@dataclass(frozen=True, eq=False)
class Pair:
    parameters: Floats
    covariance: Floats
    log_likelihood: float
    failures: tuple[float, float]  # the expected number due to each


def log_survival_and_density(parameters: Floats, y: Floats, shift: Floats | float) -> tuple[Floats, Floats]:
    """At y = ln(strength). The density is that of y, in one row for each kind of flaw."""
    z = (y - parameters[[0, 2], None]) / np.exp(parameters[[1, 3], None]) + shift
    z = np.minimum(z, 50)
    survival = WEIBULL.shape.log_survival(z)[0]
    density = WEIBULL.shape.log_density(z)[0] - parameters[[1, 3], None]
    if parameters.size == 4:
        return survival.sum(axis=0), density + survival[::-1]
    shares = special.log_expit(parameters[4] * np.array([[1.0], [-1.0]]))
    return np.logaddexp(*(survival + shares)), density + shares


class _PairLikelihood:
    def __init__(self, sample: Sample, shift: Floats) -> None:
        exact, ranged = sample.lower == sample.upper, (sample.lower < sample.upper) & (sample.count > 0)
        self._exact, self._lower, self._upper, self._entry = (
            (WEIBULL.transform(values[rows]), shift[rows], sample.count[rows])
            for values, rows in (
                (sample.lower, exact),
                (sample.lower, ranged),
                (sample.upper, ranged),
                (sample.entry, sample.entry > 0),
            )
        )

    def __call__(self, parameters: Floats) -> float:
        with np.errstate(all="ignore"):
            y, shift, count = self._exact
            value = count @ (np.logaddexp(*log_survival_and_density(parameters, y, shift)[1]) - y)
            if self._lower[0].size:
                lower, upper = (
                    log_survival_and_density(parameters, *end[:2])[0] for end in (self._lower, self._upper)
                )
                inside = np.where(np.isinf(self._upper[0]), 0, np.log(-np.expm1(upper - lower)))
                value += self._lower[2] @ (lower + inside)
            if self._entry[0].size:
                value -= self._entry[2] @ log_survival_and_density(parameters, *self._entry[:2])[0]
        return float(value) if np.isfinite(value) else -1e100

    def failures(self, parameters: Floats) -> Floats:
        y, shift, count = self._exact
        return np.asarray(special.softmax(log_survival_and_density(parameters, y, shift)[1], axis=0) @ count)


def fit_pair(sample: Sample, shift: Floats | None, single: Estimate, *, mixture: bool) -> Pair | None:
    """The best true maximum from several starts, with the flaw that rules the weak tail first.

    None if every start ends in one population, or in a spike.
    """
    shift = np.zeros(len(sample)) if shift is None else shift
    origin = np.array([*single.parameters, *single.parameters, 0.0])[: 4 + mixture]
    steps = np.array([single.sigma, 1, single.sigma, 1, 1])[: origin.size]
    whole = thinned = _PairLikelihood(sample, shift)
    if len(sample) > _SEARCH_ROWS:
        rows = np.argsort(sample.lower)[
            np.linspace(0, len(sample) - 1, 2 * _SEARCH_ROWS + 1).astype(int)[1::2]
        ]
        thinned = _PairLikelihood(sample.take(rows), shift[rows])

    def climb(likelihood: _PairLikelihood, start: Floats) -> Pair | None:
        def cost(point: Floats) -> float:
            return -likelihood(origin + steps * point)

        size = max(abs(cost(start)), 1.0)
        limits = [(-30, 30), (-4, 3), (-30, 30), (-4, 3), (-10, 10)][: start.size]
        point = optimize.minimize(  # type: ignore[call-overload]  # the stubs lack these options
            lambda point: cost(point) / size,
            start,
            method="L-BFGS-B",
            bounds=limits,
            options={"ftol": 1e-14, "gtol": 1e-7, "maxiter": 300},
        ).x
        shifts = 1e-4 * np.eye(point.size)
        gradient = np.array([cost(point + a) - cost(point - a) for a in shifts]) / 2e-4
        hessian = np.zeros((point.size, point.size))
        for i, j in zip(*np.triu_indices(point.size), strict=True):
            plus, minus = shifts[i] + shifts[j], shifts[i] - shifts[j]
            bend = cost(point + plus) + cost(point - plus) - cost(point + minus) - cost(point - minus)
            hessian[i, j] = hessian[j, i] = bend / 4e-8
        if np.linalg.eigvalsh(hessian)[0] < 1e-3 or gradient @ np.linalg.solve(hessian, gradient) > 1e-3:
            return None
        parameters = origin + steps * point
        first, second = likelihood.failures(parameters).tolist()
        if min(first, second) < MIN_FAILURES_EACH:
            return None
        return Pair(
            parameters, np.outer(steps, steps) * np.linalg.inv(hessian), -cost(point), (first, second)
        )

    if mixture:
        starts = [[-gap, -0.7, 0.3, -0.7, odds] for gap in (1.0, 2.5) for odds in (-2.0, -0.7, 0.7)]
    else:
        starts = [
            [gap, wide, 0.1, narrow]
            for gap in (0.7, 3.0)
            for wide, narrow in ((0.4, -1.2), (1.2, -0.4), (0.4, -0.4))
        ]
    found = [pair for start in starts if (pair := climb(thinned, np.array(start)))]
    best = max(found, key=lambda pair: pair.log_likelihood, default=None)
    if best and thinned is not whole:
        best = climb(whole, (best.parameters - origin) / steps)
    return best and _weak_first(best)


def _weak_first(pair: Pair) -> Pair:
    values = pair.parameters
    if (values[1] >= values[3]) if values.size == 4 else (values[0] <= values[2]):
        return pair
    swap = (np.eye(5)[[2, 3, 0, 1, 4]] * [1, 1, 1, 1, -1])[: values.size, : values.size]
    return Pair(swap @ values, swap @ pair.covariance @ swap.T, pair.log_likelihood, pair.failures[::-1])
