"""The shape and the edges of triangles and quadrilaterals of first and second order."""

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh

# Where Gmsh puts the nodes of a second-order cell, by its number of corners.
REFERENCE_NODES = {
    3: np.array([(0, 0), (2, 0), (0, 2), (1, 0), (1, 1), (0, 1)]) / 2,
    4: np.array([(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1), (1, 1)]) / 2,
}
# The powers of the two reference coordinates that span a cell's shape functions, by its number of nodes.
_POWERS = {
    3: [(0, 0), (1, 0), (0, 1)],
    6: [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)],
    4: [(0, 0), (1, 0), (0, 1), (1, 1)],
    8: [(i, j) for i in range(3) for j in range(3) if i + j < 4],
    9: [(i, j) for i in range(3) for j in range(3)],
}


def shape_functions(node_count: int, at: Floats, derivative: int | None = None) -> Floats:
    """(points, nodes) at reference points, or their derivative along reference axis 0 or 1."""
    powers = np.array(_POWERS[node_count])
    nodes = REFERENCE_NODES[3 if node_count in (3, 6) else 4][:node_count]
    coefficients = np.linalg.inv((nodes[:, None] ** powers).prod(axis=2))
    if derivative is not None:
        coefficients *= powers[:, [derivative]]
        powers = np.maximum(powers - np.eye(2, dtype=int)[derivative], 0)
    return np.asarray((at[:, None] ** powers).prod(axis=2) @ coefficients)


def cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def jacobians(positions: Floats, at: Floats) -> Floats:
    """(cells, points), for cells whose nodes lie at positions (cells, nodes, 2)."""
    local = positions - positions[:, :1]
    return cross(*(shape_functions(positions.shape[1], at, axis) @ local for axis in (0, 1)))


def cell_edges(block: CellBlock) -> Ints:
    """(cells, corners, 2): the ends of each edge, in the order of the mid-side nodes."""
    corners = block.nodes[:, : block.corners]
    return np.stack([corners, np.roll(corners, -1, axis=1)], axis=2)


def all_edges(mesh: PlaneMesh) -> Ints:
    """(edges, 2), cell by cell, so an inner edge comes twice: once in each direction."""
    return np.concatenate([cell_edges(block).reshape(-1, 2) for block in mesh.blocks])


def edge_keys(edges: Ints) -> Ints:
    """One number for each edge, whichever way it runs."""
    return np.asarray(edges.min(axis=-1).astype(np.int64) << 32 | edges.max(axis=-1))


def on_outline(edges: Ints) -> Bools:
    """Which of the cells' edges belong to one cell alone."""
    _, key, uses = np.unique(edge_keys(edges), return_inverse=True, return_counts=True)
    return np.asarray(uses[key] == 1)


def is_clamped(mesh: PlaneMesh, edges: Ints) -> Bools:
    """Which of these edges are anchor edges."""
    return np.isin(edge_keys(edges), edge_keys(mesh.anchor_edges))


def cell_count(mesh: PlaneMesh) -> int:
    return sum(len(block.nodes) for block in mesh.blocks)


def edge_middles(mesh: PlaneMesh, edges: Ints) -> Ints:
    """The mid-side node of each given edge of a second-order mesh."""
    keys = edge_keys(all_edges(mesh))
    middles = np.concatenate([b.nodes[:, b.corners : 2 * b.corners].ravel() for b in mesh.blocks])
    order = np.argsort(keys)
    return np.asarray(middles[order[np.searchsorted(keys, edge_keys(edges), sorter=order)]])


def second_order(mesh: PlaneMesh) -> PlaneMesh:
    """The same cells with 6 or 9 nodes each. Curved edges stay curved; 8-node cells gain a centre."""
    edges = all_edges(mesh)
    keys, first = np.unique(edge_keys(edges), return_index=True)
    middles = mesh.points[edges[first]].mean(axis=1)
    numbers = [np.searchsorted(keys, edge_keys(cell_edges(block))) for block in mesh.blocks]
    for block, number in zip(mesh.blocks, numbers, strict=True):
        if block.nodes.shape[1] > block.corners:
            middles[number] = mesh.points[block.nodes[:, block.corners : 2 * block.corners]]
    points, blocks = np.concatenate([mesh.points, middles]), []
    for block, number in zip(mesh.blocks, numbers, strict=True):
        nodes = np.hstack([block.nodes[:, : block.corners], len(mesh.points) + number])
        if block.nodes.shape[1] == 9:
            nodes = np.column_stack([nodes, block.nodes[:, 8]])
        elif block.corners == 4:
            centres = shape_functions(8, REFERENCE_NODES[4][8:])[0] @ points[nodes]
            nodes = np.column_stack([nodes, len(points) + np.arange(len(nodes))])
            points = np.concatenate([points, centres])
        blocks.append(CellBlock(nodes, block.parts))
    return compact(PlaneMesh(points, tuple(blocks), mesh.anchor_edges, mesh.part_names))


def compact(mesh: PlaneMesh) -> PlaneMesh:
    """With one block for each kind of cell, and without the points and parts that no cell uses."""
    filled = [block for block in mesh.blocks if len(block.nodes)]
    used = np.unique(np.concatenate([block.nodes.ravel() for block in filled]))
    parts = np.unique(np.concatenate([block.parts for block in filled]))
    blocks = []
    for width in sorted({block.nodes.shape[1] for block in filled}):
        alike = [block for block in filled if block.nodes.shape[1] == width]
        blocks.append(
            CellBlock(
                np.searchsorted(used, np.concatenate([block.nodes for block in alike])),
                np.searchsorted(parts, np.concatenate([block.parts for block in alike])),
            )
        )
    names = tuple(mesh.part_names[part] for part in parts)
    return PlaneMesh(mesh.points[used], tuple(blocks), np.searchsorted(used, mesh.anchor_edges), names)
