r"""Refining a mesh towards some of its vertices, in rings of cells.

Only the edges that end at the vertex are cut, and both cells of such an edge touch the vertex. The mesh
therefore stays conforming, and no other cell changes.

    triangle    b                 quadrilateral    b ------- c
                | \                               |       / |
                b'  \                             b' - c'   |
                | \   \                           |    |    |
                v - a'- a                          v -- a' - a
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats
from femrel.mesh.cells import REFERENCE_NODES, second_order, shape_functions
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh

# An edge is cut no further out than this share of its length, so that no sliver is left beyond the cut.
_FURTHEST_CUT = 0.7


class _Piece(NamedTuple):
    """All or part of one of the mesh's cells, which is its parent."""

    vertices: list[int]
    in_parent: Floats  # (corners, 2), the vertices' reference coordinates
    block: int
    parent: int


def graded(mesh: PlaneMesh, radii: Mapping[int, Sequence[float]]) -> PlaneMesh:
    """Return a second-order mesh of the same shape, with rings of cells round some vertices.

    Args:
        mesh: A mesh of second order.
        radii: For each vertex, the distances at which its edges are cut. A ring is left out if the cells
            there are that small already.
    """
    cutter = _Cutter(mesh, list(radii))
    for vertex, distances in radii.items():
        for distance in sorted(distances, reverse=True):
            cutter.cut_ring(vertex, distance)
    return cutter.assemble()


class _Cutter:
    def __init__(self, mesh: PlaneMesh, vertices: list[int]) -> None:
        self._mesh = mesh
        self._points = list(mesh.points)
        self._anchor_edges = {frozenset(edge) for edge in mesh.anchor_edges.tolist()}
        self._touched = [np.isin(block.vertices, vertices).any(axis=1) for block in mesh.blocks]
        self._pieces: list[_Piece | None] = []  # None for one that has been cut up
        self._pieces_at: dict[int, list[int]] = defaultdict(list)
        for number, block in enumerate(mesh.blocks):
            corners = REFERENCE_NODES[block.corners][: block.corners]
            for cell in np.flatnonzero(self._touched[number]).tolist():
                self._add(_Piece(block.vertices[cell].tolist(), corners, number, cell))

    def cut_ring(self, vertex: int, distance: float) -> None:
        around = {index: piece for index in self._pieces_at[vertex] if (piece := self._pieces[index])}
        pieces = [_starting_at(piece, vertex) for piece in around.values()]
        lengths = {
            end: float(np.hypot(*(self._points[end] - self._points[vertex])))
            for piece in pieces
            for end in (piece.vertices[1], piece.vertices[-1])
        }
        if distance > _FURTHEST_CUT * max(lengths.values()):
            return
        shares = {end: min(distance / length, _FURTHEST_CUT) for end, length in lengths.items()}

        cuts: dict[int, int] = {}  # the new vertex on each edge, by the edge's far end
        for index, piece in zip(around, pieces, strict=True):
            self._pieces[index] = None
            self._cut_piece(piece, shares, cuts)
        for end, cut in cuts.items():
            if {vertex, end} in self._anchor_edges:
                self._anchor_edges.remove(frozenset((vertex, end)))
                self._anchor_edges |= {frozenset((vertex, cut)), frozenset((cut, end))}

    def _cut_piece(self, piece: _Piece, shares: dict[int, float], cuts: dict[int, int]) -> None:
        """The letters are those of the module's drawing."""
        v, a, b = piece.vertices[0], piece.vertices[1], piece.vertices[-1]
        where = dict(zip(piece.vertices, piece.in_parent, strict=True))
        for end in (a, b):
            at = where[v] + shares[end] * (where[end] - where[v])
            if end not in cuts:
                cuts[end] = self._new_vertex(piece, at)
            where[cuts[end]] = at

        if len(piece.vertices) == 3:
            children = [[v, cuts[a], cuts[b]], [cuts[a], a, b, cuts[b]]]
        else:
            c = piece.vertices[2]
            at = shape_functions(4, np.array([[shares[a], shares[b]]]))[0] @ piece.in_parent
            inner = self._new_vertex(piece, at)
            where[inner] = at
            children = [[v, cuts[a], inner, cuts[b]], [cuts[a], a, c, inner], [inner, c, b, cuts[b]]]
        for child in children:
            self._add(piece._replace(vertices=child, in_parent=np.array([where[each] for each in child])))

    def assemble(self) -> PlaneMesh:
        """Give every piece its own further nodes. `second_order` merges those that neighbours share."""
        mesh = self._mesh
        blocks = [
            CellBlock(block.nodes[~touched], block.parts[~touched])
            for block, touched in zip(mesh.blocks, self._touched, strict=True)
        ]
        nodes, parts = defaultdict(list), defaultdict(list)
        for piece in filter(None, self._pieces):
            corners = len(piece.vertices)
            further = shape_functions(corners, REFERENCE_NODES[corners][corners:]) @ piece.in_parent
            numbers = range(len(self._points), len(self._points) + len(further))
            self._points.extend(self._positions(piece, further))
            nodes[corners].append([*piece.vertices, *numbers])
            parts[corners].append(mesh.blocks[piece.block].parts[piece.parent])
        blocks += [CellBlock(np.array(nodes[corners]), np.array(parts[corners])) for corners in nodes]
        anchor_edges = np.array(sorted(map(sorted, self._anchor_edges)), int).reshape(-1, 2)
        return second_order(PlaneMesh(np.array(self._points), tuple(blocks), anchor_edges, mesh.part_names))

    def _add(self, piece: _Piece) -> None:
        for vertex in piece.vertices:
            self._pieces_at[vertex].append(len(self._pieces))
        self._pieces.append(piece)

    def _new_vertex(self, piece: _Piece, at: Floats) -> int:
        self._points.append(self._positions(piece, at[None])[0])
        return len(self._points) - 1

    def _positions(self, piece: _Piece, at: Floats) -> Floats:
        """The parent's shape places new nodes, so that curved edges stay curved."""
        nodes = self._mesh.blocks[piece.block].nodes[piece.parent]
        return np.asarray(shape_functions(len(nodes), at) @ self._mesh.points[nodes])


def _starting_at(piece: _Piece, vertex: int) -> _Piece:
    first = piece.vertices.index(vertex)
    vertices = piece.vertices[first:] + piece.vertices[:first]
    return piece._replace(vertices=vertices, in_parent=np.roll(piece.in_parent, -first, axis=0))
