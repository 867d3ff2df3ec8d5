"""From a body's polygon to the edges that its cells must follow, each free or clamped."""

import cmath
import math

import numpy as np
import shapely

from femrel.arrays import Bools
from femrel.mesh.meshing.arcs import ROUNDING_UM, fitted_edges
from femrel.mesh.meshing.edges import Edge, Points, Shape, chords, coordinates, cross, rings_of, sides_of

_SHORTEST_EDGE_UM = 0.003  # shorter ones are left by snapping, and would each cost some fifty cells
# A fillet that runs out onto a clamp leaves a cusp of no angle at all, which no cell can fill.
# Cutting it back to this angle takes away a sliver less than a tenth of the radius thick.
_BLUNTED_CUSP = math.radians(25)

# The sweep of one cell's edge. Stress peaks on inside arcs, and is low on outside ones.
_INSIDE_SWEEP = math.radians(30)
_OUTSIDE_SWEEP = math.radians(60)
_CLEARANCE_IN_BOWS = 3  # an arc is halved until other edges are this far off, so that no cell folds
_MOST_HALVINGS = 8


class Anchors:
    """The outline of the fixed film, which tells where a body is clamped."""

    def __init__(self, polygons: list[Shape]) -> None:
        rings = [ring for polygon in polygons for ring in rings_of(polygon)]
        self._vertices = np.concatenate([np.empty(0, complex), *rings])
        self._near_vertices = shapely.STRtree(shapely.points(coordinates(self._vertices)))
        self._near_sides = shapely.STRtree([side for ring in rings for side in sides_of(ring)])

    def with_their_vertices(self, ring: Points) -> Points:
        """Give a ring a vertex wherever an anchor ends part of the way along one of its sides."""
        sides, found = self._near_vertices.query(sides_of(ring), predicate="dwithin", distance=ROUNDING_UM)
        vectors = (np.roll(ring, -1) - ring)[sides]
        shares = ((self._vertices[found] - ring[sides]) / vectors).real
        between = np.minimum(shares, 1 - shares) * np.abs(vectors) > _SHORTEST_EDGE_UM
        positions = np.concatenate([np.arange(len(ring)), (sides + shares)[between]])
        points = np.concatenate([ring, (ring[sides] + shares * vectors)[between]])
        return np.asarray(points[np.unique(positions, return_index=True)[1]])

    def clamp(self, ring: Points) -> Bools:
        """Tell which sides of a ring lie on an anchor at both ends and in the middle."""
        following = np.roll(ring, -1)
        probes = shapely.points(coordinates(np.concatenate([ring, (ring + following) / 2, following])))
        touching = np.zeros(len(probes), bool)
        touching[self._near_sides.query(probes, predicate="dwithin", distance=ROUNDING_UM)[0]] = True
        return np.asarray(touching.reshape(3, -1).all(axis=0))


def boundary_of(body: Shape, anchors: Anchors, unresolved_um: float) -> list[Edge]:
    """Return the lines and arcs that bound a polygon."""
    edges = []
    for drawn in rings_of(body):
        ring = anchors.with_their_vertices(drawn)
        fitted = _without_needless_vertices(fitted_edges(ring, anchors.clamp(ring), unresolved_um))
        if len(fitted) > 2 or any(edge.sweep for edge in fitted):  # else it was a speck left by snapping
            edges += _without_cusps(fitted)
    return edges


def _without_needless_vertices(ring: list[Edge]) -> list[Edge]:
    """Join the edges that lie in one line, and those that are only nanometres long, to their neighbours."""
    kept = [ring[0]]
    for edge in ring[1:]:
        kept[-1:] = _joined(kept[-1], edge)
    while len(kept) > 2 and len(joined := _joined(kept[-1], kept[0])) == 1:
        kept = joined + kept[1:-1]
    return kept


def _joined(first: Edge, second: Edge) -> list[Edge]:
    if abs(second.chord) < _SHORTEST_EDGE_UM and first.start != second.end:
        return [first._replace(end=second.end)]
    if abs(first.chord) < _SHORTEST_EDGE_UM and first.start != second.end:
        return [second._replace(start=first.start)]
    alike = first.clamped == second.clamped and not first.sweep and not second.sweep
    onward = (second.chord / first.chord).real > 0
    # Rounding leaves hairs of film along a slanted anchor, whose outline runs out and straight back.
    is_hair = first.clamped and first.start != second.end
    if alike and (onward or is_hair):
        longest_um = max(abs(first.chord), abs(second.chord), abs(second.end - first.start))
        off_line_um = abs(cross(first.chord, second.chord)) / longest_um
        if off_line_um <= ROUNDING_UM:
            return [first._replace(end=second.end)]
    return [first, second]


def _without_cusps(ring: list[Edge]) -> list[Edge]:
    ring = list(ring)
    inserted: dict[int, Edge] = {}
    for index in range(len(ring)):
        before, after = ring[index - 1], ring[index]
        if before.sweep < 0 and not after.sweep and (blunted := _blunted(before, after)):
            ring[index - 1], inserted[index], ring[index] = blunted
        elif after.sweep < 0 and not before.sweep and (blunted := _blunted(_mirror(after), _mirror(before))):
            ring[index], inserted[index], ring[index - 1] = map(_mirror, blunted)
    return [edge for index, own in enumerate(ring) for edge in (inserted.get(index), own) if edge]


def _mirror(edge: Edge) -> Edge:
    """A mirrored edge that also runs backwards still has the film on its left."""
    return edge._replace(start=edge.end.conjugate(), end=edge.start.conjugate())


def _blunted(arc: Edge, line: Edge) -> tuple[Edge, Edge, Edge] | None:
    """Where an inside arc runs out onto a line, leave the arc early, along its tangent."""
    angle = cmath.phase(-arc.tangent(1) / line.tangent(0))
    if abs(angle) > _BLUNTED_CUSP / 2:
        return None
    share = max(1 - (_BLUNTED_CUSP - angle) / -arc.sweep, 0.5)
    shortened, _ = arc.divided([share])
    direction = arc.tangent(share)
    along_line = cross(shortened.end - line.start, direction) / cross(line.chord, direction)
    if not 0 < along_line < 1:
        return None
    tip = line.at(along_line)
    return shortened, Edge(shortened.end, tip, 0.0, arc.clamped), line._replace(start=tip)


def with_divided_arcs(edges: list[Edge]) -> list[Edge]:
    """Divide the arcs as finely as their cells need."""
    edges = [piece for edge in edges for piece in edge.in_pieces(_pieces_for_sweep(edge.sweep))]
    for _ in range(_MOST_HALVINGS):
        crowded = _crowded_arcs(edges)
        if not crowded:
            break
        edges = with_halved(edges, crowded)
    return edges


def with_halved(edges: list[Edge], chosen: set[Edge]) -> list[Edge]:
    return [piece for edge in edges for piece in (edge.in_pieces(2) if edge in chosen else [edge])]


def _pieces_for_sweep(sweep: float) -> int:
    # The allowance keeps a quarter circle of rounded coordinates from getting one piece more.
    return max(1, math.ceil(abs(sweep) / (_INSIDE_SWEEP if sweep < 0 else _OUTSIDE_SWEEP) - 0.1))


def _crowded_arcs(edges: list[Edge]) -> set[Edge]:
    """Return the arcs whose chords cross another edge, or whose middles lie too close to one."""
    arcs = [edge for edge in edges if edge.sweep]
    if not arcs:
        return set()
    tree = shapely.STRtree(chords(edges))
    middles = np.array([arc.at(0.5) for arc in arcs])
    bows = np.abs(middles - np.array([(arc.start + arc.end) / 2 for arc in arcs]))
    near = tree.query(shapely.points(coordinates(middles)), "dwithin", _CLEARANCE_IN_BOWS * bows)
    crossing = tree.query(chords(arcs), "intersects")
    pairs = ((arcs[own], edges[other]) for own, other in np.hstack([near, crossing]).T.tolist())
    return {arc for arc, other in pairs if not set(arc[:2]) & set(other[:2])}
