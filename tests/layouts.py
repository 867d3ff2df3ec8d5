"""Small layouts and jobs for tests."""

from pathlib import Path

import numpy as np

from femrel.device.job import ModuleJob
from femrel.device.layout.geometry import Layout
from femrel.device.loading import Loading
from femrel.device.material import FlawPopulation, Fracture, Material
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh

MESHES = Path(__file__).parents[1] / "meshes"
POLYSILICON = Material(170, 0.22, 2330)
FRACTURE = Fracture((FlawPopulation(9.71, 1350, 1000),))


def strip(length=200.0, width=10.0, along=10, across=1, *, triangles=False, both_ends=False):
    """Even first-order cells along X, clamped at x = 0."""
    x, y = np.meshgrid(np.linspace(0, length, along + 1), np.linspace(0, width, across + 1), indexing="ij")
    number = np.arange(x.size).reshape(x.shape)
    cells = np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], -1).reshape(-1, 4)
    if triangles:
        cells = np.concatenate([cells[:, :3], cells[:, [0, 2, 3]]])
    ends = number[[0, -1] if both_ends else [0]]
    anchors = np.stack([ends[:, :-1], ends[:, 1:]], -1).reshape(-1, 2)
    points = np.column_stack([x.ravel(), y.ravel()])
    return PlaneMesh(points, (CellBlock(cells, np.zeros(len(cells), int)),), anchors, ("structure",))


def job_for(geometry, levels, material=POLYSILICON, **loading):
    """A mesh becomes a layout 2 µm thick."""
    geometry = Layout(geometry, 2.0) if isinstance(geometry, PlaneMesh) else geometry
    return ModuleJob(geometry, material, FRACTURE, Loading(**loading), tuple(levels))


def area(mesh, part=None):
    """Signed, by Green's theorem round each cell, which is exact for parabolic edges."""
    total = 0.0
    for block in mesh.blocks:
        nodes = block.nodes if part is None else block.nodes[block.parts == mesh.part_names.index(part)]
        z = mesh.points[nodes] @ [1, 1j]
        start = z[:, : block.corners]
        end = np.roll(start, -1, axis=1)
        total += (start.conj() * end).imag.sum() / 2
        if nodes.shape[1] > block.corners:
            middle = z[:, block.corners : 2 * block.corners]
            total += 2 / 3 * ((middle - start).conj() * (end - start)).imag.sum()
    return total


def anchor_length(mesh):
    return np.linalg.norm(np.diff(mesh.points[mesh.anchor_edges], axis=1), axis=2).sum()
