"""The surfaces in process space beyond which a module buckles, cannot be built or cannot be solved.

A boundary is found by bisection along a line from the nominal module. It is seldom square to that line: a
thinner film, say, buckles under less residual stress. So the bisection is repeated on parallel lines, one
standard deviation to either side, which gives its slopes. With u the distance along the line and v_i those
across it, a module lies beyond the boundary if

    u > u0 + sum_i slope_i v_i,

where each slope has one value for v_i < 0 and another for v_i > 0. Distances are in standard deviations.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femrel.analysis.conditions import Solve
from femrel.analysis.solvable_limit import JobAt, SolvableLimit, narrow_limits, solve_errors
from femrel.analysis.variation.process import Process
from femrel.arrays import Bools, Floats
from femrel.device.job import ModuleJob
from femrel.reliability.scatter.stencil import REACH, Stencil

# The widths of the final brackets, in standard deviations. The normal density is at most 0.24 beyond one
# standard deviation, so half of the first moves a share by about 0.0002, which is what the sample resolves.
# The slopes are only a correction, and take a wider bracket to save solves.
_TOLERANCE = 0.002
_SLOPE_TOLERANCE = 0.01

# Two lines may cross the same boundary. A crossing counts as known if the point this much farther out lies
# beyond a boundary that was found before; the margin allows for that boundary's curvature.
_SAME_BOUNDARY = 1.15

# The sign with which each source brings a module closer to buckling.
_WEAKENING_SIGN = {
    "etch_bias_um": 1,
    "thickness_percent": -1,
    "youngs_modulus_percent": -1,
    "residual_stress_mpa": -1,
}


@dataclass(frozen=True, eq=False)
class FailureBoundary:
    direction: Floats  # (axes,): the unit vector along the line
    limit: SolvableLimit  # the bracket around u0
    across: Floats  # (axes - 1, axes): unit vectors square to the line and to each other
    slopes: Floats  # (2, axes - 1): on the negative side of each of those, and on the positive side

    def is_past(self, points: Floats, use_lower_order: bool = False) -> Bools:
        """Tell which of the points, given as (points, axes), lie beyond it.

        The lower-order boundary is one plane through the near end of the bracket. It shows the error.
        """
        along = points @ self.direction
        aside = points @ self.across.T  # (points, axes - 1)
        if use_lower_order:
            return np.asarray(along > self.limit.lower + aside @ self.slopes.mean(axis=0))
        slopes = np.where(aside < 0, self.slopes[0], self.slopes[1])
        return np.asarray(along > self.limit.middle + (slopes * aside).sum(axis=1))


class _Crossing(NamedTuple):
    """Where a line from the nominal module crosses a boundary. The fields are those of FailureBoundary."""

    direction: Floats
    limit: SolvableLimit
    across: Floats


def failure_boundaries(
    process: Process, stencil: Stencil, solve: Solve, shock_g: float | None
) -> list[FailureBoundary]:
    """Find the boundaries under a shock of `shock_g`, even if a higher level has cut the stencil short."""
    search = _BoundarySearch(process, solve, (shock_g,) if shock_g else ())
    boundaries: list[FailureBoundary] = []
    for crossing in search.crossings(stencil):
        farther_out = _SAME_BOUNDARY * crossing.limit.middle * crossing.direction[None]
        is_known = any(boundary.is_past(farther_out).all() for boundary in boundaries)
        if crossing.limit.error and not is_known:
            boundaries.append(search.boundary_through(crossing))
    return boundaries


@dataclass(frozen=True)
class _BoundarySearch:
    process: Process
    solve: Solve
    levels_g: tuple[float, ...]

    def crossings(self, stencil: Stencil) -> Iterator[_Crossing]:
        yield from self._crossings_of_short_axes(stencil)
        if len(stencil.ends) > 1:
            yield from self._crossing_of_diagonal()

    def boundary_through(self, crossing: _Crossing) -> FailureBoundary:
        """Measure the slopes at a crossing, from the parallel lines on either side of it."""
        direction, limit, across = crossing
        bracket = SolvableLimit(0, max(2 * REACH, limit.middle + REACH))
        lines = [(self._line(direction, start), bracket) for start in (*-across, *across)]
        beside = narrow_limits(lines, self.solve, lambda limit: limit.width <= _SLOPE_TOLERANCE)
        shifts = np.reshape([each.middle for each in beside], (2, -1)) - limit.middle  # (sides, axes - 1)
        sides = np.array([[-1.0], [1.0]])
        return FailureBoundary(direction, limit, across, sides * shifts)

    def _crossings_of_short_axes(self, stencil: Stencil) -> list[_Crossing]:
        """Search beyond each end at which the stencil was cut short. The nearest crossing comes first."""
        axes = np.eye(len(stencil.ends))
        directions = []
        lines = []
        for axis, ends in zip(axes, stencil.ends, strict=True):
            for end in ends:
                if abs(end) < REACH:
                    directions.append(np.sign(end) * axis)
                    lines.append((self._line(directions[-1]), SolvableLimit(abs(end), REACH)))
        limits = narrow_limits(lines, self.solve, lambda limit: limit.width <= _TOLERANCE)
        crossings = [
            _Crossing(direction, limit, across=axes[direction == 0])
            for direction, limit in zip(directions, limits, strict=True)
        ]
        return sorted(crossings, key=lambda crossing: crossing.limit.middle)

    def _crossing_of_diagonal(self) -> list[_Crossing]:
        """Search towards the weakest corner, since sources may reach together what none reaches alone."""
        signs = np.array([_WEAKENING_SIGN[source] for source in self.process.solved_sources])
        direction = signs / math.sqrt(signs.size)
        corner_distance = REACH * math.sqrt(signs.size)
        line = self._line(direction)
        (error,) = solve_errors([(line, corner_distance)], self.solve)
        if error is None:
            return []
        bracket = SolvableLimit(0, corner_distance, error)
        (limit,) = narrow_limits([(line, bracket)], self.solve, lambda limit: limit.width <= _TOLERANCE)

        # A QR factorisation completes the direction to an orthonormal basis.
        basis, _ = np.linalg.qr(np.column_stack([direction, np.eye(signs.size)[:, 1:]]))
        return [_Crossing(direction, limit, across=basis.T[1:])]

    def _line(self, direction: Floats, start: Floats | float = 0.0) -> JobAt:
        """Return the solves along a line, as a function of the distance from its start."""

        def job_at(distance: float) -> ModuleJob:
            conditions, design = self.process.made_at(start + distance * direction)
            return conditions.job(design, self.levels_g)

        return job_at
