"""The distribution of the largest of n independent shocks.

If one shock stays below a level with probability G, all n do with G^n. The level's reduced variate r is
defined by G^n = exp(-exp(-r)), as in Gumbel, "Statistics of Extremes". Whatever G is, r has the same smooth
density, so one quadrature serves every distribution. A level that one mission in a million exceeds has
r = ln(1e6), so the far tail keeps its digits too.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.reliability.log_risk import (
    failure_probability,
    log_failure_probability,
    log_reliability,
    log_risk_from_tails,
)

# The largest shock lies below this reduced variate in exp(-exp(3)) = 2e-9 of missions.
SMALLEST_VARIATE = -3.0
# It lies above this one in exp(-700) = 1e-304 of them, which is close to the smallest double.
LARGEST_VARIATE = 700.0
# Levels are kept between exp(-200) and exp(200) g, far beyond any shock, so that they stay finite.
_LARGEST_LOG_LEVEL = 200


def largest_of_listed(probabilities: ArrayLike, shocks: int) -> Floats:
    """Return the log probability that each listed level is the largest of n shocks.

    The levels are in rising order. With p_i the probability of level i and G_i = p_1 + ... + p_i, no shock
    may lie above the level, and at least one must lie on it:

        P_i = G_i^n × (1 - (1 - p_i / G_i)^n)
    """
    at_level = np.asarray(probabilities, dtype=float) / np.sum(probabilities)
    up_to_level = np.cumsum(at_level)
    above_level = np.append(np.cumsum(at_level[::-1])[-2::-1], 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        # ln G is taken from the smaller of G and 1 - G, which has kept its digits.
        from_upper_tail = np.log1p(-np.minimum(above_level, 0.5))
        log_none_above = shocks * np.where(above_level < 0.5, from_upper_tail, np.log(up_to_level))
        log_none_at_level = shocks * np.log1p(-np.minimum(at_level / up_to_level, 1.0))
        log_some_at_level = np.log(-np.expm1(log_none_at_level))
    return np.where(at_level > 0, log_none_above + log_some_at_level, -np.inf)


@dataclass(frozen=True)
class LargestShock:
    """The largest of several shocks, each with ln(level in g) = location + scale z, truncated at `max_g`.

    z is standard normal for a lognormal level, and standard smallest extreme value for a Weibull level. If
    Φ is its distribution function, one shock stays below a level with G = Φ(z) / Φ(z_max).

    Since -ln G = exp(-r) / n, the log risk that one shock exceeds a level is -r - ln n.
    """

    distribution: Literal["lognormal", "weibull"]
    location: float
    scale: float
    shocks: int = 1
    max_g: float = math.inf

    def level_g(self, reduced_variate: ArrayLike) -> Floats:
        """Return the level that has each reduced variate."""
        one_shock_log_risk = -np.asarray(reduced_variate, dtype=float) - math.log(self.shocks)
        log_above_max, log_below_max = self._log_tails(self.max_g)
        # Undo the truncation: Φ = Φ_max G, and 1 - Φ = (1 - Φ_max) + Φ_max (1 - G).
        log_below = log_below_max + log_reliability(one_shock_log_risk)
        log_above = np.logaddexp(log_above_max, log_below_max + log_failure_probability(one_shock_log_risk))
        z = self._standard_quantile(log_above, log_below)
        log_level = np.clip(self.location + self.scale * z, -_LARGEST_LOG_LEVEL, _LARGEST_LOG_LEVEL)
        return np.asarray(np.minimum(np.exp(log_level), self.max_g))

    def reduced_variate(self, level_g: float) -> float:
        """Return the reduced variate of a level. It is infinite from `max_g` on."""
        if level_g >= self.max_g:
            return math.inf
        log_above, log_below = self._log_tails(level_g)
        log_above_max, log_below_max = self._log_tails(self.max_g)
        log_between = log_above  # becomes ln(Φ_max - Φ), from the upper tails
        if log_above > -math.inf:
            with np.errstate(divide="ignore", invalid="ignore"):
                log_between += np.log(-np.expm1(log_above_max - log_above))
        one_shock_log_risk = log_risk_from_tails(log_between - log_below_max, log_below - log_below_max)
        return -float(one_shock_log_risk) - math.log(self.shocks)

    def odds_above(self, level_g: float) -> float:
        """Return the probability that the largest shock exceeds a level, 1 - exp(-exp(-r))."""
        return float(failure_probability(-self.reduced_variate(level_g)))

    def _log_tails(self, level_g: float) -> tuple[float, float]:
        """Return ln(1 - Φ) and ln Φ: that one shock, before truncation, lies above a level and below it."""
        z = (math.log(level_g) - self.location) / self.scale
        if self.distribution == "weibull":
            return float(log_reliability(z)), float(log_failure_probability(z))
        from scipy.special import log_ndtr

        return float(log_ndtr(-z)), float(log_ndtr(z))

    def _standard_quantile(self, log_above: Floats, log_below: Floats) -> Floats:
        """Return z from ln(1 - Φ) and ln Φ. It uses the smaller of the two, which has kept its digits."""
        if self.distribution == "weibull":
            return log_risk_from_tails(log_below, log_above)
        from scipy.special import ndtri_exp

        return np.where(log_above < log_below, -ndtri_exp(np.minimum(log_above, 0)), ndtri_exp(log_below))


def log_density(reduced_variate: Floats) -> Floats:
    """Return the logarithm of the reduced variate's density, exp(-r - exp(-r))."""
    return -reduced_variate - np.exp(-reduced_variate)


def variate_quadrature(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Return the points and log weights of a rule that averages over the reduced variate.

    Each panel between two `edges` gets `order` Gauss-Legendre points. One more point, on the last edge,
    carries all the probability beyond it. Both arrays are (panels × order + 1,).
    """
    nodes, weights = np.polynomial.legendre.leggauss(order)  # on -1 ... 1
    widths = np.diff(edges)[:, None]  # (panels, 1)
    points = (edges[:-1, None] + widths * (nodes + 1) / 2).ravel()
    log_weights = np.log(widths * weights / 2).ravel() + log_density(points)
    log_beyond = log_failure_probability(-edges[-1])
    return np.append(points, edges[-1]), np.append(log_weights, log_beyond)
