"""A device's failure probability, averaged over the dies that the process makes.

With d the deviation that a die's modules share, and e that of one module alone,

    p(d) = E_e[P_module(d + e)]        the failure probability of a module on that die
    P    = E_d[k_of_n(p(d))]           the mean failure probability of the device

The k-of-n rule stands between the two averages, because a weak die weakens its spares too. Both averages are
cubatures of a polynomial through the stencil's log risks.

The error of P is the sum of its changes under two alternatives. One takes a lower-order polynomial and other
cubature points. The other moves the polynomial to meet one more solve, at the module that matters most.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from femrel.analysis.conditions import Solve
from femrel.analysis.mission.compute import SolvedMission
from femrel.analysis.risks import redundancy, risks_by_population, weibull_moduli
from femrel.analysis.variation.process import Process
from femrel.analysis.variation.stencil_solves import StencilSolves
from femrel.analysis.variation.touching import moving_onsets
from femrel.arrays import Floats
from femrel.errors import GeometryError, SolveError
from femrel.notices import Notice
from femrel.reliability.dies import Dies
from femrel.reliability.module_risks import ModuleRisks
from femrel.reliability.redundancy import (
    failure_probability,
    log_failure_probability,
    relative_change,
    survival_probability,
)
from femrel.reliability.repair import Redundancy
from femrel.reliability.scatter.stiction import MovingOnsets
from femrel.reliability.scatter.surrogate import RiskSurrogate, Split, scattered_dies

# Below a threshold stress there is no risk, so the check solve and the polynomial can differ by an infinite
# log risk. That counts as this much, a factor of 150, which is finite but ensures a warning.
_INFINITE_MISMATCH = 5.0


@dataclass(frozen=True)
class RiskMeasure:
    """A risk to average: that at one shock level, that of a mission, or that of failing the proof."""

    # Turns a module's risks at the solved levels into those at the levels that this measure uses.
    select_levels: Callable[[ModuleRisks], ModuleRisks]
    # The index of the one of those levels that carries most risk, or None for the proof. The cubature places
    # its points along the gradient of that level's risk.
    dominant_level: int | None
    # The device's log risk over some dies, without the proof (False) or after it (True).
    log_risk: Callable[[Dies, bool], float]
    # The relative error that this risk already has on the nominal die.
    nominal_error: float = 0.0
    # How the steps of stiction move among these levels, if they stand for a distribution.
    onsets: MovingOnsets | None = None


class CheckSolve(NamedTuple):
    """One solve off the stencil, against which the polynomial is checked."""

    point: Floats
    risks: ModuleRisks


@dataclass(frozen=True)
class MeanRisk:
    log_risk: float
    relative_error: float

    @property
    def probability(self) -> float:
        return float(failure_probability(self.log_risk))

    @property
    def error(self) -> float:
        """The numerical error of `probability`."""
        return self.probability * self.relative_error


@dataclass(frozen=True, eq=False)
class DieAverages:
    """Averages the risks of one design over its dies."""

    solves: StencilSolves

    @property
    def process(self) -> Process:
        return self.solves.process

    @property
    def has_proof(self) -> bool:
        return bool(self.solves.responses[0].log_proof_risks)

    @cached_property
    def device(self) -> Redundancy:
        return redundancy(self.process.conditions, self.process.design)

    # What to average

    def at_level(self, level_g: float) -> RiskMeasure:
        """Return the risk at one of the levels that were solved."""
        return RiskMeasure(
            select_levels=self._selector([level_g]),
            dominant_level=0,
            log_risk=lambda dies, after_proof: float(dies.log_risk(self.device, after_proof)[0]),
        )

    def over_mission(self, mission: SolvedMission) -> RiskMeasure:
        """Return the risk of a mission, whose solved levels must be among those of the stencil."""
        quadrature = mission.quadrature
        select_solved = self._selector(quadrature.solved_levels_g.tolist())

        # Levels past the solvable limit break every die alike, so they have no gradient to follow. The
        # candidates run downward, so that the highest level wins a tie, as when none has any risk.
        log_failed = log_failure_probability(mission.nominal_die.log_risk(self.device))
        contributions = quadrature.log_weights + log_failed
        candidates = np.flatnonzero(quadrature.levels_g <= quadrature.unsolved_above_g)[::-1]
        dominant = int(candidates[np.argmax(contributions[candidates])]) if candidates.size else 0
        return RiskMeasure(
            select_levels=lambda risks: quadrature.at_levels(select_solved(risks)),
            dominant_level=dominant,
            log_risk=lambda dies, after_proof: quadrature.log_risk(dies, self.device, after_proof),
            nominal_error=mission.relative_error,
            onsets=moving_onsets(self.solves, quadrature),
        )

    def _selector(self, levels_g: list[float]) -> Callable[[ModuleRisks], ModuleRisks]:
        rows = [self.solves.levels_g.index(level) for level in levels_g]
        return lambda risks: risks.at(rows)

    # The averages

    def mean_risks(self, measure: RiskMeasure, check: CheckSolve | None) -> tuple[MeanRisk, MeanRisk | None]:
        """Return the mean risk without the proof, and that after it if the study has one."""
        estimates = self.estimates(measure, self.process.split, check)

        def mean(after_proof: bool) -> MeanRisk:
            best, *alternatives = (measure.log_risk(dies, after_proof) for dies in estimates)
            error = sum(relative_change(best, alternative) for alternative in alternatives)
            return MeanRisk(best, error + measure.nominal_error)

        return mean(after_proof=False), mean(after_proof=True) if self.has_proof else None

    def mean_proof_yield(self, check: CheckSolve | None) -> tuple[float, float]:
        """Return the share of all devices that pass the proof, and its error."""
        scrap = RiskMeasure(
            select_levels=self._selector([]),
            dominant_level=None,
            log_risk=lambda dies, _: dies.log_scrap_risk(self.device),
        )
        log_risks = [scrap.log_risk(dies, True) for dies in self.estimates(scrap, self.process.split, check)]
        best, *alternatives = survival_probability(log_risks).tolist()
        return best, sum(abs(alternative - best) for alternative in alternatives)

    def estimates(self, measure: RiskMeasure, split: Split, check: CheckSolve | None) -> list[Dies]:
        """Return the population of dies as it is best known, and then the alternatives that show its error.

        The first alternative is the lower-order one. The second, given a check solve, is moved to meet it.
        """
        best, _ = self._cubature(measure, split, self.device.spares)
        lower_order_estimate, _ = self._cubature(measure, split, self.device.spares, use_lower_order=True)
        if check is None:
            return [best, lower_order_estimate]

        solved_service, solved_proof, _ = measure.select_levels(check.risks).totals()
        fitted_service, fitted_proof, _ = self.surrogate(measure).risks(check.point).totals()
        moved = best.shifted(_mismatch(solved_service, fitted_service), _mismatch(solved_proof, fitted_proof))
        return [best, lower_order_estimate, moved]

    def dies_at(self, level_g: float, most_spares: int) -> Dies:
        """Return dies at one level, far enough into the weak tail for a device with this many spares."""
        dies, _ = self._cubature(self.at_level(level_g), self.process.split, most_spares)
        return dies

    def surrogate(self, measure: RiskMeasure, use_lower_order: bool = False) -> RiskSurrogate:
        """Return the polynomial that gives a module's risks anywhere in the space of the scatter."""
        at_stencil = ModuleRisks.stacked([measure.select_levels(risks) for risks in self._solved_risks])
        log_strength_sigma = float(self.process.sigmas[-1]) / 100
        moduli = weibull_moduli(self.process.conditions)
        return RiskSurrogate(
            self.solves.stencil, at_stencil, moduli, log_strength_sigma, use_lower_order, measure.onsets
        )

    def _cubature(
        self, measure: RiskMeasure, split: Split, spares: int, use_lower_order: bool = False
    ) -> tuple[Dies, Floats]:
        """Return the dies at the cubature's points, and those points as (dies, sources)."""
        surrogate = self.surrogate(measure, use_lower_order)
        gradient = surrogate.gradient(measure.dominant_level)
        return scattered_dies(surrogate, split, gradient, spares, use_lower_order)

    @cached_property
    def _solved_risks(self) -> list[ModuleRisks]:
        conditions = self.process.conditions
        return [risks_by_population(conditions, [response]) for response in self.solves.responses]

    # The check solve

    def check_solve(self, measure: RiskMeasure, solve: Solve) -> tuple[CheckSolve | None, list[Notice]]:
        """Solve the module that carries most of the mean risk, which may lie far from the stencil's points.

        There is nothing to check if only the strength scatters. A solve that fails gives a warning.
        """
        if not self.process.solved_sources:
            return None, []
        point = self._most_damaging_point(measure)
        try:
            responses = solve([self.process.job(point, self.solves.levels_g)])
        except (GeometryError, SolveError) as error:
            warning = Notice(
                "mean_extrapolated",
                "Most of its mean risk lies on modules with {deviations}, where {cause}. That mean is "
                "extrapolated, and its error is not known.",
                {"deviations": self.process.describe(point), "cause": error.clause},
            )
            return None, [warning]
        return CheckSolve(point, risks_by_population(self.process.conditions, responses)), []

    def _most_damaging_point(self, measure: RiskMeasure) -> Floats:
        """Return the point at which the density of modules times their risk is largest."""
        split = self.process.split
        rows = [measure.dominant_level or 0]
        one_level = replace(
            measure,
            select_levels=lambda risks: measure.select_levels(risks).at(rows),
            dominant_level=0,
            onsets=None,
        )
        dies, die_points = self._cubature(one_level, split, self.device.spares)
        worst_die = die_points[np.argmax(dies.log_shares(self.device))]

        # On that die, exp(g e) times a normal density of variance s² peaks at e = g s².
        module_offset = self.surrogate(one_level).gradient(0) * split.module**2

        # Rounding to half a standard deviation lets designs that differ only in their spares share the solve.
        # Adding 0.0 turns -0.0 into 0.0.
        point: Floats = np.round(2 * (worst_die + module_offset)) / 2 + 0.0
        point[-1] = 0.0  # a solve is always at the nominal strength
        return point


def _mismatch(solved: Floats, fitted: Floats) -> Floats:
    """Return the difference of two log risks. It is 0 where neither has any risk."""
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(solved - fitted, posinf=_INFINITE_MISMATCH, neginf=-_INFINITE_MISMATCH)
