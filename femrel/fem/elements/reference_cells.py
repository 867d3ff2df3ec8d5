"""Nodal shape functions and quadrature on reference cells, from scikit-fem's elements.

scikit-fem's high-order bases are hierarchical. They are recombined here to be nodal at Gauss-Lobatto
points, so that triangles, quadrilaterals and beams share their nodes along an edge.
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
    """Points and weights on [0, 1]."""
    points, weights = get_quadrature(RefLine, 2 * count - 1)
    return points[0], weights


@cache
def lobatto(count: int) -> tuple[Floats, Floats]:
    """Points and weights on [0, 1], both ends included."""
    polynomial = legendre.Legendre.basis(count - 1)
    points = np.r_[-1.0, np.sort(polynomial.deriv().roots().real), 1.0]
    return (points + 1) / 2, 1 / (count * (count - 1) * polynomial(points) ** 2)


def interpolation(nodes: Floats, at: Floats) -> Floats:
    """(at, nodes): the polynomial through values at nodes in [0, 1]."""
    known, wanted = (legendre.legvander(2 * points - 1, len(nodes) - 1) for points in (nodes, at))
    return np.asarray(wanted @ np.linalg.inv(known))


def _tabulate(element: Any, count: int, at: Floats) -> Floats:
    """(1 + dimensions, points, functions): values, then derivatives."""
    rows = [np.vstack(element.lbasis(at.T, index)) for index in range(count)]
    return np.stack(rows, axis=2)


def _line(order: int, at: Floats) -> Floats:
    # The element caches its values by the number of points alone, so each use gets a new one.
    nodal = _tabulate(ElementLinePp(order), order + 1, lobatto(order + 1)[0][:, None])[0]
    return np.asarray(_tabulate(ElementLinePp(order), order + 1, at[:, None]) @ np.linalg.inv(nodal))


@cache
def line_basis(order: int, points: int) -> Floats:
    """(2, points, order + 1): values and slopes at Gauss points."""
    return _line(order, gauss(points)[0])


@dataclass(frozen=True, eq=False)
class ReferenceCell:
    corners: int
    order: int
    nodes: Floats  # (nodes, 2); a quadrilateral's run row by row
    edges: Ints  # (corners, order + 1): the nodes from each corner to the next
    points: Floats  # (points, 2), of quadrature
    weights: Floats
    basis: Floats  # (3, points, nodes): values and the two derivatives

    def values(self, at: Floats) -> Floats:
        """(at, nodes)."""
        return np.asarray(_cell_basis(self.corners, self.order, self.nodes, at)[0])

    def recovery(self, at: Floats) -> Floats:
        """(at, points): the least-squares polynomial through strains at the quadrature points."""
        if self.corners == 4:
            along = [interpolation(gauss(self.order + 1)[0], at[:, axis]) for axis in (1, 0)]
            return np.asarray((along[0][:, :, None] * along[1][:, None, :]).reshape(len(at), -1))
        powers = np.array([(i, j) for i in range(self.order) for j in range(self.order - i)])
        known, wanted = ((points[:, None] ** powers).prod(axis=2) for points in (self.points, at))
        weighted = known.T * self.weights
        return np.asarray(wanted @ np.linalg.solve(weighted @ known, weighted))


def square_grid(along: Floats) -> Floats:
    """(n * n, 2), row by row."""
    return np.column_stack([np.tile(along, len(along)), np.repeat(along, len(along))])


def _cell_basis(corners: int, order: int, nodes: Floats, at: Floats) -> Floats:
    if corners == 4:
        x, y = _line(order, at[:, 0]), _line(order, at[:, 1])
        products = [y[j][:, :, None] * x[i][:, None, :] for i, j in ((0, 0), (1, 0), (0, 1))]
        return np.reshape(products, (3, len(at), -1))
    element = {3: ElementTriP3, 4: ElementTriP4}[order]()
    nodal = _tabulate(element, len(nodes), nodes)[0]
    return np.asarray(_tabulate(element, len(nodes), at) @ np.linalg.inv(nodal))


@cache
def reference_cell(corners: int, order: int) -> ReferenceCell:
    along, steps = lobatto(order + 1)[0], np.arange(order + 1)
    if corners == 4:
        nodes, side = square_grid(along), order + 1
        edges = np.array([steps, steps * side + order, side * side - 1 - steps, steps[::-1] * side])
        points, weights = square_grid(gauss(side)[0]), square_grid(gauss(side)[1]).prod(axis=1)
    else:
        rim = along[:-1]
        inner = [(i / order, j / order) for i in range(1, order) for j in range(1, order - i)]
        nodes = np.vstack([np.c_[rim, 0 * rim], np.c_[1 - rim, rim], np.c_[0 * rim, 1 - rim], inner])
        edges = (order * np.arange(3)[:, None] + steps) % (3 * order)
        columns, weights = get_quadrature(RefTri, 2 * order)
        points = columns.T
    basis = _cell_basis(corners, order, nodes, points)
    return ReferenceCell(corners, order, nodes, edges, points, weights, basis)
