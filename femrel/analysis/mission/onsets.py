"""The level from which each side is touched. A mission's risk of stiction steps up there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femrel.analysis.stiction import SIDES
from femrel.arrays import Floats
from femrel.device.response import ModuleResponse


class Onsets(NamedTuple):
    """A bracket for each of SIDES. Both of its ends are infinite for a side that no solve has touched."""

    earliest_g: Floats
    latest_g: Floats

    @property
    def middle_g(self) -> Floats:
        return np.sqrt(self.earliest_g * self.latest_g)


def bracket_onsets(responses: Sequence[ModuleResponse]) -> Onsets:
    """Bracket each side's onset between the levels of these solves, which share one loading.

    The solver finds the level of the very first touch, so the side that is touched first needs no bracket.
    """
    sides_at = {level.g: set(level.opening_forces_un) for response in responses for level in response.levels}
    contact_g = responses[0].contact_g or 0.0
    brackets = []
    for side in SIDES:
        touched_g = min((g for g, sides in sides_at.items() if side in sides), default=math.inf)
        if touched_g == math.inf:
            brackets.append((math.inf, math.inf))
            continue
        lower_g = [g for g in sides_at if g < touched_g]
        clear_g = min(max([contact_g, *lower_g]), touched_g)
        is_first = sides_at[touched_g] == {side} and all(g < contact_g for g in lower_g)
        brackets.append((clear_g, clear_g if is_first else touched_g))
    return Onsets(*np.array(brackets).T)
