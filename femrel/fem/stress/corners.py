"""Sharp inside corners, where elasticity gives no finite stress and femrel takes a mean instead."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from femrel.arrays import Floats, Ints
from femrel.fem.stress.sample_grid import SampleGrid
from femrel.mesh.cells import REFERENCE_NODES, all_edges, edge_keys, on_outline, shape_functions
from femrel.mesh.plane_mesh import PlaneMesh

_SHARP = np.radians(195)  # a blunter angle of material is the facet of a curve
_ANGLE_MARGIN = 0.1  # radians, so that points on a corner's own edges count as inside its angle


class Corners(NamedTuple):
    points: Floats
    starts: Floats  # the direction in which the material begins, going counter-clockwise
    angles: Floats  # how far it goes round


def sharp_corners(mesh: PlaneMesh) -> Corners | None:
    """Those of the outline, and the places where a free edge meets an anchor."""
    leaving, arriving = list[Floats](), list[Floats]()
    for block in mesh.blocks:
        corner, outline = REFERENCE_NODES[block.corners][: block.corners], mesh.points[block.nodes]
        first, second = (shape_functions(outline.shape[1], corner, axis) @ outline for axis in (0, 1))
        for tangents, shift in ((leaving, -1), (arriving, 1)):
            way = np.roll(corner, shift, axis=0) - corner
            tangents.append(((way[:, :1] * first + way[:, 1:] * second) @ np.array([1, 1j])).ravel())
    edges, ahead, behind = all_edges(mesh), np.concatenate(leaving), np.concatenate(arriving)
    angles = np.bincount(edges[:, 0], np.angle(behind / ahead) % (2 * np.pi), len(mesh.points))
    outer = on_outline(edges)
    free = outer & ~np.isin(edge_keys(edges), edge_keys(mesh.anchor_edges))
    on_anchor = np.isin(edges[:, 0], mesh.anchor_edges)
    sharp = outer & np.isin(edges[:, 0], edges[free]) & (on_anchor | (angles[edges[:, 0]] > _SHARP))
    vertices = edges[sharp, 0]
    return Corners(mesh.points[vertices], np.angle(ahead[sharp]), angles[vertices]) if len(vertices) else None


class CornerMeans:
    """Replaces the stress within a radius of each corner by its mean there."""

    def __init__(self, corners: Corners, grid: SampleGrid, radius: float) -> None:
        tree = KDTree(corners.points)
        distances, owners = map(np.asarray, tree.query(grid.positions, distance_upper_bound=radius))
        near = np.flatnonzero(np.isfinite(distances))
        owners = owners[near]
        on_corner = distances[near] < 1e-6 * radius
        self._overshooting, self._sound = _overshoots(grid, near[on_corner])

        # Material across a narrow gap is near too, but it lies outside the corner's own angle.
        offsets = grid.positions[near] - corners.points[owners]
        bearings = np.arctan2(offsets[:, 1], offsets[:, 0]) - corners.starts[owners]
        in_angle = (bearings + _ANGLE_MARGIN) % (2 * np.pi) <= corners.angles[owners] + 2 * _ANGLE_MARGIN
        self._near = near[on_corner | in_angle]
        self._owners = owners[on_corner | in_angle]

        weights = np.maximum(grid.areas[self._near], 1e-300)
        weights /= np.bincount(self._owners, weights)[self._owners]
        entries = (weights, (self._owners, np.arange(len(weights))))
        self._averaging = csr_array(entries, shape=(len(corners.points), len(weights)))

    def apply(self, stresses: Floats) -> None:
        """Change stresses (components, points, states) in place."""
        stresses[:, self._overshooting] = stresses[:, self._sound]
        for component in stresses:
            component[self._near] = (self._averaging @ component[self._near])[self._owners]


def _overshoots(grid: SampleGrid, corner_points: Ints) -> tuple[Ints, Ints]:
    """Return the points on the far edges of cells at a corner, and the same points of their neighbours.

    The polynomial that follows the corner swings wide there, so the neighbour's stress is taken.
    """
    _, edge_numbers = np.unique(edge_keys(grid.edges), return_inverse=True)
    cells = grid.edge_points[:, 0] // grid.points_per_cell
    at_corner = np.isin(cells, corner_points // grid.points_per_cell)
    sound_edge = np.full(edge_numbers.max() + 1, -1)
    sound_edge[edge_numbers[~at_corner]] = np.flatnonzero(~at_corner)
    replaced = at_corner & (sound_edge[edge_numbers] >= 0)
    # A neighbour runs along the shared edge the other way.
    neighbours = grid.edge_points[sound_edge[edge_numbers[replaced]], ::-1]
    return grid.edge_points[replaced].ravel(), neighbours.ravel()
