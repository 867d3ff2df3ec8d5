"""Regions as a GDSII file that reads back as exactly the same regions."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import gdstk
import numpy as np
import shapely

from femrel.arrays import Floats
from femrel.mesh.film.regions import GRID_UM, Region, pieces, triangles

# A record holds 8,191 points, but some tools stop at 4,000.
_MOST_POINTS = 4000
_LONGEST_NAME = 32
# With a fixed date, one design always gives the same bytes.
_DATE = datetime(2000, 1, 1)


def gds_bytes(layers: Mapping[tuple[int, int], Region], cell_name: str) -> bytes:
    """Write one cell, in µm with a database unit of 1 nm. Each key is a layer and a datatype."""
    library = gdstk.Library("femrel", unit=1e-6, precision=GRID_UM * 1e-6)
    cell = library.new_cell(re.sub(r"[^A-Za-z0-9_]", "_", cell_name)[:_LONGEST_NAME])
    for (layer, datatype), region in layers.items():
        for polygon in pieces(region):
            cell.add(*(gdstk.Polygon(points.tolist(), layer, datatype) for points in _without_holes(polygon)))
    with TemporaryDirectory() as folder:
        path = Path(folder, "layout.gds")
        library.write_gds(path, max_points=0, timestamp=_DATE)
        return path.read_bytes()


def _without_holes(polygon: Region) -> Iterator[Floats]:
    """Yield outlines that GDSII can hold, and that together cover the polygon.

    Every cut runs between two of its own vertices. gdstk's cuts end anywhere on an edge, where rounding to
    the grid would bend a slanted edge. So the polygon is triangulated, and the triangles are glued into
    trees, long edges first. The outline of a tree reaches each hole along a short cut.
    """
    if not polygon.interiors and len(polygon.exterior.coords) <= _MOST_POINTS:
        yield shapely.get_coordinates(polygon)[:-1]
        return
    corners = triangles(polygon)
    starts = corners.reshape(-1, 2)  # Side k of triangle t is number 3 t + k.
    ends = np.roll(corners, -1, axis=1).reshape(-1, 2)
    glued_to = _glued_sides(starts, ends)

    remaining = set(range(len(starts))) - set(glued_to)
    for first in sorted(remaining):
        outline = []
        side = first
        while side in remaining:
            remaining.remove(side)
            outline.append(side)
            side = _next_side(side)
            while side in glued_to:
                side = _next_side(glued_to[side])
        if outline:
            yield starts[outline]


def _next_side(side: int) -> int:
    return side - side % 3 + (side + 1) % 3


def _glued_sides(starts: Floats, ends: Floats) -> dict[int, int]:
    """Pair the sides along which triangles are glued, by Kruskal's algorithm with a limit on size."""
    from scipy.cluster.hierarchy import DisjointSet

    side_between = {(*start, *end): side for side, (start, end) in enumerate(zip(starts, ends, strict=True))}
    trees = DisjointSet(range(len(starts) // 3))
    glued_to = {}
    for side in np.argsort(-np.hypot(*(ends - starts).T), kind="stable").tolist():
        twin = side_between.get((*ends[side], *starts[side]))
        if twin is None:
            continue
        # n triangles have n + 2 vertices, and GDSII repeats the first.
        points = trees.subset_size(side // 3) + trees.subset_size(twin // 3) + 3
        if points <= _MOST_POINTS and trees.merge(side // 3, twin // 3):
            glued_to[side], glued_to[twin] = twin, side
    return glued_to
