"""The order in which the Cholesky factorisation eliminates the unknowns of a sum of element matrices.

Unknowns that belong to one element alone go first, by static condensation. In a small model the shared ones
are then numbered into a narrow band. In a large model they are grouped into dense fronts along an assembly
tree.

An unknown here is one scalar. Every held unknown is given the same spare number, one past the last, so that
whole arrays can be scattered without a mask.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from femrel.arrays import Bools, Ints
from femrel.fem.linalg.assembly_tree import AssemblyTree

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


class Front(NamedTuple):
    """A dense matrix of the multifrontal method. Its rows are its pivots, its border and a spare one."""

    pivots: Ints  # the unknowns that are eliminated here
    border: Ints  # the unknowns that elements elsewhere use too
    elements: list[tuple[int, int, Ints]]  # each one's block, its number in that, and its unknowns' rows
    children: list[Ints]  # the rows of each child's border, last child first


class Ordering:
    """The elimination order for one set of free unknowns. It has `fronts` or else a `band`.

    Args:
        unknowns: For each block, the (elements, columns) unknown of each column of its element matrices.
        free: Whether each unknown is free.
        tree: The order in which to join the elements, or None for a band.
    """

    def __init__(self, unknowns: Sequence[Ints], free: Bools, tree: AssemblyTree | None) -> None:
        self.size = len(free)
        uses = np.bincount(np.concatenate([block.ravel() for block in unknowns]), minlength=self.size)
        self.blocks = [_split_columns(block, free, uses) for block in unknowns]
        self.band = _band(self.blocks, self.size) if tree is None else None
        self.fronts = [] if tree is None else _fronts(self.blocks, self.size, tree)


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


def _fronts(blocks: Sequence[BlockUnknowns], size: int, tree: AssemblyTree) -> list[Front]:
    """Return the tree's fronts for these unknowns."""
    is_shared = np.zeros(size + 1, bool)
    for block in blocks:
        is_shared[block.shared] = True

    # List every pair of a front and one of its unknowns.
    front_of, unknowns = np.array(tree.unknowns.tocoo().coords, int)
    front_of, unknowns = front_of[is_shared[unknowns]], unknowns[is_shared[unknowns]]

    # An unknown is a pivot of the last front that has it. Sorting by that puts each front's pivots first, and
    # lets one binary search find the row of any unknown in any front. A held unknown sorts last.
    last_front = np.zeros(size + 1, int)
    np.maximum.at(last_front, unknowns, front_of)
    last_front[size] = len(tree.parents)
    rank = np.argsort(np.argsort(last_front, kind="stable"))
    keys = front_of * len(rank) + rank[unknowns]
    order = np.argsort(keys)
    keys, front_of, unknowns = keys[order], front_of[order], unknowns[order]
    starts = np.searchsorted(front_of, np.arange(len(tree.parents) + 1))

    def rows_in(fronts: Ints, wanted: Ints) -> Ints:
        return np.asarray(np.searchsorted(keys, fronts * len(rank) + rank[wanted]) - starts[fronts])

    pivot_counts = np.bincount(front_of[last_front[unknowns] == front_of], minlength=len(tree.parents))
    rows_in_parent = rows_in(tree.parents[front_of], unknowns)
    ranges = list(
        zip(starts[:-1].tolist(), (starts[:-1] + pivot_counts).tolist(), starts[1:].tolist(), strict=True)
    )
    fronts = [Front(unknowns[start:middle], unknowns[middle:end], [], []) for start, middle, end in ranges]
    for parent, (_, middle, end) in zip(tree.parents.tolist(), ranges, strict=True):
        if parent >= 0:
            fronts[parent].children.insert(0, rows_in_parent[middle:end])

    first = 0
    for number, block in enumerate(blocks):
        owners = tree.front_of_element[first : first + len(block.shared)]
        first += len(owners)
        for element, rows in enumerate(rows_in(owners[:, None], block.shared)):
            fronts[owners[element]].elements.append((number, element, rows))
    return fronts
