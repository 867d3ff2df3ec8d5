"""A structure confined to a few shapes. Its energy stays an exact quartic, now of a few coordinates."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.fem.elements.kinematics import Elements
from femrel.fem.statics.load_path import LoadCase
from femrel.fem.statics.newton import DivergedError

_CHUNK_BYTES = 2**18  # of strain tables at once, to stay in the cache
_SETTLED = 5e-4  # a time step's last correction over its state, in the norm of stiffness and inertia


def compress(case: LoadCase, shapes: Floats, tolerance: float) -> Floats:
    """(unknowns, count): a basis that spans shapes of about unit energy to within the tolerance.

    The parts in and out of the film's plane are kept apart. They grow with different powers of the load,
    and tying them together would lock the reduced model.
    """
    structure, bases = case.support.structure, []
    for unknowns in (structure.in_plane, ~structure.in_plane):
        part = shapes * unknowns[:, :, None]
        products = np.zeros((shapes.shape[-1],) * 2)
        for block in structure.blocks:
            strains = np.sqrt(block.stiffness) * block.linear_strains(block.changes(part))
            strains = strains.reshape(-1, len(products))
            products += strains.T @ strains
        energies, mixes = np.linalg.eigh(products)
        kept = energies > max(tolerance**2, 1e-15 * energies[-1])
        bases.append(part.reshape(-1, len(products)) @ (mixes[:, kept] / np.sqrt(energies[kept])))
    return np.hstack(bases)


@lru_cache(maxsize=4)
def _packing(size: int) -> tuple[Ints, Ints, Ints, Ints]:
    """The pairs i ≤ j, the pair of each (i, j), and where (ik, jl) lies for each two pairs (ij, kl)."""
    rows, columns = np.triu_indices(size)
    pair = np.empty((size, size), np.int32)
    pair[rows, columns] = pair[columns, rows] = np.arange(len(rows))
    by_row, by_column = pair[rows], pair[columns]
    crossed = [by_row[:, a] * len(rows) + by_column[:, b] for a, b in ((rows, columns), (columns, rows))]
    return rows, columns, pair, np.array(crossed)


def _strain_forms(block: Elements, changes: Floats, strains: Bools) -> Iterator[Floats]:
    """(points × strains, shapes²) in chunks: the quadratic forms, times the root of their stiffness."""
    size, count = changes.shape[-1], int(strains.sum())
    scales = np.sqrt(block.stiffness[:, :, strains]).reshape(-1, count, 1, 1)
    at_origin = block.strains(changes[..., :1])[:, :, strains].reshape(scales.shape) * scales
    vectors = (changes + block.kinematics.rest * np.eye(size)[0]).reshape(-1, 5, 3 * size)
    tensor, chunk = block.kinematics.tensor[strains] / 2, max(_CHUNK_BYTES // (8 * count * size * size), 16)
    for some in (slice(start, start + chunk) for start in range(0, len(vectors), chunk)):
        mixed = (scales[some] * tensor).reshape(-1, 5 * count, 5) @ vectors[some]
        forms = vectors[some].reshape(-1, 1, 15, size).mT @ mixed.reshape(-1, count, 15, size)
        forms[:, :, :1, :1] = at_origin[some]
        yield forms.reshape(-1, size * size)


class Subspace:
    """The motions that a basis spans. Coordinates carry the batch first."""

    def __init__(self, case: LoadCase, basis: Floats) -> None:
        self.case, self.basis = case, basis
        self.load: Floats = case.load.ravel() @ basis

    @cached_property
    def mass(self) -> Floats:
        structure = self.case.support.structure
        forces = structure.inertia(self.basis.reshape(structure.size, 3, -1))
        return self.basis.T @ forces.reshape(self.basis.shape)

    def inertia(self, coordinates: Floats) -> Floats:
        return coordinates @ self.mass

    def motions(self, coordinates: Floats) -> Floats:
        return (self.basis @ coordinates.T).reshape(-1, 3, len(coordinates))

    def states(self, coordinates: Floats) -> Floats:
        return self.case.origin + self.motions(coordinates)


class LinearReduced(Subspace):
    """Small deflections, in a basis that is orthonormal in the stiffness."""

    _shift, _inverse = 0.0, np.empty(0)

    def balance(self, forces: Floats, shift: float, guess: Floats) -> Floats:
        if shift != self._shift:
            self._shift, self._inverse = shift, np.linalg.inv(np.eye(len(self.load)) + shift * self.mass)
        return forces @ self._inverse


class Reduced(Subspace):
    """With z = (1, coordinates), each strain is a quadratic form of z and the energy is ½ A(z, z, z, z).

    Each shape of the basis lies wholly in the film's plane, or wholly out of it.
    """

    def __init__(self, case: LoadCase, basis: Floats) -> None:
        super().__init__(case, basis)
        structure, size = case.support.structure, basis.shape[1] + 1
        rows, columns, pair, crossed = _packing(size)
        changes = structure.changes(
            np.concatenate([case.origin, basis.reshape(structure.size, 3, -1)], axis=2)
        )
        # An odd strain holds only products of an odd shape and an even one, and an even strain only the rest.
        odd = np.r_[False, basis[~structure.in_plane.ravel()].any(axis=0)]
        groups = [np.flatnonzero((odd[rows] != odd[columns]) == parity) for parity in (False, True)]
        products = np.zeros((len(rows),) * 2)
        for parity, pairs in enumerate(groups if odd.any() else groups[:1]):
            entries, sums = rows[pairs] * size + columns[pairs], np.zeros((len(pairs),) * 2)
            for block, change in zip(structure.blocks, changes, strict=True):
                for forms in _strain_forms(block, change, block.kinematics.odd == parity):
                    forms = forms.take(entries, axis=1)
                    sums += forms.T @ forms
            products[np.ix_(pairs, pairs)] = sums
        quartic = products + products.take(crossed[0]) + products.take(crossed[1])
        quartic *= np.where(rows == columns, 2.0, 4.0)[:, None]
        self._blocks = [quartic[np.ix_(pairs, pairs)] for pairs in groups]
        order = np.concatenate(groups)
        self._rows, self._columns, self._places = rows[order], columns[order], np.argsort(order)[pair[1:]]

    def linearise(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """The internal forces and the tangent stiffness."""
        z = np.ones((len(coordinates), len(self.load) + 1))
        z[:, 1:] = coordinates
        products, (even, odd) = z.take(self._rows, axis=1) * z.take(self._columns, axis=1), self._blocks
        packed = np.concatenate([products[:, : len(even)] @ even, products[:, len(even) :] @ odd], axis=1)
        hessian = packed.take(self._places, axis=1)
        return np.matvec(hessian, z) / 3, hessian[:, :, 1:]

    def balance(self, forces: Floats, shift: float, guess: Floats) -> Floats:
        """Newton's method for internal force + shift × mass × coordinates = forces. Raises DivergedError."""
        inertia = shift * self.mass
        for _ in range(20):
            internal, tangents = self.linearise(guess)
            residuals = forces - internal - guess @ inertia
            steps = np.linalg.solve(tangents + inertia, residuals[:, :, None])[:, :, 0]
            guess = guess + steps
            if (np.abs(np.vecdot(steps, residuals)) <= _SETTLED**2 * np.vecdot(forces, guess)).all():
                return guess
        raise DivergedError
