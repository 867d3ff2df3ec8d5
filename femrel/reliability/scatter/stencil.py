"""Where to solve in the space of the scatter, and the polynomial through those solves.

Coordinates are standard deviations. Each axis has four points and each pair of axes four, all inside
the hull of the axes' ends, so that a stencil can be solved wherever those ends can.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femrel.arrays import Floats

REACH = 4.0


@dataclass(frozen=True)
class Stencil:
    ends: tuple[tuple[float, float], ...]  # of each axis: one negative, one positive

    @cached_property
    def points(self) -> Floats:
        """The nominal point first."""
        axes = np.eye(len(self.ends))
        halves = [[axis * end / 2 for end in ends] for axis, ends in zip(axes, self.ends, strict=True)]
        along = [half * factor for pair in halves for half in pair for factor in (1, 2)]
        corners = [a + b for one, two in itertools.combinations(halves, 2) for a in one for b in two]
        return np.array([np.zeros(len(axes)), *along, *corners])

    def terms(self, points: Floats, lower_order: bool = False) -> Floats:
        """The polynomial's terms at each point. Past the ends each goes on straight, and cannot run away.

        The `lower_order` polynomial lacks the highest terms, so its difference bounds the error.
        """
        powers = []
        for x, ends in zip(points.T, self.ends, strict=False):
            inner = np.clip(x, *ends)
            square, beyond = inner * inner, x - inner
            cube = square * inner
            powers.append([x, square + 2 * inner * beyond, cube + 3 * square * beyond])
            if not lower_order:
                powers[-1].append(cube * (inner + 4 * beyond))
        order = 1 if lower_order else 2
        pairs = itertools.combinations(powers, 2)
        mixed = [a * b for one, two in pairs for a in one[:order] for b in two[:order]]
        return np.array([np.ones(len(points)), *itertools.chain(*powers), *mixed]).T

    def solver(self, lower_order: bool = False) -> Floats:
        """Takes values at the stencil's points to the coefficients of the terms."""
        return np.linalg.pinv(self.terms(self.points, lower_order))


@dataclass(frozen=True, eq=False)
class Fitted:
    """A result that is never negative, as a polynomial in its logarithm or in a power of it.

    Sizes act through powers, which the logarithm suits. But a residual stress adds to the stiffness, so that
    near buckling only the inverse of a travel and the square of a frequency stay smooth.
    """

    coefficients: Floats
    power: int  # 0 stands for the logarithm

    @classmethod
    def of(cls, stencil: Stencil, values: Floats, lower_order: bool = False) -> "Fitted":
        """Takes the power with which the lower_order polynomial comes closest to the solves."""

        def fitted(power: int, lower_order: bool) -> "Fitted":
            return cls(stencil.solver(lower_order) @ (values**power if power else np.log(values)), power)

        if not values.all():
            return fitted(1, lower_order)
        terms = stencil.terms(stencil.points, lower_order=True)
        best = min((0, -1, 2), key=lambda power: np.abs(fitted(power, True).at(terms) / values - 1).max())
        return fitted(best, lower_order)

    def at(self, terms: Floats) -> Floats:
        sums = terms @ self.coefficients
        if not self.power:
            return np.exp(sums)
        return np.asarray(np.maximum(sums, 1e-100 if self.power < 0 else 0.0) ** (1 / self.power))
