"""Natural frequencies and buckling loads, from Krylov spaces of a factored stiffness."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats
from femrel.errors import SolveError
from femrel.fem.linalg.cholesky import Factor
from femrel.fem.structure import Structure

_MAX_VECTORS = 150
_EXCITED = 0.05  # the share of the mass that a mode must move to count as excited


class Ritz(NamedTuple):
    """Estimates for A x = value × K x, with the largest value first."""

    values: Floats
    errors: Floats  # each value lies this close to an exact one
    first: Floats  # each vector's part along K⁻¹ × start, all of unit K-norm
    basis: Floats  # (count, unknowns), K-orthonormal


def lanczos(factor: Factor, operator: Callable[[Floats], Floats], start: Floats) -> Iterator[Ritz]:
    """Ever better estimates from the force `start`, until the space is exhausted."""
    basis, forces = np.empty((2, 0, start.size))
    force, diagonal, beside = start.ravel(), list[float](), list[float]()
    for _ in range(_MAX_VECTORS):
        force = force - (basis @ force) @ forces
        force = force - (basis @ force) @ forces
        vector = factor.solve(force.reshape(start.shape)).ravel()
        norm = max(float(vector @ force), 0.0) ** 0.5
        if diagonal:
            values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
            yield Ritz(values[::-1], norm * np.abs(vectors[-1, ::-1]), vectors[0, ::-1], basis)
            beside.append(norm)
        if norm <= 1e-12 * max(np.abs(diagonal), default=0.0):
            return
        basis, forces = np.vstack([basis, vector / norm]), np.vstack([forces, force / norm])
        force = operator(basis[-1].reshape(start.shape)).ravel()
        diagonal.append(basis[-1] @ force)


def excited_frequency(structure: Structure, factor: Factor, load: Floats, deflection: Floats) -> float:
    """In Hz, of the lowest mode that a body load excites. The deflection is the load's static one."""
    mass = sum(block.masses.sum() for block in structure.blocks)
    scale = np.vdot(load, deflection) * mass / (load.sum(axis=0) ** 2).sum()
    for ritz in lanczos(factor, structure.inertia, load):
        shares = scale * ritz.first**2 / np.maximum(ritz.values, 1e-12 * ritz.values[0])
        mode = int(np.argmax(shares >= min(_EXCITED, shares.max())))
        if (ritz.errors[: mode + 1] <= 1e-3 * ritz.values[: mode + 1]).all():
            return float(1 / (2 * np.pi * np.sqrt(ritz.values[mode])))
    raise SolveError("the natural frequency did not converge")


def ritz_vectors(structure: Structure, factor: Factor, load: Floats, count: int) -> Floats:
    """(vectors, 3, count or fewer): the static deflection, then what its inertia adds, and so on."""
    *_, last = islice(lanczos(factor, structure.inertia, load), count)
    return last.basis.T.reshape(structure.size, 3, -1)


def buckling_factor(structure: Structure, factor: Factor, stresses: Sequence[Floats]) -> float:
    """The share of these stresses that buckles the unstressed structure, or infinity if none does."""

    def softening(state: Floats) -> Floats:
        parts = zip(structure.blocks, stresses, strict=True)
        return -structure.assemble([block.forces(block.changes(state), stress) for block, stress in parts])

    start = structure.inertia(np.random.default_rng(0).normal(size=(structure.size, 3, 1)))
    for ritz in lanczos(factor, softening, start):
        if len(ritz.values) > 7 and ritz.errors[0] <= 1e-2 * max(ritz.values[0], 1.0):
            return float(1 / ritz.values[0]) if ritz.values[0] > 1 else np.inf
    raise SolveError("the buckling stress did not converge")
