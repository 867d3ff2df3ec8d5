"""Faults in a layout that would give a wrong answer or none. Each message says where to look."""

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.errors import InputError
from femrel.mesh.cells import (
    REFERENCE_NODES,
    all_edges,
    cell_count,
    cross,
    edge_keys,
    jacobians,
)
from femrel.mesh.neighbours import linked_sets, pairs_within
from femrel.mesh.plane_mesh import PlaneMesh

_FLAT = 1e-6  # a corner's area over the square of the cell's longest side
_TOUCHING = 1e-6  # a distance over the length of the edge beside it
_JOIN = "make the surfaces share their curves (BooleanFragments or Coherence in Gmsh) and mesh again"


def place(point: Floats) -> str:
    return f"({point[0]:.6g}, {point[1]:.6g}) µm"


def check_cells(mesh: PlaneMesh) -> None:
    """Every cell has an area, and maps one to one from its reference cell."""
    for block in mesh.blocks:
        positions, reference = mesh.points[block.nodes], REFERENCE_NODES[block.corners]
        corners = positions[:, : block.corners]
        least = _FLAT * ((corners - np.roll(corners, 1, axis=1)) ** 2).sum(axis=2).max(axis=1)
        # Between the nodes too, since a curved cell can fold there.
        samples = ((reference[:, None] + reference) / 2).reshape(-1, 2)
        smallest = jacobians(positions, np.unique(samples, axis=0)).min(axis=1)
        if not (bad := np.flatnonzero(smallest <= least)).size:
            continue
        cell = bad[0]
        if smallest[cell] >= -least[cell]:
            fault = "is degenerate: its corners coincide or three lie in a line; mesh that spot again"
        elif jacobians(corners[[cell]], reference[: block.corners]).min() < 0:
            fault = "is degenerate: it is folded or not convex; mesh that spot again, or with triangles"
        else:
            fault = (
                "is degenerate: a curved edge folds it over; refine that spot or set "
                "Mesh.HighOrderOptimize = 1"
            )
        others = f" ({len(bad):,} cells are faulty)" if len(bad) > 1 else ""
        raise InputError(f"the element at {place(corners[cell].mean(axis=0))} {fault}{others}")


def check_conforming(mesh: PlaneMesh) -> None:
    """Cells meet edge to edge, with no overlap and no slit of zero width."""
    edges = all_edges(mesh)
    _, first, repeats = np.unique(
        2 * edge_keys(edges) + (edges[:, 0] < edges[:, 1]), return_index=True, return_counts=True
    )
    if (repeats > 1).any():
        where = place(mesh.points[edges[first[repeats > 1][0]]].mean(axis=0))
        raise InputError(f"elements overlap or are folded over each other at {where}; {_JOIN}")
    outline = _outline(edges)
    _check_outline(mesh.points, outline)

    # A piece wholly inside another crosses no outline, but the outlines wind round it twice.
    pieces = _pieces(mesh)
    centres = _centres(mesh)[np.unique(pieces, return_index=True)[1]]
    starts, ends = mesh.points[outline.T]
    by_height = np.argsort(centres[:, 1])
    for batch in np.array_split(centres[by_height], len(centres) // 64 + 1):
        near = (np.minimum(starts, ends)[:, 1] <= batch[-1, 1]) & (
            np.maximum(starts, ends)[:, 1] >= batch[0, 1]
        )
        start, end = starts[near] - batch[:, None], ends[near] - batch[:, None]
        rising = (end[..., 1] > 0).astype(int) - (start[..., 1] > 0)
        winding = (rising * (rising * cross(start, end) > 0)).sum(axis=1)
        if (winding > 1).any():
            raise InputError(f"two surfaces overlap at {place(batch[winding.argmax()])}; {_JOIN}")


def check_supported(mesh: PlaneMesh) -> None:
    """Every piece is held by an anchor, through whole edges."""
    edges, pieces = all_edges(mesh), _pieces(mesh)
    nodes, visits = np.unique(_outline(edges)[:, 0], return_counts=True)
    edge_pieces = pieces[_edge_cells(mesh)]
    held = np.isin(pieces, edge_pieces[np.isin(edge_keys(edges), edge_keys(mesh.anchor_edges))])
    hinges = np.setdiff1d(nodes[visits > 1], mesh.anchor_edges)
    if hinges.size:
        raise InputError(
            f"pieces are joined only at a point, at {place(mesh.points[hinges[0]])}, which can carry no "
            "load; connect them along an edge or move them apart"
        )
    if not held.all():
        loose = np.unique(pieces[~held])
        cells = np.flatnonzero(pieces == loose[0])
        others = f" ({len(loose):,} pieces are loose)" if len(loose) > 1 else ""
        raise InputError(
            f"the piece of {len(cells):,} element{'s' * (len(cells) > 1)} at "
            f"{place(_centres(mesh)[cells[0]])} is attached to nothing: no edge connects it to an anchor. "
            f"Join it to the structure, add one of its edges to the group 'anchor', or remove it{others}"
        )


def _check_outline(points: Floats, outline: Ints) -> None:
    starts, along = points[outline[:, 0]], points[outline[:, 1]] - points[outline[:, 0]]
    middles, lengths = starts + along / 2, np.hypot(*along.T)
    # Two edges that meet have their middles within the longer one's length of each other.
    edge, other = pairs_within(middles, lengths * (1 + 4 * _TOUCHING))
    edge, other = np.r_[edge, other], np.r_[other, edge]

    # Both ends of the other edge, in units of this edge: along it, and to its left.
    offsets = (points[outline[other]] - starts[edge, None]) / lengths[edge, None, None] ** 2
    run, rise = (offsets * along[edge, None]).sum(axis=2), cross(along[edge, None], offsets)
    foreign = (outline[other][:, :, None] != outline[edge][:, None]).all(axis=2)
    touching = foreign & (np.abs(rise) < _TOUCHING) & (np.abs(run - 0.5) < 0.5 + _TOUCHING)
    if touching.any():
        twins = touching & (np.abs(run - 0.5) > 0.5 - _TOUCHING)
        fault = "duplicate nodes coincide" if twins.any() else "a hanging node lies on another cell's edge"
        node = outline[other][twins if twins.any() else touching][0]
        raise InputError(
            f"{fault} at {place(points[node])}, so the cells there are not connected and the film has "
            f"a crack; {_JOIN}"
        )
    straddles = np.flatnonzero(foreign.all(axis=1) & (rise.min(axis=1) < -_TOUCHING) & (rise.max(axis=1) > 0))
    run, rise = run[straddles].T, rise[straddles].T
    meets_at = (run[0] * rise[1] - run[1] * rise[0]) / (rise[1] - rise[0])
    if (crossing := np.flatnonzero(np.abs(meets_at - 0.5) < 0.5)).size:
        first = edge[straddles[crossing[0]]]
        where = place(starts[first] + meets_at[crossing[0]] * along[first])
        raise InputError(f"two surfaces overlap at {where}; {_JOIN}")


def _outline(edges: Ints) -> Ints:
    _, first, uses = np.unique(edge_keys(edges), return_index=True, return_counts=True)
    return np.asarray(edges[first[uses == 1]])


def _edge_cells(mesh: PlaneMesh) -> Ints:
    sides = np.concatenate([np.full(len(block.nodes), block.corners) for block in mesh.blocks])
    return np.repeat(np.arange(len(sides)), sides)


def _pieces(mesh: PlaneMesh) -> Ints:
    """A label for each cell, shared by the cells that it reaches across edges."""
    cells, count = _edge_cells(mesh), cell_count(mesh)
    _, first, edge = np.unique(edge_keys(all_edges(mesh)), return_index=True, return_inverse=True)
    return linked_sets(count, cells, cells[first][edge])


def _centres(mesh: PlaneMesh) -> Floats:
    return np.concatenate([mesh.points[b.nodes[:, : b.corners]].mean(axis=1) for b in mesh.blocks])
