"""Resolving sharp corners: the mesh is graded towards each, and an inside corner gets its fillet."""

import math
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.mesh.cells import pairs_within, second_order
from femrel.mesh.corners import SharpCorners
from femrel.mesh.grading import graded
from femrel.mesh.morph import reshaped
from femrel.mesh.outline import Complexes, Outline, as_complex, as_points
from femrel.mesh.plane_mesh import PlaneMesh

# A parabola follows an arc of this angle to 4 % in curvature.
_ARC_OF_AN_EDGE = math.radians(23)
# The radii of the rings beyond a corner's own size, in units of that size.
_RINGS = (2.5, 8, 30, 120, 500)
_REACH = 1.2  # inner nodes move with a fillet out to here, in units of its size. That takes in its last ring


def resolved(mesh: PlaneMesh, corners: SharpCorners) -> PlaneMesh:
    """Return a mesh in which these corners of its outline are resolved, or the same mesh for none."""
    if not len(corners.edges):
        return mesh
    mesh = second_order(mesh)
    outline = Outline(mesh)
    radii = {}
    for edge, turn, at_clamp, size in zip(*corners, strict=True):
        steps = 1 if at_clamp else math.ceil(turn / 2 / _ARC_OF_AN_EDGE)
        in_sizes = [*(np.arange(1, steps + 1) / steps), *_RINGS]
        radii[int(outline.edges[edge, 0])] = [size * radius for radius in in_sizes]
    mesh = graded(mesh, radii)

    # Grading renumbers the edges, so the corners are found again by where they lie.
    inside = corners.take(~corners.at_clamp)
    graded_outline = Outline(mesh)
    edge_at = {graded_outline.starts[edge]: edge for edge in np.flatnonzero(~graded_outline.clamped)}
    edges = np.array([edge_at[start] for start in outline.starts[inside.edges]], int)
    return _filleted(mesh, graded_outline, inside._replace(edges=edges)) if len(edges) else mesh


def _filleted(mesh: PlaneMesh, outline: Outline, corners: SharpCorners) -> PlaneMesh:
    """Move the nodes beside each corner outward, onto an arc that is tangent to both of its sides.

    A node inside the film moves as the two sides do at its distance from the corner, each by its share of
    the angle. A thin cell along a side then bends with that side, and does not fold.
    """
    on_edges = np.concatenate([block.nodes[:, : 2 * block.corners].ravel() for block in mesh.blocks])
    inner = np.setdiff1d(on_edges, np.concatenate([outline.edges[:, 0], outline.middle_nodes]))
    tips = outline.starts[corners.edges]
    near_corner, near = pairs_within(as_points(tips), _REACH * corners.sizes, mesh.points[inner])

    nodes, moves = [], []
    for number, (edge, turn, _, setback) in enumerate(zip(*corners, strict=True)):
        after, before = (_onto_arc(outline, edge, turn, setback, forward) for forward in (True, False))
        candidates = inner[near[near_corner == number]]
        offsets = (as_complex(mesh.points[candidates]) - tips[number]) / outline.start_tangents[edge]
        shares = np.angle(offsets) % (2 * np.pi) / (np.pi + turn)
        distances = np.abs(offsets)
        moved = (shares < 1) & (distances < _REACH * min(after.distances[-1], before.distances[-1]))
        inner_moves = (1 - shares) * after.move_at(distances) + shares * before.move_at(distances)
        nodes.append(np.concatenate([after.nodes, before.nodes[1:], candidates[moved]]))
        moves.append(np.concatenate([after.moves, before.moves[1:], inner_moves[moved]]))
    owners = np.repeat(np.arange(len(nodes)), [len(some) for some in nodes])
    return reshaped(mesh, np.concatenate(nodes), as_points(np.concatenate(moves)), owners)


class _HalfArc(NamedTuple):
    """The nodes of one side that make half of a fillet, starting with the corner itself."""

    nodes: Ints
    distances: Floats  # from the corner, before they move
    moves: Complexes

    def move_at(self, distances: Floats) -> Complexes:
        return np.asarray(np.interp(distances, self.distances, self.moves))


def _onto_arc(outline: Outline, edge: int, turn: float, setback: float, forward: bool) -> _HalfArc:
    nodes, distances = map(np.array, _nodes_within(outline, edge, setback, forward))
    # Both are unit vectors: away from the corner along this side, and from that side into the void.
    along = outline.start_tangents[edge] if forward else -outline.end_tangents[outline.preceding[edge]]
    outward = along * (-1j if forward else 1j)
    # The nodes keep their spacing, and the last lands where the arc meets the side.
    radius = setback / math.tan(turn / 2)
    angles = turn / 2 * (1 - distances / distances[-1])
    on_arc = (setback - radius * np.sin(angles)) * along + radius * (1 - np.cos(angles)) * outward
    return _HalfArc(nodes, distances, on_arc - distances * along)


def _nodes_within(outline: Outline, edge: int, reach: float, forward: bool) -> tuple[list[int], list[float]]:
    """Walk from the start of an edge to the vertex nearest to `reach`, and return nodes and distances."""
    nodes = [int(outline.edges[edge, 0])]
    distances = [0.0]
    steps = outline.following if forward else outline.preceding
    if not forward:
        edge = steps[edge]
    while len(nodes) == 1 or distances[-1] + outline.lengths[edge] / 2 < reach:
        nodes += [outline.middle_nodes[edge], outline.edges[edge, int(forward)]]
        distances += [distances[-1] + outline.lengths[edge] / 2, distances[-1] + outline.lengths[edge]]
        edge = steps[edge]
    return nodes, distances
