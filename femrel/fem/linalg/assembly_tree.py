"""The order in which a large model's elements are joined into substructures, for its Cholesky factor.

Joining two substructures eliminates the unknowns that only they share. The cost goes as the square and the
cube of the number that are left on the border. So the pair with the smallest border is always joined
next. This is the minimum-degree rule in its element form: see George and Liu, "The evolution of the minimum
degree ordering algorithm". It takes each finger and each beam in from its tip, where a straight cut through
the mesh would cross many of them.
"""

import heapq
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from femrel.arrays import Bools, Ints

# Joins are made in one dense matrix for as long as it has at most this many unknowns. A smaller one would
# save less arithmetic than its Python calls cost.
_SMALL_FRONT = 280


class AssemblyTree(NamedTuple):
    """The dense fronts of the multifrontal method. Each comes right after all the fronts below it."""

    parents: Ints  # (fronts,), or -1 for the last front of a body
    front_of_element: Ints  # (elements,), counted through all blocks
    unknowns: csr_array  # (fronts, unknowns): not zero where the front holds that unknown


@dataclass(eq=False)
class _Substructure:
    elements: list[int]  # those that are added in its own front
    children: list["_Substructure"]
    front: set[int]  # the groups of unknowns in that front
    border: set[int]  # those of them that other substructures use too
    border_size: int  # in unknowns


def assembly_tree(unknowns: Sequence[Ints], free: Bools) -> AssemblyTree:
    """Return a tree that serves these free unknowns, and any part of them.

    Args:
        unknowns: For each block, the (elements, columns) unknown of each column of its element matrices.
        free: Whether each unknown is free.
    """
    per_element = np.concatenate([np.full(len(block), block.shape[1]) for block in unknowns])
    elements = np.repeat(np.arange(len(per_element)), per_element)
    used = np.concatenate(unknowns, axis=None)
    incidence = _ones(elements[free[used]], used[free[used]], (len(per_element), len(free)))

    members = _groups(incidence)  # (groups, unknowns)
    groups_of_elements = (incidence @ members.T).tolil().rows
    roots = _Joiner(groups_of_elements, np.diff(members.indptr).tolist()).join_all()

    fronts = _children_first(roots)
    number_of = {front: number for number, front in enumerate(fronts)}
    parents = np.full(len(fronts), -1)
    front_of_element = np.empty(len(per_element), int)
    for number, front in enumerate(fronts):
        parents[[number_of[child] for child in front.children]] = number
        front_of_element[front.elements] = number
    rows = np.repeat(np.arange(len(fronts)), [len(front.front) for front in fronts])
    columns = np.fromiter(chain.from_iterable(front.front for front in fronts), int)
    return AssemblyTree(
        parents, front_of_element, _ones(rows, columns, (len(fronts), members.shape[0])) @ members
    )


def _ones(rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


def _groups(incidence: csr_array) -> csr_array:
    """Group the unknowns that lie in the same elements, as those along one edge do. They go together.

    The sum of a random label of each of its elements tells an unknown's group. Should two groups get the same
    sum, they are eliminated together, which is slower but still right.
    """
    labels = np.random.default_rng(0).random(incidence.shape[0])
    sums, group_of_unknown = np.unique(incidence.T @ labels, return_inverse=True)
    unknowns = np.arange(incidence.shape[1])
    return _ones(group_of_unknown, unknowns, (len(sums), len(unknowns)))


class _Joiner:
    """Joins substructures in pairs, starting from single elements, until no two share an unknown."""

    def __init__(self, groups_of_elements: Sequence[list[int]], group_sizes: list[int]) -> None:
        self._sizes = group_sizes
        self._users: list[set[int]] = [set() for _ in group_sizes]  # the substructures that use each group
        self._unjoined: dict[int, _Substructure] = {}
        self._candidates: list[tuple[int, int, int]] = []  # a heap of (border size, one, the other)
        self._count = len(groups_of_elements)

        for element, groups in enumerate(groups_of_elements):
            for group in groups:
                self._users[group].add(element)
        for element, groups in enumerate(groups_of_elements):
            border = {group for group in groups if len(self._users[group]) > 1}
            self._add(element, _Substructure([element], [], set(groups), border, self._size(border)))

    def join_all(self) -> list[_Substructure]:
        """Return one substructure for each body."""
        while self._candidates:
            _, first, second = heapq.heappop(self._candidates)
            if first in self._unjoined and second in self._unjoined:
                self._join(first, second)
        return list(self._unjoined.values())

    def _size(self, groups: set[int]) -> int:
        return sum(map(self._sizes.__getitem__, groups))

    def _add(self, number: int, part: _Substructure) -> None:
        """Note a substructure, and the border that joining it to each earlier neighbour would leave."""
        self._unjoined[number] = part
        savings: Counter[int] = Counter()
        for group in part.border:
            users = self._users[group]
            # A shared group stays on the border once, or not at all if no third substructure uses it.
            saving = self._sizes[group] * (2 if len(users) == 2 else 1)
            for other in users:
                if other < number:
                    savings[other] += saving
        for other, saving in savings.items():
            border_size = part.border_size + self._unjoined[other].border_size - saving
            heapq.heappush(self._candidates, (border_size, other, number))

    def _join(self, first: int, second: int) -> None:
        parts = self._unjoined.pop(first), self._unjoined.pop(second)
        number = self._count
        self._count += 1

        front = parts[0].border | parts[1].border
        for group in front:
            self._users[group] -= {first, second}
            self._users[group].add(number)
        border = {group for group in front if len(self._users[group]) > 1}
        joined = _Substructure([], [], front, border, self._size(border))

        for part in parts:
            is_one_element = len(part.elements) == 1 and not part.children
            if is_one_element or self._size(joined.front | part.front) <= _SMALL_FRONT:
                joined.front |= part.front
                joined.elements += part.elements
                joined.children += part.children
            else:
                joined.children.append(part)
        self._add(number, joined)


def _children_first(roots: list[_Substructure]) -> list[_Substructure]:
    """List the tree depth first. A long beam makes it too deep for recursion."""
    parents_first = []
    stack = list(roots)
    while stack:
        parents_first.append(stack.pop())
        stack += parents_first[-1].children
    return parents_first[::-1]
