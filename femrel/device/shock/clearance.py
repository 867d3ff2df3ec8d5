"""The level at which a module first touches something.

A gap's closure is the module's travel towards it over its width, so contact begins at a closure of 1. Each
level that is tried costs a solve, so the search starts from the levels of the table and keeps all it finds.
"""

import math
from collections.abc import Callable

import numpy as np

from femrel.arrays import Floats
from femrel.device.loading import Gaps
from femrel.device.solvers.interface import LoadedModule
from femrel.errors import SolveError

_HIGHEST_G = 1e7  # the search gives up above this, far beyond any real shock
_TOLERANCE = 1e-3  # of the closure; a gap is seldom known better
_MAX_ITERATIONS = 40
_LEAST_CLOSURE = 1e-9  # a smaller rise above the closure at rest is rounding
# Travel goes as a power of the level: 1 while linear, and 1/3 for a stretched string. A power that two
# levels suggest is held within these bounds, so that noise cannot throw the next level far off.
_LEAST_POWER = 0.2
_GREATEST_POWER = 3.0

# The search for a rebound. More levels would find narrower ranges of contact, at the cost of a pulse each.
_LEVELS_IN_AN_OCTAVE = 2 ** (np.arange(1, 9) / 8)
_OCTAVES = 3
_SUBDIVISIONS = 6  # of the range in which contact begins, in each round
_MAX_ROUNDS = 6
_NARROW_RANGE = 1.02  # the ratio of two levels between which the closure is interpolated


class NoReboundError(SolveError):
    """No level that was scanned rebounds as far as the obstacle."""


class ClosureSearch:
    """Finds the lowest level at which either of two travels spans its gap.

    Args:
        travels: Gives both at some levels: (2, levels).
        gaps: (2,), and infinite where nothing is in the way.
        first_guess_g: Where to start, if no level is known yet.
        rises_steadily: Whether each travel rises with the level. That of a large rebound does not.
        tolerance: Of the closure.
    """

    def __init__(
        self,
        travels: Callable[[Floats], Floats],
        gaps: Floats,
        first_guess_g: float,
        rises_steadily: bool,
        tolerance: float = _TOLERANCE,
    ) -> None:
        self._solve_travels = travels
        self._gaps_um = gaps[:, None]
        self._first_guess_g = first_guess_g
        self._rises_steadily = rises_steadily
        self._tolerance = tolerance
        self._travels_um: dict[float, Floats] = {}  # by level, each (2,)

    def touches(self, level_g: float) -> bool:
        """Return whether a level whose travel is known closes either gap."""
        return bool((self._travels_um[level_g] >= self._gaps_um[:, 0]).any())

    def largest_closure(self) -> float:
        """Return that of all levels whose travel is known."""
        return float(self._closures(np.array(list(self._travels_um))).max())

    def first_contact_g(self) -> float | None:
        """Return None if it never touches. Raises SolveError."""
        if np.isinf(self._gaps_um).all():
            return None
        if self._closures(np.zeros(1))[0] >= 1:
            return 0.0
        if self._rises_steadily:
            return self._level_of_closing(self._closures)

        # Under a pulse with large deflection, only the largest travel either way rises steadily with the
        # level. Nothing touches before that travel would span the narrower gap.
        lowest_g = self._level_of_closing(self._closures_either_way)
        return self._first_rebound(lowest_g) if lowest_g else None

    def _travels(self, levels_g: Floats) -> Floats:
        """Return the travel up and down the axis, (2, levels), and solve the levels that are new."""
        new_g = [level_g for level_g in levels_g.tolist() if level_g not in self._travels_um]
        if new_g:
            self._travels_um.update(zip(new_g, self._solve_travels(np.array(new_g)).T, strict=True))
        return np.transpose([self._travels_um[level_g] for level_g in levels_g.tolist()])

    def _closures(self, levels_g: Floats) -> Floats:
        """Return the closure of whichever gap is nearer to closing."""
        return np.asarray((self._travels(levels_g) / self._gaps_um).max(axis=0))

    def _closures_either_way(self, levels_g: Floats) -> Floats:
        """Return the closure that there would be if the narrower gap lay on both sides."""
        return np.asarray(self._travels(levels_g).max(axis=0) / self._gaps_um.min())

    def _level_of_closing(self, closures: Callable[[Floats], Floats]) -> float | None:
        """Return the level at which a closure that rises with the level reaches 1, if it ever does."""
        at_rest = closures(np.zeros(1))[0]
        if max(self._travels_um) == 0:
            self._travels(np.array([self._first_guess_g]))

        for _ in range(_MAX_ITERATIONS):
            levels_g = np.array(sorted(self._travels_um)[1:])  # all but zero
            closing = {
                level_g: closure
                for level_g, closure in zip(levels_g.tolist(), closures(levels_g), strict=True)
                if closure > at_rest + _LEAST_CLOSURE
            }
            if not closing:
                return None  # it moves away from the obstacle
            for level_g, closure in closing.items():
                if abs(closure - 1) <= self._tolerance:
                    return float(level_g)
            next_g = _next_level(closing)
            if next_g > _HIGHEST_G:
                return None
            self._travels(np.array([next_g]))
        raise SolveError("the level of first contact did not converge")

    def _first_rebound(self, lowest_g: float) -> float:
        """Return the first level from this one up that touches.

        A rebound rises and falls with the level, as the pulse ends in or out of step with the vibration. So
        the levels are scanned, and the first range in which contact begins is narrowed.
        """
        if self._closures(np.array([lowest_g]))[0] >= 1 - self._tolerance:
            return lowest_g
        self._scan_until_contact(lowest_g)

        for _ in range(_MAX_ROUNDS):
            levels_g = np.array(sorted(self._travels_um))
            closures = self._closures(levels_g)
            first = int(np.argmax(closures >= 1))
            clear_g = levels_g[first - 1]
            touching_g = levels_g[first]
            if touching_g <= _NARROW_RANGE * clear_g:
                break
            self._travels(np.geomspace(clear_g, touching_g, _SUBDIVISIONS + 1)[1:-1])

        level_g = float(np.interp(1, closures[first - 1 : first + 1], [clear_g, touching_g]))
        # The obstacle is that of the level just above, which saves a solve.
        self._travels_um.setdefault(level_g, self._travels_um[touching_g])
        return level_g

    def _scan_until_contact(self, lowest_g: float) -> None:
        """Solve octaves of levels until one touches. Raises SolveError if no known level does."""
        for octave in range(_OCTAVES):
            if (self._closures(lowest_g * 2**octave * _LEVELS_IN_AN_OCTAVE) >= 1).any():
                return
        if not any(map(self.touches, self._travels_um)):
            raise NoReboundError(f"its rebound was followed to {lowest_g * 2**_OCTAVES:,.0f} g")


class Clearance(ClosureSearch):
    """The two obstacles of a shock: the one up its axis, and the one down it."""

    def __init__(self, gaps: Gaps, module: LoadedModule) -> None:
        loading = module.loading
        if loading.direction in ("+z", "-z"):
            self._obstacles = ("cap", "substrate")
            widths_um = (gaps.cap_um, gaps.substrate_um)
        else:
            self._obstacles = ("lateral", "lateral")
            widths_um = (gaps.lateral_um, gaps.lateral_um)
        gaps_um = np.array([width or np.inf for width in widths_um])
        linear_estimate_g = gaps_um.min() / module.travel_per_g if any(widths_um) else np.inf
        rises_steadily = loading.pulse is None or loading.kinematics == "linear"
        super().__init__(module.travels, gaps_um, linear_estimate_g, rises_steadily)

    def note_travel(self, level_g: float, forward_um: float, backward_um: float) -> None:
        """Keep the travel of a level that is solved already."""
        self._travels_um[level_g] = np.array([forward_um, backward_um])

    def first_contact(self) -> tuple[float | None, str | None]:
        """Return the level and the obstacle, or None for both. Raises SolveError."""
        level_g = self.first_contact_g()
        if level_g is None:
            return None, None
        closures = self._travels(np.array([level_g])) / self._gaps_um
        return level_g, self._obstacles[int(closures.argmax())]


def _next_level(closures: dict[float, float]) -> float:
    """Return the next level to try, given the closure at each level so far.

    This is the secant method on logarithmic axes. Where it would leave the bracket, the bracket is halved.
    """
    above_g = min((level_g for level_g, closure in closures.items() if closure > 1), default=math.inf)
    below_g = max((level_g for level_g in closures if level_g < above_g), default=0.0)

    best_g, *others_g = sorted(closures, key=lambda level_g: abs(math.log(closures[level_g])))
    power = 1.0
    if others_g:
        second_g = others_g[0]
        power = math.log(closures[best_g] / closures[second_g]) / math.log(best_g / second_g)
        power = min(max(power, _LEAST_POWER), _GREATEST_POWER)
    secant_g = float(best_g * closures[best_g] ** (-1 / power))

    if below_g < secant_g < above_g:
        return secant_g
    if not below_g:
        return above_g / 2
    if above_g == math.inf:
        return 2 * below_g
    return math.sqrt(below_g * above_g)
