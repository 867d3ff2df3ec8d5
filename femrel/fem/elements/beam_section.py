"""The elastic constants of a rectangular beam that runs along Y, in an isotropic film or in a crystal.

Off the axes of a (100) wafer, a stress σ along the beam also shears it in the film's plane, by η σ / E. The
complementary energy of σ and of that shear's stress τ is then a sum of squares,

    (σ + η τ)² / (2 E) + τ² / (2 G),        with 1 / G = S_xy,xy − η² / E

so the beam is an orthotropic one in the stress σ + η τ. In terms of strains, its shear counts as γ − η ε, and
its twist as twist + η × curvature / 2: a beam that is bent out of the film's plane twists freely by that
much. See Lekhnitskii, Theory of Elasticity of an Anisotropic Body, on generalised torsion.
"""

from typing import NamedTuple

import numpy as np

from femrel.fem.crystal import XX, XY, YY, YZ, ZZ
from femrel.fem.elements.kinematics import Film


class Curl(NamedTuple):
    """How a bent beam curls across one side of its section."""

    poisson_ratio: float  # ν, such that a beam which cannot curl has the modulus E / (1 − ν²)
    decay_rate: float  # over a length of side / decay_rate, the restraint of a held end falls by the factor e


class BeamElasticity(NamedTuple):
    """The constants that a beam needs besides Young's modulus. Moduli are in MPa."""

    in_plane_shear: float  # G, of the shear between the axis and the width
    out_of_plane_shear: float  # of the shear between the axis and the thickness
    shear_coupling: float  # η
    across_width: Curl
    across_thickness: Curl

    @classmethod
    def of(cls, film: Film) -> "BeamElasticity":
        """Return those of a beam along Y. For any other direction, pass `film.turned(...)`."""
        if film.crystal is None:
            curl = Curl(film.poisson_ratio, float(np.sqrt(6 + 6 * film.poisson_ratio)))
            return cls(film.shear_modulus, film.shear_modulus, 0.0, curl, curl)

        s = film.compliance().tolist()
        coupling = s[YY][XY] / s[YY][YY]
        in_plane_shear = 1 / (s[XY][XY] - coupling * s[YY][XY])
        out_of_plane_shear = 1 / s[YZ][YZ]

        def curl_along(side: int, shear_modulus: float) -> Curl:
            """The decay rate is sqrt(3 E / G), with the E across the beam."""
            poisson_ratio = -s[YY][side] / (s[YY][YY] * s[side][side]) ** 0.5
            return Curl(poisson_ratio, (3 / (s[side][side] * shear_modulus)) ** 0.5)

        curls = curl_along(XX, in_plane_shear), curl_along(ZZ, out_of_plane_shear)
        return cls(in_plane_shear, out_of_plane_shear, coupling, *curls)

    @property
    def torsion_stretch(self) -> float:
        """An orthotropic section twists as an isotropic one does that is this many times as wide."""
        return float((self.out_of_plane_shear / self.in_plane_shear) ** 0.5)

    def torsional_stiffness(self, width: float, thickness: float) -> float:
        """Return G J. Stretching the width turns Prandtl's equation into that of an isotropic bar."""
        stretch = self.torsion_stretch
        return self.in_plane_shear * torsion_constant(stretch * width, thickness) / stretch


def torsion_constant(width: float, thickness: float) -> float:
    """Return Saint-Venant's J of a rectangle, from Timoshenko and Goodier, Theory of Elasticity.

    J = a b³ / 3 × (1 − 192 b / (π⁵ a) Σ tanh(n π a / 2 b) / n⁵), over odd n, where a ≥ b.
    """
    long = max(width, thickness)
    short = min(width, thickness)
    odd = np.arange(1, 20, 2)
    series = float((np.tanh(odd * np.pi * long / (2 * short)) / odd**5).sum())
    return long * short**3 / 3 * (1 - 192 / np.pi**5 * short / long * series)
