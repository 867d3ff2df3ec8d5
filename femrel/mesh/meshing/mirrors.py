"""Finds a film's lines of symmetry, so that one side can be meshed and the other be its exact image.

The solver then needs only that side. Only lines along X and along Y are looked for, since shocks act on
those.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import brentq

from femrel.mesh.meshing.arcs import ROUNDING_UM
from femrel.mesh.meshing.boundary import Anchors
from femrel.mesh.meshing.edges import Edge, Points, Shape, coordinates, polygons_of, rings_of, sides_of
from femrel.mesh.meshing.strips import Cell

# A vertex this near to a mirror is moved onto it. Its image may be a rounding away on the other side.
_ON_MIRROR_UM = 2 * ROUNDING_UM
_SAMPLES_OF_AN_ARC = 17  # among which its crossings are looked for


class Mirror(NamedTuple):
    """The line on which X or Y has this value. The side with the larger values is the one that is meshed."""

    axis: int
    position_um: float

    def height(self, point: complex) -> float:
        """Return how far a point lies on the meshed side."""
        return (point.real, point.imag)[self.axis] - self.position_um

    def image(self, point: complex) -> complex:
        return self._with_coordinate(point, self.position_um - self.height(point))

    def foot(self, point: complex) -> complex:
        """Return the nearest point of the mirror."""
        return self._with_coordinate(point, self.position_um)

    def along(self, point: complex) -> float:
        """Return a coordinate along the mirror, which rises with the meshed side on the left."""
        return point.real if self.axis else -point.imag

    def cell_image(self, cell: Cell) -> Cell:
        return tuple(map(self.image, reversed(cell)))

    def edge_image(self, edge: Edge) -> Edge:
        """An image that runs backwards still has the film on its left."""
        return edge._replace(start=self.image(edge.end), end=self.image(edge.start))

    def _with_coordinate(self, point: complex, value: float) -> complex:
        return complex(point.real, value) if self.axis else complex(value, point.imag)


def find_mirrors(released: Shape, anchors: Anchors) -> list[Mirror]:
    """Return the lines in which the film and its clamped edges are their own image, to within rounding."""
    bounds = np.reshape(released.bounds, (2, 2))
    middle = bounds.mean(axis=0).tolist()
    # Most films without symmetry show it by their centroid, which rounding cannot move further than this.
    slack_um = _ON_MIRROR_UM * released.length * np.ptp(bounds, axis=0).max() / released.area
    offsets_um = np.abs(np.array(released.centroid.coords[0]) - middle)
    candidates = [Mirror(axis, middle[axis]) for axis in (0, 1) if offsets_um[axis] <= slack_um]
    if not candidates:
        return []

    rings = [anchors.with_their_vertices(ring) for body in polygons_of(released) for ring in rings_of(body)]
    outline = shapely.STRtree(np.concatenate([sides_of(ring) for ring in rings]))
    clamped = np.concatenate([anchors.clamp(ring) for ring in rings])
    starts = np.concatenate(rings)
    middles = (starts + np.concatenate([np.roll(ring, -1) for ring in rings])) / 2

    def lie_on_outline(points: Points, are_clamped: bool) -> bool:
        probes = shapely.points(coordinates(points))
        found, sides = outline.query(probes, predicate="dwithin", distance=_ON_MIRROR_UM)
        return len(np.unique(found[clamped[sides] == are_clamped])) == len(points)

    def is_symmetric(mirror: Mirror) -> bool:
        for kind in (True, False):
            points = np.concatenate([starts[clamped == kind], middles[clamped == kind]])
            if not lie_on_outline(
                np.array([mirror.image(point) for point in points.tolist()], complex), kind
            ):
                return False
        return True

    return list(filter(is_symmetric, candidates))


def on_meshed_side(edges: list[Edge], mirror: Mirror) -> list[Edge] | None:
    """Return the boundary of that part of a body, or None if the mirror does not cut it cleanly."""
    kept = []
    for edge in edges:
        pieces = edge.divided(list(_crossings(edge, mirror)))
        for piece in pieces:
            start, end = (mirror.foot(p) if abs(mirror.height(p)) <= _ON_MIRROR_UM else p for p in piece[:2])
            if mirror.height(piece.at(0.5)) > _ON_MIRROR_UM / 2:
                kept.append(piece._replace(start=start, end=end))

    # Wherever the boundary arrives at the mirror, it follows that to the next place where it leaves.
    starts, ends = {edge.start for edge in kept}, {edge.end for edge in kept}
    arrivals, departures = sorted(ends - starts, key=mirror.along), sorted(starts - ends, key=mirror.along)
    if len(arrivals) != len(departures) or any(map(mirror.height, arrivals + departures)):
        return None
    cuts = [Edge(start, end) for start, end in zip(arrivals, departures, strict=True)]
    in_order = [mirror.along(point) for cut in cuts for point in cut[:2]]
    return kept + cuts if all(before < after for before, after in pairwise(in_order)) else None


def _crossings(edge: Edge, mirror: Mirror) -> Iterator[float]:
    """Yield the shares of an edge's length at which it crosses the mirror."""
    shares = np.linspace(0, 1, _SAMPLES_OF_AN_ARC).tolist() if edge.sweep else [0.0, 1.0]
    heights = [(share, mirror.height(edge.at(share))) for share in shares]
    clear = [(share, height) for share, height in heights if abs(height) > _ON_MIRROR_UM]
    for (low, before), (high, after) in pairwise(clear):
        if before * after < 0:
            yield brentq(lambda share: mirror.height(edge.at(share)), low, high)
