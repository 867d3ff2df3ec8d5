"""The tangent stiffness matrices of a block of elements, on those unknowns that a support leaves free.

With the Hessian H = ∂²U/∂v_k∂v_l of `femrel.fem.elements.kinematics`, and the shape functions S from an
element's unknown vectors to its frame vectors,

    K = Σ Sᵀ H S        summed over the quadrature points.

A solve spends more time here than anywhere else, so three things are left out. A plate's displacements move
only its tangents, and its directors only the other frame vectors, so most of S is zero. K is symmetric, so
the coupling of those two fields is formed once. And a flat film needs only half of its unknowns at a time.
"""

from functools import lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.fem.elements.kinematics import Elements, Field


class _FreeField(NamedTuple):
    """Those components of one field that are free anywhere in a block."""

    frame_vectors: slice
    unknowns: slice
    axes: slice
    shape: tuple[int, int, int]  # how many there are of each of those three
    # Each picks the field's columns from the frame vectors' 15 components. A product with such a matrix is
    # faster than a copy by indices.
    by_vector_then_axis: Floats
    by_axis_then_vector: Floats


class TangentPlan(NamedTuple):
    """How to form the matrices of one kind of element, for one choice of their columns."""

    fields: list[_FreeField]
    # The products of each pair of fields are stored side by side in one row, `size` long, for each element.
    size: int
    entries: Ints  # (columns, columns): where each entry of the matrix lies in that row


def tangent_plan(fields: tuple[Field, ...], columns: Ints) -> TangentPlan:
    """Plan for these columns, of which number a × n + v is axis a of vector v of the element's n."""
    return _cached_plan(fields, columns.astype(int).tobytes())


def element_tangents(
    block: Elements, plan: TangentPlan, gradients: Floats, stresses: Floats, mass_coefficient: float
) -> Floats:
    """Return the material and geometric stiffness plus mass_coefficient × M: (elements, columns, columns)."""
    count, points = block.weights.shape
    geometric = block.kinematics.geometric  # (strains, 5, 3, 3, 5)
    stresses = stresses.reshape(count * points, -1)
    mass = mass_coefficient * block.mass_matrix() if mass_coefficient else None

    def picked(selection: Floats) -> Floats:
        return (gradients.reshape(-1, 15) @ selection).reshape(*gradients.shape[:-1], -1)

    as_rows = [picked(field.by_vector_then_axis).mT for field in plan.fields]
    as_columns = [picked(field.by_axis_then_vector) for field in plan.fields]
    # At rest all points have the same gradients, so one product gives the Hessians of them all.
    is_at_rest = gradients.ndim == 2
    if is_at_rest:
        weights = np.hstack([stresses, block.stiffness.reshape(stresses.shape)])
    else:
        as_columns = [columns * block.stiffness for columns in as_columns]
    shapes = [block.shapes[:, :, field.frame_vectors, field.unknowns] for field in plan.fields]

    products = np.empty((count, plan.size))
    start = 0
    for first, second in combinations_with_replacement(range(len(plan.fields)), 2):
        row, column = plan.fields[first], plan.fields[second]
        _, row_unknowns, row_axes = row.shape
        column_frame_vectors, column_unknowns, column_axes = column.shape

        # H: (elements, points, row frame vector × row axis, column axis × column frame vector).
        per_stress = geometric[:, row.frame_vectors, row.axes, column.axes, column.frame_vectors]
        per_stress = per_stress.reshape(len(geometric), -1)
        if is_at_rest:
            per_stiffness = as_rows[first].T[:, :, None] * as_columns[second][:, None]
            hessian = weights @ np.vstack([per_stress, per_stiffness.reshape(per_stress.shape)])
        else:
            hessian = as_rows[first] @ as_columns[second]
            hessian += (stresses @ per_stress).reshape(hessian.shape)

        # With the frame vectors outermost, both products with the shape functions are plain ones.
        width = row_axes * column_axes * column_unknowns
        right = hessian.reshape(count, points, -1, column_frame_vectors) @ shapes[second]
        left = shapes[first].reshape(count, -1, row_unknowns).mT
        product = products[:, start : start + row_unknowns * width].reshape(count, row_unknowns, width)
        np.matmul(left, right.reshape(count, -1, width), out=product)
        start += row_unknowns * width

        # Mass couples no two fields.
        if mass is not None and first == second:
            by_axes = product.reshape(count, row_unknowns, row_axes, row_axes, row_unknowns)
            for axis in range(row_axes):
                by_axes[:, :, axis, axis] += mass[:, row.unknowns, row.unknowns]
    return products.take(plan.entries, axis=1)


@lru_cache(maxsize=256)
def _cached_plan(fields: tuple[Field, ...], column_bytes: bytes) -> TangentPlan:
    axis_of, vector_of = np.divmod(np.frombuffer(column_bytes, int), fields[-1].unknowns.stop)
    free_fields = []
    columns_of_field = []
    for field in fields:
        columns = np.flatnonzero(np.isin(vector_of, field.unknowns))
        if len(columns):
            free_fields.append(_free_field(field, axis_of[columns]))
            columns_of_field.append(columns)

    entries = np.empty((len(axis_of), len(axis_of)), int)
    size = 0
    for first, second in combinations_with_replacement(range(len(free_fields)), 2):
        row, column = free_fields[first], free_fields[second]
        rows, columns = np.ix_(columns_of_field[first], columns_of_field[second])
        # A product's axes are (row vector, row axis, column axis, column vector).
        shape = (row.shape[1], row.shape[2], column.shape[2], column.shape[1])
        place = (
            vector_of[rows] - row.unknowns.start,
            axis_of[rows] - row.axes.start,
            axis_of[columns] - column.axes.start,
            vector_of[columns] - column.unknowns.start,
        )
        entries[columns, rows] = size + np.ravel_multi_index(place, shape)
        entries[rows, columns] = size + np.ravel_multi_index(place, shape)
        size += int(np.prod(shape))
    return TangentPlan(free_fields, size, entries)


def _free_field(field: Field, axes_in_use: Ints) -> _FreeField:
    frame_vectors = slice(field.frame_vectors.start, field.frame_vectors.stop)
    axes = slice(int(axes_in_use.min()), int(axes_in_use.max()) + 1)
    components = np.arange(15).reshape(5, 3)[frame_vectors, axes]
    return _FreeField(
        frame_vectors,
        slice(field.unknowns.start, field.unknowns.stop),
        axes,
        shape=(len(field.frame_vectors), len(field.unknowns), components.shape[1]),
        by_vector_then_axis=np.eye(15)[:, components.ravel()].copy(),
        by_axis_then_vector=np.eye(15)[:, components.T.ravel()].copy(),
    )
