"""Boundary conditions: which unknowns of a structure are free, and the factored stiffness of those."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.fem.linalg.cholesky import Factor
from femrel.fem.linalg.dissection import Tree
from femrel.fem.linalg.ordering import Ordering
from femrel.fem.structure import Linearization, Structure
from femrel.progress import activity

# Up to this many vectors the stiffness is factored as a band, since dissection costs more than it saves.
_LARGEST_BANDED_SIZE = 2000


class Support:
    """A structure with some unknowns free, and all others held at zero.

    Args:
        free: (vectors, 3). The ground is held whatever this says.
    """

    def __init__(self, structure: Structure, free: Bools) -> None:
        self.structure = structure
        self.free = free.copy()
        self.free[-1] = False

    def within(self, unknowns: Bools) -> "Support":
        """Return the support that also holds everything but these unknowns."""
        return Support(self.structure, self.free & unknowns)

    def factor(
        self, linearization: Linearization, stresses: Sequence[Floats], mass_coefficient: float = 0.0
    ) -> Factor:
        """Factor K + mass_coefficient × M, where K has the geometric stiffness of these stresses.

        Raises:
            NotPositiveError: That matrix is not positive definite.
        """
        return Factor(self._plan.ordering, self._element_matrices(linearization, stresses, mass_coefficient))

    def factor_at(self, state: Floats, mass_coefficient: float = 0.0) -> Factor:
        """Do as `factor`, with the true tangent stiffness of a state."""
        linearization = Linearization(self.structure, state)
        return self.factor(linearization, linearization.stresses, mass_coefficient)

    def _element_matrices(
        self, linearization: Linearization, stresses: Sequence[Floats], mass_coefficient: float
    ) -> Iterator[Floats]:
        """Yield one block at a time, so that a large model never holds all of its element matrices."""
        parts = zip(self.structure.blocks, linearization.gradients, stresses, self._plan.entries, strict=True)
        for block, gradients, stress, entries in parts:
            tangent = block.tangent(gradients, stress)
            if mass_coefficient:
                mass = mass_coefficient * block.mass_matrix()
                for axis in range(3):
                    tangent[:, :, axis, axis] += mass
            yield tangent.reshape(len(tangent), -1).take(entries, axis=1)

    @cached_property
    def _plan(self) -> "_AssemblyPlan":
        vectors = [block.vectors for block in self.structure.blocks]
        if self.structure.size > _LARGEST_BANDED_SIZE:
            with activity("ordering the unknowns"):
                return _assembly_plan(vectors, self.free.ravel(), self.structure.tree)
        hashable_vectors = tuple((len(block), block.astype(int).tobytes()) for block in vectors)
        return _banded_plan(hashable_vectors, self.free.tobytes())


class _AssemblyPlan(NamedTuple):
    ordering: Ordering
    # For each block, (columns, columns): where the ordering's columns lie in a flattened element tangent.
    entries: list[Ints]


def _assembly_plan(vectors: Sequence[Ints], free: Bools, tree: "Tree | None") -> _AssemblyPlan:
    # Unknown 3 v + a is axis a of vector v. An element's columns are X of all its vectors, then Y, then Z.
    vector_count = len(free) // 3
    unknowns = [np.hstack([3 * (block % vector_count) + axis for axis in range(3)]) for block in vectors]
    ordering = Ordering(unknowns, free, tree)
    entries = []
    for block, ordered in zip(vectors, ordering.blocks, strict=True):
        n = block.shape[1]
        axis, vector = np.divmod(ordered.columns, n)
        # A tangent's axes are (row vector, row axis, column axis, column vector).
        row = (3 * vector + axis)[:, None]
        entries.append((row * 3 + axis) * n + vector)
    return _AssemblyPlan(ordering, entries)


@lru_cache(maxsize=32)
def _banded_plan(vectors: tuple[tuple[int, bytes], ...], free: bytes) -> _AssemblyPlan:
    """A band depends on the mesh's topology alone, which most designs of a search share, so it is cached."""
    blocks = [np.frombuffer(numbers, int).reshape(count, -1) for count, numbers in vectors]
    return _assembly_plan(blocks, np.frombuffer(free, bool), None)
