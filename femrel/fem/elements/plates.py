"""Shear-deformable plates of order 3 or 4 on a plane mesh.

Node i has two unknown vectors: its displacement, 2 i, and the change of its normal director, 2 i + 1.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.fem.elements.kinematics import SHEAR_FACTOR, Elements, Film, Kinematics
from femrel.fem.elements.reference_cells import ReferenceCell, reference_cell
from femrel.mesh.cells import all_edges, cell_edges, cross, edge_keys, shape_functions
from femrel.mesh.plane_mesh import PlaneMesh

_BATCH = 256  # cells handled at once, which bounds the temporary arrays

# The vectors are the tangents along X and Y, the director, and its two slopes. Sums and differences of
# the direct strains make an isotropic material's matrix diagonal.
_PLATE = Kinematics(
    rest=[(1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 0), (0, 0, 0)],
    strains=[
        {(0, 0): 0.5, (1, 1): 0.5},  # membrane: sum, difference, shear
        {(0, 0): 0.5, (1, 1): -0.5},
        {(0, 1): 1},
        {(0, 3): 1, (1, 4): 1},  # curvature: sum, difference, twist
        {(0, 3): 1, (1, 4): -1},
        {(0, 4): 1, (1, 3): 1},
        {(0, 2): 1},  # transverse shear
        {(1, 2): 1},
        {(2, 2): 0.5},  # holds the director's length
        {(2, 3): 1},  # and keep it from rippling, which a large moment would otherwise drive
        {(2, 4): 1},
    ],
    odd=[3, 4, 5, 6, 7],
)


@dataclass(frozen=True, eq=False)
class Cells:
    """The geometry behind one batch of plate elements."""

    reference: ReferenceCell
    outline: Floats  # (cells, 3, 4, 6 or 9, 2): the mesh's own nodes
    edges: Ints  # (cells, corners, 2), in the mesh's numbers
    nodes: Ints  # (cells, nodes), the plate's numbers
    parts: Ints


@dataclass(frozen=True, eq=False)
class Plate:
    film: Film
    points: Floats  # (nodes, 2)
    cells: list[Cells]
    elements: list[Elements]  # one for each of cells


def make_plate(mesh: PlaneMesh, film: Film, order: int) -> Plate:
    """The mesh's vertices come first among the nodes, then the nodes on edges, then those inside cells."""
    vertices = np.unique(np.concatenate([block.nodes[:, : block.corners].ravel() for block in mesh.blocks]))
    keys = np.unique(edge_keys(all_edges(mesh)))
    count, batches = len(vertices) + (order - 1) * len(keys), []
    for block in mesh.blocks:
        reference, ends = reference_cell(block.corners, order), cell_edges(block)
        nodes = np.full((len(ends), len(reference.nodes)), -1)
        nodes[:, reference.edges[:, 0]] = np.searchsorted(vertices, ends[:, :, 0])
        steps = np.where(ends[:, :, :1] < ends[:, :, 1:], np.arange(order - 1), np.arange(order - 1)[::-1])
        first = len(vertices) + (order - 1) * np.searchsorted(keys, edge_keys(ends))
        nodes[:, reference.edges[:, 1:-1]] = first[:, :, None] + steps
        inside = nodes < 0
        nodes[inside] = count + np.arange(inside.sum())
        count += int(inside.sum())
        for start in range(0, len(nodes), _BATCH):
            some = slice(start, start + _BATCH)
            outline = mesh.points[block.nodes[some]]
            batches.append(Cells(reference, outline, ends[some], nodes[some], block.parts[some]))
    points = np.empty((count, 2))
    for cells in batches:
        points[cells.nodes] = _mapping(cells.reference, cells.outline.shape[1])[0] @ cells.outline
    return Plate(film, points, batches, [_elements(cells, film) for cells in batches])


@cache
def _mapping(reference: ReferenceCell, size: int) -> tuple[Floats, Floats, Floats]:
    """From a cell's outline to its nodes, and to its two tangents at the quadrature points."""
    slopes = [shape_functions(size, reference.points, axis) for axis in (0, 1)]
    return shape_functions(size, reference.nodes), slopes[0], slopes[1]


def _elements(cells: Cells, film: Film) -> Elements:
    reference, size = cells.reference, cells.nodes.shape[1]
    local = cells.outline - cells.outline[:, :1]
    first, second = (slope @ local for slope in _mapping(reference, local.shape[1])[1:])
    jacobian = cross(first, second)
    first, second = first / jacobian[..., None], second / jacobian[..., None]
    value, by_first, by_second = reference.basis
    shapes = np.zeros((*jacobian.shape, 5, 2 * size))
    shapes[:, :, 0, :size] = shapes[:, :, 3, size:] = second[..., 1:] * by_first - first[..., 1:] * by_second
    shapes[:, :, 1, :size] = shapes[:, :, 4, size:] = first[..., :1] * by_second - second[..., :1] * by_first
    shapes[:, :, 2, size:] = value

    t, shear = film.thickness, film.shear_modulus
    plane = np.array([film.modulus / (2 - 2 * film.poisson_ratio), shear, shear])
    transverse = np.array([SHEAR_FACTOR * shear, SHEAR_FACTOR * shear, film.modulus])
    moduli = np.concatenate([plane * t, plane * t**3 / 12, transverse * t, plane[1:] * t**3 / 12])
    weights = jacobian * reference.weights
    return Elements(
        kinematics=_PLATE,
        vectors=np.hstack([2 * cells.nodes, 2 * cells.nodes + 1]),
        shapes=shapes,
        values=np.broadcast_to(np.hstack([value, 0 * value]), (*jacobian.shape, 2 * size)),
        weights=weights,
        moduli=moduli[None, None],
        masses=weights * t * film.density,
        prestrain=2 * film.prestrain * np.eye(len(_PLATE.tensor))[0],
        centres=cells.outline.mean(axis=1),
        groups=((slice(2), slice(size)), (slice(2, 5), slice(size, None))),
    )
