"""The places at which a structure can touch something, as linear conditions on its state."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from femrel.arrays import Bools, Floats, Ints
from femrel.fem.linalg.cholesky import Factor

# Unit forces are solved for in batches. More at once are quicker, and fewer need less memory.
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class ContactPoints:
    """Points that each close one gap. With u the motion from the unloaded state, and λ the contact forces:

        G u − gap ≤ compliance × λ,    λ ≥ 0,    and one of the two is an equality.

    The obstacles push on the structure with −Gᵀ λ. All arrays are (points,).
    """

    matrix: csr_array  # G: (points, 3 × vectors)
    gaps: Floats  # µm
    compliances: Floats  # of the obstacle, in µm/µN. Zero is rigid
    # Points with one number lie on one flat face, at one gap, and so strike together. A stopper is alone.
    faces: Ints

    def __len__(self) -> int:
        return len(self.gaps)

    @property
    def is_alone(self) -> Bools:
        """Which points are a face by themselves, as a stopper is."""
        return np.asarray(np.bincount(self.faces)[self.faces] == 1)

    def approach(self, motions: Floats) -> Floats:
        """Return how far each point moves towards its obstacle: (points, states)."""
        return np.asarray(self.matrix @ motions.reshape(-1, motions.shape[-1]))

    def nodal_forces(self, forces: Floats) -> Floats:
        """Return what these contact forces (points, states) do to the structure: (vectors, 3, states)."""
        return -np.asarray(self.matrix.T @ forces).reshape(-1, 3, forces.shape[-1])

    def flexibility(self, factor: Factor, pushed: Ints) -> Floats:
        """Return how far every point yields to a unit force on each of these: (points, pushed)."""
        batch = max(_VALUES_AT_ONCE // self.matrix.shape[1], 1)
        columns: list[Floats] = [np.empty((len(self), 0))]
        for start in range(0, len(pushed), batch):
            unit_forces = self.matrix[pushed[start : start + batch]].T.toarray(order="C")
            columns.append(self.approach(factor.solve(unit_forces.reshape(-1, 3, unit_forces.shape[1]))))
        return np.hstack(columns)
