"""A user's layout from a Gmsh file."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.errors import InputError, error_context
from femrel.files.gmsh.doubts import left_out_surfaces, sliver_gaps
from femrel.files.gmsh.syntax import Elements, GmshFile, parse_gmsh, too_large
from femrel.files.text import read_bytes
from femrel.mesh.cells import (
    all_edges,
    cell_count,
    cell_edges,
    compact,
    cross,
    edge_keys,
    second_order,
)
from femrel.mesh.checks import check_cells, check_conforming, check_supported, place
from femrel.mesh.plane_mesh import MAX_CELLS, CellBlock, PlaneMesh
from femrel.notices import Notice

ANCHOR = "anchor"
DEFAULT_PART = "structure"
_MICROMETRES = {"nm": 1e-3, "um": 1.0, "mm": 1e3, "m": 1e6}
# Without a stated unit, a layout outside this range was more likely drawn in another unit.
_PLAUSIBLE_EXTENT_UM = (8.0, 50_000.0)
_POSSIBLE_EXTENT_UM = (0.1, 100_000.0)  # for a stated unit
_MAX_BYTES = 500_000_000
_FLAT_IN_Z = 1e-6  # of the extent, which allows for rounding
_GROUPS_LISTED = 20
_SAVE_AGAIN = "save it again from Gmsh"
# The order of a cell's nodes that runs round it the other way.
_REVERSED = {
    3: [0, 2, 1],
    6: [0, 2, 1, 5, 4, 3],
    4: [0, 3, 2, 1],
    8: [0, 3, 2, 1, 7, 6, 5, 4],
    9: [0, 3, 2, 1, 7, 6, 5, 4, 8],
}


def read_mesh(path: str | Path, unit: str | None = None, anchor_group: str = ANCHOR) -> PlaneMesh:
    """Return the mesh of `read_mesh_with_warnings` alone."""
    return read_mesh_with_warnings(path, unit, anchor_group)[0]


def read_mesh_with_warnings(
    path: str | Path, unit: str | None = None, anchor_group: str = ANCHOR
) -> tuple[PlaneMesh, list[Notice]]:
    """Read the free film of a layout, checked, in micrometres, with all of its cells of one order.

    Args:
        path: A Gmsh file in format 2.2 or 4.1.
        unit: "nm", "um", "mm" or "m". Without it the file is taken to be in micrometres, if its extent makes
            that plausible.
        anchor_group: The name of the physical curves or surfaces that are clamped, in any case of letters.
            A group that has no name goes by its number.

    Raises:
        InputError: The file cannot be read, or its mesh would give a wrong answer.
    """
    if unit is not None and unit not in _MICROMETRES:
        raise InputError(f"mesh_unit is {unit!r}", f"use one of {', '.join(_MICROMETRES)}")
    content = read_bytes(Path(path), max_bytes=_MAX_BYTES)
    with error_context(path):
        return _layout(parse_gmsh(content), unit, anchor_group)


def _layout(file: GmshFile, unit: str | None, anchor: str) -> tuple[PlaneMesh, list[Notice]]:
    file = _with_numbered_anchor(file, anchor)
    numbering = _Numbering(file.node_tags)
    blocks, part_names = _cells(file, numbering, anchor)
    used = file.coordinates[np.concatenate([block.nodes.ravel() for block in blocks])]
    _check_plane(used)
    extent = float(np.ptp(used, axis=0).max())
    scale = _scale(extent, unit)
    points = file.coordinates[:, :2] * scale

    curves = [
        block for block in file.elements if block.dimension == 1 and anchor in _names(file, block, anchor)
    ]
    if not curves and anchor not in part_names:
        raise _no_anchor(file, anchor)
    anchor_edges = np.concatenate([np.empty((0, 2), int), *(numbering(c.node_tags[:, :2]) for c in curves)])

    whole = PlaneMesh(points, tuple(_counter_clockwise(points, b) for b in blocks), anchor_edges, part_names)
    _check_anchor_follows_edges(whole)
    if any(block.is_second_order for block in blocks):
        whole = second_order(whole)
    check_cells(whole)
    check_conforming(whole)
    free = _without_anchor_cells(whole, anchor)
    anchor_groups = {
        tag
        for (dimension, tag), name in file.group_names.items()
        if dimension == 1 and name.lower() == anchor.lower()
    }
    warnings = [*left_out_surfaces(file, anchor_groups, scale), *sliver_gaps(whole)]
    try:
        check_supported(free, anchor)
    except InputError as error:
        # A missing surface or a slit is the likely reason why a piece is loose.
        hint = ". ".join([error.hint, *(str(warning).rstrip(".") for warning in warnings)])
        raise InputError(error.cause, hint) from None
    return free, warnings


def _with_numbered_anchor(file: GmshFile, anchor: str) -> GmshFile:
    """Give the anchor's name to the curves and surfaces of an unnamed group, if that name is its number."""
    groups = {(block.dimension, group) for block in file.elements for group in block.groups}
    numbered = {group: anchor for group in groups if str(group[1]) == anchor}
    if len(numbered.keys() - file.group_names.keys()) > 1:
        raise InputError(f"has several unnamed groups with the number {anchor}", "name the clamped one")
    return replace(file, group_names=numbered | file.group_names)


class _Numbering:
    """Turns node tags, which may be sparse and in any order, into rows of the coordinates."""

    def __init__(self, tags: Ints) -> None:
        self._tags, self._rows, repeats = np.unique(tags, return_index=True, return_counts=True)
        if (repeats > 1).any():
            raise InputError(f"defines node {self._tags[repeats.argmax()]} twice", _SAVE_AGAIN)

    def __call__(self, tags: Ints) -> Ints:
        unknown = tags[~np.isin(tags, self._tags)]
        if unknown.size:
            raise InputError(
                f"an element uses node {unknown[0]}, which the file does not define", _SAVE_AGAIN
            )
        return self._rows[np.searchsorted(self._tags, tags)]


def _names(file: GmshFile, block: Elements, anchor: str) -> list[str]:
    """Return the names of a block's groups, with the anchor's spelt as it was asked for."""
    names = (file.group_names.get((block.dimension, group), "") for group in block.groups)
    return [anchor if name.lower() == anchor.lower() else name for name in names if name]


def _cells(file: GmshFile, numbering: _Numbering, anchor: str) -> tuple[list[CellBlock], tuple[str, ...]]:
    """Return each cell once, and the names of the parts.

    A cell in several groups goes to the anchor, or else to the smallest group, which says most about it.
    """
    surfaces = [block for block in file.elements if block.dimension == 2]
    if not surfaces:
        raise InputError(
            "has no triangles or quadrilaterals",
            "mesh it in 2-D and put the film in a Physical Surface, since Gmsh saves only the elements of "
            "physical groups",
        )
    group_sizes: Counter[str] = Counter()
    for block in surfaces:
        group_sizes.update(dict.fromkeys(_names(file, block, anchor), len(block.node_tags)))
    by_priority = sorted(group_sizes, key=lambda name: (name != anchor, group_sizes[name], name))
    rank_of = {name: rank for rank, name in enumerate(by_priority)}
    part_names = tuple(sorted({*by_priority, DEFAULT_PART}))
    part_of_rank = np.array([part_names.index(name) for name in [*by_priority, DEFAULT_PART]])

    def best_rank(block: Elements) -> int:
        return min((rank_of[name] for name in _names(file, block, anchor)), default=len(by_priority))

    blocks = []
    for node_count in sorted({block.node_tags.shape[1] for block in surfaces}):
        alike = [block for block in surfaces if block.node_tags.shape[1] == node_count]
        nodes = numbering(np.concatenate([block.node_tags for block in alike]))
        ranks = np.concatenate([np.full(len(block.node_tags), best_rank(block)) for block in alike])
        # Format 2.2 repeats a cell for each of its groups, so the copy of the best rank is kept.
        by_rank = np.argsort(ranks, kind="stable")
        _, first_copies = np.unique(np.sort(nodes[by_rank], axis=1), axis=0, return_index=True)
        kept = by_rank[first_copies]
        blocks.append(CellBlock(nodes[kept], part_of_rank[ranks[kept]]))

    count = sum(len(block.nodes) for block in blocks)
    if count > MAX_CELLS:
        raise too_large(f"{count:,} cells")
    return blocks, part_names


def _check_plane(coordinates: Floats) -> None:
    # The bound also refuses numbers whose products would overflow.
    if not (np.abs(coordinates) < 1e30).all():
        raise InputError("has a node whose coordinates are not finite numbers", _SAVE_AGAIN)
    spans = np.ptp(coordinates, axis=0)
    if spans[2] > _FLAT_IN_Z * spans.max():
        heights = coordinates[:, 2]
        raise InputError(
            f"is not planar in X and Y: Z runs from {heights.min():g} to {heights.max():g}",
            "draw the layout flat in the XY plane, since the film comes from thickness_um",
        )


def _scale(extent: float, unit: str | None) -> float:
    """Return the micrometres in one unit of the file, whose layout is `extent` units across."""
    factor = _MICROMETRES[unit or "um"]
    smallest, largest = _POSSIBLE_EXTENT_UM if unit else _PLAUSIBLE_EXTENT_UM
    # A layout of no extent is left to the check of its cells, which names the fault better.
    if extent == 0 or smallest <= extent * factor <= largest:
        return factor
    if unit:
        raise InputError(
            f'is {extent * factor:g} µm across with mesh_unit = "{unit}", outside the limits of {smallest:g} '
            f"to {largest:,.0f} µm",
            "correct mesh_unit",
        )
    if extent > largest:
        guess, word = "nm", "nanometres"
    elif extent * _MICROMETRES["mm"] >= smallest:
        guess, word = "mm", "millimetres"
    else:
        guess, word = "m", "metres"
    raise InputError(
        f"is {extent:g} across, which suggests {word} and not micrometres",
        f'set mesh_unit = "{guess}" if it is {extent * _MICROMETRES[guess]:g} µm across, or else state its '
        'unit ("um" included)',
    )


def _no_anchor(file: GmshFile, anchor: str) -> InputError:
    hint = (
        f'put the clamped edges in Physical Curve("{anchor}"), or the fixed pads in '
        f'Physical Surface("{anchor}")'
    )
    dimensions = {key[0] for key, name in file.group_names.items() if name.lower() == anchor.lower()}
    if dimensions & {1, 2}:
        return InputError(
            f"its group {anchor!r} has no elements",
            f"{hint}. In format 2.2, Mesh.SaveAll = 1 empties all groups",
        )
    if dimensions:
        return InputError(f"its group {anchor!r} holds no curves or surfaces, and points cannot clamp", hint)

    found = {repr(name) for name in file.group_names.values()}
    for block in file.elements:
        unnamed = [group for group in block.groups if (block.dimension, group) not in file.group_names]
        found.update(f"number {group} with no name" for group in unnamed)
    listed = ", ".join(sorted(found)[:_GROUPS_LISTED]) + (", ..." if len(found) > _GROUPS_LISTED else "")
    if found:
        hint += ", or set anchor_group to the group that is clamped"
    return InputError(f"has no physical group named {anchor!r} (groups found: {listed or 'none'})", hint)


def _check_anchor_follows_edges(mesh: PlaneMesh) -> None:
    stray = mesh.anchor_edges[~np.isin(edge_keys(mesh.anchor_edges), edge_keys(all_edges(mesh)))]
    if stray.size:
        where = place(mesh.points[stray[0]].mean(axis=0))
        raise InputError(
            f"the anchor curve at {where} does not run along edges of the cells",
            "make it part of a surface's boundary, or embed it with Curve{...} In Surface{...}",
        )


def _counter_clockwise(points: Floats, block: CellBlock) -> CellBlock:
    ends = points[cell_edges(block)] - points[block.nodes[:, :1, None]]
    twice_the_area = cross(ends[:, :, 0], ends[:, :, 1]).sum(axis=1)
    reversed_nodes = block.nodes[:, _REVERSED[block.nodes.shape[1]]]
    return replace(block, nodes=np.where(twice_the_area[:, None] < 0, reversed_nodes, block.nodes))


def _without_anchor_cells(mesh: PlaneMesh, anchor: str) -> PlaneMesh:
    """Drop the cells of anchor surfaces, and clamp the edges that they shared with the rest."""
    is_anchor_part = np.array([name == anchor for name in mesh.part_names])
    clamped = [mesh.anchor_edges]
    blocks = []
    for block in mesh.blocks:
        fixed = is_anchor_part[block.parts]
        clamped.append(cell_edges(block)[fixed].reshape(-1, 2))
        blocks.append(CellBlock(block.nodes[~fixed], block.parts[~fixed]))
    free = replace(mesh, blocks=tuple(blocks))
    if not cell_count(free):
        raise InputError(
            f"every cell is in the group {anchor!r}, so nothing can move",
            "put the released film in a Physical Surface of its own",
        )
    edges = all_edges(free)
    keys, first_use = np.unique(edge_keys(edges), return_index=True)
    is_anchor_edge = np.isin(keys, edge_keys(np.concatenate(clamped)))
    return compact(replace(free, anchor_edges=edges[first_use[is_anchor_edge]]))
