"""A small basis that spans many shapes, by proper orthogonal decomposition in the energy norm."""

import numpy as np

from femrel.arrays import Floats
from femrel.fem.structure import Structure

# An eigenvalue this far below the largest is rounding error.
_ROUNDING = 1e-15


def reduced_basis(structure: Structure, shapes: Floats, tolerance: float) -> Floats:
    """Return a basis that spans the shapes to within the tolerance: (unknowns, count).

    The parts of the shapes in and out of the film's plane get separate basis vectors. A sag grows with one
    power of the load and the in-plane motion that it draws in with another, so tying the two together
    would make the reduced model far too stiff.

    Args:
        shapes: (vectors, 3, shapes), each of about unit energy. A smaller one counts for less.
    """
    count = shapes.shape[-1]
    bases = []
    for unknowns in (structure.in_plane, ~structure.in_plane):
        parts = shapes * unknowns[:, :, None]

        # The Gram matrix partsᵀ K parts, with K the stiffness at rest.
        gram = np.zeros((count, count))
        for block in structure.blocks:
            weighted_strains = np.sqrt(block.stiffness) * block.linear_strains(block.changes(parts))
            weighted_strains = weighted_strains.reshape(-1, count)
            gram += weighted_strains.T @ weighted_strains

        energies, combinations = np.linalg.eigh(gram)
        kept = energies > max(tolerance**2, _ROUNDING * energies[-1])
        bases.append(parts.reshape(-1, count) @ (combinations[:, kept] / np.sqrt(energies[kept])))
    return np.hstack(bases)
