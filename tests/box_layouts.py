"""Layouts made of boxes, with sharp or rounded inside corners, and their linear response."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from layouts import POLYSILICON, job_for

from femrel.device.layout.geometry import Layout
from femrel.device.solve import solve_module
from femrel.mesh.cells import all_edges, compact, on_outline
from femrel.mesh.corners import find_sharp_corners
from femrel.mesh.outline import Outline
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh
from femrel.mesh.rounding import resolved


def box_mesh(film, anchor, cell=10.0, triangles=False):
    """A grid through the sides of all the boxes (x0, y0, x1, y1). Its outline is clamped within `anchor`."""
    lines = []
    for axis in (0, 1):
        sides = np.unique(np.array(film, float)[:, axis::2])
        spans = [np.linspace(a, b, int(np.ceil((b - a) / cell)) + 1) for a, b in pairwise(sides)]
        lines.append(np.unique(np.concatenate(spans)))
    x, y = np.meshgrid(*lines, indexing="ij")
    points = np.column_stack([x.ravel(), y.ravel()])
    number = np.arange(x.size).reshape(x.shape)
    cells = np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], -1).reshape(-1, 4)

    def within(boxes, at):
        boxes = np.array(boxes, float)[:, None]
        return ((boxes[..., :2] - 1e-9 <= at) & (at <= boxes[..., 2:] + 1e-9)).all(axis=2).any(axis=0)

    centres = points[cells].mean(axis=1)
    cells = cells[within(film, centres) & ~within(anchor, centres)]
    if triangles:
        cells = np.concatenate([cells[:, :3], cells[:, [0, 2, 3]]])
    blocks = (CellBlock(cells, np.zeros(len(cells), int)),)
    edges = all_edges(PlaneMesh(points, blocks, cells[:0, :2], ("film",)))
    clamped = on_outline(edges) & within(anchor, points[edges].mean(axis=1))
    return compact(PlaneMesh(points, blocks, edges[clamped], ("film",)))


def with_fillets(mesh, radius):
    """Round every inside corner of a box mesh."""
    corners = find_sharp_corners(Outline(mesh))
    corners = corners.take(~corners.at_clamp)
    rounded = resolved(mesh, corners._replace(sizes=np.full(len(corners.edges), radius)))
    assert find_sharp_corners(Outline(rounded)).at_clamp.all()
    return rounded


class Linear(NamedTuple):
    displacement_um: float
    max_stress_mpa: float
    risk: float
    anchor_stress_mpa: float


def linear(mesh, thickness, axis, material=POLYSILICON):
    """The response to 1,000 g."""
    job = job_for(Layout(mesh, thickness), [1000], material, kinematics="linear", direction=f"+{axis}")
    (row,) = solve_module(job).levels
    return Linear(row.displacement_um, row.max_stress_mpa, np.exp(row.log_risks[0]), row.anchor_stress_mpa)
