"""The outline of a mesh as a chain of edges, its sides, and the places where it comes close to itself.

Positions and directions in the plane are complex numbers here, so multiplying by 1j turns to the left.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from femrel.arrays import Bools, Floats, Ints
from femrel.mesh.cells import all_edges, edge_middles, is_clamped, linked_groups, on_outline, pairs_within
from femrel.mesh.plane_mesh import PlaneMesh

Complexes: TypeAlias = NDArray[np.complex128]


def as_complex(points: Floats) -> Complexes:
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def as_points(values: Complexes) -> Floats:
    return np.stack([values.real, values.imag], axis=-1)


class Sides(NamedTuple):
    """The stretches of an outline from one corner to the next."""

    of_edge: Ints  # (edges,), the side to which each edge belongs
    first_edges: Ints  # (corners,), the edges that start at a corner
    lengths: Floats  # (sides,)


class Outline:
    """The edges that belong to one cell alone. Each has the film on its left. All arrays are (edges,)."""

    def __init__(self, mesh: PlaneMesh) -> None:
        edges = all_edges(mesh)
        self.edges = edges[on_outline(edges)]
        self.clamped = is_clamped(mesh, self.edges)
        self.starts, self.ends = as_complex(mesh.points)[self.edges.T]
        chords = self.ends - self.starts
        self.lengths = np.abs(chords)
        self.directions = chords / self.lengths

        edge_at_node = np.zeros(len(mesh.points), int)
        edge_at_node[self.edges[:, 0]] = np.arange(len(self.edges))
        self.following = edge_at_node[self.edges[:, 1]]
        edge_at_node[self.edges[:, 1]] = np.arange(len(self.edges))
        self.preceding = edge_at_node[self.edges[:, 0]]

        # A second-order edge is a parabola, whose middle lies off its chord by the bow.
        self.bows = np.zeros_like(chords)
        if all(block.is_second_order for block in mesh.blocks):
            self.middle_nodes = edge_middles(mesh, self.edges)
            self.bows = as_complex(mesh.points[self.middle_nodes]) - self.starts - chords / 2
        self.start_tangents = np.exp(1j * np.angle(chords + 4 * self.bows))
        self.end_tangents = np.exp(1j * np.angle(chords - 4 * self.bows))

        # How far the outline turns to the right at the start of each edge. The film fills π more than that,
        # so an inside corner is positive. The end of a slit turns right round.
        self.turns = np.angle(self.end_tangents[self.preceding] / self.start_tangents)
        self.turns[self.turns < 1e-9 - np.pi] = np.pi

    def sides(self, least_turn: float) -> Sides:
        """Divide the outline where it turns by more than this, and where a free edge meets a clamped one."""
        at_corner = (np.abs(self.turns) > least_turn) | (self.clamped != self.clamped[self.preceding])
        carries_on = np.flatnonzero(~at_corner)
        of_edge = linked_groups(len(self.edges), carries_on, self.preceding[carries_on])
        return Sides(of_edge, np.flatnonzero(at_corner), np.bincount(of_edge, self.lengths).astype(float))

    def near_nodes(self, reach: float, among: Bools | Ints) -> tuple[Ints, Ints, Complexes]:
        """Find the free edges that pass within reach of the starts of the edges `among`.

        Returns:
            For each such pair: the edge whose start it is, the edge that passes, and the vector from that
            start to the nearest point of the passing edge's chord.
        """
        candidates = np.arange(len(self.edges))[among]
        free = np.flatnonzero(~self.clamped)
        middles = as_points((self.starts + self.ends)[free] / 2)
        passing, own = pairs_within(
            middles, reach + self.lengths[free] / 2, as_points(self.starts[candidates])
        )
        passing, own = free[passing], candidates[own]

        from_start = self.starts[own] - self.starts[passing]
        along = np.clip((from_start / self.directions[passing]).real, 0, self.lengths[passing])
        offsets = along * self.directions[passing] - from_start
        near = np.abs(offsets) <= reach
        return own[near], passing[near], offsets[near]
