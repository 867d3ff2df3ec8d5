"""How the end of a beam follows the edge of a plate.

Take a beam of width w whose axis meets the edge at x0. With u(x) the displacement and d(x) the director of
the plate along that edge, the beam's end has

    displacement                 (1 / w) ∫ u dx
    director across its width    (12 / w³) ∫ (x − x0) u dx,     the least-squares slope of the edge
    director through the film    (1 / w) ∫ d dx

all integrated across the beam. The edge is not made rigid, so the joint keeps its own flexibility, and the
two meshes need not match.
"""

from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.fem.elements.plates import Plate
from femrel.fem.elements.reference_cells import gauss, lobatto

# A beam that passes the end of a cell by less than this share of the cell's length is tied to that cell
# alone, whose polynomial is extrapolated. A sliver of the next cell would add unknowns and little accuracy.
_LARGEST_OVERHANG = 0.1
_SAME_PLACE_UM = 1e-6


class Joint(NamedTuple):
    """The three vectors of a beam's end node, as combinations of other vectors."""

    vectors: Ints
    transfer: Floats  # (3, vectors): to the beam's displacement and its two directors


class PlateEdges:
    """The upper and lower edges of a plate's quadrilaterals, which each start at their lower left corner."""

    def __init__(self, plate: Plate) -> None:
        nodes = np.concatenate([cells.nodes for cells in plate.cells])
        bottom, _, top, _ = plate.cells[0].reference.edges
        # By the way along Y that an edge faces: (cells, nodes of an edge), from left to right.
        self._edges = {1: nodes[:, top[::-1]], -1: nodes[:, bottom]}
        self._points = plate.points
        self._per_edge = len(bottom)
        self._powers = np.arange(self._per_edge)
        # Column j holds the coefficients of the edge's j-th shape function.
        self._coefficients = np.linalg.inv(lobatto(self._per_edge)[0][:, None] ** self._powers)

    def joint(self, x: float, y: float, width: float, way: int, halved: bool) -> Joint:
        """Tie a beam that leaves the plate at (x, y), towards +Y if `way` is 1 and −Y if it is −1.

        A `halved` beam is cut along its axis by a plane of symmetry, and only the side beyond x is there.
        """
        low = x if halved else x - width / 2
        high = x + width / 2
        edges, starts, lengths = self._edges_under(low, high, y, way)

        # A Gauss rule on the stretch of each edge that lies under the beam: (edges, points).
        gauss_points, gauss_weights = gauss(self._per_edge)
        cuts = np.concatenate([[low], starts[1:], [high]])
        spans = np.diff(cuts)[:, None]
        positions = cuts[:-1, None] + spans * gauss_points
        weights = spans * gauss_weights / (high - low)
        local = (positions - starts[:, None]) / lengths[:, None]
        shape_values = local[..., None] ** self._powers @ self._coefficients  # (edges, points, nodes)

        # Number the nodes from left to right. Neighbouring edges share one.
        slots = ((self._per_edge - 1) * np.arange(len(edges))[:, None] + np.arange(self._per_edge)).ravel()
        mean = np.bincount(slots, (weights[:, None] @ shape_values).ravel())
        first_moment = np.bincount(slots, ((weights * (positions - x))[:, None] @ shape_values).ravel())
        if halved:
            # The slope is measured from the plane of symmetry, where the first node lies.
            first_moment[0] -= first_moment.sum()
        nodes = np.empty(len(mean), int)
        nodes[slots] = edges.ravel()

        transfer = np.zeros((3, 2, len(nodes)))  # (beam's vector, plate's displacement or director, node)
        transfer[0, 0] = mean
        transfer[1, 0] = first_moment / (width**2 / 12)
        transfer[2, 1] = mean
        return Joint(np.concatenate([2 * nodes, 2 * nodes + 1]), transfer.reshape(3, -1))

    def _edges_under(self, low: float, high: float, y: float, way: int) -> tuple[Ints, Floats, Floats]:
        """Return the nodes, the left end and the length of each edge between two X, from left to right."""
        edges = self._edges[way]
        left, edge_y = self._points[edges[:, 0]].T
        right = self._points[edges[:, -1], 0]
        overlaps = (left < high - _SAME_PLACE_UM) & (right > low + _SAME_PLACE_UM)
        found = np.flatnonzero(overlaps & (np.abs(edge_y - y) < _SAME_PLACE_UM))
        found = found[np.argsort(left[found])]
        overhangs = np.maximum(left[found] - low, high - right[found]) / (right[found] - left[found])
        if overhangs.min() <= _LARGEST_OVERHANG:
            found = found[[overhangs.argmin()]]
        return edges[found], left[found], right[found] - left[found]
