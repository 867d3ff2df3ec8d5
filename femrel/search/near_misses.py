"""Finds the designs that would beat the best one, if they did not narrowly break a limit.

Where counts, such as those of modules and spares, vary beside continuous keys, the limits often leave the
best counts only a thin ridge. A model of the whole space errs by more than that ridge is wide, and so calls
those counts infeasible. The search therefore follows up the nearest miss of each combination of counts,
with a model of the trials around it alone.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

from femrel.search.problem import Trial
from femrel.search.space import Axis, Space

# An axis of whole numbers is a count if it has no more values than this. A longer one is all but continuous.
_LONGEST_COUNT_AXIS = 12
# With fewer places than this for each combination, the model of the whole space is fine enough.
_FEWEST_PLACES_A_COMBINATION = 1000

# Near misses are taken in order of (violation + floor) × growth ^ (tries in vain). The growth moves the
# search on from counts that can never be feasible, and the floor does so even where they miss by a hair.
_VIOLATION_FLOOR = 0.02
_GROWTH_A_TRY = 1.5
# A try is in vain unless it cuts the violation to this share.
_PROGRESS = 0.7
# Past this, counts are given up: after 12 tries in vain for a miss by a hair, and 4 for one by 50 %.
_HOPELESS = 2.0


def is_count(axis: Axis) -> bool:
    """Whether one step along the axis gives quite another design, as a spare or a kind of suspension does."""
    is_whole = isinstance(axis.values[0], int)
    return not axis.ordered or (is_whole and len(axis.values) <= _LONGEST_COUNT_AXIS)


def near_misses(space: Space, trials: Sequence[Trial], best: Trial) -> list[Trial]:
    """Return the nearest miss of each combination of counts but the best trial's, most promising first.

    Args:
        trials: All trials so far, in order.
        best: The best feasible trial or, failing that, the one with the least violation.
    """
    count_axes = [index for index, axis in enumerate(space.axes) if is_count(axis)]
    places_each = math.prod(len(axis.values) for axis in space.axes if not is_count(axis))
    if places_each < _FEWEST_PLACES_A_COMBINATION:
        return []

    def counts(trial: Trial) -> tuple[int, ...]:
        return tuple(trial.place[axis] for axis in count_axes)

    misses_by_counts = defaultdict(list)
    for trial in trials:
        would_win = trial.costs < best.costs or not best.feasible
        if trial.solved and would_win and counts(trial) != counts(best):
            misses_by_counts[counts(trial)].append(trial)

    scored = sorted(map(_score_and_nearest, misses_by_counts.values()), key=lambda pair: pair[0])
    return [nearest for score, nearest in scored if score < _HOPELESS]


def _score_and_nearest(misses: list[Trial]) -> tuple[float, Trial]:
    """Take the misses of one combination in the order of trying. A lower score is more promising."""
    nearest = misses[0]
    tries_in_vain = 0
    for miss in misses[1:]:
        tries_in_vain = 0 if miss.violation < _PROGRESS * nearest.violation else tries_in_vain + 1
        if miss.violation < nearest.violation:
            nearest = miss
    # The power is bounded, since a long search could overflow it.
    return (nearest.violation + _VIOLATION_FLOOR) * _GROWTH_A_TRY ** min(tries_in_vain, 100), nearest
