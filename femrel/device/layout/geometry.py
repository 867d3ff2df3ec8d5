"""A user's own plane mesh as a geometry.

NumPy and the solver are imported where they are used, so that `femrel check` starts quickly.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from femrel.device.geometry import Drawing, Feature, Geometry, Models

if TYPE_CHECKING:
    from femrel.arrays import Floats
    from femrel.device.loading import Direction
    from femrel.device.material import Material
    from femrel.device.model import Model, Sampling
    from femrel.device.surroundings import FixedFingers
    from femrel.mesh.plane_mesh import PlaneMesh
    from femrel.mesh.solid import SolidMesh
    from femrel.mesh.walls import Plan

# A coarser mesh is halved before it is extruded, since bricks lack the order that femrel gives its cells.
_FEWEST_CELLS_OF_A_SOLID = 500


@dataclass(frozen=True)
class Layout(Geometry):
    """One film of any outline, clamped on the mesh's anchor edges."""

    mesh: PlaneMesh
    thickness_um: float

    features = frozenset({Feature.MECHANICS})
    corrected_in = 4  # the stress through the depth of a thick film

    @property
    def _extent_um(self) -> Floats:
        return self.mesh.points.max(axis=0) - self.mesh.points.min(axis=0)  # type: ignore[no-any-return]

    def describe(self) -> str:
        width, height = self._extent_um
        cells = sum(len(block.nodes) for block in self.mesh.blocks)
        return f"a mesh of {cells:,} cells, {width:.4g} x {height:.4g} µm"

    @property
    def area_um2(self) -> float:
        return float(self._extent_um.prod())

    def drawing(self) -> Drawing:
        import numpy as np

        mesh = self.mesh
        outlines: dict[str, list[Floats]] = {}
        for block in mesh.blocks:
            # A triangle repeats its last corner.
            quadrilaterals = mesh.points[block.nodes[:, [0, 1, 2, block.corners - 1]]]
            for part in np.unique(block.parts):
                outlines.setdefault(mesh.part_names[part], []).append(quadrilaterals[block.parts == part])
        parts = {name: np.concatenate(cells) for name, cells in outlines.items()}
        return Drawing(parts, anchors=mesh.points[mesh.anchor_edges])

    def etched(self, bias_um: float) -> Self:
        from femrel.mesh.etch import etched

        return replace(self, mesh=etched(self.mesh, bias_um))

    def least_element_count(self, refinement: int, direction: Direction) -> int:
        return int(sum(len(block.nodes) for block in self.mesh.blocks) * 4**refinement)

    def models(
        self, material: Material, sampling: Sampling, refinement: int, directions: Collection[Direction]
    ) -> Models:
        from femrel.device.layout.model import layout_model

        model = layout_model(self.mesh, self.thickness_um, material, sampling, refinement, directions)
        return Models(model, model)

    def contact_model(
        self,
        material: Material,
        sampling: Sampling,
        refinement: int,
        directions: Collection[Direction],
        mirrors: tuple[int, ...],
    ) -> Model:
        from femrel.device.layout.model import layout_model

        thickness = self.thickness_um
        return layout_model(self.mesh, thickness, material, sampling, refinement, directions, allowed=mirrors)

    def plan(self, fixed_fingers: FixedFingers | None) -> Plan:
        from femrel.mesh.walls import Plan, Walls, covered_region

        return Plan(covered_region(self.mesh), Walls.single([]))

    def plane_mesh(self, refinement: int = 0) -> PlaneMesh:
        from femrel.mesh.refine import halved

        return halved(self.mesh, refinement)

    def plate_mesh(self, material: Material, refinement: int, directions: Collection[Direction]) -> PlaneMesh:
        from femrel.device.layout.model import solver_mesh

        return solver_mesh(self.mesh, self.thickness_um, material, refinement, directions)

    def solid_mesh(self, refinement: int = 0) -> SolidMesh:
        import numpy as np

        from femrel.mesh.cells import all_edges, cell_count
        from femrel.mesh.refine import split_cells
        from femrel.mesh.solid import extrude

        mesh = self.plane_mesh(refinement)
        while cell_count(mesh) < _FEWEST_CELLS_OF_A_SOLID:
            longest_edge_um = np.ptp(mesh.points[all_edges(mesh)], axis=1).max()
            if longest_edge_um <= self.thickness_um:
                break
            mesh = split_cells(mesh)
        # One layer is too stiff in torsion, by which a serpentine spring carries much of its load.
        return extrude(mesh, self.thickness_um, 2)
