"""Feeds the fast solver's plate elements to the stress recovery that all solvers share."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from femrel.arrays import Floats
from femrel.fem.elements.kinematics import Elements, product
from femrel.fem.elements.plates import Plate
from femrel.fem.elements.reference_cells import ReferenceCell
from femrel.fem.stress.plates import PlateStressRecovery
from femrel.fem.stress.sample_grid import reference_grid
from femrel.fem.stress.samples import PlotMesh
from femrel.fem.stress.warping import OUT_OF_PLANE, Warping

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

    def principal(self, strains: Sequence[Floats], warping: Warping | None = None) -> tuple[Floats, Floats]:
        """Return the major and minor stress (samples, states), from the strains of each batch of cells.

        Only a ThickFilmRecovery takes a warping.
        """
        is_flat = warping and not any(strain[:, :, OUT_OF_PLANE].any() for strain in strains)
        own_kinds = slice(OUT_OF_PLANE.start if is_flat else _RESULTANTS)
        parts = [(own_kinds, [strain[:, :, own_kinds] for strain in strains])]
        if warping and not is_flat and (of_warping := warping.strains(strains)):
            parts.append((OUT_OF_PLANE, of_warping))

        rows = sum(own[0].shape[2] for _, own in parts)
        stresses = np.empty((rows, len(self.recovery.grid.positions), strains[0].shape[-1]))
        for (kinds, own), target in zip(parts, np.split(stresses, [_RESULTANTS]), strict=False):
            batches = zip(self._plate.elements, self._matrices, own, strict=True)
            at_grid = [
                self._at_grid(block, to_grid, kinds, strain) for block, (to_grid, _), strain in batches
            ]
            np.concatenate(at_grid, axis=1, out=target)
        return self.recovery.principal_from_mohr(stresses)

    def _at_grid(self, block: Elements, to_grid: Floats, kinds: slice, strains: Floats) -> Floats:
        """Return the stresses (kinds, grid points, states) of some kinds of strain in one batch of cells."""
        # The elements' strains are sums and differences already, as Mohr's circle needs them.
        moduli = block.moduli[..., kinds] * self.recovery.stress_per_resultant[kinds]
        stresses = block.kinematics.unmixed(moduli[..., None] * strains, kinds)
        return product(to_grid, stresses.transpose(2, 0, 1, 3)).reshape(
            strains.shape[2], -1, strains.shape[3]
        )

    def plot_mesh(
        self, state: Floats, stresses: Floats, amounts: Floats, shown: int | None = None
    ) -> PlotMesh:
        displacements = [
            (from_nodes @ state[2 * cells.nodes, :, 0]).reshape(-1, 3)
            for cells, (_, from_nodes) in zip(self._plate.cells, self._matrices, strict=True)
        ]
        return self.recovery.plot_mesh(np.concatenate(displacements), stresses, amounts, shown)
