"""Where, in the space of the scatter, modules begin to buckle or can no longer be built or solved."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from femrel.analysis.conditions import Solve
from femrel.analysis.loads import proved_job, risks_of
from femrel.analysis.mission.compute import SolvedMission
from femrel.analysis.shock.compute import redundancy
from femrel.analysis.solvable_limit import MARGIN, JobAt, SolvableLimit, narrowed, obstacles, within
from femrel.analysis.variation.process import STRENGTH, Process
from femrel.arrays import Bools, Floats
from femrel.device.job import ModuleJob
from femrel.reliability.dies import Dies
from femrel.reliability.redundancy import log_failure_probability, relative_change
from femrel.reliability.scatter.stencil import REACH, Stencil

_CLOSE, _CLOSE_ASIDE = 0.002, 0.01  # standard deviations
_SAME = 1.15  # an edge is one found already if this much further out lies beyond that
# The sign with which each source brings a module closer to buckling.
_WEAKER = {
    "etch_bias_um": 1,
    "thickness_percent": -1,
    "youngs_modulus_percent": -1,
    "residual_stress_mpa": -1,
}


@dataclass(frozen=True, eq=False)
class FailureBoundary:
    """It crosses one line from the nominal die, and leans: a thinner film, say, buckles under less stress."""

    way: Floats  # a unit step along that line
    edge: SolvableLimit
    across: Floats  # (axes - 1, axes): unit steps square to the line and to each other
    slopes: Floats  # (2, axes - 1): of its distance, on the negative and the positive side of each of those

    def passed(self, points: Floats, lower_order: bool = False) -> Bools:
        """The `lower_order` edge is flat and at the near end of its bracket, so that it shows the error."""
        aside = points @ self.across.T
        if lower_order:
            return np.asarray(points @ self.way > self.edge.inside + aside @ self.slopes.mean(axis=0))
        lean = (np.where(aside < 0, *self.slopes) * aside).sum(axis=1)
        return np.asarray(points @ self.way > self.edge.middle + lean)


def failure_boundaries(
    process: Process, stencil: Stencil, solve: Solve, shock_g: float | None
) -> list[FailureBoundary]:
    """They are those of `shock_g`, whatever higher level has cut the stencil short."""

    def line(start: Floats, way: Floats) -> JobAt:
        def job_at(distance: float) -> ModuleJob:
            conditions, design = process.made(start + distance * way)
            return conditions.job(design, [shock_g] if shock_g else [])

        return job_at

    def add(way: Floats, edge: SolvableLimit, across: Floats) -> None:
        if not edge.obstacle or any(each.passed(_SAME * edge.middle * way[None]).all() for each in found):
            return
        span = SolvableLimit(0, max(2 * REACH, edge.middle + REACH))
        lines = [(line(start, way), span) for start in (*-across, *across)]
        aside = narrowed(lines, solve, _closer_than(_CLOSE_ASIDE))
        rises = np.reshape([each.middle for each in aside], (2, -1)) - edge.middle
        found.append(FailureBoundary(way, edge, across, np.array([[-1.0], [1.0]]) * rises))

    axes = np.eye(len(stencil.ends))
    cut = [
        (np.sign(end) * axis, SolvableLimit(abs(end), REACH))
        for axis, ends in zip(axes, stencil.ends, strict=True)
        for end in ends
        if abs(end) < REACH
    ]
    crossings = narrowed([(line(0 * way, way), edge) for way, edge in cut], solve, _closer_than(_CLOSE))
    found: list[FailureBoundary] = []
    for (way, _), edge in sorted(zip(cut, crossings, strict=True), key=lambda pair: pair[1].middle):
        add(way, edge, axes[way == 0])

    if len(axes) > 1:  # the sources may reach together what none reaches alone
        way = np.array([_WEAKER[source] for source in process.scatter if source != STRENGTH])
        way, corner = way / math.sqrt(way.size), REACH * math.sqrt(way.size)
        if obstacle := obstacles([(line(0 * way, way), corner)], solve)[0]:
            diagonal = line(0 * way, way), SolvableLimit(0, corner, obstacle)
            (edge,) = narrowed([diagonal], solve, _closer_than(_CLOSE))
            add(way, edge, np.linalg.qr(np.column_stack([way, axes[:, 1:]]))[0].T[1:])
    return found


def mission_on_dies(process: Process, solved: SolvedMission, solve: Solve) -> SolvedMission:
    """A mission whose levels end at an edge, on rungs low enough for weak dies to be solved too.

    Every die keeps the nominal edge. What the edge's own scatter would change goes into the error.
    """
    edge, mission, axes = solved.edge, solved.mission, np.eye(len(process.scatter) - 1)
    if not (edge and edge.obstacle and axes.size):
        return solved

    def line(point: Floats) -> JobAt:
        return lambda level_g: proved_job(*process.made(point), [level_g])

    lines = [(line(point), SolvableLimit(edge.middle / 4, edge.middle * 4)) for point in (*-axes, *axes)]
    moved = narrowed(lines, solve, lambda each: within(each, 0.01), np.geomspace)
    slopes = np.abs(np.log([each.middle / edge.middle for each in moved])).reshape(2, -1).max(axis=0)
    weakest = edge.inside / MARGIN * math.exp(-(REACH + 1) * slopes.max())
    rungs = mission.solved_levels_g[mission.solved_levels_g <= weakest]
    rungs = rungs if rungs.size > 1 else weakest * np.array([0.5, 1.0])
    lower = replace(mission, solved_levels_g=rungs)

    conditions, device = process.conditions, redundancy(process.conditions, process.design)
    at_rungs = risks_of(conditions, solve([proved_job(conditions, process.design, rungs)]))
    risk = mission.log_risk(solved.die, device)
    error = relative_change(risk, lower.log_risk(Dies.nominal(lower.at_levels(at_rungs)), device))
    scores = np.arange(-8, 8.1, 0.25)
    odds = list(map(solved.odds_of_reaching, edge.middle * np.exp(np.linalg.norm(slopes) * scores)))
    change = abs(np.average(odds, weights=np.exp(-(scores**2) / 2)) - solved.odds_of_reaching(edge.middle))
    error += math.exp(min(math.log(change) - float(log_failure_probability(risk)), 700)) if change else 0.0
    return replace(solved, mission=lower, relative_error=solved.relative_error + error)


def _closer_than(width: float) -> Callable[[SolvableLimit], bool]:
    return lambda edge: edge.outside - edge.inside <= width
