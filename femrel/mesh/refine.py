"""Halving a mesh, for convergence checks."""

from dataclasses import replace

import numpy as np

from femrel.errors import InputError
from femrel.mesh.cells import REFERENCE_NODES, cell_count, edge_middles, second_order, shape_functions
from femrel.mesh.plane_mesh import MAX_CELLS, CellBlock, PlaneMesh

# The corners of the four children, among the nodes of a second-order parent.
_CHILDREN = {
    3: np.array([(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)]),
    4: np.array([(0, 4, 8, 7), (4, 1, 5, 8), (8, 5, 2, 6), (7, 8, 6, 3)]),
}


def split_cells(mesh: PlaneMesh) -> PlaneMesh:
    """Four cells for each one, covering exactly the same shape, with the same anchors and parts."""
    parent = second_order(mesh)
    middles = edge_middles(parent, parent.anchor_edges)
    anchors = np.concatenate([np.column_stack([ends, middles]) for ends in parent.anchor_edges.T])
    blocks = tuple(
        CellBlock(b.nodes[:, _CHILDREN[b.corners]].reshape(-1, b.corners), np.repeat(b.parts, 4))
        for b in parent.blocks
    )
    halved = replace(parent, blocks=blocks, anchor_edges=anchors)
    if all(block.nodes.shape[1] == block.corners for block in mesh.blocks):
        return halved

    # The children's own mid-side nodes go where the parent's shape puts them.
    halved = second_order(halved)
    children = {block.corners: block for block in halved.blocks}
    for block in parent.blocks:
        reference = REFERENCE_NODES[block.corners]
        at = shape_functions(block.corners, reference) @ reference[_CHILDREN[block.corners]]
        positions = shape_functions(len(reference), at.reshape(-1, 2)) @ parent.points[block.nodes]
        halved.points[children[block.corners].nodes.ravel()] = positions.reshape(-1, 2)
    return halved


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
