"""The limits that each die must meet: those of [variation.limits], or else those of the search or sweep."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.outputs import RATIOS, output_of
from femrel.analysis.request import Request
from femrel.analysis.shock.compute import assess
from femrel.arrays import Bools, Floats
from femrel.notices import Notice
from femrel.schema.bounds import Bounds

# A result that no scatter moves may lie exactly on its bound, as a ratio of 1 does. This relative slack keeps
# the rounding of its polynomial from failing half of the dies.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Limit:
    name: str  # as the study gives it: a result, or its ratio to the baseline
    bounds: Bounds
    reference: float  # what the result is divided by: the nominal baseline's value for a ratio, or else 1

    @property
    def result(self) -> str:
        """The name of the result itself, even where the limit is on its ratio."""
        return output_of(self.name).name

    def is_met(self, lowest: Floats, highest: Floats) -> Bools:
        """Judge each die by the lowest and the highest value among its modules."""
        met = np.ones(lowest.shape, dtype=bool)
        if (least := self.bounds.min) is not None:
            met &= lowest / self.reference >= least - _ROUNDING * abs(least)
        if (most := self.bounds.max) is not None:
            met &= highest / self.reference <= most + _ROUNDING * abs(most)
        return met


def limits_to_apply(
    conditions: Conditions,
    solve: Solve,
    request: Request,
    shock_g: float | None,
    has_result: Callable[[str], bool],
) -> tuple[list[Limit], list[Notice]]:
    """Return the limits that can be applied, and a warning for each that cannot.

    `has_result` tells whether this design's dies have the result of a given name.
    """
    assert conditions.variation is not None
    given = conditions.variation.limits or request.campaign_limits
    given = {name: bounds for name, bounds in given.items() if output_of(name).per_die}

    baseline: Mapping[str, float | None] = {}
    if any(name in RATIOS for name in given):
        (response,) = solve([conditions.job(request.baseline, [shock_g] if shock_g else [])])
        baseline = assess(conditions, request.baseline, response).scalars()

    limits = []
    warnings = []
    for name, bounds in given.items():
        result = output_of(name).name
        reference = baseline.get(result) if name in RATIOS else 1.0
        fields = {"limit": name, "result": result}
        if not reference:
            template = "Its dies are not held to {limit}, as the baseline has no {result}."
            warnings.append(Notice("limit_not_applied", template, fields))
        elif not has_result(result):
            template = "Its dies are not held to {limit}, as it has no {result}."
            warnings.append(Notice("limit_not_applied", template, fields))
        else:
            limits.append(Limit(name, bounds, reference))
    return limits, warnings
