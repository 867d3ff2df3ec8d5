"""A user's layout from a Gmsh file, and back."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.errors import InputError, error_context
from femrel.files.gmsh.syntax import ELEMENT_TYPES, Elements, GmshFile, parse_gmsh, too_large
from femrel.files.text import read_bytes
from femrel.mesh.cells import (
    all_edges,
    cell_count,
    cell_edges,
    compact,
    cross,
    edge_keys,
    edge_middles,
    second_order,
)
from femrel.mesh.checks import check_cells, check_conforming, check_supported, place
from femrel.mesh.plane_mesh import MAX_CELLS, CellBlock, PlaneMesh

ANCHOR = "anchor"
DEFAULT_PART = "structure"
_MICROMETRES = {"nm": 1e-3, "um": 1.0, "mm": 1e3, "m": 1e6}
_PLAUSIBLE_EXTENT_UM = (8.0, 50_000.0)
_POSSIBLE_EXTENT_UM = (0.1, 100_000.0)  # for a stated unit
_MAX_BYTES = 500_000_000
# The order of a cell's nodes that runs round it the other way.
_REVERSED = {
    3: [0, 2, 1],
    6: [0, 2, 1, 5, 4, 3],
    4: [0, 3, 2, 1],
    8: [0, 3, 2, 1, 7, 6, 5, 4],
    9: [0, 3, 2, 1, 7, 6, 5, 4, 8],
}


def read_mesh(path: str | Path, unit: str | None = None) -> PlaneMesh:
    """The free film of a layout, checked, in micrometres, with all of its cells of one order.

    Without a unit ("nm", "um", "mm" or "m") the file is taken to be in micrometres, if its extent makes
    that plausible.
    """
    if unit is not None and unit not in _MICROMETRES:
        raise InputError(f"mesh_unit is {unit!r}; use one of {', '.join(_MICROMETRES)}")
    content = read_bytes(Path(path), max_bytes=_MAX_BYTES)
    with error_context(path):
        return _layout(parse_gmsh(content), unit)


def write_mesh(mesh: PlaneMesh, path: str | Path) -> None:
    """In micrometres and ASCII format 2.2, which every tool that takes Gmsh files reads."""
    Path(path).write_text(mesh_text(mesh), encoding="utf-8", newline="\n")


def mesh_text(mesh: PlaneMesh) -> str:
    codes = {shape: code for code, shape in ELEMENT_TYPES.items()}
    anchors = mesh.anchor_edges
    if all(block.nodes.shape[1] > block.corners for block in mesh.blocks):
        anchors = np.column_stack([anchors, edge_middles(mesh, anchors)])
    groups = [(1, anchors, np.ones(len(anchors), int))] + [(2, b.nodes, b.parts + 2) for b in mesh.blocks]
    elements = [
        f"{codes[dimension, len(row)]} 2 {tag} {tag} {' '.join(map(str, row))}"
        for dimension, nodes, tags in groups
        for row, tag in zip((nodes + 1).tolist(), tags.tolist(), strict=True)
    ]
    quotable = (" ".join(name.replace('"', "'").replace("$End", "End").split()) for name in mesh.part_names)
    sections = {
        "PhysicalNames": [f'1 1 "{ANCHOR}"', *(f'2 {tag} "{name}"' for tag, name in enumerate(quotable, 2))],
        "Nodes": [f"{tag} {x:.15g} {y:.15g} 0" for tag, (x, y) in enumerate(mesh.points.tolist(), 1)],
        "Elements": [f"{tag} {element}" for tag, element in enumerate(elements, 1)],
    }
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for name, rows in sections.items():
        lines += [f"${name}", str(len(rows)), *rows, f"$End{name}"]
    return "\n".join(lines) + "\n"


def _layout(file: GmshFile, unit: str | None) -> PlaneMesh:
    surfaces = [block for block in file.elements if block.dimension == 2]
    if not surfaces:
        raise InputError(
            "has no triangles or quadrilaterals; mesh it in 2-D and put the film in a Physical Surface, "
            "since Gmsh saves only the elements of physical groups"
        )
    numbering = _Numbering(file.node_tags)
    blocks, part_names = _cells(file, surfaces, numbering)
    if (count := sum(len(block.nodes) for block in blocks)) > MAX_CELLS:
        raise too_large(f"{count:,} cells")
    used = file.coordinates[np.concatenate([block.nodes.ravel() for block in blocks])]
    _check_plane(used)
    points = file.coordinates[:, :2] * _scale(float(np.ptp(used, axis=0).max()), unit)

    curves = [block for block in file.elements if block.dimension == 1 and ANCHOR in _names(file, block)]
    if not curves and ANCHOR not in part_names:
        raise _no_anchor(file)
    lines = np.concatenate([np.empty((0, 2), int), *(numbering(b.node_tags[:, :2]) for b in curves)])
    whole = PlaneMesh(points, tuple(_counter_clockwise(points, b) for b in blocks), lines, part_names)
    if (stray := lines[~np.isin(edge_keys(lines), edge_keys(all_edges(whole)))]).size:
        raise InputError(
            f"the anchor curve at {place(points[stray[0]].mean(axis=0))} does not run along edges of the "
            "cells; make it part of a surface's boundary, or embed it with Curve{...} In Surface{...}"
        )
    if any(block.nodes.shape[1] > block.corners for block in blocks):
        whole = second_order(whole)
    check_cells(whole)
    check_conforming(whole)
    free = _without_anchor_cells(whole)
    check_supported(free)
    return free


class _Numbering:
    """Turns node tags, which may be sparse and in any order, into rows of the coordinates."""

    def __init__(self, tags: Ints) -> None:
        self._tags, self._rows, repeats = np.unique(tags, return_index=True, return_counts=True)
        if (repeats > 1).any():
            raise InputError(f"defines node {self._tags[repeats.argmax()]} twice; save it again from Gmsh")

    def __call__(self, tags: Ints) -> Ints:
        found = np.searchsorted(self._tags, tags)
        known = found < len(self._tags)
        known[known] = self._tags[found[known]] == tags[known]
        if not known.all():
            raise InputError(
                f"an element uses node {tags[~known][0]}, which the file does not define; "
                "save it again from Gmsh"
            )
        return self._rows[found]


def _names(file: GmshFile, block: Elements) -> list[str]:
    names = (file.group_names.get((block.dimension, group), "") for group in block.groups)
    return [ANCHOR if name.lower() == ANCHOR else name for name in names if name]


def _cells(
    file: GmshFile, surfaces: list[Elements], numbering: _Numbering
) -> tuple[list[CellBlock], tuple[str, ...]]:
    """Each cell once. Of several groups it takes the anchor, or else the smallest, which says most."""
    sizes: Counter[str] = Counter()
    for block in surfaces:
        sizes.update(dict.fromkeys(_names(file, block), len(block.node_tags)))
    ranked = sorted(sizes, key=lambda name: (name != ANCHOR, sizes[name], name))
    ranks = {name: rank for rank, name in enumerate(ranked)}
    part_names = tuple(sorted({*ranked, DEFAULT_PART}))
    part_of_rank = np.array([part_names.index(name) for name in [*ranked, DEFAULT_PART]])

    blocks = []
    for width in sorted({block.node_tags.shape[1] for block in surfaces}):
        alike = [block for block in surfaces if block.node_tags.shape[1] == width]
        nodes = numbering(np.concatenate([block.node_tags for block in alike]))
        rank = np.repeat(
            [min((ranks[name] for name in _names(file, block)), default=len(ranked)) for block in alike],
            [len(block.node_tags) for block in alike],
        )
        # Format 2.2 repeats a cell for each of its groups.
        by_rank = np.argsort(rank, kind="stable")
        keep = by_rank[np.unique(np.sort(nodes[by_rank], axis=1), axis=0, return_index=True)[1]]
        blocks.append(CellBlock(nodes[keep], part_of_rank[rank[keep]]))
    return blocks, part_names


def _check_plane(coordinates: Floats) -> None:
    if not (np.abs(coordinates) < 1e30).all():
        raise InputError("has a node whose coordinates are not finite numbers; save it again from Gmsh")
    spans = np.ptp(coordinates, axis=0)
    if spans[2] > 1e-6 * spans.max():
        low, high = coordinates[:, 2].min(), coordinates[:, 2].max()
        raise InputError(
            f"is not planar in X and Y: Z runs from {low:g} to {high:g}. Draw the layout flat in the XY "
            "plane; the film comes from thickness_um"
        )


def _scale(extent: float, unit: str | None) -> float:
    factor = _MICROMETRES[unit or "um"]
    smallest, largest = _POSSIBLE_EXTENT_UM if unit else _PLAUSIBLE_EXTENT_UM
    if extent == 0 or smallest <= extent * factor <= largest:
        return factor
    if unit:
        raise InputError(
            f'is {extent * factor:g} µm across with mesh_unit = "{unit}", outside the limits of {smallest:g} '
            f"to {largest:,.0f} µm; correct mesh_unit"
        )
    if extent > largest:
        guess, word = "nm", "nanometres"
    else:
        guess, word = ("mm", "millimetres") if extent * _MICROMETRES["mm"] >= smallest else ("m", "metres")
    raise InputError(
        f'is {extent:g} across, which suggests {word} and not micrometres; set mesh_unit = "{guess}" '
        f'if it is {extent * _MICROMETRES[guess]:g} µm across, or else state its unit ("um" included)'
    )


def _no_anchor(file: GmshFile) -> InputError:
    hint = (
        'put the clamped edges in Physical Curve("anchor"), or the fixed pads in Physical Surface("anchor")'
    )
    dimensions = {key[0] for key, name in file.group_names.items() if name.lower() == ANCHOR}
    if dimensions & {1, 2}:
        return InputError(
            f"its group 'anchor' has no elements; {hint}. In format 2.2, Mesh.SaveAll = 1 empties all groups"
        )
    if dimensions:
        return InputError(f"its group 'anchor' holds no curves or surfaces, and points cannot clamp; {hint}")
    found = {repr(name) for name in file.group_names.values()} | {
        f"number {group} with no name"
        for block in file.elements
        for group in block.groups
        if (block.dimension, group) not in file.group_names
    }
    listed = ", ".join(sorted(found)[:20]) + (", ..." if len(found) > 20 else "")
    return InputError(f"has no physical group named 'anchor' (groups found: {listed or 'none'}); {hint}")


def _counter_clockwise(points: Floats, block: CellBlock) -> CellBlock:
    ends = points[cell_edges(block)] - points[block.nodes[:, :1, None]]
    clockwise = cross(ends[:, :, 0], ends[:, :, 1]).sum(axis=1) < 0
    turned = block.nodes[:, _REVERSED[block.nodes.shape[1]]]
    return replace(block, nodes=np.where(clockwise[:, None], turned, block.nodes))


def _without_anchor_cells(mesh: PlaneMesh) -> PlaneMesh:
    """Drops the cells of anchor surfaces, and clamps the edges that they shared with the rest."""
    fixed = np.array([name == ANCHOR for name in mesh.part_names])
    clamped = [mesh.anchor_edges, *(cell_edges(b)[fixed[b.parts]].reshape(-1, 2) for b in mesh.blocks)]
    blocks = tuple(CellBlock(b.nodes[~fixed[b.parts]], b.parts[~fixed[b.parts]]) for b in mesh.blocks)
    free = replace(mesh, blocks=blocks)
    if not cell_count(free):
        raise InputError(
            "every cell is in the group 'anchor', so nothing can move; put the released film in a "
            "Physical Surface of its own"
        )
    edges = all_edges(free)
    keys, first = np.unique(edge_keys(edges), return_index=True)
    return compact(
        replace(free, anchor_edges=edges[first[np.isin(keys, edge_keys(np.concatenate(clamped)))]])
    )
