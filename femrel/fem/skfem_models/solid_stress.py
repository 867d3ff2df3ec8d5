"""The solid's principal stresses, at the same kinds of sample as a plate's: faces, sidewalls and volume.

Sharp corners in the plan are rated by the plate's rule, so that both solvers rate the same shape. The solid
has one more singularity, where a face meets a clamp. It exists only because the clamp is ideal, and the
fracture integral over it has no limit. Close to a clamp, the stress is therefore linearised through the film:
it is replaced by the straight line that has the same force and the same moment.
"""

from typing import Any

import numpy as np
import shapely
from numpy.polynomial.legendre import legvander

from femrel.arrays import Floats
from femrel.fem.stress.plates import PlateStressRecovery
from femrel.fem.stress.samples import principal
from femrel.fem.stress.thick_film import linearised_reach
from femrel.mesh.plane_mesh import PlaneMesh


class SolidStressRecovery(PlateStressRecovery):
    """Takes the stress of a solid in place of a plate's resultants. The arguments are those of its base."""

    def __init__(self, mesh: PlaneMesh, thickness: float, layers: int, inside: bool, **options: Any) -> None:
        super().__init__(mesh, thickness, layers, inside, **options)
        reach = linearised_reach(thickness)
        clamps = shapely.STRtree(shapely.linestrings(mesh.points[mesh.anchor_edges]))
        (self._near_clamp, _), distances = clamps.query_nearest(
            shapely.points(self.grid.positions), 2 * reach, return_distance=True, all_matches=False
        )
        self._kept_share = np.interp(distances, [reach, 2 * reach], [0, 1])

    def principal_in_solid(self, series: Floats) -> tuple[Floats, Floats]:
        """Return the two largest principal stresses in MPa, each (samples,).

        Args:
            series: The stress as Legendre series through the film, (3, 3, polynomials, points). It is
                overwritten.
        """
        self._corner_rule.apply(series.reshape(-1, series.shape[-1], 1))
        # Higher polynomials carry no force and no moment. A plate has no stress σ_zz.
        series[:2, :2, 2:, self._near_clamp] *= self._kept_share
        series[2, 2][:, self._near_clamp] *= self._kept_share

        planes = [
            _in_plane(_at(height, series), abs(height) == 1)
            for height in self._plane_heights.ravel().tolist()
        ]
        on_walls = series[..., self._wall_points]
        walls = [self._on_wall(_at(height, on_walls)) for height in self._wall_heights.ravel().tolist()]
        major, minor = np.hstack([*planes, *walls])
        return major, minor

    def _on_wall(self, stress: Floats) -> tuple[Floats, Floats]:
        """A sidewall is free, so it has a plane stress in its own tangent and Z."""
        tangent = self._wall_directions[..., 0]  # (2, wall points)
        along = np.einsum("ip,ijp,jp->p", tangent, stress[:2, :2], tangent)
        shear = np.einsum("ip,ip->p", tangent, stress[:2, 2])
        return principal((along + stress[2, 2]) / 2, (along - stress[2, 2]) / 2, shear)


def _at(height: float, series: Floats) -> Floats:
    """Return the stress, (3, 3, points), at a height from −1 to 1."""
    (polynomials,) = legvander(height, series.shape[2] - 1)
    return np.asarray(polynomials @ series)


def _in_plane(stress: Floats, is_face: bool) -> tuple[Floats, Floats]:
    if is_face:
        return principal((stress[0, 0] + stress[1, 1]) / 2, (stress[0, 0] - stress[1, 1]) / 2, stress[0, 1])
    _, middle, largest = np.linalg.eigvalsh(stress.transpose(2, 0, 1)).T
    return largest, middle
