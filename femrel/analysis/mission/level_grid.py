"""The levels to solve for a mission whose shocks follow a distribution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.loads import moduli, proved_job, reach_g, risks_of
from femrel.analysis.shock.compute import redundancy
from femrel.analysis.solvable_limit import MARGIN, SolvableLimit, level_limit, obstacles, within
from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.errors import BucklingError, SolveError
from femrel.reliability.dies import Dies
from femrel.reliability.mission import (
    LARGEST_VARIATE,
    SMALLEST_VARIATE,
    LargestShock,
    Mission,
    between_levels,
    log_density,
    variate_quadrature,
)
from femrel.reliability.module_risks import ModuleRisks
from femrel.reliability.redundancy import (
    log_failure_probability,
    log_sum,
    relative_change,
)
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design

_NEGLIGIBLE = 12.0  # in the logarithm of a level's part of the risk
_CERTAIN = math.log(12.0)  # the log risk beyond which a higher level changes nothing
_AIM = 2e-3  # the relative error of interpolation above which rungs are added
_MAX_CLIMBS = 40
_MAX_EDGES = 3  # that one set of rungs may meet, each below the last
_EDGE_RARITY = 0.01  # across an edge's bracket, so that the odds of passing it are known to 0.5 %


@dataclass
class LevelGrid:
    """Solves rungs until they span the levels that matter, closely enough to interpolate between.

    Rungs lie on a lattice of levels, so that designs which differ in their spares share the solves.
    """

    conditions: Conditions
    design: Design
    solve: Solve
    largest: LargestShock
    most_spares: int
    step: float = math.log(2) / 2
    responses: list[ModuleResponse] = field(default_factory=list)
    rarest: float = 1.0  # the last reduced_variate that matters
    edge: SolvableLimit | None = (
        None  # above which nothing can be solved; one without an obstacle ends the reach
    )

    def mission(self) -> tuple[Mission, Dies, float]:
        """With the nominal die at its levels, and the relative error of the risk."""
        middle = float(self.largest.level_g(0.4))
        self._add(middle / 2, middle * 2)
        self._climb()
        self._look_for_buckling()
        for _ in range(2):
            if self._interpolation_error() <= _AIM:
                break
            self.step /= 2
            self._add(min(self.rungs), max(self.rungs))
        mission = self._mission(4)
        die = Dies.nominal(mission.at_levels(self._risks()))
        error = self._interpolation_error() + self._difference(self._mission(3), self._risks())
        return mission, die, error + self._error_beyond(mission, die)

    @property
    def rungs(self) -> list[float]:
        """In the order of solving."""
        return [level.g for response in self.responses for level in response.levels]

    @property
    def _device(self) -> Redundancy:
        return redundancy(self.conditions, self.design)

    @property
    def _proof_g(self) -> float | None:
        return self.conditions.proof.level_g if self.conditions.proof else None

    @property
    def _reach(self) -> tuple[float, float]:
        lowest, highest = reach_g(self.conditions, self.design)
        if self.edge and self.edge.obstacle:
            top, highest = max(self.rungs, default=0.0), self.edge.inside / MARGIN
            highest = top if highest < top * math.exp(self.step / 5) else highest
        return lowest, max(min(highest, self.largest.max_g), lowest)

    def _job(self, *levels_g: float) -> ModuleJob:
        return proved_job(self.conditions, self.design, levels_g)

    def _add(self, low: float, high: float) -> None:
        """Solves the rungs from `low` to `high`, or to the edge if that comes first."""
        for left in reversed(range(_MAX_EDGES + 1)):
            new = self._missing(low, high)
            try:
                self.responses += self.solve([self._job(*new)]) if new else []
                return
            except SolveError as error:
                if not left or new[-1] <= max(self.rungs, default=self._reach[0]):
                    raise type(error)(f"in its mission, {error.clause}") from None
                self._locate(new[-1], error)
                low = low if self.rungs else min(low, self._reach[1] / 4)

    def _locate(self, failed_g: float, error: SolveError) -> None:
        def close(edge: SolvableLimit) -> bool:
            variates = [max(self.largest.reduced_variate(g), 0.0) for g in (edge.inside, edge.outside)]
            return within(edge, 1e-4) or (within(edge, 0.01) and variates[1] <= variates[0] + _EDGE_RARITY)

        solved = max(self.rungs, default=self._reach[0])
        self.edge = level_limit(self._job, self.solve, SolvableLimit(solved, failed_g, error), close)

    def _look_for_buckling(self) -> None:
        """A shock too rare to add to the risk of fracture may still be likelier than all of that risk."""
        if self.edge or not self.design.is_solved or self.conditions.loading.kinematics == "linear":
            return
        mission = self._mission(3)
        die = Dies.nominal(mission.at_levels(self._risks()))
        least = min(
            mission.log_risk(die, Redundancy(self.design.modules, self.most_spares)),
            mission.log_risk(die, self._device, proved=bool(self._proof_g)),
        )
        far = float(self.largest.level_g(min(max(-least, 0.0) - math.log(_AIM), LARGEST_VARIATE)))
        if far > max(self.rungs) and (levels := self._missing(far, far)) and levels[-1] > max(self.rungs):
            (obstacle,) = obstacles([(self._job, levels[-1])], self.solve)
            if isinstance(obstacle, BucklingError):
                self._locate(levels[-1], obstacle)

    def _missing(self, low: float, high: float) -> list[float]:
        """Of the lattice from a rung at or below `low` to one at or above `high`."""
        anchor, (lowest, highest) = self._proof_g or 1000.0, self._reach
        first, last = (math.log(min(max(g, lowest), highest) / anchor) / self.step for g in (low, high))
        lattice = anchor * np.exp(self.step * np.arange(math.floor(first + 1e-6), math.ceil(last - 1e-6) + 1))
        # A rung that crowds an end would turn the solver's rounding into a slope.
        near = math.exp(self.step / 5)
        lattice = np.where(
            lattice * near > highest, highest, np.where(lattice < lowest * near, lowest, lattice)
        )
        return sorted(
            {float(f"{g:.12g}") if lowest < g < highest else float(g) for g in lattice} - set(self.rungs)
        )

    def _risks(self, chosen: Sequence[float] | None = None) -> ModuleRisks:
        risks, rungs = risks_of(self.conditions, self.responses), self.rungs
        return risks.at([rungs.index(g) for g in chosen or sorted(rungs)])

    def _climb(self) -> None:
        for _ in range(_MAX_CLIMBS):
            bottom, top, count = min(self.rungs), max(self.rungs), len(self.rungs)
            low, high, self.rarest = self._span()
            self._add(min(max(low, bottom / 16), bottom), bottom)
            self._add(top, max(min(high, top * 4), top))
            if len(self.rungs) == count:
                if not self.edge and high > top * 1.0001 and top < self.largest.max_g:
                    self.edge = SolvableLimit(top, top)
                return
        raise SolveError("the levels of the mission did not converge")

    def _span(self) -> tuple[float, float, float]:
        """The lowest and highest level that matter, going by the rungs so far, and its variate."""
        variates = np.arange(SMALLEST_VARIATE, LARGEST_VARIATE, 0.25)
        levels, rungs = self.largest.level_g(variates), np.array(sorted(self.rungs))
        die = Dies.nominal(between_levels(rungs, self._risks(), moduli(self.conditions), levels))
        devices = (self._device, Redundancy(self.design.modules, self.most_spares))
        curves = [die.log_risk(device) for device in devices]
        curves += [die.log_risk(self._device, proved=True)] if self._proof_g else []
        low, high, rarest = math.inf, 0.0, 1.0
        for curve in curves:
            parts = log_density(variates) + log_failure_probability(curve)
            matter = np.flatnonzero(parts > parts.max() - _NEGLIGIBLE)
            if not matter.size:  # below a threshold so far, which says nothing of the levels above
                low, high = min(low, rungs[0]), max(high, levels[-1])
                continue
            first, last = max(matter[0] - 1, 0), min(matter[-1] + 1, variates.size - 1)
            certain = levels[(curve > _CERTAIN) & (die.service[0] > 1)].min(initial=math.inf)
            low, high = min(low, levels[first]), max(high, min(levels[last], certain))
            rarest = max(rarest, variates[last])
        # A weak die fails at lower levels than the nominal one.
        return low / (2 if self.conditions.variation else 1), high, rarest

    def _mission(self, order: int, chosen: Sequence[float] | None = None) -> Mission:
        rungs, rarest = np.array(sorted(self.rungs)), self.rarest + 2
        unsolved = self.edge.middle if self.edge else math.inf
        if self.edge:
            rarest = max(rarest, min(self.largest.reduced_variate(unsolved), LARGEST_VARIATE) + 2)
        slopes = moduli(self.conditions)
        # Panels are narrow in reduced_variate, for the density, and in level, for the risk.
        count = math.ceil(math.log(rungs[-1] / rungs[0]) * slopes.max() / 1.5) + 1
        marks = [*np.geomspace(rungs[0], rungs[-1], count), *filter(None, [self._proof_g]), unsolved]
        edges = np.array(
            [
                *np.arange(SMALLEST_VARIATE, 2),
                *np.arange(2, rarest, 2),
                *map(self.largest.reduced_variate, marks),
            ]
        )
        edges = np.unique(np.clip(np.append(edges, rarest), SMALLEST_VARIATE, rarest))
        variates, log_weights = variate_quadrature(edges, order)
        return Mission(
            np.array(chosen or rungs), self.largest.level_g(variates), log_weights, slopes, unsolved
        )

    def _difference(self, mission: Mission, at_rungs: ModuleRisks) -> float:
        """The largest relative change in the risk, before and after a proof, from working it out that way."""
        ways = ((self._mission(4), self._risks()), (mission, at_rungs))
        dies = [(way, Dies.nominal(way.at_levels(risks))) for way, risks in ways]
        changes = [
            relative_change(*(way.log_risk(die, self._device, proved) for way, die in dies))
            for proved in {False, bool(self._proof_g)}
        ]
        return max(changes)

    def _interpolation_error(self) -> float:
        """Leaving out every other rung makes the error 16 times as large, or 4 times at a kink."""
        rungs = sorted(self.rungs)
        start = rungs.index(self._proof_g) % 2 if self._proof_g in rungs else 0
        chosen = sorted({rungs[0], *rungs[start::2], rungs[-1]})
        return self._difference(self._mission(4, chosen), self._risks(chosen)) / 3

    def _error_beyond(self, mission: Mission, die: Dies) -> float:
        """Outside the rungs the risk lies between that of the last rung and none, or what it is taken as."""
        failed = log_failure_probability(die.log_risk(self._device))
        ends = log_failure_probability(Dies.nominal(self._risks()).log_risk(self._device))[[0, -1]]
        whole = log_sum(mission.log_weights + failed)
        if whole == -np.inf:
            return 0.0
        odds, levels = mission.log_weights - whole, mission.levels_g
        below, above = levels < mission.solved_levels_g[0], levels > mission.solved_levels_g[-1]
        bracket = 0.0
        if self.edge and self.edge.physical:  # what lies beyond it is no guess
            above &= levels <= mission.unsolved_above_g
            near, far = (self.largest.odds_above(g) for g in (self.edge.inside, self.edge.outside))
            bracket = math.exp(math.log((near - far) / 2) - whole) if near > far else 0.0
        doubt = np.exp(odds[above] + failed[above]) - np.exp(odds[above] + ends[1])
        return float(np.exp(odds[below] + ends[0]).sum() + np.abs(doubt).sum() + bracket)
