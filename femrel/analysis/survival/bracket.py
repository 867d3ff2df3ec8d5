"""The level at which a module's risk reaches a goal, where each level is dear and the risk is not smooth.

Impacts make the risk of fracture ragged, and stiction adds a step wherever a new side is touched. So nothing
here relies on a fitted curve. The search keeps the lowest level that fails and the highest below it that
passes, and solves one level between them at a time. A straight line in ln(level) only suggests that level.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.risks import fracture_log_risks, module_log_risks, weibull_moduli
from femrel.analysis.solvable_limit import JobAt
from femrel.analysis.stiction import log_stiction_risks
from femrel.device.response import ModuleResponse
from femrel.errors import SolveError
from femrel.reliability.fracture import log_excess
from femrel.reliability.log_risk import log_sum
from femrel.schema.base import MAX_G

# The ratio of the bracket's ends at which the search stops. Impacts scatter the stress by about as much.
_NARROW = 1.03
# The same where the upper end could not be solved. A solve is often slow to fail.
_NARROW_AT_LIMIT = 1.1

# A level this far to either side of the forecast closes the bracket in two solves, if the forecast is good.
_AIM_OFF = 1.014

# The longest step beyond the known levels. High levels are slow to solve, and low ones are cheap.
_MAX_FACTOR_UP = 5.0
_MAX_FACTOR_DOWN = 100.0

# A module that fails at this level fails at rest, as under a residual stress.
_AT_REST_G = 1e-3

# Enough to cross every level that a study may give, and then to narrow the bracket by halving alone.
_MAX_SOLVES = 40


class Crossing(NamedTuple):
    level_g: float | None  # None if no level was found to fail, or none to pass before a solve failed
    error: SolveError | None = None  # of the solve that ended the search before the risk reached the goal


@dataclass(frozen=True)
class _Level:
    """One module at one level. A level that could not be solved counts as failing."""

    g: float
    log_risk: float = math.inf
    fracture: float = math.inf  # the log risks of the two causes
    stiction: float = -math.inf
    error: SolveError | None = None

    def fracture_goal(self, goal: float) -> float:
        """Return the log risk of fracture that its stiction leaves room for."""
        return float(log_excess(np.array(goal), np.array(self.stiction)))


def find_crossing(
    conditions: Conditions, job_at: JobAt, solve: Solve, goal: float, known: Sequence[ModuleResponse]
) -> Crossing:
    """Return the level at which a module's log risk passes `goal`.

    `known` holds solves of the same loading, with at least one level above zero among them. A level that
    fails between two that were solved and pass is not found.
    """
    levels = [level for response in known for level in _levels(conditions, response) if level.g > 0]
    contact_g = known[0].contact_g if conditions.contact else None
    modulus = float(weibull_moduli(conditions).min())
    widths: list[float] = []
    for _ in range(_MAX_SOLVES):
        levels.sort(key=lambda level: level.g)
        passing = next((index for index, level in enumerate(levels) if level.log_risk > goal), len(levels))
        if passing == len(levels):
            if levels[-1].g >= MAX_G:
                return Crossing(None)
            next_g = min(_level_above(levels, goal, modulus), MAX_G)
        elif passing == 0:
            if levels[0].g <= _AT_REST_G:
                return Crossing(None, levels[0].error) if levels[0].error else Crossing(0.0)
            next_g = _level_below(levels[0], goal, modulus, contact_g)
        else:
            below, above = levels[passing - 1 : passing + 1]
            if above.g / below.g <= (_NARROW_AT_LIMIT if above.error else _NARROW):
                return _crossing_inside(below, above, goal, contact_g)
            widths.append(math.log(above.g / below.g))
            is_stalled = len(widths) > 3 and widths[-1] > widths[-4] / 2
            next_g = _level_inside(below, above, goal, contact_g, is_stalled)

        # A round level lets designs that differ only in their spares share some solves.
        next_g = float(f"{next_g:.4g}")
        try:
            levels += _levels(conditions, solve([job_at(next_g)])[0])
        except SolveError as error:
            levels.append(_Level(next_g, error=error))
    return Crossing(None)


def _levels(conditions: Conditions, response: ModuleResponse) -> list[_Level]:
    both_causes = module_log_risks(conditions, response)
    return [
        _Level(
            level.g, both, fracture, float(log_sum(log_stiction_risks(conditions, level.opening_forces_un)))
        )
        for level, both, fracture in zip(
            response.levels, both_causes, fracture_log_risks(response), strict=True
        )
    ]


def _level_above(passing: Sequence[_Level], goal: float, modulus: float) -> float:
    """Extrapolate the risk of fracture. It goes as level^m in free flight, and more slowly on an obstacle."""
    top = passing[-1]
    if top.fracture == -math.inf:
        return top.g * _MAX_FACTOR_UP
    slope = modulus
    if len(passing) > 1 and passing[-2].g < top.g:
        measured = (top.fracture - passing[-2].fracture) / math.log(top.g / passing[-2].g)
        slope = min(max(measured, modulus / 4), modulus)
    log_factor = min((top.fracture_goal(goal) - top.fracture) / slope, math.log(_MAX_FACTOR_UP))
    # Each level that has passed lengthens the least step, so that a flat stretch is soon crossed.
    return top.g * max(math.exp(log_factor) * _AIM_OFF, _AIM_OFF ** (2 * len(passing)))


def _level_below(failing: _Level, goal: float, modulus: float, contact_g: float | None) -> float:
    has_touched = contact_g is not None and contact_g / _AIM_OFF < failing.g / 1.001
    if contact_g and has_touched:  # Free flight is cheap to solve, and cannot stick.
        return contact_g / _AIM_OFF
    log_factor = max((goal - failing.log_risk) / modulus, -math.log(_MAX_FACTOR_DOWN))
    return failing.g * math.exp(log_factor) / _AIM_OFF


def _level_inside(
    below: _Level, above: _Level, goal: float, contact_g: float | None, is_stalled: bool
) -> float:
    if contact_g and above.stiction > goal and below.stiction == -math.inf:
        # Stiction alone fails it, and most likely does so from the first touch on.
        for level_g in (contact_g * _AIM_OFF, contact_g / _AIM_OFF):
            if below.g * 1.001 < level_g < above.g / 1.001:
                return level_g

    middle_g = math.sqrt(below.g * above.g)
    forecast_g = _forecast(below, above, goal)
    if forecast_g is None or is_stalled:
        return middle_g
    # Aiming past the forecast, towards the far end, moves that end in.
    return forecast_g * _AIM_OFF if forecast_g < middle_g else forecast_g / _AIM_OFF


def _forecast(below: _Level, above: _Level, goal: float) -> float | None:
    """Return where the risk of fracture crosses, or None if a step or a threshold lies in the bracket."""
    fracture_goal = above.fracture_goal(goal)
    if not -math.inf < below.fracture <= fracture_goal < above.fracture < math.inf:
        return None
    position = (fracture_goal - below.fracture) / (above.fracture - below.fracture)
    return float(below.g * (above.g / below.g) ** position)


def _crossing_inside(below: _Level, above: _Level, goal: float, contact_g: float | None) -> Crossing:
    if above.error:
        return Crossing(below.g, above.error)
    if forecast_g := _forecast(below, above, goal):
        return Crossing(forecast_g)
    # At a step only the lower end is known to pass, unless the step is the first touch.
    return Crossing(contact_g if contact_g and below.g <= contact_g < above.g else below.g)
