"""The least and the greatest value of a result, over the strengths that the tests leave possible.

Each population of flaws has a region of such strengths. With one population, a result is simply worked out
all along the edge of its region.

Several populations were tested independently, so they are not all at their worst at once. Each goes only a
fraction α of the way from its fit to its edge, with Σ α² = 1, as independent errors add in quadrature. The
extremes are then sought by changing one population at a time: its fraction, and then its place on the edge.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.reliability.uncertainty.strengths import Strengths

# Works out some results under several strengths, and returns (strengths, results). The strengths' arrays are
# (strengths, 1, populations), or (strengths, results, populations) if each result has strengths of its own.
Evaluate: TypeAlias = Callable[[Strengths], Floats]

# The fractions to try are the sines of these angles. None is quite 0 or 1, so that no population drops out.
_FRACTION_ANGLES = np.radians(np.linspace(1, 89, 23))
# A second sweep lets each population answer the moves of the later ones.
_SWEEPS = 2


@dataclass(frozen=True, eq=False)
class StrengthUncertainty:
    """How far the strength of each population of flaws may lie from the one that was solved for."""

    steps: Floats  # (populations, points, 2), from its fit to its edge in (k, b); all 0 if it is exact

    @property
    def largest_modulus_factor(self) -> float:
        return 1 + float(self.steps[..., 0].max())

    def extremes(self, evaluate: Evaluate) -> Floats:
        """Return the 95 % bounds of each result, (2, results)."""
        population_count, point_count, _ = self.steps.shape
        uncertain = np.flatnonzero(self.steps.any(axis=(1, 2)))
        around = np.broadcast_to(np.arange(point_count)[:, None, None], (point_count, 1, population_count))
        alone = np.array([evaluate(self._at(around, np.eye(population_count)[one])) for one in uncertain])

        bounds = []
        for sign in (-1, 1):
            best = (sign * alone).max(axis=(0, 1))
            if uncertain.size > 1:
                points = np.zeros((best.size, population_count), dtype=int)
                points[:, uncertain] = (sign * alone).argmax(axis=1).T
                best = np.maximum(best, self._together(evaluate, sign, uncertain, points))
            bounds.append(sign * best)
        return np.array(bounds)

    def extreme_strengths(self, evaluate: Evaluate) -> list[Strengths]:
        """Return the strength at which a single result is least, and that at which it is greatest."""
        tried: list[tuple[float, Floats, Floats]] = []

        def noting(strengths: Strengths) -> Floats:
            values = evaluate(strengths)
            tried.extend(zip(values[:, 0], strengths.modulus_factor, strengths.log_risk_shift, strict=True))
            return values

        self.extremes(noting)
        extremes = (pick(tried, key=lambda each: each[0]) for pick in (min, max))
        return [Strengths(k[None], b[None]) for _, k, b in extremes]

    def _together(self, evaluate: Evaluate, sign: int, uncertain: Ints, points: Ints) -> Floats:
        """Return the greatest of sign × each result, from these first `points`, (results, populations)."""
        results = np.arange(len(points))
        fractions = np.zeros(points.shape)
        fractions[:, uncertain] = uncertain.size**-0.5
        every_point = np.arange(self.steps.shape[1])
        best = np.full(results.size, -np.inf)
        for population in np.tile(uncertain, _SWEEPS):
            # The others keep their proportions, and share what this one leaves.
            others = fractions / np.sqrt(1 - fractions[:, [population]] ** 2)
            tried_fractions = np.cos(_FRACTION_ANGLES)[:, None, None] * others
            tried_fractions[..., population] = np.sin(_FRACTION_ANGLES)[:, None]
            values = sign * evaluate(self._at(points[None], tried_fractions))
            fractions = tried_fractions[values.argmax(axis=0), results]

            tried_points = np.repeat(points[None], every_point.size, axis=0)
            tried_points[..., population] = every_point[:, None]
            values = sign * evaluate(self._at(tried_points, fractions))
            points = tried_points[values.argmax(axis=0), results]
            best = np.maximum(best, values.max(axis=0))
        return best

    def _at(self, points: Ints, fractions: Floats) -> Strengths:
        """Return the strengths these fractions of the way to these points. Both are (..., populations)."""
        steps = fractions[..., None] * self.steps[np.arange(len(self.steps)), points]
        return Strengths(modulus_factor=1 + steps[..., 0], log_risk_shift=steps[..., 1])
