"""The large-rotation kinematics that plates and beams share.

At each quadrature point an element has five *frame vectors* v_0 ... v_4: the tangents of its mid-surface or
axis, its directors, and the directors' derivatives. At rest they are V_0 ... V_4. Their change v − V is
linear in the unknowns, through the shape functions.

Each generalised Green strain (a stretch, a curvature, a shear) is a sum of dot products of frame vectors:

    e_s = ½ T_skl (v_k·v_l − V_k·V_l) + prestrain_s        summed over k and l

A rigid rotation changes no dot product, so this is exact for rotations of any size and needs no angles.
With the stiffness D_s of each strain (its modulus times the point's area or length):

    strain energy           U = ½ Σ D_s e_s²
    stress                  S_s = D_s e_s
    strain gradient         ∂e_s/∂v_k = T_skl v_l
    force on v_k            ∂U/∂v_k = Σ S_s T_skl v_l
    tangent stiffness       ∂²U/∂v_k∂v_l = Σ D_s (∂e_s/∂v_k)(∂e_s/∂v_l)ᵀ + Σ S_s T_skl I

The two sums in the tangent are the material and the geometric stiffness. Throughout this package, "stresses"
are these S_s: section forces and moments, already multiplied by their quadrature weights.

Strains are quadratic in the unknowns, so the energy is a quartic polynomial. `femrel.fem.reduced` relies
on that.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.fem.crystal import XX, XY, XZ, YY, Crystal, isotropic_compliance

# The shear correction factor of a rectangular section.
SHEAR_FACTOR = 5 / 6

# One strain, as {(k, l): the coefficient of v_k·v_l}.
Strain: TypeAlias = Mapping[tuple[int, int], float]


def product(matrix: Floats, columns: Floats) -> Floats:
    """Return matrix @ columns, where the columns are (..., rows, states).

    NumPy would multiply a single state point by point, which takes several times as long as all at once.
    """
    if matrix.ndim > 2 or columns.shape[-1] > 1:
        return matrix @ columns
    return (columns.reshape(-1, columns.shape[-2]) @ matrix.T).reshape(*columns.shape[:-2], len(matrix), 1)


class Film(NamedTuple):
    """An elastic film, in the solver's units.

    A crystal gives the ratios of its elastic constants, and `modulus` gives their size.
    """

    thickness: float  # µm
    modulus: float  # Young's modulus along X and along Y, MPa
    poisson_ratio: float  # between X and Y
    density: float  # kg/µm³
    prestrain: float = 0.0  # the elastic strain before release, equal in X and Y
    crystal: Crystal | None = None  # None is isotropic

    @property
    def shear_modulus(self) -> float:
        """G in the film's plane."""
        if self.crystal is None:
            return self.modulus / (2 + 2 * self.poisson_ratio)
        return float(1 / self.compliance()[XY, XY])

    @property
    def transverse_shear_modulus(self) -> float:
        """G across the film, without the shear factor. On both wafers it is the same in every direction."""
        return self.shear_modulus if self.crystal is None else float(1 / self.compliance()[XZ, XZ])

    def compliance(self) -> Floats:
        """Return the 6 × 6 compliance in 1/MPa, ordered xx, yy, zz, yz, xz, xy, with engineering shears."""
        if self.crystal is None:
            return isotropic_compliance(1 / self.modulus, -self.poisson_ratio / self.modulus)
        return self.crystal.compliance() * (self.crystal.youngs_modulus_gpa / self.modulus)

    def solid_stiffness(self) -> Floats:
        """Return the inverse of `compliance`, in MPa."""
        return np.linalg.inv(self.compliance())

    def plane_stiffness(self) -> Floats:
        """Return the 3 × 3 matrix of plane stress, from (e_xx, e_yy, 2 e_xy) to (σ_xx, σ_yy, σ_xy) in MPa."""
        in_plane = [XX, YY, XY]
        return np.linalg.inv(self.compliance()[np.ix_(in_plane, in_plane)])

    def turned(self, angle_deg: float) -> "Film":
        """Return the same film in axes that are turned counter-clockwise by this angle."""
        if self.crystal is None:
            return self
        crystal = replace(self.crystal, x_axis_deg=self.crystal.x_axis_deg + angle_deg)
        modulus = self.modulus * crystal.youngs_modulus_gpa / self.crystal.youngs_modulus_gpa
        return self._replace(modulus=modulus, poisson_ratio=crystal.poisson_ratio, crystal=crystal)


class Kinematics:
    """The strain measures of one kind of element, as the constant tensors that evaluate them.

    Args:
        rest: The five frame vectors at rest.
        strains: The definition of each strain.
        odd: The strains that change sign when the film is mirrored in its own plane, such as the
            curvatures of a plate.

    Attributes:
        mixing: (strains, strains), from the plain strains to these. It is the identity, except after `mixed`.
    """

    def __init__(self, rest: Sequence[Sequence[float]], strains: Sequence[Strain], odd: Sequence[int]):
        self._strains = strains
        self.mixing: Floats = np.eye(len(strains))
        self.is_mixed = False
        self.odd = np.isin(np.arange(len(strains)), odd)
        self.rest: Floats = np.array(rest, float)[:, :, None]  # V: (5, 3, 1)

        # T: (strains, 5, 5), symmetric in its last two axes.
        self.tensor: Floats = np.zeros((len(strains), 5, 5))
        for matrix, terms in zip(self.tensor, strains, strict=True):
            for (first, second), coefficient in terms.items():
                matrix[first, second] += coefficient
                matrix[second, first] += coefficient

        # The strain gradient at rest, T_skl V_l: (strains, 15).
        self.linear: Floats = np.einsum("skl,lc->skc", self.tensor, self.rest[:, :, 0]).reshape(-1, 15)

        # From the frame vectors to the strain gradient, T_skl I: (15, strains × 15).
        self.to_gradients: Floats = np.einsum("skl,cd->ldskc", self.tensor, np.eye(3)).reshape(15, -1)

        # The geometric stiffness of a unit stress, T_skl I: (strains, 5, 3, 3, 5).
        self.geometric: Floats = np.einsum("skl,cd->skcdl", self.tensor, np.eye(3))

        # The dot products that any strain uses, and their coefficients: (strains, pairs).
        self.pairs = sorted({pair for terms in strains for pair in terms})
        self.quadratic: Floats = np.array(
            [[terms.get(pair, 0.0) for pair in self.pairs] for terms in strains]
        )

    def mixed(self, *additions: tuple[int, int, float]) -> "Kinematics":
        """Return these kinematics with a share of one strain added to another, for each (to, from, share).

        The solver needs each strain to have a stiffness of its own. Where a crystal couples two strains,
        completing the square in the energy gives such strains again:

            a x² + 2 b x y + c y² = a (x + y b / a)² + (c − b² / a) y²
        """
        if not any(share for _, _, share in additions):
            return self
        mixing = np.eye(len(self._strains))
        for target, source, share in additions:
            mixing[target, source] = share
        strains = [dict(zip(self.pairs, row, strict=True)) for row in mixing @ self.quadratic]
        mixed = Kinematics(self.rest[:, :, 0].tolist(), strains, np.flatnonzero(self.odd).tolist())
        mixed.mixing = mixing
        mixed.is_mixed = True
        return mixed

    def unmixed(self, stresses: Floats, kinds: slice) -> Floats:
        """Turn the stresses (..., kinds, states) of some of these strains into those of the plain ones."""
        return product(self.mixing[kinds, kinds].T, stresses) if self.is_mixed else stresses


class Field(NamedTuple):
    """Some of an element's unknown vectors, and the only frame vectors that they change."""

    frame_vectors: range
    unknowns: range


@dataclass(frozen=True, eq=False)
class Elements:
    """A block of elements of one kind, each with n unknown vectors and the same quadrature points."""

    kinematics: Kinematics
    vectors: Ints  # (elements, n): the structure's number for each of an element's vectors
    shapes: Floats  # (elements, points, 5, n): from those vectors to the change of the frame vectors
    values: Floats  # (elements, points, n): from those vectors to the displacement
    weights: Floats  # (elements, points): the area or length that each point stands for
    moduli: Floats  # (elements or 1, points or 1, strains): from strains to section forces and moments
    masses: Floats  # (elements, points)
    prestrain: Floats  # (strains,)
    fields: tuple[Field, ...]  # the parts of `shapes` that are not zero
    # Of a plate, whose second half of vectors are directors: t² / 12 where they have rotary inertia.
    gyration: float = 0.0

    @cached_property
    def stiffness(self) -> Floats:
        """D, the modulus of each strain times its point's weight: (elements, points, strains, 1)."""
        return (self.weights[:, :, None] * self.moduli)[..., None]

    def take(self, chosen: Ints) -> "Elements":
        """Return a block of only these elements."""
        return replace(
            self,
            vectors=self.vectors[chosen],
            shapes=self.shapes[chosen],
            values=self.values[chosen],
            weights=self.weights[chosen],
            moduli=self.moduli if len(self.moduli) == 1 else self.moduli[chosen],
            masses=self.masses[chosen],
        )

    def changes(self, states: Floats) -> Floats:
        """Return v − V, the change of the frame vectors: (elements, points, 5, 3, states)."""
        count, points, _, n = self.shapes.shape
        local = states.take(self.vectors, axis=0).reshape(count, n, -1)
        return (self.shapes.reshape(count, -1, n) @ local).reshape(count, points, 5, 3, -1)

    def strains(self, changes: Floats) -> Floats:
        """Return the Green strains with the prestrain: (elements, points, strains, states).

        With d = v − V, they are T_skl V_l·d_k + ½ T_skl d_k·d_l. This form loses no digits to
        cancellation when the strain is tiny.
        """
        strains = self.linear_strains(changes)
        strains += self.second_order_strains(changes)
        strains += self.prestrain[:, None]
        return strains

    def second_order_strains(self, changes: Floats) -> Floats:
        """Return ½ T_skl d_k·d_l, which small-deflection theory leaves out."""
        pairs = self.kinematics.pairs
        if changes.shape[-1] == 1:
            # With the points innermost, each operation runs over all of them at once.
            by_vector = changes.reshape(-1, 15).T.reshape(5, 3, -1)
            firsts, seconds = (by_vector.take(vectors, axis=0) for vectors in zip(*pairs, strict=True))
            by_pair = np.einsum("pcq,pcq->pq", firsts, seconds)
            return np.asarray(by_pair.T @ self.kinematics.quadratic.T).reshape(*self.weights.shape, -1, 1)
        dot_products = np.empty((*self.weights.shape, len(pairs), changes.shape[-1]))
        for index, (first, second) in enumerate(pairs):
            factors = changes[:, :, first], changes[:, :, second]
            np.einsum("eqcb,eqcb->eqb", *factors, out=dot_products[:, :, index])
        return self.kinematics.quadratic @ dot_products

    def linear_strains(self, changes: Floats) -> Floats:
        """Return the small-deflection strains, without prestrain: (elements, points, strains, states)."""
        return product(self.kinematics.linear, changes.reshape(*self.weights.shape, 15, -1))

    def gradients(self, changes: Floats) -> Floats:
        """Return ∂e_s/∂v_k = T_skl v_l in one state: (elements, points, strains, 15)."""
        frame = changes[..., 0] + self.kinematics.rest[..., 0]
        return (frame.reshape(-1, 15) @ self.kinematics.to_gradients).reshape(*self.weights.shape, -1, 15)

    def forces(self, frame: Floats, stresses: Floats) -> Floats:
        """Return the nodal forces of these stresses, given the frame vectors v: (elements, n, 3, states)."""
        coupling = product(self.kinematics.tensor.reshape(-1, 25).T, stresses)  # Σ S_s T_skl
        coupling = coupling.reshape(*self.weights.shape, 5, 5, -1)
        return self.nodal_forces(np.einsum("eqklb,eqlcb->eqkcb", coupling, frame))

    def nodal_forces(self, frame_forces: Floats) -> Floats:
        """Integrate the forces on the frame vectors into nodal forces: (elements, n, 3, states)."""
        count, points, _, n = self.shapes.shape
        forces = self.shapes.reshape(count, -1, n).mT @ frame_forces.reshape(count, 5 * points, -1)
        return forces.reshape(count, n, 3, -1)

    def mass_matrix(self) -> Floats:
        """Return the consistent mass of any one axis: (elements, n, n)."""
        matrix = (self.values * self.masses[:, :, None]).mT @ self.values
        if self.gyration:
            nodes = matrix.shape[1] // 2
            matrix[:, nodes:, nodes:] = self.gyration * matrix[:, :nodes, :nodes]
        return matrix
