"""A mission's risk as an integral over its largest shock, from the risks at some solved levels.

The integral runs over the reduced variate r of the largest shock, which has the standard Gumbel density
whatever the distribution of the shocks is:

    P_mission = integral of P_device(level(r)) exp(-r - exp(-r)) dr

It is taken by Gauss-Legendre rules on panels of r. Between the solved levels, the module's log risk is
interpolated by cubics in ln(level). The error is the sum of three parts: that of the interpolation, that of
the quadrature, and what the levels outside the solved range could hide. Stiction adds a step where each side
is first touched. A panel ends at each step, and the width of its bracket is a fourth part of the error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from femrel.analysis.mission.onsets import Onsets
from femrel.analysis.solvable_limit import SolvableLimit
from femrel.arrays import Floats
from femrel.reliability.dies import Dies
from femrel.reliability.mission import (
    LARGEST_VARIATE,
    SMALLEST_VARIATE,
    LargestShock,
    Mission,
    variate_quadrature,
)
from femrel.reliability.module_risks import ModuleRisks
from femrel.reliability.redundancy import log_failure_probability, log_sum, relative_change
from femrel.reliability.repair import Redundancy

# Gauss points on each panel: for the result, and for the coarser rule that shows its error.
GAUSS_POINTS = 4
COARSE_GAUSS_POINTS = 3

# The most that a module's log risk may rise across one panel. It trades the number of points for accuracy.
_LOG_RISK_PER_PANEL = 1.5

# The density bends sharply below this variate, where panels are 1 wide. Above it the density is nearly
# exp(-r), and they are 2 wide.
_START_OF_TAIL = 2

# The panels run this far past the last variate that matters. One more point stands for all that is rarer.
_VARIATE_MARGIN = 2


@dataclass(frozen=True, eq=False)
class MissionIntegral:
    largest_shock: LargestShock
    device: Redundancy
    levels_g: list[float]  # those that were solved, rising
    risks: ModuleRisks  # of a module at those levels
    moduli: Floats  # the Weibull modulus of each flaw population
    proof_g: float | None
    last_variate: float  # the highest at which the integrand matters
    limit: SolvableLimit | None  # shocks beyond it count as breaking the device
    onsets: Onsets | None = None  # None unless stiction is assessed

    @property
    def onsets_g(self) -> Floats | None:
        return self.onsets.middle_g if self.onsets else None

    def quadrature(self, points: int = GAUSS_POINTS, solved_g: Sequence[float] | None = None) -> Mission:
        """Return the levels and weights of the rule. It interpolates between `solved_g`, by default all."""
        variates, log_weights = variate_quadrature(self._panel_ends(), points)
        levels_g = self.largest_shock.level_g(variates)
        unsolved_above_g = self.limit.middle if self.limit else math.inf
        solved_levels_g = np.array(solved_g or self.levels_g)
        return Mission(solved_levels_g, levels_g, log_weights, self.moduli, unsolved_above_g, self.onsets_g)

    def nominal_die(self, quadrature: Mission) -> Dies:
        """Return the module's risks, interpolated to the levels of a rule."""
        rows = [self.levels_g.index(level_g) for level_g in quadrature.solved_levels_g]
        return Dies.nominal(quadrature.at_levels(self.risks.at(rows)))

    def relative_error(self) -> float:
        quadrature_error = self._relative_change(self.quadrature(COARSE_GAUSS_POINTS))
        error = self.interpolation_error() + quadrature_error + self._error_outside_solved_levels()
        return error + sum(self.onset_errors().values())

    def onset_errors(self) -> dict[int, float]:
        """Return how far the risk moves if a side is touched at the start of its bracket, by its index."""
        if self.onsets is None:
            return {}
        errors = {}
        for side in np.flatnonzero(self.onsets.earliest_g < self.onsets.latest_g):
            onsets_g = self.onsets.middle_g
            onsets_g[side] = self.onsets.earliest_g[side]
            earlier = replace(self, onsets=Onsets(onsets_g, onsets_g))
            errors[int(side)] = self._relative_change(earlier.quadrature())
        return errors

    def interpolation_error(self) -> float:
        """Estimate the relative error by Richardson's rule, from the risk with every other level left out.

        Doubling the spacing multiplies the error by 16, or only by 4 at a kink. The change is therefore at
        least 3 times the error. The proof's level is a kink, and is always kept.
        """
        levels_g = self.levels_g
        first = levels_g.index(self.proof_g) % 2 if self.proof_g in levels_g else 0
        every_other_g = sorted({levels_g[0], *levels_g[first::2], levels_g[-1]})
        return self._relative_change(self.quadrature(solved_g=every_other_g)) / 3

    def _panel_ends(self) -> Floats:
        """Return variates close enough for both the density and the risk to be smooth between them."""
        end = self.last_variate + _VARIATE_MARGIN
        kinks_g = [self.proof_g] if self.proof_g else []
        if self.onsets:
            kinks_g += [level_g for level_g in self.onsets.middle_g if 0 < level_g < math.inf]
        if self.limit:
            kinks_g.append(self.limit.middle)
            limit_variate = min(self.largest_shock.reduced_variate(self.limit.middle), LARGEST_VARIATE)
            end = max(end, limit_variate + _VARIATE_MARGIN)

        for_density = [*np.arange(SMALLEST_VARIATE, _START_OF_TAIL), *np.arange(_START_OF_TAIL, end, 2)]
        # A risk goes about as the level to the power of the Weibull modulus.
        lowest_g, highest_g = self.levels_g[0], self.levels_g[-1]
        panels = math.ceil(math.log(highest_g / lowest_g) * self.moduli.max() / _LOG_RISK_PER_PANEL)
        ends_g = [*np.geomspace(lowest_g, highest_g, panels + 1), *kinks_g]
        for_risk = [self.largest_shock.reduced_variate(level_g) for level_g in ends_g]
        return np.unique(np.clip([*for_density, *for_risk, end], SMALLEST_VARIATE, end))

    def _relative_change(self, other: Mission) -> float:
        """Return how far another rule moves the risk: without the proof or after it, whichever is more."""
        best = self.quadrature()
        best_die = self.nominal_die(best)
        other_die = self.nominal_die(other)
        return max(
            relative_change(
                best.log_risk(best_die, self.device, after_proof),
                other.log_risk(other_die, self.device, after_proof),
            )
            for after_proof in ((False, True) if self.proof_g else (False,))
        )

    def _error_outside_solved_levels(self) -> float:
        """Bound the relative error from the levels at which the risk is extrapolated.

        Below the lowest solved level, the true risk lies between none and that level's. Above the highest, it
        lies between that level's and the one that the integral takes.
        """
        quadrature = self.quadrature()
        log_failed = log_failure_probability(self.nominal_die(quadrature).log_risk(self.device))
        log_total = log_sum(quadrature.log_weights + log_failed)
        if log_total == -np.inf:
            return 0.0
        log_weights = quadrature.log_weights - log_total  # so that each term is a share of the whole risk
        at_solved = log_failure_probability(Dies.nominal(self.risks).log_risk(self.device))
        below = quadrature.levels_g < self.levels_g[0]
        above = quadrature.levels_g > self.levels_g[-1]

        limit_error = 0.0
        if self.limit and self.limit.is_physical:
            # A shock past buckling is known to break it, so only the width of the bracket is an error.
            above &= quadrature.levels_g <= self.limit.middle
            past_lower = self.largest_shock.odds_above(self.limit.lower)
            past_upper = self.largest_shock.odds_above(self.limit.upper)
            if past_lower > past_upper:
                limit_error = math.exp(math.log((past_lower - past_upper) / 2) - log_total)

        error_below = np.exp(log_weights[below] + at_solved[0]).sum()
        as_taken = np.exp(log_weights[above] + log_failed[above])
        at_least = np.exp(log_weights[above] + at_solved[-1])
        return float(error_below + np.abs(as_taken - at_least).sum() + limit_error)
