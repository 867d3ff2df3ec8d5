"""What a plate lacks where its film is as thick as its beams are wide, or thicker.

**Torsion.** A plate's transverse shear is a parabola through the film, with a shear factor of 5/6. In a
twisted strip that is deeper than it is wide, the shear is nearly uniform, so the plate is up to 1/6 too soft.
The curl of the director, ω = ∂d_x/∂y − ∂d_y/∂x, tells the two apart: it is zero in bending, and up to twice
the rate of twist in torsion. The energy ½ c ω² gives a strip of any section Saint-Venant's stiffness.

**Plane strain.** A bent beam curls across its depth, by Poisson's effect. Where it joins something wider or
turns a corner it cannot, and is in plane strain. That restraint χ falls as exp(−distance / λ), with
λ = t / sqrt(6 (1 + ν)) by Kantorovich's method, as in `beams`. It makes the beam stiffer, and moves stress
from the faces to the mid-plane.

**Rotary inertia.** A section that tilts has the inertia ρ t³ / 12, which `plates` adds along with these.
"""

from functools import cache

import numpy as np

from femrel.arrays import Floats
from femrel.fem.crystal import XX, YY
from femrel.fem.elements.beam_section import BeamElasticity, torsion_constant
from femrel.fem.elements.kinematics import SHEAR_FACTOR, Film
from femrel.mesh.cells import shape_functions
from femrel.mesh.measures import distances_from_corners, distances_within, widths_near
from femrel.mesh.plane_mesh import PlaneMesh

# Widths of a strip, in thicknesses. Outside them the correction has reached its limit.
_NARROWEST = 0.005
_WIDEST = 3.0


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
            plain: (strains,), those of a plain plate. The first is that of e_xx + e_yy. The curl's is added.
            at: (points, 2), in the reference cell.
        """
        film = self._film
        restraint = self.restraint(block, cells, at)
        moduli = np.tile(np.r_[plain, 0], (*restraint.shape, 1))
        solid = film.solid_stiffness()
        in_plane_strain = film.thickness * (solid[XX, XX] + solid[XX, YY]) / 2
        moduli[..., 0] += restraint * (in_plane_strain - plain[0])
        moduli[..., -1] = self.curl_modulus(block, cells)
        return moduli

    def curl_modulus(self, block: int, cells: slice) -> Floats:
        """Return c (cells, 1) in some cells of a block."""
        first_cell = sum(len(earlier.nodes) for earlier in self._mesh.blocks[:block])
        aspects = self._aspects[first_cell:][: len(self._mesh.blocks[block].nodes)][cells, None]
        twisting = self._film.transverse_shear_modulus * self._film.thickness**3 / 12
        return np.asarray(twisting * aspects**2 * np.interp(aspects, *_curl_table()))

    def restraint(self, block: int, cells: slice, at: Floats) -> Floats:
        """Return χ (cells, points) at the same reference points (points, 2) in some cells of a block."""
        nodes = self._mesh.blocks[block].nodes[cells]
        points = shape_functions(nodes.shape[1], at) @ self._mesh.points[nodes]
        distances = distances_within(self._mesh, self._distances, nodes, points)
        return np.asarray(np.exp(-distances * self._curl.decay_rate / self._film.thickness))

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
