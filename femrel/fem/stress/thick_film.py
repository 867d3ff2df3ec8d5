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

from typing import Any, NamedTuple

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


class _Profile(NamedTuple):
    """How each part of the stress goes through the film at some points: (heights, points, 1)."""

    stretching: Floats
    bending: Floats
    warping: Floats
    upright: Floats  # σ_zz / σ


class ThickFilmRecovery(PlateStressRecovery):
    """The recovery for layouts. The arguments but `thick` are those of its base.

    After the plate's eight resultants it takes five more: M_ψ as xx, yy and xy, and Q_ψ as x and y. They may
    be left out where the plate has no transverse shear. A film that stays flat needs only the three of N.
    """

    def __init__(
        self, mesh: PlaneMesh, thickness: float, layers: int, inside: bool, thick: ThickFilm, **options: Any
    ) -> None:
        super().__init__(mesh, thickness, layers, inside, **options)
        grid = self.grid
        references = [self.reference_points(block.corners) for block in mesh.blocks]
        by_block = [thick.at_points(number, at) for number, at in enumerate(references)]
        restraints, decay_rates = np.concatenate([np.reshape(pair, (2, -1, 1)) for pair in by_block], axis=1)
        rises = thick.mid_plane_rise(restraints)

        reach = linearised_reach(thickness)
        on_clamps = grid.positions[grid.edge_points[is_clamped(mesh, grid.edges)].ravel()]
        distances = np.asarray(KDTree(on_clamps).query(grid.positions, distance_upper_bound=2 * reach)[0])
        self._is_on_clamp = distances < 1e-6 * reach
        cubic_shares = np.interp(distances, [reach, 2 * reach], [0, 1])[:, None]
        in_plane_strain = bending_restraint(restraints) * cubic_shares
        nu_zx, nu_xz = thick.poisson_ratios

        def profile(heights: Floats, points: Ints | slice) -> _Profile:
            buried = _below_faces(heights, decay_rates[points]) ** 2
            relief = 1 - nu_zx * nu_xz * in_plane_strain[points] * (1 - buried)
            cubic = (5 * heights**3 - 3 * heights) / 2
            return _Profile(
                stretching=1 + rises[points] * (1 - 3 * heights**2),
                bending=heights * relief,
                warping=-cubic / 6 * cubic_shares[points] * relief,
                upright=nu_zx * in_plane_strain[points] * buried,
            )

        self._in_planes = profile(self._plane_heights, slice(None))
        self._on_walls = profile(self._wall_heights, self._wall_points)

    def is_at_clamp(self, face_sample: int) -> bool:
        """Whether this sample of a face lies on a clamped edge."""
        return bool(self._is_on_clamp[face_sample % len(self._is_on_clamp)])

    def _through_film(self, count: int) -> tuple[Floats, Floats]:
        """Gauss points, since none lies on a face.

        A point there would have the stress of a very thin layer, and yet stand for much of the risk.
        """
        return gauss(count)

    def _plane_principal(self, parts: list[list[Floats]], shears: list[Floats]) -> tuple[Floats, Floats]:
        mohr = [_direct_stress(part, self._in_planes) for part in parts]
        major, minor = principal(*mohr)
        inside = slice(1, -1)
        if len(shears) > 1 and len(major[inside]):
            along_axes = (self._transverse_shear([each[axis] for each in shears]) for axis in (0, 1))
            major[inside], minor[inside] = principal_with_shear([part[inside] for part in mohr], *along_axes)
        return major, minor

    def _wall_principal(self, parts: list[Floats], shears: list[Floats]) -> tuple[Floats, Floats]:
        direct = _direct_stress(parts, self._on_walls)
        upright = self._on_walls.upright * direct
        if not shears:
            return np.maximum(direct, upright), np.minimum(direct, upright)
        return principal((direct + upright) / 2, (direct - upright) / 2, self._transverse_shear(shears))

    def _transverse_shear(self, stresses: list[Floats]) -> Floats:
        """Return τ (heights, points, states) inside the film, from one component of each vector."""
        of_plate, of_warping = stresses[0], stresses[-1]
        return np.asarray((1 - self._wall_heights**2) * of_warping + 4 / 5 * (of_plate - of_warping))


def _direct_stress(parts: list[Floats], profile: _Profile) -> Floats:
    """Return σ (heights, points, states), from one component of each tensor."""
    direct = profile.stretching * parts[0]
    for part, shape in zip(parts[1:], (profile.bending, profile.warping), strict=False):
        direct += shape * part
    return direct


def _below_faces(heights: Floats, decay_rates: Floats) -> Floats:
    """Return ℓ from ζ and k t, in a form that cannot overflow. It is 1 at the mid-plane and 0 on a face."""
    from_top, from_bottom = (np.expm1(-decay_rates * (1 + sign * heights) / 2) for sign in (-1, 1))
    return np.asarray(from_top * from_bottom / np.expm1(-decay_rates / 2) ** 2)
