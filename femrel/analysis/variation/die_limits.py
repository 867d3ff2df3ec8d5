"""The share of dies that meet the limits, by quasi-Monte Carlo on the surrogate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.outputs import OUTPUTS, RATIOS, output_of
from femrel.analysis.request import Request
from femrel.analysis.shock.compute import assess
from femrel.analysis.variation.failure_boundaries import FailureBoundary
from femrel.analysis.variation.process import Process
from femrel.analysis.variation.settings import SOURCES
from femrel.arrays import Bools, Floats
from femrel.device.geometry import Feature
from femrel.device.response import ModuleResponse
from femrel.notices import Notice
from femrel.reliability.scatter.stencil import Fitted, Stencil
from femrel.reliability.scatter.surrogate import Split
from femrel.schema.bounds import Bounds

_SCRAMBLINGS, _POINTS = 8, 2048
_STUDENT = 2.365  # the 95 % bound of a mean of eight
_SIGNALS = ("sensitivity_nm_per_g", "sensitivity_ff_per_g")
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Limit:
    name: str
    given: Bounds
    scale: float  # the baseline's nominal value for a ratio, and else 1

    def allows(self, lowest: Floats, highest: Floats) -> Bools:
        low, high = self.given.min, self.given.max
        allowed = np.ones(lowest.shape, dtype=bool)
        if low is not None:
            allowed &= lowest / self.scale >= low - _ROUNDING * abs(low)
        if high is not None:
            allowed &= highest / self.scale <= high + _ROUNDING * abs(high)
        return allowed


def die_limits(
    conditions: Conditions, solve: Solve, request: Request, shock_g: float | None, warnings: list[Notice]
) -> list[Limit]:
    assert conditions.variation is not None
    given = conditions.variation.limits or request.campaign_limits
    given = {name: bounds for name, bounds in given.items() if output_of(name).per_die}
    base: Mapping[str, float | None] = {}
    if any(name in RATIOS for name in given):
        baseline = request.baseline
        (response,) = solve([conditions.job(baseline, [shock_g] if shock_g else [])])
        base = assess(conditions, baseline, response).scalars()
    limits = []
    for name, bounds in given.items():
        if scale := base.get(output_of(name).name) if name in RATIOS else 1.0:
            limits.append(Limit(name, bounds, scale))
        else:
            warnings.append(
                Notice(
                    "limit_not_applied",
                    "Its dies are not held to {limit}, as the baseline has no {result}.",
                    {"limit": name, "result": output_of(name).name},
                )
            )
    return limits


@dataclass(frozen=True, eq=False)
class DieResults:
    """What limits can name, other than the risk, at the points of a stencil."""

    stencil: Stencil
    modules: int
    values: dict[str, Floats]  # sensitivities are without the bias

    @classmethod
    def of(
        cls, process: Process, stencil: Stencil, responses: Sequence[ModuleResponse], row: int | None
    ) -> "DieResults":
        points = [
            _numbers(process, point, each, row) for point, each in zip(stencil.points, responses, strict=True)
        ]
        given = [name for name in points[0] if all(point[name] is not None for point in points)]
        return cls(
            stencil, process.design.modules, {name: np.array([p[name] for p in points]) for name in given}
        )

    def ranges(
        self, names: Sequence[str], split: Split, edges: Sequence[FailureBoundary], lower_order: bool
    ) -> tuple[Floats, Floats, Bools, Bools]:
        """On each die, the lowest and highest of each result over its modules in use.

        The modules' signals add, so a sensitivity is their mean. Also gives which dies have a module that
        pulls in, and which have one beyond each of the edges, as (edges, dies).
        """
        absent = np.zeros(len(self.stencil.points))
        fits = [
            Fitted.of(self.stencil, self.values.get(name, absent), lower_order)
            for name in (*names, "softening")
        ]
        signals = np.array([name in _SIGNALS for name in (*names, "softening")])
        dies, count = die_points(split), self.modules if split.module[:-1].any() else 1
        lowest, highest, total = (
            np.full((len(dies), signals.size), start) for start in (np.inf, -np.inf, 0.0)
        )
        passed = np.zeros((len(edges), len(dies)), dtype=bool)
        for module in range(count):
            points = (dies + _module_scores(module)[:, : split.module.size] * split.module)[:, :-1]
            terms = self.stencil.terms(points, lower_order)
            values = np.column_stack([fit.at(terms) for fit in fits])
            lowest, highest = np.minimum(lowest, values), np.maximum(highest, values)
            total += values / np.maximum(1 - values[:, -1:], 1e-12)
            for row, edge in zip(passed, edges, strict=True):
                row |= edge.passed(points, lower_order)
        lowest[:, signals] = highest[:, signals] = total[:, signals] / count
        return lowest[:, :-1], highest[:, :-1], highest[:, -1] >= 1, passed


def _numbers(
    process: Process, point: Floats, response: ModuleResponse, row: int | None
) -> dict[str, float | None]:
    conditions, design = process.made(point)
    geometry = conditions.geometry(design)
    numbers: dict[str, float | None] = {}
    for name, output in OUTPUTS.items():
        if output.per_die and not output.in_shock_row:
            numbers[name] = getattr(response, name, None)
        elif output.per_die and row is not None:
            numbers[name] = getattr(response.levels[row], name, None)
    numbers["softening"] = 0.0 if Feature.COMB in geometry.features else None
    if (comb := conditions.comb(geometry)) and response.stiffness_n_per_m and response.sensitivity_nm_per_g:
        numbers["softening"] = comb.softening(design.bias_v, response.stiffness_n_per_m)
        numbers["sensitivity_ff_per_g"] = design.modules * comb.signal_ff(response.sensitivity_nm_per_g)
    return numbers


def die_points(split: Split) -> Floats:
    return _scores()[:, : split.die.size] * split.die


def share(met: ArrayLike, other: ArrayLike) -> tuple[float, float]:
    """The mean over the dies, with an error from the scramblings and from the lower_order surrogate."""
    means = np.reshape(met, (_SCRAMBLINGS, _POINTS)).mean(axis=1)
    sampling = max(_STUDENT * float(means.std(ddof=1)) / math.sqrt(_SCRAMBLINGS), 3 / np.size(met))
    return float(means.mean()), sampling + abs(float(np.asarray(other).mean() - means.mean()))


@cache
def _scores() -> Floats:
    """Normal scores, for a die and then a module. They are seeded, so every design meets the same dies."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    parts = [qmc.Sobol(2 * len(SOURCES), seed=seed).random(_POINTS) for seed in range(_SCRAMBLINGS)]
    return np.asarray(ndtri(np.clip(np.concatenate(parts), 1e-12, 1)))


def _module_scores(module: int) -> Floats:
    """Further modules take the first one's scores in another order, which makes them independent."""
    scores = _scores()[:, len(SOURCES) :]
    if not module:
        return scores
    order = np.random.default_rng(module).permutation(_POINTS)
    return scores.reshape(_SCRAMBLINGS, _POINTS, -1)[:, order].reshape(scores.shape)
