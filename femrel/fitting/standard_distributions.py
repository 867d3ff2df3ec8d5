"""The three standard distributions of z = (y - location) / sigma, with the derivatives that a fit needs.

φ is the density and Φ the distribution function, as in Meeker and Escobar, "Statistical Methods for
Reliability Data", in their chapter on location-scale distributions.

    smallest extreme value   Φ(z) = 1 - exp(-exp(z))
    normal                   φ(z) = exp(-z² / 2) / √(2π)
    logistic                 Φ(z) = 1 / (1 + exp(-z))
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from femrel.arrays import Floats

# Each of these is a value, with its first and second derivatives.
Derivatives: TypeAlias = tuple[Floats, Floats, Floats]
ScalarDerivatives: TypeAlias = tuple[float, float, float]
FunctionOfZ: TypeAlias = Callable[[Floats], Derivatives]

# At this z the smallest extreme value survives with exp(-exp(6.5)) = 1e-289. Soon after, that underflows.
_LARGEST_EXTREME_Z = 6.5


@dataclass(frozen=True)
class StandardDistribution:
    """A distribution with a location of 0 and a sigma of 1."""

    log_density: FunctionOfZ  # ln φ
    log_survival: FunctionOfZ  # ln(1 - Φ)
    log_failed: FunctionOfZ  # ln Φ
    quantile: Callable[[Any], Any]  # the inverse of Φ
    mean: float
    log_mean_of_exp: Callable[[float], ScalarDerivatives]  # ln E[exp(sigma z)], as a function of sigma


def _extreme_log_density(z: Floats) -> Derivatives:
    """ln φ = z - exp(z)."""
    risk = np.exp(z)
    return z - risk, 1 - risk, -risk


def _extreme_log_survival(z: Floats) -> Derivatives:
    """ln(1 - Φ) = -exp(z), which is its own derivative."""
    value = -np.exp(z)
    return value, value, value


def _extreme_log_failed(z: Floats) -> Derivatives:
    """ln Φ = ln(1 - exp(-H)) with H = exp(z). Its slope is s = φ / Φ, and its curvature s (1 - H - s)."""
    risk = np.exp(np.minimum(z, _LARGEST_EXTREME_Z))
    failed_over_risk = special.exprel(-risk)  # Φ / H, which stays exact as H goes to zero
    lower_tail = z + np.log(failed_over_risk)
    upper_tail = np.log1p(-np.exp(-np.maximum(risk, 1)))
    slope = np.exp(-risk) / failed_over_risk
    return np.where(z < 0, lower_tail, upper_tail), slope, slope * (1 - risk - slope)


def _extreme_quantile(probability: Any) -> Any:
    return np.log(-np.log1p(-probability))


def _extreme_log_mean_of_exp(sigma: float) -> ScalarDerivatives:
    """E[exp(sigma z)] = Γ(1 + sigma)."""
    return _log_gamma(1 + sigma)


def _normal_log_density(z: Floats) -> Derivatives:
    return -(z * z + math.log(2 * math.pi)) / 2, -z, np.full_like(z, -1.0)


def _normal_log_failed(z: Floats) -> Derivatives:
    """The slope of ln Φ is s = φ / Φ, which erfcx gives even where both underflow."""
    slope = math.sqrt(2 / math.pi) / special.erfcx(-z / math.sqrt(2))
    return special.log_ndtr(z), slope, -slope * (z + slope)


def _normal_log_mean_of_exp(sigma: float) -> ScalarDerivatives:
    """E[exp(sigma z)] = exp(sigma² / 2)."""
    return sigma * sigma / 2, sigma, 1.0


def _logistic_log_density(z: Floats) -> Derivatives:
    """φ = exp(-z) / (1 + exp(-z))². It is even, and with |z| the exponential cannot overflow."""
    distance = np.abs(z)
    slope = -np.tanh(z / 2)
    return -distance - 2 * np.log1p(np.exp(-distance)), slope, (slope * slope - 1) / 2


def _logistic_log_failed(z: Floats) -> Derivatives:
    """The slope of ln Φ is 1 - Φ, and its curvature is -Φ (1 - Φ)."""
    survival = special.expit(-z)
    return special.log_expit(z), survival, -survival * special.expit(z)


def _logistic_log_mean_of_exp(sigma: float) -> ScalarDerivatives:
    """E[exp(sigma z)] = Γ(1 + sigma) Γ(1 - sigma), and is infinite from a sigma of 1 on."""
    if sigma >= 1:
        return math.inf, math.inf, math.inf
    plus = _log_gamma(1 + sigma)
    minus = _log_gamma(1 - sigma)
    return plus[0] + minus[0], plus[1] - minus[1], plus[2] + minus[2]


def _log_gamma(x: float) -> ScalarDerivatives:
    """ln Γ(x), with the digamma function and the trigamma function ζ(2, x)."""
    return float(special.gammaln(x)), float(special.digamma(x)), float(special.zeta(2, x))


def _survival_by_symmetry(log_failed: FunctionOfZ) -> FunctionOfZ:
    """A symmetric distribution has 1 - Φ(z) = Φ(-z)."""

    def log_survival(z: Floats) -> Derivatives:
        value, slope, curvature = log_failed(-z)
        return value, -slope, curvature

    return log_survival


SMALLEST_EXTREME_VALUE = StandardDistribution(
    log_density=_extreme_log_density,
    log_survival=_extreme_log_survival,
    log_failed=_extreme_log_failed,
    quantile=_extreme_quantile,
    mean=-np.euler_gamma,
    log_mean_of_exp=_extreme_log_mean_of_exp,
)
NORMAL = StandardDistribution(
    log_density=_normal_log_density,
    log_survival=_survival_by_symmetry(_normal_log_failed),
    log_failed=_normal_log_failed,
    quantile=special.ndtri,
    mean=0.0,
    log_mean_of_exp=_normal_log_mean_of_exp,
)
LOGISTIC = StandardDistribution(
    log_density=_logistic_log_density,
    log_survival=_survival_by_symmetry(_logistic_log_failed),
    log_failed=_logistic_log_failed,
    quantile=special.logit,
    mean=0.0,
    log_mean_of_exp=_logistic_log_mean_of_exp,
)
