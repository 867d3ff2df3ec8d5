"""The log-likelihood behind every fit, with its exact gradient and Hessian.

The model is the location-scale regression of Meeker and Escobar, "Statistical Methods for Reliability Data":

    z = (y - x · β) / sigma + shift

y is a value t or its logarithm, and x holds the row's explanatory variables. A Weibull specimen of k times
the reference size has k times the risk, so its shift is ln k. The parameters are θ = (β, ln sigma).

With φ and Φ the standard density and distribution function, each specimen adds one of

    exact failure       ln φ(z) - ln sigma, and - ln t if y = ln t
    right-censored      ln(1 - Φ(z_lower))
    left-censored       ln Φ(z_upper)
    interval-censored   ln(Φ(z_upper) - Φ(z_lower))

and a left-truncated specimen also adds -ln(1 - Φ(z_entry)).

For a term g(z), write d = -∂z/∂θ = (x, y - x · β) / sigma. Its gradient is then -g' d, and its Hessian is
g'' d dᵀ + g' ∂²z/∂θ².
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from femrel.arrays import Bools, Floats
from femrel.errors import FitError
from femrel.fitting.distributions import Distribution
from femrel.fitting.sample import Sample
from femrel.fitting.standard_distributions import FunctionOfZ

SIGNIFICANCE_LEVEL = 0.05  # the customary one
# No row starts farther than this many sigmas from the first guess, or its exp(z) would swamp all the rest.
_FARTHEST_FIRST_Z = 8
# Residuals below this fraction of the values are rounding errors, not scatter.
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class _Rows:
    """The rows of one kind of observation, at one of their ends."""

    y: Floats  # (rows,)
    x: Floats  # (coefficients, rows)
    shift: Floats | float  # (rows,)
    weight: Floats  # (rows,), the count of specimens; negative for truncation

    def standardise(self, coefficients: Floats, sigma: float) -> tuple[Floats, Floats]:
        """Return z, (rows,), and d = -∂z/∂θ, (coefficients + 1, rows)."""
        d = np.empty((coefficients.size + 1, self.y.size))
        d[:-1] = self.x / sigma
        d[-1] = (self.y - coefficients @ self.x) / sigma
        return d[-1] + self.shift, d


class Likelihood:
    """The log-likelihood of a sample, as a function of the parameters θ.

    Args:
        distribution: The family to fit. If its sigma is fixed, θ is β alone.
        sample: The data.
        design: The explanatory variables x, (coefficients, rows). The default is a single row of ones.
        shift: What to add to each row's z, (rows,).
    """

    def __init__(
        self,
        distribution: Distribution,
        sample: Sample,
        design: Floats | None = None,
        shift: Floats | None = None,
    ) -> None:
        x = np.ones((1, len(sample))) if design is None else design
        self.distribution = distribution
        self.failures = sample.failures
        self.coefficient_count = x.shape[0]
        self.parameter_count = self.coefficient_count + (0 if distribution.fixed_sigma else 1)

        def select(chosen: Bools, values: Floats, sign: int = 1) -> _Rows:
            chosen = chosen & (sample.count > 0)
            return _Rows(
                y=distribution.transform(values[chosen]),
                x=x[:, chosen],
                shift=0.0 if shift is None else shift[chosen],
                weight=sign * sample.count[chosen],
            )

        is_exact = sample.lower == sample.upper
        seen_working = sample.lower > 0
        is_interval = sample.failed & ~is_exact & seen_working
        exact = select(is_exact, sample.lower)
        right_censored = select(~sample.failed & seen_working, sample.lower)
        left_censored = select(sample.failed & ~seen_working, sample.upper)
        truncated = select(sample.entry > 0, sample.entry, sign=-1)
        self._interval_starts = select(is_interval, sample.lower)
        self._interval_ends = select(is_interval, sample.upper)
        self._observed = [rows for rows in (exact, right_censored, left_censored) if rows.y.size]
        self._observed += [self._interval_starts, self._interval_ends]

        terms = [
            (distribution.shape.log_density, exact),
            (distribution.shape.log_survival, right_censored),
            (distribution.shape.log_failed, left_censored),
            (distribution.shape.log_survival, truncated),
        ]
        self._terms: list[tuple[FunctionOfZ, _Rows]] = [(term, rows) for term, rows in terms if rows.y.size]
        self._exact_count = float(exact.weight.sum())
        # The density is that of t, not of ln t, so that the likelihoods of all distributions can be compared.
        self._log_jacobian = -float(exact.weight @ exact.y) if distribution.on_logs else 0.0

    def __call__(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        """Return the log-likelihood, with its gradient and its Hessian in θ."""
        coefficients = parameters[: self.coefficient_count]
        log_sigma = 0.0 if self.distribution.fixed_sigma else float(parameters[-1])
        value = self._log_jacobian - self._exact_count * log_sigma
        gradient = np.zeros(self.coefficient_count + 1)
        hessian = np.zeros((gradient.size, gradient.size))
        # An optimiser may try wild parameters. It is then given infinities or NaNs, and steps back.
        with np.errstate(all="ignore"):
            sigma = float(np.exp(log_sigma))
            for term, rows in self._terms:
                z, d = rows.standardise(coefficients, sigma)
                g, slope, curvature = term(z)
                value += float(rows.weight @ g)
                gradient -= d @ (rows.weight * slope)
                hessian += (d * (rows.weight * curvature)) @ d.T
            if self._interval_starts.y.size:
                interval_value, interval_gradient, interval_hessian = self._intervals(coefficients, sigma)
                value += interval_value
                gradient += interval_gradient
                hessian += interval_hessian
            # z is linear in β, and ∂²z/∂θ∂(ln sigma) = -∂z/∂θ. So the terms g' ∂²z/∂θ² fill only the last
            # row and column, where they sum to minus the gradient.
            hessian[-1] -= gradient
            hessian[:-1, -1] -= gradient[:-1]
        gradient[-1] -= self._exact_count  # from each exact failure's -ln sigma
        size = self.parameter_count
        return value, gradient[:size], hessian[:size, :size]

    def _intervals(self, coefficients: Floats, sigma: float) -> tuple[float, Floats, Floats]:
        """Return the sum of ln P over the interval-censored rows, with P = Φ(z_upper) - Φ(z_lower).

        A row's gradient is s = -Σ ±(φ / P) d, summed over its two ends, with + for the upper one. Its Hessian
        is Σ ±(φ / P) (ln φ)' d dᵀ - s sᵀ, and the caller adds the terms in ∂²z/∂θ².
        """
        shape = self.distribution.shape
        weight = self._interval_starts.weight
        z_lower, d_lower = self._interval_starts.standardise(coefficients, sigma)
        z_upper, d_upper = self._interval_ends.standardise(coefficients, sigma)

        # P is the difference of two probabilities from the tail that the interval lies in, so it keeps its
        # digits however far out that is.
        in_upper_tail = z_lower > 0
        log_larger = np.where(in_upper_tail, shape.log_survival(z_lower)[0], shape.log_failed(z_upper)[0])
        log_smaller = np.where(in_upper_tail, shape.log_survival(z_upper)[0], shape.log_failed(z_lower)[0])
        log_probability = log_larger + np.log(-np.expm1(log_smaller - log_larger))

        scores = np.zeros_like(d_lower)  # s, (coefficients + 1, rows)
        hessian = np.zeros((len(scores), len(scores)))
        for sign, z, d in ((-1, z_lower, d_lower), (1, z_upper, d_upper)):
            log_density, slope, _ = shape.log_density(z)
            density_ratio = sign * np.exp(log_density - log_probability)
            scores -= d * density_ratio
            # Where the density has underflowed, its slope may be infinite.
            curvature = np.where(density_ratio == 0, 0, weight * density_ratio * slope)
            hessian += (d * curvature) @ d.T
        return float(weight @ log_probability), scores @ weight, hessian - (scores * weight) @ scores.T

    def first_guess(self) -> tuple[Floats, Floats]:
        """Return parameters to start from, and the change in each that moves z by about one.

        The guess is the least-squares fit that takes every observed value for an exact failure.
        """
        y = np.concatenate([rows.y for rows in self._observed])
        x = np.concatenate([rows.x for rows in self._observed], axis=1)
        coefficients = np.linalg.lstsq(x @ x.T, x @ y, rcond=None)[0]
        residuals = y - coefficients @ x
        if self.distribution.fixed_sigma:
            sigma = 1.0
        else:
            sigma = max(float(residuals.std()), float(np.abs(residuals).max()) / _FARTHEST_FIRST_Z)
        if sigma <= _ROUNDING * float(np.abs(y).max()):
            raise FitError(
                "the fit did not converge, because the model passes through every value and leaves no scatter"
            )
        typical_x = np.maximum(np.sqrt((x * x).mean(axis=1)), 1e-12)  # kept above zero, to divide by
        guess = np.append(coefficients, math.log(sigma))
        scales = np.append(sigma / typical_x, 1.0)
        return guess[: self.parameter_count], scales[: self.parameter_count]


@dataclass(frozen=True)
class RatioTest:
    """A likelihood-ratio test of an assumption.

    If the assumption holds, twice the log-likelihood gained by dropping it is chi-squared, with one degree
    of freedom for each parameter that is set free.
    """

    likelihood_ratio: float
    degrees_of_freedom: int
    p_value: float

    @classmethod
    def of(cls, free: float, constrained: float, degrees_of_freedom: int) -> "RatioTest":
        """Compare the greatest log-likelihoods without the assumption and with it."""
        ratio = max(2 * (free - constrained), 0.0)
        return cls(ratio, degrees_of_freedom, float(special.chdtrc(degrees_of_freedom, ratio)))

    @property
    def rejects(self) -> bool:
        """Whether the data reject the assumption at the 5 % level."""
        return self.p_value < SIGNIFICANCE_LEVEL

    def __str__(self) -> str:
        degrees = "degree" if self.degrees_of_freedom == 1 else "degrees"
        return (
            f"likelihood ratio {self.likelihood_ratio:.2f} on {self.degrees_of_freedom} {degrees} "
            f"of freedom, p = {self.p_value:.2g}"
        )
