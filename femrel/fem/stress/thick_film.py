"""Stress through the depth of a layout's film, where it is neither a straight line nor a parabola.

At the height ζ = 2 z / t, with the rise β of `elements.thick_film` and the warping ψ of `warping`:

    σ = (N / t) (1 + β (1 − 3 ζ²)) + ζ 6 M / t² − P₃(ζ) M_ψ / t²          in the film's plane, and
    τ = (1 − ζ²) 3 Q_ψ / (2 t) + 6 (Q − Q_ψ) / (5 t)                      across it.

M_ψ and Q_ψ are the moment and the shear force that the plate would have if ψ tilted its fibres. The added
terms of σ carry no force and no moment. The second term of τ is the even shear of a deep strip in torsion.
It ends in a thin layer below each face, and the face itself has none.
"""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from femrel.arrays import Floats, Ints
from femrel.fem.elements.thick_film import ThickFilm
from femrel.fem.stress.plates import PlateStressRecovery
from femrel.mesh.cells import is_clamped
from femrel.mesh.plane_mesh import PlaneMesh

# Where a face meets a clamp, the stress is infinite only because the clamp is ideal. It is therefore taken as
# a straight line through the film up to this share of the thickness from a clamp, and not at all beyond twice
# that. In a thick film the distance is capped, so that it spares the fillet of a beam beside its anchor.
_LINEARISED_SHARE = 0.25
_LONGEST_LINEARISED_UM = 1.0


def linearised_reach(thickness: float) -> float:
    """Return the distance from a clamp within which bending stress is a straight line through the film."""
    return min(_LINEARISED_SHARE * thickness, _LONGEST_LINEARISED_UM)


class ThickFilmRecovery(PlateStressRecovery):
    """The recovery for layouts. The arguments but `thick` are those of its base.

    After the plate's eight resultants it takes five more: M_ψ as xx, yy and xy, and Q_ψ as x and y. They may
    be left out where the plate has no transverse shear.
    """

    def __init__(
        self, mesh: PlaneMesh, thickness: float, layers: int, inside: bool, thick: ThickFilm, **options: Any
    ) -> None:
        super().__init__(mesh, thickness, layers, inside, **options)
        restraints = [
            thick.restraint(number, slice(None), self.reference_points(block.corners)).ravel()
            for number, block in enumerate(mesh.blocks)
        ]
        self._rises = thick.mid_plane_rise(np.concatenate(restraints))[:, None]

        grid = self.grid
        reach = linearised_reach(thickness)
        on_clamps = grid.positions[grid.edge_points[is_clamped(mesh, grid.edges)].ravel()]
        distances = np.asarray(KDTree(on_clamps).query(grid.positions, distance_upper_bound=2 * reach)[0])
        self._cubic_shares = np.interp(distances, [reach, 2 * reach], [0, 1])[:, None]

    def _direct_stress(self, stresses: list[Floats], heights: Floats, points: Ints | slice) -> Floats:
        stretching, bending, *of_warping = stresses
        direct = stretching * (1 + self._rises[points] * (1 - 3 * heights**2))
        direct += heights * bending
        if of_warping:
            cubic = (5 * heights**3 - 3 * heights) / 2
            direct -= cubic / 6 * (self._cubic_shares[points] * of_warping[0])
        return np.asarray(direct)

    def _transverse_shear(self, stresses: list[Floats], heights: Floats) -> Floats:
        of_plate, of_warping = stresses[0], stresses[-1]
        is_inside = np.abs(heights) < 1
        return np.asarray((1 - heights**2) * of_warping + 4 / 5 * is_inside * (of_plate - of_warping))
