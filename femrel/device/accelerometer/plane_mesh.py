"""The built-in module as a plane mesh of rectangles, for other tools and for checks of the layout solver."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from femrel.arrays import Floats
from femrel.device.accelerometer.dimensions import Dimensions, Rectangle
from femrel.mesh.cells import all_edges
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh

PART_NAMES = ("mass", "beams", "fingers")
_GROWTH = 0.7  # of the cell size, for each unit of distance from a corner
_CELLS_ALONG = {"mass": 8, "beams": 16, "fingers": 3}  # at the least
_FINE = 0.5  # the cell size at a beam's corners, over the smaller side of its section


def as_plane_mesh(module: Dimensions) -> PlaneMesh:
    """The whole module, graded towards the ends of the beams, with a node at the centre of the mass."""
    rectangles = module.rectangles()
    beams = [box for box in rectangles if box.part == "beams"]
    finest = _FINE * min(module.beam_width_um, module.thickness_um)

    # All parts share their lines across X, which makes them conform wherever they touch.
    xs = graded_lines(
        [0.0, *(x for box in rectangles for x in (box.x0, box.x1))],
        [x for box in beams for x in (box.x0, box.x1)],
        finest,
        max(module.mass_length_um, module.mass_width_um) / _CELLS_ALONG["mass"],
    )
    corners, parts = [], []
    for box in rectangles:
        ys = _lines_along_y(box, module, finest)
        for x0, x1 in pairwise(xs[np.abs(xs - box.x0).argmin() : np.abs(xs - box.x1).argmin() + 1]):
            corners += [((x0, y0), (x1, y0), (x1, y1), (x0, y1)) for y0, y1 in pairwise(ys)]
            parts += [PART_NAMES.index(box.part)] * (len(ys) - 1)
    points, nodes = np.unique(np.reshape(corners, (-1, 2)), axis=0, return_inverse=True)
    names = PART_NAMES[: max(parts) + 1]
    mesh = PlaneMesh(
        points, (CellBlock(nodes.reshape(-1, 4), np.array(parts)),), np.empty((0, 2), int), names
    )

    edges = all_edges(mesh)
    x, y = points[edges].mean(axis=1).T
    clamped = [(x0 < x) & (x < x1) & (np.abs(y - level) < 1e-6) for x0, x1, level in module.anchors()]
    return PlaneMesh(points, mesh.blocks, edges[np.any(clamped, axis=0)], names)


def _lines_along_y(box: Rectangle, module: Dimensions, finest: float) -> Floats:
    ends, largest = [box.y0, box.y1], (box.y1 - box.y0) / _CELLS_ALONG[box.part]
    if box.part == "mass":
        return graded_lines([0.0, *ends], ends, finest, max(largest, module.mass_length_um / 16))
    if box.part == "fingers":
        return graded_lines(ends, [min(ends, key=abs)], largest / 4, 1.5 * largest)
    return graded_lines(ends, ends, finest, module.beam_length_um / _CELLS_ALONG["beams"])


def graded_lines(breaks: Sequence[float], fine_at: Sequence[float], finest: float, largest: float) -> Floats:
    """Lines through every break, at a spacing that grows with the distance from the nearest of fine_at."""
    lines = []
    for start, end in pairwise(np.unique(np.round(breaks, 7))):
        # Samples crowd towards both ends, where a spacing can be a thousandth of the length.
        at = start + (end - start) * (1 - np.cos(np.linspace(0, np.pi, 401))) / 2
        distance = np.abs((at[1:] + at[:-1])[:, None] / 2 - np.array(fine_at)).min(axis=1)
        cells = np.r_[0, np.cumsum(np.diff(at) / np.minimum(finest + _GROWTH * distance, largest))]
        lines.append(np.interp(np.linspace(0, cells[-1], max(round(cells[-1]), 1) + 1), cells, at))
    return np.unique(np.round(np.concatenate(lines), 7) + 0.0)
