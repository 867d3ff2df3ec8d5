"""The nominal stress of a cross-section, N / A + |M1| / Z1 + |M2| / Z2, at anchors and along beams.

The stress field is singular where a beam meets an anchor or a mass, so integrating it across a section there
converges slowly. The section's force and moments come from equilibrium instead. The residual is tested with
first-order functions, which gives the force at each corner of each cell, and those on one side are summed.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from skfem import ElementQuad1, ElementTriP1

from femrel.arrays import Floats, Ints
from femrel.fem.skfem_models import plate_forms as forms
from femrel.fem.skfem_models.assembly import cell_vectors
from femrel.fem.skfem_models.plate import ON_PLANE_UM, Plate
from femrel.mesh.cells import edge_keys

_STRAIGHT = 1e-3  # radians; edges that meet at a smaller angle belong to one section


def corner_forces(plate: Plate, state: Floats, resultants: Floats, acceleration: Floats) -> Floats:
    """Return the forces that hold each cell in equilibrium, (cells × corners, 6).

    The first three are a force on the mid-plane. The last three act on the director, and so are a couple.
    """
    is_triangular = plate.basis.mesh.t.shape[0] == 3
    first_order = plate.basis.with_element(ElementTriP1() if is_triangular else ElementQuad1())
    parameters = {"state": plate.field(state), "resultants": resultants, "acceleration": acceleration}
    forces = cell_vectors(forms.residual, first_order, film=plate.film, **parameters)
    return forces.reshape(forms.COMPONENTS, -1).T


class Sections:
    """Straight cuts through the film, each made of edges of cells.

    Args:
        plate: The film.
        edges: The vertices of each edge, (edges, 2), running so that the material lies on its left.
        to_ends: Takes `corner_forces` to the force at each end of each edge, (edges × 2, cells × corners).
    """

    def __init__(self, plate: Plate, edges: Ints, to_ends: csr_array) -> None:
        self._thickness = plate.film.thickness
        self._unknowns = plate.basis.nodal_dofs[0, edges]  # (edges, 2)
        self._to_ends = to_ends
        ends = plate.basis.mesh.p.T[edges]  # (edges, 2 ends, 2)
        chords = ends[:, 1] - ends[:, 0]
        self._section = _straight_runs(edges, chords)  # of each edge
        self._sum = _selection(self._section, self._section.max() + 1).T  # over each section's edges

        self._spans = self._sum @ chords  # (sections, 2)
        self._widths = np.linalg.norm(self._spans, axis=1)
        lengths = np.linalg.norm(chords, axis=1, keepdims=True)
        centres = self._sum @ (lengths * ends.mean(axis=1)) / self._widths[:, None]
        across = self._spans / self._widths[:, None]
        offsets = ends - centres[self._section, None]
        self._arms = (offsets * across[self._section, None]).sum(axis=2)  # (edges, 2 ends)

        # A section that runs on straight through a mirror is half of one. The other half cancels its moment
        # in the film's plane.
        for axis in plate.mirror_axes:
            reaches_mirror = self._sum @ (np.abs(ends[..., axis]) < ON_PLANE_UM).sum(axis=1) > 0
            is_halved = reaches_mirror & (np.abs(across[:, 1 - axis]) < _STRAIGHT / 2)
            self._arms[is_halved[self._section]] = 0

    def largest_stress(self, state: Floats, forces: Floats) -> float:
        """Return the largest extreme-fibre stress in MPa, given a state and its `corner_forces`."""
        inward = self._inward_normals(state)[self._section, None]  # (edges, 1, 3)
        at_ends = (self._to_ends @ forces).reshape(-1, 2, forms.COMPONENTS)
        normal_force = (at_ends[..., forms.DISPLACEMENT] * inward).sum(axis=2)  # (edges, 2 ends)
        normal_couple = (at_ends[..., forms.DIRECTOR] * inward).sum(axis=2)

        tension = -(self._sum @ normal_force.sum(axis=1))  # (sections,)
        in_plane_moment = self._sum @ (normal_force * self._arms).sum(axis=1)
        out_of_plane_moment = self._sum @ normal_couple.sum(axis=1)
        area = self._widths * self._thickness
        in_plane = np.abs(in_plane_moment) / (area * self._widths / 6)
        out_of_plane = np.abs(out_of_plane_moment) / (area * self._thickness / 6)
        return float((tension / area + in_plane + out_of_plane).max())

    def _inward_normals(self, state: Floats) -> Floats:
        """Return the unit normal of each section, (sections, 3), as the section has turned."""
        at_ends = state.T[self._unknowns]  # (edges, 2 ends, 6)
        moved = at_ends[..., forms.DISPLACEMENT]
        spans = np.pad(self._spans, ((0, 0), (0, 1))) + self._sum @ (moved[:, 1] - moved[:, 0])
        directors = self._sum @ (np.array([0, 0, 1]) + at_ends[..., forms.DIRECTOR].mean(axis=1))
        normals = np.cross(directors, spans)
        return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))


def anchor_sections(plate: Plate) -> Sections:
    """Return each straight stretch of the clamped edges."""
    mesh = plate.basis.mesh
    cell_edges = _cell_edges(plate)
    anchor_edges = mesh.facets.T[mesh.boundaries["anchors"]]
    edges = cell_edges[np.isin(edge_keys(cell_edges), edge_keys(anchor_edges))]

    # The reaction at a vertex comes from all its cells, and the clamped edges that meet there share it.
    to_vertices = _selection(cell_edges[:, 0], mesh.nvertices).T
    shares = 1 / np.bincount(edges.ravel())[edges.ravel()]
    to_ends = _selection(edges.ravel(), mesh.nvertices) * shares[:, None]
    return Sections(plate, edges, csr_array(to_ends @ to_vertices))


def beam_sections(plate: Plate, beams: Floats) -> Sections:
    """Return every cut across beams that run along Y, and are meshed in rectangles.

    Each row of `beams` holds the bounds (x0, x1, y0, y1) of one.
    """
    mesh = plate.basis.mesh
    x, y = mesh.p[:, mesh.t].mean(axis=1)[:, :, None]
    x0, x1, y0, y1 = beams.T
    is_in_beam = ((x0 < x) & (x < x1) & (y0 < y) & (y < y1)).any(axis=1)

    cell_edges = _cell_edges(plate)
    along_x, along_y = np.abs(np.diff(mesh.p[:, cell_edges], axis=2))[..., 0]
    starts = np.flatnonzero(np.repeat(is_in_beam, 4) & (along_x > along_y))
    ends = starts - starts % 4 + (starts + 1) % 4  # the next corner of the same cell
    to_ends = _selection(np.column_stack([starts, ends]).ravel(), len(cell_edges))
    return Sections(plate, cell_edges[starts], to_ends)


def _cell_edges(plate: Plate) -> Ints:
    """Return the edge that leaves each corner of each cell counter-clockwise, (cells × corners, 2)."""
    corners = plate.basis.mesh.t.T
    return np.column_stack([corners.ravel(), np.roll(corners, -1, axis=1).ravel()])


def _straight_runs(edges: Ints, chords: Floats) -> Ints:
    """Number the edges so that those which carry on from one another in a straight line share a number."""
    vertices = edges.max() + 1
    first, second = (_selection(edges[:, 1], vertices) @ _selection(edges[:, 0], vertices).T).nonzero()
    directions = chords / np.linalg.norm(chords, axis=1, keepdims=True)
    is_straight = np.linalg.norm(directions[first] - directions[second], axis=1) < _STRAIGHT
    links = (np.ones(is_straight.sum()), (first[is_straight], second[is_straight]))
    _, runs = connected_components(csr_array(links, shape=(len(edges), len(edges))), directed=False)
    return np.asarray(runs)


def _selection(chosen: Ints, count: int) -> csr_array:
    """Return the matrix that picks these out of `count` values. Its transpose adds values into them."""
    return csr_array((np.ones(len(chosen)), (np.arange(len(chosen)), chosen)), shape=(len(chosen), count))
