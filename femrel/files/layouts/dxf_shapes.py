"""What the entities of a DXF layer cover. A drawing has lines and not areas, so the areas are inferred."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from ezdxf import path as paths
from ezdxf.render.trace import TraceBuilder
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.mesh.film.regions import GRID_UM, Region, check_coordinates, filled, merged, place
from femrel.notices import Notice

_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE")

# A quarter circle becomes at least this many edges, which lose 0.1 % of a circle's area.
_EDGES_PER_QUARTER = 16
# No edge strays further from its curve than this share of the entity's size.
_RELATIVE_SAG = 1e-3
# The share of a coordinate that round-off may spoil, with a wide margin.
_ROUND_OFF = 1e-12
# In the drawing's own unit. A construction line may lie far out, but its square must not overflow.
_FURTHEST_COORDINATE = 1e100
# Ends of lines that lie this near are taken to meet. CAD files round coordinates to a few decimals.
_JOIN_UM = 2 * GRID_UM


class Stroke(NamedTuple):
    """One entity: a line that may be part of an outline, or the rings round an area that is filled."""

    lines: tuple[Floats, ...]  # each (points, 2)
    is_filled: bool

    def moved(self, matrix: Floats, shift: Floats) -> Self:
        return self._replace(lines=tuple(line @ matrix + shift for line in self.lines))


def strokes_of(entity: Any) -> Iterator[Stroke]:
    """Yield what an entity draws. Text, dimensions and points draw nothing."""
    kind = entity.dxftype()
    if kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh):
        return
    if kind in ("LWPOLYLINE", "POLYLINE") and entity.has_width:
        yield from _wide_line(entity)
    elif kind in ("HATCH", "MPOLYGON"):
        yield Stroke(tuple(_points(path) for path in paths.from_hatch(entity) if len(path)), is_filled=True)
    elif kind in ("SOLID", "TRACE"):
        yield Stroke((_points(paths.make_path(entity)),), is_filled=True)
    elif kind in _CURVES and len(path := paths.make_path(entity)):
        yield Stroke((_points(path),), is_filled=False)


def _points(path: Any) -> Floats:
    corners = np.array([point.xyz for point in path.control_vertices()]).reshape(-1, 3)
    furthest = np.abs(corners).max(initial=0)
    # ezdxf halves a curve until it is flat enough, and would never finish one that round-off keeps rough.
    if not furthest < _FURTHEST_COORDINATE:
        raise InputError("it has a coordinate that is no number, or is far too large", "export it again")
    if not path.has_curves or not furthest:
        return corners[:, :2]
    sag = max(_RELATIVE_SAG * np.ptp(corners[:, :2], axis=0).max(), _ROUND_OFF * furthest)
    return np.array([point.xyz[:2] for point in path.flattening(sag, _EDGES_PER_QUARTER)])


def _wide_line(polyline: Any) -> Iterator[Stroke]:
    """A polyline with a width is a path, and covers a strip."""
    trace = TraceBuilder.from_polyline(polyline, segments=4 * _EDGES_PER_QUARTER)
    for face in trace.faces_wcs(polyline.ocs(), elevation=0):
        yield Stroke((np.array([point.xyz[:2] for point in face]),), is_filled=True)


def covered(strokes: Sequence[Stroke], layer: str) -> tuple[Region, list[Notice]]:
    """Return the area that the strokes of a layer enclose or fill, in µm, and what was assumed."""
    for stroke in strokes:
        for line in stroke.lines:
            check_coordinates(line)
    lines = [stroke.lines[0] for stroke in strokes if not stroke.is_filled]
    closed = [line for line in lines if np.hypot(*(line[0] - line[-1])) <= _JOIN_UM]
    loops, loose_ends = _joined([line for line in lines if np.hypot(*(line[0] - line[-1])) > _JOIN_UM])
    areas, holes = _nested([*filled(closed), *loops])
    for stroke in strokes:
        if stroke.is_filled:
            areas += _nested(list(filled(stroke.lines)))[0]
    region = merged(areas)

    if region.is_empty and loose_ends:
        raise InputError(
            f"layer {layer} has no closed outline, and a line ends at {place(loose_ends[0])}", "close it"
        )
    warnings = []
    if loose_ends:
        warnings.append(
            Notice(
                "open_outline",
                "Layer {layer} has lines that close no outline and are left out. One ends at {place}.",
                {"layer": layer, "place": place(loose_ends[0])},
            )
        )
    if holes:
        warnings.append(
            Notice(
                "nested_outlines",
                "On layer {layer}, an outline inside another is taken as a hole: {count:,} in all, as at "
                "{place}. `femrel check --picture FILE.png` shows the result.",
                {"layer": layer, "count": len(holes), "place": place(holes[0].point_on_surface().coords[0])},
            )
        )
    return region, warnings


def _joined(lines: list[Floats]) -> tuple[list[Region], list[Floats]]:
    """Chain open lines into loops. Return the area inside each loop, and the ends of the lines left over."""
    if not lines:
        return [], []
    ends = np.array([line[[0, -1]] for line in lines]).reshape(-1, 2)
    near = KDTree(ends).query_pairs(_JOIN_UM, output_type="ndarray")
    graph = coo_array((np.ones(len(near)), (near[:, 0], near[:, 1])), shape=(len(ends),) * 2)
    _, joint_of_end = connected_components(graph, directed=False)
    _, first_end = np.unique(joint_of_end, return_index=True)
    joints = ends[first_end[joint_of_end]].reshape(-1, 2, 2)
    exact = [np.vstack([start, line[1:-1], end]) for line, (start, end) in zip(lines, joints, strict=True)]

    # The union splits lines where they cross, and drops those that were drawn twice.
    network = shapely.union_all([shapely.LineString(line) for line in exact], grid_size=GRID_UM)
    faces, _, dangling, _ = shapely.polygonize_full(shapely.get_parts(network))
    loops = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(faces)))
    points, counts = np.unique(
        shapely.get_coordinates(shapely.boundary(dangling.geoms)), axis=0, return_counts=True
    )
    return list(loops), list(points[counts == 1])


def _nested(loops: list[Region]) -> tuple[list[Region], list[Region]]:
    """Return the areas and the holes. A loop wholly inside another is a hole, and one inside that an island.

    Loops that cross or touch are both areas, as they would be in GDSII.
    """
    loops = sorted((loop for loop in loops if not loop.is_empty), key=lambda loop: -loop.area)
    if len(loops) < 2:
        return loops, []
    outer, inner = shapely.STRtree(loops).query(loops, predicate="contains_properly")
    depths = np.zeros(len(loops), int)
    for parent, child in zip(outer, inner, strict=True):  # larger loops come first, so a parent's is final
        depths[child] = max(depths[child], depths[parent] + 1)

    holes_of: dict[int, list[Region]] = {}
    for parent, child in zip(outer, inner, strict=True):
        if depths[child] == depths[parent] + 1:
            holes_of.setdefault(parent, []).append(loops[child])
    areas = [
        loops[index].difference(shapely.union_all(holes_of[index])) if index in holes_of else loops[index]
        for index in np.flatnonzero(depths % 2 == 0).tolist()
    ]
    return areas, [loops[index] for index in np.flatnonzero(depths % 2)]
