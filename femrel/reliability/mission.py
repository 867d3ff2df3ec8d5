"""The shocks of a service life.

Flaws do not grow between shocks, so a device fails if and only if the largest shock breaks it. A mission
is therefore a set of levels, each with the odds of being the largest.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.reliability.dies import Dies
from femrel.reliability.module_risks import ModuleRisks, Smooth
from femrel.reliability.redundancy import (
    failure_probability,
    log_failure_probability,
    log_reliability,
    log_risk_from_tails,
    mixture_log_risk,
)
from femrel.reliability.repair import Redundancy

# The variates between which all but 2e-9 of missions at one end, and 1e-304 at the other, lie.
SMALLEST_VARIATE, LARGEST_VARIATE = -3.0, 700.0
_FAILED = 50.0  # the log risk that is given to levels that cannot be solved


@dataclass(frozen=True, eq=False)
class Mission:
    """A mission as levels with odds. A distribution's levels lie between the rungs that are solved."""

    solved_levels_g: Floats
    levels_g: Floats
    log_weights: Floats
    moduli: Floats | None = None  # None where the levels are the rungs
    unsolved_above_g: float = math.inf

    def at_levels(self, at_rungs: ModuleRisks) -> ModuleRisks:
        if self.moduli is None:
            return at_rungs
        risks = between_levels(self.solved_levels_g, at_rungs, self.moduli, self.levels_g)
        service = np.where((self.levels_g > self.unsolved_above_g)[:, None], _FAILED, risks.service)
        return ModuleRisks(service, risks.proof, risks.missed)

    def log_risk(self, dies: Dies, device: Redundancy, proved: bool = False) -> float:
        """`dies` holds the risks at the mission's levels."""
        return float(mixture_log_risk(dies.log_risk(device, proved), self.log_weights))


def largest_of_listed(probabilities: ArrayLike, shocks: int) -> Floats:
    """Log odds that each of some rising levels is the largest of so many shocks."""
    odds = np.asarray(probabilities, dtype=float) / np.sum(probabilities)
    above = np.append(np.cumsum(odds[::-1])[-2::-1], 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        up_to = np.cumsum(odds)
        none_above = shocks * np.where(above < 0.5, np.log1p(-np.minimum(above, 0.5)), np.log(up_to))
        some_here = np.log(-np.expm1(shocks * np.log1p(-np.minimum(odds / up_to, 1.0))))
    return np.where(odds > 0, none_above + some_here, -np.inf)


@dataclass(frozen=True)
class LargestShock:
    """The largest of several shocks whose ln(level) is location + scale z, cut off at `max_g`.

    Levels are reached through their reduced variate r: the largest shock stays below a level with odds
    exp(-exp(-r)). In r every distribution has the same smooth density, and the far tail keeps its digits.
    """

    distribution: Literal["lognormal", "weibull"]
    location: float
    scale: float
    shocks: int = 1
    max_g: float = math.inf

    def level_g(self, reduced_variate: ArrayLike) -> Floats:
        one = -np.asarray(reduced_variate, dtype=float) - math.log(self.shocks)
        cut_above, cut_below = self._tails(self.max_g)
        above = np.logaddexp(cut_above, cut_below + log_failure_probability(one))
        below = cut_below + log_reliability(one)
        if self.distribution == "weibull":
            z = log_risk_from_tails(below, above)
        else:
            from scipy.special import ndtri_exp

            z = np.where(above < below, -ndtri_exp(np.minimum(above, 0)), ndtri_exp(below))
        return np.asarray(np.minimum(np.exp(np.clip(self.location + self.scale * z, -200, 200)), self.max_g))

    def reduced_variate(self, level_g: float) -> float:
        if level_g >= self.max_g:
            return math.inf
        (above, below), (cut_above, cut_below) = self._tails(level_g), self._tails(self.max_g)
        with np.errstate(divide="ignore", invalid="ignore"):
            between = above + np.log(-np.expm1(cut_above - above)) if above > -math.inf else above
        one = log_risk_from_tails(between - cut_below, below - cut_below)
        return -float(one) - math.log(self.shocks)

    def odds_above(self, level_g: float) -> float:
        return float(failure_probability(-self.reduced_variate(level_g)))

    def _tails(self, level_g: float) -> tuple[float, float]:
        """Log probabilities that one shock, without the cut, lies above a level and below it."""
        z = (math.log(level_g) - self.location) / self.scale
        if self.distribution == "weibull":
            return float(log_reliability(z)), float(log_failure_probability(z))
        from scipy.special import log_ndtr

        return float(log_ndtr(-z)), float(log_ndtr(z))


def log_density(reduced_variate: Floats) -> Floats:
    return -reduced_variate - np.exp(-reduced_variate)


def variate_quadrature(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Gauss points and log weights on panels of reduced_variate. A last point holds all that is rarer."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    widths = np.diff(edges)[:, None]
    points = (edges[:-1, None] + widths * (nodes + 1) / 2).ravel()
    log_weights = np.log(widths * weights / 2).ravel() + log_density(points)
    return np.append(points, edges[-1]), np.append(log_weights, log_failure_probability(-edges[-1]))


def between_levels(
    solved_levels_g: Floats, risks: ModuleRisks, moduli: Floats, levels_g: Floats
) -> ModuleRisks:
    """From risks at rising rungs to other levels: cubic in the logarithms, with stress going as the level
    beyond the ends."""
    rungs, levels = np.log(solved_levels_g), np.log(levels_g)
    inside = np.clip(levels, rungs[0], rungs[-1])
    cubic = _lagrange(rungs, inside, 4)
    # Far from a threshold its zeros are out of reach, and the logarithm does better than the root.
    zero = np.isneginf(risks.service)
    near_zero = np.tensordot(cubic != 0, zero, 1)
    by_root = Smooth.of(risks.service, moduli).mapped(cubic).logs()
    service = np.where(near_zero, by_root, np.tensordot(cubic, np.where(zero, 0.0, risks.service), 1))
    missed = np.tensordot(_lagrange(rungs, inside, 2), risks.missed, 1)
    return ModuleRisks(service + (levels - inside)[:, None] * moduli, risks.proof, missed)


def _lagrange(known: Floats, wanted: Floats, count: int) -> Floats:
    """Weights (wanted, known) of the polynomial through the nearest `count` known points."""
    count = min(count, known.size)
    first = np.clip(np.searchsorted(known, wanted) - count // 2, 0, known.size - count)
    weights = np.zeros((wanted.size, known.size))
    for own in range(count):
        weight = np.ones(wanted.size)
        for other in set(range(count)) - {own}:
            weight *= (wanted - known[first + other]) / (known[first + own] - known[first + other])
        weights[np.arange(wanted.size), first + own] = weight
    return weights
