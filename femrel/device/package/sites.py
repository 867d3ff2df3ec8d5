"""The places at which a module can touch something, from its outline and its surroundings.

A shock along Z can bring any point against the substrate or the cap. One in the film's plane can bring any
sidewall against whatever lies across from it. Each site keeps the obstacle that it faces at rest.

Positions and directions in the plane are complex numbers here.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from femrel.arrays import Bools, Floats, Ints
from femrel.device.loading import Gaps, axis_of
from femrel.device.model import X, Y, Z
from femrel.device.surroundings import Obstacle, Stopper, Surroundings
from femrel.mesh.film.regions import GRID_UM
from femrel.mesh.outline import Complexes, as_points
from femrel.mesh.walls import GRAZING, Plan, Walls

# Sites lie this many to the length of the module. A beam that lifts off a wall then has five or more of them
# along its bend, at any stress that it can bear.
SITES_ALONG = 80
# A narrower gap is no gap: it is where the film meets its anchor.
NARROWEST_GAP_UM = 5 * GRID_UM
# A wall that is further from square than this to a motion across the shock is closed by the shock itself.
_LEAST_SQUARENESS = 0.5
_NO_PARTNER = complex(np.nan, np.nan)


class Sites(NamedTuple):
    """Each array has one row for each site."""

    points: Floats  # (sites, 2), in the layout's coordinates
    directions: Floats  # (sites, 3): the motion that closes the gap, of length 1
    gaps: Floats
    obstacles: NDArray[np.str_]  # each an Obstacle
    partners: Floats  # (sites, 2): the point across the gap if that is film too, and otherwise NaN
    compliances: Floats  # of a springy stopper, in µm/µN

    @classmethod
    def joined(cls, several: Sequence["Sites"]) -> "Sites":
        none = _sites(np.empty(0, complex), np.empty((0, 3)), np.empty(0), "cap")
        return cls(*map(np.concatenate, zip(none, *several, strict=True)))

    def take(self, chosen: Ints | Bools) -> "Sites":
        return Sites._make(values[chosen] for values in self)

    @property
    def has_partner(self) -> Bools:
        return ~np.isnan(self.partners[:, 0])

    @property
    def middles(self) -> Floats:
        """The middle of the gap between two parts of the film, and the point itself elsewhere."""
        return np.where(self.has_partner[:, None], (self.points + self.partners) / 2, self.points)

    @property
    def sides(self) -> NDArray[np.str_]:
        """The direction, such as "-z", that lies nearest to each site's."""
        axes = np.abs(self.directions).argmax(axis=1)
        is_positive = self.directions[np.arange(len(axes)), axes] > 0
        return np.char.add(np.where(is_positive, "+", "-"), np.array(["x", "y", "z"])[axes])

    def mirrored(self, axis: int, centre: float) -> "Sites":
        flip = np.where(np.arange(3) == axis, -1, 1)
        shift = 2 * centre * (np.arange(2) == axis)
        points, partners = shift + self.points * flip[:2], shift + self.partners * flip[:2]
        return self._replace(points=points, partners=partners, directions=self.directions * flip).distinct()

    def distinct(self) -> "Sites":
        """Return each site once. A gap within the film is listed as closing the positive way."""
        is_reversed = (self.has_partner & np.char.startswith(self.sides, "-"))[:, None]
        sites = self._replace(
            points=np.where(is_reversed, self.partners, self.points),
            partners=np.where(is_reversed, self.points, self.partners),
            directions=np.where(is_reversed, -self.directions, self.directions),
        )
        # Two stoppers at one place are two springs.
        stopper_numbers = np.where(sites.obstacles == "stopper", np.arange(len(sites.gaps)), -1)
        labels = np.column_stack([np.round(sites.coordinates() / GRID_UM), stopper_numbers])
        return sites.take(np.sort(np.unique(labels, axis=0, return_index=True)[1]))

    def coordinates(self) -> Floats:
        """Return numbers that are equal for equal sites."""
        return np.column_stack([self.points, self.directions, self.gaps, np.log(self.compliances + 1e-9)])

    def is_symmetric(self, axis: int, centre: float) -> bool:
        """Whether the obstacles that are not the film itself are their own image in this mirror."""
        fixed = self.take(np.isin(self.obstacles, ("stopper", "neighbour")))
        if not len(fixed.gaps):
            return True
        distances, _ = KDTree(fixed.coordinates()).query(fixed.mirrored(axis, centre).coordinates())
        return bool(np.max(distances) < 3 * GRID_UM)


def sites_along(axis: int, plan: Plan, gaps: Gaps, surroundings: Surroundings, refinement: int) -> Sites:
    """Return the sites of the whole module for a shock along this axis, either way."""
    spacing = plan.size_um / SITES_ALONG / 2**refinement
    walls = Walls.around(plan.moving)
    found = [_of_stopper(one) for one in surroundings.stoppers if (one.stops[1] == "z") == (axis == Z)]
    if axis == Z:
        found += _on_faces(plan, walls, gaps, spacing)
    else:
        found += _across_gaps(plan, walls, axis, spacing)
        if surroundings.wall_gap_um:
            found += _at_lateral_gap(walls, axis, surroundings.wall_gap_um, spacing)
    return Sites.joined(found).distinct()


def _sites(points: Complexes, directions: Floats, gaps: Floats | float, obstacle: Obstacle) -> Sites:
    count = len(points)
    return Sites(
        points=as_points(points),
        directions=np.broadcast_to(directions, (count, 3)).astype(float),
        gaps=np.broadcast_to(gaps, count).astype(float),
        obstacles=np.full(count, obstacle, "U9"),
        partners=as_points(np.full(count, _NO_PARTNER)),
        compliances=np.zeros(count),
    )


def in_space(directions: Complexes) -> Floats:
    """Turn directions in the plane into (directions, 3)."""
    return np.column_stack([directions.real, directions.imag, np.zeros(len(directions))])


def _of_stopper(stopper: Stopper) -> Sites:
    direction = (1 if stopper.stops[0] == "+" else -1) * np.eye(3)[axis_of(stopper.stops)]
    site = _sites(np.array([complex(*stopper.at_um)]), direction, stopper.gap_um, "stopper")
    # One N/m is one µN/µm.
    return site._replace(compliances=np.array([1 / (stopper.stiffness_n_per_m or np.inf)]))


def _on_faces(plan: Plan, walls: Walls, gaps: Gaps, spacing: float) -> list[Sites]:
    """The outline is followed closely, since tips and edges touch first. A grid covers the rest."""
    if not (gaps.substrate_um or gaps.cap_um):
        return []
    on_outline, _ = walls.points(spacing)

    steps = spacing * (np.arange(-SITES_ALONG * 8, SITES_ALONG * 8) + 0.5)
    half_sizes = np.diff(np.reshape(plan.moving.bounds, (2, 2)), axis=0)[0] / 2
    xs, ys = (
        centre + steps[np.abs(steps) < half] for centre, half in zip(plan.centre_um, half_sizes, strict=True)
    )
    grid = (xs[:, None] + 1j * ys).ravel()
    on_film = shapely.contains_xy(plan.moving, grid.real, grid.imag)
    # A grid point in an etch hole is replaced by the nearest corner of that hole.
    distances, nearest = KDTree(as_points(walls.starts)).query(as_points(grid[~on_film]))
    inside = np.r_[grid[on_film], walls.starts[np.asarray(nearest)[distances < spacing / 2]]]
    is_apart = KDTree(as_points(on_outline)).query(as_points(inside))[0] > spacing / 2
    points = np.r_[on_outline, inside[is_apart]]

    faces: list[tuple[Obstacle, float | None, int]] = [
        ("substrate", gaps.substrate_um, -1),
        ("cap", gaps.cap_um, 1),
    ]
    return [_sites(points, sign * np.eye(3)[Z], gap, obstacle) for obstacle, gap, sign in faces if gap]


def _at_lateral_gap(walls: Walls, axis: int, gap: float, spacing: float) -> list[Sites]:
    """Every sidewall that faces along the shock can move by this gap."""
    points, own = walls.points(spacing)
    along = 1j**axis
    facing = (walls.normals[own] / along).real
    return [
        _sites(points[sign * facing > _LEAST_SQUARENESS], sign * np.eye(3)[axis], gap, "lateral")
        for sign in (1, -1)
    ]


def all_walls(plan: Plan, own: Walls) -> tuple[Walls, NDArray[np.str_]]:
    """Return the film's own walls and then those around it, and the Obstacle that each is."""
    each = [own, plan.fixed, plan.fixed_fingers]
    obstacles = np.repeat(["film", "neighbour", "fingers"], [len(walls.starts) for walls in each])
    return Walls.joined(each), obstacles


def _across_gaps(plan: Plan, own: Walls, axis: int, spacing: float) -> list[Sites]:
    """Cast rays along X and Y: from the film's sidewalls, and from the corners of what is fixed.

    Two polygons first meet with a corner of one on a wall of the other, so the rays find that touch.
    """
    walls, obstacles = all_walls(plan, own)
    normals = walls.normals
    of_film, on_own = own.points(spacing)
    corners, at_corners = walls.corners()
    is_near = shapely.intersects_xy(plan.moving.envelope.buffer(plan.size_um), corners.real, corners.imag)
    is_fixed = (obstacles[at_corners] != "film") & is_near
    all_origins = np.r_[of_film, corners[is_fixed]]
    all_sources = np.r_[on_own, at_corners[is_fixed]]

    found = []
    for ray_axis, ray in ((X, 1 + 0j), (X, -1 + 0j), (Y, 1j), (Y, -1j)):
        least_facing = GRAZING if ray_axis == axis else _LEAST_SQUARENESS
        leaves = (normals[all_sources] / ray).real > least_facing
        origins, sources = all_origins[leaves], all_sources[leaves]
        distances, met = walls.cast(origins, np.full(len(origins), ray), plan.size_um)
        facing = -(normals[met] / ray).real
        from_film, meets_film = obstacles[sources] == "film", obstacles[met] == "film"
        kept = np.isfinite(distances) & (facing > least_facing) & (from_film | meets_film)
        origins, sources, distances, met = origins[kept], sources[kept], distances[kept], met[kept]
        facing, from_film, meets_film = facing[kept], from_film[kept], meets_film[kept]

        # Along the shock, the wall that is met gives the direction of the force. Across the shock, the film
        # slides past that wall, and only its motion along the ray counts.
        closing = -normals[met] if ray_axis == axis else np.full(len(met), ray)
        gaps = distances * facing if ray_axis == axis else distances
        ends = origins + distances * ray
        sites = _sites(
            np.where(from_film, origins, ends), in_space(np.where(from_film, closing, -closing)), gaps, "film"
        )
        sites = sites._replace(
            obstacles=np.where(from_film, obstacles[met], obstacles[sources]),
            partners=as_points(np.where(from_film & meets_film, ends, _NO_PARTNER)),
        )
        found.append(sites.take(gaps > NARROWEST_GAP_UM))
    return found
