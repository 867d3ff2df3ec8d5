"""Plates and beams joined into one structure: its strains, forces and mass."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from femrel.arrays import Bools, Floats
from femrel.fem.elements.beams import Beams
from femrel.fem.elements.kinematics import Elements
from femrel.fem.elements.plates import Plate
from femrel.fem.linalg.ordering import Tree, dissect


class Structure:
    """Its vectors are the plate's, then each set of beams', then one that never moves.

    Lists of arrays, such as strains, have one entry for each of `blocks`.
    """

    def __init__(self, plate: Plate, beams: Sequence[Beams] = ()) -> None:
        self.plate, self.beams = plate, beams
        self.blocks = [*plate.elements, *(some.elements for some in beams)]
        nodes = sum(some.node_count for some in beams)
        # The axis that each director points along at rest, and -1 for a displacement.
        self.axes = np.r_[np.tile([-1, 2], len(plate.points)), np.tile([-1, 0, 2], nodes), -1]
        self.size = len(self.axes)
        self.moving = np.flatnonzero(self.axes[:-1] < 0)
        # The unknowns that mirroring the film in its own plane leaves alone. While the film is flat, they
        # do not couple with the others.
        self.in_plane: Bools = (np.arange(3) == 2) == (self.axes == 2)[:, None]
        numbers = np.concatenate([block.vectors.ravel() for block in self.blocks]) % self.size
        self._scatter = csr_array(
            (np.ones(len(numbers)), (numbers, np.arange(len(numbers)))), shape=(self.size, len(numbers))
        )

    def rest(self) -> Floats:
        return np.zeros((self.size, 3, 1))

    def assemble(self, local: Sequence[Floats]) -> Floats:
        """Adds up arrays of (elements, n, 3, batch)."""
        stacked = np.concatenate([part.reshape(-1, 3 * part.shape[-1]) for part in local])
        return np.asarray(self._scatter @ stacked).reshape(self.size, 3, -1)

    def changes(self, states: Floats) -> list[Floats]:
        return [block.changes(states) for block in self.blocks]

    def strains(self, states: Floats) -> list[Floats]:
        return [block.strains(block.changes(states)) for block in self.blocks]

    def stresses(self, strains: Sequence[Floats]) -> list[Floats]:
        return [block.stiffness * strain for block, strain in zip(self.blocks, strains, strict=True)]

    def unstressed(self) -> list[Floats]:
        return [np.zeros_like(block.stiffness) for block in self.blocks]

    def internal_forces(self, states: Floats) -> Floats:
        local = []
        for block, change in zip(self.blocks, self.changes(states), strict=True):
            local.append(
                block.forces(change + block.kinematics.rest, block.stiffness * block.strains(change))
            )
        return self.assemble(local)

    def inertia(self, states: Floats) -> Floats:
        """The mass matrix times each state."""
        local = []
        for block in self.blocks:
            motion = block.values @ states[block.vectors].reshape(*block.vectors.shape, -1)
            forces = block.values.mT @ (block.masses[:, :, None] * motion)
            local.append(forces.reshape(-1, *states.shape[1:]))
        return self.assemble(local)

    def body_load(self, acceleration: Sequence[float], only: Elements | None = None) -> Floats:
        """The force of an acceleration field on the whole structure, or on some elements."""
        masses = [(b.masses[:, None] @ b.values)[:, 0] * (only is None or b is only) for b in self.blocks]
        return self.assemble([mass[:, :, None, None] * np.array(acceleration)[:, None] for mass in masses])

    @cached_property
    def diagonal(self) -> Floats:
        """About that of the stiffness at rest."""
        local = []
        for block in self.blocks:
            moduli = (block.stiffness[..., 0] @ block.kinematics.linear**2).reshape(len(block.shapes), -1, 3)
            local.append(((block.shapes**2).reshape(*moduli.shape[:2], -1).mT @ moduli)[..., None])
        return self.assemble(local)

    @cached_property
    def tree(self) -> Tree:
        return dissect([block.vectors for block in self.blocks], [block.centres for block in self.blocks])

    def mirrored(self, axis: int, symmetric: bool) -> Bools:
        """(vectors, 3): the plate's unknowns that a plane of symmetry or antisymmetry at 0 holds."""
        on_plane = np.zeros(self.size, bool)
        on_plane[: 2 * len(self.plate.points)] = np.repeat(np.abs(self.plate.points[:, axis]) < 1e-9, 2)
        return np.outer(on_plane, (np.arange(3) == axis) == symmetric).astype(bool)


class Linearization:
    """One state, and how its strains change from there."""

    def __init__(self, structure: Structure, state: Floats) -> None:
        self._structure, self._state = structure, state
        self.gradients: list[Floats] = []
        self.strains: list[Floats] = []
        flat = not state.any()
        for block, change in zip(structure.blocks, structure.changes(state), strict=True):
            linear = block.kinematics.linear
            self.gradients.append(linear if flat else block.gradients(change))
            # A strain is quadratic, so its mean gradient gives it exactly.
            mean = (self.gradients[-1] + linear) @ change.reshape(*block.weights.shape, 15, 1) / 2
            self.strains.append(mean + block.prestrain[:, None])
        self.stresses = structure.stresses(self.strains)

    def strain_changes(self, steps: Floats) -> list[Floats]:
        """To first order."""
        pairs = zip(self.gradients, self._structure.changes(steps), strict=True)
        return [gradients @ change.reshape(*change.shape[:2], 15, -1) for gradients, change in pairs]

    def linear_strains(self, states: Floats) -> list[Floats]:
        """By small-deflection theory about this state."""
        return [a + b for a, b in zip(self.strains, self.strain_changes(states - self._state), strict=True)]

    def forces(self, stresses: Sequence[Floats]) -> Floats:
        """The internal forces that these stresses exert in this geometry."""
        parts = zip(self._structure.blocks, self.gradients, stresses, strict=True)
        return self._structure.assemble([block.spread(g.mT @ stress) for block, g, stress in parts])
