"""Nested dissection of a mesh, after George, "Nested dissection of a regular finite element mesh"."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from femrel.arrays import Floats, Ints

# Smaller leaves save arithmetic, and larger ones save Python calls.
_ELEMENTS_PER_LEAF = 12

# A leaf holds the numbers of its elements, counted through all blocks. A branch holds its two halves.
Tree: TypeAlias = "Ints | tuple[Tree, Tree]"


def dissect(nodes: Sequence[Ints], centres: Sequence[Floats]) -> Tree:
    """Halve the elements again and again, each time along X or Y, whichever cuts through fewer nodes.

    Args:
        nodes: For each block, the (elements, n) numbers of what its elements share with their neighbours.
        centres: For each block, (elements, 2).
    """
    # Repeating an element's last node gives all blocks one width.
    width = max(block.shape[1] for block in nodes)
    padded = np.concatenate([np.pad(block, ((0, 0), (0, width - block.shape[1])), "edge") for block in nodes])
    all_centres = np.concatenate(centres)
    marked = np.zeros(padded.max() + 2, bool)  # the spare last entry takes the ground's number, −1

    def cut_size(halves: tuple[Ints, Ints]) -> int:
        first, second = halves
        marked[padded[first]] = True
        shared = np.count_nonzero(marked[padded[second]])
        marked[padded[first]] = False
        return int(shared)

    def split(elements: Ints) -> Tree:
        if len(elements) <= _ELEMENTS_PER_LEAF:
            return elements
        middle = len(elements) // 2
        sorted_by_axis = elements[np.argsort(all_centres[elements], axis=0, kind="stable").T]
        first, second = min(((order[:middle], order[middle:]) for order in sorted_by_axis), key=cut_size)
        return split(first), split(second)

    return split(np.arange(len(padded)))
