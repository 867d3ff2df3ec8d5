"""A film that was drawn as polygons, in a layout file or by a function, as a geometry.

It is keyed by its outline, and meshed only where it is solved. Shapely and the mesher are imported where they
are used, so that a study without such a design never loads them.
"""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Self

from femrel.device.geometry import Drawing, Feature, Geometry, Models
from femrel.device.keys import NOT_IN_KEY
from femrel.device.layout.geometry import Layout
from femrel.errors import GeometryError
from femrel.notices import Notice
from femrel.progress import activity

if TYPE_CHECKING:
    from femrel.device.loading import Direction
    from femrel.device.material import Material
    from femrel.device.model import Model, Sampling
    from femrel.device.surroundings import FixedFingers
    from femrel.mesh.film.outline import FilmOutline
    from femrel.mesh.plane_mesh import PlaneMesh
    from femrel.mesh.solid import SolidMesh
    from femrel.mesh.walls import Plan


@dataclass(frozen=True)
class DrawnFilm(Geometry):
    """One film of any outline, clamped where it meets its anchors."""

    outline: FilmOutline  # as drawn; it also holds the fixed bodies around
    thickness_um: float
    fillet_um: float = 0.0
    etch_bias_um: float = 0.0
    drawing_warnings: tuple[Notice, ...] = field(default=(), compare=False, metadata=NOT_IN_KEY)

    features = frozenset({Feature.MECHANICS})
    corrected_in = Layout.corrected_in

    @property
    def meshed(self) -> Layout:
        """The same film as a mesh. Raises GeometryError if it cannot be meshed or etched."""
        layout = Layout(film_mesh(self.outline, self.fillet_um), self.thickness_um)
        if not self.etch_bias_um:
            return layout
        # Moving the nodes of one mesh keeps the results smooth in the bias, which a new mesh would not.
        with suppress(GeometryError):
            return layout.etched(self.etch_bias_um)

        # The bias is too large for the smallest cells to follow.
        from femrel.mesh.film.etching import etched_outline

        # The fillets come first. A wedge that one fills would otherwise open into a slit, too narrow for any.
        return Layout(
            film_mesh(etched_outline(self.film_outline(), self.etch_bias_um), 0.0), self.thickness_um
        )

    def describe(self) -> str:
        width, height = self.outline.size_um
        fillets = f", with fillets of {self.fillet_um:g} µm" if self.fillet_um else ""
        return (
            f"a film that moves over {width:.4g} x {height:.4g} µm, {self.thickness_um:g} µm thick{fillets}"
        )

    @property
    def area_um2(self) -> float:
        width, height = self.film_outline().size_um  # with its fillets, as it would be exported
        return width * height

    def remarks(self) -> tuple[Notice, ...]:
        return self.drawing_warnings

    def film_outline(self) -> FilmOutline:
        return self.outline.rounded(self.fillet_um)

    def drawing(self) -> Drawing:
        outline = self.film_outline()
        return Drawing({"film": outline.triangles[:, [0, 1, 2, 2]]}, outline.clamped_edges())

    def etched(self, bias_um: float) -> Self:
        return replace(self, etch_bias_um=self.etch_bias_um + bias_um)

    def models(
        self, material: Material, sampling: Sampling, refinement: int, directions: Collection[Direction]
    ) -> Models:
        return self.meshed.models(material, sampling, refinement, directions)

    def contact_model(
        self,
        material: Material,
        sampling: Sampling,
        refinement: int,
        directions: Collection[Direction],
        mirrors: tuple[int, ...],
    ) -> Model:
        return self.meshed.contact_model(material, sampling, refinement, directions, mirrors)

    def plan(self, fixed_fingers: FixedFingers | None) -> Plan:
        from femrel.mesh.film.regions import merged
        from femrel.mesh.walls import Plan, Walls

        outline = self.film_outline()
        moving = outline.released
        fixed = merged([outline.anchored, outline.neighbours])
        if self.etch_bias_um:
            moving, fixed = (
                one.buffer(-self.etch_bias_um / 2, join_style="mitre") for one in (moving, fixed)
            )
        return Plan(moving, Walls.around(fixed))

    def plane_mesh(self, refinement: int = 0) -> PlaneMesh:
        return self.meshed.plane_mesh(refinement)

    def plate_mesh(self, material: Material, refinement: int, directions: Collection[Direction]) -> PlaneMesh:
        return self.meshed.plate_mesh(material, refinement, directions)

    def solid_mesh(self, refinement: int = 0) -> SolidMesh:
        return self.meshed.solid_mesh(refinement)


@lru_cache(maxsize=4)  # The solves of one design's levels and scatter share a mesh.
def film_mesh(outline: FilmOutline, fillet_um: float) -> PlaneMesh:
    """Mesh the film that moves. Raises GeometryError."""
    from femrel.mesh.meshing import mesh_film

    with activity("meshing"):
        return mesh_film(outline.released, outline.anchored, fillet_um)
