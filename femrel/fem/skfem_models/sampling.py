"""Hands the plate's or the solid's solution to the stress recovery that all solvers share."""

from typing import Any

import numpy as np

from femrel.arrays import Floats
from femrel.fem.elements.reference_cells import reference_cell
from femrel.fem.skfem_models import plate_forms as forms
from femrel.fem.skfem_models.bases import basis_at
from femrel.fem.skfem_models.plate import Plate
from femrel.fem.skfem_models.solid import Solid
from femrel.fem.skfem_models.solid_stress import SolidStressRecovery
from femrel.fem.skfem_models.warping import Warping
from femrel.fem.stress.corner_means import corners_of
from femrel.fem.stress.plates import PlateStressRecovery
from femrel.fem.stress.samples import PlotMesh, with_mirror_images
from femrel.fem.stress.thick_film import ThickFilmRecovery


class PlateSampler:
    """Evaluates displacements and stresses at the sample points of the part of a plate that is solved.

    Args:
        plate: The plate.
        layers: The number of samples through the film.
        inside: Whether the volume is sampled too, and not only the surface.
        corner_radius: Within this, corners take their mean stress. None means the rule for layouts.
    """

    def __init__(self, plate: Plate, layers: int, inside: bool, corner_radius: float | None) -> None:
        self._plate = plate
        averaged = corners_of(plate.mesh, corner_radius) if corner_radius else None
        self._warping = Warping(plate)
        self._recovery = self._make_recovery(
            layers=layers, inside=inside, corners=averaged, whole=plate.whole
        )
        self.samples = self._recovery.samples
        corners = plate.mesh.blocks[0].corners
        points = self._recovery.reference_points(corners)
        self._basis = basis_at(plate.basis, points)
        # Resultants are most accurate at the quadrature points, so a polynomial is fitted through those.
        self._from_quadrature = reference_cell(corners, plate.order).recovery(points)

    def _make_recovery(self, **options: Any) -> PlateStressRecovery:
        plate = self._plate
        # A mean over a corner hides the detail that the stress through a thick film would add.
        if options["corners"]:
            return PlateStressRecovery(plate.mesh, plate.film.thickness, **options)
        return ThickFilmRecovery(plate.mesh, plate.film.thickness, thick=plate.thick_film, **options)

    def displacements(self, state: Floats) -> Floats:
        """Return the displacement at every point of the grid, (points, 3)."""
        return np.column_stack([np.ravel(self._basis.interpolate(one)) for one in state[forms.DISPLACEMENT]])

    def principal_stresses(self, resultants: Floats) -> tuple[Floats, Floats]:
        """Return the major and the minor stress, each (samples, 1)."""
        forces_and_moments = resultants[forms.FORCES_AND_MOMENTS]
        if isinstance(self._recovery, ThickFilmRecovery):
            forces_and_moments = np.concatenate([forces_and_moments, self._warping.resultants(resultants)])
        at_samples = forces_and_moments @ self._from_quadrature.T
        return self._recovery.principal(at_samples.reshape(len(at_samples), -1, 1))

    def plot_mesh(
        self, state: Floats, stresses: Floats, amounts: Floats, antisymmetric: tuple[int, ...] = ()
    ) -> PlotMesh:
        """Return the whole plate as small triangles. The state is symmetric about all other mirrors."""
        drawn = self._recovery.plot_mesh(self.displacements(state), stresses, amounts)
        drawn = with_mirror_images(drawn, self._plate.mirror_axes, antisymmetric)
        return drawn._replace(points=drawn.points + self._plate.origin)


class SolidSampler(PlateSampler):
    """The same for a solid. Its displacements and its picture take a state from `Solid.mid_plane`."""

    _recovery: SolidStressRecovery

    def __init__(self, solid: Solid, layers: int, inside: bool, corner_radius: float | None) -> None:
        self._solid = solid
        # A plate's stress peaks at a face, and a solid's may peak anywhere through the film.
        super().__init__(solid.plate, layers + int(solid.degrees.max()) - 1, inside, corner_radius)

    def _make_recovery(self, **options: Any) -> SolidStressRecovery:
        return SolidStressRecovery(self._plate.mesh, self._plate.film.thickness, **options)

    def principal_in_solid(self, state: Floats) -> tuple[Floats, Floats]:
        """Return the major and the minor stress, each (samples,)."""
        series = self._solid.stress_series(state, self._plate.basis.X.T) @ self._from_quadrature.T
        return self._recovery.principal_in_solid(series.reshape(*series.shape[:3], -1))
