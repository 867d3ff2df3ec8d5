"""Stress through the depth of a layout's film, where it is neither a straight line nor a parabola.

At the height ζ = 2 z / t, with the rise β of `elements.thick_film` and the warping ψ of `warping`:

    σ = (N / t) (1 + β (1 − 3 ζ²)) + ζ 6 M / t² − P₃(ζ) M_ψ / t²          in the film's plane, and
    τ = (1 − ζ²) 3 Q_ψ / (2 t) + 6 (Q − Q_ψ) / (5 t)                      across it.

M_ψ and Q_ψ are the moment and the shear force that the plate would have if ψ tilted its fibres. The added
terms of σ carry no force and no moment. The second term of τ is the even shear of a deep strip in torsion.
It ends in a thin layer below each face, and the face itself has none.

Near a notch or a clamp, a bent film is in plane strain by the share χ_b of `bending_restraint`. A free face
has neither σ_zz nor a slope of it, so that share fades towards the faces as ℓ², with

    ℓ = (cosh(k t / 2) − cosh(k z)) / (cosh(k t / 2) − 1).

A sidewall thus has σ_zz = ν χ_b ℓ² σ, which adds to its major stress wherever there is shear. The faces share
the strain of the film below them, so by Hooke's law the bending stress is lower by the share ν² χ_b (1 − ℓ²).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from femrel.arrays import Floats, Ints
from femrel.fem.elements.reference_cells import gauss
from femrel.fem.elements.thick_film import ThickFilm, bending_restraint
from femrel.fem.stress.plates import PlateStressRecovery
from femrel.fem.stress.samples import principal, principal_with_shear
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
        grid = self.grid

        def on_grid(measure: Callable[[int, slice, Floats], Floats]) -> Floats:
            blocks = enumerate(self.reference_points(block.corners) for block in mesh.blocks)
            return np.concatenate([measure(number, slice(None), at).reshape(-1, 1) for number, at in blocks])

        restraints = on_grid(thick.restraint)
        self._rises = thick.mid_plane_rise(restraints)

        reach = linearised_reach(thickness)
        on_clamps = grid.positions[grid.edge_points[is_clamped(mesh, grid.edges)].ravel()]
        distances = np.asarray(KDTree(on_clamps).query(grid.positions, distance_upper_bound=2 * reach)[0])
        self._cubic_shares = np.interp(distances, [reach, 2 * reach], [0, 1])[:, None]

        self._decay_rates = on_grid(thick.face_decay_rate)
        self._in_plane_strain = bending_restraint(restraints) * self._cubic_shares
        self._poisson_ratios = thick.poisson_ratios

    def is_at_clamp(self, face_sample: int) -> bool:
        """Whether the stress of this sample of a face is linearised, since it lies beside a clamp."""
        return not self._cubic_shares[face_sample % len(self._cubic_shares), 0]

    def _through_film(self, count: int) -> tuple[Floats, Floats]:
        """Gauss points, since none lies on a face.

        A point there would have the stress of a very thin layer, and yet stand for much of the risk.
        """
        return gauss(count)

    def _direct_stress(self, stresses: list[Floats], heights: Floats, points: Ints | slice) -> Floats:
        stretching, bending, *of_warping = stresses
        direct = heights * bending
        if of_warping:
            cubic = (5 * heights**3 - 3 * heights) / 2
            direct -= cubic / 6 * (self._cubic_shares[points] * of_warping[0])
        nu_zx, nu_xz = self._poisson_ratios
        direct *= 1 - nu_zx * nu_xz * self._in_plane_strain[points] * (1 - self._buried(heights, points))
        direct += stretching * (1 + self._rises[points] * (1 - 3 * heights**2))
        return np.asarray(direct)

    def _wall_principal(self, direct: Floats, shears: list[Floats]) -> tuple[Floats, Floats]:
        walls = self._wall_points
        nu_zx, _ = self._poisson_ratios
        upright = nu_zx * self._in_plane_strain[walls] * self._buried(self._wall_heights, walls) * direct
        return principal((direct + upright) / 2, (direct - upright) / 2, self._transverse_shear(shears))

    def _plane_principal(self, mohr: list[Floats], shears: list[Floats]) -> tuple[Floats, Floats]:
        major, minor = principal(*mohr)
        inside = slice(1, -1)
        if len(shears) > 1 and len(major[inside]):
            along_axes = (self._transverse_shear([each[axis] for each in shears]) for axis in (0, 1))
            major[inside], minor[inside] = principal_with_shear([part[inside] for part in mohr], *along_axes)
        return major, minor

    def _transverse_shear(self, stresses: list[Floats]) -> Floats:
        """Return τ (heights, points, states) inside the film, from one component of each vector."""
        of_plate, of_warping = stresses[0], stresses[-1]
        return np.asarray((1 - self._wall_heights**2) * of_warping + 4 / 5 * (of_plate - of_warping))

    def _buried(self, heights: Floats, points: Ints | slice) -> Floats:
        """Return ℓ² (heights, points, 1), which is 1 at the mid-plane and 0 on a face. It cannot overflow."""
        rates = self._decay_rates[points]
        from_top, from_bottom = (np.expm1(-rates * (1 + sign * heights) / 2) for sign in (-1, 1))
        return np.asarray((from_top * from_bottom / np.expm1(-rates / 2) ** 2) ** 2)
