"""Halving a mesh, for convergence checks."""

from dataclasses import replace

import numpy as np

from femrel.errors import InputError
from femrel.mesh.cells import REFERENCE_NODES, cell_count, edge_middles, second_order, shape_functions
from femrel.mesh.plane_mesh import MAX_CELLS, CellBlock, PlaneMesh

# The corners of the four children, among the nodes of a second-order parent, by its number of corners.
_CHILDREN = {
    3: np.array([(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)]),
    4: np.array([(0, 4, 8, 7), (4, 1, 5, 8), (8, 5, 2, 6), (7, 8, 6, 3)]),
}


def split_cells(mesh: PlaneMesh) -> PlaneMesh:
    """Return four cells for each one, covering exactly the same shape, with the same anchors and parts."""
    parents = second_order(mesh)
    middles = edge_middles(parents, parents.anchor_edges)
    anchor_edges = np.concatenate([np.column_stack([ends, middles]) for ends in parents.anchor_edges.T])
    blocks = []
    for block in parents.blocks:
        nodes = block.nodes[:, _CHILDREN[block.corners]].reshape(-1, block.corners)
        blocks.append(CellBlock(nodes, np.repeat(block.parts, 4)))
    children = replace(parents, blocks=tuple(blocks), anchor_edges=anchor_edges)
    if any(block.is_second_order for block in mesh.blocks):
        return _curved_like(parents, children)
    return children


def _curved_like(parents: PlaneMesh, children: PlaneMesh) -> PlaneMesh:
    """Give the children mid-side nodes, and put those where the parents' shape has them."""
    children = second_order(children)
    nodes_by_kind = {block.corners: block.nodes for block in children.blocks}
    for block in parents.blocks:
        reference = REFERENCE_NODES[block.corners]
        child_corners = reference[_CHILDREN[block.corners]]
        in_parent = (shape_functions(block.corners, reference) @ child_corners).reshape(-1, 2)
        positions = shape_functions(len(reference), in_parent) @ parents.points[block.nodes]
        children.points[nodes_by_kind[block.corners].ravel()] = positions.reshape(-1, 2)
    return children


def halved(mesh: PlaneMesh, times: int) -> PlaneMesh:
    """Halve every cell this many times. Raises InputError if that gives too many cells."""
    count = cell_count(mesh) * 4**times
    if count > MAX_CELLS:
        raise InputError(
            f"its mesh comes to {count:,} cells, past the limit of {MAX_CELLS:,}",
            "lower solver.mesh_refinement or the number of fingers",
        )
    for _ in range(times):
        mesh = split_cells(mesh)
    return mesh
