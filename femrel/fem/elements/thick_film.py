"""What a plate lacks where its film is as thick as its beams are wide, or thicker.

**Torsion.** A plate's transverse shear is a parabola through the film, with a shear factor of 5/6. In a
twisted strip that is deeper than it is wide, the shear is nearly uniform, so the plate is up to 1/6 too soft.
The curl of the director, ω = ∂d_x/∂y − ∂d_y/∂x, tells the two apart: it is zero in bending, and up to twice
the rate of twist in torsion. The energy ½ c ω² gives a strip of any section Saint-Venant's stiffness.

**Plane strain.** A bent beam curls across its depth, by Poisson's effect. Where it joins something wider or
turns a corner it cannot, and is in plane strain. That restraint χ falls as exp(−distance / λ), with
λ = t / sqrt(6 (1 + ν)) by Kantorovich's method, as in `beams`. It makes the beam stiffer, and moves stress
from the faces to the mid-plane.

Under a moment along Z the film thins on one side of its mid-plane and thickens on the other, so points move
along Z as z² − t² / 12 and not as z. The same method then gives λ / √20, and so the restraint χ^√20.

**Rotary inertia.** A section that tilts has the inertia ρ t³ / 12, which `plates` adds along with these.
"""

from functools import cache

import numpy as np

from femrel.arrays import Floats
from femrel.fem.crystal import XX, YY, ZZ
from femrel.fem.elements.beam_section import BeamElasticity, torsion_constant
from femrel.fem.elements.kinematics import SHEAR_FACTOR, Film
from femrel.mesh.cells import shape_functions
from femrel.mesh.measures import distances_from_corners, distances_within, widths_near
from femrel.mesh.plane_mesh import PlaneMesh

# Widths of a strip, in thicknesses. Outside them the correction has reached its limit.
_NARROWEST = 0.005
_WIDEST = 3.0


def bending_restraint(restraint: Floats) -> Floats:
    """Turn χ into the share of plane strain in a film that is bent along Z."""
    return np.asarray(restraint ** (20**0.5))


class ThickFilm:
    """The corrections for one film on one mesh, which may be a symmetric part of the `whole`."""

    def __init__(self, mesh: PlaneMesh, film: Film, whole: PlaneMesh) -> None:
        self._mesh = mesh
        self._film = film
        self._curl = BeamElasticity.of(film).across_thickness
        self._distances = distances_from_corners(whole)
        centres = np.concatenate([mesh.points[block.vertices].mean(axis=1) for block in mesh.blocks])
        self._aspects = widths_near(whole, centres, _WIDEST * film.thickness) / film.thickness

    def moduli(self, plain: Floats, block: int, cells: slice, at: Floats) -> Floats:
        """Return the moduli (cells, points, strains + 1) of some cells of one of the mesh's blocks.

        Args:
            plain: (strains,), those of a plain plate. The first is that of e_xx + e_yy, and the fourth that
                of k_xx + k_yy. The curl's is added.
            at: (points, 2), in the reference cell.
        """
        film = self._film
        restraint = self.restraint(block, cells, at)
        moduli = np.tile(np.r_[plain, 0], (*restraint.shape, 1))
        solid = film.solid_stiffness()
        added_by_plane_strain = film.thickness * (solid[XX, XX] + solid[XX, YY]) / 2 - plain[0]
        moduli[..., 0] += restraint * added_by_plane_strain
        moduli[..., 3] += bending_restraint(restraint) * added_by_plane_strain * film.thickness**2 / 12
        moduli[..., -1] = self.curl_modulus(block, cells)
        return moduli

    def curl_modulus(self, block: int, cells: slice) -> Floats:
        """Return c (cells, 1) in some cells of a block."""
        aspects = self._aspects_of(block, cells)
        twisting = self._film.transverse_shear_modulus * self._film.thickness**3 / 12
        return np.asarray(twisting * aspects**2 * np.interp(aspects, *_curl_table()))

    def restraint(self, block: int, cells: slice, at: Floats) -> Floats:
        """Return χ (cells, points) at the same reference points (points, 2) in some cells of a block."""
        return np.asarray(np.exp(-self._curl.decay_rate * self._from_corners(block, cells, at)))

    def at_points(self, block: int, at: Floats) -> tuple[Floats, Floats]:
        """Return χ, and k t, where the effect of a free face falls as exp(−k × depth): (cells, points) each.

        A disturbance reaches as deep as the stress is wide. Across a strip of width b, k = π / b, as in
        Saint-Venant's series for torsion. At the distance r from the centre of a fillet, 1 / r adds to that.
        """
        every_cell = slice(None)
        from_corners = self._from_corners(block, every_cell, at)
        decay_rates = np.pi / self._aspects_of(block, every_cell) + 1 / np.maximum(from_corners, _NARROWEST)
        return np.exp(-self._curl.decay_rate * from_corners), decay_rates

    @property
    def poisson_ratios(self) -> tuple[float, float]:
        """ν_zx and ν_xz, which are both ν in an isotropic film.

        Where the film cannot thin, σ_zz = ν_zx σ_xx, and E ε_xx = σ_xx − ν_xz σ_zz.
        """
        compliance = self._film.compliance().tolist()
        return -compliance[XX][ZZ] / compliance[ZZ][ZZ], -compliance[XX][ZZ] / compliance[XX][XX]

    def mid_plane_rise(self, restraint: Floats) -> Floats:
        """Return β, for which a stress in the film's plane goes through the film as 1 + β (1 − 3 ζ²).

        It has two causes.

        A beam's curl is ν κ (1 − χ). Its change along the beam bends the fibre at the height z by
        ν κ χ (t² / 12 − z²) / (2 λ²) more, which adds ν χ t² / (24 λ²).

        The film also thins at a notch, which its inside resists and its faces do not. The same release of
        energy gives the inside, in plane strain, 1 / sqrt(1 − ν²) of the stress. That restraint fades over
        t sqrt(G / 12 E), which is λ / 2, so it goes as χ².
        """
        poisson_ratio, decay_rate = self._curl
        of_curl = poisson_ratio * decay_rate**2 / 24
        of_thinning = (1 - poisson_ratio**2) ** -0.5 - 1
        return np.asarray(restraint * (of_curl + restraint * of_thinning))

    def _aspects_of(self, block: int, cells: slice) -> Floats:
        """Return the film's width (cells, 1), in thicknesses."""
        first_cell = sum(len(earlier.nodes) for earlier in self._mesh.blocks[:block])
        return self._aspects[first_cell:][: len(self._mesh.blocks[block].nodes)][cells, None]

    def _from_corners(self, block: int, cells: slice, at: Floats) -> Floats:
        """Return the distance (cells, points) from a corner or a clamp, in thicknesses."""
        nodes = self._mesh.blocks[block].nodes[cells]
        points = shape_functions(nodes.shape[1], at) @ self._mesh.points[nodes]
        return distances_within(self._mesh, self._distances, nodes, points) / self._film.thickness


@cache
def _curl_table() -> tuple[Floats, Floats]:
    """Return some widths b of a strip with t = 1, and for each c / (b² G / 12), which varies slowly.

    With k² = 12 × 5/6, the plate alone has J = (b − 2 tanh(k b / 2) / k) / 3, and at a unit rate of twist
    ω = 2 cosh(k y) / cosh(k b / 2). Since c is small, it leaves ω as it is and adds c ∫ ω² dy to G J.
    """
    widths = np.geomspace(_NARROWEST, _WIDEST, 60)
    k = np.sqrt(12 * SHEAR_FACTOR)
    tanh = np.tanh(k * widths / 2)
    of_plate = (widths - 2 * tanh / k) / 3
    of_saint_venant = np.array([torsion_constant(width, 1) for width in widths])
    squared_curl = 2 * widths * (1 - tanh**2) + 4 * tanh / k
    return widths, 12 * (of_saint_venant - of_plate) / squared_curl / widths**2
