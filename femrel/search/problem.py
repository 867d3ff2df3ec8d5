"""What is asked of a design, and how one that was tried is judged.

A journal knows its trials by the repr of Objective and Limit, so their names and fields must stay.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import Literal

from femrel.search.space import Place, Space

# A ratio that is exactly on its bound must not fail by its last bit.
_ROUNDING = 1e-12
# Results scatter by some 10 % from die to die, so a share that is one deviation short counts as 10 % off.
_DEVIATIONS_PER_UNIT = 10
# An excess is logarithmic for values above a twentieth of the bound, and linear below, through zero.
_LINEAR_BELOW = 20


@dataclass(frozen=True)
class Outcome:
    """What came of one design, whatever the limits are."""

    status: Literal["solved", "impossible", "failed"]
    measures: dict[str, float | None] = field(default_factory=dict)
    problem: str | None = None  # why it is impossible, or why it failed
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Objective:
    """A result to make as small, or as large, as possible."""

    measure: str
    maximise: bool = False

    def cost(self, value: float | None) -> float:
        """Return the value with the sign that makes lower better. A missing value is the worst."""
        if value is None or math.isnan(value):
            return math.inf
        return -value if self.maximise else value


@dataclass(frozen=True)
class Limit:
    """Bounds on a result, ends included."""

    measure: str
    low: float | None = None
    high: float | None = None
    share: bool = False  # a yield or a reliability, which levels off at 0 and at 1

    def excesses(self, value: float | None) -> dict[str, float]:
        """Return how far past each bound the value lies, which is at most 0 if it is within.

        An excess is relative to its bound, so that limits in different units can be added. A missing value
        is past every bound.
        """
        bounds = (("min", self.low, -1), ("max", self.high, 1))
        return {
            f"{self.measure} {side}": self._excess(value, bound, sign)
            for side, bound, sign in bounds
            if bound is not None
        }

    def _excess(self, value: float | None, bound: float, sign: int) -> float:
        if value is None or math.isnan(value):
            return math.inf
        if self.share and 0 < bound < 1:
            deviations = _normal_quantile(value) - _normal_quantile(bound)
            return sign * deviations / _DEVIATIONS_PER_UNIT - _ROUNDING
        return sign * _log_ratio(value, bound) - (_ROUNDING if bound else 0)


def _log_ratio(value: float, bound: float) -> float:
    """Return about ln(value / bound), but finite through zero, from asinh(x) ≈ ln(2 x) for large x."""
    knee = abs(bound) / _LINEAR_BELOW or 1.0
    return math.asinh(value / knee) - math.asinh(bound / knee)


def _normal_quantile(share: float) -> float:
    """Return the margin, in standard deviations, that gives this share. It keeps a slope near 0 and 1."""
    return NormalDist().inv_cdf(min(max(share, 1e-300), math.nextafter(1, 0)))


@dataclass(frozen=True)
class Trial:
    """A design that was tried, judged by a problem's objectives and limits."""

    place: Place
    outcome: Outcome
    costs: tuple[float, ...]  # one for each objective; infinite unless solved
    excesses: dict[str, float]  # one for each bound; empty unless solved
    broken: tuple[str, ...]  # the measures that break their limits

    @property
    def solved(self) -> bool:
        return self.outcome.status == "solved"

    @property
    def feasible(self) -> bool:
        return self.solved and not self.broken

    @property
    def violation(self) -> float:
        """The sum of the excesses over the bounds that it breaks."""
        return sum(max(excess, 0) for excess in self.excesses.values()) if self.solved else math.inf

    @cached_property
    def rank(self) -> tuple[float, tuple[float, ...], Place]:
        """A sort key, best first. Ties go to the lowest values, whatever the order of trying."""
        return self.violation, self.costs, self.place


@dataclass(frozen=True)
class Problem:
    """A design space, and what is asked of a design in it."""

    space: Space
    objectives: tuple[Objective, ...]
    limits: tuple[Limit, ...] = ()

    def judge(self, place: Place, outcome: Outcome) -> Trial:
        measures = outcome.measures
        costs = tuple(objective.cost(measures.get(objective.measure)) for objective in self.objectives)
        if outcome.status != "solved":
            return Trial(place, outcome, costs, excesses={}, broken=())

        excesses: dict[str, float] = {}
        broken = []
        for limit in self.limits:
            limit_excesses = limit.excesses(measures[limit.measure])
            excesses |= limit_excesses
            if max(limit_excesses.values()) > 0:
                broken.append(limit.measure)
        return Trial(place, outcome, costs, excesses, tuple(broken))
