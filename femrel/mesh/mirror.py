"""A whole mesh from its symmetric half."""

import numpy as np

from femrel.mesh.cells import compact
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh

_ON_PLANE_UM = 1e-9

# A mirror turns a cell clockwise. These orders of its nodes turn it back, by the number of nodes.
_REVERSED = {3: [0, 2, 1], 4: [0, 3, 2, 1], 6: [0, 2, 1, 5, 4, 3], 9: [0, 3, 2, 1, 7, 6, 5, 4, 8]}


def with_mirror_image(mesh: PlaneMesh, axis: int) -> PlaneMesh:
    """Add the image in the plane where this coordinate is 0. The halves share the nodes on that plane."""
    count = len(mesh.points)
    on_plane = np.abs(mesh.points[:, axis]) < _ON_PLANE_UM
    image_of = np.arange(count) + np.where(on_plane, 0, count)
    points = np.concatenate([mesh.points, mesh.points * np.where(np.arange(2) == axis, -1, 1)])
    images = [
        CellBlock(image_of[block.nodes[:, _REVERSED[block.nodes.shape[1]]]], block.parts)
        for block in mesh.blocks
    ]
    anchor_edges = np.concatenate([mesh.anchor_edges, image_of[mesh.anchor_edges[:, ::-1]]])
    return compact(PlaneMesh(points, (*mesh.blocks, *images), anchor_edges, mesh.part_names))
