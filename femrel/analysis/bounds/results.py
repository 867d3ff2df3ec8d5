"""Bounds on a result, and whether they leave the order of the designs in doubt."""

from dataclasses import dataclass
from typing import TypeAlias

# The low and the high 95 % bound. A result X has them as X_bounds, which is None without specimens or data.
Interval: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Ranking:
    """The designs by their failure probability, compared at each strength that the tests leave possible."""

    level_g: float
    order: list[str]  # the safest first, at the fitted strength
    holds: bool  # no pair is in doubt
    doubtful_pairs: list[tuple[str, str]]  # each in the order above, which some possible strength reverses
