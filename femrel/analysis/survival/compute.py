"""The shock level at which a device's failure probability reaches a target.

The target is first turned into the log risk of one module, by inverting the k-of-n rule. It remains to solve

    ln H_module(level) = goal.

A Weibull risk goes as the stress to the power m, and the stress nearly as the level, so ln H is nearly a
straight line in ln(level). A few levels of a geometric grid therefore bracket the crossing, and a parabola
through three of them locates it. A steady solve passes through the lower levels on its way to the highest,
so each round asks for several. Under [contact] none of that holds, and bracket.py searches instead.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.jobs import search_range_g
from femrel.analysis.risks import fracture_log_risks, redundancy
from femrel.analysis.solvable_limit import SAFETY_FACTOR, SolvableLimit, narrow_level_limit
from femrel.analysis.survival.bracket import find_crossing
from femrel.arrays import Floats
from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.errors import SolveError
from femrel.reliability.redundancy import log_risk_from_probability
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design

# A module's log risk, by the shock level in g.
_LogRisks: TypeAlias = dict[float, float]

# Between neighbouring levels. It trades the number of levels for the accuracy of the parabola.
_GRID_RATIO = 2**0.25
_NEIGHBOURS_RATIO = _GRID_RATIO * 1.001  # the same, with room for rounding

# Neighbours whose log risks differ by more than this are not interpolated between. At a Weibull modulus of 10
# they differ by 1.7, so a far larger step means that a threshold stress bends the line there.
_MAX_LOG_RISK_STEP = 6.0

# A bracket this narrow is close enough, however steep the risk is across it.
_NARROWEST_RATIO = 1.001

# Where the search starts if no level is known.
_FIRST_LEVEL_G = 1000.0

# Enough to cross every level that a study may give, and then to narrow the bracket.
_MAX_ROUNDS = 16

# A module's log risk lies between these: a risk below the smallest float, and certain failure.
_NO_RISK = -800.0
_CERTAIN_FAILURE = 20.0


def first_guess_job(
    conditions: Conditions, design: Design, near_g: float, steps_down: int = 8, steps_up: int = 4
) -> ModuleJob:
    """Return a solve of the grid around a level, by default from a quarter of it to twice it.

    It is usually the only solve that `survived_level` needs, and designs that differ in spares share it.
    Under [contact] each level costs a solve of its own, so it has the one level alone.
    """
    if conditions.contact:
        return _job(conditions, design, [near_g])
    return _job(conditions, design, near_g * _GRID_RATIO ** np.arange(-steps_down, steps_up + 1))


def solve_if_possible(guess: ModuleJob, solve: Solve) -> list[ModuleResponse]:
    """Return the response to a first guess, or none if the guess reaches past the solvable limit."""
    try:
        return solve([guess])
    except SolveError:
        return []


def survived_level(
    conditions: Conditions, design: Design, solve: Solve, target: float, known: Sequence[ModuleResponse]
) -> float | None:
    """Return the lowest level at which the device fails with probability `target`.

    `known` holds solves of this design under these conditions. More levels are solved only if those do not
    bracket the crossing closely.

    Returns:
        The level in g. It is 0 if the device misses the target without any shock. It is None if the crossing
        lies outside a stress table, or above every level that a study may give.

    Raises:
        SolveError: The module buckles, or can no longer be solved, below the crossing.
    """
    goal = module_goal(redundancy(conditions, design), target)
    if goal is None:
        return 0.0
    if conditions.contact:
        return _level_with_contact(conditions, design, solve, target, goal, known)
    lowest_g, highest_g = search_range_g(conditions, design)
    log_risks = {g: log_risk for response in known for g, log_risk in _log_risks(response).items() if g > 0}
    limit = None
    for _ in range(_MAX_ROUNDS):
        # The bracket so far. An end that has not been found yet is infinite, or 0.
        above_g = min((g for g, log_risk in log_risks.items() if log_risk >= goal), default=math.inf)
        below_g = max((g for g in log_risks if g < above_g), default=0.0)
        if above_g <= lowest_g:
            return 0.0 if design.is_solved else None  # A table says nothing of levels below its first.
        if below_g >= highest_g:
            if limit:
                raise _limit_comes_first(limit, target)
            return None

        if not below_g or above_g == math.inf:
            levels_g = _levels_outside(conditions, log_risks, below_g or above_g, goal)
        elif _is_narrow(log_risks, below_g, above_g):
            return _interpolate_crossing(log_risks, below_g, above_g, goal)
        else:
            levels_g = _levels_inside(log_risks, below_g, above_g, goal)

        job = _job(conditions, design, np.minimum(levels_g, highest_g))
        try:
            log_risks |= _log_risks(solve([job])[0])
        except SolveError as error:
            failed_g = job.levels_g[-1]
            if above_g < math.inf or failed_g <= lowest_g:
                # No level is left to fall back to, or the failure lies below a level that was solved.
                raise
            bracket = SolvableLimit(below_g or lowest_g, failed_g, error)
            limit = narrow_level_limit(lambda g: _job(conditions, design, [g]), solve, bracket)
            highest_g = limit.lower / SAFETY_FACTOR
    return None


def _level_with_contact(
    conditions: Conditions,
    design: Design,
    solve: Solve,
    target: float,
    goal: float,
    known: Sequence[ModuleResponse],
) -> float | None:
    if not any(level.g for response in known for level in response.levels):
        known = solve([_job(conditions, design, [_FIRST_LEVEL_G])])
    level_g, error = find_crossing(conditions, lambda g: _job(conditions, design, [g]), solve, goal, known)
    if error is None:
        return level_g
    if level_g is None:
        raise error
    raise _limit_comes_first(SolvableLimit(level_g, level_g, error), target)


def module_goal(device: Redundancy, target: float) -> float | None:
    """Return the module's log risk at which the device reaches its target, or None if no risk is too much."""
    from scipy.optimize import bisect

    device_goal = float(log_risk_from_probability(target))
    if device.log_risk(_NO_RISK) >= device_goal:
        return None
    if device.log_risk(_CERTAIN_FAILURE) <= device_goal:
        return _CERTAIN_FAILURE

    def side(module_log_risk: float) -> float:
        return 1.0 if device.log_risk(module_log_risk) >= device_goal else -1.0

    # The levels that are solved next follow from this value to twelve digits, and so do the keys of stored
    # solves. Another root finder, bracket or tolerance would therefore leave users' stored solves unused.
    return float(bisect(side, _NO_RISK, _CERTAIN_FAILURE, xtol=1e-8))


def _job(conditions: Conditions, design: Design, levels_g: ArrayLike) -> ModuleJob:
    return conditions.job(design, np.unique(np.clip(levels_g, *search_range_g(conditions, design))))


def _log_risks(response: ModuleResponse) -> _LogRisks:
    return dict(zip((level.g for level in response.levels), fracture_log_risks(response), strict=True))


def _limit_comes_first(limit: SolvableLimit, target: float) -> SolveError:
    if limit.is_physical:
        return SolveError(
            f"it buckles at about {limit.rounded:,.12g} g, before its failure probability reaches {target:g}"
        )
    return SolveError(
        f"it cannot be solved above about {limit.rounded:,.12g} g ({limit.cause}), before its failure "
        f"probability reaches {target:g}"
    )


def _is_narrow(log_risks: _LogRisks, below_g: float, above_g: float) -> bool:
    ratio = above_g / below_g
    step = log_risks[above_g] - log_risks[below_g]
    return ratio < _NARROWEST_RATIO or (ratio < _NEIGHBOURS_RATIO and step <= _MAX_LOG_RISK_STEP)


def _levels_inside(log_risks: _LogRisks, below_g: float, above_g: float, goal: float) -> Floats:
    """Return levels that narrow the bracket."""
    ratio = above_g / below_g
    step = log_risks[above_g] - log_risks[below_g]
    if not math.isfinite(step) or ratio < _NEIGHBOURS_RATIO:
        # Near a threshold stress there is no straight line to follow, so the bracket is cut in eight.
        return np.geomspace(below_g, above_g, 9)[1:-1]
    guess_g = below_g * ratio ** ((goal - log_risks[below_g]) / step)
    two_on_each_side = guess_g * _GRID_RATIO ** np.arange(-1.5, 2)
    return np.asarray(np.clip(two_on_each_side, below_g, above_g))


def _levels_outside(conditions: Conditions, log_risks: _LogRisks, nearest_g: float, goal: float) -> Floats:
    """Return levels around the forecast crossing, which lies above or below all that are known."""
    if not log_risks:
        return _FIRST_LEVEL_G * _GRID_RATIO ** np.arange(0, 13, 4)  # 1,000 to 8,000 g, in octaves
    slope = min(flaws.weibull_modulus for flaws in conditions.fracture.populations)
    # High levels are slow to solve and may buckle, so a step up is kept short, and shorter still from a level
    # with no risk to extrapolate. Low levels are cheap, and a step down may be a factor of exp(8), or 3,000.
    largest_factor = 4 if log_risks[nearest_g] == -math.inf else 16
    log_factor = float(np.clip((goal - log_risks[nearest_g]) / slope, -8, math.log(largest_factor)))
    return nearest_g * math.exp(log_factor) * _GRID_RATIO ** np.arange(-2, 3)


def _interpolate_crossing(log_risks: _LogRisks, below_g: float, above_g: float, goal: float) -> float:
    """Interpolate x = ln(level) as a function of y = log risk, in Newton's form:

    x = x0 + x[y0, y1] (y - y0) + x[y0, y1, y2] (y - y0) (y - y1)

    The last term needs a third level close by, and is left out if there is none.
    """
    if log_risks[below_g] == -math.inf:
        return math.sqrt(below_g * above_g)
    x0, y0 = math.log(below_g), log_risks[below_g]
    x1, y1 = math.log(above_g), log_risks[above_g]
    slope = (x1 - x0) / (y1 - y0)
    x = x0 + slope * (goal - y0)

    # The third level must lie within two steps of the grid. It must also be 2 % clear of the bracket and on
    # the same rising curve, or the solver's rounding would pass for curvature.
    candidates = []
    for level_g, y2 in log_risks.items():
        distance = abs(math.log(level_g) - x)
        is_clear = (level_g > above_g * 1.02 and y2 > y1) or (level_g < below_g / 1.02 and y2 < y0)
        if math.isfinite(y2) and is_clear and distance < 2.01 * math.log(_GRID_RATIO):
            candidates.append((distance, math.log(level_g), y2))
    if candidates:
        _, x2, y2 = min(candidates)
        curvature = ((x2 - x1) / (y2 - y1) - slope) / (y2 - y0)
        x += curvature * (goal - y0) * (goal - y1)
    return math.exp(min(max(x, x0), x1))
