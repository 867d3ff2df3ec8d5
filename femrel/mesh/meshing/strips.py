"""Finds a film's beams and fingers, and gives each a single row of long quadrilaterals.

Stress along a slender strip changes slowly, except near its ends. Cells of order 3 or 4 follow it with a
few cells, where triangles of good shape would need two for each width of its length.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
import shapely

from femrel.mesh.meshing.edges import Edge, chords, coordinates, cross

Cell: TypeAlias = tuple[complex, ...]  # its corners, counter-clockwise

_SLENDERNESS = 3  # the least length of a strip, in widths
_TAPER = math.radians(6)  # the largest angle between its sides
# Lengths at the end of a strip, in widths.
_IN_LINE = 0.25  # sides that end this close to each other end together
_SMALL_FEATURE = 0.4  # beside a shorter edge or an arc, triangles take over
_SETBACK = 0.5  # and they get this much of the strip, in which to grow to its width
_FIRST_CELL = 1.0  # a corner disturbs the stress for about one width
_GROWTH = 2.5  # from each cell to the next
# The longest cell, as a share of the strip. A spring bends into an S and is pulled straight at large
# deflection. A finger with a free tip only bends.
_LONGEST_IN_SPRING = 1 / 4
_LONGEST_IN_FINGER = 1 / 2


class _End(NamedTuple):
    """Where one end of a strip meets its two sides, as shares of their lengths."""

    on_first: float
    on_second: float
    is_tip: bool = False


def cut_strips(edges: list[Edge]) -> tuple[list[Cell], list[Edge]]:
    """Return the cells of a body's strips, and the edges round what is left of it."""
    starting_at = {edge.start: edge for edge in edges}
    ending_at = {edge.end: edge for edge in edges}
    tree = shapely.STRtree(chords(edges))
    cells: list[Cell] = []
    nodes_on: dict[Edge, dict[float, complex]] = defaultdict(dict)
    for first, second in _facing_sides(edges, tree):
        # The sides run opposite ways, so the first one's start lies across from the second one's end.
        near = _end(first, second, ending_at[first.start], starting_at[second.end])
        far_end = _end(second, first, ending_at[second.start], starting_at[first.end])
        far = _End(far_end.on_second, far_end.on_first, far_end.is_tip)
        corners = [_at(first, near.on_first), _at(first, far.on_first)]
        corners += [_at(second, far.on_second), _at(second, near.on_second)]
        if far.on_first <= near.on_first or not _is_all_film(corners, tree):
            continue

        rungs = []
        for share in _graded_shares(corners, near.is_tip, far.is_tip):
            on_first = (1 - share) * near.on_first + share * far.on_first
            on_second = (1 - share) * near.on_second + share * far.on_second
            right = nodes_on[first][on_first] = _at(first, on_first)
            left = nodes_on[second][on_second] = _at(second, on_second)
            rungs.append((right, left))
        cells += [(a, b, c, d) for (a, d), (b, c) in pairwise(rungs)]
    return cells, _remainder(edges, nodes_on, cells)


def _at(side: Edge, share: float) -> complex:
    """Return a point of a side. Its end must come out exactly, since points are keys."""
    return side.end if share == 1 else side.at(share)


def _facing_sides(edges: list[Edge], tree: shapely.STRtree) -> Iterator[tuple[Edge, Edge]]:
    """Yield the pairs of straight free edges that run side by side for several times their distance."""
    starts = np.array([edge.start for edge in edges])
    vectors = np.array([edge.chord for edge in edges])
    eligible = np.array([not edge.sweep and not edge.clamped for edge in edges])
    inward = 1j * vectors / _SLENDERNESS
    reach = np.column_stack([starts, starts + vectors, starts + vectors + inward, starts + inward])
    own, other = tree.query(shapely.polygons(coordinates(reach)))

    # The other edge's ends, in lengths of the own edge: along it, and to its left.
    ends = (np.array([starts + vectors, starts])[:, other] - starts[own]) / vectors[own]
    overlaps = np.minimum(ends[1].real, 1) - np.maximum(ends[0].real, 0)
    opposed = np.abs(np.angle(-vectors[other] / vectors[own])) <= _TAPER
    slender = (ends.imag.min(axis=0) > 0) & (overlaps >= _SLENDERNESS * ends.imag.max(axis=0))
    found = eligible[own] & eligible[other] & opposed & slender
    for first, second in np.unique(np.sort([own[found], other[found]], axis=0), axis=1).T.tolist():
        yield edges[first], edges[second]


def _end(first: Edge, second: Edge, before_first: Edge, after_second: Edge) -> _End:
    """Return the end of a strip at which its first side starts and its second side ends."""
    across = (second.end - first.start) / first.tangent(0)
    # The width is taken at the side that ends first. Beyond it, the two lines of a taper may cross.
    width = across.imag if across.real > 0 else ((first.start - second.end) / second.tangent(0)).imag
    coarse = all(not e.sweep and abs(e.chord) >= _SMALL_FEATURE * width for e in (before_first, after_second))
    if abs(across.real) <= _IN_LINE * width and coarse:
        return _End(0, 1, is_tip=before_first == after_second and not before_first.clamped)
    on_first = (max(across.real, 0) + _SETBACK * width) / abs(first.chord)
    return _End(on_first, ((first.at(on_first) - second.start) / second.chord).real)


def _is_all_film(corners: list[complex], tree: shapely.STRtree) -> bool:
    """Tell whether no edge, such as that of an etch hole, lies between a strip's sides."""
    points = np.array(corners)
    just_inside = points + 1e-4 * (points.mean() - points)
    return not len(tree.query(shapely.Polygon(coordinates(just_inside)), "intersects"))


def _graded_shares(corners: list[complex], near_is_tip: bool, far_is_tip: bool) -> list[float]:
    """Return where a strip is divided, from 0 to 1. Cells grow away from each end but a free tip."""
    length = abs(corners[1] - corners[0])
    width = abs(cross(corners[1] - corners[0], corners[3] - corners[0])) / length
    is_finger = near_is_tip != far_is_tip
    graded_length = length if is_finger else length / 2
    longest = max(length * (_LONGEST_IN_FINGER if is_finger else _LONGEST_IN_SPRING), _FIRST_CELL * width)
    sizes = [_FIRST_CELL * width]
    while sum(sizes) < 0.8 * graded_length:  # stretching the cells by a quarter is better than one more
        sizes.append(min(sizes[-1] * _GROWTH, longest))
    if not is_finger:
        sizes += sizes[::-1]
    elif near_is_tip:
        sizes.reverse()
    return [0.0, *(np.cumsum(sizes[:-1]) / sum(sizes)).tolist(), 1.0]


def _remainder(
    edges: list[Edge], nodes_on: dict[Edge, dict[float, complex]], cells: list[Cell]
) -> list[Edge]:
    """Take each cell away from the body. An edge that both have vanishes, and the others become cuts."""
    left = {}
    for edge in edges:
        nodes = {0.0: edge.start, 1.0: edge.end} | nodes_on.get(edge, {})
        for start, end in pairwise(nodes[share] for share in sorted(nodes)):
            left[start, end] = edge._replace(start=start, end=end)
    for cell in cells:
        for start, end in pairwise([*cell, cell[0]]):
            if left.pop((start, end), None) is None:
                left[end, start] = Edge(end, start, is_cut=True)
    return list(left.values())
