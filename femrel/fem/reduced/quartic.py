"""The strain energy of a structure that is confined to a few shapes, as an exact quartic polynomial.

Let the state be origin + Σ q_i φ_i, for the shapes φ_1 ... φ_n, and write z = (1, q_1, ..., q_n). The frame
vectors of `femrel.fem.elements.kinematics` are linear in the state, so at each quadrature point

    v = Σ z_i W_i

where W_0 is their value at the origin, and W_i is their change under φ_i. A strain is a sum of dot products
of frame vectors, and so is a quadratic form of z:

    e = zᵀ Q z        Q_ij = ½ T_kl W_ik·W_jl,    except that Q_00 is the strain at the origin

The energy sums over all strains at all points, each with its stiffness D:

    U = ½ Σ D e² = ½ P_ijkl z_i z_j z_k z_l        P_ijkl = Σ D Q_ij Q_kl

P is computed once, and the mesh is never visited again. Differentiating twice gives the tangent stiffness

    H_ij = Σ D (2 e Q_ij + 4 (Q z)_i (Q z)_j) = 2 (P_ijkl + P_ikjl + P_iljk) z_k z_l

The internal force is homogeneous of degree 3 in z, so by Euler's theorem it is H z / 3. Row 0 of both belongs
to the constant z_0 and is dropped.

Two symmetries save most of the work. Q and H are symmetric, so only the pairs i ≤ j are kept, and H becomes
one matrix times the products z_k z_l. And mirroring the film in its own plane keeps its energy, but reverses
each shape that lies out of the plane. Call a pair *odd* if just one of its two shapes does. That matrix then
couples no odd pair with an even one, and falls into two blocks.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.fem.elements.kinematics import Elements
from femrel.fem.structure import Structure

# Q is made for a chunk of points at a time, small enough for the processor's cache, yet not so small that
# Python's own overhead counts.
_CHUNK_BYTES = 2**18
_FEWEST_POINTS_PER_CHUNK = 16


class QuarticEnergy:
    """The energy of the states origin + basis × coordinates.

    Args:
        origin: A flat state.
        basis: (unknowns, n). Each shape lies wholly in the film's plane, or wholly out of it.
    """

    def __init__(self, structure: Structure, origin: Floats, basis: Floats) -> None:
        self._size = basis.shape[1] + 1
        pairs = _pairs(self._size)
        out_of_plane = np.r_[False, basis[~structure.in_plane.ravel()].any(axis=0)]
        is_odd = out_of_plane[pairs.first] != out_of_plane[pairs.second]
        even = np.flatnonzero(~is_odd)
        odd = np.flatnonzero(is_odd)

        # P: (pairs, pairs). An odd strain holds only odd pairs, and an even strain only even ones.
        changes = structure.changes(np.concatenate([origin, basis.reshape(structure.size, 3, -1)], axis=2))
        p = np.zeros((len(is_odd), len(is_odd)))
        p[np.ix_(even, even)] = _energy_coefficients(structure, changes, even, odd=False)
        if len(odd):
            p[np.ix_(odd, odd)] = _energy_coefficients(structure, changes, odd, odd=True)

        # From z_k z_l to H_ij. A pair with k < l stands for (l, k) too, and so counts twice.
        to_hessian = p + p.take(pairs.ik_jl)
        to_hessian += p.take(pairs.il_jk)
        to_hessian *= np.where(pairs.first == pairs.second, 2.0, 4.0)[:, None]
        self._even_block = to_hessian[np.ix_(even, even)]
        self._odd_block = to_hessian[np.ix_(odd, odd)]

        # From here on the even pairs come first.
        order = np.concatenate([even, odd])
        self._first = pairs.first[order]
        self._second = pairs.second[order]
        self._unpack = np.argsort(order)[pairs.number[1:]]

    def forces_and_tangents(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """Given (states, n), return the internal forces (states, n) and the tangents (states, n, n)."""
        z = np.ones((len(coordinates), self._size))
        z[:, 1:] = coordinates
        products = z.take(self._first, axis=1) * z.take(self._second, axis=1)
        evens = len(self._even_block)
        even_entries = products[:, :evens] @ self._even_block
        odd_entries = products[:, evens:] @ self._odd_block
        hessian = np.concatenate([even_entries, odd_entries], axis=1).take(self._unpack, axis=1)
        return np.matvec(hessian, z) / 3, hessian[:, :, 1:]


class _Pairs(NamedTuple):
    """The index pairs i ≤ j, by which a symmetric matrix is packed."""

    first: Ints  # (pairs,): i
    second: Ints  # (pairs,): j
    number: Ints  # (size, size): the pair of any i and j
    # (pairs, pairs): for the pairs ij and kl, the flat indices of P_ikjl and of P_iljk.
    ik_jl: Ints
    il_jk: Ints


@lru_cache(maxsize=4)
def _pairs(size: int) -> _Pairs:
    first, second = np.triu_indices(size)
    count = len(first)
    number = np.empty((size, size), np.int32)
    number[first, second] = number[second, first] = np.arange(count)
    with_i = number[first]  # (pairs, size)
    with_j = number[second]
    ik_jl = with_i[:, first] * count + with_j[:, second]
    il_jk = with_i[:, second] * count + with_j[:, first]
    return _Pairs(first, second, number, ik_jl, il_jk)


def _energy_coefficients(structure: Structure, changes: list[Floats], chosen: Ints, odd: bool) -> Floats:
    """Return P = Σ D Q Q between the chosen pairs, summed over the odd strains or over the even ones."""
    size = changes[0].shape[-1]
    pairs = _pairs(size)
    entries = pairs.first[chosen] * size + pairs.second[chosen]
    total = np.zeros((len(chosen), len(chosen)))
    for block, change in zip(structure.blocks, changes, strict=True):
        for forms in _weighted_forms(block, change, block.kinematics.odd == odd):
            packed = forms.take(entries, axis=1)
            total += packed.T @ packed
    return total


def _weighted_forms(block: Elements, changes: Floats, strains: Bools) -> Iterator[Floats]:
    """Yield √D Q of the chosen strains, for a chunk of points at a time: (points × strains, size²).

    Args:
        changes: (elements, points, 5, 3, size): of the frame vectors, at the origin and under each shape.
    """
    size = changes.shape[-1]
    count = int(strains.sum())
    root_stiffness = np.sqrt(block.stiffness[:, :, strains]).reshape(-1, count, 1, 1)
    at_origin = block.strains(changes[..., :1])[:, :, strains].reshape(root_stiffness.shape) * root_stiffness
    half_tensor = block.kinematics.tensor[strains] / 2
    rest_in_column_0 = block.kinematics.rest * np.eye(size)[0]
    changes = changes.reshape(-1, 5, 3, size)

    chunk = max(_CHUNK_BYTES // (8 * count * size * size), _FEWEST_POINTS_PER_CHUNK)
    for start in range(0, len(changes), chunk):
        some = slice(start, start + chunk)
        w = changes[some] + rest_in_column_0
        tensor_w = (root_stiffness[some] * half_tensor).reshape(-1, 5 * count, 5) @ w.reshape(-1, 5, 3 * size)
        forms = w.reshape(-1, 1, 15, size).mT @ tensor_w.reshape(-1, count, 15, size)
        forms[:, :, :1, :1] = at_origin[some]
        yield forms.reshape(-1, size * size)
