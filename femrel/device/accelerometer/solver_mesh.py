"""Where the solver's elements lie in the built-in module: a few high-order ones, graded to the joints."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import TypeAlias

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.device.accelerometer.dimensions import Dimensions
from femrel.fem.elements.beams import Strip
from femrel.fem.stress.corners import Corners, sharp_corners
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh
from femrel.mesh.refine import split_cells

Quad: TypeAlias = list[tuple[float, float]]

_GROWTH = 6.0  # of the distance from a joint, from one mesh line to the next
# Tension confines a beam's bending to its ends: to three times the section's size at the breaking strain.
_END_ELEMENT = 8.0
_BROAD = 35.0  # thicknesses, beyond which a sagging plate stretches and needs several cells each way


@dataclass(frozen=True)
class AccelerometerMesh:
    module: Dimensions
    refinement: int
    quarter: bool  # or the whole module
    roots: bool  # whether the joint of each finger is resolved too

    @property
    def _sides(self) -> tuple[int, ...]:
        return (1,) if self.quarter else (1, -1)

    @property
    def _stub(self) -> float:
        """A fold is too small for a loose joint, so its plate takes in this much of each leg."""
        module = self.module
        return min(module.beam_width_um, module.beam_length_um / 4) / 2 if module.fold_gap_um else 0.0

    def _refined(self, lines: Sequence[float]) -> Floats:
        steps = np.arange((len(lines) - 1) * 2**self.refinement + 1) / 2**self.refinement
        return np.asarray(np.interp(steps, np.arange(len(lines)), lines))

    def _rings(self) -> list[Quad]:
        """The mass as rings round the beam's joint, and then as slices towards its centre."""
        module = self.module
        x, y, width = module.mass_length_um / 2, module.mass_width_um / 2, module.beam_width_um
        along, across = min(x, max(1.25 * y, 3 * width)), min(y, 1.25 * x)
        along, across = x if along > 0.7 * x else along, y if across > 0.7 * y else across
        depth = min(2 * width, across / 3)
        count = max(int(np.ceil(np.log(max(along / width, across / depth)) / np.log(_GROWTH))), 1)
        xs = [x - width * (along / width) ** (ring / count) for ring in range(count)] + [x - along]
        ys = [y - depth * (across / depth) ** (ring / count) for ring in range(count)] + [y - across]
        quads = _grid([xs[0], x], [ys[0], y])
        for (near_x, near_y), (far_x, far_y) in pairwise(zip(xs, ys, strict=True)):
            quads.append([(far_x, far_y), (near_x, near_y), (near_x, y), (far_x, y)])
            quads.append([(far_x, far_y), (x, far_y), (x, near_y), (near_x, near_y)])
        if along < x:
            quads += _grid([x - reach for reach in _graded(along, x, x / 2)[::-1]], [0, y])
        if across < y:
            quads += _grid([0, x], [y - reach for reach in _graded(across, y, y / 2)[::-1]])
        return quads

    def _graded_grid(self) -> list[Quad]:
        """The mass as a grid. With `roots`, it has a line at each side of each finger."""
        module = self.module
        x, y, width = module.mass_length_um / 2, module.mass_width_um / 2, module.beam_width_um
        xs, depth = [x - reach for reach in [*_graded(width, x, x / 3)[::-1], 0]], min(2 * width, y / 3)
        if self.roots:
            half = module.finger_width_um / 2
            edges = [centre + side * half for centre in module.finger_centres_um for side in (-1, 1)]
            inside = [edge for edge in edges if 0.1 * half < edge < x - width - 0.1 * half]
            xs, depth = [*_crowded([0.0, *inside, x - width], width, x), x], min(width, 2 * half, y / 3)
        largest = max(y / 3, _BROAD * module.thickness_um)
        return _grid(xs, [y - reach for reach in [*_graded(depth, y, largest)[::-1], 0]])

    def _fold(self) -> list[Quad]:
        module = self.module
        if not module.fold_gap_um:
            return []
        x, width = module.mass_length_um / 2, module.beam_width_um
        tip, out = module.mass_width_um / 2 + module.beam_length_um, x + module.fold_gap_um
        # Stress at an inside corner is averaged over the film's thickness, which a wide beam must resolve.
        near = [module.thickness_um] if self._stub > 1.2 * module.thickness_um else []
        inner, outer = [x - width, *(x - d for d in near), x], [out, *(out + d for d in near), out + width]
        gap = _both_ends(x, out, min(near, default=2 * width), 1)
        bar = _grid([*inner, *gap[1:-1], *outer], [tip, *(tip + d for d in near), tip + width])
        ends = [tip - self._stub, *(tip - d for d in near), tip]
        return bar + _grid(inner, ends) + _grid(outer, ends)

    @cached_property
    def plate(self) -> PlaneMesh:
        """The mass as part 0, and any folds as part 1. Each cell starts at its lower left corner."""
        module = self.module
        broad = min(module.mass_length_um, module.mass_width_um) / 2 > _BROAD * module.thickness_um
        mass, fold = self._graded_grid() if self.roots or broad else self._rings(), self._fold()
        corners = np.array(mass + fold) @ np.array([1, 1j])
        if not self.quarter:
            corners = np.vstack([corners, -corners.conj()[:, [1, 0, 3, 2]]])
            corners = np.vstack([corners, corners.conj()[:, ::-1]])
        places, nodes = np.unique(corners, return_inverse=True)
        parts = np.resize([0] * len(mass) + [1] * len(fold), len(corners))
        points, block = np.column_stack([places.real, places.imag]), CellBlock(nodes.reshape(-1, 4), parts)
        mesh = PlaneMesh(points, (block,), np.empty((0, 2), int), ("mass", "folds"))
        for _ in range(self.refinement):
            mesh = split_cells(mesh)
        return mesh

    def _strips(self, x: float, breaks: list[float], ends: tuple[str, str], share: float = 1) -> list[Strip]:
        """One beam, from its end nearer the mass, and its mirror image across the mass."""
        ys = self._refined(breaks)
        strips = [Strip(x, ys, *ends, share), Strip(x, -ys[::-1], ends[1], ends[0], share)]
        return strips[: len(self._sides)]

    def suspension(self) -> list[Strip]:
        module = self.module
        width, root = module.beam_width_um, module.mass_width_um / 2
        x, tip = (module.mass_length_um - width) / 2, root + module.beam_length_um - self._stub
        breaks = _both_ends(root, tip, _END_ELEMENT * min(width, module.thickness_um), 2)
        legs = [(x, ("plate", "anchor"))]
        if module.fold_gap_um:
            legs = [(x, ("plate", "plate")), (x + width + module.fold_gap_um, ("anchor", "plate"))]
        placed = product(self._sides, legs)
        return [strip for side, (at, ends) in placed for strip in self._strips(side * at, breaks, ends)]

    def fingers(self) -> list[Strip]:
        root, length = self.module.mass_width_um / 2, self.module.finger_length_um
        breaks = [root, root + length / 3, root + length] if self.roots else [root, root + length]
        strips = []
        for x in self.module.finger_centres_um:
            if x >= 0 or not self.quarter:
                strips += self._strips(x, breaks, ("plate", "free"), 0.5 if self.quarter and not x else 1)
        return strips

    def corners(self) -> Corners:
        """Both ends of each beam's joint on the mass, and the inside corners of any folds."""
        module = self.module
        x, y = module.mass_length_um / 2, module.mass_width_um / 2
        joints = product(self._sides, (x - module.beam_width_um, x), self._sides)
        table = np.array([(way * end, side * y, np.pi * (side > 0), np.pi) for way, end, side in joints])
        corners = Corners(table[:, :2], table[:, 2], table[:, 3])
        folds = sharp_corners(self.plate) if module.fold_gap_um else None
        return Corners(*map(np.concatenate, zip(corners, folds, strict=True))) if folds else corners

    def exposed(self, edges: Ints, middles: Floats) -> Floats:
        """The share of each plate edge that is sidewall: not a plane of symmetry, nor under a beam."""
        module, (x, y) = self.module, np.abs(middles.T)
        beyond_mass = y - module.mass_width_um / 2
        along_mass = np.abs(beyond_mass) < 1e-6
        under_beam = along_mass & (x > module.mass_length_um / 2 - module.beam_width_um)
        on_stub = np.abs(beyond_mass + self._stub - module.beam_length_um) < 1e-6
        between_fingers = 1 - along_mass * bool(module.fingers) * module.finger_width_um / module.pitch_um
        return np.where(under_beam | on_stub | (x < 1e-9) | (y < 1e-9), 0.0, between_fingers)


def _grid(xs: Sequence[float], ys: Sequence[float]) -> list[Quad]:
    return [
        [(x0, y0), (x1, y0), (x1, y1), (x0, y1)] for (x0, x1), (y0, y1) in product(pairwise(xs), pairwise(ys))
    ]


def _graded(first: float, total: float, largest: float, growth: float = _GROWTH) -> list[float]:
    """Distances from `first` to `total` that grow by at most a ratio, in steps of about `largest` at most."""
    count = max(int(np.ceil(np.log(total / first) / np.log(growth))), 1)
    marks = [first * (total / first) ** (step / count) for step in range(count)] + [total]
    lines = []
    for start, end in pairwise(marks):
        lines += np.linspace(start, end, int((end - start) / largest + 0.8) or 1, endpoint=False).tolist()
    return [*lines, total]


def _both_ends(start: float, end: float, first: float, fewest: int) -> list[float]:
    """Lines that crowd towards both ends."""
    half = (end - start) / 2
    marks = _graded(first, half, half, 10) if 2 * first < half else [half] * (fewest - 1)
    return [start, *(start + mark for mark in marks), *(end - mark for mark in marks[-2::-1]), end]


def _crowded(lines: Sequence[float], width: float, end: float) -> list[float]:
    """With more lines wherever a gap is large beside its distance from the end."""
    result = [lines[0]]
    for line in lines[1:]:
        while line - result[-1] > (_GROWTH - 1) * max(end - line, width):
            result.append(line - (line - result[-1]) / 3)
        result.append(line)
    return result
