"""How far the motion of a reduced model is from that of the full model.

At one instant, the reduced motion leaves a residual in the full model's equation of motion:

    r = level × waveform × load − M (q̈ + damping × q̇) − internal_force(q)

The error is the static correction K⁻¹ r in the energy norm, over the peak of the motion in that norm. It
serves as the estimate of the relative error in stress.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats
from femrel.errors import SolveError
from femrel.fem.dynamics.extremes import Snapshots, extreme_snapshots
from femrel.fem.linalg.cholesky import Factor, NotPositiveError
from femrel.fem.reduced.models import LinearReducedModel, Projection, ReducedModel
from femrel.fem.statics.steady import residual_sizes
from femrel.fem.structure import Linearization
from femrel.fem.support import Support

# The residual is taken at this many of a level's extreme instants. Each costs one pass over the mesh.
_CHECKED_INSTANTS = 16


class Residual(NamedTuple):
    """The full model's residual at one instant."""

    error: float
    factor: Factor  # of the tangent there
    force: Floats


def linear_error(model: LinearReducedModel, extremes: Snapshots) -> float:
    """Return the error of a small-deflection motion at a level of 1.

    The reduced state is the projection of the exact static response to the same forces, so the error's energy
    is the difference of their energies.
    """
    checked = extreme_snapshots(extremes, model.load, _CHECKED_INSTANTS)
    forces = _load_less_inertia(model, checked, 1.0)
    exact_energies = np.einsum("vcb,vcb->b", model.case.factor.solve(forces), forces)
    reduced_energies = (checked.coordinates**2).sum(axis=1)
    missing_energy = max((exact_energies - reduced_energies).max(), 0)
    return float(np.sqrt(missing_energy / reduced_energies.max()))


def worst_residuals(model: ReducedModel, extremes: Snapshots, level: float, period: float) -> list[Residual]:
    """Return the residuals of a large-deflection motion at its largest swing, and where it fits worst."""
    case = model.case
    checked = extreme_snapshots(extremes, model.load, _CHECKED_INSTANTS)
    states = model.states(checked.coordinates)
    forces = _load_less_inertia(model, checked, level) - case.structure.internal_forces(states)
    internal_forces, _ = model.energy.forces_and_tangents(checked.coordinates)
    energies = np.vecdot(internal_forces, checked.coordinates)

    residuals = []
    for instant in sorted({residual_sizes(case.support, forces).argmax(), energies.argmax()}):
        factor = _positive_tangent(case.support, states[:, :, [instant]], period)
        force = forces[:, :, [instant]]
        error = np.sqrt(np.vdot(factor.solve(force), force) / energies.max())
        residuals.append(Residual(float(error), factor, force))
    return residuals


def _load_less_inertia(model: Projection, snapshots: Snapshots, level: float) -> Floats:
    """Return what the internal forces should balance at each instant: (vectors, 3, instants)."""
    inertia = model.case.structure.inertia(model.motions(snapshots.accelerations))
    return level * snapshots.drive * model.case.load - inertia


def _positive_tangent(support: Support, state: Floats, period: float) -> Factor:
    """Factor a stiffness by which to measure a residual in this state.

    A state in motion need not be statically stable. So ω² M is added to its tangent, and if that is not
    enough, the geometric stiffness is left out.
    """
    structure = support.structure
    omega_squared = (2 * np.pi / period) ** 2
    with suppress(NotPositiveError):
        return support.factor_at(state, omega_squared)
    with suppress(NotPositiveError):
        return support.factor(Linearization(structure, state), structure.unstressed(), omega_squared)
    raise SolveError("the pulse strains the film beyond what the model can describe")
