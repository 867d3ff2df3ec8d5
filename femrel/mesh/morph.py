"""Moving the inner nodes of a mesh, so that they follow a change of its outline."""

from dataclasses import replace

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.mesh.cells import all_edges, on_outline, smallest_jacobians
from femrel.mesh.plane_mesh import PlaneMesh

_FLATTENED = 0.1  # a cell whose least Jacobian falls below this share of what it was is as good as folded


def reshaped(mesh: PlaneMesh, nodes: Ints, moves: Floats, owners: Ints) -> PlaneMesh:
    """Return a second-order mesh with some vertices and mid-side nodes moved, and the rest following.

    The nodes of one owner, such as a fillet, move together or not at all. An owner that would fold a cell
    keeps its shape as it was drawn.
    """
    from scipy.spatial import KDTree

    edges = all_edges(mesh)
    outline = edges[on_outline(edges)]
    least = [_FLATTENED * smallest_jacobians(mesh.points[b.nodes], b.corners) for b in mesh.blocks]
    while len(nodes):
        wanted = np.zeros_like(mesh.points)
        np.add.at(wanted, nodes, moves)
        followed = follow(mesh, wanted, held=np.union1d(outline, nodes))
        bows = np.zeros_like(wanted)
        bows[nodes] = wanted[nodes] - followed[nodes]
        points = mesh.points + followed + bows

        folded_at = []
        for block, limits in zip(mesh.blocks, least, strict=True):
            if block.corners == 4:  # its centre takes half of the bow of each edge
                points[block.nodes[:, 8]] += bows[block.midside_nodes].sum(axis=1) / 2
            folded = smallest_jacobians(points[block.nodes], block.corners) < limits
            folded_at.append(mesh.points[block.vertices[folded]].mean(axis=1))
        if not sum(map(len, folded_at)):
            return replace(mesh, points=points)
        _, nearest = KDTree(mesh.points[nodes]).query(np.concatenate(folded_at))
        kept = ~np.isin(owners, owners[nearest])
        nodes, moves, owners = nodes[kept], moves[kept], owners[kept]
    return mesh


def follow(mesh: PlaneMesh, moves: Floats, held: Ints) -> Floats:
    """Return moves (points, 2) for all nodes, given those of the `held` vertices.

    Every other vertex moves by the mean of its neighbours, weighted by one over their distance, as if each
    edge were a spring. Mid-side and centre nodes move with the corners of their edge or cell.
    """
    from scipy.sparse import coo_array, diags_array, linalg

    moves = moves.copy()
    edges = all_edges(mesh)
    inner = np.setdiff1d(edges, held)
    if inner.size:
        lengths = np.hypot(*(mesh.points[edges[:, 1]] - mesh.points[edges[:, 0]]).T)
        springs = coo_array((1 / lengths, (edges[:, 0], edges[:, 1])), shape=(len(moves),) * 2).tocsr()
        springs = springs + springs.T
        laplacian = (diags_array(springs.sum(axis=1)) - springs).tocsr()[inner]
        moves[inner] = 0
        moves[inner] = linalg.spsolve(laplacian[:, inner].tocsc(), -(laplacian @ moves)).reshape(-1, 2)

    for block in mesh.blocks:
        at_corners = moves[block.vertices]
        if block.is_second_order:
            moves[block.midside_nodes] = (at_corners + np.roll(at_corners, -1, axis=1)) / 2
        if block.nodes.shape[1] == 9:
            moves[block.nodes[:, 8]] = at_corners.mean(axis=1)
    return moves
