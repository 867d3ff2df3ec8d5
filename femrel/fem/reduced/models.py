"""A load case projected on a basis, for small and for large deflections.

Coordinates are (states, shapes): unlike a full state, they have the axis of the states first.
"""

from functools import cached_property

import numpy as np

from femrel.arrays import Floats
from femrel.fem.reduced.quartic import QuarticEnergy
from femrel.fem.statics.load_case import LoadCase
from femrel.fem.statics.newton import DivergedError

# A time step has converged once its correction is this small beside its state, in the norm of stiffness and
# inertia. Newton's method converges quadratically, so the error that is left is about the square of this.
_STEP_TOLERANCE = 5e-4
# A step that needs more has failed, and the caller tries a shorter one.
_MAX_ITERATIONS = 20


class Projection:
    """The states origin + basis × coordinates of a load case, with the load and the mass in that basis.

    Args:
        basis: (unknowns, shapes).
    """

    def __init__(self, case: LoadCase, basis: Floats) -> None:
        self.case = case
        self.basis = basis
        self.load: Floats = case.load.ravel() @ basis

    @cached_property
    def mass(self) -> Floats:
        structure = self.case.structure
        forces = structure.inertia(self.basis.reshape(structure.size, 3, -1))
        return self.basis.T @ forces.reshape(self.basis.shape)

    def inertia(self, coordinates: Floats) -> Floats:
        """Return the mass times each row of coordinates."""
        return coordinates @ self.mass

    def motions(self, coordinates: Floats) -> Floats:
        """Return the full model's motions away from the origin: (vectors, 3, states)."""
        return (self.basis @ coordinates.T).reshape(-1, 3, len(coordinates))

    def states(self, coordinates: Floats) -> Floats:
        """Return the full model's states: (vectors, 3, states)."""
        return self.case.origin + self.motions(coordinates)


class LinearReducedModel(Projection):
    """Small deflections. The basis is orthonormal in the stiffness, which therefore is the identity."""

    def __init__(self, case: LoadCase, basis: Floats) -> None:
        super().__init__(case, basis)
        self._inverses: dict[float, Floats] = {}

    def solve_step(self, forces: Floats, mass_coefficient: float, guess: Floats) -> Floats:
        """Solve (I + mass_coefficient × M) q = forces."""
        if mass_coefficient not in self._inverses:
            matrix = np.eye(len(self.load)) + mass_coefficient * self.mass
            self._inverses[mass_coefficient] = np.linalg.inv(matrix)
        return forces @ self._inverses[mass_coefficient]


class ReducedModel(Projection):
    """Large deflections. Each shape of the basis lies wholly in the film's plane, or wholly out of it."""

    def __init__(self, case: LoadCase, basis: Floats) -> None:
        super().__init__(case, basis)
        self.energy = QuarticEnergy(case.structure, case.origin, basis)

    def solve_step(self, forces: Floats, mass_coefficient: float, guess: Floats) -> Floats:
        """Solve internal_force(q) + mass_coefficient × M q = forces, by Newton's method from the guess.

        Raises:
            DivergedError: It did not converge.
        """
        mass_term = mass_coefficient * self.mass
        coordinates = guess.copy()
        active = np.arange(len(guess))  # the levels that have not converged yet
        for _ in range(_MAX_ITERATIONS):
            current = coordinates[active]
            internal, tangents = self.energy.forces_and_tangents(current)
            residuals = forces[active] - internal - current @ mass_term
            corrections = np.linalg.solve(tangents + mass_term, residuals[:, :, None])[:, :, 0]
            coordinates[active] = current = current + corrections
            correction_energies = np.abs(np.vecdot(corrections, residuals))
            active = active[~(correction_energies <= _STEP_TOLERANCE**2 * np.vecdot(forces[active], current))]
            if not len(active):
                return coordinates
        raise DivergedError
