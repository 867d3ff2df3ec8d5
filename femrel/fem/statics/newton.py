"""Newton's method for one equilibrium of the full model.

Errors are relative and in the energy norm: a correction δ for the residual r has the size sqrt(δ·r / work),
where `work` is the load times the displacement.

In a slender structure, the stress of a state that has not converged is mostly error: a slightly wrong
rotation stretches the film a great deal. So the geometric stiffness takes the stress that the last correction
predicted to first order, which lets load steps be many times longer. The residual always takes the true
stress, so the answer is the same. This is the mixed integration point method of Magisano, Leonetti and
Garcea, "How to improve efficiency and robustness of the Newton method in geometrically non-linear structural
problem discretized via displacement-based finite elements".
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats
from femrel.fem.linalg.cholesky import Factor
from femrel.fem.structure import Linearization
from femrel.fem.support import Support

# Limits on the size of the last correction. Convergence is quadratic, so the error that is left is about the
# square of that. The tight one is for a state that is reported, and the loose one for a state on the way.
TIGHT_TOLERANCE = 1e-3
LOOSE_TOLERANCE = 5e-2

# A correction with an earlier state's tangent converges only linearly, so it must meet this share of the
# tolerance.
_OLD_TANGENT_MARGIN = 0.2

# Past either of these, a shorter load step is a better use of the time.
_MAX_ITERATIONS = 12
_LARGEST_ERROR_GROWTH = 1e3


class DivergedError(ArithmeticError):
    """Newton's method did not converge."""


@dataclass(frozen=True, eq=False)
class Solution:
    """An equilibrium, with the last tangent that was factored on the way to it."""

    state: Floats
    stresses: Sequence[Floats]  # as the last correction predicts them
    factor: Factor
    linearization: Linearization  # of the state at which that tangent was taken
    errors: list[float]  # the size of each correction in turn


def newton(
    support: Support,
    force: Floats,
    state: Floats,
    work: float,
    stresses: Sequence[Floats] | None = None,
    tolerance: float = TIGHT_TOLERANCE,
    mass_coefficient: float = 0.0,
) -> Solution:
    """Solve internal_force(state) + mass_coefficient × M state = force.

    Args:
        state: The first guess.
        work: The energy that errors are measured against.
        stresses: A prediction of the solution's stresses. Without one, those of the guess are taken.
        mass_coefficient: Zero in statics. A time step sets it.

    Raises:
        NotPositiveError: A tangent on the way is not positive definite.
        DivergedError: It did not converge.
    """
    structure = support.structure
    errors: list[float] = []
    last: Solution | None = None

    def correct(factor: Factor) -> tuple[Floats, float]:
        """Return the correction for the current residual with this tangent, and its size."""
        correction = factor.solve(residual)
        return correction, float(np.sqrt(abs(np.vdot(correction, residual) / work)))

    def corrected(factor: Factor, tangent_state: Linearization) -> Solution:
        """Apply the current correction, which came from this tangent."""
        changes = tangent_state.strain_changes(correction)
        predicted = [strain + change for strain, change in zip(current.strains, changes, strict=True)]
        return Solution(
            state + correction, structure.stresses(predicted), factor, tangent_state, [*errors, error]
        )

    for _ in range(_MAX_ITERATIONS):
        current = Linearization(structure, state)
        residual = force - current.forces(current.stresses)
        if mass_coefficient:
            residual -= mass_coefficient * structure.inertia(state)

        # The previous tangent is often good enough to finish with, which saves a factorisation.
        if last:
            correction, error = correct(last.factor)
            if error <= tolerance * _OLD_TANGENT_MARGIN:
                return corrected(last.factor, last.linearization)

        last = factor = None  # Free the old factor first, since a large model has no memory for two.
        factor = support.factor(current, stresses or current.stresses, mass_coefficient)
        correction, error = correct(factor)
        last = corrected(factor, current)
        state = last.state
        stresses = last.stresses
        errors = last.errors
        if errors[-1] <= tolerance:
            return last
        if not errors[-1] < _LARGEST_ERROR_GROWTH * errors[0]:  # written so that a NaN ends it too
            break
    raise DivergedError
