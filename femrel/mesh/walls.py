"""The sidewalls of a film seen from above, and what lies across the gap from each.

Positions and directions in the plane are complex numbers here, so multiplying by 1j turns to the left.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from femrel.arrays import Bools, Floats, Ints
from femrel.mesh.film.regions import GRID_UM, Region
from femrel.mesh.outline import Complexes, as_complex, as_points
from femrel.mesh.plane_mesh import PlaneMesh

# A ray that meets a wall at a smaller sine than this slides along it.
GRAZING = 0.05
# Most rays end within this share of their reach. Casting those first spares a search of the whole layout.
_NEAR_SHARE = 1 / 16


class Walls(NamedTuple):
    """Straight walls, each with its solid on the left. All arrays are (walls,)."""

    starts: Complexes
    ends: Complexes
    starts_jut: Bools  # whether that end is an outside corner, which can strike a flat wall
    ends_jut: Bools

    @classmethod
    def around(cls, region: Region) -> "Walls":
        """Return the outline of a region, with its holes."""
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region)))
        each_ring = []
        for ring in rings:
            corners = as_complex(shapely.get_coordinates(shapely.remove_repeated_points(ring)))
            chords = np.diff(corners)
            turns_left = np.angle(chords / np.roll(chords, 1)) > 0
            each_ring.append(cls(corners[:-1], corners[1:], turns_left, np.roll(turns_left, -1)))
        return cls.joined(each_ring)

    @classmethod
    def single(cls, segments: Sequence[tuple[complex, complex]]) -> "Walls":
        """Return walls that stand alone, and have only the one face."""
        starts, ends = np.array(segments, complex).reshape(-1, 2).T
        return cls(starts, ends, np.ones(len(starts), bool), np.ones(len(starts), bool))

    @classmethod
    def joined(cls, several: Sequence["Walls"]) -> "Walls":
        return cls(*map(np.concatenate, zip(cls.single([]), *several, strict=True)))

    @property
    def lengths(self) -> Floats:
        return np.abs(self.ends - self.starts)

    @property
    def normals(self) -> Complexes:
        """They point out of the solid."""
        return np.asarray(-1j * (self.ends - self.starts) / self.lengths)

    def corners(self) -> tuple[Complexes, Ints]:
        """Return each outside corner once for each wall that ends there, and that wall's number."""
        walls = np.r_[np.flatnonzero(self.starts_jut), np.flatnonzero(self.ends_jut)]
        return np.r_[self.starts[self.starts_jut], self.ends[self.ends_jut]], walls

    def divided(self, spacing: float) -> tuple[Complexes, Complexes, Ints]:
        """Cut each wall into equal pieces within this length. Return their starts, their ends and walls."""
        counts = np.ceil(self.lengths / spacing - 1e-6).clip(1).astype(int)
        walls = np.repeat(np.arange(len(counts)), counts)
        numbers = np.arange(len(walls)) - np.repeat(np.cumsum(counts) - counts, counts)
        pieces = ((self.ends - self.starts) / counts)[walls]
        starts = self.starts[walls] + numbers * pieces
        return starts, starts + pieces, walls

    def points(self, spacing: float) -> tuple[Complexes, Ints]:
        """Return the outside corners and points along each wall, and the wall of each."""
        starts, _, walls = self.divided(spacing)
        is_between_ends = np.r_[False, np.diff(walls) == 0]
        corners, corner_walls = self.corners()
        return np.r_[corners, starts[is_between_ends]], np.r_[corner_walls, walls[is_between_ends]]

    def cast(self, origins: Complexes, directions: Complexes, reach: float) -> tuple[Floats, Ints]:
        """Return how far each ray goes before it meets the face of a wall, and that wall.

        A ray that meets none within the reach has an infinite distance.
        """
        distances = np.full(len(origins), np.inf)
        met = np.zeros(len(origins), int)
        tree = shapely.STRtree(shapely.linestrings(as_points(np.column_stack([self.starts, self.ends]))))
        normals = self.normals
        for length in (_NEAR_SHARE * reach, reach):
            open_rays = np.flatnonzero(np.isinf(distances))
            ends = origins[open_rays, None] + np.outer(directions[open_rays], [0, length])
            found, walls = tree.query(shapely.linestrings(as_points(ends)), "dwithin", GRID_UM / 10)
            rays = open_rays[found]

            approach = -(directions[rays] / normals[walls]).real
            # A ray from a corner leaves both walls that end there, whichever way they face.
            is_own = (origins[rays] == self.starts[walls]) | (origins[rays] == self.ends[walls])
            is_facing = (approach > GRAZING) & ~is_own
            rays, walls, approach = rays[is_facing], walls[is_facing], approach[is_facing]
            along_ray = ((origins[rays] - self.starts[walls]) / normals[walls]).real / approach

            # Where a ray meets several walls, the nearest is written last.
            farthest_first = np.argsort(-along_ray, kind="stable")
            distances[rays[farthest_first]] = along_ray[farthest_first]
            met[rays[farthest_first]] = walls[farthest_first]
        return distances, met


class Plan(NamedTuple):
    """A module from above, with what stands beside it in its own plane."""

    moving: Region
    fixed: Walls  # of its anchors, and of the other bodies of its layout
    fixed_fingers: Walls = Walls.single([])  # of a built-in module

    @property
    def size_um(self) -> float:
        """The longer side of the box round the film that moves."""
        left, bottom, right, top = self.moving.bounds
        return float(max(right - left, top - bottom))

    @property
    def centre_um(self) -> Floats:
        return np.asarray(np.reshape(self.moving.bounds, (2, 2)).mean(axis=0))


def cell_polygons(nodes_um: Floats, corners: int) -> Region:
    """Return a polygon for each cell (cells, nodes, 2). A curved edge becomes two chords."""
    if nodes_um.shape[1] == corners:
        return shapely.polygons(nodes_um)
    corner_then_middle = np.arange(2 * corners).reshape(2, corners).T.ravel()
    return shapely.polygons(nodes_um[:, corner_then_middle])


def covered_region(mesh: PlaneMesh) -> Region:
    """Return the area that a mesh covers, with one wall for each straight side."""
    cells = np.concatenate([cell_polygons(mesh.points[block.nodes], block.corners) for block in mesh.blocks])
    return shapely.simplify(shapely.union_all(cells), GRID_UM / 10)
