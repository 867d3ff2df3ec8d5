"""A plane mesh as a Gmsh file."""

from pathlib import Path

import numpy as np

from femrel.arrays import Ints
from femrel.files.gmsh.mesh_file import ANCHOR
from femrel.files.gmsh.syntax import ELEMENT_TYPES
from femrel.mesh.cells import edge_middles
from femrel.mesh.plane_mesh import PlaneMesh


def write_mesh(mesh: PlaneMesh, path: str | Path) -> None:
    """Write a mesh in micrometres and ASCII format 2.2, which every tool that takes Gmsh files reads."""
    Path(path).write_text(mesh_text(mesh), encoding="utf-8", newline="\n")


def mesh_text(mesh: PlaneMesh) -> str:
    """Return what `write_mesh` writes. The anchor is physical group 1, and the parts follow it."""
    anchors = mesh.anchor_edges
    if all(block.is_second_order for block in mesh.blocks):
        anchors = np.column_stack([anchors, edge_middles(mesh, anchors)])
    elements = _element_lines(1, anchors, np.ones(len(anchors), int))
    for block in mesh.blocks:
        elements += _element_lines(2, block.nodes, block.parts + 2)

    names = [f'1 1 "{ANCHOR}"']
    names += [f'2 {group} "{_quotable(name)}"' for group, name in enumerate(mesh.part_names, 2)]
    sections = {
        "PhysicalNames": names,
        "Nodes": [f"{tag} {x:.15g} {y:.15g} 0" for tag, (x, y) in enumerate(mesh.points.tolist(), 1)],
        "Elements": [f"{tag} {element}" for tag, element in enumerate(elements, 1)],
    }
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for name, rows in sections.items():
        lines += [f"${name}", str(len(rows)), *rows, f"$End{name}"]
    return "\n".join(lines) + "\n"


def _element_lines(dimension: int, nodes: Ints, groups: Ints) -> list[str]:
    """Each has two labels, its physical group and its entity, and one number serves as both."""
    code = next(code for code, shape in ELEMENT_TYPES.items() if shape == (dimension, nodes.shape[1]))
    return [
        f"{code} 2 {group} {group} {' '.join(map(str, tags))}"
        for tags, group in zip((nodes + 1).tolist(), groups.tolist(), strict=True)
    ]


def _quotable(name: str) -> str:
    """Take out of a part's name what would end its quotes, its line or its section, or would clamp it."""
    if name.lower() == ANCHOR:
        return f"{name} (free)"
    return " ".join(name.replace('"', "'").replace("$End", "End").split())
