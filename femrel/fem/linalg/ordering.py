"""The order in which the Cholesky factorisation eliminates the unknowns of a sum of element matrices.

Unknowns that belong to one element alone go first, by static condensation. In a small model the shared ones
are then numbered into a narrow band. In a large model they are grouped into dense fronts along a tree of
nested dissection.

An unknown here is one scalar. Every held unknown is given the same spare number, one past the last, so that
whole arrays can be scattered without a mask.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from femrel.arrays import Bools, Ints
from femrel.fem.linalg.dissection import Tree

# Rounds of narrowing the band. The best round is kept, so more of them can cost only time.
_NARROWING_SWEEPS = 12


class BlockUnknowns(NamedTuple):
    """How one block of elements enters the system."""

    columns: Ints  # the columns of its element matrices that are in use, the interior ones first
    interior: Ints  # (elements, interior columns): the unknowns that no other element has
    shared: Ints  # (elements, other columns): the rest


class Band(NamedTuple):
    """Where the condensed element matrices go in LAPACK's storage of a lower band."""

    order: Ints  # the unknown in each row of the band
    width: int
    sources: list[Ints]  # for each block, the flat indices of its entries in the lower triangle
    targets: Ints  # the flat index in the band of each of those


class LeafElements(NamedTuple):
    """The elements of one block that lie in one leaf of the tree."""

    block: int
    elements: Ints
    rows: Ints  # (elements, shared columns): the front's row for each unknown


@dataclass(eq=False)
class Front:
    """A dense matrix of the multifrontal method. Its rows are its pivots and then its border."""

    pivots: Ints  # the unknowns that are eliminated here
    border: Ints  # the unknowns that elements elsewhere use too
    children: list[Ints] = field(default_factory=list)  # the rows of each child's border, last child first
    leaf_elements: list[LeafElements] = field(default_factory=list)


class Ordering:
    """The elimination order for one set of free unknowns. It has `fronts` or else a `band`.

    Args:
        unknowns: For each block, the (elements, columns) unknown of each column of its element matrices.
        free: Whether each unknown is free.
        tree: A dissection of the elements, or None for a band.
    """

    def __init__(self, unknowns: Sequence[Ints], free: Bools, tree: "Tree | None") -> None:
        self.size = len(free)
        uses = np.bincount(np.concatenate([block.ravel() for block in unknowns]), minlength=self.size)
        self.blocks = [_split_columns(block, free, uses) for block in unknowns]
        self.band = _band(self.blocks, self.size) if tree is None else None
        self.fronts = [] if tree is None else _FrontBuilder(self.blocks, self.size, tree).fronts


def _split_columns(unknowns: Ints, free: Bools, uses: Ints) -> BlockUnknowns:
    """A column is interior only if it is so in every element, since a block is condensed all at once."""
    is_free = free[unknowns]
    is_interior = (is_free & (uses[unknowns] == 1)).all(axis=0)
    interior = np.flatnonzero(is_interior)
    shared = np.flatnonzero(is_free.any(axis=0) & ~is_interior)
    numbers = np.where(is_free, unknowns, len(free))
    return BlockUnknowns(np.concatenate([interior, shared]), numbers[:, interior], numbers[:, shared])


def _band(blocks: Sequence[BlockUnknowns], size: int) -> Band:
    order = _narrow_order([block.shared for block in blocks], size)
    row_of = np.full(size + 1, -1)
    row_of[order] = np.arange(len(order))
    sources = []
    positions = []
    for block in blocks:
        block_rows = row_of[block.shared]
        rows, columns = np.broadcast_arrays(block_rows[:, :, None], block_rows[:, None, :])
        lower_triangle = np.flatnonzero((rows >= columns) & (columns >= 0))
        sources.append(lower_triangle)
        positions.append((rows.take(lower_triangle), columns.take(lower_triangle)))
    row, column = np.hstack(positions)
    width = int((row - column).max()) + 1
    return Band(order, width, sources, column * width + row - column)


def _narrow_order(shared: list[Ints], size: int) -> Ints:
    """Return the free shared unknowns in an order that gives a narrow band.

    Reverse Cuthill-McKee orders the elements. Then each sweep moves every unknown to the middle of the
    range of rows that its elements cover.
    """
    # List every pair of an element and one of its free unknowns, and number both without gaps.
    per_element = np.concatenate([np.full(len(block), block.shape[1]) for block in shared])
    elements = np.repeat(np.arange(len(per_element)), per_element)
    unknowns = np.concatenate(shared, axis=None)
    is_free = unknowns < size
    original_numbers, unknowns = np.unique(unknowns[is_free], return_inverse=True)
    _, element_starts, elements = np.unique(elements[is_free], return_index=True, return_inverse=True)
    incidence = csr_array((np.ones(len(elements)), (elements, unknowns)))
    by_unknown = incidence.tocsc()

    neighbours = (incidence @ incidence.T).tocsr()
    element_low = element_high = np.argsort(reverse_cuthill_mckee(neighbours, symmetric_mode=True))
    orders_by_width = {}
    for _ in range(_NARROWING_SWEEPS):
        low = np.minimum.reduceat(element_low[by_unknown.indices], by_unknown.indptr[:-1])
        high = np.maximum.reduceat(element_high[by_unknown.indices], by_unknown.indptr[:-1])
        order = np.argsort(low + high, kind="stable")
        rows = np.argsort(order)[unknowns]
        element_low = np.minimum.reduceat(rows, element_starts)
        element_high = np.maximum.reduceat(rows, element_starts)
        orders_by_width[(element_high - element_low).max()] = order
    return np.asarray(original_numbers[orders_by_width[min(orders_by_width)]])


class _FrontBuilder:
    """Makes one front for each node of a tree, with children before their parent."""

    def __init__(self, blocks: Sequence[BlockUnknowns], size: int, tree: Tree) -> None:
        self._blocks = blocks
        self._size = size
        self._block_starts = np.cumsum([0, *(len(block.shared) for block in blocks)])
        every_use = np.concatenate([block.shared.ravel() for block in blocks])
        self._total_uses = np.bincount(every_use, minlength=size + 1)
        self._row_of = np.zeros(size + 1, int)  # in the front that is being made
        self.fronts: list[Front] = []
        self._add(tree)

    def _add(self, tree: Tree) -> tuple[Ints, Ints]:
        """Add the fronts of a subtree. Return its border, and how often it uses each unknown of that."""
        leaves: list[tuple[int, Ints, Ints]] = []
        child_borders: list[Ints] = []
        if isinstance(tree, tuple):
            first_border, first_uses = self._add(tree[0])
            second_border, second_uses = self._add(tree[1])
            child_borders = [second_border, first_border]
            unknowns, slots = np.unique(np.concatenate(child_borders), return_inverse=True)
            uses = np.bincount(slots, np.concatenate([second_uses, first_uses])).astype(int)
        else:
            leaves = self._by_block(tree)
            every_use = np.concatenate([shared for _, _, shared in leaves], axis=None)
            unknowns, uses = np.unique(every_use[every_use < self._size], return_counts=True)

        # An unknown can be eliminated once every element that uses it has been added.
        complete = uses == self._total_uses[unknowns]
        front = Front(pivots=unknowns[complete], border=unknowns[~complete])
        in_row_order = np.concatenate([front.pivots, front.border, [self._size]])
        self._row_of[in_row_order] = np.arange(len(in_row_order))
        front.children = [self._row_of[border] for border in child_borders]
        for block, elements, shared in leaves:
            front.leaf_elements.append(LeafElements(block, elements, self._row_of[shared]))
        self.fronts.append(front)
        return front.border, uses[~complete]

    def _by_block(self, elements: Ints) -> list[tuple[int, Ints, Ints]]:
        """Return each block that these elements are in, their numbers in it, and their shared unknowns."""
        block_of = np.searchsorted(self._block_starts, elements, side="right") - 1
        groups = []
        for block in sorted(set(block_of.tolist())):
            within = elements[block_of == block] - self._block_starts[block]
            groups.append((block, within, self._blocks[block].shared[within]))
        return groups
