"""Shape functions and quadrature on the reference line, square and triangle, from scikit-fem's elements.

scikit-fem's high-order line basis is hierarchical, and its triangles have evenly spaced nodes. Both are
recombined here to be nodal at Gauss-Lobatto points along each edge, so that triangles and quadrilaterals
can share an edge. If row i of A holds a basis's values at node i, the nodal basis is that basis times A⁻¹.

The reference coordinates ξ and η run from 0 to 1.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from skfem.element import ElementLinePp, ElementTriP3, ElementTriP4
from skfem.quadrature import get_quadrature
from skfem.refdom import RefLine, RefTri

from femrel.arrays import Floats, Ints


@cache
def gauss(count: int) -> tuple[Floats, Floats]:
    """Return the Gauss-Legendre points and weights on [0, 1]."""
    points, weights = get_quadrature(RefLine, 2 * count - 1)
    return points[0], weights


@cache
def lobatto(count: int) -> tuple[Floats, Floats]:
    """Return the Gauss-Lobatto points and weights on [0, 1]. They include both ends."""
    polynomial = legendre.Legendre.basis(count - 1)
    points = np.r_[-1.0, np.sort(polynomial.deriv().roots().real), 1.0]
    weights = 1 / (count * (count - 1) * polynomial(points) ** 2)
    return (points + 1) / 2, weights


def interpolation(nodes: Floats, at: Floats) -> Floats:
    """Return the (at, nodes) matrix that evaluates the polynomial through values at nodes in [0, 1]."""
    degree = len(nodes) - 1
    at_nodes = legendre.legvander(2 * nodes - 1, degree)
    at_targets = legendre.legvander(2 * at - 1, degree)
    return np.asarray(at_targets @ np.linalg.inv(at_nodes))


def square_grid(along: Floats) -> Floats:
    """Return all pairs of these n values, row by row with the first running fastest: (n × n, 2)."""
    return np.column_stack([np.tile(along, len(along)), np.repeat(along, len(along))])


@cache
def line_basis(order: int, points: int) -> Floats:
    """Return a line's shape functions and their slopes at its Gauss points: (2, points, order + 1)."""
    return _line_basis_at(order, gauss(points)[0])


@dataclass(frozen=True, eq=False)
class ReferenceCell:
    """A Lagrange triangle or quadrilateral with its quadrature rule."""

    corners: int  # 3 or 4
    order: int
    nodes: Floats  # (nodes, 2); a quadrilateral's run row by row
    edges: Ints  # (corners, order + 1): the nodes from each corner to the next, counter-clockwise
    points: Floats  # (points, 2): the quadrature points
    weights: Floats  # (points,)
    basis: Floats  # (3, points, nodes): the shape functions, and their derivatives by ξ and η

    def values(self, at: Floats) -> Floats:
        """Return the shape functions at other points: (at, nodes)."""
        return np.asarray(_cell_basis(self.corners, self.order, self.nodes, at)[0])

    def recovery(self, at: Floats) -> Floats:
        """Return the (at, points) matrix that takes strains from the quadrature points to other points."""
        if self.corners == 4:
            # The Gauss points form a grid, so one polynomial passes through them all.
            along = gauss(self.order + 1)[0]
            in_xi = interpolation(along, at[:, 0])
            in_eta = interpolation(along, at[:, 1])
            return np.asarray((in_eta[:, :, None] * in_xi[:, None, :]).reshape(len(at), -1))

        # A triangle has more points than its strain has terms, so the fit is by weighted least squares.
        powers = np.array([(i, j) for i in range(self.order) for j in range(self.order - i)])
        at_points = (self.points[:, None] ** powers).prod(axis=2)
        at_targets = (at[:, None] ** powers).prod(axis=2)
        weighted = at_points.T * self.weights
        return np.asarray(at_targets @ np.linalg.solve(weighted @ at_points, weighted))


@cache
def reference_cell(corners: int, order: int) -> ReferenceCell:
    """Return the quadrilateral or the triangle of this order."""
    along = lobatto(order + 1)[0]
    steps = np.arange(order + 1)
    if corners == 4:
        side = order + 1
        nodes = square_grid(along)
        bottom, right, top, left = steps, steps * side + order, side * side - 1 - steps, steps[::-1] * side
        edges = np.array([bottom, right, top, left])
        points = square_grid(gauss(side)[0])
        weights = square_grid(gauss(side)[1]).prod(axis=1)
    else:
        # The nodes run round the three edges, and the interior ones follow.
        s = along[:-1]
        interior = [(i / order, j / order) for i in range(1, order) for j in range(1, order - i)]
        nodes = np.vstack([np.c_[s, 0 * s], np.c_[1 - s, s], np.c_[0 * s, 1 - s], interior])
        edges = (order * np.arange(3)[:, None] + steps) % (3 * order)
        coordinates, weights = get_quadrature(RefTri, 2 * order)
        points = coordinates.T
    basis = _cell_basis(corners, order, nodes, points)
    return ReferenceCell(corners, order, nodes, edges, points, weights, basis)


def _tabulate(element: Any, functions: int, at: Floats) -> Floats:
    """Return a scikit-fem element's values and then its derivatives: (1 + dimensions, at, functions)."""
    return np.stack([np.vstack(element.lbasis(at.T, index)) for index in range(functions)], axis=2)


def _line_basis_at(order: int, at: Floats) -> Floats:
    # ElementLinePp caches its values by the number of points alone, so each use needs a new element.
    nodes = lobatto(order + 1)[0]
    at_nodes = _tabulate(ElementLinePp(order), order + 1, nodes[:, None])[0]
    at_targets = _tabulate(ElementLinePp(order), order + 1, at[:, None])
    return np.asarray(at_targets @ np.linalg.inv(at_nodes))


def _cell_basis(corners: int, order: int, nodes: Floats, at: Floats) -> Floats:
    """Return the nodal shape functions and their derivatives by ξ and η: (3, at, nodes)."""
    if corners == 4:
        xi_value, xi_slope = _line_basis_at(order, at[:, 0])[:, :, None, :]
        eta_value, eta_slope = _line_basis_at(order, at[:, 1])[:, :, :, None]
        products = [eta_value * xi_value, eta_value * xi_slope, eta_slope * xi_value]
        return np.reshape(products, (3, len(at), -1))
    element = {3: ElementTriP3, 4: ElementTriP4}[order]()
    at_nodes = _tabulate(element, len(nodes), nodes)[0]
    return np.asarray(_tabulate(element, len(nodes), at) @ np.linalg.inv(at_nodes))
