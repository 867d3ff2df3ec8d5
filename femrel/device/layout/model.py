"""A user's own mesh as one plate."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from femrel.arrays import Floats
from femrel.device.material import Material
from femrel.device.model import Model, Sampling, Stresses, film
from femrel.errors import InputError
from femrel.fem.elements.plates import make_plate
from femrel.fem.stress.anchors import Anchors
from femrel.fem.stress.plate_elements import PlateElementStress
from femrel.fem.stress.plates import PlateStressRecovery
from femrel.fem.stress.samples import PlotMesh, Samples
from femrel.fem.structure import Structure
from femrel.fem.support import Support
from femrel.mesh.cells import cell_count
from femrel.mesh.plane_mesh import MAX_CELLS, PlaneMesh
from femrel.mesh.refine import split_cells

# In quadrilaterals, of which a triangle counts as half.
_COARSE = 60  # fewer are halved until there are as many
_SMALL = 600  # up to here the order is 4, and beyond it 3


def _size(mesh: PlaneMesh) -> float:
    return sum(len(block.nodes) * (block.corners - 2) / 2 for block in mesh.blocks)


def _fine_enough(mesh: PlaneMesh) -> PlaneMesh:
    while _size(mesh) < _COARSE:
        mesh = split_cells(mesh)
    return mesh


def solver_mesh(mesh: PlaneMesh, thickness_um: float, material: Material, refinement: int) -> PlaneMesh:
    """Return the mesh that a plate solver must solve, for PlateStressRecovery to rate its corners.

    It may mix triangles and quadrilaterals, and have curved cells of second order, even where the layout
    has neither. Raises InputError if it has too many cells.
    """
    mesh = _fine_enough(mesh)
    cells = cell_count(mesh) * 4**refinement
    if cells > MAX_CELLS:
        raise InputError(
            f"halving its mesh gives {cells:,} cells, and the limit is {MAX_CELLS:,}",
            "lower solver.mesh_refinement, turn solver.check_convergence off, or use a coarser mesh",
        )
    for _ in range(refinement):
        mesh = split_cells(mesh)
    return mesh


class LayoutModel(Model):
    copies = 1

    def __init__(
        self, mesh: PlaneMesh, thickness_um: float, material: Material, sampling: Sampling, refinement: int
    ) -> None:
        # The order follows the mesh as given, so that halving it always refines the solution.
        order = 4 if _size(_fine_enough(mesh)) <= _SMALL else 3
        mesh = solver_mesh(mesh, thickness_um, material, refinement)
        self._mesh, self._sampling, self.part_names = mesh, sampling, mesh.part_names
        self.residual_stress_mpa = material.residual_stress_mpa
        self.structure = Structure(make_plate(mesh, film(material, thickness_um), order))
        self._anchors = Anchors(self.structure.plate, mesh.anchor_edges)
        free = np.ones((self.structure.size, 3), bool)
        free[2 * self._anchors.nodes] = free[2 * self._anchors.nodes + 1] = False
        self.support = self.lateral = Support(self.structure, free)

    @cached_property
    def _recovery(self) -> PlateElementStress:
        plate = self.structure.plate
        return PlateElementStress(
            plate, PlateStressRecovery(self._mesh, plate.film.thickness, *self._sampling)
        )

    @property
    def samples(self) -> Samples:
        return self._recovery.samples

    def displacement(self, motions: Floats, axis: int) -> Floats:
        return np.asarray(np.sqrt((motions[self.structure.moving] ** 2).sum(axis=1).max(axis=0)))

    def probe(self, motion: Floats) -> int:
        moving = self.structure.moving
        return int(moving[(motion[moving] ** 2).sum(axis=1).argmax()])

    def stresses(self, strains: Sequence[Floats], reactions: Callable[[], Floats]) -> Stresses:
        major, minor = self._recovery.principal(strains)
        return Stresses(major, minor, self._anchors.stress(reactions()), major.max(axis=0))

    def plot_mesh(self, state: Floats, stresses: Floats, amounts: Floats) -> PlotMesh:
        return self._recovery.plot_mesh(state, stresses, amounts)
