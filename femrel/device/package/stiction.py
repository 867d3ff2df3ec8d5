"""Which of the places that touched count as one contact, and the force that opens those of each side.

Adhesion hardly depends on the area that seems to touch. So the substrate is one contact, as is the cap, each
stopper, and each stretch of sidewall, such as one finger against its neighbour.
"""

import numpy as np
import shapely

from femrel.arrays import Floats, Ints
from femrel.device.loading import Direction
from femrel.device.package.placing import Placing
from femrel.device.package.sites import Sites
from femrel.fem.contact.opening import opening_force
from femrel.fem.impact.stretching import Stretching
from femrel.mesh.cells import linked_groups, pairs_within
from femrel.mesh.outline import as_complex
from femrel.mesh.walls import Walls

# Sites of a sidewall are one contact if they lie on one straight wall, or this near each other, as on a
# rounded tip.
_SAME_TIP_UM = 2.0
# A corner that juts out by less than this is no softer than its neighbours.
_IN_LINE_UM = 0.5


class Stiction:
    """The opening forces of one module. It needs the whole of it, since one corner can stick alone.

    Args:
        walls: Those of the film that moves.
    """

    def __init__(self, whole: Placing, walls: Walls, linear: bool) -> None:
        self._whole = whole
        self._walls = walls
        self._linear = linear
        self._known: dict[bytes, float] = {}

    def opening_forces_un(self, touched: Sites, direction: Direction) -> dict[str, float]:
        """Return the force for each side on which these sites lie, after a shock in this direction."""
        sides = touched.sides
        return {
            str(side): self._of_one_side(touched.take(sides == side), direction) for side in np.unique(sides)
        }

    def _of_one_side(self, touched: Sites, direction: Direction) -> float:
        model = self._whole.model
        case = model.shock(direction).case
        contacts = self._contacts(touched)
        travels = np.abs(self._whole.contact_points(touched, case).approach(case.deflection)[:, 0])
        candidates = np.concatenate(
            [
                _likely_softest(touched, np.flatnonzero(contacts == one), travels)
                for one in np.unique(contacts)
            ]
        )
        sites = touched.take(candidates)
        key = sites.coordinates().tobytes() + contacts[candidates].tobytes()
        if key not in self._known:
            stretching = None if self._linear else Stretching(case, model.in_plane_factor)
            points = self._whole.contact_points(sites, case)
            self._known[key] = opening_force(case, points, contacts[candidates], stretching)
        return self._known[key]

    def _contacts(self, sites: Sites) -> Ints:
        """Number the contact of each site."""
        on_faces = np.flatnonzero(np.isin(sites.obstacles, ("substrate", "cap")))
        on_walls = np.flatnonzero(~np.isin(sites.obstacles, ("substrate", "cap", "stopper")))
        points = sites.points[on_walls]
        near, nearby = pairs_within(points, _SAME_TIP_UM, points)

        # A ray from the middle of each gap back to the film finds the site's wall.
        closing = as_complex(sites.directions[on_walls])
        gaps = sites.gaps[on_walls]
        _, walls = self._walls.cast(as_complex(points) + gaps / 2 * closing, -closing, gaps.max(initial=1.0))
        _, first_on_wall, wall_of_site = np.unique(walls, return_index=True, return_inverse=True)

        first = np.r_[on_faces[:-1], on_walls[near], on_walls]
        second = np.r_[on_faces[1:], on_walls[nearby], on_walls[first_on_wall[wall_of_site]]]
        return linked_groups(len(sites.gaps), first, second)


def _likely_softest(sites: Sites, members: Ints, travels: Floats) -> Ints:
    """A contact is softest at one of its outermost corners, or where the shock moves it most."""
    points = shapely.points(sites.points[members])
    corners = shapely.extract_unique_points(shapely.multipoints(points).convex_hull.simplify(_IN_LINE_UM))
    return np.union1d(members[shapely.intersects(corners, points)], members[[travels[members].argmax()]])
