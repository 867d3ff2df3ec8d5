"""The solid's forms on an extruded mesh, with its anchors and its planes of symmetry as constraints.

A film is its own image in its mid-plane, unless its crystal is not. Its motions then fall into those that
keep it flat and those that bend it, and each family is solved alone, with half of the polynomials.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np
from scipy.sparse import csr_array, diags_array, kron

from femrel.arrays import Bools, Floats, Ints
from femrel.fem.elements.kinematics import Film
from femrel.fem.linalg.assembly_tree import assembly_tree
from femrel.fem.linalg.cholesky import Factor
from femrel.fem.linalg.ordering import Ordering
from femrel.fem.skfem_models import solid_forms as forms
from femrel.fem.skfem_models.plate import Plate
from femrel.fem.skfem_models.prisms import Prisms
from femrel.mesh.cells import cross
from femrel.mesh.plane_mesh import PlaneMesh

# Near a face, stress changes over a depth like the size h of the features in the plane, and the mesh follows
# those. Polynomials of degree p resolve a depth of about t / p² there, so p goes as the root of t / h.
_DEGREE_PER_ROOT_DEPTH = 2.0
_LOWEST_DEGREE = 3  # it holds the parabola of transverse shear
_HIGHEST_DEGREE = 9  # in a film of 25 µm, degree 15 moves the peak stress at a fillet by about 1 %
_CELLS_IN_A_BLOCK = 100  # whose matrices are in memory together

# The planes about which a family of motions is antisymmetric, each by the axis across it.
Antisymmetric = tuple[int, ...]


class Solid:
    """The film of a plate in three dimensions, on the plate's mesh and with its anchors and mirror planes.

    Attributes:
        plate: It supplies the plane basis. None of its theory is used.
        degrees: Of the polynomials through the film, in each cell.
        mirror_axes: Those of the plate, and 2 if the mid-plane is a mirror too.
    """

    def __init__(self, plate: Plate) -> None:
        self.plate = plate
        self.film = plate.film
        self.degrees = degrees_through_film(plate.mesh, plate.film.thickness)
        self.mirror_axes = (*plate.mirror_axes, 2) if has_mid_plane_mirror(plate.film) else plate.mirror_axes
        self.prisms = Prisms(plate.basis, plate.film.thickness, int(self.degrees.max()))

    def family_along(self, axis: int) -> Antisymmetric:
        """Return the family of motions that a uniform load along an axis drives."""
        return (axis,) if axis in self.mirror_axes else ()

    def families(self) -> list[Antisymmetric]:
        """Return the families that together hold every motion of the whole film."""
        return [sum(choice, ()) for choice in product(*([(), (axis,)] for axis in self.mirror_axes))]

    def free_unknowns(self, antisymmetric: Antisymmetric) -> Bools:
        """Return which unknowns of a state the constraints leave free, in one family of motions."""
        basis = self.plate.basis
        component, degree, _ = np.indices(self.prisms.shape, sparse=True)

        # A function that cells share has the lowest of their degrees, which keeps the field continuous.
        highest = np.full(basis.N, self.degrees.max())
        np.minimum.at(highest, basis.element_dofs, np.broadcast_to(self.degrees, basis.element_dofs.shape))
        is_free = np.broadcast_to(degree <= highest, self.prisms.shape).copy()
        if 2 in self.mirror_axes:
            # In a motion that keeps the film flat, the Z component is odd in z and the others are even.
            is_odd = (component == 2) != (2 in antisymmetric)
            is_free &= degree % 2 == is_odd

        is_free[:, :, basis.get_dofs("anchors").all()] = False
        for axis in self.plate.mirror_axes:
            # A symmetric motion has no component across the plane there, and an antisymmetric one no other.
            is_held = (component == axis) != (axis in antisymmetric)
            is_free[:, :, self.plate.functions_on_plane(axis)] &= ~is_held
        return np.asarray(is_free)

    def body_force(self, acceleration: Floats, part: str | None = None) -> Floats:
        """Return the force of an acceleration field, (3,), on the whole film or on one part of it."""
        prisms = self.prisms
        if part is not None:
            plane = prisms.plane.with_elements(self.plate.cells_of(part))
            prisms = Prisms(plane, self.film.thickness, int(self.degrees.max()))
        return prisms.vector(forms.body_force, film=self.film, acceleration=acceleration)

    def mass_of(self, part: str | None = None) -> float:
        return self.plate.mass_of(part)

    @cached_property
    def mass_matrix(self) -> csr_array:
        """It acts on a flattened state."""
        through_film = self.prisms.section(forms.mass, film=self.film)[0, 0]
        # The polynomials are orthogonal, so all but the diagonal is rounding.
        return csr_array(kron(diags_array(through_film.diagonal()), self.prisms.plane_mass()))

    def stress_series(self, state: Floats, points: Floats) -> Floats:
        """Return σ at reference points as a Legendre series, (3, 3, polynomials, cells, points)."""
        return forms.stress(self.film, self.prisms.field(state, points))

    def resultants(self, state: Floats) -> Floats:
        """Return the stress integrated through the film, as the plate's resultants: (12, cells, points)."""
        series = self.stress_series(state, self.plate.basis.X.T)
        # ∫ P_0 dz = t and ∫ z P_1 dz = t² / 6. The other polynomials add no force and no moment.
        forces = self.film.thickness * series[:, :, 0]
        moments = self.film.thickness**2 / 6 * series[:, :, 1]
        in_plane = [0, 1, 0], [0, 1, 1]  # xx, yy and xy
        # A plate has four more, for the length and the curl of its director.
        of_director = np.zeros((4, *forces.shape[2:]))
        return np.concatenate([forces[in_plane], moments[in_plane], forces[:2, 2], of_director])

    def mid_plane(self, state: Floats) -> Floats:
        """Return the displacement at z = 0, as a state of the plate whose director has not changed."""
        displacement = np.polynomial.legendre.legval(0.0, state.transpose(1, 0, 2))
        return np.concatenate([displacement, np.zeros_like(displacement)])


def has_mid_plane_mirror(film: Film) -> bool:
    return not (film.crystal and film.crystal.couples_transverse_shear)


def degrees_through_film(mesh: PlaneMesh, thickness: float) -> Ints:
    """Return an odd degree for each cell, so that the even and the odd polynomials are equally many."""
    (block,) = mesh.blocks
    corners = mesh.points[block.vertices] - mesh.points[block.vertices[:, :1]]
    following = np.roll(corners, -1, axis=1)
    longest_edges = np.linalg.norm(following - corners, axis=2).max(axis=1)
    areas = np.abs(cross(corners, following).sum(axis=1)) / 2
    widths = areas / longest_edges * (2 if block.corners == 3 else 1)
    wanted = _LOWEST_DEGREE - 1 + _DEGREE_PER_ROOT_DEPTH * np.sqrt(thickness / widths)
    return np.asarray(np.clip(2 * (wanted // 2) + 1, _LOWEST_DEGREE, _HIGHEST_DEGREE), int)


def unknown_count(mesh: PlaneMesh, film: Film, order: int) -> int:
    """Estimate the unknowns of one family of motions, without building a basis."""
    # A quadrilateral adds order² functions to the plane's basis, and a triangle half as many.
    functions = order**2 * (mesh.blocks[0].corners - 2) / 2
    polynomials = int((degrees_through_film(mesh, film.thickness) + 1).sum())
    return round(3 * functions * polynomials / (2 if has_mid_plane_mirror(film) else 1))


class SolidStiffness:
    """The stiffness in one family of motions, factored.

    A prism has several hundred unknowns, so femrel's Cholesky factor, which works on dense blocks, is used.

    Raises:
        NotPositiveError: A part of the film can move freely.
    """

    def __init__(self, solid: Solid, antisymmetric: Antisymmetric) -> None:
        self._solid = solid
        is_free = solid.free_unknowns(antisymmetric)
        self.free = np.flatnonzero(is_free)

        # Cells of one degree have the same columns, and so make a block.
        self._blocks = []
        for degree in np.unique(solid.degrees):
            cells = np.flatnonzero(solid.degrees == degree)
            self._blocks += np.split(cells, range(_CELLS_IN_A_BLOCK, len(cells), _CELLS_IN_A_BLOCK))

        functions = solid.plate.basis.element_dofs.T  # (cells, functions of a cell)
        numbers = np.arange(is_free.size).reshape(-1, is_free.shape[-1])  # (fields, plane functions)
        unknowns = [np.hstack(list(numbers[:, functions[cells]])) for cells in self._blocks]
        tree = assembly_tree(unknowns, is_free.ravel())
        self._ordering = Ordering(unknowns, is_free.ravel(), tree)
        self._factor = Factor(self._ordering, self._block_matrices())

    def _block_matrices(self) -> Iterator[Floats]:
        prisms = self._solid.prisms
        section = prisms.section(forms.stiffness, film=self._solid.film)
        for cells, block in zip(self._blocks, self._ordering.blocks, strict=True):
            fields, functions = np.divmod(block.columns, prisms.plane.Nbfun)
            yield prisms.cell_matrices(section, cells, fields, functions)

    def solve(self, force: Floats) -> Floats:
        """Return the motion that a force causes. Forces on held unknowns go into the supports."""
        return self._factor.solve(force.reshape(-1, 1, 1)).reshape(force.shape)

    def solve_free(self, forces: Floats) -> Floats:
        """Do the same for several forces on the free unknowns alone, (free unknowns, forces)."""
        whole = np.zeros((self._ordering.size, 1, forces.shape[1]))
        whole[self.free, 0] = forces
        return np.asarray(self._factor.solve(whole)[self.free, 0])
