"""The whole finite-element model as a system to integrate, for motions that no small basis holds."""

from collections.abc import Sequence

import numpy as np

from femrel.arrays import Floats
from femrel.fem.linalg.cholesky import Factor, NotPositiveError
from femrel.fem.statics.load_path import LoadCase
from femrel.fem.statics.newton import DivergedError, newton

_SETTLED = 2e-4  # a time step's last correction over its state, in the norm of stiffness and inertia


class Unreduced:
    """Its coordinates are all the unknowns, less their values at the origin. It runs one level at a time."""

    def __init__(self, case: LoadCase, linear: bool) -> None:
        self.case, self._linear = case, linear
        self.load: Floats = case.load.ravel()
        self._structure = case.support.structure
        self._factors: dict[float, Factor] = {}
        self._stresses: Sequence[Floats] | None = None

    def motions(self, coordinates: Floats) -> Floats:
        return coordinates.T.reshape(self._structure.size, 3, -1)

    def states(self, coordinates: Floats) -> Floats:
        return self.case.origin + self.motions(coordinates)

    def inertia(self, coordinates: Floats) -> Floats:
        return self._structure.inertia(self.motions(coordinates)).reshape(-1, len(coordinates)).T

    def balance(self, forces: Floats, shift: float, guess: Floats) -> Floats:
        """Raises DivergedError."""
        if self._linear:
            if shift not in self._factors:
                self._factors[shift] = self.case.linear.factor_at(self.case.origin, shift)
            return self._factors[shift].solve(self.motions(forces)).reshape(-1, len(forces)).T
        case, structure, force = self.case, self._structure, self.motions(forces)
        work = float(abs(np.vdot(forces, guess)) or np.vdot(force, case.factor.solve(force)))
        if not work:
            return guess
        force, stresses = force + shift * structure.inertia(case.origin), self._stresses
        try:
            solution = newton(case.support, force, self.states(guess), work, stresses, _SETTLED, shift)
        except NotPositiveError:
            raise DivergedError from None
        self._stresses = solution.stresses
        return (solution.state - case.origin).reshape(1, -1)
