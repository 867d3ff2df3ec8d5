"""What a set of trials says: the front, the limits that bind, and the parameters that matter."""

from collections.abc import Sequence

import numpy as np

from femrel.arrays import Floats
from femrel.execution.task import one_thread
from femrel.search.problem import Limit, Problem, Trial
from femrel.search.surrogate import Coordinates, Prediction, Surrogate, made_finite

# The importance of a search's parameters is estimated on a surrogate, along random lines parallel to each
# axis. These three trade its accuracy against its time.
_MAX_FITTED_TRIALS = 300
_LINES_AN_AXIS = 128
_POINTS_A_LINE = 8

# Variation below this share of an objective's size is rounding, and no parameter's doing.
_ROUNDING = 1e-12


def leader(trials: Sequence[Trial]) -> Trial | None:
    """Return the best feasible trial or, failing that, the nearest miss. It is None if nothing was solved."""
    return min((trial for trial in trials if trial.solved), key=lambda trial: trial.rank, default=None)


def front(trials: Sequence[Trial]) -> list[Trial]:
    """Return the Pareto front, best first: the feasible trials that no other matches or beats throughout."""
    ranked = sorted((trial for trial in trials if trial.feasible), key=lambda trial: trial.rank)
    costs = np.array([trial.costs for trial in ranked])  # (trials, objectives)
    members = []
    remaining = np.arange(len(ranked))
    while remaining.size:
        # The first in rank belongs to the front. Only those that beat it in some objective still can.
        first = remaining[0]
        members.append(ranked[first])
        remaining = remaining[(costs[remaining] < costs[first]).any(axis=1)]
    return members


def best_without(limit: Limit, trials: Sequence[Trial], best: Trial) -> Trial | None:
    """Return the best trial that only this limit rules out, if it beats `best`. The limit then binds."""
    rivals = (trial for trial in trials if trial.broken == (limit.measure,))
    rival = min(rivals, key=lambda trial: (trial.costs, trial.place), default=None)
    if rival and (not best.feasible or rival.costs[0] < best.costs[0]):
        return rival
    return None


def importance(problem: Problem, trials: Sequence[Trial]) -> list[dict[str, float]]:
    """Return for each objective the parameters' total Sobol indices, scaled to add up to 1.

    The total index of parameter i is proportional to E[Var(f | all parameters but i)]: the mean variance
    along the lines on which only it changes. It is exact for a whole grid, and otherwise that of a
    surrogate. It is left empty for too few trials, and for an objective that does not vary.
    """
    space = problem.space
    distinct = {trial.place: trial for trial in trials}
    solved = [trial for trial in distinct.values() if trial.solved]
    is_whole_grid = len(distinct) == space.size
    needed = 2 if is_whole_grid else 2 * len(space.axes) + 2
    if len(solved) < needed:
        return [{} for _ in problem.objectives]

    costs = made_finite(np.array([trial.costs for trial in solved]))
    line_variances = _variances_on_grid if is_whole_grid else _variances_on_surrogate
    with one_thread():
        variances = line_variances(problem, solved, costs)  # (axes, objectives)

    names = [axis.name for axis in space.axes]
    noise_floors = (_ROUNDING * np.abs(costs).max(axis=0)) ** 2
    return [
        dict(zip(names, (column / column.sum()).tolist(), strict=True)) if column.sum() > floor else {}
        for column, floor in zip(variances.T, noise_floors, strict=True)
    ]


def _variances_on_grid(problem: Problem, solved: list[Trial], costs: Floats) -> Floats:
    """Designs that were not solved are masked, and so left out of their lines."""
    shape = problem.space.shape
    objective_count = costs.shape[1]
    grid = np.ma.masked_array(np.zeros((*shape, objective_count)), mask=True)
    grid[tuple(np.array([trial.place for trial in solved]).T)] = costs
    by_line = (grid.var(axis=axis).reshape(-1, objective_count) for axis in range(len(shape)))
    return np.array([variances.mean(axis=0) for variances in by_line])


def _variances_on_surrogate(problem: Problem, solved: list[Trial], costs: Floats) -> Floats:
    shape = problem.space.shape
    fitted = np.unique(np.linspace(0, len(solved) - 1, _MAX_FITTED_TRIALS).astype(int))
    tried = np.array([trial.place for trial in solved])
    surrogate = Surrogate(Coordinates(problem.space), tried[fitted], costs[fitted])

    starts = np.random.default_rng(0).integers(shape, size=(_LINES_AN_AXIS, len(shape)))
    variances = []
    for axis, length in enumerate(shape):
        count = min(length, _POINTS_A_LINE)
        midpoints = ((np.arange(count) + 0.5) * length / count).astype(int)
        places = np.repeat(starts, count, axis=0)
        places[:, axis] = np.tile(midpoints, _LINES_AN_AXIS)
        lines = Prediction(surrogate, places).mean.reshape(_LINES_AN_AXIS, count, -1)
        variances.append(lines.var(axis=1).mean(axis=0))
    return np.array(variances)
