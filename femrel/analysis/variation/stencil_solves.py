"""Solves a design at the points of a stencil in the space of its scatter.

The stencil runs out to four standard deviations along each axis. Where the module buckles or cannot be built
before that, the axis ends sooner, and the polynomial through the solves is extrapolated beyond it.
"""

import math
from dataclasses import dataclass

import numpy as np

from femrel.analysis.conditions import Solve
from femrel.analysis.solvable_limit import Unsolvable
from femrel.analysis.variation.process import Process, rounded_percent
from femrel.arrays import Floats
from femrel.device.response import ModuleResponse
from femrel.errors import GeometryError, SolveError
from femrel.notices import Notice
from femrel.reliability.scatter.stencil import REACH, Stencil

# An axis that fails is shortened by this many standard deviations at a time. Smaller steps would keep more of
# the axis, at one failed solve each.
_SHORTENING = 0.5

# A sixth of all modules lie beyond one standard deviation. That is too many to extrapolate to.
_SHORTEST_AXIS = 1.0


@dataclass(frozen=True, eq=False)
class StencilSolves:
    """The solves of one design across its scatter."""

    process: Process
    levels_g: tuple[float, ...]  # of every solve, rising
    stencil: Stencil
    responses: list[ModuleResponse]  # one for each point of the stencil, the nominal one first

    @property
    def has_short_axis(self) -> bool:
        return any(abs(end) < REACH for ends in self.stencil.ends for end in ends)


def solve_stencil(
    process: Process, levels_g: tuple[float, ...], solve: Solve
) -> tuple[StencilSolves, list[Notice]]:
    """Solve the full stencil, or else a shortened one, which comes with a warning for each short end."""

    def solved(stencil: Stencil) -> StencilSolves:
        responses = solve([process.job(point, levels_g) for point in stencil.points])
        return StencilSolves(process, levels_g, stencil, responses)

    axes = np.eye(len(process.solved_sources))
    try:
        return solved(Stencil(((-REACH, REACH),) * len(axes))), []
    except (GeometryError, SolveError):
        pass

    ends = []
    warnings = []
    for axis in axes:
        backward, backward_warnings = _solvable_length(process, -axis, levels_g, solve)
        forward, forward_warnings = _solvable_length(process, axis, levels_g, solve)
        ends.append((-backward, forward))
        warnings += backward_warnings + forward_warnings
    try:
        return solved(Stencil(tuple(ends))), warnings
    except (GeometryError, SolveError) as error:
        raise _too_much_scatter(error, f"within its process scatter, {error.clause}") from None


def _solvable_length(
    process: Process, direction: Floats, levels_g: tuple[float, ...], solve: Solve
) -> tuple[float, list[Notice]]:
    """Return how many standard deviations out the module can be solved, with a warning if that is short."""
    length = REACH
    last_error = None
    while True:
        try:
            solve([process.job(length * direction, levels_g)])
            break
        except (GeometryError, SolveError) as error:
            if length <= _SHORTEST_AXIS:
                cause = f"with {process.describe(direction)}, which is one standard deviation, {error.clause}"
                raise _too_much_scatter(error, cause) from None
            last_error = error
            length -= _SHORTENING
    if last_error is None:
        return length, []

    normal_tail = math.erfc(length / math.sqrt(2)) / 2
    warning = Notice(
        "scatter_cut_short",
        "With {failed_at}, {cause}. Its risk is solved as far as {solved_to}, and extrapolated for the "
        "{percent:g} % of modules beyond.",
        {
            "failed_at": process.describe((length + _SHORTENING) * direction),
            "cause": last_error.clause,
            "solved_to": process.describe(length * direction),
            "percent": rounded_percent(normal_tail),
        },
    )
    return length, [warning]


def _too_much_scatter(error: Unsolvable, cause: str) -> Unsolvable:
    """Return an error of the same kind. Its own hint would be about a value that the user never chose."""
    hint = "give [variation] less scatter, or the design more margin"
    if isinstance(error, GeometryError):
        return GeometryError(error.key, cause, hint)
    return type(error)(cause, hint)
