"""The stretching that a large deflection causes, for rotations that are moderate (von Kármán's theory).

A motion u strains the film by B u + e₂(u), where e₂ is of second order. The film relieves what it can of e₂
by moving in its own plane, and is so stiff there that this takes no time. What is left is a *self-stress*,
such as the tension in a beam between two anchors. A few patterns of it hold nearly all of its energy:

    U = ½ Σ a_k²,        a_k = ½ qᵀ S_k q

S_k is the geometric stiffness of pattern k in the modes, and a_k its amplitude. Every mode is so stiffened by
the tension that all of them cause together.
"""

from collections.abc import Sequence
from itertools import islice
from typing import TypeAlias

import numpy as np
from scipy.sparse import coo_array, csr_array

from femrel.arrays import Floats
from femrel.fem.impact.modes import Modes
from femrel.fem.linalg.cholesky import Factor
from femrel.fem.modes import lanczos
from femrel.fem.statics.load_case import LoadCase

# Strains times the root of their stiffness, so that energy is half of a sum of squares: (strains, states).
Scaled: TypeAlias = Floats

# Tension changes the shape of the deflection. This many shapes follow that from bending to a taut string.
_TENSION_SHAPES = 8


class Stretching:
    """The self-stress of one load case.

    Args:
        in_plane: The factored stiffness of the motion that relieves the stretching.
    """

    def __init__(self, case: LoadCase, in_plane: Factor) -> None:
        self._case = case
        self._in_plane = in_plane
        self._blocks = case.structure.blocks

    def drawn_in(self, motions: Floats) -> Floats:
        """Return the motion in the film's plane by which it relieves the stretching of these motions."""
        return self._relief(self._second_order(motions))

    def self_stress(self, motions: Floats) -> Scaled:
        """Return what is left of e₂ after that."""
        second_order = self._second_order(motions)
        relief = self._case.linearization.strain_changes(self._relief(second_order))
        parts = zip(self._blocks, second_order, relief, strict=True)
        scaled = [np.sqrt(block.stiffness) * (strain + change) for block, strain, change in parts]
        return np.vstack([one.reshape(-1, motions.shape[-1]) for one in scaled])

    def _second_order(self, motions: Floats) -> list[Floats]:
        return [block.second_order_strains(block.changes(motions)) for block in self._blocks]

    def _relief(self, strains: Sequence[Floats]) -> Floats:
        case = self._case
        return -self._in_plane.solve(case.linearization.forces(case.structure.stresses(strains)))

    def tension_forces(self) -> Floats:
        """Return forces whose deflections span those of the load under any amount of its own tension."""
        case = self._case
        shape = case.deflection / np.abs(case.deflection).max()
        geometric = self._geometric_stiffness(self.self_stress(shape)[:, 0])

        def pull(motions: Floats) -> Floats:
            return np.asarray(geometric @ motions.reshape(len(motions), -1)).reshape(motions.shape)

        *_, last = islice(lanczos(case.factor, pull, case.load), _TENSION_SHAPES)
        forces = pull(last.basis.T.reshape(len(shape), 3, -1))
        # A film that nothing stretches has no such forces.
        return forces[:, :, forces.any(axis=(0, 1))]

    def in_modes(self, patterns: Scaled, modes: Modes) -> Floats:
        """Return S_k for each of these orthonormal patterns: (patterns, modes, modes)."""
        matrices = np.zeros((patterns.shape[1], len(modes), len(modes)))
        if not len(matrices):
            return matrices
        shapes = modes.motions(np.eye(len(modes)))
        for matrix, pattern in zip(matrices, patterns.T, strict=True):
            geometric = self._geometric_stiffness(pattern)
            for axis in range(3):
                matrix += shapes[:, axis].T @ (geometric @ shapes[:, axis])
        return matrices

    def _geometric_stiffness(self, pattern: Floats) -> csr_array:
        """Return it for any one axis, since it is the same for all three: (vectors, vectors)."""
        size = self._case.structure.size
        ends = np.cumsum([block.stiffness.size for block in self._blocks])
        entries, rows, columns = [], [], []
        for block, scaled in zip(self._blocks, np.split(pattern, ends[:-1]), strict=True):
            count, points, _, vectors = block.shapes.shape
            stresses = scaled.reshape(count, points, -1) * np.sqrt(block.stiffness[..., 0])
            coupling = (stresses @ block.kinematics.tensor.reshape(-1, 25)).reshape(count, points, 5, 5)
            right = (coupling @ block.shapes).reshape(count, -1, vectors)
            entries.append((block.shapes.reshape(count, -1, vectors).mT @ right).ravel())
            rows.append(np.repeat(block.vectors % size, vectors, axis=1).ravel())
            columns.append(np.tile(block.vectors % size, vectors).ravel())
        places = np.concatenate(rows), np.concatenate(columns)
        return coo_array((np.concatenate(entries), places), shape=(size, size)).tocsr()


def principal_patterns(self_stresses: Scaled, least_size: float, most: int) -> tuple[Scaled, Floats]:
    """Return orthonormal patterns that span these states, the largest first, and the size of each."""
    squares, combinations = np.linalg.eigh(self_stresses.T @ self_stresses)
    kept = np.flatnonzero(squares > least_size**2)[::-1][:most]
    sizes = np.sqrt(squares[kept])
    return self_stresses @ (combinations[:, kept] / sizes), sizes
