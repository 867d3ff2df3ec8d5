"""A design as the process really makes it, and the solves that map its scatter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.loads import proved_job
from femrel.analysis.solvable_limit import Obstacle
from femrel.analysis.variation.settings import Scatter, Source
from femrel.arrays import Floats
from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.errors import GeometryError, SolveError
from femrel.notices import Notice
from femrel.reliability.scatter.stencil import REACH, Stencil
from femrel.reliability.scatter.surrogate import Split
from femrel.schema.design import Design

STRENGTH: Source = "strength_percent"


def as_made(
    conditions: Conditions, design: Design, errors: Mapping[Source, float]
) -> tuple[Conditions, Design]:
    """With these deviations, each in its key's unit."""
    if thicker := errors.get("thickness_percent"):
        design = design.changed(thickness_um=(design.thickness_um or 0) * math.exp(thicker / 100))
    film = conditions.material
    material = replace(
        film,
        youngs_modulus_gpa=film.youngs_modulus_gpa * math.exp(errors.get("youngs_modulus_percent", 0) / 100),
        residual_stress_mpa=film.residual_stress_mpa + errors.get("residual_stress_mpa", 0),
    )
    return replace(conditions, material=material, etch_bias_um=errors.get("etch_bias_um", 0.0)), design


@dataclass(frozen=True, eq=False)
class Process:
    """A design's scatter. A coordinate counts its source's whole standard deviation, die and module together.

    The last coordinate is always the strength's, which needs no solve.
    """

    conditions: Conditions
    design: Design
    levels_g: tuple[float, ...]

    @cached_property
    def scatter(self) -> dict[Source, Scatter]:
        assert self.conditions.variation is not None
        given = self.conditions.variation.scatter
        solved = {key: given[key] for key in given if key != STRENGTH} if self.design.is_solved else {}
        return solved | {STRENGTH: given.get(STRENGTH, Scatter())}

    @cached_property
    def sigmas(self) -> Floats:
        return np.array([math.hypot(parts.die, parts.module) for parts in self.scatter.values()])

    @cached_property
    def split(self) -> Split:
        parts = np.array([(each.die, each.module) for each in self.scatter.values()])
        return Split(*(parts.T / np.where(self.sigmas > 0, self.sigmas, 1)))

    def errors(self, point: Floats) -> dict[Source, float]:
        return {
            key: float(x * sigma) for key, x, sigma in zip(self.scatter, point, self.sigmas, strict=False)
        }

    def made(self, point: Floats) -> tuple[Conditions, Design]:
        return as_made(self.conditions, self.design, self.errors(point))

    def job(self, point: Floats) -> ModuleJob:
        return proved_job(*self.made(point), self.levels_g)

    def named(self, point: Floats) -> str:
        parts = [f"{key} off by {error:+.3g}" for key, error in self.errors(point).items() if error]
        return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))

    def solved(self, solve: Solve, warnings: list[Notice]) -> tuple[Stencil, list[ModuleResponse]]:
        """An axis is cut short where the module buckles, or cannot be built."""
        axes = np.eye(len(self.scatter) - 1)
        stencil = Stencil(((-REACH, REACH),) * len(axes))
        try:
            return stencil, solve(list(map(self.job, stencil.points)))
        except (GeometryError, SolveError):
            ends = [
                (-self._reach(-axis, solve, warnings), self._reach(axis, solve, warnings)) for axis in axes
            ]
        stencil = Stencil(tuple(ends))
        try:
            return stencil, solve(list(map(self.job, stencil.points)))
        except (GeometryError, SolveError) as error:
            raise _within_scatter(error, "within its process scatter") from None

    def _reach(self, way: Floats, solve: Solve, warnings: list[Notice]) -> float:
        reach, obstacle = REACH, None
        while True:
            try:
                solve([self.job(reach * way)])
            except (GeometryError, SolveError) as error:
                if reach <= 1:
                    where = f"with {self.named(way)}, which is one standard deviation"
                    raise _within_scatter(error, where) from None
                reach, obstacle = reach - 0.5, f"With {self.named(reach * way)}, {error.clause}"
                continue
            if obstacle:
                warnings.append(
                    Notice(
                        "scatter_cut_short",
                        "{limit}. Its risk is solved as far as {reach}, and extrapolated for the {share} of "
                        "modules beyond.",
                        {
                            "limit": obstacle,
                            "reach": self.named(reach * way),
                            "share": percent(math.erfc(reach / math.sqrt(2)) / 2),
                        },
                    )
                )
            return reach


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g} %"


def _within_scatter(error: Obstacle, where: str) -> Obstacle:
    cause = f"{where}, {error.clause}"
    hint = "give [variation] less scatter, or the design more margin"
    if isinstance(error, GeometryError):
        return GeometryError(error.key, cause, hint)
    return type(error)(cause, hint)
