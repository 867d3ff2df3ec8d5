"""The scikit-fem forms against their own definitions, and against scikit-fem's plain assembly."""

import numpy as np
import pytest
from layouts import POLYSILICON, strip
from scipy.spatial.transform import Rotation
from skfem import Basis, ElementTriP2, ElementVector, MeshTri

from femrel.device.model import film
from femrel.fem.skfem_models import plate_forms
from femrel.fem.skfem_models.assembly import assemble_matrix
from femrel.fem.skfem_models.plate import ALL_COMPONENTS, Plate

FILM = film(POLYSILICON, 2.0)
each_kind_of_cell = pytest.mark.parametrize("triangles", [False, True])


def small_plate(triangles):
    return Plate(strip(20, 10, 2, 2, triangles=triangles), FILM, order=3)


@each_kind_of_cell
def test_the_residual_and_the_tangent_are_the_derivatives_of_the_energy(triangles):
    plate = small_plate(triangles)
    state, change = 0.1 * np.random.default_rng(0).normal(size=(2, *plate.at_rest().shape))

    def residual(at):
        return plate.residual(at, plate.resultants(at))

    def slope(function, step=1e-5):
        return (function(state + step * change) - function(state - step * change)) / (2 * step)

    assert np.vdot(residual(state), change) == pytest.approx(slope(plate.strain_energy), rel=1e-7)
    tangent = plate.tangent(state, plate.resultants(state), ALL_COMPONENTS)
    expected = slope(residual).ravel()
    assert tangent @ change.ravel() == pytest.approx(expected, abs=1e-7 * np.abs(expected).max())


@each_kind_of_cell
def test_a_large_rotation_strains_nothing(triangles):
    plate = small_plate(triangles)
    turn = Rotation.from_rotvec([1.0, -2.0, 0.5]).as_matrix() - np.eye(3)
    x, y, one = (plate.basis.project(f) for f in (lambda p: p[0], lambda p: p[1], lambda p: 1 + 0 * p[0]))
    state = np.vstack([turn[:, :2] @ [x, y], np.outer(turn[:, 2], one)])
    assert np.abs(plate.resultants(state)).max() < 1e-9 * FILM.modulus


def test_assembly_by_components_gives_the_matrix_of_scikit_fems_vector_element():
    mesh = MeshTri()
    scalar = Basis(mesh, ElementTriP2())
    vector = Basis(mesh, ElementVector(ElementTriP2(), plate_forms.COMPONENTS), quadrature=scalar.quadrature)
    random = np.random.default_rng(0)
    parameters = {
        "state": vector.interpolate(0.1 * random.normal(size=vector.N)),
        "resultants": 1000 * random.normal(size=(12, *vector.dx.shape)),
    }
    section = plate_forms.Section(FILM, random.random(vector.dx.shape), 1000 * random.random((2, 1)))
    plain = plate_forms.tangent.assemble(vector, section=section, **parameters)
    order = np.concatenate(vector.split_indices())
    found = assemble_matrix(plate_forms.tangent, scalar, ALL_COMPONENTS, section=section, **parameters)
    assert found.toarray() == pytest.approx(plain.toarray()[np.ix_(order, order)], abs=1e-9 * plain.max())
