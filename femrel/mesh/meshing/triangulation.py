"""Fills a region with well-shaped triangles, as few as its outline allows.

It starts from Shapely's constrained Delaunay triangulation, and adds the centre of each poor triangle's
circumcircle until none is left. Where that centre lies outside the region, or close to its boundary, the
boundary edge is halved in its place. From Ruppert, A Delaunay Refinement Algorithm for Quality
2-Dimensional Mesh Generation (1995).
"""

import cmath
import math
from collections import deque
from collections.abc import Iterable

import numpy as np
import shapely

from femrel.errors import GeometryError
from femrel.mesh.checks import place
from femrel.mesh.meshing.edges import Edge, chords, cross

Side = tuple[complex, complex]
Triangle = tuple[complex, complex, complex]

# Below 30° refinement ends in practice. A smaller angle lets cells grow faster away from a small feature.
_LEAST_ANGLE = math.radians(22)
# A new point that sees a boundary edge under more than 120° would make a flat triangle with it.
_WIDEST_VIEW = math.cos(math.radians(120))
_FLAT_TURN = math.radians(30)  # a cell's corner is then wider than 150°
_ROUND_OFF = 1e-9  # relative; it keeps the four corners of a rectangle from being flipped for ever


class TooManyCellsError(Exception):
    """The refinement has passed the number of triangles that it was allowed."""


class Triangulation:
    """Counter-clockwise triangles, stored as the third corner of each directed side."""

    def __init__(self, edges: list[Edge]) -> None:
        self.boundary: dict[Side, Edge] = {(edge.start, edge.end): edge for edge in edges}
        self.apex: dict[Side, complex] = {}
        self._clamped = {point for edge in edges if edge.clamped for point in edge[:2]}
        self._unchecked: deque[Triangle] = deque()
        for a, b, c in _constrained_delaunay(edges):
            self._add(*((a, b, c) if cross(b - a, c - a) > 0 else (a, c, b)))
        outer_sides = {(a, b) for a, b in self.apex if (b, a) not in self.apex}
        if outer_sides != self.boundary.keys():
            raise unmeshable(min(outer_sides ^ self.boundary.keys(), key=lambda s: abs(s[1] - s[0]))[0])
        self._flip_until_delaunay(list(self.apex))

    def triangles(self) -> list[Triangle]:
        """Return each triangle once, starting from its lowest corner."""
        return [
            (a, b, c)
            for (a, b), c in self.apex.items()
            if (a.real, a.imag) < min((b.real, b.imag), (c.real, c.imag))
        ]

    def refine(self, longest_um: float, most_triangles: int) -> None:
        """Add points until every triangle is well shaped, and no larger than `longest_um` across."""
        while self._unchecked:
            a, b, c = self._unchecked.popleft()
            if self.apex.get((a, b)) == c:
                self._improve(a, b, c, longest_um)
            if len(self.apex) > 3 * most_triangles:
                raise TooManyCellsError

    def _improve(self, a: complex, b: complex, c: complex, longest_um: float) -> None:
        # From here on, the side from a to b is the shortest.
        a, b, c = min((a, b, c), (b, c, a), (c, a, b), key=lambda corners: abs(corners[1] - corners[0]))
        shortest = abs(b - a)
        ab, ac = b - a, c - a
        centre = a + 1j * (ab * abs(ac) ** 2 - ac * abs(ab) ** 2) / (2 * cross(ab, ac))
        radius = abs(centre - a)

        too_large = 2 * radius > longest_um and max(abs(ac), abs(c - b)) > longest_um
        in_a_wedge = (b, c) in self.boundary and (c, a) in self.boundary  # no point can widen that angle
        too_thin = shortest < 2 * radius * math.sin(_LEAST_ANGLE) and not in_a_wedge
        # A membrane needs nodes of its own between its clamps.
        held_all_round = a in self._clamped and b in self._clamped and c in self._clamped and not in_a_wedge
        flat_base = self._base_of_flat_corner(a, b, c)
        if not (too_large or too_thin or held_all_round or flat_base):
            return

        cavity, in_the_way = self._cavity(centre, (a, b, c))
        if in_the_way is None:
            self._fill(cavity, centre)
            return
        # Never making an edge shorter than the one that caused it guarantees an end.
        edge = self.boundary[in_the_way]
        long_enough = abs(edge.chord) > min(1.5 * shortest, longest_um / 2)
        if long_enough and not edge.is_cut and self._halve(edge):
            self._unchecked.append((a, b, c))
        elif flat_base and flat_base not in self.boundary:
            self._divide_inner_side(*flat_base)

    def _base_of_flat_corner(self, a: complex, b: complex, c: complex) -> Side | None:
        """Return the side opposite a corner at which a curved boundary runs on, and flattens the cell."""
        for before, corner, after in ((a, b, c), (b, c, a), (c, a, b)):
            incoming, outgoing = self.boundary.get((before, corner)), self.boundary.get((corner, after))
            if incoming and outgoing and cmath.phase(outgoing.tangent(0) / incoming.tangent(1)) < _FLAT_TURN:
                return after, before
        return None

    def _divide_inner_side(self, a: complex, b: complex) -> None:
        """Put a point between a flat triangle and its neighbour, some way into the neighbour."""
        c, d = self.apex[a, b], self.apex[b, a]
        for share in (1 / 3, 0):
            point = (1 - share) * (a + b) / 2 + share * d
            if self._fill([(a, b, c), (b, a, d)], point):
                self._flip_until_delaunay([(a, d), (d, b)])
                return

    def _cavity(self, point: complex, first: Triangle) -> tuple[list[Triangle], Side | None]:
        """Return the triangles whose circumcircles hold a point, and a boundary edge that forbids it."""
        a, b, c = first
        cavity = [first]
        sides = deque([(a, b), (b, c), (c, a)])
        while sides:
            start, end = sides.popleft()
            if (start, end) in self.boundary:
                to_start, to_end = start - point, end - point
                view = (to_start.conjugate() * to_end).real
                if cross(to_start, to_end) <= 0 or view < _WIDEST_VIEW * abs(to_start * to_end):
                    return cavity, (start, end)
            elif _in_circle(end, start, beyond := self.apex[end, start], point):
                cavity.append((end, start, beyond))
                sides += [(start, beyond), (beyond, end)]
        return cavity, None

    def _fill(self, cavity: list[Triangle], point: complex) -> bool:
        """Replace triangles by a fan round a point, if that point sees their whole rim."""
        sides = dict.fromkeys(side for a, b, c in cavity for side in ((a, b), (b, c), (c, a)))
        rim = [(start, end) for start, end in sides if (end, start) not in sides]
        if any(cross(end - start, point - start) <= 0 for start, end in rim):
            return False
        for triangle in cavity:
            self._remove(*triangle)
        for start, end in rim:
            self._add(start, end, point)
        return True

    def _halve(self, edge: Edge) -> bool:
        """Divide a boundary edge and its triangle, unless an arc's middle would turn that inside out."""
        first, second = edge.in_pieces(2)
        a, middle, b = edge.start, first.end, edge.end
        c = self.apex[a, b]
        if cross(middle - a, c - a) <= 0 or cross(b - middle, c - middle) <= 0:
            return False
        del self.boundary[a, b]
        self.boundary[a, middle] = first
        self.boundary[middle, b] = second
        if edge.clamped:
            self._clamped.add(middle)
        self._remove(a, b, c)
        self._add(a, middle, c)
        self._add(middle, b, c)
        self._flip_until_delaunay([(b, c), (c, a)])
        return True

    def _flip_until_delaunay(self, sides: list[Side]) -> None:
        while sides:
            a, b = sides.pop()
            if (a, b) not in self.apex or (b, a) not in self.apex:
                continue
            c, d = self.apex[a, b], self.apex[b, a]
            if _in_circle(a, b, c, d) and cross(d - a, c - a) > 0 and cross(c - b, d - b) > 0:
                self._remove(a, b, c)
                self._remove(b, a, d)
                self._add(a, d, c)
                self._add(d, b, c)
                sides += [(a, d), (d, b), (b, c), (c, a)]

    def _add(self, a: complex, b: complex, c: complex) -> None:
        self.apex[a, b], self.apex[b, c], self.apex[c, a] = c, a, b
        self._unchecked.append((a, b, c))

    def _remove(self, a: complex, b: complex, c: complex) -> None:
        del self.apex[a, b], self.apex[b, c], self.apex[c, a]


def unmeshable(point: complex) -> GeometryError:
    """Return the error for an outline that touches or crosses itself, so that no cells fit it."""
    hint = "look there for a sliver, or for edges that nearly touch"
    return GeometryError("outline", f"cannot be meshed near {place(point)}", hint)


def _in_circle(a: complex, b: complex, c: complex, point: complex) -> bool:
    """Tell whether a point lies inside the circle through the corners of a counter-clockwise triangle."""
    a, b, c = a - point, b - point, c - point
    terms = (abs(a) ** 2 * cross(b, c), abs(b) ** 2 * cross(c, a), abs(c) ** 2 * cross(a, b))
    return sum(terms) > _ROUND_OFF * sum(map(abs, terms))


def _constrained_delaunay(edges: list[Edge]) -> Iterable[Triangle]:
    try:
        region = shapely.build_area(shapely.multilinestrings(chords(edges)))
        triangles = shapely.constrained_delaunay_triangles(region)
    except shapely.errors.GEOSException:
        raise unmeshable(edges[0].start) from None
    corners = shapely.get_coordinates(triangles) @ np.array([1, 1j])
    return map(tuple, corners.reshape(-1, 4)[:, :3].tolist())
