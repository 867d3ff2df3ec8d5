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
    """Stack `layers` solid cells on each plane one."""
    plane = second_order(mesh)
    # Every plane node is copied to each level: the bottom, the middle and the top of each layer.
    per_level = len(plane.points)
    heights = np.linspace(-0.5, 0.5, 2 * layers + 1) * thickness_um
    points = np.column_stack([np.tile(plane.points, (len(heights), 1)), np.repeat(heights, per_level)])

    per_layer = 2 * per_level
    cells = []
    for block in plane.blocks:
        corners = [block.vertices, block.vertices + per_layer]
        on_level_edges = [block.midside_nodes, block.midside_nodes + per_layer]
        on_upright_edges = block.vertices + per_level
        lowest_layer = np.hstack([*corners, *on_level_edges, on_upright_edges])
        cells.append(np.concatenate([lowest_layer + per_layer * layer for layer in range(layers)]))

    used = np.unique(np.concatenate([block.ravel() for block in cells]))
    clamped = np.union1d(plane.anchor_edges, edge_middles(plane, plane.anchor_edges))
    return SolidMesh(
        points=points[used],
        cells=tuple(np.searchsorted(used, block) for block in cells),
        parts=tuple(np.tile(block.parts, layers) for block in plane.blocks),
        part_names=plane.part_names,
        anchor_nodes=np.flatnonzero(np.isin(used % per_level, clamped)),
    )
