"""A layout seen from above, as readers, writers and the solver share it."""

from dataclasses import dataclass

from femrel.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class CellBlock:
    """Cells of one kind, counter-clockwise, with their nodes in Gmsh's order."""

    nodes: Ints  # (cells, 3 or 6) for triangles, (cells, 4 or 9) for quadrilaterals
    parts: Ints  # (cells,), indices into PlaneMesh.part_names

    @property
    def corners(self) -> int:
        return 3 if self.nodes.shape[1] in (3, 6) else 4


@dataclass(frozen=True, eq=False)
class PlaneMesh:
    """The free part of a film, in micrometres. Every point belongs to a cell."""

    points: Floats  # (points, 2)
    blocks: tuple[CellBlock, ...]
    anchor_edges: Ints  # (edges, 2), the corner nodes of clamped cell edges
    part_names: tuple[str, ...]


MAX_CELLS = 50_000
