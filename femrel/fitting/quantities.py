"""The figures that a fit predicts, each as a function of its parameters θ = (β, ln sigma).

A location, a quantile, a mean and sigma itself all have the form

    figure = restore(q),    q = weights · β + f(sigma)

so one method of finding confidence bounds serves them all. Below, x is a row of explanatory variables.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats
from femrel.fitting.estimate import Estimate
from femrel.fitting.standard_distributions import ScalarDerivatives

# The x of a fit that has no explanatory variables.
INTERCEPT_ONLY = np.ones(1)
# A root finder may try wild parameters. With ln sigma within ±100, sigma and its square stay finite.
_LARGEST_LOG_SIGMA = 100


def _zero(sigma: float) -> ScalarDerivatives:
    return 0.0, 0.0, 0.0


@dataclass(frozen=True, eq=False)
class Quantity:
    """One figure that a fit predicts."""

    weights: Floats  # (coefficients,)
    of_sigma: Callable[[float], ScalarDerivatives] = _zero  # f, with its first and second derivatives
    restore: Callable[[float], float] = float  # a rising function, such as exp

    def __call__(self, parameters: Floats) -> tuple[float, Floats, float]:
        """Return q, its gradient in θ, and its second derivative in ln sigma, which is its only one."""
        linear_part = float(self.weights @ parameters[: self.weights.size])
        if parameters.size == self.weights.size:  # sigma is fixed at 1
            return linear_part + self.of_sigma(1.0)[0], self.weights, 0.0
        sigma = math.exp(min(max(parameters[-1], -_LARGEST_LOG_SIGMA), _LARGEST_LOG_SIGMA))
        value, slope, curvature = self.of_sigma(sigma)
        gradient = np.append(self.weights, sigma * slope)
        return linear_part + value, gradient, sigma * slope + sigma**2 * curvature

    def at(self, parameters: Floats) -> float:
        """Return the figure itself."""
        return self.restore(self(parameters)[0])


def location_of(estimate: Estimate, x: Floats) -> Quantity:
    """The value at z = 0, which is a Weibull's characteristic value: q = x · β."""
    return Quantity(x, restore=estimate.likelihood.distribution.restore)


def quantile_of(estimate: Estimate, x: Floats, probability: float) -> Quantity:
    """The value by which a fraction p has failed: q = x · β + Φ⁻¹(p) sigma."""
    distribution = estimate.likelihood.distribution
    z = float(distribution.shape.quantile(probability))
    return Quantity(x, lambda sigma: (z * sigma, z, 0.0), distribution.restore)


def mean_of(estimate: Estimate, x: Floats) -> Quantity:
    """The mean: q = x · β + ln E[exp(sigma z)] in logarithms, and otherwise q = x · β + E[z] sigma."""
    distribution = estimate.likelihood.distribution
    shape = distribution.shape
    if distribution.on_logs:
        return Quantity(x, shape.log_mean_of_exp, distribution.restore)
    return Quantity(x, lambda sigma: (shape.mean * sigma, shape.mean, 0.0))


def sigma_of(estimate: Estimate, power: int = 1) -> Quantity:
    """A power of sigma: q = power × ln sigma. A power of -1 gives the Weibull modulus."""

    def log_of_power(sigma: float) -> ScalarDerivatives:
        return power * math.log(sigma), power / sigma, -power / sigma**2

    return Quantity(np.zeros(estimate.coefficients.size), log_of_power, math.exp)
