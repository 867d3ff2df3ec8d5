"""The built-in accelerometer as a geometry.

NumPy and the solver are imported where they are used, so that `femrel check` starts quickly.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from femrel.device.accelerometer.dimensions import Dimensions
from femrel.device.geometry import Drawing, Feature, Geometry, Models
from femrel.device.readout import Comb
from femrel.notices import Notice

if TYPE_CHECKING:
    from femrel.device.loading import Direction
    from femrel.device.material import Material
    from femrel.device.model import Model, Sampling
    from femrel.device.surroundings import FixedFingers
    from femrel.mesh.film.outline import FilmOutline
    from femrel.mesh.plane_mesh import PlaneMesh
    from femrel.mesh.solid import SolidMesh
    from femrel.mesh.walls import Plan

# The solver is compared with 3-D solids for beams of at least this many widths, or half thicknesses.
_LEAST_SLENDERNESS = 20

# A quarter of the mass has at least the cell under the beam, and one ring of two round it.
_FEWEST_PLATE_CELLS = 3

# An etch bias is added to the first of these and taken from the second.
# Fingers keep their length, because their root and their tip recede alike.
_GROW_WITH_ETCH = ("beam_length_um", "fold_gap_um")
_SHRINK_WITH_ETCH = ("beam_width_um", "finger_width_um", "mass_width_um", "mass_length_um")


def comb_part_counts(fingers: int | None) -> dict[str, int]:
    """Count the parts of a mass on four beams. Each movable finger lies between two fixed ones."""
    counts = {"beam": 4, "mass": 1, "anchor": 4}
    if fingers is not None:
        counts |= {"finger": fingers, "fixed_finger": 2 * fingers}
    return counts


@dataclass(frozen=True)
class Accelerometer(Dimensions, Geometry):
    """A mass with comb fingers on four straight or folded beams, after Xiong, Wu and Jone."""

    features = frozenset({Feature.MECHANICS, Feature.BEAMS, Feature.COMB})

    @property
    def corrected_in(self) -> int:
        # Revision 1 averaged the stress of a deep fold across its neutral axis.
        return 2 if self.fold_gap_um and self.thickness_um > self.beam_width_um else 1

    def describe(self) -> str:
        suspension = "folded" if self.fold_gap_um else "straight"
        size = f"{self.beam_width_um:g} x {self.beam_length_um:g} µm"
        return f"{suspension} beams {size}, {self.fingers} fingers"

    @property
    def part_counts(self) -> dict[str, int]:
        return comb_part_counts(self.fingers)

    def drawing(self) -> Drawing:
        import numpy as np

        parts: dict[str, list[list[tuple[float, float]]]] = {}
        for part, x0, x1, y0, y1 in self.rectangles():
            parts.setdefault(part, []).append([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])
        anchors = [[(x0, y), (x1, y)] for x0, x1, y in self.anchors()]
        return Drawing({part: np.array(boxes) for part, boxes in parts.items()}, np.array(anchors))

    def film_outline(self) -> FilmOutline:
        from femrel.device.accelerometer.outline import module_outline

        return module_outline(self)

    def etched(self, bias_um: float) -> Self:
        changes = dict.fromkeys(_GROW_WITH_ETCH, bias_um) | dict.fromkeys(_SHRINK_WITH_ETCH, -bias_um)
        sizes = {key: getattr(self, key) + change for key, change in changes.items() if getattr(self, key)}
        return replace(self, **sizes)

    def comb(self, gap_um: float, overlap_um: float) -> Comb:
        return Comb(
            fingers=self.fingers,
            thickness_um=self.thickness_um,
            # A search may make the fingers shorter than the overlap that the study gives.
            overlap_um=min(overlap_um, self.finger_length_um),
            gap_um=gap_um,
            finger_width_um=self.finger_width_um,
            finger_length_um=self.finger_length_um,
            pitch_um=self.pitch_um,
        )

    def inner_gaps_um(self, direction: Direction) -> dict[str, float]:
        # Whichever way the mass moves along X, it closes two of the four folds.
        if self.fold_gap_um and direction in ("+x", "-x"):
            return {"the other leg of a fold": self.fold_gap_um}
        return {}

    @property
    def beam_area_um2(self) -> float:
        legs = 2 if self.fold_gap_um else 1
        return self.beam_width_um * self.beam_length_um * legs

    def validity_warnings(self) -> list[Notice]:
        slenderness = self.beam_length_um / max(self.beam_width_um, self.thickness_um / 2)
        if slenderness >= _LEAST_SLENDERNESS * (1 - 1e-9):
            return []
        return [
            Notice(
                "stubby_beams",
                "Its beams are stubby: the solver is validated for beams at least {widths} widths and "
                "{thicknesses} thicknesses long, and its error grows below that.",
                {"widths": _LEAST_SLENDERNESS, "thicknesses": _LEAST_SLENDERNESS // 2},
            )
        ]

    def least_element_count(self, refinement: int, direction: Direction) -> int:
        # Halving makes four of each plate cell, and two of each finger's one element.
        in_quarter = _FEWEST_PLATE_CELLS * 4**refinement + self.fingers // 4 * 2**refinement
        return int(in_quarter if direction in ("+z", "-z") else 4 * in_quarter)

    def models(
        self, material: Material, sampling: Sampling, refinement: int, directions: Collection[Direction]
    ) -> Models:
        from femrel.device.accelerometer.model import AccelerometerModel
        from femrel.device.accelerometer.solver_mesh import AccelerometerMesh

        # The coarser mesh serves unless the fingers take part in the lowest modes.
        mirrors = (0, 1) if material.keeps_mirror_symmetry else ()
        mesh = AccelerometerMesh(self, refinement, mirrors, finger_joints=False)
        model = AccelerometerModel(mesh, material, sampling)
        if model.fingers_resonate(model.frequency_hz("-x"), model.frequency_hz("-z")):
            model = AccelerometerModel(replace(mesh, finger_joints=True), material, sampling)

        # A large deflection keeps both planes of symmetry only under a shock along Z.
        if set(directions) <= {"+z", "-z"} or not mirrors:
            return Models(model, model)
        return Models(model, AccelerometerModel(replace(mesh, mirrors=()), material, sampling))

    def contact_model(
        self,
        material: Material,
        sampling: Sampling,
        refinement: int,
        directions: Collection[Direction],
        mirrors: tuple[int, ...],
    ) -> Model:
        from femrel.device.accelerometer.model import AccelerometerModel
        from femrel.device.accelerometer.solver_mesh import AccelerometerMesh

        kept = mirrors if material.keeps_mirror_symmetry else ()
        mesh = AccelerometerMesh(self, refinement, kept, finger_joints=False, for_contact=True)
        return AccelerometerModel(mesh, material, sampling)

    def plan(self, fixed_fingers: FixedFingers | None) -> Plan:
        from femrel.device.accelerometer.outline import module_plan

        return module_plan(self, fixed_fingers)

    @property
    def reference_point_um(self) -> tuple[float, float]:
        return 0.0, 0.0

    def beam_legs_um(self) -> list[tuple[float, float, float, float]]:
        beams = [box for box in self.rectangles() if box.part == "beams"]
        # The bar of a fold lies beyond the ends of its legs.
        reach = self.mass_width_um / 2 + self.beam_length_um
        return [(box.x0, box.x1, box.y0, box.y1) for box in beams if abs(box.y0 + box.y1) / 2 < reach]

    def plane_mesh(self, refinement: int = 0) -> PlaneMesh:
        from femrel.device.accelerometer.plane_mesh import as_plane_mesh
        from femrel.mesh.refine import halved

        return halved(as_plane_mesh(self), refinement)

    def solid_mesh(self, refinement: int = 0) -> SolidMesh:
        from femrel.mesh.solid import extrude

        layers = 2 if refinement else 1
        return extrude(self.plane_mesh(refinement), self.thickness_um, layers)
