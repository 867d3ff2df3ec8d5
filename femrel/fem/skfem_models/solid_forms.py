"""A linearly elastic solid in three dimensions: its stiffness, its mass and its load.

This file is the whole theory of `solver.model = "skfem-solid"`. It makes none of a plate's assumptions.
Lengths are in µm and forces in µN, so stresses are in MPa.

The unknown is the displacement u(x, y, z). With the elasticity tensor C, the strain and the stress are

    ε(u) = ½ (∇u + ∇uᵀ),        σ(u) = C : ε(u).

**Weak form.** In an acceleration field a, for every test field v that is zero on the anchors,

    ∫ σ(u) : ε(v) dV = ∫ ρ a · v dV.

The modes of free vibration solve

    ∫ σ(u) : ε(v) dV = ω² ∫ ρ u · v dV.

These are ordinary scikit-fem forms, which assemble on any of its 3-D meshes.
"""

import numpy as np
from skfem import BilinearForm, LinearForm
from skfem.helpers import ddot, dot, sym_grad

from femrel.arrays import Floats
from femrel.fem.elements.kinematics import Film
from femrel.fem.skfem_models.plate_forms import Field, Parameters

# The place of each component of a tensor in Voigt's order: xx, yy, zz, yz, xz, xy.
_VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])


def elasticity(film: Film) -> Floats:
    """Return the tensor C, (3, 3, 3, 3), in MPa."""
    return np.asarray(film.solid_stiffness()[_VOIGT[:, :, None, None], _VOIGT])


def stress(film: Film, u: Field) -> Floats:
    """Return σ = C : ε(u)."""
    return np.tensordot(elasticity(film), sym_grad(u), axes=2)


@BilinearForm
def stiffness(u: Field, v: Field, w: Parameters) -> Floats:
    """σ(u) : ε(v), for `w.film`."""
    return np.asarray(ddot(stress(w.film, u), sym_grad(v)))


@BilinearForm
def mass(u: Field, v: Field, w: Parameters) -> Floats:
    """ρ u · v, for `w.film`."""
    return np.asarray(w.film.density * dot(u, v))


@LinearForm
def body_force(v: Field, w: Parameters) -> Floats:
    """ρ a · v, for `w.film` in the acceleration field `w.acceleration`, in µm/s²."""
    return np.asarray(w.film.density * dot(w.acceleration, v))
