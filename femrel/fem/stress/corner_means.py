"""The stress where the built-in module's beams join its plates.

Those beams are rated by the stress of their sections. The plate beside a joint has no finite stress, and
takes its mean over a small region instead. Layouts follow `corner_rule`.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from femrel.arrays import Floats, Ints
from femrel.fem.stress.sample_grid import SampleGrid
from femrel.mesh.cells import edge_keys
from femrel.mesh.outline import Outline, as_points
from femrel.mesh.plane_mesh import PlaneMesh

_ANGLE_MARGIN = 0.1  # radians, so that points on a corner's own edges count as inside its angle


class Corners(NamedTuple):
    points: Floats
    starts: Floats  # the direction in which the material begins, going counter-clockwise
    angles: Floats  # how far it goes round
    radii: Floats  # of the region whose mean is taken


def corners_of(mesh: PlaneMesh, radius: float) -> Corners:
    """Return the inside corners of a mesh of rectangles, and the places where a free edge meets a clamp."""
    outline = Outline(mesh)
    chosen = (outline.turns > np.pi / 4) | (outline.clamped != outline.clamped[outline.preceding])
    return Corners(
        as_points(outline.starts[chosen]),
        np.angle(outline.directions[chosen]),
        np.pi + outline.turns[chosen],
        np.full(chosen.sum(), radius),
    )


class CornerMeans:
    """Replaces the stress within a radius of each corner by its mean there."""

    def __init__(self, corners: Corners, grid: SampleGrid) -> None:
        tree = KDTree(corners.points)
        distances, owners = map(np.asarray, tree.query(grid.positions))
        near = np.flatnonzero(distances < corners.radii[owners])
        owners = owners[near]
        on_corner = distances[near] < 1e-6 * corners.radii[owners]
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
