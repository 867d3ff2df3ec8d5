"""A layout after etching: every free edge recedes by half of the bias."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.errors import GeometryError
from femrel.mesh.cells import all_edges, is_clamped, linked_groups, on_outline, smallest_jacobians
from femrel.mesh.morph import follow
from femrel.mesh.plane_mesh import PlaneMesh

# The pseudo-inverse's cut-off, which is tan² of half the angle between two edges. Edges that meet at less
# than about 16 degrees count as one line, whose node moves straight inward.
_ONE_LINE = 0.02
# A free edge that leaves a clamp at less than this angle is the foot of a fillet. It is measured between
# chords, and that of a fillet in two cells is at 22.5 degrees.
_FOOT_OF_A_FILLET = np.radians(40)


@lru_cache(maxsize=8)  # one trial asks for the same etched mesh several times
def etched(mesh: PlaneMesh, bias_um: float) -> PlaneMesh:
    """Return the same cells on moved nodes, so that results change smoothly with the bias.

    Raises GeometryError if the etch turns a cell inside out.
    """
    points = mesh.points + _moves_for_unit_recession(mesh) * bias_um / 2
    for block in mesh.blocks:
        before = smallest_jacobians(mesh.points[block.nodes], block.corners)
        after = smallest_jacobians(points[block.nodes], block.corners)
        if ((after <= 0) & (before > 0)).any():
            raise GeometryError("mesh", f"has cells that an etch bias of {bias_um:.3g} µm turns inside out")
    return replace(mesh, points=points)


def _moves_for_unit_recession(mesh: PlaneMesh) -> Floats:
    """Free edges move inward by 1, clamped edges keep their line, and inner nodes follow.

    A clamp between fillets is the exception. It is the edge of a pad, which recedes with those fillets.
    The move u of a node on the outline solves n · u = recession, by least squares over its edges' normals.
    """
    edges = all_edges(mesh)
    edges = edges[on_outline(edges) | is_clamped(mesh, edges)]
    chords = mesh.points[edges[:, 1]] - mesh.points[edges[:, 0]]
    normals = np.column_stack([-chords[:, 1], chords[:, 0]]) / np.hypot(*chords.T)[:, None]
    clamped = is_clamped(mesh, edges)
    recessions = np.where(clamped, 0.0, 1.0)
    recessions[clamped] -= _ends_in_a_fillet(mesh.points, edges[clamped], edges[~clamped])

    normal_matrices = np.zeros((len(mesh.points), 2, 2))
    right_sides = np.zeros((len(mesh.points), 2))
    for nodes in edges.T:
        np.add.at(normal_matrices, nodes, normals[:, :, None] * normals[:, None, :])
        np.add.at(right_sides, nodes, normals * recessions[:, None])
    moves = np.einsum("nij,nj->ni", np.linalg.pinv(normal_matrices, _ONE_LINE), right_sides)
    return follow(mesh, moves, held=edges)


def _ends_in_a_fillet(points: Floats, clamped: Ints, free: Ints) -> Bools:
    """Tell which clamped edges belong to a stretch that a free edge leaves almost along itself."""
    positions = points @ np.array([1, 1j])
    feet = []
    # A free edge starts where a clamped one ends, or the other way round.
    for own, other in ((0, 1), (1, 0)):
        far_end = np.full(len(points), -1)
        far_end[free[:, own]] = free[:, other]
        joints, inner = clamped[far_end[clamped[:, other]] >= 0][:, [other, own]].T
        along_free, along_clamp = positions[[far_end[joints], inner]] - positions[joints]
        feet.append(joints[np.abs(np.angle(along_free / along_clamp)) < _FOOT_OF_A_FILLET])
    stretch_of_node = linked_groups(len(points), *clamped.T)
    return np.isin(stretch_of_node[clamped[:, 0]], stretch_of_node[np.concatenate(feet)])
