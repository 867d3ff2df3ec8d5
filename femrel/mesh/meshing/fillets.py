"""Rounds the inside corners of a film, as etching does or as a designer draws them.

Growing and shrinking the film would do that too, but it would also close every gap narrower than two radii.
Here each corner gets its own arc, with a smaller radius where there is no room for the whole one.
"""

from typing import NamedTuple

import numpy as np
import shapely

from femrel.arrays import Floats
from femrel.mesh.meshing.arcs import turns_and_lengths, unresolved_length
from femrel.mesh.meshing.edges import Points, Shape, coordinates, polygons_of, rings_of

_LEAST_TURN = np.radians(23)  # a polygon of 16 sides or more stands for a curve, and has no corners
_FACET_TURN = np.radians(7.5)  # of the arcs that are drawn; their area is then right to 1 % of a fillet's
_LONGEST_SETBACK = 3  # in radii. The fillet of a sharper notch would fill much of it
_ITERATIONS = 6  # between straight sides one is exact, and beside a curve the error falls by some 5 times


def round_inside_corners(film: Shape, radius_um: float) -> Shape:
    """Return the film with an arc in every inside corner. No gap or hole is closed.

    Args:
        film: A Shapely polygon or several, in µm.
        radius_um: The arcs' radius. It is smaller at a corner whose sides are too short for it, or that
            another part of the film reaches into.

    Example:
        >>> import shapely
        >>> bracket = shapely.box(0, 0, 10, 2) | shapely.box(0, 0, 2, 10)
        >>> round(round_inside_corners(bracket, 1).area - bracket.area, 1)  # 1 − π / 4
        0.2
    """
    if not radius_um:
        return film
    polygons = [rings_of(polygon) for polygon in polygons_of(film)]
    vertices = shapely.STRtree(shapely.points(shapely.get_coordinates(film)))
    unresolved_um = unresolved_length(film.area, film.length)
    rounded = []
    for rings in polygons:
        outside, *holes = (coordinates(_rounded(ring, radius_um, unresolved_um, vertices)) for ring in rings)
        rounded.append(shapely.Polygon(outside, holes))
    return shapely.make_valid(shapely.MultiPolygon(rounded), method="structure", keep_collapsed=False)


class _Path:
    """A ring, on which a point is named by its distance along the ring."""

    def __init__(self, ring: Points) -> None:
        self.ring = ring
        sides = np.roll(ring, -1) - ring
        self._directions = sides / np.abs(sides)
        self.length = float(np.abs(sides).sum())
        self.distances = np.cumsum(np.abs(sides)) - np.abs(sides)

    def at(self, distances: Floats) -> tuple[Points, Points]:
        """Return the points at these distances, and the ring's direction there."""
        distances = distances % self.length
        sides = np.searchsorted(self.distances, distances, side="right") - 1
        directions = self._directions[sides]
        return self.ring[sides] + directions * (distances - self.distances[sides]), directions


class _Corners(NamedTuple):
    """The inside corners of one ring."""

    distances: Floats  # (corners,), along the ring
    turns: Floats  # (corners,), to the right
    room: Floats  # (2, corners): how far a fillet may reach back and ahead


def _rounded(ring: Points, radius_um: float, unresolved_um: float, vertices: Shape) -> Points:
    path = _Path(ring)
    corners = _inside_corners(path, unresolved_um)
    if not len(corners.distances):
        return ring
    room = np.minimum(corners.room, _LONGEST_SETBACK * radius_um)
    setbacks = _setbacks(path, corners, radius_um, room)
    setbacks *= _share_that_is_clear(path, corners, setbacks, vertices)

    # The new points take the place along the ring of those that they replace.
    points, distances = [], []
    replaced = np.zeros(len(ring), bool)
    for corner, (back, ahead) in zip(corners.distances, setbacks.T, strict=True):
        (start, end), _ = path.at(np.array([corner - back, corner + ahead]))
        _, (incoming, outgoing) = path.at(corner + np.array([-back, ahead]) * (1 - 1e-9))
        sweep = min(float(np.angle(outgoing / incoming)), -_LEAST_TURN)
        shares = np.linspace(0, 1, int(np.ceil(-sweep / _FACET_TURN - 1e-6)) + 1)
        points.append(start + (end - start) * np.expm1(1j * sweep * shares) / np.expm1(1j * sweep))
        distances.append(corner - back + shares * (back + ahead))
        replaced |= (path.distances - corner + back + 1e-9) % path.length <= back + ahead + 2e-9
    order = np.argsort(np.concatenate([path.distances[~replaced], *distances]) % path.length, kind="stable")
    return np.concatenate([ring[~replaced], *points])[order]


def _inside_corners(path: _Path, unresolved_um: float) -> _Corners:
    turns, lengths = turns_and_lengths(path.ring)
    is_corner = (np.abs(turns) > _LEAST_TURN) & (lengths.max(axis=0) >= unresolved_um)
    distances = path.distances[is_corner]
    inside = turns[is_corner] < 0
    if not inside.any():
        return _Corners(np.empty(0), np.empty(0), np.empty((2, 0)))
    # Two inside corners share the side between them. One alone may use all of it.
    sides = np.diff(distances, append=distances[0] + path.length)
    ahead = sides / np.where(np.roll(inside, -1), 2, 1)
    back = np.roll(sides, 1) / np.where(np.roll(inside, 1), 2, 1)
    return _Corners(distances[inside], -turns[is_corner][inside], np.array([back, ahead])[:, inside])


def _setbacks(path: _Path, corners: _Corners, radius_um: float, room: Floats) -> Floats:
    """Return how far before and after each corner (2, corners) its arc touches the ring.

    The arc's centre lies one radius to the right of both of those points. Newton's method slides them
    along the ring until the two centres meet.
    """
    half_turns = np.tan(corners.turns / 2)
    radii = np.minimum(radius_um, room.min(axis=0) / half_turns)
    setbacks = np.tile(radii * half_turns, (2, 1))
    for _ in range(_ITERATIONS):
        just_short = setbacks * (1 - 1e-9)  # so that a fillet that uses a whole side stays on that side
        start, incoming = path.at(corners.distances - just_short[0])
        end, outgoing = path.at(corners.distances + just_short[1])
        apart = (end - 1j * radii * outgoing) - (start - 1j * radii * incoming)
        sine = np.minimum((outgoing / incoming).imag, -0.1)  # the sides of a corner are never parallel
        steps = np.array([(apart / outgoing).imag, -(apart / incoming).imag]) / sine
        setbacks = np.clip(just_short + steps, setbacks / 2, setbacks * 2)
        shrink = np.minimum((room / setbacks).min(axis=0), 1)
        radii *= shrink
        setbacks *= shrink
    return np.asarray(setbacks)


def _share_that_is_clear(path: _Path, corners: _Corners, setbacks: Floats, vertices: Shape) -> Floats:
    """Return by how much to shrink each fillet, so that no other film lies between its chord and its corner.

    Film can get there only with a vertex, since it cannot cross the corner's sides.
    """
    tips, _ = path.at(corners.distances)
    back = path.at(corners.distances - setbacks[0])[0] - tips
    ahead = path.at(corners.distances + setbacks[1])[0] - tips
    triangles = shapely.polygons(coordinates(np.column_stack([tips, tips + back, tips + ahead])))
    owners, found = vertices.query(triangles, predicate="contains")
    points = shapely.get_coordinates(vertices.geometries[found]) @ np.array([1, 1j])

    # The vertices of a corner's own curved sides may lie in its triangle too.
    foreign = np.ones(len(points), bool)
    for number in np.unique(owners):
        from_start = (path.distances - corners.distances[number] + setbacks[0, number] + 1e-6) % path.length
        own = path.ring[from_start <= setbacks[:, number].sum() + 2e-6]
        foreign[owners == number] = ~np.isin(points[owners == number], own)
    owners, points = owners[foreign], points[foreign]

    chords = (ahead - back)[owners]
    depths = ((points - tips[owners]) / chords).imag / (back[owners] / chords).imag
    shares = np.ones(len(tips))
    np.minimum.at(shares, owners, depths)
    return shares
