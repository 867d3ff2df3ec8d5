"""From femrel's plane mesh to scikit-fem's mesh, and to a continuous basis of order 3 or 4 on it.

Plates of a lower order lock: in a thin film they cannot bend without shearing, and come out far too stiff.
"""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from skfem import Basis, DiscreteField, ElementQuadP, ElementTriP3, ElementTriP4, MeshQuad2, MeshTri2
from skfem.element import Element

from femrel.arrays import Bools, Floats, Ints
from femrel.errors import InputError
from femrel.fem.elements.reference_cells import reference_cell
from femrel.mesh.cells import REFERENCE_NODES, compact, edge_keys, jacobians, second_order
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh
from femrel.mesh.symmetry import SymmetricPart

ScalarBasis: TypeAlias = Any  # scikit-fem's CellBasis, which has no type annotations

# The two six-node triangles of a nine-node quadrilateral, cut along either diagonal.
_HALVES = np.array([[(0, 1, 2, 4, 5, 8), (0, 2, 3, 8, 6, 7)], [(0, 1, 3, 4, 8, 7), (1, 2, 3, 5, 6, 8)]])


def with_one_kind_of_cell(mesh: PlaneMesh) -> PlaneMesh:
    """Return the same shape as one block of second-order cells, since a scikit-fem mesh has one kind.

    Where there are both triangles and quadrilaterals, each quadrilateral is cut into two triangles.
    """
    mesh = second_order(mesh)
    if len(mesh.blocks) == 1:
        return mesh
    blocks = [_as_triangles(mesh.points, block) if block.corners == 4 else block for block in mesh.blocks]
    return compact(replace(mesh, blocks=tuple(blocks)))


def _as_triangles(points: Floats, quadrilaterals: CellBlock) -> CellBlock:
    """Cut each quadrilateral along the diagonal that leaves the worse of its halves less distorted."""
    halves = quadrilaterals.nodes[:, _HALVES]  # (cells, 2 diagonals, 2 halves, 6 nodes)
    at_nodes = jacobians(points[halves.reshape(-1, 6)], REFERENCE_NODES[3])
    least_jacobian = at_nodes.reshape(len(halves), 2, -1).min(axis=2)  # (cells, 2 diagonals)
    if (least_jacobian.max(axis=1) <= 0).any():
        raise InputError(
            "its mesh mixes triangles with quadrilaterals that are too curved to be cut into triangles",
            "use smaller cells along its curves, or cells of one kind",
        )
    chosen = halves[np.arange(len(halves)), least_jacobian.argmax(axis=1)]
    return CellBlock(chosen.reshape(-1, 6), np.repeat(quadrilaterals.parts, 2))


def with_own_points(part: SymmetricPart) -> tuple[PlaneMesh, PlaneMesh]:
    """Return a symmetric part without the points that it does not use, and then the whole mesh.

    A scikit-fem mesh has no spare points. The whole is renumbered so that a node has one number in both.
    """
    is_used = np.zeros(len(part.whole.points), bool)
    for block in part.mesh.blocks:
        is_used[block.nodes] = True
    order = np.argsort(~is_used, kind="stable")
    new_numbers = np.argsort(order)

    def renumbered(mesh: PlaneMesh, is_kept: Bools) -> PlaneMesh:
        blocks = tuple(CellBlock(new_numbers[block.nodes], block.parts) for block in mesh.blocks)
        anchor_edges = new_numbers[mesh.anchor_edges[is_kept[mesh.anchor_edges].all(axis=1)]]
        return PlaneMesh(mesh.points[order[: is_kept.sum()]], blocks, anchor_edges, mesh.part_names)

    return renumbered(part.mesh, is_used), renumbered(part.whole, np.ones_like(is_used))


def scalar_basis(mesh: PlaneMesh, order: int) -> ScalarBasis:
    """Return the basis of one component, on a mesh from `with_one_kind_of_cell`.

    The cells keep their order and their reference coordinates. The clamped edges are the boundary "anchors".
    """
    (block,) = mesh.blocks
    mesh_class = MeshTri2 if block.corners == 3 else MeshQuad2
    cells = mesh_class(mesh.points.T, block.nodes.T)

    # scikit-fem numbers the cells' corners alone, in their rising order.
    anchor_edges = np.searchsorted(np.unique(block.nodes[:, : block.corners]), mesh.anchor_edges)
    anchors = np.flatnonzero(np.isin(edge_keys(cells.facets.T), edge_keys(anchor_edges)))
    cells = cells.with_boundaries({"anchors": anchors})
    # The quadrature is exact for the degree 2 × order. Stress recovery needs its points in the same order.
    reference = reference_cell(block.corners, order)
    quadrature = reference.points.T, reference.weights
    return Basis(cells, _ContinuousElement(block.corners, order), quadrature=quadrature)


def basis_at(basis: ScalarBasis, points: Floats) -> ScalarBasis:
    """Return the same functions at other points of the reference cell, (points, 2), for interpolation."""
    quadrature = points.T, np.ones(len(points))
    return Basis(basis.mesh, basis.elem, quadrature=quadrature, dofs=basis.dofs, disable_doflocs=True)


class _ContinuousElement(Element):  # type: ignore[misc]
    """scikit-fem's element of order 3 or 4, made continuous on a mesh that is numbered in any way.

    Such an element has several functions along each edge, and scikit-fem takes it that both cells at an edge
    run along it the same way. Here each edge runs from its lower vertex number to its higher one.
    """

    def __init__(self, corners: int, order: int) -> None:
        if corners == 3:
            self._element = ElementTriP3() if order == 3 else ElementTriP4()
            self._edges = [(0, 1), (1, 2), (0, 2)]
        else:
            self._element = ElementQuadP(order)
            self._edges = [(0, 1), (1, 2), (3, 2), (0, 3)]
        for name in ("refdom", "nodal_dofs", "facet_dofs", "interior_dofs", "maxdeg", "dofnames", "doflocs"):
            setattr(self, name, getattr(self._element, name))

    def gbasis(self, mapping: Any, X: Floats, i: int, tind: Ints | None = None) -> tuple[Any]:
        """Return the value and the gradient of the local function i, at the reference points X."""
        (forward,) = self._element.gbasis(mapping, X, i, tind)
        corners = len(self._edges)
        edge, place = divmod(i - corners, self.facet_dofs)
        if not 0 <= edge < corners:
            return (forward,)

        if corners == 3:
            # A triangle's functions belong to points along the edge, which come in the opposite order.
            opposite = i - place + (self.facet_dofs - 1 - place)
            (backward,) = self._element.gbasis(mapping, X, opposite, tind)
        else:
            # A quadrilateral's are polynomials of rising degree from 2, and the odd ones change their sign.
            sign = (-1) ** place
            backward = DiscreteField(sign * forward, sign * forward.grad)

        vertices = mapping.mesh.t if tind is None else mapping.mesh.t[:, tind]
        start, end = self._edges[edge]
        is_reversed = (vertices[start] > vertices[end])[:, None]
        value = np.where(is_reversed, backward, forward)
        return (DiscreteField(value, np.where(is_reversed, backward.grad, forward.grad)),)
