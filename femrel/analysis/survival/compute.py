"""The level that a design survives at a target risk, and how it depends on the length of a pulse.

Log risk is smooth and nearly straight in log level, so a short ladder of levels pins the crossing.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.loads import reach_g
from femrel.analysis.shock.compute import module_log_risks, redundancy
from femrel.analysis.solvable_limit import MARGIN, SolvableLimit, end_of_levels, level_limit
from femrel.analysis.survival.results import PulseLength
from femrel.device.job import ModuleJob
from femrel.device.loading import Pulse
from femrel.device.response import ModuleResponse
from femrel.errors import SolveError
from femrel.reliability.redundancy import log_risk_from_probability
from femrel.schema.design import Design

_RUNG = 2**0.25
_MAX_LADDERS = 16
# Two rungs whose log risks differ by more than this are too far apart to interpolate between.
_MAX_LOG_RISK_STEP = 6.0


def ladder_job(conditions: Conditions, design: Design, near_g: float) -> ModuleJob:
    """The first solve of `survived_level`, and usually the only one. It does not depend on spares."""
    return _job(conditions, design, near_g * _RUNG ** np.arange(-8, 5))


def survived_level(
    conditions: Conditions, design: Design, solve: Solve, target: float, known: Sequence[ModuleResponse]
) -> float | None:
    """The lowest level at which the device fails with probability `target`.

    `known` holds responses of this design under these conditions, such as that of `ladder_job`; more
    levels are solved only if they do not pin it. It is 0 if the device misses the target with no shock,
    and None if the crossing lies outside a stress table or above every level that a study may give.
    Raises SolveError if it buckles, or can no longer be solved, before the crossing.
    """
    goal = _module_goal(conditions, design, target)
    if goal is None:
        return 0.0
    lowest, highest = reach_g(conditions, design)
    risks = {g: risk for response in known for g, risk in _risks(response).items() if g > 0}
    edge = None
    for _ in range(_MAX_LADDERS):
        above = min((g for g, risk in risks.items() if risk >= goal), default=math.inf)
        below = max((g for g in risks if g < above), default=0.0)
        if above <= lowest:
            # A table says nothing of the levels below its first.
            return 0.0 if design.is_solved else None
        if edge and below >= highest:
            raise SolveError(f"{end_of_levels(edge)}, before its failure probability reaches {target:g}")
        if below >= highest:
            return None
        if below and above < math.inf:
            width, step = above / below, risks[above] - risks[below]
            if width < 1.001 or (width < _RUNG * 1.001 and step <= _MAX_LOG_RISK_STEP):
                return _crossing(risks, below, above, goal)
            levels = _between(risks, below, above, goal)
        else:
            levels = _beyond(conditions, risks, below or above, goal)
        job = _job(conditions, design, np.minimum(levels, highest))
        try:
            risks |= _risks(solve([job])[0])
        except SolveError as error:
            if above < math.inf or job.levels_g[-1] <= lowest:
                raise
            edge = SolvableLimit(below or lowest, job.levels_g[-1], error)
            edge = level_limit(lambda g: _job(conditions, design, [g]), solve, edge)
            highest = edge.inside / MARGIN
    return None


def pulse_length(
    conditions: Conditions, design: Design, solve: Solve, target: float, duration_ms: float, near_g: float
) -> PulseLength:
    """The level survived under the study's pulse shape at another length."""
    pulse = conditions.loading.pulse
    assert isinstance(pulse, Pulse)
    loading = replace(conditions.loading, pulse=replace(pulse, duration_ms=duration_ms))
    conditions = replace(conditions, loading=loading)
    known = if_solvable(_job(conditions, design, near_g * _RUNG ** np.arange(-3, 4)), solve)
    level = survived_level(conditions, design, solve, target, known)
    (response,) = known or solve([conditions.job(design, [level] if level else [])])
    return PulseLength(duration_ms, level, response.contact_g)


def if_solvable(ladder: ModuleJob, solve: Solve) -> list[ModuleResponse]:
    """A first ladder is a guess, and may reach past an edge that the crossing lies below."""
    with suppress(SolveError):
        return solve([ladder])
    return []


def _module_goal(conditions: Conditions, design: Design, target: float) -> float | None:
    """The module's log risk that gives the device its target, or None if even no risk is too much."""
    from scipy.optimize import bisect

    device, goal = redundancy(conditions, design), float(log_risk_from_probability(target))
    low, high = -800.0, 20.0
    if device.log_risk(low) >= goal:
        return None
    if device.log_risk(high) <= goal:
        return high
    # The levels that are solved next follow from this value to twelve digits, and so do the keys of stored
    # solves. Another root finder or tolerance would therefore leave users' stored solves unused.
    return float(bisect(lambda risk: 1.0 if device.log_risk(risk) >= goal else -1.0, low, high, xtol=1e-8))


def _job(conditions: Conditions, design: Design, levels: Sequence[float] | np.ndarray) -> ModuleJob:
    return conditions.job(design, np.unique(np.clip(levels, *reach_g(conditions, design))))


def _risks(response: ModuleResponse) -> dict[float, float]:
    return dict(zip((level.g for level in response.levels), module_log_risks(response), strict=True))


def _between(risks: dict[float, float], below: float, above: float, goal: float) -> np.ndarray:
    """Rungs around the likely crossing, or spread evenly where a threshold leaves no slope to follow."""
    step = risks[above] - risks[below]
    if not math.isfinite(step) or above / below < _RUNG * 1.001:
        return np.geomspace(below, above, 9)[1:-1]
    guess = below * (above / below) ** ((goal - risks[below]) / step)
    return np.asarray(np.clip(guess * _RUNG ** np.arange(-1.5, 2), below, above))


def _beyond(conditions: Conditions, risks: dict[float, float], end: float, goal: float) -> np.ndarray:
    """Rungs past the end of the known levels. Going up, they stay short of loads that need not be solved."""
    if not risks:
        return 1000 * _RUNG ** np.arange(0, 13, 4)
    slope = min(flaws.weibull_modulus for flaws in conditions.fracture.populations)
    rise = float(np.clip((goal - risks[end]) / slope, -8, math.log(4 if risks[end] == -math.inf else 16)))
    return end * math.exp(rise) * _RUNG ** np.arange(-2, 3)


def _crossing(risks: dict[float, float], below: float, above: float, goal: float) -> float:
    """By a parabola through the two rungs and a close neighbour, or else by a straight line."""
    if risks[below] == -math.inf:
        return math.sqrt(below * above)
    x0, x1, y0, y1 = math.log(below), math.log(above), risks[below], risks[above]
    slope = (x1 - x0) / (y1 - y0)
    estimate = x0 + slope * (goal - y0)
    neighbours = [
        (abs(math.log(g) - estimate), math.log(g), risk)
        for g, risk in risks.items()
        if math.isfinite(risk)
        and ((g > above * 1.02 and risk > y1) or (g < below / 1.02 and risk < y0))
        and abs(math.log(g) - estimate) < 2.01 * math.log(_RUNG)
    ]
    if neighbours:
        _, x2, y2 = min(neighbours)
        estimate += ((x2 - x1) / (y2 - y1) - slope) / (y2 - y0) * (goal - y0) * (goal - y1)
    return math.exp(min(max(estimate, x0), x1))
