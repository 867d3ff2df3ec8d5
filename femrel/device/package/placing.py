"""Puts points of the whole module on a model of it, which may be only a half or a quarter."""

import numpy as np
from scipy.sparse import csr_array, diags_array, kron

from femrel.arrays import Floats, Ints
from femrel.device.model import Model, Symmetry
from femrel.device.package.sites import Sites
from femrel.errors import GeometryError
from femrel.fem.contact.gaps import ContactPoints
from femrel.fem.points import PointFinder
from femrel.fem.statics.load_case import LoadCase
from femrel.mesh.film.regions import GRID_UM, place

# Sites whose gaps differ by less than this share, and whose directions by less than this angle, are one face.
_SAME_FACE = 0.02


class Placing:
    """Finds the motion of points, in the layout's coordinates, from a model's unknowns."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.mirrors = model.mirrors
        self._finder = PointFinder(model.structure)
        self._weights: dict[bytes, csr_array] = {}  # The gas asks for the same points again and again.

    def motion(self, points: Floats, directions: Floats, symmetry: Symmetry = ()) -> csr_array:
        """Return the matrix from a motion to that of each point in its direction: (points, 3 × vectors).

        A point beyond a mirror moves as its image does, or against it if the motion is antisymmetric there.
        """
        directions = np.broadcast_to(directions, (len(points), 3)).copy()
        for axis in self.mirrors.axes:
            is_image = points[:, axis] < self.mirrors.centre[axis]
            flip = np.where(np.arange(3) == axis, -1, 1)
            directions[is_image] *= -flip if axis in symmetry else flip
        if (key := points.tobytes()) not in self._weights:
            self._weights[key] = self._finder.weights(self.mirrors.folded(points))
        weights = self._weights[key]
        by_axis = [kron(diags_array(directions[:, axis]) @ weights, np.eye(3)[[axis]]) for axis in range(3)]
        matrix = csr_array(by_axis[0] + by_axis[1] + by_axis[2])
        matrix.eliminate_zeros()
        return matrix

    def relative_motion(
        self, points: Floats, partners: Floats, directions: Floats, symmetry: Symmetry = ()
    ) -> csr_array:
        """Return `motion`, less that of the partners. A partner that is NaN is fixed."""
        paired = np.flatnonzero(~np.isnan(partners[:, 0]))
        to_rows = csr_array(
            (np.ones(len(paired)), (paired, np.arange(len(paired)))), (len(points), len(paired))
        )
        of_partners = self.motion(partners[paired], directions[paired], symmetry)
        return csr_array(self.motion(points, directions, symmetry) - to_rows @ of_partners)

    def own(self, sites: Sites) -> Sites:
        """Return the sites that lie on the model's side of its mirrors."""
        offsets = (sites.middles - self.mirrors.centre)[:, list(self.mirrors.axes)]
        return sites.take(np.flatnonzero((offsets > -GRID_UM).all(axis=1)))

    def shares(self, sites: Sites) -> Floats:
        """Return how much of each site belongs to the model: half, if it lies on a mirror."""
        offsets = (sites.middles - self.mirrors.centre)[:, list(self.mirrors.axes)]
        return np.asarray(0.5 ** (np.abs(offsets) <= GRID_UM).sum(axis=1))

    def with_images(self, sites: Sites) -> Sites:
        """Return the sites of the whole module that these stand for."""
        for axis in self.mirrors.axes:
            centre = self.mirrors.centre[axis]
            off_mirror = sites.take(np.abs(sites.middles[:, axis] - centre) > GRID_UM)
            sites = Sites.joined([sites, off_mirror.mirrored(axis, centre)])
        return sites

    def contact_points(self, sites: Sites, case: LoadCase) -> ContactPoints:
        """Return the model's own sites as the solver takes them.

        Raises:
            GeometryError: The film touches an obstacle as soon as it is released.
        """
        matrix = self.relative_motion(sites.points, sites.partners, sites.directions)
        gaps = sites.gaps - matrix @ case.origin.ravel()
        if (gaps <= 0).any():
            cause = f"closes the gap at {place(sites.points[gaps.argmin()])} as soon as the film is released"
            raise GeometryError(
                "residual_stress_mpa", cause, "widen that gap", clause=f"its residual stress {cause}"
            )
        return ContactPoints(matrix, gaps, sites.compliances / self.shares(sites), _faces(sites))


def _faces(sites: Sites) -> Ints:
    stopper_numbers = np.where(sites.obstacles == "stopper", np.arange(len(sites.gaps)), -1)
    alike = np.round(np.column_stack([sites.directions, np.log(sites.gaps)]) / _SAME_FACE)
    labels = np.column_stack([alike, stopper_numbers, sites.has_partner])
    return np.asarray(np.unique(labels, axis=0, return_inverse=True)[1].ravel())
