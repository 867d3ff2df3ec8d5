"""A layout after etching: every free edge recedes by half of the bias."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from femrel.arrays import Floats
from femrel.errors import GeometryError
from femrel.mesh.cells import all_edges, cross, is_clamped, on_outline
from femrel.mesh.morph import follow
from femrel.mesh.plane_mesh import PlaneMesh

# The pseudo-inverse's cut-off, which is tan² of half the angle between two edges. Edges that meet at less
# than about 16 degrees count as one line, whose node moves straight inward.
_ONE_LINE = 0.02


@lru_cache(maxsize=8)  # one trial asks for the same etched mesh several times
def etched(mesh: PlaneMesh, bias_um: float) -> PlaneMesh:
    """Return the same cells on moved nodes, so that results change smoothly with the bias.

    Raises GeometryError if the etch turns a cell inside out.
    """
    points = mesh.points + _moves_for_unit_recession(mesh) * bias_um / 2
    for block in mesh.blocks:
        before = _corner_areas(mesh.points[block.vertices])
        after = _corner_areas(points[block.vertices])
        if ((after <= 0) & (before > 0)).any():
            raise GeometryError("mesh", f"has cells that an etch bias of {bias_um:.3g} µm turns inside out")
    return replace(mesh, points=points)


def _moves_for_unit_recession(mesh: PlaneMesh) -> Floats:
    """Free edges move inward by 1, clamped edges keep their line, and inner nodes follow.

    The move u of a node on the outline solves n · u = recession, by least squares over its edges' normals.
    """
    edges = all_edges(mesh)
    edges = edges[on_outline(edges) | is_clamped(mesh, edges)]
    chords = mesh.points[edges[:, 1]] - mesh.points[edges[:, 0]]
    normals = np.column_stack([-chords[:, 1], chords[:, 0]]) / np.hypot(*chords.T)[:, None]
    recessions = ~is_clamped(mesh, edges)

    normal_matrices = np.zeros((len(mesh.points), 2, 2))
    right_sides = np.zeros((len(mesh.points), 2))
    for nodes in edges.T:
        np.add.at(normal_matrices, nodes, normals[:, :, None] * normals[:, None, :])
        np.add.at(right_sides, nodes, normals * recessions[:, None])
    moves = np.einsum("nij,nj->ni", np.linalg.pinv(normal_matrices, _ONE_LINE), right_sides)
    return follow(mesh, moves, held=edges)


def _corner_areas(corners: Floats) -> Floats:
    """Return the signed area spanned by the two edges at each corner of cells (cells, corners, 2)."""
    ahead = np.roll(corners, -1, axis=1) - corners
    behind = np.roll(corners, 1, axis=1) - corners
    return cross(ahead, behind)
