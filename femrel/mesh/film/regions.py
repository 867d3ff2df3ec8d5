"""Areas of the plane as Shapely polygons, in µm and on a grid of one nanometre.

Without the grid, unions and differences leave slivers of round-off that no mesher can fill.
"""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import shapely

from femrel.arrays import Floats
from femrel.errors import InputError

Region: TypeAlias = Any  # a Shapely Polygon or MultiPolygon; Shapely has no annotations

GRID_UM = 0.001

# A metre. No wafer is that large, so a coordinate beyond it has the wrong unit.
_FURTHEST_UM = 1e6

# GEOS takes a time to triangulate a polygon that grows as the square of its vertices, or faster with holes.
_MOST_VERTICES_OF_A_TILE = 500


def check_coordinates(points: Floats) -> None:
    """Raise InputError for points that no layout can hold."""
    if not np.isfinite(points).all():
        raise InputError("it has a coordinate that is not a finite number", "draw that shape again")
    if (furthest_um := np.abs(points).max(initial=0)) > _FURTHEST_UM:
        raise InputError(
            f"it reaches {furthest_um / 1e6:.3g} m from the origin, which looks like the wrong unit",
            'draw it in µm, and for a DXF file set layout_unit = "um"',
        )


def filled(outlines: Iterable[Floats]) -> Any:
    """Return an array with the area inside each outline (points, 2), which may touch or cross itself.

    GDSII has no holes, so a polygon reaches a hole along a cut of no width. This opens such keyholes.
    """
    outlines = [outline for outline in outlines if len(outline) > 2]
    if not outlines:
        return np.empty(0, object)
    points = np.concatenate(outlines)
    check_coordinates(points)
    owners = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    polygons = shapely.polygons(shapely.linearrings(points, indices=owners))
    return shapely.make_valid(polygons, method="structure", keep_collapsed=False)


def pieces(geometry: Any) -> list[Region]:
    """Return the polygons of any geometry, without the lines and points that an overlay may leave."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def merged(regions: Sequence[Region]) -> Region:
    """Return the union on the grid. One area always comes out the same, however it was cut into shapes."""
    polygons = [piece for region in regions for piece in pieces(region)]
    check_coordinates(shapely.get_coordinates(polygons))
    # A union of one polygon would not snap it, so each is paired with nothing.
    return canonical(
        shapely.union(shapely.union_all(polygons, grid_size=GRID_UM), _NOTHING, grid_size=GRID_UM)
    )


def together(regions: Iterable[Region]) -> Region:
    """Collect regions that do not overlap. That is much quicker than a union."""
    return shapely.normalize(shapely.MultiPolygon([piece for region in regions for piece in pieces(region)]))


def overlap(first: Region, second: Region) -> Region:
    return canonical(shapely.intersection(first, second, grid_size=GRID_UM))


def without(region: Region, removed: Region) -> Region:
    return canonical(shapely.difference(region, removed, grid_size=GRID_UM))


def canonical(geometry: Any) -> Region:
    """Drop the vertices that lie on a straight edge, and put rings and polygons in a fixed order."""
    polygons = [
        shapely.Polygon(_corners(polygon.exterior), [_corners(ring) for ring in polygon.interiors])
        for polygon in pieces(geometry)
    ]
    return together(polygons)


def _corners(ring: Any) -> Floats:
    """Whole nanometres make the test of a straight edge exact."""
    steps = round(1 / GRID_UM)
    points = np.rint(shapely.get_coordinates(ring)[:-1] * steps).astype(np.int64)
    ahead = np.roll(points, -1, axis=0) - points
    behind = np.roll(ahead, 1, axis=0)
    turns = behind[:, 0] * ahead[:, 1] != behind[:, 1] * ahead[:, 0]
    return np.asarray(points[turns] / steps)


def rings(region: Region) -> list[Floats]:
    """Return each ring as (points, 2), closed, and running so that the region lies on its left."""
    oriented = shapely.get_rings(shapely.orient_polygons(np.array(pieces(region), dtype=object)))
    return [shapely.get_coordinates(ring) for ring in oriented]


def triangles(region: Region) -> Floats:
    """Return (triangles, 3, 2), counter-clockwise, that cover the region and have no vertices but its own."""
    parts = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(region)))
    return np.asarray(shapely.get_coordinates(parts).reshape(-1, 4, 2)[:, :3])


def tiled_triangles(region: Region) -> Floats:
    """Return (triangles, 3, 2) that cover the region, quickly. They need not meet corner to corner."""
    tiles = []
    waiting = pieces(region)
    while waiting:
        tile = waiting.pop()
        if shapely.get_num_coordinates(tile) <= _MOST_VERTICES_OF_A_TILE:
            tiles.append(tile)
            continue
        left, bottom, right, top = tile.bounds
        if right - left > top - bottom:
            half = shapely.box(left, bottom, (left + right) / 2, top)
        else:
            half = shapely.box(left, bottom, right, (bottom + top) / 2)
        waiting += pieces([tile.intersection(half), tile.difference(half)])
    return triangles(tiles)


def place(point: Sequence[float] | Floats) -> str:
    """Spell a point as a layout editor shows it."""
    x, y = (round(float(coordinate), 3) + 0.0 for coordinate in point)
    return f"({x:.10g}, {y:.10g})"


_NOTHING = shapely.Polygon()
