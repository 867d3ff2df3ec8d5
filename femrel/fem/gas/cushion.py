"""One squeeze film as the modes of a structure feel it, in a few shapes of pressure.

The shapes are those that the modes cause at the gap of rest. The film is divided into patches, and each patch
weights its share of Reynolds' equation with its own gap and pressure as they change.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from femrel.arrays import Floats, Ints
from femrel.fem.gas.rarefaction import EDGE_REACH, GasState
from femrel.fem.gas.reynolds import Pieces, SqueezeFilm, conductivity

# The pressure has a shape for each of this many motions that the gas damps most.
_MOTIONS = 32
# A gas that is squeezed too quickly to escape is compressed, evenly but for a layer at the edges. The
# strongest few motions each get a few more shapes for that.
_COMPRESSED_MOTIONS = 3
_COMPRESSED_SHAPES = 4
_NOTHING_NEW = 1e-11
_PATCHES_ALONG = 24

# Rough surfaces touch while gas is still between them. The gas never gets less of its gap than this share.
LEAST_GAP_SHARE = 0.01
_LEAST_PRESSURE_SHARE = 0.05


class Cushion:
    """The gas between the film and the substrate, or between the film and the cap.

    Args:
        closing: (nodes, modes): how far each node of the squeeze film moves towards the wall.
        channel: The length of the etch holes through which this gas escapes, in µm.
        folded: Takes points to the part of the film that is solved, which the others mirror.
        copies: How many such parts there are.
    """

    def __init__(
        self,
        film: SqueezeFilm,
        gas: GasState,
        gap: float,
        channel: float,
        closing: Floats,
        frequencies: Floats,
        folded: Callable[[Floats], Floats],
        copies: int,
    ) -> None:
        self.gap = gap
        self._film = film
        self._gas = gas
        self._channel = channel
        self._frequencies = frequencies
        self._folded = folded
        # Each part has modes of unit mass, and feels its own share of the gas.
        self._closing = closing
        self._swept = film.swept_volumes @ closing / np.sqrt(copies)
        self._root_copies = np.sqrt(copies)
        self._storage, self._flow = film.at_even_gap(gas, gap, channel)

    def impedance(self, mode: int, frequency: float) -> complex:
        """Return the force on one mode for a unit of its speed, in small vibrations at this many rad/s.

        The real part damps. The imaginary part, times minus the frequency, is the stiffness of the gas.
        """
        swept = self._swept[:, mode]
        pressures = splu((self._flow + 1j * frequency * self._storage).tocsc()).solve(swept.astype(complex))
        return complex(swept @ pressures)

    @cached_property
    def _shapes(self) -> Floats:
        """(unknowns, shapes), orthonormal in the flow's matrix."""
        solve = splu(self._flow.tocsc()).solve
        # Over the root of the frequency on each side, the matrix of damping holds damping ratios.
        pressures = solve(self._swept) / np.sqrt(self._frequencies)
        _, motions = np.linalg.eigh(pressures.T @ (self._flow @ pressures))
        shapes = self._orthonormal(pressures @ motions[:, ::-1][:, :_MOTIONS])
        last = self._orthonormal(pressures @ motions[:, ::-1][:, :_COMPRESSED_MOTIONS])
        for _ in range(_COMPRESSED_SHAPES):
            last = self._orthonormal(solve(self._storage @ last), against=shapes)
            shapes = np.hstack([shapes, last])
        return shapes

    def _orthonormal(self, shapes: Floats, against: Floats | None = None) -> Floats:
        largest = np.einsum("us,us->s", shapes, self._flow @ shapes).max(initial=0.0)
        if against is not None:
            shapes = shapes - against @ (against.T @ (self._flow @ shapes))
        sizes, combinations = np.linalg.eigh(shapes.T @ (self._flow @ shapes))
        is_new = sizes > _NOTHING_NEW * largest
        return np.asarray(shapes @ (combinations[:, is_new] / np.sqrt(sizes[is_new])))

    @property
    def size(self) -> int:
        return int(self._shapes.shape[1])

    @cached_property
    def coupling(self) -> Floats:
        """(shapes, modes): the volume that each mode sweeps, as each shape weights it."""
        return np.asarray(self._shapes.T @ self._swept)

    @cached_property
    def _patches(self) -> Ints:
        """The patch of each triangle."""
        spacing = np.ptp(self._film.points, axis=0).max() / _PATCHES_ALONG
        squares = np.floor(self._folded(self._film.centres) / spacing)
        return np.asarray(np.unique(squares, axis=0, return_inverse=True)[1].ravel())

    @cached_property
    def _patch_means(self) -> csr_array:
        """(patches, nodes)."""
        pieces = self._film.storage
        areas = pieces.matrices.sum(axis=2)
        places = np.repeat(self._patches, 6), pieces.nodes.ravel()
        sums = csr_array((areas.ravel(), places), shape=(self._patches.max() + 1, len(self._film.points)))
        return csr_array(sums / sums.sum(axis=1)[:, None])

    @cached_property
    def closing(self) -> Floats:
        """(patches, modes): how far each patch moves towards the wall."""
        return np.asarray(self._patch_means @ self._closing)

    @cached_property
    def _terms(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """Each patch's storage, spreading and edges; the holes' flow; and each patch's mean pressure."""
        film = self._film
        at_nodes, in_holes = np.split(self._shapes, [len(film.points)])
        through_holes = (in_holes.T * film.holes.conductances(self._gas, self._channel)) @ in_holes
        return (
            self._by_patch(film.storage, at_nodes),
            self._by_patch(film.spreading, at_nodes),
            self._by_patch(film.edges, film.at_edges @ self._shapes),
            through_holes,
            self._root_copies * (self._patch_means @ at_nodes),
        )

    def _by_patch(self, pieces: Pieces, shapes: Floats) -> Floats:
        """Return (patches, shapes × shapes)."""
        patches = self._patches[pieces.triangles]
        sums = np.zeros((self._patches.max() + 1, self.size, self.size))
        for patch in np.unique(patches):
            own = np.flatnonzero(patches == patch)
            values = shapes[pieces.nodes[own]]
            sums[patch] = values.reshape(-1, self.size).T @ (pieces.matrices[own] @ values).reshape(
                -1, self.size
            )
        return sums.reshape(len(sums), -1)

    def matrices(self, position: Floats, pressures: Floats) -> tuple[Floats, Floats]:
        """Return the matrices of Ṗ and of P, at this position of the modes and these pressures."""
        storage, spreading, edges, through_holes, patch_pressures = self._terms
        ambient = self._gas.pressure
        gaps = np.maximum(self.gap - self.closing @ position, LEAST_GAP_SHARE * self.gap)
        absolute = np.maximum(ambient + patch_pressures @ pressures, _LEAST_PRESSURE_SHARE * ambient)
        # The mean free path goes as 1 / pressure, so a denser gas is as rarefied as in a wider gap.
        conductivities = conductivity(self._gas, gaps * absolute / ambient) * (ambient / absolute) ** 3
        flow = conductivities @ spreading + conductivities / (EDGE_REACH * gaps) @ edges
        shape = self.size, self.size
        return (gaps / absolute @ storage).reshape(shape), flow.reshape(shape) + through_holes
