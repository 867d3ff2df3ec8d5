"""Two measures of a film's shape: how wide it is, and how far it is from a corner or a clamp."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from femrel.arrays import Floats, Ints
from femrel.mesh.cells import all_edges, cells_of_edges, cross, on_outline
from femrel.mesh.outline import Complexes, Outline, as_complex, as_points
from femrel.mesh.plane_mesh import PlaneMesh

_LEAST_TURN = np.radians(22.5)  # a smaller kink belongs to a curve
# Points on a wall are spaced by the height of their cell, which is never more than the film's width.
_POINTS_IN_A_HEIGHT = 4  # a width is then right to 2 %
_MOST_POINTS_ON_AN_EDGE = 1000
_SETTLED = 0.005  # of a disc's radius


def distances_from_corners(mesh: PlaneMesh) -> Floats:
    """Return how far each point of a mesh lies from an inside corner or a clamp, by way of the film.

    A rounded corner counts from the centre of its arc, so that a gentle curve is far from everything.
    """
    outline = Outline(mesh)
    inward_bows = (outline.bows / outline.directions).imag
    radii = outline.lengths**2 / (8 * np.maximum(inward_bows, 1e-12))
    radii[outline.clamped] = 0
    own = np.full(len(mesh.points), np.inf)
    np.minimum.at(own, outline.edges, radii[:, None])
    own[outline.edges[outline.turns > _LEAST_TURN, 0]] = 0
    if all(block.is_second_order for block in mesh.blocks):
        own[outline.middle_nodes] = radii

    # Any two nodes of a cell are linked. One more node is linked to the outline, and all paths start there.
    pairs = [
        b.nodes[:, np.transpose(np.triu_indices(b.nodes.shape[1], 1))].reshape(-1, 2) for b in mesh.blocks
    ]
    size = len(mesh.points) + 1
    first, second = np.divmod(np.unique(np.concatenate(pairs) @ [size, 1]), size)
    lengths = np.abs(as_complex(mesh.points[first] - mesh.points[second]))
    starts = np.flatnonzero(np.isfinite(own))
    ends = np.r_[first, starts], np.r_[second, np.full(len(starts), size - 1)]
    links = coo_array((np.r_[lengths, own[starts] + 1e-12], ends), shape=(size, size))
    return np.asarray(dijkstra(links, directed=False, indices=[size - 1])[0, :-1])


def distances_within(mesh: PlaneMesh, at_nodes: Floats, nodes: Ints, points: Floats) -> Floats:
    """Carry distances from the nodes (cells, nodes) of some cells to points (cells, points, 2) in them."""
    steps = np.abs(as_complex(points)[:, None] - as_complex(mesh.points)[nodes, None])
    return np.asarray((at_nodes[nodes, None] + steps).min(axis=1))


def widths_near(mesh: PlaneMesh, points: Floats, widest: float) -> Floats:
    """Return the film's width, up to `widest`, at the sidewall that is nearest to each point (points, 2).

    It is the diameter of the largest disc that touches the wall there and holds no other wall. A disc that
    is too large shrinks until it passes through the point of the walls that was nearest to its centre.
    """
    walls, normals = _points_on_walls(mesh)
    if not len(walls):
        return np.full(len(points), widest)
    tree = KDTree(as_points(walls))
    wanted, of_point = np.unique(np.asarray(tree.query(points)[1]), return_inverse=True)
    feet, inward = walls[wanted], normals[wanted]
    widths = np.full(len(wanted), widest)
    shrinking = np.arange(len(wanted))
    while shrinking.size:
        centres = feet[shrinking] + inward[shrinking] * widths[shrinking] / 2
        distances, nearest = map(np.asarray, tree.query(as_points(centres)))
        inside = distances < (1 - _SETTLED) * widths[shrinking] / 2
        shrinking = shrinking[inside]
        chords = (walls[nearest[inside]] - feet[shrinking]) / inward[shrinking]
        widths[shrinking] = np.abs(chords) ** 2 / chords.real
    return widths[of_point]


def _points_on_walls(mesh: PlaneMesh) -> tuple[Complexes, Complexes]:
    """Return points on the free edges, much closer together than the film is wide, and the inward normals."""
    outline = Outline(mesh)
    corners = [mesh.points[block.vertices] - mesh.points[block.vertices[:, :1]] for block in mesh.blocks]
    areas = np.concatenate([cross(some, np.roll(some, -1, axis=1)).sum(axis=1) / 2 for some in corners])
    cell_heights = areas[cells_of_edges(mesh)[on_outline(all_edges(mesh))]] / outline.lengths
    counts = np.ceil(_POINTS_IN_A_HEIGHT * outline.lengths / np.abs(cell_heights)).astype(int)
    counts = np.minimum(counts, _MOST_POINTS_ON_AN_EDGE) * ~outline.clamped

    edges = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(edges)) - (np.cumsum(counts) - counts)[edges] + 0.5) / counts[edges]
    chords, bows = (outline.ends - outline.starts)[edges], outline.bows[edges]
    tangents = chords + 4 * bows * (1 - 2 * shares)
    points = outline.starts[edges] + shares * (chords + 4 * bows * (1 - shares))
    return points, 1j * tangents / np.abs(tangents)
