"""Prepares a mission whose shocks reach the solvable limit for the average over dies.

The mission's highest solved level lies just below the nominal die's limit, where a weaker die would buckle.
So only the levels that the weakest die bears are kept, and the risk is extrapolated from them up to the
limit. Every die keeps the nominal limit. Both simplifications are added to the mission's error.
"""

import math
from dataclasses import replace

import numpy as np

from femrel.analysis.conditions import Solve
from femrel.analysis.jobs import job_with_proof
from femrel.analysis.mission.compute import SolvedMission
from femrel.analysis.risks import MAX_EXPONENT, redundancy, risks_by_population
from femrel.analysis.solvable_limit import SAFETY_FACTOR, JobAt, SolvableLimit, narrow_limits
from femrel.analysis.variation.process import Process
from femrel.arrays import Floats
from femrel.reliability.dies import Dies
from femrel.reliability.redundancy import log_failure_probability, relative_change
from femrel.reliability.scatter.stencil import REACH

# One standard deviation is taken to move the limit by less than this factor.
_BRACKET_FACTOR = 4

# In ln(level). The limit's scatter only sets a margin and an error, so 1 % is enough.
_TOLERANCE = 0.01


def mission_for_dies(process: Process, mission: SolvedMission, solve: Solve) -> SolvedMission:
    """Return the mission on levels that every die of the stencil bears. Most missions need no change."""
    limit = mission.limit
    if not (limit and limit.error and process.solved_sources):
        return mission

    slopes = _limit_slopes(process, limit, solve)
    # One standard deviation is to spare, because the limit need not be a straight line in the scatter.
    weakest_g = limit.lower / SAFETY_FACTOR * math.exp(-(REACH + 1) * slopes.max())
    levels_g = mission.quadrature.solved_levels_g
    levels_g = levels_g[levels_g <= weakest_g]
    if levels_g.size < 2:  # extrapolation needs two
        levels_g = weakest_g * np.array([0.5, 1.0])
    shortened = replace(mission.quadrature, solved_levels_g=levels_g)

    # The nominal die is known on both sets of levels, so it shows the error of extrapolating.
    conditions, design = process.conditions, process.design
    device = redundancy(conditions, design)
    risks = risks_by_population(conditions, solve([job_with_proof(conditions, design, levels_g)]))
    log_risk = mission.quadrature.log_risk(mission.nominal_die, device)
    extrapolated = shortened.log_risk(Dies.nominal(shortened.at_levels(risks)), device)
    error = relative_change(log_risk, extrapolated)

    if change := _change_from_scattered_limit(mission, limit.middle, slopes):
        log_relative_change = math.log(change) - float(log_failure_probability(log_risk))
        error += math.exp(min(log_relative_change, MAX_EXPONENT))
    return replace(mission, quadrature=shortened, relative_error=mission.relative_error + error)


def _limit_slopes(process: Process, nominal: SolvableLimit, solve: Solve) -> Floats:
    """Return how far one standard deviation of each source moves ln(limit), on its steeper side."""

    def levels_at(point: Floats) -> JobAt:
        return lambda level_g: process.job(point, [level_g])

    axes = np.eye(len(process.solved_sources))
    bracket = SolvableLimit(nominal.middle / _BRACKET_FACTOR, nominal.middle * _BRACKET_FACTOR)
    searches = [(levels_at(point), bracket) for point in (*-axes, *axes)]
    limits = narrow_limits(searches, solve, lambda limit: limit.log_width <= _TOLERANCE, np.geomspace)
    shifts = np.abs(np.log([limit.middle / nominal.middle for limit in limits]))
    return np.asarray(shifts.reshape(2, -1).max(axis=0))


def _change_from_scattered_limit(mission: SolvedMission, limit_g: float, slopes: Floats) -> float:
    """Return how much the probability of passing the limit changes, if the limit is lognormal over dies."""
    scores = np.arange(-8, 8.1, 0.25)  # a trapezoidal rule over the normal density
    limits_g = limit_g * np.exp(np.linalg.norm(slopes) * scores)
    probabilities = [mission.probability_of_reaching(level_g) for level_g in limits_g]
    mean = np.average(probabilities, weights=np.exp(-(scores**2) / 2))
    return float(abs(mean - mission.probability_of_reaching(limit_g)))
