"""Assembles 3-D forms on prisms, each of which is one cell of a plane mesh extruded through the whole film.

A prism's functions are those of its plane cell, N_a(x, y), times the Legendre polynomials P_k(2 z / t):

    u_i(x, y, z) = Σ u[i, k, a] P_k(2 z / t) N_a(x, y).

The film is resolved by raising the degree k, and not by stacking layers. That is the p-version of Szabó and
Babuška, "Finite Element Analysis".

The material is the same everywhere, so the integral of a form separates into integrals over the plane and
integrals through the film, which scikit-fem assembles on a plane basis and on a line basis. A form sees only
the value and the three slopes of each component. It is therefore known once it has been evaluated for the 12
fields in which one of those is 1 and the others are 0.

A state, or a force, has the shape (3 components, polynomials, plane functions).
"""

from functools import cached_property
from itertools import combinations_with_replacement
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.polynomial import Legendre
from scipy.sparse import csr_array
from skfem import Basis, BilinearForm, DiscreteField, LinearForm, MeshLine
from skfem.element import ElementH1
from skfem.refdom import RefLine

from femrel.arrays import Floats, Ints
from femrel.fem.skfem_models.bases import ScalarBasis, basis_at
from femrel.fem.skfem_models.plate_forms import Field, Parameters

# Each of the four terms of a prism's function (its value, and its slopes along X, Y and Z) is a product.
_PLANE_FACTOR = np.eye(3)[[0, 1, 2, 0]]  # of N, N,x or N,y
_LINE_FACTOR = np.eye(2)[[0, 0, 0, 1]]  # and of P or P,z


class Prisms:
    """A plane basis, extruded through a film with polynomials up to a degree."""

    def __init__(self, plane: ScalarBasis, thickness: float, degree: int) -> None:
        self.plane = plane
        self.thickness = thickness
        self.line = Basis(MeshLine(np.array([-thickness / 2, thickness / 2])), _ElementLegendre(degree))
        self.shape = (3, degree + 1, int(plane.N))

    def vector(self, form: LinearForm, **parameters: Any) -> Floats:
        """Return the force of a linear form that has no derivatives."""
        coefficients = form.form(_unit_fields((-1,)), SimpleNamespace(**parameters)).reshape(3, 4)[:, 0]
        in_plane, through_film = (_integral.assemble(basis) for basis in (self.plane, self.line))
        return np.asarray(np.einsum("i,k,a->ika", coefficients, through_film, in_plane))

    def section(self, form: BilinearForm, **parameters: Any) -> Floats:
        """Integrate a bilinear form through the film.

        Returns:
            The coefficients of a form in the plane, (3, 3, 3 × polynomials, 3 × polynomials). The first two
            axes run over N, N,x and N,y of the test and of the trial function.
        """
        trial, test = _unit_fields((1, -1)), _unit_fields((-1, 1))
        coefficients = form.form(trial, test, SimpleNamespace(**parameters)).reshape(3, 4, 3, 4)
        (through_film,) = _products(self.line).transpose(2, 0, 1, 3, 4)
        factors = _PLANE_FACTOR, _PLANE_FACTOR, _LINE_FACTOR, _LINE_FACTOR
        section = np.einsum(
            "iAjB,Ap,Bq,Ar,Bs,rskl->pqikjl", coefficients, *factors, through_film, optimize=True
        )
        return np.asarray(section.reshape(3, 3, 3 * self.shape[1], -1))

    def cell_matrices(self, section: Floats, cells: Ints, fields: Ints, functions: Ints) -> Floats:
        """Return part of these cells' matrices, (cells, columns, columns).

        Each column is one of a section's `fields` times one of a cell's `functions`.
        """
        used, fields = np.unique(fields, return_inverse=True)
        of_fields = section[:, :, used[:, None], used].reshape(9, -1).T  # (pairs of fields, pairs of terms)
        # Where each entry lies in the product of all pairs of fields with all pairs of functions.
        count = self.plane.Nbfun
        field_pairs = fields[:, None] * len(used) + fields
        function_pairs = functions[:, None] * count + functions
        entries = field_pairs * count**2 + function_pairs

        matrices = np.empty((len(cells), *entries.shape))
        for matrix, cell in zip(matrices, cells, strict=True):
            of_functions = self._cell_products[:, :, cell].reshape(9, -1)
            matrix[:] = (of_fields @ of_functions).take(entries)
        return matrices

    def plane_mass(self) -> csr_array:
        """Return the matrix of ∫ N N dA."""
        return csr_array(BilinearForm(lambda u, v, w: u * v).assemble(self.plane))

    @cached_property
    def _cell_products(self) -> Floats:
        return _products(self.plane)

    def field(self, state: Floats, points: Floats) -> Field:
        """Return a state at points of the reference cell, (points, 2), as a series in the polynomials.

        The last three axes run over the polynomials, the cells and the points.
        """
        functions = [function for (function,) in basis_at(self.plane, points).basis]
        terms = np.array([_terms(function) for function in functions])  # (functions, 3, cells, points)
        in_cells = state[:, :, self.plane.element_dofs]  # (3, polynomials, functions, cells)
        value, by_x, by_y = np.einsum("ikac,apcq->pikcq", in_cells, terms, optimize=True)
        # The slope of a Legendre series is another such series.
        by_z = np.zeros_like(value)
        by_z[:, :-1] = np.polynomial.legendre.legder(value, scl=2 / self.thickness, axis=1)
        return DiscreteField(value, np.stack([by_x, by_y, by_z], axis=1))


def _unit_fields(shape: tuple[int, ...]) -> Field:
    """Return the 12 unit fields, laid along the axis of `shape` that is -1."""
    units = np.eye(12).reshape(3, 4, *shape)
    return DiscreteField(value=units[:, 0], grad=units[:, 1:])


def _terms(function: Field) -> list[Floats]:
    """Return a scalar function's value and then its slopes."""
    return [np.asarray(function), *function.grad]


def _products(basis: ScalarBasis) -> Floats:
    """Return each cell's integrals of a term of one function times a term of another.

    The shape is (terms, terms, cells, functions, functions), with the test function first in each pair.
    """
    terms = 1 + basis.mesh.dim()
    products = np.empty((terms, terms, basis.nelems, basis.Nbfun, basis.Nbfun))
    for p, q in combinations_with_replacement(range(terms), 2):
        form = BilinearForm(lambda u, v, w, p=p, q=q: _terms(v)[p] * _terms(u)[q])
        # scikit-fem puts the trial function first.
        products[q, p] = form.elemental(basis).tolocal()
        products[p, q] = products[q, p].mT.copy()
    return products


@LinearForm
def _integral(v: Field, w: Parameters) -> Any:
    return v


class _ElementLegendre(ElementH1):  # type: ignore[misc]
    """The Legendre polynomials on a single line cell. Each is even or odd about the cell's middle."""

    refdom = RefLine

    def __init__(self, degree: int) -> None:
        self.maxdeg = degree
        self.interior_dofs = degree + 1
        self.dofnames = ["u"] * self.interior_dofs
        self.doflocs = np.full((self.interior_dofs, 1), 0.5)

    def lbasis(self, X: Floats, i: int) -> tuple[Floats, Floats]:
        polynomial = Legendre.basis(i, domain=[0, 1])
        return polynomial(X[0]), polynomial.deriv()(X)
