"""Cutting a mesh along the anchor lines that run through its film."""

from dataclasses import replace

import numpy as np

from femrel.mesh.cells import (
    all_edges,
    compact,
    edge_keys,
    is_clamped,
    linked_groups,
    on_outline,
    second_order,
)
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh
from femrel.mesh.refine import split_cells


def cut_along_anchors(mesh: PlaneMesh) -> PlaneMesh:
    """Return the mesh with every anchor edge on its outline, and separate nodes on each side of it.

    No load crosses a clamp, so the structure is the same. But each side then has its own reactions, which
    would otherwise cancel, and its own corners.
    """
    edges = all_edges(mesh)
    clamped = is_clamped(mesh, edges)
    # Edge i of `all_edges` starts at corner i of the cells, and ends at the corner that follows in its cell.
    first_corners = np.cumsum([0, *(block.vertices.size for block in mesh.blocks)])
    corners = [
        first + np.arange(block.vertices.size).reshape(block.vertices.shape)
        for first, block in zip(first_corners, mesh.blocks, strict=False)
    ]
    following = np.concatenate([np.roll(numbers, -1, axis=1).ravel() for numbers in corners])

    # Corners keep a common vertex if their cells share an edge there that is not clamped.
    shared = np.flatnonzero(~on_outline(edges) & ~clamped)
    one, other = shared[np.argsort(edge_keys(edges[shared]))].reshape(-1, 2).T
    vertices = linked_groups(len(edges), np.r_[one, other], following[np.r_[other, one]])
    if vertices.max() + 1 > len(np.unique(edges)):
        copies = np.empty((vertices.max() + 1, 2))
        copies[vertices] = mesh.points[edges[:, 0]]
        vertices += len(mesh.points)
        blocks = tuple(
            CellBlock(np.hstack([vertices[numbers], block.nodes[:, block.corners :]]), block.parts)
            for numbers, block in zip(corners, mesh.blocks, strict=True)
        )
        anchor_edges = np.column_stack([vertices, vertices[following]])[clamped]
        mesh = replace(
            mesh, points=np.vstack([mesh.points, copies]), blocks=blocks, anchor_edges=anchor_edges
        )
        mesh = second_order(mesh) if blocks[0].is_second_order else compact(mesh)

    # A line of a single edge has no node between its ends at which to open.
    if (clamped & ~on_outline(all_edges(mesh))).any():
        return cut_along_anchors(split_cells(mesh))
    return mesh
