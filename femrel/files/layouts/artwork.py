"""What the readers of all layout formats share: layers by name, the choice of a cell, and the size limit."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

from femrel.errors import InputError
from femrel.mesh.film.regions import Region, merged
from femrel.notices import Notice

# The most vertices that one layer may flatten to. Merging that many takes about a minute, and no mesh within
# MAX_CELLS could follow them, so a larger layer is a whole chip or wafer and not one device.
MAX_VERTICES = 1_000_000

_MOST_NAMES_LISTED = 30

CellT = TypeVar("CellT", bound=Hashable)


class Artwork(ABC):
    """One cell of a layout, with all that it places. A layer is flattened only when it is asked for."""

    cell: str
    cells: tuple[str, ...]  # all those of the file
    shape_counts: Counter[str]  # by layer, as they would be after flattening
    vertex_counts: Counter[str]
    warnings: list[Notice]

    @abstractmethod
    def _flatten(self, layer: str) -> Region:
        """Merge the shapes of a layer that has some, in µm."""

    @abstractmethod
    def _matches(self, asked: str, layer: str) -> bool:
        """Whether a study that names `asked` may mean this layer."""

    def has(self, asked: str) -> bool:
        return any(self._matches(asked, layer) for layer in self.shape_counts)

    def region(self, layers: Iterable[str]) -> Region:
        """Return all that these layers cover, in µm. Raises InputError if one is empty or too large."""
        names = [self._find(asked) for asked in layers]
        for name in names:
            if self.vertex_counts[name] > MAX_VERTICES:
                raise InputError(
                    f"layer {name} of cell {self.cell} would flatten to {self.vertex_counts[name]:,} "
                    f"vertices, past the limit of {MAX_VERTICES:,}",
                    "set cell to the cell of one device, and not to an array of them",
                )
        return merged([self._flatten(name) for name in dict.fromkeys(names)])

    def describe_layers(self) -> str:
        """List the layers that have shapes, each with their number."""
        names = sorted(self.shape_counts, key=_numbers_first)
        return listed([f"{name} ({self.shape_counts[name]:,})" for name in names]) or "none"

    def _find(self, asked: str) -> str:
        if asked in self.shape_counts:
            return asked
        found = [layer for layer in self.shape_counts if self._matches(asked, layer)]
        if len(found) > 1:
            raise InputError(f"layer {asked} may mean any of {listed(sorted(found))}", "name those you want")
        if not found:
            raise InputError(
                f"layer {asked} has no shapes in cell {self.cell}",
                f"the layers that have shapes are {self.describe_layers()}",
            )
        return found[0]


def _numbers_first(layer: str) -> list[tuple[int, str]]:
    """Sort 9/0 before 13/0."""
    return [(len(part) if part.isdigit() else 99, part) for part in layer.split("/")]


def listed(names: Sequence[str]) -> str:
    """Join names with commas, and cut a long list short."""
    text = ", ".join(names[:_MOST_NAMES_LISTED])
    left_out = len(names) - _MOST_NAMES_LISTED
    return f"{text} and {left_out:,} more" if left_out > 0 else text


def named_cell(asked: str, cells: Sequence[str]) -> str:
    """Return the cell that a study names, in whatever case it was typed. Raises InputError."""
    found = [asked] if asked in cells else [name for name in cells if name.lower() == asked.lower()]
    if len(found) != 1:
        raise InputError(f"it has no cell {asked}", f"set cell to one of {listed(cells)}")
    return found[0]


def children_first(
    top: CellT, children: Callable[[CellT], Iterable[CellT]], name: Callable[[CellT], str]
) -> list[CellT]:
    """Return a cell and all those below it, each after the cells that it places. Raises InputError."""
    graph: dict[CellT, list[CellT]] = {}
    waiting = [top]
    while waiting:
        cell = waiting.pop()
        if cell not in graph:
            graph[cell] = list(children(cell))
            waiting += graph[cell]
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        circle = " -> ".join(map(name, reversed(error.args[1])))
        raise InputError(f"a cell places itself, {circle}", "remove one of those references") from None
