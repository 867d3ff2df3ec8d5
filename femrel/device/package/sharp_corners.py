"""Whether contact puts the highest stress at a sharp corner that the mesh does not resolve.

Of a layout with many sharp corners, only those are resolved that matter in free flight. An obstacle can load
others, such as the roots of fingers. Their peak stress is still about right, but their risk is far too low.
"""

import numpy as np
from scipy.spatial import KDTree

from femrel.arrays import Floats
from femrel.device.job import ModuleJob
from femrel.device.model import Model
from femrel.mesh.cells import pairs_within
from femrel.mesh.corners import find_sharp_corners
from femrel.mesh.film.regions import place
from femrel.mesh.outline import Outline, as_points
from femrel.notices import Notice

# With a Weibull modulus of 10, a corner at this share of the peak stress has a tenth of the peak's risk.
_STRESS_THAT_MATTERS = 0.8
# The samples of a corner are those within this many times the distance of the nearest.
_SAME_CORNER = 5


class UnresolvedCorners:
    """The inside corners of one model that are left sharp."""

    def __init__(self, job: ModuleJob, model: Model) -> None:
        outline = Outline(job.geometry.plate_mesh(job.material, job.mesh_refinement, job.directions))
        corners = find_sharp_corners(outline)
        self._corners = as_points(outline.starts[corners.edges[~corners.at_clamp]])
        self._owners = self._samples = np.empty(0, int)
        if len(self._corners):
            places = model.sample_places()[:, :2]
            folded = model.mirrors.folded(self._corners)
            distances, _ = KDTree(places).query(folded)
            self._owners, self._samples = pairs_within(folded, _SAME_CORNER * np.asarray(distances), places)

    def warnings(self, level_g: float, stresses_mpa: Floats) -> list[Notice]:
        """Take the major stress of each sample."""
        at_corners = stresses_mpa[self._samples]
        if at_corners.max(initial=0.0) <= _STRESS_THAT_MATTERS * stresses_mpa.max():
            return []
        return [
            Notice(
                "contact_at_sharp_corner",
                "From {level_g:,.0f} g, contact puts a high stress on the sharp corner at {place}, which the "
                "mesh does not resolve. Its risk of fracture may be far too low; set fillet_um.",
                {"level_g": level_g, "place": place(self._corners[self._owners[at_corners.argmax()]])},
            )
        ]
