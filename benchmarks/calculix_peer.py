"""A quarter of a straight-beam module in CalculiX, as one layer of 20-node bricks."""

import re
import subprocess
import tempfile
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.accelerometer.plane_mesh import graded_lines
from femrel.device.model import G
from femrel.fem.elements.kinematics import Film
from femrel.files.exports import deck
from femrel.mesh.cells import all_edges
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh
from femrel.mesh.solid import SolidMesh, extrude

# The smallest and the largest brick in µm; the cheapest first.
MESHES = [(6.0, 80.0), (4.0, 60.0), (3.0, 45.0), (2.0, 35.0), (1.4, 25.0)]


def _quarter(module: Accelerometer, mesh: tuple[float, float]) -> SolidMesh:
    boxes = np.maximum([box[1:] for box in module.rectangles() if box.x1 > 0 and box.y1 > 0], 0)
    x0, x1, tip = module.anchors()[0]
    xs = graded_lines(boxes[:, :2].ravel(), [x0, x1], *mesh)
    ys = graded_lines(boxes[:, 2:].ravel(), [module.mass_width_um / 2, tip], *mesh)
    corners = []
    for (left, right), (low, high) in product(pairwise(xs), pairwise(ys)):
        x, y = (left + right) / 2, (low + high) / 2
        if any(a < x < b and c < y < d for a, b, c, d in boxes):
            corners += [(left, low), (right, low), (right, high), (left, high)]
    points, nodes = np.unique(corners, axis=0, return_inverse=True)
    blocks = (CellBlock(nodes.reshape(-1, 4), np.zeros(len(corners) // 4, int)),)
    edges = all_edges(PlaneMesh(points, blocks, np.empty((0, 2), int), ()))
    anchors = edges[np.isclose(points[edges, 1], tip).all(axis=1)]
    return extrude(PlaneMesh(points, blocks, anchors, ("module",)), module.thickness_um)


def _anchor_stresses(
    module: Accelerometer, film: Film, mesh: tuple[float, float], steps: list[str]
) -> list[float]:
    solid = _quarter(module, mesh)
    lines = deck.mesh_cards(solid)
    for axis, name in enumerate(("XPLANE", "YPLANE")):
        lines += deck.node_set(name, np.flatnonzero(solid.points[:, axis] < 1e-9))
    lines += ["*MATERIAL, NAME=FILM", "*ELASTIC", deck.numbers(film.modulus, film.poisson_ratio)]
    lines += [
        "*DENSITY",
        deck.numbers(film.density),
        f"*SOLID SECTION, ELSET={deck.ALL_ELEMENTS}, MATERIAL=FILM",
    ]
    lines += ["*BOUNDARY", "ANCHOR, 1, 3", "XPLANE, 1, 1", "YPLANE, 2, 2", *steps]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text("\n".join(lines) + "\n")
        done = subprocess.run(["ccx", "job"], cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode or "*ERROR" in done.stdout:
            raise RuntimeError(f"CalculiX failed: {done.stdout[-200:]}")
        printed = re.findall(r"forces \(.*\n\n((?:.+\n)+)", Path(folder, "job.dat").read_text())
    width, t, stresses = module.beam_width_um, module.thickness_um, []
    for block in printed:
        table = np.loadtxt(block.splitlines())
        arms = solid.points[table[:, 0].astype(int) - 1]
        about_x, _, about_z = np.cross(arms - arms.mean(axis=0), table[:, 1:]).sum(axis=0)
        stresses.append((table[:, 2].sum() + 6 * abs(about_x) / t + 6 * abs(about_z) / width) / (width * t))
    return stresses


def _load(g: float, options: str, every: int) -> list[str]:
    gravity = f"{deck.ALL_ELEMENTS}, GRAV, {deck.numbers(g * G, 0, 0, 1)}"
    return [f"*DLOAD{options}", gravity, f"*NODE PRINT, NSET=ANCHOR, FREQUENCY={every}", "RF", "*END STEP"]


def table(module: Accelerometer, film: Film, mesh: tuple[float, float], levels: list[float]) -> list[float]:
    """The anchor stress at each level."""
    steps = []
    for level in levels:
        steps += ["*STEP, NLGEOM, INC=1000", "*STATIC", "1, 1, 1e-6, 1", *_load(level, "", 1000)]
    return _anchor_stresses(module, film, mesh, steps)


def half_sine(
    module: Accelerometer, film: Film, mesh: tuple[float, float], g: float, seconds: float, steps: int
) -> float:
    """The peak anchor stress over 1.5 pulse lengths, at this many steps a pulse."""
    phases = np.linspace(0, 1, steps + 1)
    cards = ["*AMPLITUDE, NAME=PULSE", *(deck.numbers(s * seconds, np.sin(np.pi * s)) for s in phases)]
    cards += [
        "*STEP, NLGEOM, INC=100000",
        "*DYNAMIC, DIRECT, ALPHA=-0.02",
        deck.numbers(seconds / steps, 1.5 * seconds),
    ]
    return max(_anchor_stresses(module, film, mesh, cards + _load(g, ", AMPLITUDE=PULSE", 1)))
