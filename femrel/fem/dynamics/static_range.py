"""The static equilibria that cover the swing of a pulse. They give its first basis, and its time step."""

from dataclasses import replace

import numpy as np

from femrel.arrays import Floats
from femrel.errors import SolveError
from femrel.fem.dynamics.waveform import Waveform
from femrel.fem.statics.load_case import LoadCase
from femrel.fem.statics.load_path import LoadPath, PathPoint
from femrel.fem.statics.newton import LOOSE_TOLERANCE

# A load that comes suddenly and stays swings a linear structure to twice its static deflection.
_DYNAMIC_AMPLIFICATION = 2

# A known point between these multiples of a wanted level serves in its place, which saves a solve. A basis
# needs states near the swing, and not at any exact level.
_NEAR_BELOW, _NEAR_ABOVE = 0.8, 1.3
# So the range counts as covered from this multiple of the pulse's level on.
_COVERED = _NEAR_BELOW * _DYNAMIC_AMPLIFICATION

# A point counts as holding the impulse's energy from this share on. A linear structure lands on that energy
# exactly, and without a margin rounding could send it one step further.
_ENOUGH_ENERGY = 0.95

# The factors in level from one wanted point to the next, and from one load step to the next. They are smaller
# than a steady table's, since the motion passes through every state between. Closer points cost more solves.
_POINT_RATIO = 3
_STEP_RATIO = 4.0

# Ritz vectors at each point, for the vibration about it. The pulse solver adds more where they are needed.
_RITZ_VECTORS = 2

# If the slope of the stresses changes by less than this over the range, a nonlinear model is not worth its
# time: that is a third of the error that a pulse aims for.
_NEARLY_LINEAR = 3e-3


class StaticRange:
    """The load paths of a pulse's push and rebound, which are extended as higher levels are asked for.

    Args:
        period: The natural period at rest, in s.
    """

    def __init__(self, case: LoadCase, waveform: Waveform, period: float) -> None:
        self._period = period
        # An impulse I given at once swings an oscillator as far as the static load ω I does.
        self._impulse_factor = 2 * np.pi * waveform.impulse / period
        # Out of the film's plane the rebound mirrors the push, and needs no path of its own.
        cases = [case, replace(case, load=-case.load)] if case.in_plane else [case]
        self._paths = [LoadPath(one, _RITZ_VECTORS) for one in cases]

    def cover(self, level: float) -> float:
        """Extend the paths as far as the pulse can swing at this level. Return the shortest period there."""
        periods = [self._period]
        for path in self._paths:
            # Rayleigh's quotient, with the path's slope as the mode.
            slope = self._top_of_swing(path, level).slope
            mass = np.vdot(slope, path.case.structure.inertia(slope))
            stiffness = np.vdot(path.case.load, slope)
            periods.append(float(2 * np.pi * np.sqrt(mass / stiffness)))
        return min(periods)

    def is_linear(self, level: float) -> bool:
        """Whether small deflections describe the pulse up to this level."""
        self.cover(level)
        for path in self._paths:
            top = next((point for point in path.points if point.level >= _COVERED * level), None)
            if not top or path.nonlinearity(top) > _NEARLY_LINEAR:
                return False
        return True

    def static_shapes(self) -> list[Floats]:
        """Return the states and slopes of the paths, each of unit energy."""
        return [path.unit_shapes() for path in self._paths]

    def vibration_shapes(self) -> list[Floats]:
        """Return the Ritz vectors at every point, each of unit energy."""
        return [point.ritz_vectors for path in self._paths for point in path.points]

    def _top_of_swing(self, path: LoadPath, level: float) -> PathPoint:
        """Go up to twice the level, or to the energy of the whole impulse, whichever comes first."""
        point = path.points[0]
        impulse_level = self._impulse_factor * level
        impulse_energy = impulse_level**2 * np.vdot(path.case.load, point.slope) / 2
        try:
            while point.level < _COVERED * level:
                energy = point.level * path.work(point.state)[0] / 2  # exact for a linear structure
                if energy >= _ENOUGH_ENERGY * impulse_energy:
                    break
                wanted = min(_DYNAMIC_AMPLIFICATION * level, max(_POINT_RATIO * point.level, impulse_level))
                near = [p for p in path.points if _NEAR_BELOW * wanted <= p.level <= _NEAR_ABOVE * wanted]
                point = near[0] if near else path.reach(wanted, LOOSE_TOLERANCE, _STEP_RATIO)
        except SolveError:
            # The motion may never come near a static state that cannot be reached.
            return path.points[-1]
        return point
