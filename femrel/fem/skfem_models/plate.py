"""The plate's forms on one mesh, with its anchors and its planes of symmetry as constraints.

A state is an array of the shape (6, functions): the unknowns of the displacement and of the director's
change. A force has the same shape.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu
from skfem import condense

from femrel.arrays import Floats, Ints
from femrel.fem.elements.kinematics import Film
from femrel.fem.elements.thick_film import ThickFilm
from femrel.fem.linalg.cholesky import NotPositiveError
from femrel.fem.skfem_models import plate_forms as forms
from femrel.fem.skfem_models.assembly import assemble_matrix, assemble_vector, interpolate
from femrel.fem.skfem_models.bases import scalar_basis, with_one_kind_of_cell, with_own_points
from femrel.mesh.plane_mesh import PlaneMesh
from femrel.mesh.symmetry import NO_MIRRORS, Mirrors, SymmetricPart

# While the film is flat, the components that keep it flat do not couple with those that bend it.
IN_PLANE = (0, 1, 5)
OUT_OF_PLANE = (2, 3, 4)
ALL_COMPONENTS = (0, 1, 2, 3, 4, 5)

NO_ACCELERATION = np.zeros(3)
ON_PLANE_UM = 1e-6  # far below any cell's size, and far above the rounding of a coordinate


class Subspace(NamedTuple):
    """A family of motions that the tangent does not couple with any other, so that it is solved alone."""

    components: tuple[int, ...]
    antisymmetric: tuple[int, ...] = ()  # the mirror axes about which it is; it is symmetric about the others


class Plate:
    """A film that is clamped on its mesh's anchor edges.

    Args:
        mesh: The whole film.
        film: Its thickness and material.
        order: Of the elements, 3 or 4.
        mirrors: Of the film and its material. Only the positive side of those that no cell crosses is solved.

    Attributes:
        mesh: The part that is solved. It is moved so that its mirrors pass through the origin.
        whole: The whole film, moved likewise.
        origin: Where that origin lay before, (2,).
        mirror_axes: Holds 0 if the film was cut in the plane x = 0, and 1 for y = 0.
    """

    def __init__(self, mesh: PlaneMesh, film: Film, order: int, mirrors: Mirrors = NO_MIRRORS) -> None:
        self.film = film
        self.order = order
        part = SymmetricPart(with_one_kind_of_cell(mesh), mirrors)
        self.mirror_axes = part.mirrors.axes
        self.origin = part.mirrors.centre
        self.mesh, self.whole = with_own_points(part)
        self.basis = scalar_basis(self.mesh, order)

    @cached_property
    def thick_film(self) -> ThickFilm:
        """The measures of the outline on which the stiffness of a thick film depends."""
        return ThickFilm(self.mesh, self.film, self.whole)

    @cached_property
    def section(self) -> forms.Section:
        every_cell = slice(None)
        return forms.Section(
            self.film,
            restraint=self.thick_film.restraint(0, every_cell, self.basis.X.T),
            curl_modulus=self.thick_film.curl_modulus(0, every_cell),
        )

    def at_rest(self) -> Floats:
        """Return the state in which nothing has moved."""
        return np.zeros((forms.COMPONENTS, self.basis.N))

    def displacement_at(self, point: tuple[float, float], state: Floats) -> Floats:
        """Return the displacement, (3,), of the mesh's vertex at a point."""
        vertices = self.origin + self.basis.mesh.p.T[: self.basis.mesh.nvertices]
        distances = np.linalg.norm(vertices - point, axis=1)
        return state[forms.DISPLACEMENT, self.basis.nodal_dofs[0, distances.argmin()]]

    # The forms

    def field(self, state: Floats) -> forms.Field:
        """Return a state at the quadrature points."""
        return interpolate(self.basis, state)

    def resultants(self, state: Floats, about: Floats | None = None) -> Floats:
        """Return the resultants, (12, cells, points): exactly, or to first order about another state."""
        if about is None:
            return forms.resultants(self.section, forms.strains(self.film, self.field(state)))
        start = self.field(about)
        step = forms.frame_change(self.field(state - about))
        strain = forms.strains(self.film, start) + forms.strain_variation(forms.deformed_frame(start), step)
        return forms.resultants(self.section, strain)

    def strain_energy(self, state: Floats) -> float:
        return float(forms.strain_energy.assemble(self.basis, section=self.section, state=self.field(state)))

    def body_force(self, acceleration: Floats, part: str | None = None) -> Floats:
        """Return the force of an acceleration field, (3,), on the whole film or on one part of it."""
        basis = self.basis if part is None else self.basis.with_elements(self.cells_of(part))
        return assemble_vector(forms.body_force, basis, film=self.film, acceleration=acceleration)

    def residual(self, state: Floats, resultants: Floats, acceleration: Floats = NO_ACCELERATION) -> Floats:
        """Return the internal force of these resultants, less the body force."""
        parameters = {"state": self.field(state), "resultants": resultants, "acceleration": acceleration}
        return assemble_vector(forms.residual, self.basis, film=self.film, **parameters)

    def tangent(self, state: Floats, resultants: Floats, components: Sequence[int]) -> csr_array:
        parameters = {"state": self.field(state), "resultants": resultants}
        return assemble_matrix(forms.tangent, self.basis, components, section=self.section, **parameters)

    def geometric_stiffness(self, resultants: Floats) -> csr_array:
        return assemble_matrix(forms.geometric_stiffness, self.basis, ALL_COMPONENTS, resultants=resultants)

    @cached_property
    def mass_matrix(self) -> csr_array:
        return assemble_matrix(forms.mass, self.basis, ALL_COMPONENTS, film=self.film)

    def mass_of(self, part: str | None = None) -> float:
        """Return the mass in kg of the cells that are solved, or of those in one part."""
        areas = self.basis.dx if part is None else self.basis.dx[self.cells_of(part)]
        return float(self.film.density * self.film.thickness * areas.sum())

    def cells_of(self, part: str) -> Ints:
        return np.flatnonzero(self.mesh.blocks[0].parts == self.mesh.part_names.index(part))

    # The constraints

    def subspaces(self, is_flat: bool) -> list[Subspace]:
        """Return the families that together hold every motion of the whole film, from a symmetric state."""
        groups = [IN_PLANE, OUT_OF_PLANE] if is_flat else [ALL_COMPONENTS]
        choices = product(*([(), (axis,)] for axis in self.mirror_axes))
        return [Subspace(group, sum(choice, ())) for choice in choices for group in groups]

    def free_unknowns(self, subspace: Subspace) -> Ints:
        """Return the places, in a flattened state, of the unknowns that the constraints leave free."""
        is_free = np.zeros((forms.COMPONENTS, self.basis.N), bool)
        is_free[list(subspace.components)] = True
        is_free[:, self.basis.get_dofs("anchors").all()] = False
        for axis in self.mirror_axes:
            # A symmetric motion has no component across the plane there, and an antisymmetric one no other.
            is_across = np.arange(forms.COMPONENTS) % 3 == axis
            is_held = ~is_across if axis in subspace.antisymmetric else is_across
            is_free[np.ix_(is_held, self.functions_on_plane(axis))] = False
        return np.flatnonzero(is_free)

    def is_stable(self, tangent: csr_array, subspaces: Sequence[Subspace]) -> bool:
        """Return whether a tangent is positive definite in all of these families of motions."""
        try:
            for subspace in subspaces:
                Stiffness(tangent, self.free_unknowns(subspace))
        except NotPositiveError:
            return False
        return True

    def functions_on_plane(self, axis: int) -> Ints:
        return np.asarray(self.basis.get_dofs(lambda point: np.abs(point[axis]) < ON_PLANE_UM).all())


class Stiffness:
    """A tangent on the free unknowns, factored. Raises NotPositiveError where the structure is unstable."""

    def __init__(self, tangent: csr_array, free: Ints) -> None:
        self.free = free
        self.matrix = condense(tangent, I=free, expand=False)
        # With every pivot on the diagonal, LU is L D Lᵀ. By Sylvester's law of inertia the matrix is then
        # positive definite exactly if every pivot is positive.
        try:
            self.factor = splu(
                self.matrix.tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                options={"SymmetricMode": True},
            )
        except RuntimeError:  # a pivot is exactly zero
            raise NotPositiveError from None
        kept_to_diagonal = np.array_equal(self.factor.perm_r, self.factor.perm_c)
        if not (kept_to_diagonal and (self.factor.U.diagonal() > 0).all()):
            raise NotPositiveError

    def solve(self, force: Floats) -> Floats:
        """Return the motion that a force causes. Forces on held unknowns go into the supports."""
        motion = np.zeros(force.size)
        motion[self.free] = self.factor.solve(force.ravel()[self.free])
        return motion.reshape(force.shape)

    def solve_free(self, forces: Floats) -> Floats:
        """Do the same for several forces on the free unknowns alone, (free unknowns, forces)."""
        return np.asarray(self.factor.solve(forces))
