"""Reissner-Mindlin plates with large rotations, of order 3 or 4, on a plane mesh.

Node i has two unknown vectors. Number 2 i is its displacement, and number 2 i + 1 is the change of its
director, which is the film's normal at rest. Orders this high hardly lock in shear when the film is thin, so
the elements are fully integrated.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.fem.elements.kinematics import SHEAR_FACTOR, Elements, Field, Film, Kinematics, Strain
from femrel.fem.elements.reference_cells import ReferenceCell, reference_cell
from femrel.fem.elements.thick_film import ThickFilm
from femrel.mesh.cells import all_edges, cell_edges, cross, edge_keys, shape_functions
from femrel.mesh.plane_mesh import PlaneMesh

# A larger block costs fewer Python calls, but the temporary arrays of a smaller one stay in the cache.
_CELLS_PER_BLOCK = 32

# The frame vectors, for the mid-surface r(x, y) and the director d: ∂r/∂x, ∂r/∂y, d, ∂d/∂x and ∂d/∂y.
_R_X, _R_Y, _D, _D_X, _D_Y = range(5)

# The direct strains enter as their sum and difference, which makes an isotropic material's matrix diagonal.
_STRAINS: list[Strain] = [
    {(_R_X, _R_X): 0.5, (_R_Y, _R_Y): 0.5},  # membrane: e_xx + e_yy
    {(_R_X, _R_X): 0.5, (_R_Y, _R_Y): -0.5},  # e_xx − e_yy
    {(_R_X, _R_Y): 1},  # 2 e_xy
    {(_R_X, _D_X): 1, (_R_Y, _D_Y): 1},  # curvature: k_xx + k_yy
    {(_R_X, _D_X): 1, (_R_Y, _D_Y): -1},  # k_xx − k_yy
    {(_R_X, _D_Y): 1, (_R_Y, _D_X): 1},  # 2 k_xy
    {(_R_X, _D): 1},  # transverse shear: 2 e_xz
    {(_R_Y, _D): 1},  # 2 e_yz
    # The stretch of the director keeps its length at 1. The two gradients of that stretch keep the
    # length from oscillating between nodes, as it would under a large moment.
    {(_D, _D): 0.5},
    {(_D, _D_X): 1},
    {(_D, _D_Y): 1},
]
_CURL: Strain = {(_R_X, _D_Y): 1, (_R_Y, _D_X): -1}  # see thick_film
_REST = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 0), (0, 0, 0)]
_ODD = [3, 4, 5, 6, 7]
_PLATE = Kinematics(_REST, _STRAINS, _ODD)
_THICK_PLATE = Kinematics(_REST, [*_STRAINS, _CURL], [*_ODD, len(_STRAINS)])
_MEMBRANE_DIFFERENCE, _MEMBRANE_SHEAR, _CURVATURE_DIFFERENCE, _TWIST = 1, 2, 4, 5


@dataclass(frozen=True, eq=False)
class Cells:
    """The geometry of one block of plate elements."""

    reference: ReferenceCell
    outline: Floats  # (cells, 3, 4, 6 or 9, 2): the positions of the mesh's nodes, which shape each cell
    edges: Ints  # (cells, corners, 2): the ends of each edge, in the mesh's numbering
    nodes: Ints  # (cells, nodes): the element's nodes, in the plate's numbering
    parts: Ints  # (cells,): the part of the module that each cell belongs to


@dataclass(frozen=True, eq=False)
class Plate:
    """A plane mesh with its finite elements."""

    film: Film
    points: Floats  # (nodes, 2)
    cells: list[Cells]
    elements: list[Elements]  # one block for each entry of `cells`


def make_plate(mesh: PlaneMesh, film: Film, order: int, thick: ThickFilm | None = None) -> Plate:
    """Put an element of this polynomial order on every cell of the mesh, with any corrections for depth."""
    numbering, node_count = _number_nodes(mesh, order)
    kinematics, moduli = _section(film, _THICK_PLATE if thick else _PLATE)
    gyration = film.thickness**2 / 12 if thick else 0.0
    blocks = []
    elements = []
    for number, (block, nodes) in enumerate(zip(mesh.blocks, numbering, strict=True)):
        reference = reference_cell(block.corners, order)
        edges = cell_edges(block)
        for start in range(0, len(nodes), _CELLS_PER_BLOCK):
            some = slice(start, start + _CELLS_PER_BLOCK)
            outline = mesh.points[block.nodes[some]]
            blocks.append(Cells(reference, outline, edges[some], nodes[some], block.parts[some]))
            own_moduli = thick.moduli(moduli, number, some, reference.points) if thick else moduli[None, None]
            elements.append(_elements(blocks[-1], film, kinematics, own_moduli, gyration))

    points = np.empty((node_count, 2))
    for cells in blocks:
        to_nodes, _, _ = _mapping(cells.reference, cells.outline.shape[1])
        points[cells.nodes] = to_nodes @ cells.outline
    return Plate(film, points, blocks, elements)


def _number_nodes(mesh: PlaneMesh, order: int) -> tuple[list[Ints], int]:
    """Return the (cells, nodes) numbers of each block of the mesh, and how many nodes there are.

    The vertices come first, then the nodes on edges, then those inside cells. scikit-fem's `Dofs` numbers
    one kind of cell at a time, and a layout may mix triangles with quadrilaterals.
    """
    vertices = np.unique(np.concatenate([block.nodes[:, : block.corners].ravel() for block in mesh.blocks]))
    distinct_edges = np.unique(edge_keys(all_edges(mesh)))
    per_edge = order - 1
    count = len(vertices) + per_edge * len(distinct_edges)
    numbering = []
    for block in mesh.blocks:
        reference = reference_cell(block.corners, order)
        edges = cell_edges(block)
        nodes = np.full((len(edges), len(reference.nodes)), -1)
        nodes[:, reference.edges[:, 0]] = np.searchsorted(vertices, edges[:, :, 0])

        # An edge's nodes are numbered from its lower vertex, so that the cells on both sides agree.
        first = len(vertices) + per_edge * np.searchsorted(distinct_edges, edge_keys(edges))
        rising = edges[:, :, :1] < edges[:, :, 1:]
        offsets = np.where(rising, np.arange(per_edge), np.arange(per_edge)[::-1])
        nodes[:, reference.edges[:, 1:-1]] = first[:, :, None] + offsets

        interior = nodes < 0
        nodes[interior] = count + np.arange(interior.sum())
        count += int(interior.sum())
        numbering.append(nodes)
    return numbering, count


@cache
def _mapping(reference: ReferenceCell, outline_nodes: int) -> tuple[Floats, Floats, Floats]:
    """Return the matrices from a cell's outline to its nodes, and to ∂r/∂ξ and ∂r/∂η at its Gauss points."""
    return (
        shape_functions(outline_nodes, reference.nodes),
        shape_functions(outline_nodes, reference.points, 0),
        shape_functions(outline_nodes, reference.points, 1),
    )


def _elements(cells: Cells, film: Film, kinematics: Kinematics, moduli: Floats, gyration: float) -> Elements:
    reference = cells.reference
    nodes = cells.nodes.shape[1]
    value, by_xi, by_eta = reference.basis  # (points, nodes) each

    # Measuring from a cell's first corner keeps the digits of a small cell far from the origin.
    outline = cells.outline - cells.outline[:, :1]
    _, to_xi_tangent, to_eta_tangent = _mapping(reference, outline.shape[1])
    xi_tangent = to_xi_tangent @ outline  # (cells, points, 2)
    eta_tangent = to_eta_tangent @ outline
    jacobian = cross(xi_tangent, eta_tangent)

    # The inverse of the 2 × 2 Jacobian matrix turns ∂/∂ξ and ∂/∂η into ∂/∂x and ∂/∂y.
    xi_scaled = xi_tangent / jacobian[..., None]
    eta_scaled = eta_tangent / jacobian[..., None]
    by_x = eta_scaled[..., 1:] * by_xi - xi_scaled[..., 1:] * by_eta
    by_y = xi_scaled[..., :1] * by_eta - eta_scaled[..., :1] * by_xi

    # An element's unknowns are the displacements of all its nodes, and then their directors.
    displacements = slice(nodes)
    directors = slice(nodes, None)
    shapes = np.zeros((*jacobian.shape, 5, 2 * nodes))
    shapes[:, :, _R_X, displacements] = by_x
    shapes[:, :, _R_Y, displacements] = by_y
    shapes[:, :, _D, directors] = value
    shapes[:, :, _D_X, directors] = by_x
    shapes[:, :, _D_Y, directors] = by_y

    prestrain = np.zeros(moduli.shape[-1])
    prestrain[0] = 2 * film.prestrain  # e_xx + e_yy
    areas = jacobian * reference.weights
    return Elements(
        kinematics=kinematics,
        vectors=np.hstack([2 * cells.nodes, 2 * cells.nodes + 1]),
        shapes=shapes,
        values=np.broadcast_to(np.hstack([value, 0 * value]), (*jacobian.shape, 2 * nodes)),
        weights=areas,
        moduli=moduli,
        masses=areas * film.thickness * film.density,
        prestrain=prestrain,
        fields=(Field(range(_D), range(nodes)), Field(range(_D, 5), range(nodes, 2 * nodes))),
        gyration=gyration,
    )


def _section(film: Film, plain: Kinematics) -> tuple[Kinematics, Floats]:
    """Return the strains of a plate of this film, and the stiffness of each for a unit of area."""
    t = film.thickness
    plane_stress, coupling = _plane_stress_moduli(film)
    membrane = plane_stress * t
    bending = plane_stress * t**3 / 12
    transverse_shear = [SHEAR_FACTOR * film.transverse_shear_modulus * t] * 2
    director_stretch = film.modulus * t
    stretch_gradients = [film.shear_modulus * t**3 / 12] * 2
    kinematics = plain.mixed(
        (_MEMBRANE_DIFFERENCE, _MEMBRANE_SHEAR, coupling), (_CURVATURE_DIFFERENCE, _TWIST, coupling)
    )
    return kinematics, np.array(
        [*membrane, *bending, *transverse_shear, director_stretch, *stretch_gradients]
    )


def _plane_stress_moduli(film: Film) -> tuple[Floats, float]:
    """Return (K, G1, G2) and c, for which the energy density in plane stress is

        ½ [K (e_xx + e_yy)² + G1 (e_xx − e_yy + c 2 e_xy)² + G2 (2 e_xy)²]

    In an isotropic film G1 = G2 = G and c = 0. Only a crystal that is off its axes has any c.
    """
    bulk = film.modulus / (2 - 2 * film.poisson_ratio)
    if film.crystal is None:
        return np.array([bulk, film.shear_modulus, film.shear_modulus]), 0.0
    (direct, lateral, direct_with_shear), _, (_, _, shear) = film.plane_stiffness().tolist()
    difference = (direct - lateral) / 2
    coupling = direct_with_shear / difference
    return np.array([bulk, difference, shear - coupling * direct_with_shear]), coupling
