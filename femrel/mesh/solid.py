"""A plane mesh extruded through the film into quadratic bricks and wedges."""

from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.mesh.cells import edge_middles, second_order
from femrel.mesh.plane_mesh import PlaneMesh


@dataclass(frozen=True, eq=False)
class SolidMesh:
    """In micrometres, with the middle of the film at Z = 0."""

    points: Floats  # (points, 3)
    cells: tuple[Ints, ...]  # blocks of 20-node bricks or 15-node wedges, in Abaqus's order
    parts: tuple[Ints, ...]  # for each block, indices into part_names
    part_names: tuple[str, ...]
    anchor_nodes: Ints


def extrude(mesh: PlaneMesh, thickness_um: float, layers: int = 1) -> SolidMesh:
    plane = second_order(mesh)
    count, levels = len(plane.points), 2 * layers + 1
    cells = []
    for block in plane.blocks:
        corners, middles = block.nodes[:, : block.corners], block.nodes[:, block.corners : 2 * block.corners]
        lowest = np.hstack([corners, corners + 2 * count, middles, middles + 2 * count, corners + count])
        cells.append(np.concatenate([lowest + 2 * count * layer for layer in range(layers)]))
    heights = np.linspace(-0.5, 0.5, levels) * thickness_um
    points = np.column_stack([np.tile(plane.points, (levels, 1)), np.repeat(heights, count)])
    used = np.unique(np.concatenate([block.ravel() for block in cells]))
    clamped = np.union1d(plane.anchor_edges, edge_middles(plane, plane.anchor_edges))
    return SolidMesh(
        points[used],
        tuple(np.searchsorted(used, block) for block in cells),
        tuple(np.tile(block.parts, layers) for block in plane.blocks),
        plane.part_names,
        np.flatnonzero(np.isin(used % count, clamped)),
    )
