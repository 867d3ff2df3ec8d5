"""The modes in which an impact is followed: those that the load and the obstacles excite, up to a cut-off.

They are load-dependent Ritz vectors, grown from all of those forces at once as a block Krylov space. What
lies above the cut-off still deflects, but is too quick to have any inertia.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from femrel.arrays import Floats, Ints
from femrel.fem.statics.load_case import LoadCase
from femrel.progress import attempts

# A force that has lost all but this share of its energy to the basis adds nothing to it.
_NOTHING_NEW = 1e-12
# A static deflection gets a shape of its own if the modes miss this share of it.
_LEAST_LEFT_OUT = 1e-3
# The space grows to at most this many times the modes that are wanted, since its highest ones are rough.
_SURPLUS = 1.5
# It stops sooner once this many blocks in a row have added no mode below the cut-off.
_IDLE_BLOCKS = 3


@dataclass(frozen=True, eq=False)
class Modes:
    """Shapes of unit mass. With the coordinates q, the motion is shapes × q."""

    case: LoadCase
    shapes: Floats  # (free unknowns, modes)
    frequencies: Floats  # (modes,), in rad/s
    cutoff: float  # in rad/s
    # The modes after this many are static shapes, with made-up mass. A blow would set them ringing falsely,
    # so contact leaves them alone, and counts their flexibility as residual.
    struck: int

    def __len__(self) -> int:
        return len(self.frequencies)

    @cached_property
    def load(self) -> Floats:
        """The force on each mode at a level of 1."""
        return np.asarray(self.case.load.ravel()[_free(self.case)] @ self.shapes)

    def motions(self, coordinates: Floats) -> Floats:
        """Turn coordinates (states, modes) into motions of the full model: (vectors, 3, states)."""
        return _spread(self.case, self.shapes @ coordinates.T)

    def seen_by(self, matrix: csr_array) -> Floats:
        """Return a matrix that acts on the full model's motion as one that acts on the coordinates."""
        return np.asarray(matrix[:, _free(self.case)] @ self.shapes)

    def residual_deflection(self, forces: Floats) -> Floats:
        """Return the part of the static deflection under these forces that the modes leave out."""
        on_modes = forces.reshape(-1, forces.shape[-1])[_free(self.case)].T @ self.shapes
        on_modes[:, self.struck :] = 0
        return self.case.factor.solve(forces) - self.motions(on_modes / self.frequencies**2)


def excited_modes(case: LoadCase, exciting: Floats, static: Floats, cutoff: float, most: int) -> Modes:
    """Return the modes that some forces excite, and a few more shapes that make other deflections exact.

    Args:
        exciting: Forces (vectors, 3, count) that act quickly.
        static: Forces whose static deflection must be exact. What the modes lack of it is added as shapes
            that are given enough mass to bring them down to the cut-off.
        cutoff: In rad/s. It is lowered if it would let in more modes than `most`.
    """
    space = _KrylovSpace(case)
    block = space.extend(space.restricted(exciting))
    space.extend(space.restricted(static))
    counts: list[int] = []
    for _ in attempts(most, "finding modes, block"):
        counts.append(int((np.linalg.eigvalsh(space.mass) > cutoff**-2).sum()))
        is_idle = len(counts) > _IDLE_BLOCKS and counts[-1] == counts[-1 - _IDLE_BLOCKS]
        if is_idle or not block.size or len(space.mass) >= _SURPLUS * most:
            break
        block = space.extend(block)

    # The vectors are orthonormal in the stiffness, so the eigenvalues of the mass are 1 / ω².
    values, combinations = np.linalg.eigh(space.mass)
    values, combinations = values[::-1], combinations[:, ::-1]
    count = int(np.clip((values > cutoff**-2).sum(), 1, most))
    frequencies = values[:count] ** -0.5
    if count == most:
        cutoff = frequencies[-1]

    higher = combinations[:, count:]
    deflections = space.vectors.T @ space.restricted(static)
    spanning, sizes, _ = np.linalg.svd(deflections / np.linalg.norm(deflections, axis=0), full_matrices=False)
    left_out = higher.T @ spanning[:, sizes**2 > _NOTHING_NEW]
    directions, sizes, _ = np.linalg.svd(left_out, full_matrices=False)
    added = higher @ directions[:, sizes > _LEAST_LEFT_OUT]

    frequencies = np.r_[frequencies, np.full(added.shape[1], cutoff)]
    shapes = space.vectors @ (np.hstack([combinations[:, :count], added]) * frequencies)
    return Modes(case, shapes, frequencies, float(cutoff), count)


def _free(case: LoadCase) -> Ints:
    return np.flatnonzero(case.linear_support.free)


def _spread(case: LoadCase, values: Floats) -> Floats:
    """Turn values (free unknowns, states) into (vectors, 3, states)."""
    whole = np.zeros((3 * case.structure.size, values.shape[1]))
    whole[_free(case)] = values
    return whole.reshape(case.structure.size, 3, -1)


class _KrylovSpace:
    """Vectors that are orthonormal in the stiffness K, and the mass in their basis."""

    def __init__(self, case: LoadCase) -> None:
        self._case = case
        self._free = _free(case)
        self.vectors = np.empty((len(self._free), 0))
        self._forces = self.vectors  # K × vectors, which spares every product with K
        self.mass = np.empty((0, 0))

    def restricted(self, values: Floats) -> Floats:
        return values.reshape(-1, values.shape[-1])[self._free]

    def extend(self, forces: Floats) -> Floats:
        """Add the deflections under these forces. Return the inertia of what was new in them."""
        case = self._case
        held = self.vectors.T @ forces
        forces = forces - self._forces @ held
        forces -= self._forces @ (self.vectors.T @ forces)  # The second pass removes what rounding left.
        vectors = self.restricted(case.factor.solve(_spread(case, forces)))

        gram = vectors.T @ forces
        scales = np.maximum(np.diag(gram) + (held**2).sum(axis=0), 1e-300) ** -0.5
        energies, combinations = np.linalg.eigh(gram * np.outer(scales, scales))
        is_new = energies > _NOTHING_NEW
        if not is_new.any():
            return forces[:, :0]
        combinations = scales[:, None] * combinations[:, is_new] / np.sqrt(energies[is_new])
        vectors = vectors @ combinations

        inertia = self.restricted(case.structure.inertia(_spread(case, vectors)))
        coupling = self.vectors.T @ inertia
        self.mass = np.block([[self.mass, coupling], [coupling.T, vectors.T @ inertia]])
        self.vectors = np.hstack([self.vectors, vectors])
        self._forces = np.hstack([self._forces, forces @ combinations])
        return inertia
