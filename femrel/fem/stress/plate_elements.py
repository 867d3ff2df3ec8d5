"""Feeds the fast solver's plate elements to the stress recovery that all solvers share."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from femrel.arrays import Floats
from femrel.fem.elements.plates import Plate
from femrel.fem.elements.reference_cells import ReferenceCell
from femrel.fem.stress.plates import PlateStressRecovery
from femrel.fem.stress.sample_grid import reference_grid
from femrel.fem.stress.samples import PlotMesh

_RESULTANTS = 8  # an element's further strains only hold the length of its director


@cache
def _to_grid(reference: ReferenceCell, count: int) -> tuple[Floats, Floats]:
    """The matrices to a cell's sample points: from its quadrature points, and from its nodes."""
    points = reference_grid(reference.corners, count).points
    return reference.recovery(points), reference.values(points)


class PlateElementStress:
    """The stress of a Plate, given a recovery on the mesh from which it was made."""

    def __init__(self, plate: Plate, recovery: PlateStressRecovery) -> None:
        self.samples = recovery.samples
        self._plate = plate
        self.recovery = recovery
        self._matrices = [_to_grid(cells.reference, recovery.grid.count) for cells in plate.cells]

    def principal(self, strains: Sequence[Floats]) -> tuple[Floats, Floats]:
        """Return the major and minor stress (samples, states), from the strains of each batch of cells."""
        batches = []
        for elements, (to_grid, _), strain in zip(self._plate.elements, self._matrices, strains, strict=True):
            # The elements' strains are sums and differences already, as Mohr's circle needs them.
            moduli = elements.moduli[..., :_RESULTANTS] * self.recovery.stress_per_resultant
            stress = moduli[..., None] * strain[:, :, :_RESULTANTS]  # (cells, quadrature points, 8, states)
            at_grid = to_grid @ elements.kinematics.unmixed(stress).transpose(2, 0, 1, 3)
            batches.append(at_grid.reshape(_RESULTANTS, -1, strain.shape[-1]))
        return self.recovery.principal_from_mohr(np.concatenate(batches, axis=1))

    def plot_mesh(
        self, state: Floats, stresses: Floats, amounts: Floats, shown: int | None = None
    ) -> PlotMesh:
        displacements = [
            (from_nodes @ state[2 * cells.nodes, :, 0]).reshape(-1, 3)
            for cells, (_, from_nodes) in zip(self._plate.cells, self._matrices, strict=True)
        ]
        return self.recovery.plot_mesh(np.concatenate(displacements), stresses, amounts, shown)
