"""What a set of trials says: the front, the limits that bind, and the parameters that matter."""

from collections.abc import Sequence

import numpy as np

from femrel.arrays import Floats
from femrel.execution.task import one_thread
from femrel.search.problem import Limit, Problem, Trial
from femrel.search.surrogate import Coordinates, Forecast, Surrogate, finite

_FITTED = 300  # trials at most
_LINES = 128  # along each axis
_STOPS = 8  # on each line


def leader(trials: Sequence[Trial]) -> Trial | None:
    """The best feasible trial or, failing that, the nearest miss. None if nothing was solved."""
    return min((trial for trial in trials if trial.solved), key=lambda trial: trial.rank, default=None)


def front(trials: Sequence[Trial]) -> list[Trial]:
    """The feasible trials that no other matches or beats in every objective, best first."""
    ranked = sorted((trial for trial in trials if trial.feasible), key=lambda trial: trial.rank)
    costs = np.array([trial.costs for trial in ranked])
    left, kept = np.arange(len(ranked)), []
    while left.size:
        kept.append(ranked[left[0]])
        left = left[(costs[left] < costs[left[0]]).any(axis=1)]
    return kept


def best_without(limit: Limit, trials: Sequence[Trial], best: Trial) -> Trial | None:
    """The best trial that only this limit rules out, if it beats `best`: then the limit binds."""
    rivals = (trial for trial in trials if trial.broken == (limit.measure,))
    rival = min(rivals, key=lambda trial: (trial.costs, trial.place), default=None)
    return rival if rival and (not best.feasible or rival.costs[0] < best.costs[0]) else None


def importance(problem: Problem, trials: Sequence[Trial]) -> list[dict[str, float]]:
    """For each objective, the parameters' total Sobol indices over the space, scaled to add up to 1.

    The total index of a parameter is the mean variance along the lines on which only it changes.
    It is exact for a whole grid, and otherwise that of a surrogate.
    """
    space = problem.space
    solved = [trial for trial in trials if trial.solved]
    whole = len(trials) == space.size
    if len(solved) < (2 if whole else 2 * len(space.axes) + 2):
        return [{} for _ in problem.objectives]
    costs = finite(np.array([trial.costs for trial in solved]))
    with one_thread():
        variances = (_on_grid if whole else _on_surrogate)(problem, solved, costs)
    names = [axis.name for axis in space.axes]
    noise = (1e-12 * np.abs(costs).max(axis=0)) ** 2
    return [
        dict(zip(names, (column / column.sum()).tolist(), strict=True)) if column.sum() > floor else {}
        for column, floor in zip(variances.T, noise, strict=True)
    ]


def _on_grid(problem: Problem, solved: list[Trial], costs: Floats) -> Floats:
    grid = np.ma.masked_array(np.zeros((*problem.space.shape, costs.shape[1])), mask=True)
    grid[tuple(np.array([trial.place for trial in solved]).T)] = costs
    lines = (grid.var(axis=axis).reshape(-1, costs.shape[1]) for axis in range(grid.ndim - 1))
    return np.array([variance.mean(axis=0) for variance in lines])


def _on_surrogate(problem: Problem, solved: list[Trial], costs: Floats) -> Floats:
    shape, locate = problem.space.shape, Coordinates(problem.space)
    fitted = np.unique(np.linspace(0, len(solved) - 1, _FITTED).astype(int))
    surrogate = Surrogate(locate, np.array([trial.place for trial in solved])[fitted], costs[fitted])
    starts = np.random.default_rng(0).integers(shape, size=(_LINES, len(shape)))
    variances = []
    for axis, length in enumerate(shape):
        count = min(length, _STOPS)
        places = np.repeat(starts, count, axis=0)
        places[:, axis] = np.tile(((np.arange(count) + 0.5) * length / count).astype(int), _LINES)
        lines = Forecast(surrogate, places).mean.reshape(_LINES, count, -1)
        variances.append(lines.var(axis=1).mean(axis=0))
    return np.array(variances)
