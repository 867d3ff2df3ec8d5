"""A layout after etching: every free edge recedes by half of the bias."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from femrel.arrays import Floats
from femrel.errors import GeometryError
from femrel.mesh.cells import all_edges, cross, edge_keys, on_outline
from femrel.mesh.plane_mesh import PlaneMesh

# Edges that meet at less than about 16 degrees count as one line, whose node moves straight inward.
_ONE_LINE = 0.02


@lru_cache(maxsize=8)  # one trial asks for the same etched mesh several times
def etched(mesh: PlaneMesh, bias_um: float) -> PlaneMesh:
    """The same cells on moved nodes, so that results change smoothly with the bias."""
    moves = _corner_moves(mesh) * bias_um / 2
    for block in mesh.blocks:
        corners, count = block.nodes[:, : block.corners], block.corners
        if block.nodes.shape[1] > count:
            moves[block.nodes[:, count : 2 * count]] = (moves[corners] + moves[np.roll(corners, -1, 1)]) / 2
        if block.nodes.shape[1] > 2 * count:
            moves[block.nodes[:, -1]] = moves[corners].mean(axis=1)
    points = mesh.points + moves
    for block in mesh.blocks:
        before, after = (
            _corner_areas(each[block.nodes[:, : block.corners]]) for each in (mesh.points, points)
        )
        if ((after <= 0) & (before > 0)).any():
            raise GeometryError("mesh", f"has cells that an etch bias of {bias_um:.3g} µm turns inside out")
    return replace(mesh, points=points)


def _corner_moves(mesh: PlaneMesh) -> Floats:
    """For a recession of 1. Clamped edges keep their line, and inner nodes follow smoothly."""
    from scipy.sparse import coo_array, diags_array, linalg

    size, edges = len(mesh.points), all_edges(mesh)
    along = mesh.points[edges[:, 1]] - mesh.points[edges[:, 0]]
    lengths = np.hypot(*along.T)
    inward = np.column_stack([-along[:, 1], along[:, 0]]) / lengths[:, None]
    clamped = np.isin(edge_keys(edges), edge_keys(mesh.anchor_edges))
    outline = on_outline(edges) | clamped

    # Least squares at each node of the outline, so that both of its edges recede alike.
    matrices, pulls, normals = np.zeros((size, 2, 2)), np.zeros((size, 2)), inward[outline]
    for nodes in edges[outline].T:
        np.add.at(matrices, nodes, normals[:, :, None] * normals[:, None, :])
        np.add.at(pulls, nodes, normals * ~clamped[outline, None])
    moves: Floats = np.einsum("nij,nj->ni", np.linalg.pinv(matrices, _ONE_LINE), pulls)

    inner = np.setdiff1d(edges, edges[outline])
    if inner.size:
        links = coo_array((1 / lengths, (edges[:, 0], edges[:, 1])), shape=(size, size)).tocsr()
        links = links + links.T
        rows = (diags_array(links.sum(axis=1)) - links).tocsr()[inner]
        moves[inner] = linalg.spsolve(rows[:, inner].tocsc(), -(rows @ moves)).reshape(-1, 2)
    return moves


def _corner_areas(corners: Floats) -> Floats:
    ahead, behind = np.roll(corners, -1, 1) - corners, np.roll(corners, 1, 1) - corners
    return cross(ahead, behind)
