"""Plates and beams joined into one structure: its strains, forces and mass."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array

from femrel.arrays import Bools, Floats, Ints
from femrel.fem.elements.beams import Beams
from femrel.fem.elements.kinematics import Elements, product
from femrel.fem.elements.plates import Plate
from femrel.fem.linalg.assembly_tree import AssemblyTree, assembly_tree

_DISPLACEMENT = -1  # in place of a director's axis
_X, _Z = 0, 2


def scalar_unknowns(vectors: Ints, vector_count: int) -> Ints:
    """Return (elements, 3 n): X of all of an element's vectors, then Y, then Z.

    Unknown 3 v + a is axis a of vector v. The modulo turns the ground's number, −1, into the last.
    """
    return np.hstack([3 * (vectors % vector_count) + axis for axis in range(3)])


class Structure:
    """One plate and any sets of beams, without supports or loads.

    Its vectors are the plate's, then those of each set of beams, and last the ground, which never moves.
    A list of arrays, such as the strains, has one entry for each of `blocks`.

    Attributes:
        blocks: The blocks of elements, the plate's first.
        size: The number of vectors.
        axes: For each vector, the axis along which that director points at rest, or −1 for a displacement.
        moving: The numbers of the vectors that are displacements of nodes.
        in_plane: (vectors, 3), true for the unknowns that mirroring the film in its own plane leaves
            unchanged. While the film is flat they do not couple with the others.
    """

    def __init__(self, plate: Plate, beams: Sequence[Beams] = ()) -> None:
        self.plate = plate
        self.beams = beams
        self.blocks = [*plate.elements, *(beam_set.elements for beam_set in beams)]

        plate_axes = np.tile([_DISPLACEMENT, _Z], len(plate.points))
        beam_axes = np.tile([_DISPLACEMENT, _X, _Z], sum(beam_set.node_count for beam_set in beams))
        self.axes = np.r_[plate_axes, beam_axes, _DISPLACEMENT]
        self.size = len(self.axes)
        self.moving = np.flatnonzero(self.axes[:-1] == _DISPLACEMENT)

        # In the plane are the Z component of a normal director, and X and Y of every other vector.
        is_normal_director = (self.axes == _Z)[:, None]
        is_z_component = np.arange(3) == _Z
        self.in_plane: Bools = is_z_component == is_normal_director

        # The modulo turns the ground's number, −1, into the last.
        numbers = np.concatenate([block.vectors.ravel() for block in self.blocks]) % self.size
        self._assembly = csr_array(
            (np.ones(len(numbers)), (numbers, np.arange(len(numbers)))), shape=(self.size, len(numbers))
        )

    def rest(self) -> Floats:
        """Return the state in which nothing has moved."""
        return np.zeros((self.size, 3, 1))

    def around(self, vectors: Ints) -> "Structure":
        """Return the plate elements that touch these vectors. They alone put any force on them."""
        elements = []
        for block in self.plate.elements:
            touching = np.flatnonzero(np.isin(block.vectors, vectors).any(axis=1))
            if len(touching):
                elements.append(block.take(touching))
        return Structure(replace(self.plate, cells=[], elements=elements))

    def assemble(self, local: Sequence[Floats]) -> Floats:
        """Add up each block's (elements, n, 3, states) into (vectors, 3, states)."""
        stacked = np.concatenate([part.reshape(-1, 3 * part.shape[-1]) for part in local])
        return np.asarray(self._assembly @ stacked).reshape(self.size, 3, -1)

    def changes(self, states: Floats) -> list[Floats]:
        """Return the change of the frame vectors at every quadrature point."""
        return [block.changes(states) for block in self.blocks]

    def strains(self, states: Floats) -> list[Floats]:
        """Return the Green strains, with the prestrain: (elements, points, strains, states) for a block."""
        return [block.strains(block.changes(states)) for block in self.blocks]

    def stresses(self, strains: Sequence[Floats]) -> list[Floats]:
        """Return the section forces and moments of these strains, times their quadrature weights."""
        return [block.stiffness * strain for block, strain in zip(self.blocks, strains, strict=True)]

    def unstressed(self) -> list[Floats]:
        """Return zero stresses, for a tangent without geometric stiffness."""
        return [np.zeros_like(block.stiffness) for block in self.blocks]

    def internal_forces(self, states: Floats) -> Floats:
        """Return the gradient of the strain energy in each state."""
        local = []
        for block in self.blocks:
            changes = block.changes(states)
            stresses = block.strains(changes)
            stresses *= block.stiffness
            frame = np.add(changes, block.kinematics.rest, out=changes)
            local.append(block.forces(frame, stresses))
        return self.assemble(local)

    def inertia(self, states: Floats) -> Floats:
        """Return the mass matrix times each state."""
        return np.asarray(self._mass @ states.reshape(self.size, -1)).reshape(states.shape)

    @cached_property
    def _mass(self) -> coo_array:
        """The mass matrix of any one axis: (vectors, vectors).

        Entries that elements share are left unsummed, since a product with the matrix adds them up anyway.
        """
        entries, rows, columns = [], [], []
        for block in self.blocks:
            matrices = block.mass_matrix()
            element, row, column = matrices.nonzero()
            # The modulo turns the ground's number, −1, into the last. 32-bit indices take half the memory.
            vectors = (block.vectors % self.size).astype(np.int32)
            entries.append(matrices[element, row, column])
            rows.append(vectors[element, row])
            columns.append(vectors[element, column])
        places = np.concatenate(rows), np.concatenate(columns)
        return coo_array((np.concatenate(entries), places), shape=(self.size, self.size))

    @property
    def has_mass(self) -> Bools:
        """Which vectors have inertia: the displacements, and the directors of a thick film's plate."""
        has_mass = np.isin(np.arange(self.size), self.moving)
        for block in self.plate.elements:
            has_mass[block.vectors] |= bool(block.gyration)
        return has_mass

    def body_load(self, acceleration: Sequence[float], only: Sequence[Elements] = ()) -> Floats:
        """Return the nodal forces of a uniform acceleration, on the whole structure or on some blocks."""
        local = []
        for block in self.blocks:
            nodal_masses = (block.masses[:, None] @ block.values)[:, 0]  # (elements, n)
            if only and block not in only:
                nodal_masses = 0 * nodal_masses
            local.append(nodal_masses[:, :, None, None] * np.array(acceleration)[:, None])
        return self.assemble(local)

    @cached_property
    def diagonal(self) -> Floats:
        """Roughly the diagonal of the stiffness at rest. It leaves out the coupling of frame vectors."""
        local = []
        for block in self.blocks:
            count = len(block.shapes)
            frame_diagonal = (block.stiffness[..., 0] @ block.kinematics.linear**2).reshape(count, -1, 3)
            squared_shapes = (block.shapes**2).reshape(*frame_diagonal.shape[:2], -1)
            local.append((squared_shapes.mT @ frame_diagonal)[..., None])
        return self.assemble(local)

    @cached_property
    def tree(self) -> AssemblyTree:
        """The order in which its elements are joined, which all of its supports share."""
        unknowns = [scalar_unknowns(block.vectors, self.size) for block in self.blocks]
        is_not_ground = np.arange(3 * self.size) < 3 * (self.size - 1)
        return assembly_tree(unknowns, is_not_ground)

    def held_by_mirrors(self, axes: Sequence[int], antisymmetric: Sequence[int]) -> Bools:
        """Return which unknowns (vectors, 3) are zero on the planes where these coordinates are 0.

        A symmetric motion has no component along the axis there, and an antisymmetric one has no other.
        """
        held = np.zeros((self.size, 3), bool)
        for axis in axes:
            on_plane = np.flatnonzero(np.repeat(np.abs(self.plate.points[:, axis]) < 1e-9, 2))
            along_axis = np.arange(3) == axis
            held[on_plane] |= ~along_axis if axis in antisymmetric else along_axis
        return held


class Linearization:
    """The strains and stresses of one state, and how the strains change from there.

    Attributes:
        gradients: For each block, the derivative of its strains by the frame vectors.
    """

    def __init__(self, structure: Structure, state: Floats) -> None:
        self._structure = structure
        self.state = state
        self.gradients: list[Floats] = []
        self.strains: list[Floats] = []
        at_rest = not state.any()
        for block, change in zip(structure.blocks, structure.changes(state), strict=True):
            rest_gradient = block.kinematics.linear
            gradient = rest_gradient if at_rest else block.gradients(change)
            # A strain is quadratic, so the mean of its gradients here and at rest gives it exactly.
            flat_change = change.reshape(-1, 15)
            strain = (flat_change @ rest_gradient.T).reshape(*block.weights.shape, -1, 1)
            strain += product(gradient, flat_change.reshape(*block.weights.shape, 15, 1))
            self.gradients.append(gradient)
            self.strains.append(strain / 2 + block.prestrain[:, None])
        self.stresses = structure.stresses(self.strains)

    def strain_changes(self, steps: Floats) -> list[Floats]:
        """Return the first-order change of the strains for each step away from this state."""
        pairs = zip(self.gradients, self._structure.changes(steps), strict=True)
        return [product(gradient, change.reshape(*change.shape[:2], 15, -1)) for gradient, change in pairs]

    def linear_strains(self, states: Floats) -> list[Floats]:
        """Return the strains of other states, by small-deflection theory about this one."""
        changes = self.strain_changes(states - self.state)
        return [strain + change for strain, change in zip(self.strains, changes, strict=True)]

    def forces(self, stresses: Sequence[Floats]) -> Floats:
        """Return the nodal forces that these stresses exert in this state's geometry."""
        parts = zip(self._structure.blocks, self.gradients, stresses, strict=True)
        local = [block.nodal_forces(product(gradient.mT, stress)) for block, gradient, stress in parts]
        return self._structure.assemble(local)
