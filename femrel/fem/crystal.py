"""The elasticity of single-crystal silicon, in the axes of a layout on a (100) or a (111) wafer.

The constants are those of Hopcroft, Nix and Kenny, "What is the Young's modulus of silicon?".

A 6 × 6 matrix is in Voigt's order xx, yy, zz, yz, xz, xy, with engineering shear strains. NumPy is imported
where it is used, so that `femrel check` starts quickly.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from femrel.arrays import Floats

Wafer: TypeAlias = Literal["100", "111"]

XX, YY, ZZ, YZ, XZ, XY = range(6)

_C11, _C12, _C44 = 165.7, 63.9, 79.6  # GPa, in the axes of the cubic cell

# The compliances in those axes, in 1/GPa. The last is zero for an isotropic solid.
_S11 = (_C11 + _C12) / ((_C11 - _C12) * (_C11 + 2 * _C12))
_S12 = -_C12 / ((_C11 - _C12) * (_C11 + 2 * _C12))
_S44 = 1 / _C44
_ANISOTROPY = _S11 - _S12 - _S44 / 2

# The layout's X and Z at an angle of 0, as directions of the cubic cell.
_X_AND_Z = {"100": ((1, 1, 0), (0, 0, 1)), "111": ((1, -1, 0), (1, 1, 1))}


@dataclass(frozen=True)
class Crystal:
    """How a layout lies on a silicon wafer.

    Attributes:
        wafer: The plane of the wafer's surface.
        x_axis_deg: The angle from <110> to the layout's X, counter-clockwise as seen from above.

    Example:
        >>> [round(Crystal("100", angle).youngs_modulus_gpa, 1) for angle in (0, 45)]
        [169.1, 130.1]
    """

    wafer: Wafer
    x_axis_deg: float = 0.0

    @property
    def youngs_modulus_gpa(self) -> float:
        """Along X. On both wafers it is the same along Y."""
        if self.wafer == "111":
            return 1 / (_S11 - _ANISOTROPY / 2)
        return 1 / (_S11 - _ANISOTROPY / 2 * self._nearness_to_110)

    @property
    def poisson_ratio(self) -> float:
        """The contraction along Y under a stress along X."""
        share = 1 / 6 if self.wafer == "111" else self._nearness_to_110 / 2
        return -(_S12 + _ANISOTROPY * share) * self.youngs_modulus_gpa

    @property
    def _nearness_to_110(self) -> float:
        """On a (100) wafer, 1 along <110> and 0 along <100>."""
        return math.cos(math.radians(2 * self.x_axis_deg)) ** 2

    @property
    def is_off_axis(self) -> bool:
        """Whether a stress along X shears the film in its plane. X = 0 and Y = 0 are then no mirrors."""
        return self.wafer == "100" and self.x_axis_deg % 45 != 0

    @property
    def couples_transverse_shear(self) -> bool:
        """Whether a stress in the film's plane shears the film across it, so that Z = 0 is no mirror."""
        return self.wafer == "111"

    def compliance(self) -> Floats:
        """Return the 6 × 6 compliance in the layout's axes, in 1/GPa.

        With a_im the cosine between the layout's axis i and the cell's axis m, a cubic crystal has

            S_ijkl = s12 δ_ij δ_kl + s44 (δ_ik δ_jl + δ_il δ_jk) / 4
                     + (s11 − s12 − s44 / 2) Σ_m a_im a_jm a_km a_lm
        """
        import numpy as np

        x, z = (np.array(direction) / math.hypot(*direction) for direction in _X_AND_Z[self.wafer])
        angle = math.radians(self.x_axis_deg)
        x = math.cos(angle) * x + math.sin(angle) * np.cross(z, x)
        cosines = np.array([x, np.cross(z, x), z])

        # a_im a_jm for each of Voigt's pairs ij, doubled for a shear: (6, 3).
        products = cosines[[0, 1, 2, 1, 0, 0]] * cosines[[0, 1, 2, 2, 2, 1]]
        products[YZ:] *= 2
        compliance = isotropic_compliance(_S12 + _S44 / 2, _S12) + _ANISOTROPY * products @ products.T
        compliance[np.abs(compliance) < 1e-12 * _S11] = 0  # what symmetry rules out is exactly zero
        return np.asarray(compliance)


def isotropic_compliance(direct: float, lateral: float) -> Floats:
    """Return the 6 × 6 compliance of an isotropic solid, given 1 / E and −ν / E."""
    import numpy as np

    compliance = (direct - lateral) * np.diag([1.0, 1, 1, 2, 2, 2])
    compliance[:YZ, :YZ] += lateral
    return np.asarray(compliance)
