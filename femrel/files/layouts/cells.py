"""A gdstk cell as artwork, whether it was read from GDSII or OASIS or drawn by a function."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import gdstk
import numpy as np
import shapely

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.files.layouts.artwork import Artwork, children_first, listed, named_cell
from femrel.mesh.film.regions import Region, filled

# KLayout keeps its own notes in top cells whose names start like this.
_MARKER_PREFIX = "$$$"

# A layer as people write it: 9/0, 9:0, (9, 0), L9D0, or 9 alone.
_LAYER = re.compile(r"[(l]?\s*(\d{1,10})\s*(?:[/:,d]\s*(\d{1,10})\s*)?\)?", re.IGNORECASE)


def layer_numbers(name: str) -> tuple[int, int | None] | None:
    """Return the layer and the datatype that a name stands for, or None if it is only a word."""
    match = _LAYER.fullmatch(name.strip())
    return (int(match[1]), int(match[2]) if match[2] else None) if match else None


def same_numbers(asked: str, layer: str) -> bool:
    """Whether two names give one layer and datatype. Asking for no datatype matches any."""
    wanted, found = layer_numbers(asked), layer_numbers(layer)
    return bool(wanted and found and wanted[0] == found[0] and wanted[1] in (None, found[1]))


def choose_cell(cells: Sequence[gdstk.Cell], asked: str | None) -> gdstk.Cell:
    """Return the cell that is named, or else the only top cell. Raises InputError."""
    by_name = {cell.name: cell for cell in cells if not cell.name.startswith(_MARKER_PREFIX)}
    if not by_name:
        raise InputError("it has no cells", "export the layout again")
    if asked is not None:
        return by_name[named_cell(asked, list(by_name))]

    placed = {reference.cell_name for cell in by_name.values() for reference in cell.references}
    tops = [cell for name, cell in by_name.items() if name not in placed]
    # Without a top cell the references run in a circle, which CellArtwork then names.
    tops = [cell for cell in tops if not _is_empty(cell)] or tops or list(by_name.values())[:1]
    if len(tops) > 1:
        names = sorted(cell.name for cell in tops)
        raise InputError(
            f"it has {len(tops)} top cells, {listed(names)}", f'choose one, as in cell = "{names[0]}"'
        )
    return tops[0]


def _is_empty(cell: gdstk.Cell) -> bool:
    return not (cell.polygons or cell.paths or cell.references)


class CellArtwork(Artwork):
    """The cell's coordinates are in µm. Raises InputError if it places a missing cell, or itself."""

    def __init__(self, top: gdstk.Cell, library: Sequence[gdstk.Cell] = ()) -> None:
        self._order = children_first(top, _placed_cells, lambda cell: cell.name)
        self.cell = top.name
        names = (cell.name for cell in library or reversed(self._order))
        self.cells = tuple(name for name in names if not name.startswith(_MARKER_PREFIX))
        self.warnings = []

        # Counting needs no flattening, so an array of any size costs nothing here.
        self._polygons = {cell: _polygons_by_layer(cell) for cell in self._order}
        self._shapes: dict[Any, Counter[str]] = {}
        vertices: dict[Any, Counter[str]] = {}
        for cell in self._order:
            self._shapes[cell], vertices[cell] = Counter(), Counter()
            for layer, polygons in self._polygons[cell].items():
                self._shapes[cell][layer] = sum(map(_copies, polygons))
                vertices[cell][layer] = sum(_copies(polygon) * polygon.size for polygon in polygons)
            for reference in cell.references:
                for counts in (self._shapes, vertices):
                    for layer, count in counts[reference.cell].items():
                        counts[cell][layer] += _copies(reference) * count
        self.shape_counts = self._shapes[top]
        self.vertex_counts = vertices[top]

    def _matches(self, asked: str, layer: str) -> bool:
        return same_numbers(asked, layer)

    def _flatten(self, layer: str) -> Region:
        # Each cell is merged before it is placed. Shapes that abut then stay joined at any rotation.
        regions: dict[Any, Region] = {}
        for cell in self._order:
            if not self._shapes[cell][layer]:
                continue
            polygons = self._polygons[cell].get(layer, [])
            outlines = [polygon.points + offset for polygon in polygons for offset in _offsets(polygon)]
            pieces = list(filled(outlines))
            for reference in cell.references:
                if reference.cell in regions:
                    pieces += _placed(regions[reference.cell], reference)
            regions[cell] = shapely.union_all(pieces)
        return regions[self._order[-1]]


def _placed_cells(cell: gdstk.Cell) -> Iterator[gdstk.Cell]:
    for reference in cell.references:
        if not isinstance(reference.cell, gdstk.Cell):
            raise InputError(
                f"cell {cell.name} places a cell {reference.cell_name}, which is missing",
                "export the layout again with all the cells that it uses",
            )
        yield reference.cell


def _polygons_by_layer(cell: gdstk.Cell) -> dict[str, list[gdstk.Polygon]]:
    """Return the cell's own polygons and paths. A path of no width is only a line, and covers nothing."""
    paths = [polygon for path in cell.paths for polygon in path.to_polygons() if _has_area(polygon)]
    layers = defaultdict(list)
    for polygon in (*cell.polygons, *paths):
        layers[f"{polygon.layer}/{polygon.datatype}"].append(polygon)
    return layers


def _has_area(polygon: gdstk.Polygon) -> bool:
    return gdstk.Polygon(polygon.points).area() > 0 if polygon.size > 2 else False


def _copies(element: gdstk.Polygon | gdstk.Reference) -> int:
    return max(element.repetition.size, 1)


def _offsets(element: gdstk.Polygon | gdstk.Reference) -> Floats:
    """Return (copies, 2): where each copy of an array lies."""
    return np.asarray(element.repetition.get_offsets()) if element.repetition.size else np.zeros((1, 2))


def _placed(region: Region, reference: gdstk.Reference) -> list[Region]:
    """Mirror in X, magnify, rotate and then shift, which is the order that GDSII lays down."""
    cos, sin = math.cos(reference.rotation), math.sin(reference.rotation)
    mirror = np.diag([1, -1 if reference.x_reflection else 1])
    matrix = reference.magnification * np.array([[cos, -sin], [sin, cos]]) @ mirror
    shifts = _offsets(reference) + reference.origin
    points = shapely.get_coordinates(region) @ matrix.T
    # Rounding to a femtometre takes out the round-off that would part copies which abut.
    all_points = np.round(points + shifts[:, None], 9).reshape(-1, 2)
    copies = shapely.set_coordinates(np.full(len(shifts), region, dtype=object), all_points)
    return list(shapely.make_valid(copies, method="structure", keep_collapsed=False))
