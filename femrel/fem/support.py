"""Boundary conditions: which unknowns of a structure are free, and the factored stiffness of those."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.fem.elements.tangent import TangentPlan, element_tangents, tangent_plan
from femrel.fem.linalg.assembly_tree import AssemblyTree
from femrel.fem.linalg.cholesky import Factor
from femrel.fem.linalg.ordering import Ordering
from femrel.fem.structure import Linearization, Structure, scalar_unknowns
from femrel.progress import activity

# Up to this many vectors the stiffness is factored as a band, since a tree of fronts costs more than it
# saves.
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
        return Factor(self._ordering, self._element_matrices(linearization, stresses, mass_coefficient))

    def factor_at(self, state: Floats, mass_coefficient: float = 0.0) -> Factor:
        """Do as `factor`, with the true tangent stiffness of a state."""
        linearization = Linearization(self.structure, state)
        return self.factor(linearization, linearization.stresses, mass_coefficient)

    def _element_matrices(
        self, linearization: Linearization, stresses: Sequence[Floats], mass_coefficient: float
    ) -> Iterator[Floats]:
        """Yield one block at a time, so that a large model never holds all of its element matrices."""
        parts = zip(
            self.structure.blocks, self._tangent_plans, linearization.gradients, stresses, strict=True
        )
        for block, plan, gradients, stress in parts:
            yield element_tangents(block, plan, gradients, stress, mass_coefficient)

    @cached_property
    def _tangent_plans(self) -> list[TangentPlan]:
        pairs = zip(self.structure.blocks, self._ordering.blocks, strict=True)
        return [tangent_plan(block.fields, ordered.columns) for block, ordered in pairs]

    @cached_property
    def _ordering(self) -> Ordering:
        vectors = [block.vectors for block in self.structure.blocks]
        if self.structure.size > _LARGEST_BANDED_SIZE:
            with activity("ordering the unknowns"):
                return _make_ordering(vectors, self.free.ravel(), self.structure.tree)
        hashable_vectors = tuple((len(block), block.astype(int).tobytes()) for block in vectors)
        return _banded_ordering(hashable_vectors, self.free.tobytes())


def _make_ordering(vectors: Sequence[Ints], free: Bools, tree: AssemblyTree | None) -> Ordering:
    unknowns = [scalar_unknowns(block, len(free) // 3) for block in vectors]
    return Ordering(unknowns, free, tree)


@lru_cache(maxsize=32)
def _banded_ordering(vectors: tuple[tuple[int, bytes], ...], free: bytes) -> Ordering:
    """A band depends on the mesh's topology alone, which most designs of a search share, so it is cached."""
    blocks = [np.frombuffer(numbers, int).reshape(count, -1) for count, numbers in vectors]
    return _make_ordering(blocks, np.frombuffer(free, bool), None)
