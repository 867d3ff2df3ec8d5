"""A layout seen from above, as readers, writers and the solver share it."""

from dataclasses import dataclass

from femrel.arrays import Floats, Ints

# The largest mesh that femrel reads or makes. It bounds the time and the memory of one solve.
MAX_CELLS = 50_000


@dataclass(frozen=True, eq=False)
class CellBlock:
    """Cells of one kind, counter-clockwise.

    Their nodes are in Gmsh's order: the corners, then the middle of each edge, then the centre.
    """

    nodes: Ints  # (cells, 3 or 6) for triangles, (cells, 4 or 9) for quadrilaterals
    parts: Ints  # (cells,), indices into PlaneMesh.part_names

    @property
    def corners(self) -> int:
        return 3 if self.nodes.shape[1] in (3, 6) else 4

    @property
    def is_second_order(self) -> bool:
        return bool(self.nodes.shape[1] > self.corners)

    @property
    def vertices(self) -> Ints:
        """(cells, corners): the nodes at the corners."""
        return self.nodes[:, : self.corners]

    @property
    def midside_nodes(self) -> Ints:
        """(cells, corners) for cells of second order, and (cells, 0) for those of first."""
        return self.nodes[:, self.corners : 2 * self.corners]


@dataclass(frozen=True, eq=False)
class PlaneMesh:
    """The free part of a film, in micrometres. Every point belongs to a cell."""

    points: Floats  # (points, 2)
    blocks: tuple[CellBlock, ...]
    anchor_edges: Ints  # (edges, 2), the corner nodes of clamped cell edges
    part_names: tuple[str, ...]
