"""The shape and the edges of triangles and quadrilaterals of first and second order."""

from functools import cache
from itertools import chain
from typing import cast

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh

# Where Gmsh puts the nodes of a second-order cell, by its number of corners.
REFERENCE_NODES = {
    3: np.array([(0, 0), (2, 0), (0, 2), (1, 0), (1, 1), (0, 1)]) / 2,
    4: np.array([(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1), (1, 1)]) / 2,
}
# The powers (i, j) of the monomials ξ^i η^j that span a cell's shape functions, by its number of nodes.
_POWERS = {
    3: [(0, 0), (1, 0), (0, 1)],
    6: [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)],
    4: [(0, 0), (1, 0), (0, 1), (1, 1)],
    8: [(i, j) for i in range(3) for j in range(3) if i + j < 4],
    9: [(i, j) for i in range(3) for j in range(3)],
}


def shape_functions(node_count: int, at: Floats, derivative: int | None = None) -> Floats:
    """Return a cell's shape functions (points, nodes) at reference points (points, 2).

    With `derivative` 0 or 1, return their derivative by ξ or by η.
    """
    powers, coefficients = _polynomials(node_count, derivative)
    return np.asarray(_monomials(at, powers) @ coefficients)


@cache
def _polynomials(node_count: int, derivative: int | None) -> tuple[Ints, Floats]:
    powers = np.array(_POWERS[node_count])
    corners = 3 if node_count in (3, 6) else 4
    nodes = REFERENCE_NODES[corners][:node_count]
    coefficients = np.linalg.inv(_monomials(nodes, powers))
    if derivative is not None:
        coefficients *= powers[:, [derivative]]
        powers[:, derivative] = np.maximum(powers[:, derivative] - 1, 0)
    return powers, coefficients


def _monomials(at: Floats, powers: Ints) -> Floats:
    return np.asarray((at[:, None] ** powers).prod(axis=2))


def cross(first: Floats, second: Floats) -> Floats:
    """Return the Z component of the cross product of plane vectors (..., 2)."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def jacobians(positions: Floats, at: Floats) -> Floats:
    """Return the Jacobian determinants (cells, points) of cells with nodes at positions (cells, nodes, 2)."""
    # Measuring from a cell's first node keeps the digits of a small cell far from the origin.
    local = positions - positions[:, :1]
    by_xi, by_eta = (shape_functions(positions.shape[1], at, axis) @ local for axis in (0, 1))
    return cross(by_xi, by_eta)


def smallest_jacobians(positions: Floats, corners: int) -> Floats:
    """Return each cell's least Jacobian, at its nodes and between them, where a curved cell can fold too."""
    nodes = REFERENCE_NODES[corners]
    halfway = ((nodes[:, None] + nodes) / 2).reshape(-1, 2)
    return np.asarray(jacobians(positions, np.unique(halfway, axis=0)).min(axis=1))


def cell_edges(block: CellBlock) -> Ints:
    """Return the ends of each edge (cells, corners, 2), in the order of the mid-side nodes."""
    return np.stack([block.vertices, np.roll(block.vertices, -1, axis=1)], axis=2)


def all_edges(mesh: PlaneMesh) -> Ints:
    """Return the edges (edges, 2) cell by cell, so an inner edge comes twice: once in each direction."""
    return np.concatenate([cell_edges(block).reshape(-1, 2) for block in mesh.blocks])


def cells_of_edges(mesh: PlaneMesh) -> Ints:
    """Return the cell of each of `all_edges`. Cells are numbered through all the blocks."""
    edge_counts = np.concatenate([np.full(len(block.nodes), block.corners) for block in mesh.blocks])
    return np.repeat(np.arange(len(edge_counts)), edge_counts)


def edge_keys(edges: Ints) -> Ints:
    """Return one number for each edge, the same whichever way it runs."""
    return np.asarray(edges.min(axis=-1).astype(np.int64) << 32 | edges.max(axis=-1))


def on_outline(edges: Ints) -> Bools:
    """Tell which of `all_edges` belong to one cell alone. They have the film on their left."""
    _, numbers, uses = np.unique(edge_keys(edges), return_inverse=True, return_counts=True)
    return np.asarray(uses[numbers] == 1)


def is_clamped(mesh: PlaneMesh, edges: Ints) -> Bools:
    """Tell which of these edges are anchor edges."""
    return np.isin(edge_keys(edges), edge_keys(mesh.anchor_edges))


def cell_count(mesh: PlaneMesh) -> int:
    return sum(len(block.nodes) for block in mesh.blocks)


def edge_middles(mesh: PlaneMesh, edges: Ints) -> Ints:
    """Return the mid-side node of each given edge of a second-order mesh."""
    keys = edge_keys(all_edges(mesh))
    middles = np.concatenate([block.midside_nodes.ravel() for block in mesh.blocks])
    order = np.argsort(keys)
    return np.asarray(middles[order[np.searchsorted(keys, edge_keys(edges), sorter=order)]])


def linked_groups(count: int, first: Ints, second: Ints) -> Ints:
    """Label `count` items, so that two share a label if links from `first` to `second` join them."""
    # SciPy is imported late, here and in this package, to keep `femrel check` quick without a mesh.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)


def pairs_within(centres: Floats, radii: Floats | float, points: Floats) -> tuple[Ints, Ints]:
    """Return the indices of every centre and point that lie within that centre's radius of each other."""
    from scipy.spatial import KDTree

    # The tree serves one query, so it is built the quick way.
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    found = cast(list[list[int]], tree.query_ball_point(centres, radii))
    counts = [len(indices) for indices in found]
    return np.repeat(np.arange(len(centres)), counts), np.fromiter(chain.from_iterable(found), np.int64)


def second_order(mesh: PlaneMesh) -> PlaneMesh:
    """Return the same cells with 6 or 9 nodes each. Curved edges stay curved; 8-node cells gain a centre."""
    edges = all_edges(mesh)
    keys, first_use = np.unique(edge_keys(edges), return_index=True)
    edge_numbers = [np.searchsorted(keys, edge_keys(cell_edges(block))) for block in mesh.blocks]
    middles = mesh.points[edges[first_use]].mean(axis=1)
    for block, numbers in zip(mesh.blocks, edge_numbers, strict=True):
        if block.is_second_order:
            middles[numbers] = mesh.points[block.midside_nodes]

    points = np.concatenate([mesh.points, middles])
    blocks = []
    for block, numbers in zip(mesh.blocks, edge_numbers, strict=True):
        nodes = np.hstack([block.vertices, len(mesh.points) + numbers])
        if block.nodes.shape[1] == 9:
            nodes = np.column_stack([nodes, block.nodes[:, 8]])
        elif block.corners == 4:
            centres = shape_functions(8, REFERENCE_NODES[4][8:])[0] @ points[nodes]
            nodes = np.column_stack([nodes, len(points) + np.arange(len(nodes))])
            points = np.concatenate([points, centres])
        blocks.append(CellBlock(nodes, block.parts))
    return compact(PlaneMesh(points, tuple(blocks), mesh.anchor_edges, mesh.part_names))


def compact(mesh: PlaneMesh) -> PlaneMesh:
    """Return the mesh with one block for each kind of cell, and without unused points and parts."""
    filled = [block for block in mesh.blocks if len(block.nodes)]
    used_points = np.unique(np.concatenate([block.nodes.ravel() for block in filled]))
    used_parts = np.unique(np.concatenate([block.parts for block in filled]))
    blocks = []
    for node_count in sorted({block.nodes.shape[1] for block in filled}):
        alike = [block for block in filled if block.nodes.shape[1] == node_count]
        nodes = np.concatenate([block.nodes for block in alike])
        parts = np.concatenate([block.parts for block in alike])
        blocks.append(CellBlock(np.searchsorted(used_points, nodes), np.searchsorted(used_parts, parts)))
    return PlaneMesh(
        mesh.points[used_points],
        tuple(blocks),
        np.searchsorted(used_points, mesh.anchor_edges),
        tuple(mesh.part_names[part] for part in used_parts),
    )
