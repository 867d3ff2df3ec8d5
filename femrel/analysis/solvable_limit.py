"""Finds the shock level, or the process deviation, beyond which a module can no longer be solved.

Some analyses choose their own solves, and may choose one that fails: the module buckles, the etch removes a
beam, or Newton's method does not converge. They then bracket the limit by bisection, and stay below it.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from femrel.analysis.conditions import Solve
from femrel.arrays import Floats
from femrel.device.job import ModuleJob
from femrel.errors import BucklingError, GeometryError, SolveError

Unsolvable: TypeAlias = GeometryError | SolveError

# Gives the job at one value of the quantity that is being raised. It may raise GeometryError.
JobAt: TypeAlias = Callable[[float], ModuleJob]

# The last level that was solved may have owed its success to the load steps that led to it. Later solves take
# other steps, so they stay below it by this factor.
SAFETY_FACTOR = 1.01

# The default width of a bracket in ln(level). It is well inside the safety factor.
_LEVEL_TOLERANCE = 2e-3


@dataclass(frozen=True)
class SolvableLimit:
    """A bracket around the limit: `lower` can be solved, and nothing from `upper` on will be."""

    lower: float
    upper: float
    error: Unsolvable | None = None  # of the solve at `upper`; None while no solve has failed

    @property
    def middle(self) -> float:
        return (self.lower + self.upper) / 2

    @property
    def rounded(self) -> float:
        """The limit to two digits, for messages. Two analyses that find one limit then quote one number."""
        return float(f"{self.middle:.2g}")

    @property
    def width(self) -> float:
        return self.upper - self.lower

    @property
    def log_width(self) -> float:
        return math.log(self.upper / self.lower)

    @property
    def cause(self) -> str:
        """What goes wrong beyond the limit, for messages."""
        return self.error.clause if self.error else ""

    @property
    def is_physical(self) -> bool:
        """Whether the module itself fails here. If only the solver does, what lies beyond is unknown."""
        if isinstance(self.error, GeometryError):
            # A mesh may become unusable, or an outline impossible to mesh, while the shape is still sound.
            return self.error.key not in ("mesh", "outline")
        return isinstance(self.error, BucklingError)


def solve_errors(probes: Sequence[tuple[JobAt, float]], solve: Solve) -> list[Unsolvable | None]:
    """Try each probe, and return its error, or None if it was solved."""
    # Asking for all the jobs at once lets workers run them side by side. That call raises only the first
    # error, so each outcome is then fetched by itself, which needs no second solve.
    jobs = []
    for job_at, value in probes:
        with suppress(GeometryError):
            jobs.append(job_at(value))
    with suppress(GeometryError, SolveError):
        solve(jobs)

    errors: list[Unsolvable | None] = []
    for job_at, value in probes:
        try:
            solve([job_at(value)])
            errors.append(None)
        except (GeometryError, SolveError) as error:
            errors.append(error)
    return errors


def narrow_limits(
    searches: Sequence[tuple[JobAt, SolvableLimit]],
    solve: Solve,
    is_narrow: Callable[[SolvableLimit], bool],
    spacing: Callable[[float, float, int], Floats] = np.linspace,
) -> list[SolvableLimit]:
    """Bisect several brackets side by side, until each of them `is_narrow`.

    A lone bracket is cut in four at each round, so that several workers have something to do.
    """
    limits = [limit for _, limit in searches]
    parts = 4 if len(searches) == 1 else 2
    while unfinished := [index for index, limit in enumerate(limits) if not is_narrow(limit)]:
        cuts = [
            (index, float(value))
            for index in unfinished
            for value in spacing(limits[index].lower, limits[index].upper, parts + 1)[1:-1]
        ]
        errors = solve_errors([(searches[index][0], value) for index, value in cuts], solve)
        for (index, value), error in zip(cuts, errors, strict=True):
            limit = limits[index]
            if value >= limit.upper:  # a lower cut of this round has already failed
                continue
            limits[index] = replace(limit, upper=value, error=error) if error else replace(limit, lower=value)
    return limits


def narrow_level_limit(
    job_at: JobAt,
    solve: Solve,
    bracket: SolvableLimit,
    is_narrow: Callable[[SolvableLimit], bool] = lambda limit: limit.log_width <= _LEVEL_TOLERANCE,
) -> SolvableLimit:
    """Bisect one bracket of shock levels, in the logarithm of the level."""
    return narrow_limits([(job_at, bracket)], solve, is_narrow, np.geomspace)[0]
