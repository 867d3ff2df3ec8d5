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

# Sites of a sidewall are one contact if they lie on one line within the first of these, or within the second
# of each other, as on a rounded tip.
_IN_LINE_UM = 0.5
_SAME_TIP_UM = 2.0


class Stiction:
    """The opening forces of one module. It needs the whole of it, since one corner can stick alone.

    Args:
        spacing_um: That of the sites along a wall.
    """

    def __init__(self, whole: Placing, spacing_um: float, linear: bool) -> None:
        self._whole = whole
        self._spacing_um = spacing_um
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
        is_face = np.isin(sites.obstacles, ("substrate", "cap"))
        on_walls = np.flatnonzero(~is_face & (sites.obstacles != "stopper"))
        points = sites.points[on_walls]
        first, second = pairs_within(points, max(1.5 * self._spacing_um, _SAME_TIP_UM), points)
        offsets = points[second] - points[first]
        is_in_line = np.abs(np.vecdot(offsets, sites.directions[on_walls[first], :2])) < _IN_LINE_UM
        is_linked = is_in_line | (np.linalg.norm(offsets, axis=1) < _SAME_TIP_UM)

        faces = np.flatnonzero(is_face)
        links = np.r_[on_walls[first[is_linked]], faces[:-1]], np.r_[on_walls[second[is_linked]], faces[1:]]
        return linked_groups(len(sites.gaps), *links)


def _likely_softest(sites: Sites, members: Ints, travels: Floats) -> Ints:
    """A contact is softest at one of its outermost corners, or where the shock moves it most."""
    points = shapely.points(sites.points[members])
    corners = shapely.extract_unique_points(shapely.multipoints(points).convex_hull.simplify(_IN_LINE_UM))
    return np.union1d(members[shapely.intersects(corners, points)], members[[travels[members].argmax()]])
