"""The order in which a factorisation eliminates the unknowns of a sum of element matrices.

Those inside elements go first, in batches. The rest form a band in a small model. In a large one, nested
dissection orders them into dense fronts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from femrel.arrays import Bools, Floats, Ints

_LEAF_ELEMENTS = 12
_SWEEPS = 12

Tree: TypeAlias = "Ints | tuple[Tree, Tree]"


class Batch(NamedTuple):
    """How one batch of elements enters the system."""

    columns: Ints  # the elements' own columns that are in use, the inner ones first
    inner: Ints  # (elements, i): unknowns that no other element has
    outer: Ints  # (elements, o): the others, with the number of unknowns in place of a held one


class Band(NamedTuple):
    order: Ints
    width: int
    picks: list[Ints]  # of each batch's outer entries, those in the lower triangle
    places: Ints  # where they go


@dataclass(eq=False)
class Front:
    pivots: Ints
    border: Ints
    children: list[Ints] = field(default_factory=list)  # where each child's border lies, last child first
    pieces: list[tuple[int, Ints, Ints]] = field(default_factory=list)  # of a leaf: batch, elements, places


def dissect(nodes: Sequence[Ints], centres: Sequence[Floats]) -> Tree:
    """The elements of all batches, halved again and again along the axis that parts the fewest nodes."""
    width = max(block.shape[1] for block in nodes)
    padded = np.concatenate([np.pad(block, ((0, 0), (0, width - block.shape[1])), "edge") for block in nodes])
    places, marks = np.concatenate(centres), np.zeros(padded.max() + 2, bool)

    def cut(halves: list[Ints]) -> int:
        marks[padded[halves[0]]] = True
        shared = np.count_nonzero(marks[padded[halves[1]]])
        marks[padded[halves[0]]] = False
        return int(shared)

    def split(elements: Ints) -> Tree:
        if len(elements) <= _LEAF_ELEMENTS:
            return elements
        middle, orders = len(elements) // 2, elements[np.argsort(places[elements], axis=0, kind="stable").T]
        first, second = min(([order[:middle], order[middle:]] for order in orders), key=cut)
        return split(first), split(second)

    return split(np.arange(len(padded)))


class Ordering:
    """For one set of free unknowns: into fronts along a tree, or without one into a band."""

    def __init__(self, unknowns: Sequence[Ints], free: Bools, tree: "Tree | None") -> None:
        self.size = size = len(free)
        uses = np.bincount(np.concatenate([block.ravel() for block in unknowns]), minlength=size)
        self.batches = []
        for block in unknowns:
            loose = free[block]
            private = (loose & (uses[block] == 1)).all(axis=0)
            inner, outer = np.flatnonzero(private), np.flatnonzero(loose.any(axis=0) & ~private)
            numbers = np.where(loose, block, size)
            self.batches.append(Batch(np.concatenate([inner, outer]), numbers[:, inner], numbers[:, outer]))

        self._starts = np.cumsum([0, *map(len, unknowns)])
        self._uses = np.bincount(np.concatenate([b.outer.ravel() for b in self.batches]), minlength=size + 1)
        self._places = np.zeros(size + 1, int)
        self.fronts: list[Front] = []
        self.band = self._band() if tree is None else None
        if tree is not None:
            self._add_fronts(tree)

    def _band(self) -> Band:
        outers = [batch.outer for batch in self.batches]
        order = self._narrow_order(outers)
        places = np.full(self.size + 1, -1)
        places[order] = np.arange(len(order))
        picks, entries = [], []
        for outer in outers:
            rows, columns = np.broadcast_arrays(places[outer][:, :, None], places[outer][:, None, :])
            picks.append(np.flatnonzero((rows >= columns) & (columns >= 0)))
            entries.append((rows.take(picks[-1]), columns.take(picks[-1])))
        row, column = np.hstack(entries)
        width = int((row - column).max()) + 1
        return Band(order, width, picks, column * width + row - column)

    def _narrow_order(self, outers: list[Ints]) -> Ints:
        """Reverse Cuthill-McKee over the elements; then each unknown moves to its neighbours' middle."""
        counts = np.concatenate([np.full(len(outer), outer.shape[1]) for outer in outers])
        owners, unknowns = np.repeat(np.arange(len(counts)), counts), np.concatenate(outers, axis=None)
        used, unknowns = np.unique(unknowns[(free := unknowns < self.size)], return_inverse=True)
        _, starts, owners = np.unique(owners[free], return_index=True, return_inverse=True)
        touching = csr_array((np.ones(len(owners)), (owners, unknowns)))
        by_unknown = touching.tocsc()
        lows = highs = np.argsort(reverse_cuthill_mckee((touching @ touching.T).tocsr(), symmetric_mode=True))
        orders = {}
        for _ in range(_SWEEPS):
            first = np.minimum.reduceat(lows[by_unknown.indices], by_unknown.indptr[:-1])
            last = np.maximum.reduceat(highs[by_unknown.indices], by_unknown.indptr[:-1])
            order = np.argsort(first + last, kind="stable")
            ranks = np.argsort(order)[unknowns]
            lows, highs = np.minimum.reduceat(ranks, starts), np.maximum.reduceat(ranks, starts)
            orders[(highs - lows).max()] = order
        return np.asarray(used[orders[min(orders)]])

    def _pieces(self, elements: Ints) -> list[tuple[int, Ints, Ints]]:
        owners, pieces = np.searchsorted(self._starts, elements, side="right") - 1, []
        for owner in sorted({*owners.tolist()}):
            some = elements[owners == owner] - self._starts[owner]
            pieces.append((owner, some, self.batches[owner].outer[some]))
        return pieces

    def _add_fronts(self, tree: Tree) -> tuple[Ints, Ints]:
        """Gives the border of these elements, and how often they use each unknown of it."""
        pieces, borders = [], list[Ints]()
        if isinstance(tree, tuple):
            (first, first_uses), (second, second_uses) = map(self._add_fronts, tree)
            borders = [second, first]
            unknowns, places = np.unique(np.concatenate(borders), return_inverse=True)
            uses = np.bincount(places, np.concatenate([second_uses, first_uses])).astype(int)
        else:
            pieces = self._pieces(tree)
            unknowns, uses = np.unique(np.concatenate([p[2] for p in pieces], axis=None), return_counts=True)
            unknowns, uses = unknowns[unknowns < self.size], uses[unknowns < self.size]
        done = uses == self._uses[unknowns]
        front = Front(unknowns[done], unknowns[~done])
        self._places[np.concatenate([front.pivots, front.border, [self.size]])] = np.arange(len(unknowns) + 1)
        front.pieces = [(batch, some, self._places[outer]) for batch, some, outer in pieces]
        front.children = [self._places[border] for border in borders]
        self.fronts.append(front)
        return front.border, uses[~done]
