"""The edge of what can be solved, along a level or a scatter, and the words for what lies beyond it."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from femrel.analysis.conditions import Solve
from femrel.device.job import ModuleJob
from femrel.errors import BucklingError, GeometryError, SolveError

Obstacle: TypeAlias = GeometryError | SolveError
JobAt: TypeAlias = Callable[[float], ModuleJob]

# A level this far below an edge is solved by any path, and not only by that of the probe which found it.
MARGIN = 1.01


@dataclass(frozen=True)
class SolvableLimit:
    """It lies between a value that can be solved and a higher one that cannot."""

    inside: float
    outside: float
    obstacle: Obstacle | None = None  # at `outside`; None while no solve has failed

    @property
    def middle(self) -> float:
        return (self.inside + self.outside) / 2

    @property
    def physical(self) -> bool:
        """Whether the module itself ends here. If only the solver does, what lies beyond is unknown."""
        if isinstance(self.obstacle, GeometryError):
            return self.obstacle.key != "mesh"
        return isinstance(self.obstacle, BucklingError)


def obstacles(probes: Sequence[tuple[JobAt, float]], solve: Solve) -> list[Obstacle | None]:
    """Of each probe, solved in one batch."""
    jobs = []
    for job_at, value in probes:
        with suppress(GeometryError):
            jobs.append(job_at(value))
    with suppress(GeometryError, SolveError):
        solve(jobs)
    found: list[Obstacle | None] = []
    for job_at, value in probes:
        try:
            solve([job_at(value)])
            found.append(None)
        except (GeometryError, SolveError) as error:
            found.append(error)
    return found


def narrowed(
    lines: Sequence[tuple[JobAt, SolvableLimit]],
    solve: Solve,
    close: Callable[[SolvableLimit], bool],
    spaced: Callable[[float, float, int], Sequence[float] | np.ndarray] = np.linspace,
) -> list[SolvableLimit]:
    """Bisects all the lines side by side until each is `close`. A lone one is cut in four at a time."""
    edges, points = [edge for _, edge in lines], 5 if len(lines) == 1 else 3
    while wide := [index for index, edge in enumerate(edges) if not close(edge)]:
        cuts = [(i, float(x)) for i in wide for x in spaced(edges[i].inside, edges[i].outside, points)[1:-1]]
        found = obstacles([(lines[index][0], value) for index, value in cuts], solve)
        for (index, value), obstacle in zip(cuts, found, strict=True):
            edge = edges[index]
            if value < edge.outside:
                edges[index] = (
                    SolvableLimit(edge.inside, value, obstacle) if obstacle else replace(edge, inside=value)
                )
    return edges


def level_limit(
    job_at: JobAt,
    solve: Solve,
    edge: SolvableLimit,
    close: Callable[[SolvableLimit], bool] = lambda edge: within(edge, 2e-3),
) -> SolvableLimit:
    return narrowed([(job_at, edge)], solve, close, np.geomspace)[0]


def within(edge: SolvableLimit, share: float) -> bool:
    return math.log(edge.outside / edge.inside) <= share


def end_of_levels(edge: SolvableLimit) -> str:
    """A clause that says where the levels end, and why. Two searches for one edge agree to two digits."""
    assert edge.obstacle
    level = f"{float(f'{edge.middle:.2g}'):,.12g} g"
    if edge.physical:
        return f"it buckles at about {level}"
    return f"it cannot be solved above about {level} ({edge.obstacle.clause})"
