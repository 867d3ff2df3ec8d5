"""Where the solver's plates and beams lie in the built-in module, or on the positive side of its mirrors."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.device.accelerometer.dimensions import Dimensions
from femrel.device.accelerometer.plate_cells import (
    divided,
    fold_cells,
    graded_to_both_ends,
    mass_cells,
    stub_length,
)
from femrel.fem.elements.beams import BeamLine, EndCondition
from femrel.fem.stress.corner_means import Corners, corners_of
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh
from femrel.mesh.refine import split_cells

# The length of a beam's end elements, over the smaller side of its section. Tension confines bending to a
# length of side / sqrt(12 × strain), which is three sides at a breaking strain of 1 %. One element of high
# order spans a few such lengths.
_END_ELEMENT_SIDES = 8.0

# A beam that is pressed against a wall lies flat from some point on, which may be anywhere along it.
_CONTACT_ELEMENTS_ALONG = 6
# A fixed finger bears on a movable one near its root. These are shares of the finger's length.
_CONTACT_FINGER_BREAKS = (0, 0.08, 0.25, 0.6, 1)

_X, _Y = range(2)


@dataclass(frozen=True)
class AccelerometerMesh:
    """The plate cells and the beam lines of one model."""

    module: Dimensions
    refinement: int  # how many times every element is halved
    mirrors: tuple[int, ...]  # the axes, X or Y, along which only the positive side is meshed
    finger_joints: bool  # whether the mass is meshed finely enough to give way at the root of each finger
    for_contact: bool = (
        False  # whether it is fine enough everywhere to lie against a wall, and to carry waves
    )

    @property
    def _sides(self) -> tuple[int, ...]:
        """The signs of X that the model covers."""
        return (1,) if _X in self.mirrors else (1, -1)

    @cached_property
    def plate(self) -> PlaneMesh:
        """The mass as part 0, and any folds as part 1. Each cell starts at its lower left corner."""
        mass = mass_cells(self.module, self.finger_joints, self.for_contact)
        fold = fold_cells(self.module)
        # As complex numbers x + iy, points are easy to mirror and to merge: (cells, 4).
        corners = np.array(mass + fold) @ np.array([1, 1j])
        # An image's corners are reordered to run counter-clockwise from its lower left again.
        if _X not in self.mirrors:
            corners = np.vstack([corners, -corners.conj()[:, [1, 0, 3, 2]]])
        if _Y not in self.mirrors:
            corners = np.vstack([corners, corners.conj()[:, ::-1]])
        vertices, nodes = np.unique(corners, return_inverse=True)
        parts = np.resize([0] * len(mass) + [1] * len(fold), len(corners))
        points = np.column_stack([vertices.real, vertices.imag])
        no_anchors = np.empty((0, 2), int)  # Only beams are anchored.
        mesh = PlaneMesh(points, (CellBlock(nodes.reshape(-1, 4), parts),), no_anchors, ("mass", "folds"))
        for _ in range(self.refinement):
            mesh = split_cells(mesh)
        return mesh

    def suspension(self) -> list[BeamLine]:
        """Return the straight beams, or both legs of each folded one."""
        module = self.module
        width = module.beam_width_um
        root = module.mass_width_um / 2
        tip = root + module.beam_length_um - stub_length(module)
        end_element = _END_ELEMENT_SIDES * min(width, module.thickness_um)
        breaks = graded_to_both_ends(root, tip, end_element, halve=True)
        if self.for_contact:
            breaks = divided(breaks, module.beam_length_um / _CONTACT_ELEMENTS_ALONG)

        x = (module.mass_length_um - width) / 2
        lines = []
        for side in self._sides:
            if module.fold_gap_um:
                lines += self._lines(side * x, breaks, "plate", "plate")
                lines += self._lines(side * (x + width + module.fold_gap_um), breaks, "anchor", "plate")
            else:
                lines += self._lines(side * x, breaks, "plate", "anchor")
        return lines

    def fingers(self) -> list[BeamLine]:
        """Return the fingers. A mirror leaves half of a finger that lies on the plane X = 0."""
        root = self.module.mass_width_um / 2
        length = self.module.finger_length_um
        breaks = [root, root + length / 3, root + length] if self.finger_joints else [root, root + length]
        if self.for_contact:
            breaks = [root + share * length for share in _CONTACT_FINGER_BREAKS]
        lines = []
        for x in self.module.finger_centres_um:
            if _X not in self.mirrors or x > 0:
                lines += self._lines(x, breaks, "plate", "free")
            elif x == 0:
                lines += self._lines(x, breaks, "plate", "free", share=0.5)
        return lines

    def _lines(
        self, x: float, breaks: list[float], root: EndCondition, tip: EndCondition, share: float = 1
    ) -> list[BeamLine]:
        """Return one refined beam with Y > 0, and its image too unless a mirror stands for that."""
        pieces = 2**self.refinement
        fractional_indices = np.arange((len(breaks) - 1) * pieces + 1) / pieces
        ys = np.asarray(np.interp(fractional_indices, np.arange(len(breaks)), breaks))
        line = BeamLine(x, ys, root, tip, share)
        return [line] if _Y in self.mirrors else [line, BeamLine(x, -ys[::-1], tip, root, share)]

    def corners(self) -> Corners:
        """Return the singular points: both ends of each beam's joint on the mass, and inside any fold."""
        module = self.module
        x = module.mass_length_um / 2
        y = module.mass_width_um / 2
        y_sides = (1,) if _Y in self.mirrors else (1, -1)
        joint_ends = product(self._sides, (x - module.beam_width_um, x), y_sides)
        points = np.array([(x_side * end, y_side * y) for x_side, end, y_side in joint_ends])
        # At each of these, the material fills the half plane on the side of the mass.
        starts = np.where(points[:, 1] > 0, np.pi, 0.0)
        radius = module.thickness_um / 2
        on_mass = Corners(points, starts, np.full(len(points), np.pi), np.full(len(points), radius))
        if not module.fold_gap_um:
            return on_mass
        in_folds = corners_of(self.plate, module.corner_mean_radius_um)
        return Corners(*map(np.concatenate, zip(on_mass, in_folds, strict=True)))

    def sidewall_shares(self, edges: Ints, middles: Floats) -> Floats:
        """Return the share of each outer edge of the plate that is an etched sidewall, given its middle."""
        module = self.module
        x, y = np.abs(middles.T)
        beyond_mass = y - module.mass_width_um / 2
        on_long_side = np.abs(beyond_mass) < 1e-6
        under_beam = on_long_side & (x > module.mass_length_um / 2 - module.beam_width_um)
        under_leg = np.abs(beyond_mass + stub_length(module) - module.beam_length_um) < 1e-6
        on_mirror_plane = (x < 1e-9) | (y < 1e-9)
        under_fingers = module.finger_width_um / module.pitch_um if module.fingers else 0.0
        shares = np.where(on_long_side, 1 - under_fingers, 1.0)
        return np.where(under_beam | under_leg | on_mirror_plane, 0.0, shares)
