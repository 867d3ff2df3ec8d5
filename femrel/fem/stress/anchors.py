"""The clamped edges of a plate, and the section stress in each straight stretch of them."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from femrel.arrays import Floats, Ints
from femrel.fem.elements.plates import Plate
from femrel.mesh.cells import edge_keys, linked_groups

_IN_LINE = 1e-3  # radians. Edges that turn by less are one section; the slack is for rounded coordinates


class Anchors:
    """The clamped nodes of a plate. Each straight stretch of clamped edges counts as one beam section.

    Args:
        mirror_axes: The coordinates that are 0 on the plate's planes of symmetry.
    """

    def __init__(self, plate: Plate, edges: Ints, mirror_axes: Sequence[int] = ()) -> None:
        edge_nodes = _nodes_along(plate, edges)
        self.nodes = np.unique(edge_nodes)

        # Positions and directions in the plane are complex numbers here, so 1j turns to the left.
        positions = plate.points @ np.array([1, 1j])
        starts = positions[edge_nodes[:, 0]]
        chords = positions[edge_nodes[:, -1]] - starts
        section_of_edge = _straight_stretches(edge_nodes, chords)
        section_count = section_of_edge.max() + 1
        over_edges = _incidence(section_of_edge, section_count).T
        spans = over_edges @ chords
        widths = np.abs(spans)
        centres = over_edges @ (np.abs(chords) * (starts + chords / 2)) / widths

        # One entry for each node of each section.
        pairs = [np.repeat(section_of_edge, edge_nodes.shape[1]), edge_nodes.ravel()]
        sections, self._nodes = np.unique(pairs, axis=1)
        along = (spans / widths)[sections]
        inward = 1j * along
        self._inward = np.column_stack([inward.real, inward.imag])[:, :, None]
        self._arms = ((positions[self._nodes] - centres[sections]) / along).real[:, None]
        # A section that runs on straight through a mirror is only half of one, and the other half cancels its
        # moment in the plane.
        for axis in mirror_axes:
            is_square = np.abs(np.sin(np.angle(along) - axis * np.pi / 2)) < _IN_LINE / 2
            halved = sections[is_square & (np.abs(plate.points[self._nodes, axis]) < 1e-9)]
            self._arms[np.isin(sections, halved)] = 0
        # Two sections that meet at a node share its reaction.
        shares = 1 / np.bincount(self._nodes)[self._nodes]
        self._sum = _incidence(sections, section_count).T * shares
        self._widths = widths[:, None]
        self._thickness = plate.film.thickness

    def stress(self, reactions: Floats) -> Floats:
        """Return the largest extreme-fibre stress in MPa: N / (w t) + |M1| / (t w² / 6) + |M2| / (w t² / 6).

        The reactions are (vectors, 3, states), and the result is (states,).
        """
        forces = reactions[2 * self._nodes, :2]
        couples = reactions[2 * self._nodes + 1, :2]  # those that act on the directors
        normal_forces = (forces * self._inward).sum(axis=1)  # (nodes, states)
        normal_couples = (couples * self._inward).sum(axis=1)

        axial_force = -(self._sum @ normal_forces)  # (sections, states), tension positive
        in_plane_moment = self._sum @ (normal_forces * self._arms)
        out_of_plane_moment = self._sum @ normal_couples
        bending = np.abs(in_plane_moment) / self._widths + np.abs(out_of_plane_moment) / self._thickness
        stresses = (6 * bending + axial_force) / (self._widths * self._thickness)
        return np.asarray(stresses.max(axis=0))


def _nodes_along(plate: Plate, edges: Ints) -> Ints:
    """Return the plate's nodes (edges, order + 1) on these mesh edges, with the film on their left."""
    wanted = edge_keys(edges)
    rows = []
    for cells in plate.cells:
        along_every_edge = cells.nodes[:, cells.reference.edges]
        rows.append(along_every_edge[np.isin(edge_keys(cells.edges), wanted)])
    return np.concatenate(rows)


def _straight_stretches(edge_nodes: Ints, chords: Floats) -> Ints:
    """Label the edges, so that those which follow each other in one line share a label."""
    node_count = edge_nodes.max() + 1
    starts = _incidence(edge_nodes[:, 0], node_count)
    ends = _incidence(edge_nodes[:, -1], node_count)
    before, after = (ends @ starts.T).nonzero()
    in_line = np.abs(np.angle(chords[before] / chords[after])) < _IN_LINE
    return linked_groups(len(edge_nodes), before[in_line], after[in_line])


def _incidence(columns: Ints, count: int) -> csr_array:
    """Return a matrix with a single 1 in each row, in the given column."""
    return csr_array((np.ones(len(columns)), (np.arange(len(columns)), columns)), shape=(len(columns), count))
