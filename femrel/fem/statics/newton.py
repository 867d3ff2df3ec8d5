"""Newton's method for one equilibrium of the full model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats
from femrel.fem.linalg.cholesky import Factor
from femrel.fem.structure import Linearization
from femrel.fem.support import Support

# Sizes of the last correction over the state, in the energy norm. The error that is left is far smaller.
TIGHT = 1e-3
LOOSE = 5e-2  # enough for a stepping stone
_STALE = 0.2  # of the tolerance, for a correction by the tangent of an earlier state
_MAX_ITERATIONS = 12


class DivergedError(ArithmeticError):
    """Newton's method did not converge."""


@dataclass(frozen=True, eq=False)
class Solution:
    state: Floats
    stresses: Sequence[Floats]  # as the last correction predicts them
    factor: Factor  # of a tangent close by
    linearization: Linearization  # of that tangent
    errors: list[float]  # the size of each correction


def newton(
    support: Support,
    force: Floats,
    state: Floats,
    scale: float,
    stresses: Sequence[Floats] | None = None,
    tolerance: float = TIGHT,
    shift: float = 0.0,
) -> Solution:
    """Solves internal force + shift × mass × state = force. Errors are measured against the work `scale`.

    The geometric stiffness takes the stress that the last step predicted, since the strain of an unconverged
    state is mostly error: the mixed integration point method. Raises NotPositiveError or DivergedError.
    """
    structure, last, errors = support.structure, None, list[float]()

    def corrected(factor: Factor, geometry: Linearization) -> Solution:
        step = factor.solve(residual)
        error = float(np.sqrt(abs(np.vdot(step, residual) / scale)))
        strains = [a + b for a, b in zip(linearization.strains, geometry.strain_changes(step), strict=True)]
        return Solution(state + step, structure.stresses(strains), factor, geometry, [*errors, error])

    for _ in range(_MAX_ITERATIONS):
        linearization = Linearization(structure, state)
        residual = force - linearization.forces(linearization.stresses)
        if shift:
            residual -= shift * structure.inertia(state)
        # The last tangent is often enough to finish with.
        if last and (last := corrected(last.factor, last.linearization)).errors[-1] <= tolerance * _STALE:
            return last
        last = None  # a large model has no room for two factors
        last = corrected(
            support.factor(linearization, stresses or linearization.stresses, shift), linearization
        )
        state, stresses, errors = last.state, last.stresses, last.errors
        if errors[-1] <= tolerance:
            return last
        if not errors[-1] < 1e3 * errors[0]:
            break
    raise DivergedError
