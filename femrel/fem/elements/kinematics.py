"""What plates and beams have in common.

Every unknown is a vector in space: the displacement of a node, or the change of a director that spans
the section. At a point an element has five vectors v (tangents, directors and their slopes) and some
Green strains, each a sum of dot products: e_s = ½ T_skl (v_k·v_l − V_k·V_l). That is exact for any
rotation, needs no angles, and makes the strain energy a quartic polynomial of the unknowns.

Arrays of states carry the batch last: a state is (vectors, 3, batch).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from femrel.arrays import Floats, Ints


class Film(NamedTuple):
    """In µm, µN and seconds, so that stress is in MPa."""

    thickness: float
    modulus: float
    poisson_ratio: float
    density: float
    prestrain: float = 0.0  # the elastic strain, equal in X and Y, before release

    @property
    def shear_modulus(self) -> float:
        return self.modulus / (2 + 2 * self.poisson_ratio)


SHEAR_FACTOR = 5 / 6
_AXIS_FIRST = np.eye(15)[:, np.arange(15).reshape(5, 3).T.ravel()]  # a product permutes faster than a copy

Strain: TypeAlias = Mapping[tuple[int, int], float]


class Kinematics:
    """The five vectors at rest, and each strain as {(k, l): coefficient of v_k·v_l}.

    The odd strains are those whose sign turns when the film is mirrored in its own plane.
    """

    def __init__(self, rest: Sequence[Sequence[float]], strains: Sequence[Strain], odd: Sequence[int]):
        self.odd = np.isin(np.arange(len(strains)), odd)
        self.rest: Floats = np.array(rest, float)[:, :, None]
        self.tensor: Floats = np.zeros((len(strains), 5, 5))
        for table, terms in zip(self.tensor, strains, strict=True):
            for (first, second), coefficient in terms.items():
                table[first, second] += coefficient
                table[second, first] += coefficient
        self.linear: Floats = np.einsum("skl,lc->skc", self.tensor, self.rest[:, :, 0]).reshape(-1, 15)
        # From stresses to the stiffness that they give each axis, in the order of `Elements.tangent`.
        self.geometric: Floats = np.einsum("skl,cd->skcdl", self.tensor, np.eye(3)).reshape(-1, 225)
        self.pairs = sorted({pair for terms in strains for pair in terms})
        self.quadratic: Floats = np.array(
            [[terms.get(pair, 0.0) for pair in self.pairs] for terms in strains]
        )


@dataclass(frozen=True, eq=False)
class Elements:
    """Elements of one kind and size."""

    kinematics: Kinematics
    vectors: Ints  # (elements, n): the unknowns of each
    shapes: Floats  # (elements, points, 5, n): from those to the change of the five vectors
    values: Floats  # (elements, points, n): from those to the displacement
    weights: Floats  # (elements, points): area or length
    moduli: Floats  # (elements or 1, points or 1, strains): from strains to resultants
    masses: Floats  # (elements, points)
    prestrain: Floats  # (strains,)
    centres: Floats  # (elements, 2)
    # Of `shapes`, the vectors and unknowns of each block that is not zero.
    groups: Sequence[tuple[slice, slice]] = ((slice(None), slice(None)),)

    @cached_property
    def stiffness(self) -> Floats:
        """(elements, points, strains, 1): the energy is ½ stiffness × strain²."""
        return (self.weights[:, :, None] * self.moduli)[..., None]

    def changes(self, states: Floats) -> Floats:
        """(elements, points, 5, 3, batch): v − V."""
        count, points, _, size = self.shapes.shape
        local = states.take(self.vectors, axis=0).reshape(count, size, -1)
        return (self.shapes.reshape(count, -1, size) @ local).reshape(count, points, 5, 3, -1)

    def strains(self, changes: Floats) -> Floats:
        """(elements, points, strains, batch), the prestrain included."""
        pairs = self.kinematics.pairs
        products = np.empty((*self.weights.shape, len(pairs), changes.shape[-1]))
        for index, (first, second) in enumerate(pairs):
            factors = changes[:, :, first], changes[:, :, second]
            np.einsum("eqcb,eqcb->eqb", *factors, out=products[:, :, index])
        return self.linear_strains(changes) + self.kinematics.quadratic @ products + self.prestrain[:, None]

    def linear_strains(self, changes: Floats) -> Floats:
        return self.kinematics.linear @ changes.reshape(*self.weights.shape, 15, -1)

    def gradients(self, changes: Floats) -> Floats:
        """(elements, points, strains, 15): of the strains by the five vectors, in one state."""
        current = changes[..., 0] + self.kinematics.rest[..., 0]
        return (self.kinematics.tensor.reshape(-1, 5) @ current).reshape(*self.weights.shape, -1, 15)

    def forces(self, current: Floats, stresses: Floats) -> Floats:
        """(elements, n, 3, batch), from the five vectors and stiffness × strain."""
        coupling = self.kinematics.tensor.reshape(-1, 25).T @ stresses
        coupling = coupling.reshape(*self.weights.shape, 5, 5, -1)
        return self.spread(np.einsum("eqklb,eqlcb->eqkcb", coupling, current))

    def spread(self, pulls: Floats) -> Floats:
        """(elements, n, 3, batch), from the forces on the five vectors at each point."""
        count, points, _, size = self.shapes.shape
        forces = self.shapes.reshape(count, -1, size).mT @ pulls.reshape(count, 5 * points, -1)
        return forces.reshape(count, size, 3, -1)

    def tangent(self, gradients: Floats, stresses: Floats) -> Floats:
        """(elements, n, 3, 3, n): the material stiffness, and the geometric one of these stresses."""
        count, points, _, size = self.shapes.shape
        turned = (gradients.reshape(-1, 15) @ _AXIS_FIRST).reshape(gradients.shape)
        moduli = (gradients.mT @ (turned * self.stiffness)).reshape(count, points, 5, 9, 5)
        moduli += (stresses.reshape(count * points, -1) @ self.kinematics.geometric).reshape(moduli.shape)
        whole = np.empty((count, size, 9 * size))
        for vectors, unknowns in self.groups:
            half = moduli[:, :, vectors].reshape(count, points, -1, 5) @ self.shapes
            half = half.reshape(count, -1, 9 * size)
            shapes = self.shapes[:, :, vectors, unknowns].reshape(*half.shape[:2], -1)
            np.matmul(shapes.mT, half, out=whole[:, unknowns])
        return whole.reshape(count, size, 3, 3, size)

    def mass_matrix(self) -> Floats:
        """(elements, n, n), the same for each axis. Sections have no rotary inertia."""
        return (self.values * self.masses[:, :, None]).mT @ self.values
