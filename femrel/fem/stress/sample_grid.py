"""A grid of points in every cell of a plane mesh, at which a plate's stress is evaluated.

The points are Gauss-Lobatto points, so they integrate over the cell and also reach its edges, where the
stress is highest. They are numbered block by block, then cell by cell, then row by row.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.fem.elements.reference_cells import lobatto, square_grid
from femrel.mesh.cells import REFERENCE_NODES, all_edges, cross, shape_functions
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh


class ReferenceGrid(NamedTuple):
    """The grid on the unit square, or on the triangle (0, 0), (1, 0), (0, 1)."""

    points: Floats  # (count², 2)
    weights: Floats  # (count²,)
    edge_points: Ints  # (corners, count), from each corner to the next


@cache
def reference_grid(corners: int, count: int) -> ReferenceGrid:
    """Return count × count points. A triangle's grid is a square's with its top edge collapsed."""
    along, along_weights = lobatto(count)
    points = square_grid(along)
    weights = square_grid(along_weights).prod(axis=1)
    steps = np.arange(count)
    bottom = steps
    right = steps * count + count - 1
    top = count * count - 1 - steps
    left = steps[::-1] * count
    if corners == 4:
        return ReferenceGrid(points, weights, np.array([bottom, right, top, left]))

    row_length = 1 - points[:, 1]
    points[:, 0] *= row_length
    # The collapsed row keeps a trace of weight, so that a picture can divide by its area.
    return ReferenceGrid(points, weights * (row_length + 1e-9), np.array([bottom, right, left]))


@dataclass(frozen=True, eq=False)
class SampleGrid:
    count: int  # of points along each edge of a cell
    positions: Floats  # (points, 2), µm
    areas: Floats  # (points,), the plan area that each stands for
    parts: Ints  # (points,)
    edges: Ints  # (edges, 2), the vertices of every cell's edges, as `all_edges` gives them
    edge_points: Ints  # (edges, count), the points along each of those
    edge_tangents: Floats  # (edges, count, 2), d(position)/ds, where s runs from 0 to 1 along the edge

    @property
    def points_per_cell(self) -> int:
        return self.count**2


def sample_grid(mesh: PlaneMesh, count: int) -> SampleGrid:
    """Place count × count points in every cell."""
    by_block = []
    first_cell = 0
    for block in mesh.blocks:
        by_block.append(_place_block(mesh.points, block, count, first_cell))
        first_cell += len(block.nodes)
    positions, areas, parts, edge_points, tangents = map(np.concatenate, zip(*by_block, strict=True))
    return SampleGrid(count, positions, areas, parts, all_edges(mesh), edge_points, tangents)


@cache
def _mapping(corners: int, node_count: int, count: int) -> Floats:
    """(3, points, nodes): from a cell's nodes to each point's position and its two reference derivatives."""
    at = reference_grid(corners, count).points
    return np.array([shape_functions(node_count, at, derivative) for derivative in (None, 0, 1)])


def _place_block(
    points: Floats, block: CellBlock, count: int, first_cell: int
) -> tuple[Floats, Floats, Ints, Ints, Floats]:
    grid = reference_grid(block.corners, count)
    mapping = _mapping(block.corners, block.nodes.shape[1], count)
    positions, by_xi, by_eta = mapping[:, None] @ points[block.nodes]  # each (cells, points, 2)
    areas = np.abs(cross(by_xi, by_eta)) * grid.weights

    corners = REFERENCE_NODES[block.corners][: block.corners]
    step = (np.roll(corners, -1, axis=0) - corners)[:, :, None, None]  # along each edge
    tangents = step[:, 0] * by_xi[:, grid.edge_points] + step[:, 1] * by_eta[:, grid.edge_points]
    first_points = count**2 * (first_cell + np.arange(len(block.nodes)))
    edge_points = first_points[:, None, None] + grid.edge_points
    return (
        positions.reshape(-1, 2),
        areas.ravel(),
        np.repeat(block.parts, count**2),
        edge_points.reshape(-1, count),
        tangents.reshape(-1, count, 2),
    )
