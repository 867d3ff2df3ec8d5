"""The level at which a module first touches something."""

import math
from collections.abc import Callable

import numpy as np

from femrel.arrays import Floats
from femrel.device.loading import Gaps
from femrel.device.shock.excitation import Excitation
from femrel.errors import SolveError

_HIGHEST_G = 1e7
_TOLERANCE = 1e-3  # of the travel over the gap
_RUNGS = 2 ** (np.arange(1, 9) / 8)
_OCTAVES = 3  # that are searched for a rebound, above the level whose push would span its gap


class Clearance:
    """The obstacles that lie forward and backward along a shock's axis."""

    def __init__(self, gaps: Gaps, excitation: Excitation) -> None:
        self._excitation, vertical = excitation, excitation.shock.axis == 2
        self._names = ("cap", "substrate") if vertical else ("lateral", "lateral")
        widths = (gaps.cap_um, gaps.substrate_um) if vertical else (gaps.lateral_um, gaps.lateral_um)
        self._gaps = np.array([[width or np.inf] for width in widths])
        self._known: dict[float, Floats] = {}

    def touches(self, level: float, forward: float, backward: float) -> bool:
        """Notes the travel of a level that is solved already."""
        self._known[level] = np.array([forward, backward])
        return bool((self._known[level] >= self._gaps[:, 0]).any())

    def _travels(self, levels: Floats) -> Floats:
        """(2, levels), forward and backward."""
        if new := [level for level in levels.tolist() if level not in self._known]:
            self._known.update(zip(new, self._excitation.travels(np.array(new)).T, strict=True))
        return np.transpose([self._known[level] for level in levels.tolist()])

    def _shares(self, levels: Floats) -> Floats:
        return np.asarray((self._travels(levels) / self._gaps).max(axis=0))

    def first_contact(self) -> tuple[float | None, str | None]:
        """The level and the obstacle."""
        if np.isinf(self._gaps).all():
            return None, None
        loading, level = self._excitation.loading, None
        if self._shares(np.zeros(1))[0] >= 1:
            level = 0.0
        elif loading.pulse is None or loading.kinematics == "linear":
            level = self._crossing(self._shares)
        elif start := self._crossing(lambda levels: self._travels(levels).max(axis=0) / self._gaps.min()):
            level = self._first_above(start)
        if level is None:
            return None, None
        return level, self._names[int((self._travels(np.array([level])) / self._gaps).argmax())]

    def _crossing(self, shares: Callable[[Floats], Floats]) -> float | None:
        """Where a share that rises with the level reaches 1. It goes as a power of the level, locally."""
        shock, at_rest = self._excitation.shock, shares(np.zeros(1))[0]
        if max(self._known) == 0:
            self._travels(np.array([self._gaps.min() / np.max(shock.reach(shock.case.deflection))]))
        for _ in range(40):
            levels = np.array(sorted(self._known)[1:])
            known = {
                g: share
                for g, share in zip(levels.tolist(), shares(levels), strict=True)
                if share > at_rest + 1e-9
            }
            if found := [level for level, share in known.items() if abs(share - 1) <= _TOLERANCE]:
                return float(found[0])
            if not known or (level := _next_level(known)) > _HIGHEST_G:
                return None
            self._travels(np.array([level]))
        raise SolveError("the level of first contact did not converge")

    def _first_above(self, start: float) -> float | None:
        """A rebound rises and falls with the level, as the pulse meets the vibration in or out of step."""
        low = start
        if self._shares(np.array([low]))[0] >= 1 - _TOLERANCE:
            return low
        for _ in range(_OCTAVES):
            if (self._shares(low * _RUNGS) >= 1).any():
                break
            low *= 2
        else:
            if not any(self.touches(level, *travel) for level, travel in self._known.items()):
                raise SolveError(f"its rebound was followed to {low:,.0f} g")
        for _ in range(6):
            levels = np.array(sorted(self._known))
            shares = self._shares(levels)
            first = int(np.argmax(shares >= 1))
            if levels[first] <= 1.02 * levels[first - 1]:
                break
            self._travels(np.geomspace(levels[first - 1], levels[first], 7)[1:-1])
        level = float(np.interp(1, shares[first - 1 : first + 1], levels[first - 1 : first + 1]))
        self._known.setdefault(level, self._known[levels[first]])
        return level


def _next_level(known: dict[float, float]) -> float:
    above = min((level for level, share in known.items() if share > 1), default=math.inf)
    below = max((level for level in known if level < above), default=0.0)
    closest = sorted(known, key=lambda level: abs(math.log(known[level])))[:2]
    power = 1.0
    if len(closest) == 2:
        power = math.log(known[closest[0]] / known[closest[1]]) / math.log(closest[0] / closest[1])
    level = float(closest[0] * known[closest[0]] ** (-1 / min(max(power, 0.2), 3.0)))
    if below < level < above:
        return level
    return math.sqrt(below * above) if below and above < math.inf else 2 * below or above / 2
