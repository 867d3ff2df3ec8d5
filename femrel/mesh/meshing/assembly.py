"""Joins pairs of triangles into quadrilaterals, and numbers all cells as one mesh of second order."""

import cmath
import math
from itertools import pairwise

import numpy as np

from femrel.arrays import Floats
from femrel.mesh.cells import REFERENCE_NODES, second_order, shape_functions, smallest_jacobians
from femrel.mesh.meshing.edges import Edge, coordinates
from femrel.mesh.meshing.strips import Cell
from femrel.mesh.meshing.triangulation import Side, Triangulation
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh

# A quadrilateral has the unknowns of its two triangles, and is more accurate unless it is badly skewed.
_MOST_SKEW = math.radians(45)  # of any corner, from a right angle
_FLATTENED = 0.2  # the least Jacobian of a curved cell, over that of the same cell with straight edges


def paired_cells(triangulation: Triangulation) -> list[Cell]:
    """Return a triangulation's cells, with the pairs that make the squarest quadrilaterals joined."""
    apex = triangulation.apex
    pairs = []
    for (a, b), c in apex.items():
        if (b, a) in apex and (a.real, a.imag) < (b.real, b.imag):
            quadrilateral = (a, apex[b, a], b, c)
            if (skew := _skew(quadrilateral, triangulation.boundary)) <= _MOST_SKEW:
                pairs.append((round(skew, 6), quadrilateral))

    cells: list[Cell] = []
    used: set[Side] = set()
    for _, (a, d, b, c) in sorted(pairs, key=lambda pair: pair[0]):
        if (a, b) not in used and (b, a) not in used:
            used |= {(a, b), (b, c), (c, a), (b, a), (a, d), (d, b)}
            cells.append((a, d, b, c))
    return cells + [triangle for triangle in triangulation.triangles() if triangle[:2] not in used]


def _skew(cell: Cell, boundary: dict[Side, Edge]) -> float:
    edges = [boundary.get(side) or Edge(*side) for side in _sides(cell)]
    meeting = pairwise([*edges, edges[0]])
    turns = (cmath.phase(after.tangent(0) / before.tangent(1)) for before, after in meeting)
    return max(abs(turn - math.pi / 2) for turn in turns)


def _sides(cell: Cell) -> list[Side]:
    return list(pairwise([*cell, cell[0]]))


def folding_arcs(cells: list[Cell], boundary: dict[Side, Edge]) -> list[Edge]:
    """Return the arcs that bow so far into their cells that they fold or flatten them."""
    arcs = {side: edge for side, edge in boundary.items() if edge.sweep}
    found = []
    for corners in (3, 4):
        curved = [cell for cell in cells if len(cell) == corners and not arcs.keys().isdisjoint(_sides(cell))]
        if curved:
            nodes = _nodes(curved, arcs)
            straight = smallest_jacobians(nodes[:, :corners], corners)
            for index in np.flatnonzero(smallest_jacobians(nodes, corners) < _FLATTENED * straight):
                found += [arcs[side] for side in _sides(curved[index]) if side in arcs]
    return found


def _nodes(cells: list[Cell], boundary: dict[Side, Edge]) -> Floats:
    """Return the positions (cells, 6 or 9, 2) of the nodes of cells that have as many corners each."""
    middles = [
        [boundary[a, b].at(0.5) if (a, b) in boundary else (a + b) / 2 for a, b in _sides(cell)]
        for cell in cells
    ]
    nodes = coordinates(np.hstack([cells, middles]))
    if nodes.shape[1] == 6:
        return nodes
    centres = shape_functions(8, REFERENCE_NODES[4][8:]) @ nodes
    return np.hstack([nodes, centres])


def numbered(cells: list[Cell], boundary: dict[Side, Edge]) -> PlaneMesh:
    """Return the cells as a mesh whose edges follow the boundary's arcs."""
    numbers: dict[complex, int] = {}
    for cell in cells:
        for corner in cell:
            numbers.setdefault(corner, len(numbers))
    points: list[Floats] = [coordinates(np.array(list(numbers)))]

    # Every cell gets further nodes of its own here, and `second_order` merges those that two cells share.
    blocks = []
    for corners in (3, 4):
        if alike := [cell for cell in cells if len(cell) == corners]:
            further = _nodes(alike, boundary)[:, corners:]
            first = sum(map(len, points))
            points.append(further.reshape(-1, 2))
            further_numbers = first + np.arange(len(points[-1])).reshape(len(alike), -1)
            vertices = np.array([[numbers[corner] for corner in cell] for cell in alike])
            blocks.append(CellBlock(np.hstack([vertices, further_numbers]), np.zeros(len(alike), int)))

    clamped = [(numbers[edge.start], numbers[edge.end]) for edge in boundary.values() if edge.clamped]
    anchor_edges = np.array(clamped, int).reshape(-1, 2)
    return second_order(PlaneMesh(np.concatenate(points), tuple(blocks), anchor_edges, ("film",)))
