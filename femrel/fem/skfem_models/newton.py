"""Newton's method for one equilibrium of the plate."""

from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats
from femrel.fem.skfem_models.plate import Plate, Stiffness, Subspace

# The size of a correction over that of the state, in the energy norm. Newton's method squares its error, so
# a state is far closer than this once the last correction has been added to it.
_TOLERANCE = 1e-3
_MAX_ITERATIONS = 12  # a load step that needs more is quicker to halve
_RUNAWAY = 1e3  # a correction this many times the first will not recover


class DivergedError(ArithmeticError):
    """Newton's method did not converge."""


class Converged(NamedTuple):
    state: Floats
    stiffness: Stiffness  # at the last iterate but one


def newton(
    plate: Plate, subspace: Subspace, acceleration: Floats, state: Floats, resultants: Floats, work: float
) -> Converged:
    """Solve R(u; v) = 0 by repeating K(u; Δu, v) = −R(u; v) and u ← u + Δu.

    A step that turns a slender part also stretches it, to second order, so the resultants of an unconverged
    state are mostly error. The geometric stiffness therefore takes those that the last step predicted to
    first order. That changes no solution, but allows much longer steps (Magisano, Leonetti and Garcea, "How
    to improve efficiency and robustness of the Newton method in geometrically non-linear structural problem
    discretized via displacement-based finite elements").

    Args:
        plate: The structure.
        subspace: The motions that the load drives.
        acceleration: Of the body force, (3,), in µm/s².
        state: The first guess.
        resultants: The first guess of the resultants.
        work: About twice the strain energy of the solution, against which corrections are measured.

    Raises:
        NotPositiveError: A tangent on the way was not positive definite.
        DivergedError: The corrections did not die down.
    """
    free = plate.free_unknowns(subspace)
    errors: list[float] = []
    for _ in range(_MAX_ITERATIONS):
        residual = plate.residual(state, plate.resultants(state), acceleration)
        stiffness = Stiffness(plate.tangent(state, resultants, subspace.components), free)
        correction = -stiffness.solve(residual)
        resultants = plate.resultants(state + correction, about=state)
        state = state + correction

        errors.append(float(np.sqrt(abs(np.vdot(correction, residual) / work))))
        if errors[-1] <= _TOLERANCE:
            return Converged(state, stiffness)
        if not errors[-1] < _RUNAWAY * errors[0]:
            break
    raise DivergedError
