"""The plate cells of the built-in module's quarter with X > 0 and Y > 0: its mass, and any fold.

The cells are few and of high order. They shrink geometrically towards the joints, where the stress changes
fastest, as is usual for the p-version of the finite element method. Lengths are in µm.
"""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import TypeAlias

import numpy as np

from femrel.device.accelerometer.dimensions import Dimensions

# Four corners, counter-clockwise from the lower left.
Quad: TypeAlias = list[tuple[float, float]]

# From one mesh line to the next, the distance from a joint grows by at most this factor. It is close to the
# ratio of 0.15 that Szabó and Babuška, Finite Element Analysis, advise towards a singular point.
_GROWTH = 6.0
# Beams and folds are graded more steeply, for fewer elements: their stress varies mainly along one axis.
_GROWTH_ALONG_BEAMS = 10

# A plate that reaches more thicknesses than this both ways stretches as it sags, and needs several cells.
_BROAD_THICKNESSES = 35.0

# An impact sends waves through the mass. It then has this many cells along it, unless they would be smaller
# than this many thicknesses.
_CONTACT_CELLS_ALONG = 16
_CONTACT_CELL_THICKNESSES = 12

# The rings round a joint cover a region at most this much longer than wide, so that their cells are not
# slivers. They take the rest of the mass too, if they would cover more than this share of it.
_RING_ASPECT = 1.25
_RING_TAKES_ALL = 0.7


def mass_cells(module: Dimensions, finger_joints: bool, for_contact: bool) -> list[Quad]:
    """Mesh the mass. With `finger_joints`, the mesh has a line at each side of each finger."""
    half_span = min(module.mass_length_um, module.mass_width_um) / 2
    if finger_joints or for_contact or half_span > _BROAD_THICKNESSES * module.thickness_um:
        xs, ys = _grid_lines(module, finger_joints)
        if for_contact:
            largest = max(module.mass_length_um, module.mass_width_um) / _CONTACT_CELLS_ALONG
            largest = max(largest, _CONTACT_CELL_THICKNESSES * module.thickness_um)
            xs, ys = divided(xs, largest), divided(ys, largest)
        return _grid(xs, ys)
    return _mass_as_rings(module)


def divided(lines: Sequence[float], largest: float) -> list[float]:
    """Add lines, evenly spaced, wherever two are further apart than this."""
    finer = []
    for start, end in pairwise(lines):
        finer += np.linspace(start, end, int(np.ceil((end - start) / largest)), endpoint=False).tolist()
    return [*finer, lines[-1]]


def stub_length(module: Dimensions) -> float:
    """Return how much of each leg belongs to a fold's plate.

    A joint ties a beam only to the mean of the plate's edge, which is too loose on a plate as small as a
    fold. So the joint is moved half a width down the leg.
    """
    if not module.fold_gap_um:
        return 0.0
    return min(module.beam_width_um, module.beam_length_um / 4) / 2


def fold_cells(module: Dimensions) -> list[Quad]:
    """Mesh a fold's bar and the stubs of its two legs. Straight beams have none."""
    if not module.fold_gap_um:
        return []
    width = module.beam_width_um
    stub = stub_length(module)
    gap_start = module.mass_length_um / 2
    gap_end = gap_start + module.fold_gap_um
    bar_y = module.mass_width_um / 2 + module.beam_length_um

    # The stress at an inside corner is averaged over a region as large as the film is thick. A wide beam
    # needs lines at that distance from the corner, unless they would leave only a sliver of the stub.
    offsets = [module.thickness_um] if stub > 1.2 * module.thickness_um else []
    inner_leg_xs = [gap_start - width, *(gap_start - offset for offset in offsets), gap_start]
    outer_leg_xs = [gap_end, *(gap_end + offset for offset in offsets), gap_end + width]
    gap_xs = graded_to_both_ends(gap_start, gap_end, min(offsets, default=2 * width), halve=False)[1:-1]
    bar_ys = [bar_y, *(bar_y + offset for offset in offsets), bar_y + width]
    stub_ys = [bar_y - stub, *(bar_y - offset for offset in offsets), bar_y]

    bar = _grid([*inner_leg_xs, *gap_xs, *outer_leg_xs], bar_ys)
    return bar + _grid(inner_leg_xs, stub_ys) + _grid(outer_leg_xs, stub_ys)


def graded_to_both_ends(start: float, end: float, first: float, halve: bool) -> list[float]:
    """Return lines from start to end, whose first and last cells have the size `first`.

    A span with no room for such grading is one cell, or two with `halve`.
    """
    half = (end - start) / 2
    if 2 * first < half:
        distances = _graded(first, half, half, _GROWTH_ALONG_BEAMS)
    else:
        distances = [half] if halve else []
    to_middle = [start + distance for distance in distances]
    from_middle = [end - distance for distance in reversed(distances[:-1])]
    return [start, *to_middle, *from_middle, end]


def _mass_as_rings(module: Dimensions) -> list[Quad]:
    """Lay L-shaped rings round the beam's joint at the corner, and then slices towards the centre."""
    x = module.mass_length_um / 2
    y = module.mass_width_um / 2
    width = module.beam_width_um

    # How far the rings reach from the corner. They span at least three widths of the beam.
    reach_x = min(x, max(_RING_ASPECT * y, 3 * width))
    reach_y = min(y, _RING_ASPECT * x)
    if reach_x > _RING_TAKES_ALL * x:
        reach_x = x
    if reach_y > _RING_TAKES_ALL * y:
        reach_y = y

    # The cell under the joint is as wide as the beam, and twice as deep if there is room.
    depth = min(2 * width, reach_y / 3)
    count = _steps_to_grow(max(reach_x / width, reach_y / depth), _GROWTH)
    xs = [x - distance for distance in _geometric(width, reach_x, count)]
    ys = [y - distance for distance in _geometric(depth, reach_y, count)]
    cells = _grid([xs[0], x], [ys[0], y])

    # Each ring is two trapezoids, which meet on the diagonal.
    for (near_x, near_y), (far_x, far_y) in pairwise(zip(xs, ys, strict=True)):
        cells.append([(far_x, far_y), (near_x, near_y), (near_x, y), (far_x, y)])
        cells.append([(far_x, far_y), (x, far_y), (x, near_y), (near_x, near_y)])

    if reach_x < x:
        cells += _grid(_lines_from_centre(x, reach_x, largest=x / 2), [0, y])
    if reach_y < y:
        cells += _grid([0, x], _lines_from_centre(y, reach_y, largest=y / 2))
    return cells


def _grid_lines(module: Dimensions, finger_joints: bool) -> tuple[list[float], list[float]]:
    """Return the X and the Y of a rectangular grid that is graded towards the beam's joint."""
    x = module.mass_length_um / 2
    y = module.mass_width_um / 2
    width = module.beam_width_um
    if finger_joints:
        half_finger = module.finger_width_um / 2
        sides = [centre + way * half_finger for centre in module.finger_centres_um for way in (-1, 1)]
        sliver = 0.1 * half_finger  # A line this close to another is left out.
        inside = [side for side in sides if sliver < side < x - width - sliver]
        xs = [*_with_grading([0.0, *inside, x - width], width, x), x]
        depth = min(width, module.finger_width_um, y / 3)
    else:
        xs = [*_lines_from_centre(x, width, largest=x / 3), x]
        depth = min(2 * width, y / 3)
    ys = [*_lines_from_centre(y, depth, largest=max(y / 3, _BROAD_THICKNESSES * module.thickness_um)), y]
    return xs, ys


def _grid(xs: Sequence[float], ys: Sequence[float]) -> list[Quad]:
    return [
        [(x0, y0), (x1, y0), (x1, y1), (x0, y1)] for (x0, x1), (y0, y1) in product(pairwise(xs), pairwise(ys))
    ]


def _steps_to_grow(ratio: float, growth: float) -> int:
    return max(int(np.ceil(np.log(ratio) / np.log(growth))), 1)


def _geometric(first: float, last: float, steps: int) -> list[float]:
    return [first * (last / first) ** (step / steps) for step in range(steps)] + [last]


def _graded(first: float, last: float, largest: float, growth: float = _GROWTH) -> list[float]:
    """Return distances from first to last, which grow by at most a factor and by about `largest` at most."""
    distances = []
    for start, end in pairwise(_geometric(first, last, _steps_to_grow(last / first, growth))):
        cells = int((end - start) / largest + 0.8) or 1  # rounded up, unless that is for under a fifth
        distances += np.linspace(start, end, cells, endpoint=False).tolist()
    return [*distances, last]


def _lines_from_centre(edge: float, margin: float, largest: float) -> list[float]:
    """Return lines from 0 to edge − margin, which crowd towards the edge."""
    return [edge - distance for distance in reversed(_graded(margin, edge, largest))]


def _with_grading(lines: Sequence[float], joint_width: float, edge: float) -> list[float]:
    """Add lines wherever a cell would be too large for its distance from the joint at the edge."""
    graded = [lines[0]]
    for line in lines[1:]:
        largest = (_GROWTH - 1) * max(edge - line, joint_width)
        while line - graded[-1] > largest:
            graded.append(line - (line - graded[-1]) / 3)
        graded.append(line)
    return graded
