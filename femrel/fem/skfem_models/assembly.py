"""Assembles the forms of a field of six components, one component at a time.

`form.assemble(Basis(mesh, ElementVector(element, 6)), ...)` gives the same matrix, and a test holds the two
together. But it evaluates the whole form for each of a cubic quadrilateral's 96 × 96 pairs of functions.

A form is linear in its test field, and sees only the value and the two slopes of each component. It is
therefore known once it has been evaluated for the 18 fields in which one of those is 1 and the others are 0.
That gives the coefficients of a simple scalar form for each component, or pair of components, which
scikit-fem assembles on the scalar basis.

A vector of unknowns has the shape (6, functions). A matrix acts on its flattened form.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.sparse import block_array, csr_array
from skfem import BilinearForm, DiscreteField, LinearForm

from femrel.arrays import Floats
from femrel.fem.skfem_models.bases import ScalarBasis
from femrel.fem.skfem_models.plate_forms import COMPONENTS, Field, Parameters

_TERMS = 3  # of each component: its value, and its slopes along X and Y


def interpolate(basis: ScalarBasis, unknowns: Floats) -> Field:
    """Return the field of these unknowns at the basis's quadrature points."""
    components = [basis.interpolate(component) for component in unknowns]
    return DiscreteField(np.array(components), np.array([component.grad for component in components]))


def assemble_vector(form: LinearForm, basis: ScalarBasis, **parameters: Any) -> Floats:
    """Return a linear form's vector, (6, functions)."""
    coefficients = _linear_coefficients(form, basis, parameters)
    return np.array([_scalar_linear_form.assemble(basis, c=c) for c in coefficients])


def cell_vectors(form: LinearForm, basis: ScalarBasis, **parameters: Any) -> Floats:
    """Return each cell's own part of a linear form's vector, (6, cells, functions of a cell)."""
    coefficients = _linear_coefficients(form, basis, parameters)
    return np.array([_scalar_linear_form.elemental(basis, c=c).tolocal() for c in coefficients])


def assemble_matrix(
    form: BilinearForm, basis: ScalarBasis, components: Sequence[int], **parameters: Any
) -> csr_array:
    """Return a symmetric bilinear form's matrix, with zeros outside the blocks of these components."""
    trial = _unit_fields(components, (1, -1, 1, 1))
    test = _unit_fields(components, (-1, 1, 1, 1))
    coefficients = form.form(trial, test, SimpleNamespace(**parameters))
    count = len(components)
    coefficients = coefficients.reshape(count, _TERMS, count, _TERMS, *coefficients.shape[-2:])

    empty = csr_array((basis.N, basis.N))
    blocks = [[empty] * COMPONENTS for _ in range(COMPONENTS)]
    for (i, row), (j, column) in combinations_with_replacement(enumerate(components), 2):
        if coefficients[i, :, j].any():
            block = csr_array(_scalar_bilinear_form(coefficients[i, :, j]).assemble(basis))
            blocks[column][row] = block.T.tocsr()
            blocks[row][column] = block
    return block_array(blocks, format="csr")


def _unit_fields(components: Sequence[int], shape: tuple[int, ...]) -> Field:
    """Return the three unit fields of each of these components, laid along the axis of `shape` that is -1."""
    units = np.eye(COMPONENTS * _TERMS).reshape(COMPONENTS, _TERMS, COMPONENTS, _TERMS)
    units = units[:, :, list(components)].reshape(COMPONENTS, _TERMS, *shape)
    return DiscreteField(value=units[:, 0], grad=units[:, 1:])


def _linear_coefficients(form: LinearForm, basis: ScalarBasis, parameters: dict[str, Any]) -> Floats:
    """Return the form's value for each unit field, (6, 3, cells, points)."""
    values = form.form(_unit_fields(range(COMPONENTS), (-1, 1, 1)), SimpleNamespace(**parameters))
    everywhere = np.broadcast_to(values, (COMPONENTS * _TERMS, *basis.dx.shape))
    return everywhere.reshape(COMPONENTS, _TERMS, *basis.dx.shape)


@LinearForm
def _scalar_linear_form(v: Field, w: Parameters) -> Any:
    c = np.asarray(w.c)
    return c[0] * v + c[1] * v.grad[0] + c[2] * v.grad[1]


def _scalar_bilinear_form(c: Floats) -> BilinearForm:
    """Return the form (v, v,x, v,y) · c (u, u,x, u,y), for coefficients (3, 3, cells, points)."""
    # scikit-fem pairs each trial function with every test function, so each product c u is kept.
    products: dict[int, Floats] = {}

    def integrand(u: Field, v: Field, w: Parameters) -> Any:
        if id(u) not in products:
            products[id(u)] = c[:, 0] * u + c[:, 1] * u.grad[0] + c[:, 2] * u.grad[1]
        c_u = products[id(u)]
        return c_u[0] * np.asarray(v) + c_u[1] * v.grad[0] + c_u[2] * v.grad[1]

    return BilinearForm(integrand)
