"""Reynolds' equation for the gas between a film and a flat wall, on scikit-fem.

With the gap h, and the pressure p = p₀ + P, an isothermal gas obeys

    ∇·(p h³ / (12 μ) ∇p) = ∂(p h) / ∂t.

Divide by p, and let c be the film's speed towards the wall. The weak form, for any test function v, is

    ∫ (h / p) Ṗ v  +  ∫ h³ / (12 μ) ∇P·∇v  +  ∮ h³ / (12 μ) (P − P_out) / (0.85 h) v  =  ∫ c v.

The third term lets gas out of the open edges. P_out is zero at the outline. In an etch hole it is one more
unknown, because the gas must still pass through a channel as long as the film is thick. Anchors are closed.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, hstack, vstack
from skfem import Basis, BilinearForm, ElementTriP2, FacetBasis, MeshTri
from skfem.helpers import dot, grad

from femrel.arrays import Floats, Ints
from femrel.fem.gas.rarefaction import EDGE_REACH, GasState
from femrel.mesh.cells import all_edges, cell_count, cross, edge_keys, is_clamped, linked_groups, on_outline
from femrel.mesh.plane_mesh import PlaneMesh
from femrel.mesh.refine import split_cells

# A coarser mesh is halved. A plate's cells are of higher order than the pressure's.
_FEWEST_CELLS = 400
# A sealed film would have no steady flow at all. It leaks at this rate in 1/s, which no shock can notice.
_LEAK_RATE = 1e-3


@BilinearForm
def _spreading(pressure: Any, test: Any, _: Any) -> Any:
    return dot(grad(pressure), grad(test))


@BilinearForm
def _product(pressure: Any, test: Any, _: Any) -> Any:
    return pressure * test


class Holes(NamedTuple):
    """The etch holes of a film. All arrays are (holes,)."""

    areas: Floats
    radii: Floats  # hydraulic: twice the area over the perimeter
    torsion_constants: Floats  # which also give the flow through a channel of any section

    def conductances(self, gas: GasState, thickness: float) -> Floats:
        """Return the flow for a unit of pressure, by Poiseuille's law. The mouths add 3 π r / 8."""
        lengths = thickness + 3 * np.pi / 8 * self.radii
        return self.torsion_constants / (4 * gas.tube_viscosity(self.radii) * lengths)


class Pieces(NamedTuple):
    """The element matrices of one form, which the gap of each piece can then weight."""

    matrices: Floats  # (pieces, 6, 6)
    nodes: Ints  # (pieces, 6)
    triangles: Ints  # (pieces,): the one that each belongs to

    @classmethod
    def of(cls, form: Any, basis: Any) -> "Pieces":
        triangles = np.arange(basis.nelems) if basis.tind is None else basis.tind
        return cls(form.elemental(basis).tolocal(), basis.element_dofs.T, triangles)

    def assembled(self, size: int) -> csr_array:
        places = np.repeat(self.nodes, 6, axis=1).ravel(), np.tile(self.nodes, 6).ravel()
        return csr_array((self.matrices.ravel(), places), shape=(size, size))


class SqueezeFilm:
    """The terms of the weak form without their coefficients. The unknowns are the nodes and then the holes.

    Attributes:
        points: (nodes, 2).
        centres: (triangles, 2).
        at_edges: (nodes, unknowns), which gives P − P_out at the nodes of open edges.
    """

    def __init__(self, mesh: PlaneMesh) -> None:
        while cell_count(mesh) < _FEWEST_CELLS:
            mesh = split_cells(mesh)
        fans = [
            block.vertices[:, [0, k, k + 1]] for block in mesh.blocks for k in range(1, block.corners - 1)
        ]
        vertices, triangles = np.unique(np.concatenate(fans), return_inverse=True)
        # Measuring from the middle keeps the digits of a layout that lies far from its origin.
        middle = mesh.points.mean(axis=0)
        corners = mesh.points[vertices] - middle
        triangulation = MeshTri(corners.T.copy(), triangles.reshape(-1, 3).T.copy())
        basis = Basis(triangulation, ElementTriP2())
        self.points: Floats = basis.doflocs.T + middle
        self.centres: Floats = corners[triangulation.t].mean(axis=0) + middle
        self.spreading = Pieces.of(_spreading, basis)
        self.storage = Pieces.of(_product, basis)

        outline = all_edges(mesh)[on_outline(all_edges(mesh))]
        is_open = ~is_clamped(mesh, outline)
        outline = np.searchsorted(vertices, outline)
        facet_keys = edge_keys(triangulation.facets.T)
        order = np.argsort(facet_keys)
        facets = order[np.searchsorted(facet_keys, edge_keys(outline), sorter=order)]
        if is_open.any():
            self.edges = Pieces.of(
                _product, FacetBasis(triangulation, ElementTriP2(), facets=facets[is_open])
            )
        else:
            self.edges = Pieces(*(values[:0] for values in self.storage))  # type: ignore[arg-type]

        self.holes, hole_of_edge = _holes(corners, outline)
        on_rim = hole_of_edge >= 0
        hole_of_node = np.full(len(self.points), -1)
        hole_of_node[basis.nodal_dofs[0, outline[on_rim, 0]]] = hole_of_edge[on_rim]
        hole_of_node[basis.facet_dofs[0, facets[on_rim]]] = hole_of_edge[on_rim]
        rims = np.flatnonzero(hole_of_node >= 0)
        shape = len(self.points), len(self.holes.areas)
        self._rims = csr_array((np.ones(len(rims)), (rims, hole_of_node[rims])), shape=shape)
        self.at_edges = csr_array(hstack([eye_array(len(self.points)), -self._rims]))

    @cached_property
    def swept_volumes(self) -> csr_array:
        """The right side (unknowns, nodes). A hole moves with its rim, and the gas in it must keep up."""
        areas_per_node = self.holes.areas / self._rims.sum(axis=0)
        of_holes = diags_array(areas_per_node) @ self._rims.T
        return csr_array(vstack([self.storage.assembled(len(self.points)), of_holes]))

    def at_even_gap(self, gas: GasState, gap: float, channel: float) -> tuple[csr_array, csr_array]:
        """Return the matrices of Ṗ and of P for small motions.

        Args:
            channel: How much of the resistance of a hole this film has to overcome. See `Holes`.
        """
        size = len(self.points)
        no_holes = csr_array((len(self.holes.areas),) * 2)
        storage = gap / gas.pressure * block_diag([self.storage.assembled(size), no_holes])
        along_film = block_diag([self.spreading.assembled(size), no_holes])
        out_of_edges = self.at_edges.T @ self.edges.assembled(size) @ self.at_edges / (EDGE_REACH * gap)
        flow = conductivity(gas, np.array(gap)) * (along_film + out_of_edges)
        through_holes = diags_array(np.r_[np.zeros(size), self.holes.conductances(gas, channel)])
        return csr_array(storage), csr_array(flow + through_holes + _LEAK_RATE * storage)


def conductivity(gas: GasState, gaps: Floats) -> Floats:
    """Return h³ / (12 μ)."""
    return gaps**3 / (12 * gas.squeeze_viscosity(gaps))


def _holes(points: Floats, outline: Ints) -> tuple[Holes, Ints]:
    """Return the holes, and the hole of each edge of the outline, or −1. A hole's edges run clockwise."""
    _, firsts, rings = np.unique(
        linked_groups(len(points), *outline.T)[outline[:, 0]], return_index=True, return_inverse=True
    )
    starts, ends = points[outline.T] - points[outline[firsts, 0]][rings]

    # These are the sums over the triangles from a point of each ring to its edges.
    triangle_areas = -cross(starts, ends) / 2
    areas = np.bincount(rings, triangle_areas).astype(float)
    moments = np.array([np.bincount(rings, triangle_areas * one / 3) for one in (starts + ends).T])
    squares = np.vecdot(starts, starts) + np.vecdot(starts, ends) + np.vecdot(ends, ends)
    polar_moments = np.bincount(rings, triangle_areas * squares / 6) - (moments**2).sum(axis=0) / areas
    perimeters = np.bincount(rings, np.linalg.norm(ends - starts, axis=1))

    is_hole = areas > 0
    # Saint-Venant's A⁴ / (40 I_p) is within 7 % for a circle and for any rectangle.
    holes = Holes(
        areas[is_hole], (2 * areas / perimeters)[is_hole], (areas**4 / (40 * polar_moments))[is_hole]
    )
    return holes, np.where(is_hole, np.cumsum(is_hole) - 1, -1)[rings]
