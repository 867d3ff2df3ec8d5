"""How the plate's fibres warp into an S, which shapes its stress through a thick film.

It follows from a finished solution, and does not change it. With the plate's shear force Q, the warping ψ is
the field in the film's plane that is zero on the clamps, and for every such test field v solves

    ∫ (5/84) M(ψ) · K(v) + Q(ψ) · v  dA = ∫ Q · v  dA.

K(ψ), M(ψ) and Q(ψ) are the curvature, the moment and the shear force that the plate would have if ψ tilted
its director. femrel/fem/stress/warping.py derives the equation, and thick_film.py beside it the stress.
"""

from functools import cached_property

import numpy as np
from skfem import BilinearForm, LinearForm

from femrel.arrays import Floats
from femrel.fem.elements.kinematics import Film
from femrel.fem.skfem_models.assembly import assemble_matrix, assemble_vector
from femrel.fem.skfem_models.plate import Plate, Stiffness, Subspace
from femrel.fem.skfem_models.plate_forms import Field, Parameters, dot, section_stiffness

_TILT = (3, 4)  # ψ takes the place of the director's X and Y among a field's components
# Among the plate's resultants.
_MOMENTS_AND_SHEARS = slice(3, 8)
_SHEARS = slice(6, 8)


def _strains(field: Field) -> Floats:
    """Return K_xx, K_yy, 2 K_xy, ψ_x and ψ_y."""
    (psi_x, slope_of_x), (psi_y, slope_of_y) = ((np.asarray(field)[i], field.grad[i]) for i in _TILT)
    return np.array([slope_of_x[0], slope_of_y[1], slope_of_x[1] + slope_of_y[0], psi_x, psi_y])


def _resultants(film: Film, field: Field) -> Floats:
    """Return M(ψ) as xx, yy and xy, and then Q(ψ)."""
    stiffness = section_stiffness(film)[_MOMENTS_AND_SHEARS, _MOMENTS_AND_SHEARS]
    return np.tensordot(stiffness, _strains(field), axes=1)


@BilinearForm
def _stiffness(u: Field, v: Field, w: Parameters) -> Floats:
    resultants, strains = _resultants(w.film, u), _strains(v)
    return 5 / 84 * dot(resultants[:3], strains[:3]) + dot(resultants[3:], strains[3:])


@LinearForm
def _load(v: Field, w: Parameters) -> Floats:
    return dot(w.shear_force, _strains(v)[3:])


class Warping:
    """The equation for ψ on one plate. It is factored once, and only if a load shears the film."""

    def __init__(self, plate: Plate) -> None:
        self._plate = plate

    @cached_property
    def _factored(self) -> Stiffness:
        plate = self._plate
        matrix = assemble_matrix(_stiffness, plate.basis, _TILT, film=plate.film)
        return Stiffness(matrix, plate.free_unknowns(Subspace(_TILT)))

    def resultants(self, of_plate: Floats) -> Floats:
        """Return M(ψ) and Q(ψ), (5, cells, points), given the plate's resultants."""
        plate = self._plate
        shear_force = of_plate[_SHEARS]
        if not shear_force.any():
            return np.zeros_like(of_plate[_MOMENTS_AND_SHEARS])
        warping = self._factored.solve(assemble_vector(_load, plate.basis, shear_force=shear_force))
        return _resultants(plate.film, plate.field(warping))
