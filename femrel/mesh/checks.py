"""Faults in a layout that would give a wrong answer or none. Each message says where to look."""

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.errors import InputError
from femrel.mesh.cells import (
    REFERENCE_NODES,
    all_edges,
    cell_count,
    cells_of_edges,
    cross,
    edge_keys,
    is_clamped,
    jacobians,
    linked_groups,
    on_outline,
    pairs_within,
    smallest_jacobians,
)
from femrel.mesh.plane_mesh import PlaneMesh

# Both lie far below any drawn feature, and far above the rounding of a saved file.
_FLAT = 1e-6  # a cell's Jacobian, over the square of its longest side
_TOUCHING = 1e-6  # a distance, over the length of the edge beside it

_PIECES_AT_ONCE = 64  # bounds the temporary arrays of pieces times edges
_HOW_TO_JOIN = "make the surfaces share their curves (BooleanFragments or Coherence in Gmsh) and mesh again"


def place(point: Floats | complex) -> str:
    """Return a point as a message shows it: to the nanometre, however far it lies from the origin."""
    coordinates = (point.real, point.imag) if isinstance(point, complex) else point
    x, y = (round(float(coordinate), 3) + 0.0 for coordinate in coordinates)  # adding zero turns -0 into 0
    return f"({x:.10g}, {y:.10g}) µm"


def check_cells(mesh: PlaneMesh) -> None:
    """Raise InputError unless every cell has an area, and maps one to one from its reference cell."""
    for block in mesh.blocks:
        corners = mesh.points[block.vertices]
        sides = corners - np.roll(corners, 1, axis=1)
        tolerances = _FLAT * (sides**2).sum(axis=2).max(axis=1)
        smallest = smallest_jacobians(mesh.points[block.nodes], block.corners)
        faulty = np.flatnonzero(smallest <= tolerances)
        if not faulty.size:
            continue

        cell = faulty[0]
        with_straight_edges = jacobians(corners[[cell]], REFERENCE_NODES[block.corners][: block.corners])
        if smallest[cell] >= -tolerances[cell]:
            fault = "its corners coincide or three lie in a line"
            hint = "mesh that spot again"
        elif with_straight_edges.min() < 0:
            fault = "it is folded or not convex"
            hint = "mesh that spot again, or with triangles"
        else:
            fault = "a curved edge folds it over"
            hint = "refine that spot or set Mesh.HighOrderOptimize = 1"
        others = f" ({len(faulty):,} cells are faulty)" if len(faulty) > 1 else ""
        where = place(corners[cell].mean(axis=0))
        raise InputError(f"the element at {where} is degenerate: {fault}{others}", hint)


def check_conforming(mesh: PlaneMesh) -> None:
    """Raise InputError unless the cells meet edge to edge, with no overlap and no slit of zero width."""
    edges = all_edges(mesh)
    _check_edge_directions(mesh.points, edges)
    outline = edges[on_outline(edges)]
    _check_outline(mesh.points, outline)
    _check_no_piece_inside_another(mesh, outline)


def check_supported(mesh: PlaneMesh, anchor_group: str = "anchor") -> None:
    """Raise InputError unless every piece is held by an anchor, through whole edges."""
    edges = all_edges(mesh)
    nodes, visits = np.unique(edges[on_outline(edges), 0], return_counts=True)
    hinges = np.setdiff1d(nodes[visits > 1], mesh.anchor_edges)
    if hinges.size:
        raise InputError(
            f"pieces are joined only at a point, at {place(mesh.points[hinges[0]])}, which can carry no load",
            "connect them along an edge or move them apart",
        )

    pieces = _pieces(mesh)
    held = pieces[cells_of_edges(mesh)[is_clamped(mesh, edges)]]
    loose = np.setdiff1d(pieces, held)
    if loose.size:
        cells = np.flatnonzero(pieces == loose[0])
        size = "1 element" if len(cells) == 1 else f"{len(cells):,} elements"
        others = f" ({len(loose):,} pieces are loose)" if len(loose) > 1 else ""
        raise InputError(
            f"the piece of {size} at {place(_centres(mesh)[cells[0]])} is attached to nothing: no edge "
            f"connects it to an anchor{others}",
            f"join it to the structure, add one of its edges to the group {anchor_group!r}, or remove it",
        )


def _check_edge_directions(points: Floats, edges: Ints) -> None:
    """Neighbours run along their shared edge in opposite directions, so a repeated direction is overlap."""
    directed_keys = 2 * edge_keys(edges) + (edges[:, 0] < edges[:, 1])
    _, first_use, uses = np.unique(directed_keys, return_index=True, return_counts=True)
    repeated = first_use[uses > 1]
    if repeated.size:
        where = place(points[edges[repeated[0]]].mean(axis=0))
        raise InputError(f"elements overlap or are folded over each other at {where}", _HOW_TO_JOIN)


def _check_outline(points: Floats, outline: Ints) -> None:
    """No edge of the outline may touch or cross another, except at a node that they share."""
    starts = points[outline[:, 0]]
    chords = points[outline[:, 1]] - starts
    middles = starts + chords / 2
    lengths = np.hypot(*chords.T)
    # Two edges that meet have their middles within the longer one's length of each other.
    longer, shorter = pairs_within(middles, lengths * (1 + 4 * _TOUCHING), middles)
    edge = np.concatenate([longer, shorter])
    other = np.concatenate([shorter, longer])

    # Both ends of the other edge (pairs, 2), in lengths of this edge: along it, and to its left.
    offsets = (points[outline[other]] - starts[edge, None]) / lengths[edge, None, None] ** 2
    along = (offsets * chords[edge, None]).sum(axis=2)
    left = cross(chords[edge, None], offsets)
    unshared = (outline[other][:, :, None] != outline[edge][:, None]).all(axis=2)

    from_middle = np.abs(along - 0.5)
    touching = unshared & (np.abs(left) < _TOUCHING) & (from_middle < 0.5 + _TOUCHING)
    duplicate = touching & (from_middle > 0.5 - _TOUCHING)
    faults = {"duplicate nodes coincide": duplicate, "a hanging node lies on another cell's edge": touching}
    for fault, found in faults.items():
        if found.any():
            where = place(points[outline[other][found][0]])
            raise InputError(
                f"{fault} at {where}, so the cells there are not connected and the film has a crack",
                _HOW_TO_JOIN,
            )

    straddles = unshared.all(axis=1) & (left.min(axis=1) < -_TOUCHING) & (left.max(axis=1) > 0)
    along, left = along[straddles].T, left[straddles].T
    meets_at = (along[0] * left[1] - along[1] * left[0]) / (left[1] - left[0])
    crossings = np.flatnonzero(np.abs(meets_at - 0.5) < 0.5)
    if crossings.size:
        crossed = edge[straddles][crossings[0]]
        where = place(starts[crossed] + meets_at[crossings[0]] * chords[crossed])
        raise InputError(f"two surfaces overlap at {where}", _HOW_TO_JOIN)


def _check_no_piece_inside_another(mesh: PlaneMesh, outline: Ints) -> None:
    """Such a piece crosses no outline, but the outlines wind round it twice."""
    _, first_cells = np.unique(_pieces(mesh), return_index=True)
    probes = _centres(mesh)[first_cells]
    probes = probes[np.argsort(probes[:, 1])]
    ends = mesh.points[outline]
    bottoms = ends[:, :, 1].min(axis=1)
    tops = ends[:, :, 1].max(axis=1)
    for batch in np.array_split(probes, len(probes) // _PIECES_AT_ONCE + 1):
        level_with_batch = ends[(bottoms <= batch[-1, 1]) & (tops >= batch[0, 1])]
        start = level_with_batch[:, 0] - batch[:, None]
        end = level_with_batch[:, 1] - batch[:, None]
        # An edge that passes to the right of a probe counts 1 going up, and -1 going down.
        rising = (end[..., 1] > 0).astype(int) - (start[..., 1] > 0)
        to_the_right = rising * cross(start, end) > 0
        winding_numbers = (rising * to_the_right).sum(axis=1)
        if (winding_numbers > 1).any():
            where = place(batch[winding_numbers.argmax()])
            raise InputError(f"two surfaces overlap at {where}", _HOW_TO_JOIN)


def _pieces(mesh: PlaneMesh) -> Ints:
    """Return a label for each cell, shared by the cells that it reaches across edges."""
    cells = cells_of_edges(mesh)
    _, first_use, numbers = np.unique(edge_keys(all_edges(mesh)), return_index=True, return_inverse=True)
    return linked_groups(cell_count(mesh), cells, cells[first_use][numbers])


def _centres(mesh: PlaneMesh) -> Floats:
    return np.concatenate([mesh.points[block.vertices].mean(axis=1) for block in mesh.blocks])
