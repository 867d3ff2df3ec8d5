"""Natural frequencies and buckling loads, by the Lanczos method on a factored stiffness K.

Both are eigenproblems A x = θ K x whose largest θ is wanted. For vibration A is the mass and θ = 1 / ω².
For buckling A is minus the geometric stiffness, and 1 / θ is the load factor. See Parlett, The Symmetric
Eigenvalue Problem.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from femrel.arrays import Bools, Floats
from femrel.errors import SolveError
from femrel.fem.linalg.cholesky import Factor
from femrel.fem.lowest_modes import Family
from femrel.fem.structure import Structure
from femrel.progress import attempts

# The lowest modes converge long before this. It only ends an iteration that has gone wrong.
_MAX_LANCZOS_VECTORS = 150

# A mode counts as excited if its effective mass is at least this share of the whole. That passes over the
# modes of single fingers.
_LEAST_MASS_SHARE = 0.05

# Bounds on the relative error of θ. The true error goes as the square of the bound, so it is far smaller.
_FREQUENCY_TOLERANCE = 1e-3
_BUCKLING_TOLERANCE = 1e-2

# The first few estimates from a random start can look converged before the lowest mode has shown.
_FEWEST_BUCKLING_VECTORS = 8


class RitzEstimates(NamedTuple):
    """Approximate eigenvalues of A x = θ K x, the largest first."""

    values: Floats
    errors: Floats  # each value lies at most this far from an exact one
    participations: Floats  # each eigenvector's part along K⁻¹ start, both of unit K-norm
    basis: Floats  # (count, unknowns): the Lanczos vectors, orthonormal in K


def lanczos(factor: Factor, operator: Callable[[Floats], Floats], start: Floats) -> Iterator[RitzEstimates]:
    """Yield ever better estimates, until the Krylov space of K⁻¹ A is exhausted.

    Args:
        factor: The factored K.
        operator: The product of A with a state.
        start: A force. Only the modes on which it does work are found.
    """
    # Keeping the force K x of each basis vector x spares every product with K.
    basis, basis_forces = np.empty((2, 0, start.size))
    diagonal: list[float] = []  # of A projected on the basis, which is tridiagonal
    subdiagonal: list[float] = []
    force = start.ravel()
    for _ in attempts(_MAX_LANCZOS_VECTORS, "finding modes, iteration"):
        # The second pass of Gram-Schmidt removes what rounding left of the first.
        force = force - (basis @ force) @ basis_forces
        force = force - (basis @ force) @ basis_forces
        vector = factor.solve(force.reshape(start.shape)).ravel()
        norm = max(float(vector @ force), 0.0) ** 0.5
        if diagonal:
            values, eigenvectors = np.linalg.eigh(np.diag(diagonal) + np.diag(subdiagonal, -1))
            errors = norm * np.abs(eigenvectors[-1, ::-1])
            yield RitzEstimates(values[::-1], errors, eigenvectors[0, ::-1], basis)
            subdiagonal.append(norm)
        if norm <= 1e-12 * max(np.abs(diagonal), default=0.0):
            return
        basis = np.vstack([basis, vector / norm])
        basis_forces = np.vstack([basis_forces, force / norm])
        force = operator(basis[-1].reshape(start.shape)).ravel()
        diagonal.append(basis[-1] @ force)


def excited_frequency(structure: Structure, factor: Factor, load: Floats, deflection: Floats) -> float:
    """Return the frequency in Hz of the lowest mode that a uniform acceleration excites.

    With the load f of an acceleration a, and the static deflection u = K⁻¹ f, a mode's effective mass is
    (f·x)² / (a² xᵀ M x) = participation² (f·u) / (a² θ).
    """
    mass = sum(block.masses.sum() for block in structure.blocks)
    total_force_squared = (load.sum(axis=0) ** 2).sum()  # (mass × a)²
    scale = np.vdot(load, deflection) * mass / total_force_squared
    for ritz in lanczos(factor, structure.inertia, load):
        mass_shares = scale * ritz.participations**2 / np.maximum(ritz.values, 1e-12 * ritz.values[0])
        mode = int(np.argmax(mass_shares >= min(_LEAST_MASS_SHARE, mass_shares.max())))
        # A lower estimate that has not converged could still turn into an excited mode.
        if (ritz.errors[: mode + 1] <= _FREQUENCY_TOLERANCE * ritz.values[: mode + 1]).all():
            return float(1 / (2 * np.pi * np.sqrt(ritz.values[mode])))
    # The mass is spread over more modes than can be told apart, as on a chip of many cantilevers. Then the
    # lowest that the load excites at all stands for them.
    if ritz.errors[0] <= _FREQUENCY_TOLERANCE * ritz.values[0]:
        return float(1 / (2 * np.pi * np.sqrt(ritz.values[0])))
    raise SolveError("the natural frequency did not converge")


def mode_family(structure: Structure, factor: Factor, massive: Bools) -> Family:
    """Return the motions of a factored support, given which of its unknowns carry mass: (vectors, 3)."""
    rows = np.flatnonzero(massive)

    def on_those(operator: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
        def restricted(values: Floats) -> Floats:
            whole = np.zeros((massive.size, values.shape[1]))
            whole[rows] = values
            return operator(whole.reshape(structure.size, 3, -1)).reshape(whole.shape)[rows]

        return restricted

    return Family(len(rows), on_those(structure.inertia), on_those(factor.solve))


def ritz_vectors(structure: Structure, factor: Factor, load: Floats, count: int) -> Floats:
    """Return load-dependent Ritz vectors, orthonormal in K: (vectors, 3, count or fewer).

    The first is the static deflection, and each other one is the deflection under the inertia of the one
    before. See Wilson, Yuan and Dickens, "Dynamic analysis by direct superposition of Ritz vectors".
    """
    *_, last = islice(lanczos(factor, structure.inertia, load), count)
    return last.basis.T.reshape(structure.size, 3, -1)


def buckling_factor(structure: Structure, factor: Factor, stresses: Sequence[Floats]) -> float:
    """Return the fraction of these stresses that buckles the structure, or infinity if all of them do not.

    Args:
        factor: The factored stiffness without any stress.
    """

    def minus_geometric_stiffness(state: Floats) -> Floats:
        parts = zip(structure.blocks, stresses, strict=True)
        return -structure.assemble([block.forces(block.changes(state), stress) for block, stress in parts])

    start = structure.inertia(np.random.default_rng(0).normal(size=(structure.size, 3, 1)))
    for ritz in lanczos(factor, minus_geometric_stiffness, start):
        largest = ritz.values[0]
        converged = ritz.errors[0] <= _BUCKLING_TOLERANCE * max(largest, 1.0)
        if converged and len(ritz.values) >= _FEWEST_BUCKLING_VECTORS:
            return float(1 / largest) if largest > 1 else np.inf
    raise SolveError("the buckling stress did not converge")
