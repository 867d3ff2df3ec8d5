"""The whole built-in module as a plane mesh of rectangles, for export and for solvers that take any shape."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.device.accelerometer.dimensions import Dimensions, Rectangle
from femrel.mesh.cells import all_edges
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh

PART_NAMES = ("mass", "beams", "fingers")

# The sizes below trade accuracy against the time of a solid model, which is extruded from this mesh.
# At a beam's corners a cell has this size, over the smaller side of the beam's section.
_FINEST_CELL = 0.5
# Away from those corners the size grows by this much for each unit of distance: about twofold a cell.
_GROWTH = 0.7
# It stops growing where a part would have fewer cells than about this along it.
_FEWEST_CELLS_ALONG = {"mass": 8, "beams": 16, "fingers": 3}


def as_plane_mesh(module: Dimensions) -> PlaneMesh:
    """Mesh the module, graded towards the ends of its beams, with a node at the centre of the mass."""
    rectangles = module.rectangles()
    finest = _FINEST_CELL * min(module.beam_width_um, module.thickness_um)

    # All parts share their lines of constant X, which makes them conform wherever they touch.
    xs = graded_lines(
        breaks=[0.0, *(x for box in rectangles for x in (box.x0, box.x1))],
        fine_at=[x for box in rectangles if box.part == "beams" for x in (box.x0, box.x1)],
        finest=finest,
        largest=max(module.mass_length_um, module.mass_width_um) / _FEWEST_CELLS_ALONG["mass"],
    )
    corners = []
    parts = []
    for box in rectangles:
        ys = _lines_of_constant_y(box, module, finest)
        first = np.abs(xs - box.x0).argmin()
        last = np.abs(xs - box.x1).argmin()
        for x0, x1 in pairwise(xs[first : last + 1]):
            corners += [((x0, y0), (x1, y0), (x1, y1), (x0, y1)) for y0, y1 in pairwise(ys)]
            parts += [PART_NAMES.index(box.part)] * (len(ys) - 1)

    points, nodes = np.unique(np.reshape(corners, (-1, 2)), axis=0, return_inverse=True)
    blocks = (CellBlock(nodes.reshape(-1, 4), np.array(parts)),)
    names = PART_NAMES[: max(parts) + 1]
    unanchored = PlaneMesh(points, blocks, np.empty((0, 2), int), names)
    return PlaneMesh(points, blocks, _anchor_edges(unanchored, module), names)


def graded_lines(breaks: Sequence[float], fine_at: Sequence[float], finest: float, largest: float) -> Floats:
    """Return lines through every break, at a spacing that grows with the distance from the nearest `fine_at`.

    The integral of 1 / spacing counts the cells up to each position, and the lines divide it evenly.
    """
    lines = []
    for start, end in pairwise(np.unique(np.round(breaks, 7))):
        # The integral's samples crowd towards both ends, where a spacing can be a thousandth of the length.
        at = start + (end - start) * (1 - np.cos(np.linspace(0, np.pi, 401))) / 2
        middles = (at[1:] + at[:-1]) / 2
        distance = np.abs(middles[:, None] - np.array(fine_at)).min(axis=1)
        spacing = np.minimum(finest + _GROWTH * distance, largest)
        cells_so_far = np.r_[0, np.cumsum(np.diff(at) / spacing)]
        count = max(round(cells_so_far[-1]), 1)
        lines.append(np.interp(np.linspace(0, cells_so_far[-1], count + 1), cells_so_far, at))
    # Rounding merges the lines that neighbouring spans share, and adding 0 turns −0 into 0.
    return np.unique(np.round(np.concatenate(lines), 7) + 0.0)


def _lines_of_constant_y(box: Rectangle, module: Dimensions, finest: float) -> Floats:
    ends = [box.y0, box.y1]
    if box.part == "beams":
        return graded_lines(ends, ends, finest, module.beam_length_um / _FEWEST_CELLS_ALONG["beams"])
    even_size = (box.y1 - box.y0) / _FEWEST_CELLS_ALONG[box.part]
    if box.part == "mass":
        # A long, narrow mass needs no cells that are much shorter in Y than in X.
        return graded_lines([0.0, *ends], ends, finest, max(even_size, module.mass_length_um / 16))
    # A finger bends most at its root, and is lightly stressed even there.
    root = min(ends, key=abs)
    return graded_lines(ends, [root], even_size / 4, 1.5 * even_size)


def _anchor_edges(mesh: PlaneMesh, module: Dimensions) -> Ints:
    edges = all_edges(mesh)
    x, y = mesh.points[edges].mean(axis=1).T
    on_anchor = [(x0 < x) & (x < x1) & (np.abs(y - anchor_y) < 1e-6) for x0, x1, anchor_y in module.anchors()]
    return np.asarray(edges[np.any(on_anchor, axis=0)])
