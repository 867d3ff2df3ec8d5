"""How the end of a beam follows the edge of a plate.

It takes the mean and the mean slope of the edge across its width. The edge is not made rigid, so the joint
keeps its own flexibility, and the two meshes need not match.
"""

from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.fem.elements.plates import Plate
from femrel.fem.elements.reference_cells import gauss, lobatto

_OVERHANG = 0.1  # of a cell's length; a beam that passes its end by less stays on that cell alone


class Joint(NamedTuple):
    vectors: Ints  # the plate's
    transfer: Floats  # (3, vectors): to the beam's displacement and its two directors


class Edges:
    """The upper and lower edges of a plate whose cells each start at their lower left corner."""

    def __init__(self, plate: Plate) -> None:
        nodes, rims = np.concatenate([cells.nodes for cells in plate.cells]), plate.cells[0].reference.edges
        self._nodes = {1: nodes[:, rims[2][::-1]], -1: nodes[:, rims[0]]}
        self._points, self._size = plate.points, rims.shape[1]
        self._polynomials = np.linalg.inv(lobatto(self._size)[0][:, None] ** np.arange(self._size))

    def joint(self, x: float, y: float, width: float, way: int, halved: bool) -> Joint:
        """For a beam that leaves towards +Y or -Y. Of a halved one, only the side beyond x is there."""
        nodes, low, high = self._nodes[way], x if halved else x - width / 2, x + width / 2
        (left, level), right = self._points[nodes[:, 0]].T, self._points[nodes[:, -1], 0]
        cells = np.flatnonzero((np.abs(level - y) < 1e-6) & (left < high - 1e-6) & (right > low + 1e-6))
        cells = cells[np.argsort(left[cells])]
        lengths = right[cells] - left[cells]
        overhangs = np.maximum(left[cells] - low, high - right[cells]) / lengths
        if overhangs.min() <= _OVERHANG:
            cells, lengths = cells[[overhangs.argmin()]], lengths[[overhangs.argmin()]]
        cuts, (across, weights) = np.concatenate([[low], left[cells[1:]], [high]]), gauss(self._size)
        spans = np.diff(cuts)[:, None]
        at, weights = cuts[:-1, None] + spans * across, spans * weights / (high - low)
        values = ((at - left[cells, None]) / lengths[:, None])[..., None] ** np.arange(
            self._size
        ) @ self._polynomials

        # Neighbouring cells share a node.
        places = ((self._size - 1) * np.arange(len(cells))[:, None] + np.arange(self._size)).ravel()
        mean, moment = (
            np.bincount(places, (w[:, None] @ values).ravel()) for w in (weights, weights * (at - x))
        )
        if halved:  # the slope is taken from the plane of symmetry, where the first node lies
            moment[0] -= moment.sum()
        used = np.empty(len(mean), int)
        used[places] = nodes[cells].ravel()
        transfer = np.zeros((3, 2, len(used)))
        transfer[0, 0] = transfer[2, 1] = mean
        transfer[1, 0] = moment / (width**2 / 12)
        return Joint(np.concatenate([2 * used, 2 * used + 1]), transfer.reshape(3, -1))
