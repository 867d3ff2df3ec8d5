"""Bounds on the level that a design survives.

The low bound is the level at which the upper bound on the risk reaches the target, and the high bound is the
level at which the lower one does. They seldom fall on a level that was solved. So the peak stress is
interpolated between the solved levels as a power of the level, and extrapolated in the same way beyond them.
"""

import math
from typing import NamedTuple

import numpy as np

from femrel.analysis.bounds.bounder import Bounder
from femrel.analysis.bounds.results import Interval
from femrel.analysis.bounds.solved import log_risks_of_reference, size_terms_at
from femrel.analysis.stiction import log_stiction_risks
from femrel.analysis.survival.compute import module_goal
from femrel.arrays import Floats
from femrel.device.loading import Loading
from femrel.device.response import LevelResponse
from femrel.notices import Notice
from femrel.reliability.log_risk import log_sum
from femrel.schema.base import MAX_G

# The levels at which the bounds on the risk are found, over the level survived. They crowd around it.
_RATIOS = np.exp(np.sinh(np.linspace(-3, 3, 120)))
# The stress's power of the level beyond the solved range is measured over at least this ratio of levels,
# so that impacts cannot upset it. It is 1 for a small deflection, and 1/3 or more for a stretched film.
_SLOPE_RATIO = 1.15
_SLOPES = (0.25, 1.0)
# The search for the level survived ends with a failing level at most this far above it.
_BRACKET_RATIO = 1.035
# A bound this far outside the solved levels gets a warning. An obstacle may bend the curve sooner.
_FAR_RATIO, _FAR_RATIO_WITH_CONTACT = 2.0, 1.25


class LevelBounds(NamedTuple):
    levels_g: Interval | None
    warnings: list[Notice]


def survived_level_bounds(
    bounder: Bounder, level_g: float | None, target: float | None, loading: Loading, in_six_directions: bool
) -> LevelBounds:
    """Return the bounds on the level at which the device fails with the probability `target`."""
    if level_g is None or target is None:
        return LevelBounds(None, [])
    goal = module_goal(bounder.device, target)
    solved = bounder.record.levels(loading, in_six_directions)
    if goal is None or not solved:
        return LevelBounds((level_g, level_g), [])

    solved_g = np.array([level.g for level in solved])
    centre_g = level_g or solved_g[0]
    # The two levels beside the one survived place a step of stiction there exactly.
    levels_g = np.unique([*(centre_g * _RATIOS), *solved_g, centre_g, centre_g * (1 + 1e-12)])
    fracture = _fracture_log_risks(bounder, solved, levels_g)
    terms = size_terms_at(bounder.conditions, solved, levels_g)
    extremes = bounder.uncertainty.extremes(lambda strengths: log_sum(strengths.log_risks(fracture, terms)))
    lower, upper = np.logaddexp(extremes, _stiction_log_risks(bounder, solved, levels_g, level_g))

    # No level is known to be survived from the first one on that could not be solved.
    unsolved_g = [g for g in bounder.record.unsolved_levels_g(loading, in_six_directions) if g > level_g]
    low_g = min(_crossing(levels_g, upper, goal), level_g)
    high_g = max(min([_crossing(levels_g, lower, goal), MAX_G, *unsolved_g]), level_g)
    return LevelBounds((low_g, high_g), _extrapolation_warnings(bounder, solved_g, low_g, high_g))


def _fracture_log_risks(bounder: Bounder, solved: list[LevelResponse], levels_g: Floats) -> Floats:
    """Return the log risks, (levels, populations), from the peak stress and the effective size."""
    conditions, design = bounder.conditions, bounder.design
    solved_g = np.array([level.g for level in solved])
    solved_mpa = np.array([level.max_stress_mpa for level in solved])
    if design.is_solved:
        stresses_mpa = _power_law(solved_g, solved_mpa, levels_g)
    else:  # A table gives the stress at any level without a solve.
        geometry = conditions.geometry(design)
        inside_g = np.minimum(levels_g, geometry.level_range_g[1])
        factors = design.stress_concentration * levels_g / inside_g
        stresses_mpa = factors * geometry.tabulated_stress_mpa(inside_g)

    log_risks = log_risks_of_reference(conditions, stresses_mpa)
    with np.errstate(invalid="ignore"):
        log_sizes = np.array([level.log_risks for level in solved]) - log_risks_of_reference(
            conditions, solved_mpa
        )
    for population, log_size in enumerate(log_sizes.T):
        known = np.isfinite(log_size)
        log_risks[:, population] += (
            np.interp(levels_g, solved_g[known], log_size[known]) if known.any() else -np.inf
        )
    return log_risks


def _power_law(solved_g: Floats, solved_mpa: Floats, levels_g: Floats) -> Floats:
    solved_x, solved_y = np.log(solved_g), np.log(np.maximum(solved_mpa, 1e-300))
    x = np.log(levels_g)

    def slope_at(end: int) -> float:
        distances = np.abs(solved_x - solved_x[end])
        distances[distances < math.log(_SLOPE_RATIO)] = np.inf
        other = distances.argmin()
        if distances[other] == np.inf:
            return 1.0
        return float(np.clip((solved_y[other] - solved_y[end]) / (solved_x[other] - solved_x[end]), *_SLOPES))

    below = slope_at(0) * np.minimum(x - solved_x[0], 0)
    above = slope_at(-1) * np.maximum(x - solved_x[-1], 0)
    return np.asarray(np.exp(np.interp(x, solved_x, solved_y) + below + above))


def _stiction_log_risks(
    bounder: Bounder, solved: list[LevelResponse], levels_g: Floats, survived_g: float
) -> Floats:
    """Each level sticks like the solved one below it. A step in the search's last bracket is at its start."""
    by_solve = [log_sum(log_stiction_risks(bounder.conditions, level.opening_forces_un)) for level in solved]
    reach_g = np.where(levels_g > survived_g, np.maximum(levels_g, survived_g * _BRACKET_RATIO), levels_g)
    passed = np.searchsorted([level.g for level in solved], reach_g, side="right")
    return np.array([-np.inf, *by_solve])[passed]


def _crossing(levels_g: Floats, log_risks: Floats, goal: float) -> float:
    """Return the first level at which a log risk reaches the goal."""
    reached = np.flatnonzero(log_risks >= goal)
    if not reached.size:
        return math.inf
    if reached[0] == 0:
        return 0.0
    bracket = slice(reached[0] - 1, reached[0] + 1)
    if log_risks[bracket][0] == -math.inf:  # a threshold or a step
        return float(levels_g[bracket][0])
    return math.exp(np.interp(goal, log_risks[bracket], np.log(levels_g[bracket])))


def _extrapolation_warnings(bounder: Bounder, solved_g: Floats, low_g: float, high_g: float) -> list[Notice]:
    conditions, design = bounder.conditions, bounder.design
    if design.is_solved:
        first_g, last_g = solved_g[0], solved_g[-1]
        ratio = _FAR_RATIO_WITH_CONTACT if conditions.contact else _FAR_RATIO
    else:
        first_g, last_g = conditions.geometry(design).level_range_g
        ratio = 1.0
    if not 0 < low_g < first_g / ratio and high_g <= last_g * ratio:
        return []
    return [
        Notice(
            "level_bounds_extrapolated",
            "The bounds on a level that it survives, {low_g:,.0f} to {high_g:,.0f} g, are rough. Its stress "
            "is known from {first_g:,.0f} to {last_g:,.0f} g, and extrapolated beyond.",
            {"low_g": low_g, "high_g": high_g, "first_g": float(first_g), "last_g": float(last_g)},
        )
    ]
