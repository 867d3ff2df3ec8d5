"""The temperature levels of an accelerated test, and the units that were tested at each."""

from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.errors import FitError, InputError
from femrel.fitting.distributions import Distribution
from femrel.fitting.estimate import Estimate, fit_sample
from femrel.fitting.sample import Sample

# A test with more distinct temperatures than this was not run at set levels.
MAX_LEVELS = 20
# Two failures fix a location and a sigma, so it takes a third to say anything about the shape of the fit.
MIN_FAILURES_FOR_SHAPE = 3
# An oven's readings wander, so temperatures this close to a neighbour belong to one level.
_SAME_OVEN_C = 2.0
# A chain of such neighbours that is wider than this is a spread of temperatures, not a level.
_WIDEST_LEVEL_C = 3 * _SAME_OVEN_C


@dataclass(frozen=True, eq=False)
class Group:
    """The units at one level. The temperatures are None if the data give none."""

    temperature_c: float | None  # the median of the level
    sample: Sample
    celsius: Floats | None  # (rows,), each row's own temperature

    def separate_fit(self, distribution: Distribution) -> Estimate | None:
        """Fit this level on its own. Return None if its data allow no fit."""
        try:
            return fit_sample(distribution, self.sample)
        except (InputError, FitError):
            return None


def oven_levels(celsius: Floats) -> Ints:
    """Return the index of each temperature's level, counted from the coolest."""
    distinct = np.unique(celsius)
    starts_a_level = np.append(True, np.diff(distinct) > _SAME_OVEN_C)
    return np.searchsorted(distinct[starts_a_level], celsius, "right") - 1


def split_by_temperature(sample: Sample, celsius: Floats) -> list[Group]:
    """Return the levels from cool to hot, or none if the temperatures do not fall into a few levels."""
    level_of_row = oven_levels(celsius)
    level_count = level_of_row.max() + 1
    if not 2 <= level_count <= MAX_LEVELS:
        return []
    masks = [level_of_row == level for level in range(level_count)]
    if any(np.ptp(celsius[rows]) > _WIDEST_LEVEL_C for rows in masks):
        return []
    return [Group(float(np.median(celsius[rows])), sample.take(rows), celsius[rows]) for rows in masks]
