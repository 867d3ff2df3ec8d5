"""The straight and circular edges that bound a film.

Points are complex numbers in µm, so that they can be keys, and so that multiplying by 1j turns to the left.
"""

import cmath
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray

Points: TypeAlias = NDArray[np.complex128]
Shape: TypeAlias = Any  # a Shapely geometry; Shapely has no type annotations


class Edge(NamedTuple):
    """A line or a circular arc, with the film on its left."""

    start: complex
    end: complex
    sweep: float = 0.0  # radians, positive to the left. An inside fillet's is negative
    clamped: bool = False
    is_cut: bool = False  # the end of a strip, which has its cells already and must not be divided

    @property
    def chord(self) -> complex:
        return self.end - self.start

    def at(self, share: float) -> complex:
        """Return the point at this share of the way along."""
        if not self.sweep:
            return self.start + share * self.chord
        turned = cmath.exp(1j * self.sweep * share) - 1
        return self.start + self.chord * turned / (cmath.exp(1j * self.sweep) - 1)

    def tangent(self, share: float) -> complex:
        """Return the unit tangent at this share of the way along."""
        return self.chord / abs(self.chord) * cmath.exp(1j * self.sweep * (share - 0.5))

    def divided(self, shares: Sequence[float]) -> list["Edge"]:
        """Return the pieces between the edge's ends and these rising shares of its length."""
        points = [self.start, *map(self.at, shares), self.end]
        sweeps = [self.sweep * (after - before) for before, after in pairwise([0, *shares, 1])]
        return [
            Edge(start, end, sweep, self.clamped)
            for (start, end), sweep in zip(pairwise(points), sweeps, strict=True)
        ]

    def in_pieces(self, count: int) -> list["Edge"]:
        return self.divided([piece / count for piece in range(1, count)])


def cross(first: complex, second: complex) -> float:
    """Return a number that is positive if the second vector points to the left of the first."""
    return first.real * second.imag - first.imag * second.real


def coordinates(points: Points) -> NDArray[np.float64]:
    return np.stack([points.real, points.imag], axis=-1)


def chords(edges: Iterable[Edge]) -> Shape:
    """Return an array of Shapely lines, one from the start to the end of each edge."""
    return shapely.linestrings(coordinates(np.array([edge[:2] for edge in edges])))


def sides_of(ring: Points) -> Shape:
    """Return an array of Shapely lines, one from each vertex of a ring to the next."""
    return shapely.linestrings(coordinates(np.column_stack([ring, np.roll(ring, -1)])))


def polygons_of(shape: Shape) -> list[Shape]:
    """Return a shape's polygons, turned so that the inside is on the left of every ring."""
    parts = shapely.get_parts(shapely.get_parts(shapely.orient_polygons(shape)))
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def rings_of(polygon: Shape) -> list[Points]:
    """Return the vertices of a polygon's outside and then of each hole, with no vertex twice in a row."""
    rings = [shapely.get_coordinates(ring) @ np.array([1, 1j]) for ring in shapely.get_rings(polygon)]
    return [ring[:-1][ring[:-1] != ring[1:]] for ring in rings]
