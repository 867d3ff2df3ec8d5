"""The built-in accelerometer with rounded inside corners.

A beam element has no corners, so this module is meshed from its outline and solved as one plate, like a
layout. It keeps its comb, its parts and the centre of its mass as the point that is reported.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.geometry import Models
from femrel.device.layout.geometry import Layout
from femrel.notices import Notice

if TYPE_CHECKING:
    from femrel.device.loading import Direction
    from femrel.device.material import Material
    from femrel.device.model import Model, Sampling
    from femrel.mesh.film.outline import FilmOutline
    from femrel.mesh.plane_mesh import PlaneMesh
    from femrel.mesh.solid import SolidMesh


@dataclass(frozen=True, kw_only=True)
class FilletedAccelerometer(Accelerometer):
    fillet_um: float

    corrected_in = Layout.corrected_in

    @property
    def _meshed(self) -> Layout:
        from femrel.device.accelerometer.outline import filleted_mesh

        return Layout(filleted_mesh(self, self.fillet_um), self.thickness_um)

    def describe(self) -> str:
        return f"{super().describe()}, with fillets of {self.fillet_um:g} µm"

    def film_outline(self) -> FilmOutline:
        from femrel.device.accelerometer.outline import module_outline

        return module_outline(self, self.fillet_um).rounded(self.fillet_um)

    def etched(self, bias_um: float) -> Self:
        # An arc in an inside corner recedes from its centre. One that grows shut is a sharp corner.
        return replace(super().etched(bias_um), fillet_um=max(self.fillet_um + bias_um / 2, 0.0))

    def validity_warnings(self) -> list[Notice]:
        return self._meshed.validity_warnings()

    def models(
        self, material: Material, sampling: Sampling, refinement: int, directions: Collection[Direction]
    ) -> Models:
        from femrel.device.accelerometer.filleted_model import FilletedModel
        from femrel.device.layout.model import layout_model

        mesh = self._meshed.mesh
        model = layout_model(
            mesh, self.thickness_um, material, sampling, refinement, directions, kind=FilletedModel
        )
        return Models(model, model)

    def contact_model(
        self,
        material: Material,
        sampling: Sampling,
        refinement: int,
        directions: Collection[Direction],
        mirrors: tuple[int, ...],
    ) -> Model:
        from femrel.device.accelerometer.filleted_model import FilletedModel
        from femrel.device.layout.model import layout_model

        mesh = self._meshed.mesh
        thickness = self.thickness_um
        return layout_model(
            mesh, thickness, material, sampling, refinement, directions, FilletedModel, mirrors
        )

    def beam_legs_um(self) -> list[tuple[float, float, float, float]]:
        return []  # Its beams are rated by their peak in a fillet, and not by a section.

    @property
    def corner_mean_radius_um(self) -> None:  # type: ignore[override]
        return None

    def plane_mesh(self, refinement: int = 0) -> PlaneMesh:
        return self._meshed.plane_mesh(refinement)

    def plate_mesh(self, material: Material, refinement: int, directions: Collection[Direction]) -> PlaneMesh:
        return self._meshed.plate_mesh(material, refinement, directions)

    def solid_mesh(self, refinement: int = 0) -> SolidMesh:
        return self._meshed.solid_mesh(refinement)
