"""The whole finite-element model as a system to integrate, for motions that no small basis can hold."""

from collections.abc import Sequence

import numpy as np

from femrel.arrays import Floats
from femrel.fem.linalg.cholesky import Factor, NotPositiveError
from femrel.fem.statics.load_case import LoadCase
from femrel.fem.statics.newton import DivergedError, newton

# Of a time step's last correction beside its state, in the norm of stiffness and inertia. It is tighter than
# a static solve's, since the errors of thousands of steps add up.
_STEP_TOLERANCE = 2e-4


class FullModel:
    """A load case whose coordinates are all of its unknowns, less their values at the origin.

    It has the methods of a reduced model, but integrates only one level at a time.
    """

    def __init__(self, case: LoadCase, linear: bool) -> None:
        self.case = case
        self.load: Floats = case.load.ravel()
        self._linear = linear
        self._linear_factors: dict[float, Factor] = {}
        self._last_stresses: Sequence[Floats] | None = None

    def motions(self, coordinates: Floats) -> Floats:
        return coordinates.T.reshape(self.case.structure.size, 3, -1)

    def states(self, coordinates: Floats) -> Floats:
        return self.case.origin + self.motions(coordinates)

    def inertia(self, coordinates: Floats) -> Floats:
        return self.case.structure.inertia(self.motions(coordinates)).reshape(-1, len(coordinates)).T

    def solve_step(self, forces: Floats, mass_coefficient: float, guess: Floats) -> Floats:
        """Solve internal_force(q) + mass_coefficient × M q = forces. Raises DivergedError."""
        if self._linear:
            return self._linear_step(forces, mass_coefficient)

        case = self.case
        force = self.motions(forces)
        # The first guess is zero, and the small deflection then gives the scale of the error.
        work = float(abs(np.vdot(forces, guess)) or np.vdot(force, case.factor.solve(force)))
        if not work:
            return guess

        # Newton's method solves for the state, which is q + origin.
        force = force + mass_coefficient * case.structure.inertia(case.origin)
        start = self.states(guess)
        try:
            solution = newton(
                case.support, force, start, work, self._last_stresses, _STEP_TOLERANCE, mass_coefficient
            )
        except NotPositiveError:
            raise DivergedError from None
        self._last_stresses = solution.stresses
        return (solution.state - case.origin).reshape(1, -1)

    def _linear_step(self, forces: Floats, mass_coefficient: float) -> Floats:
        factors = self._linear_factors
        if mass_coefficient not in factors:
            factors[mass_coefficient] = self.case.linear_support.factor_at(self.case.origin, mass_coefficient)
        return factors[mass_coefficient].solve(self.motions(forces)).reshape(-1, len(forces)).T
