"""A structure with some of its unknowns free and the others held at zero, and its tangent stiffness."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.fem.linalg.cholesky import Factor
from femrel.fem.linalg.ordering import Ordering, Tree
from femrel.fem.structure import Linearization, Structure

_BANDED = 2000  # vectors, below which dissection costs more than it saves


class _Plan(NamedTuple):
    ordering: Ordering
    entries: list[Ints]  # of each block's tangents, those between its columns in use


def _plan(vectors: Sequence[Ints], free: Bools, tree: "Tree | None") -> _Plan:
    unknowns = [np.hstack([3 * (block % (len(free) // 3)) + axis for axis in range(3)]) for block in vectors]
    ordering, entries = Ordering(unknowns, free, tree), []
    for block, batch in zip(vectors, ordering.batches, strict=True):
        size = block.shape[1]
        axis, vector = np.divmod(batch.columns, size)
        entries.append(((3 * vector + axis)[:, None] * 3 + axis) * size + vector)
    return _Plan(ordering, entries)


@lru_cache(maxsize=32)
def _banded_plan(vectors: tuple[tuple[int, bytes], ...], free: bytes) -> _Plan:
    """It depends on the topology alone, which the designs of a search mostly share."""
    blocks = [np.frombuffer(numbers, int).reshape(count, -1) for count, numbers in vectors]
    return _plan(blocks, np.frombuffer(free, bool), None)


class Support:
    def __init__(self, structure: Structure, free: Bools) -> None:
        self.structure = structure
        self.free = free.copy()
        self.free[-1] = False

    def within(self, unknowns: Bools) -> "Support":
        return Support(self.structure, self.free & unknowns)

    @cached_property
    def _plan(self) -> _Plan:
        vectors = [block.vectors for block in self.structure.blocks]
        if self.structure.size > _BANDED:
            return _plan(vectors, self.free.ravel(), self.structure.tree)
        return _banded_plan(tuple((len(v), v.astype(int).tobytes()) for v in vectors), self.free.tobytes())

    def factor(self, linearization: Linearization, stresses: Sequence[Floats], shift: float = 0.0) -> Factor:
        """Of the tangent stiffness plus shift times the mass. Raises NotPositiveError."""
        return Factor(self._plan.ordering, self._matrices(linearization, stresses, shift))

    def factor_at(self, state: Floats, shift: float = 0.0) -> Factor:
        linearization = Linearization(self.structure, state)
        return self.factor(linearization, linearization.stresses, shift)

    def _matrices(
        self, linearization: Linearization, stresses: Sequence[Floats], shift: float
    ) -> Iterator[Floats]:
        parts = zip(self.structure.blocks, linearization.gradients, stresses, self._plan.entries, strict=True)
        for block, gradients, stress, entries in parts:
            tangent = block.tangent(gradients, stress)
            if shift:
                mass = shift * block.mass_matrix()
                for axis in range(3):
                    tangent[:, :, axis, axis] += mass
            yield tangent.reshape(len(tangent), -1).take(entries, axis=1)
