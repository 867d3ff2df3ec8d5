"""Moving the inner nodes of a mesh, so that they follow a change of its outline."""

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.mesh.cells import all_edges
from femrel.mesh.plane_mesh import PlaneMesh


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
