"""Random moves through a design space, which give the candidates that a model then ranks.

Every argument and result is a (places, axes) array of indices.
"""

import numpy as np

from femrel.arrays import Ints
from femrel.search.space import Space

# A step's size is log-uniform between these powers of ten of an axis's length: from one value of a
# continuous range, which has some thousands, to a third of the axis.
_STEP_EXPONENTS = (-3.3, -0.5)
# The least standard deviation of a step, in values, so that a short axis moves about half the time.
_LEAST_STEP = 0.8
# The chance that a step changes any one axis. Holding the others keeps a design on a bound that suits it.
_CHANCE_TO_MOVE = 0.7
# A difference of two places is scaled by a fifth to twice, log-uniformly.
_DIFFERENCE_EXPONENTS = (-0.7, 0.3)


class Moves:
    def __init__(self, space: Space, random: np.random.Generator) -> None:
        self._shape = np.array(space.shape)
        self._free_axes = [axis.free for axis in space.axes]
        self._random = random

    def uniform(self, count: int) -> Ints:
        """Draw places from the whole space."""
        return self._random.integers(self._shape, size=(count, len(self._shape)))

    def latin_hypercube(self, count: int) -> Ints:
        """Draw places so that each of `count` equal parts of every axis gets one."""
        in_order = np.tile(np.arange(count), (len(self._shape), 1))
        parts = self._random.permuted(in_order, axis=1).T
        fractions = (parts + self._random.random(parts.shape)) / count
        return np.asarray((fractions * self._shape).astype(int))

    def adjacent(self, centre: Ints) -> Ints:
        """Step from one place by a single value, down and up each axis."""
        steps = np.eye(len(self._shape), dtype=int)
        return self._clipped(np.vstack([centre - steps, centre + steps]))

    def gaussian_steps(self, centres: Ints, count: int) -> Ints:
        """Step away from the centres, by steps of every size."""
        size = (count, len(self._shape))
        relative_size = 10 ** self._random.uniform(*_STEP_EXPONENTS, (count, 1))
        deviation = np.maximum(self._shape * relative_size, _LEAST_STEP)
        steps = self._random.normal(size=size) * deviation
        steps *= self._random.random(size) < _CHANCE_TO_MOVE
        return self._clipped(self._pick(centres, count) + np.rint(steps).astype(int))

    def difference_steps(self, good: Ints, count: int) -> Ints:
        """Step by the difference of two good places, which follows a narrow ridge between limits.

        This is the mutation of Storn and Price, "Differential Evolution".
        """
        start, ahead, behind = good[self._random.integers(len(good), size=(3, count))]
        steps = (ahead - behind) * 10 ** self._random.uniform(*_DIFFERENCE_EXPONENTS, (count, 1))
        return self._clipped(start + np.rint(steps).astype(int))

    def redraw_some_axes(self, centres: Ints, count: int) -> Ints:
        """Draw two or three axes anew, which can jump along a limit to another optimum."""
        axis_order = self._random.random((count, len(self._shape))).argsort(axis=1)
        is_redrawn = axis_order < self._random.integers(2, 4, size=(count, 1))
        kept = self._pick(centres, count)
        return np.asarray(np.where(is_redrawn, self.uniform(count), kept))

    def redraw_free_axes(self, centres: Ints, count: int) -> Ints:
        """Draw the free axes anew, which gives designs that share the centres' solves."""
        kept = self._pick(centres, count)
        return np.asarray(np.where(self._free_axes, self.uniform(count), kept))

    def _pick(self, places: Ints, count: int) -> Ints:
        return places[self._random.integers(len(places), size=count)]

    def _clipped(self, places: Ints) -> Ints:
        return np.asarray(np.clip(places, 0, self._shape - 1))
