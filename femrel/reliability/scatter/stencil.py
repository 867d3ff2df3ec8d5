"""The process points to solve, and the response surface through those solves.

Each source of scatter is an axis, measured in standard deviations. The response surface is the polynomial

    y = c + the sum over axes of (x, x², x³, x⁴) + the sum over pairs of axes of (x y, x y², x² y, x² y²)

with a coefficient for each term. The stencil has as many points as the polynomial has terms: the nominal
point, four on each axis and four for each pair. All lie inside the convex hull of the axes' ends, so a
stencil can be solved wherever those ends can.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femrel.arrays import Floats

# An axis ends at this many standard deviations, unless the module cannot be solved there. It trades the
# accuracy near the nominal point against that in the tail, where the dies that fail lie.
REACH = 4.0

_LOGARITHM = 0  # stands for ln y among the powers of y, as in the Box-Cox family
# A response surface of 1 / y is kept above this, so that y is huge but finite where the surface crosses zero.
_SMALLEST_INVERSE = 1e-100


@dataclass(frozen=True)
class Stencil:
    """The points to solve. `ends` holds the negative and the positive end of each axis."""

    ends: tuple[tuple[float, float], ...]

    @cached_property
    def points(self) -> Floats:
        """The points, (points, axes): the nominal point, then those on the axes, then those of the pairs."""
        directions = np.eye(len(self.ends))
        halfway = [  # for each axis, the two points halfway to its ends
            [direction * end / 2 for end in ends]
            for direction, ends in zip(directions, self.ends, strict=True)
        ]
        points = [np.zeros(len(self.ends))]
        for point in itertools.chain(*halfway):
            points += [point, point * 2]
        for first_axis, second_axis in itertools.combinations(halfway, 2):
            points += [first + second for first, second in itertools.product(first_axis, second_axis)]
        return np.array(points)

    def terms(self, points: Floats, lower_order: bool = False) -> Floats:
        """Return the polynomial's terms at each point, (points, terms).

        `points` may have more coordinates than the stencil has axes, and those are ignored. With
        `lower_order` the polynomial keeps only x, x², x³ and x y. Its difference from the full polynomial
        estimates the error.
        """
        highest_power = 3 if lower_order else 4
        highest_mixed_power = 1 if lower_order else 2
        by_axis = [_powers(x, ends, highest_power) for x, ends in zip(points.T, self.ends, strict=False)]
        terms = [np.ones(len(points)), *itertools.chain(*by_axis)]
        for first_axis, second_axis in itertools.combinations(by_axis, 2):
            pairs = itertools.product(first_axis[:highest_mixed_power], second_axis[:highest_mixed_power])
            terms += [first * second for first, second in pairs]
        return np.array(terms).T

    def solver(self, lower_order: bool = False) -> Floats:
        """Return the least-squares matrix, (terms, points), from values at the points to coefficients."""
        return np.linalg.pinv(self.terms(self.points, lower_order))


def _powers(x: Floats, ends: tuple[float, float], highest: int) -> list[Floats]:
    """Return x, x², x³ and perhaps x⁴. Past the ends each follows its tangent, so that it cannot run away."""
    inside = np.clip(x, *ends)
    beyond = x - inside
    square = inside * inside
    cube = square * inside
    powers = [x, square + 2 * inside * beyond, cube + 3 * square * beyond]
    if highest == 4:
        powers.append(cube * (inside + 4 * beyond))
    return powers


@dataclass(frozen=True, eq=False)
class Fitted:
    """The response surface of a result y that is never negative, fitted to ln y or to a power of y.

    Dimensions act through powers, which the logarithm suits. A residual stress, however, adds to the
    stiffness. Near buckling only the inverse of a displacement and the square of a frequency stay smooth.
    """

    coefficients: Floats  # (terms,)
    power: int

    @classmethod
    def of(cls, stencil: Stencil, values: Floats, lower_order: bool = False) -> "Fitted":
        """Fit the values at the stencil's points, in the power of them that is smoothest.

        The full polynomial passes through every point whatever the power, so the lower-order one judges.
        """
        if not values.all():  # zero has neither a logarithm nor an inverse
            return cls._in_power(1, stencil, values, lower_order)
        terms = stencil.terms(stencil.points, lower_order=True)

        def largest_misfit(power: int) -> float:
            surface = cls._in_power(power, stencil, values, lower_order=True)
            return float(np.abs(surface.at(terms) / values - 1).max())

        smoothest = min((_LOGARITHM, -1, 2), key=largest_misfit)
        return cls._in_power(smoothest, stencil, values, lower_order)

    @classmethod
    def _in_power(cls, power: int, stencil: Stencil, values: Floats, lower_order: bool) -> "Fitted":
        transformed = np.log(values) if power == _LOGARITHM else values**power
        return cls(stencil.solver(lower_order) @ transformed, power)

    def at(self, terms: Floats) -> Floats:
        """Return y, (points,), from the stencil's terms at some points."""
        transformed = terms @ self.coefficients
        if self.power == _LOGARITHM:
            return np.exp(transformed)
        floor = _SMALLEST_INVERSE if self.power < 0 else 0.0
        return np.asarray(np.maximum(transformed, floor) ** (1 / self.power))
