"""How many modes a pulse is followed in.

The highest mode sets the time step, so the cut-off is what a fixed number of steps can afford. A structure
that touches nothing needs only its low modes. An impact starts waves, and gets more. A blow on a small, hard
spot is the shortest of all, and gets the most.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femrel.arrays import Bools, Floats
from femrel.errors import InputError
from femrel.fem.contact.gaps import ContactPoints
from femrel.fem.impact.modes import Modes, excited_modes
from femrel.fem.impact.springs import ContactSprings
from femrel.fem.impact.stepping import STEP_ANGLE
from femrel.fem.statics.load_case import LoadCase

# A longer run is refused, since it would take minutes.
MAX_STEPS = 5_000_000

# The steps that are afforded while nothing touches, for the pulse and one period after it.
_STEPS_OF_A_FLIGHT = 4000
_STEPS_ON_SPRINGS = 12_000
_STEPS_ON_WALLS = 24_000  # A rigid obstacle starts shorter waves than a springy one.
_STEPS_OF_A_BLOW = 100_000
# The cost of a step grows with the square of the number of modes.
_MODES_OF_A_FLIGHT = 40
_MODES_OF_AN_IMPACT = 160

# Bounds on the cut-off, as multiples of the lowest frequency that the load excites.
_LEAST_RATIO = 8
_RATIO_OF_A_FLIGHT = 100
# However long the pulse, an impact has the modes of the best flight, or else those up to this many rad/s.
_LEAST_CUTOFF_OF_AN_IMPACT = 1.5e7

# A stopper, or a face of so few points, is a spot. The cut-off is raised to this many times the frequency of
# a blow on it, which leaves a bar a dozen modes. That is done only if it gains this factor.
_POINTS_OF_A_SPOT = 16
_ABOVE_BLOW = 5.0
_WORTH_RAISING = 1.5

# The contact points are struck in this many random combinations, besides each stopper by itself.
_RANDOM_STRIKES = 8
_MOST_STOPPERS_ALONE = 16
# A gap that is this many times the narrowest is seldom closed, and gets no modes of its own.
_WIDE_GAP = 4.0


class Resolution(NamedTuple):
    """What the cut-off depends on."""

    duration: float  # of the load, in s
    period: float  # of the lowest mode that it excites
    refinement: int  # each one doubles the cut-off

    def flight_modes(self, case: LoadCase, static: Floats) -> Modes:
        """Return the modes of a structure that touches nothing. See `excited_modes` for `static`."""
        least, greatest = self._times_lowest(_LEAST_RATIO, _RATIO_OF_A_FLIGHT)
        cutoff = min(max(self._affordable(_STEPS_OF_A_FLIGHT), least), greatest)
        modes = self._modes(case, case.load, static, cutoff, _MODES_OF_A_FLIGHT)
        return replace(modes, struck=len(modes))  # With no blows, every shape may count towards a gap.

    def impact_modes(self, case: LoadCase, static: Floats, points: ContactPoints) -> Modes:
        """Return the modes of a structure that strikes with these points."""
        least, of_best_flight = self._times_lowest(_LEAST_RATIO, _RATIO_OF_A_FLIGHT)
        is_soft = points.compliances[_is_close(points)].all()
        affordable = self._affordable(_STEPS_ON_SPRINGS if is_soft else _STEPS_ON_WALLS)
        cutoff = max(affordable, least, min(of_best_flight, _LEAST_CUTOFF_OF_AN_IMPACT))
        exciting = np.concatenate([case.load, _strikes(points, case.in_plane)], axis=2)
        modes = self._replace(refinement=0)._modes(case, exciting, static, cutoff, _MODES_OF_AN_IMPACT)

        # More modes leave less residual flexibility, so the blow's own frequency rises with their root.
        wanted = cutoff * (_ABOVE_BLOW * _frequency_of_blows(modes, points) / modes.cutoff) ** 2
        raised = min(wanted, self._affordable(_STEPS_OF_A_BLOW))
        has_room = modes.cutoff == cutoff
        if has_room and raised > _WORTH_RAISING * cutoff:
            cutoff = raised
        elif not self.refinement:
            return modes
        return self._modes(case, exciting, static, cutoff, _MODES_OF_AN_IMPACT)

    def _affordable(self, steps: int) -> float:
        return steps * STEP_ANGLE / (self.duration + self.period)

    def _times_lowest(self, *ratios: float) -> list[float]:
        return [ratio * 2 * np.pi / self.period for ratio in ratios]

    def _modes(self, case: LoadCase, exciting: Floats, static: Floats, cutoff: float, most: int) -> Modes:
        if cutoff > self._affordable(MAX_STEPS):
            raise InputError(
                f"the shock lasts {1e3 * self.duration:g} ms, which takes over {MAX_STEPS:,} time steps for "
                "a structure this stiff",
                "shorten it, or treat so slow a shock as steady",
            )
        factor = 2**self.refinement
        return excited_modes(case, exciting, static, factor * cutoff, factor * most)


def _frequency_of_blows(modes: Modes, points: ContactPoints) -> float:
    """Return the highest frequency in rad/s at which the structure as a whole bounces on any near spot."""
    is_spot = (np.bincount(points.faces)[points.faces] <= _POINTS_OF_A_SPOT) & _is_close(points)
    springs = ContactSprings(modes, points)
    springs.prepare(np.flatnonzero(is_spot))
    as_a_whole = springs.approach @ modes.load / np.linalg.norm(modes.load)
    return float(np.bincount(points.faces, is_spot * springs.stiffnesses * as_a_whole**2).max() ** 0.5)


def _is_close(points: ContactPoints) -> Bools:
    return np.asarray(points.gaps <= _WIDE_GAP * points.gaps.min())


def _strikes(points: ContactPoints, in_plane: bool) -> Floats:
    """Return the nodal forces of each stopper alone, and of random blows on the other points."""
    nearest_first = np.argsort(points.gaps, kind="stable")
    alone = nearest_first[points.is_alone[nearest_first]][:_MOST_STOPPERS_ALONE]
    blows = np.zeros((len(points), len(alone)))
    blows[alone, np.arange(len(alone))] = 1

    is_struck = _is_close(points) if in_plane else np.ones(len(points), bool)
    is_struck[alone] = False
    if is_struck.any():
        noise = np.random.default_rng(0).normal(size=(len(points), _RANDOM_STRIKES))
        blows = np.hstack([blows, noise * is_struck[:, None]])
    return points.nodal_forces(blows)
