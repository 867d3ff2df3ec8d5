"""The clamped edges of a plate, and the section stress in each straight stretch of them."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from femrel.arrays import Floats, Ints
from femrel.fem.elements.plates import Plate
from femrel.mesh.cells import edge_keys


class Anchors:
    def __init__(self, plate: Plate, edges: Ints) -> None:
        rows, wanted = [], edge_keys(edges)
        for cells in plate.cells:
            rows.append(cells.nodes[:, cells.reference.edges][np.isin(edge_keys(cells.edges), wanted)])
        nodes = np.concatenate(rows)
        self.nodes = np.unique(nodes)

        places = plate.points @ np.array([1, 1j])
        chords = places[nodes[:, -1]] - places[nodes[:, 0]]
        starts, ends = (_incidence(nodes[:, end], len(places)) for end in (0, -1))
        first, second = (ends @ starts.T).nonzero()
        straight = np.abs(np.angle(chords[first] / chords[second])) < 1e-3
        links = csr_array(
            (np.ones(straight.sum()), (first[straight], second[straight])), shape=(len(nodes),) * 2
        )
        count, runs = connected_components(links, directed=False)
        gather = _incidence(runs, count).T
        spans = gather @ chords
        widths = np.abs(spans)
        middles = gather @ (np.abs(chords) * (places[nodes[:, 0]] + chords / 2)) / widths

        run, self._nodes = np.unique([np.repeat(runs, nodes.shape[1]), nodes.ravel()], axis=1)
        inward = (1j * spans / widths)[run]
        self._inward = np.column_stack([inward.real, inward.imag])[:, :, None]
        self._arms = ((places[self._nodes] - middles[run]) / (spans / widths)[run]).real[:, None]
        # Two stretches that meet at a node share its reaction.
        self._sum = _incidence(run, count).T * (1 / np.bincount(self._nodes)[self._nodes])
        self._widths, self._thickness = widths[:, None], plate.film.thickness

    def stress(self, reactions: Floats) -> Floats:
        """(batch,): the largest N/A + |M1|/Z1 + |M2|/Z2."""
        push, turn = ((reactions[2 * self._nodes + kind, :2] * self._inward).sum(axis=1) for kind in (0, 1))
        bending = (
            np.abs(self._sum @ (push * self._arms)) / self._widths
            + np.abs(self._sum @ turn) / self._thickness
        )
        return np.asarray(((6 * bending - self._sum @ push) / (self._widths * self._thickness)).max(axis=0))


def _incidence(columns: Ints, count: int) -> csr_array:
    return csr_array((np.ones(len(columns)), (np.arange(len(columns)), columns)), shape=(len(columns), count))
