"""How a plate's fibres warp through the film.

A plate keeps each fibre straight. A real fibre that is sheared bends into an S, which makes its shear stress
a parabola. Where the shear changes within a thickness, as at a corner or across a deep strip, neighbouring
fibres hinder each other. With ζ = 2 z / t and Legendre's polynomial P₃, the fibre moves by

    u = z θ − (t / 12) P₃(ζ) ψ        in the film's plane.

For a given solution of the plate, with the shear strain γ, the energy is least if

    ψ − (t² / 168 G) div(C ε(ψ)) = γ,        with ψ = 0 on clamps.

That is the plate's own equation for its director, with its deflection held and its bending stiffness times
5/84. Where γ changes slowly, ψ = γ. `thick_film` turns ψ into stress.

Third-order plate theories have the same cubic, but tie ψ to γ. That would overstate the stress wherever a
fillet or a beam is smaller than the film is thick.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from femrel.arrays import Floats
from femrel.fem.elements.kinematics import SHEAR_FACTOR, product
from femrel.fem.linalg.cholesky import Factor
from femrel.fem.structure import Linearization
from femrel.fem.support import Support

# Among a plate's strains.
_CURVATURES = slice(3, 6)
SHEARS = slice(6, 8)
OUT_OF_PLANE = slice(3, 8)

_BENDING_SHARE = SHEAR_FACTOR / 14


class Warping:
    """The equation for ψ. It is factored once, and only if a load shears the film.

    Args:
        support: Of a structure that is one plate.
    """

    def __init__(self, support: Support) -> None:
        self._support = support
        self._structure = support.structure
        self._gradient = self._structure.blocks[0].kinematics.linear

    @cached_property
    def _factor(self) -> Factor:
        structure = self._structure
        is_tilt = ~structure.in_plane
        is_tilt[structure.moving] = False

        # A strain's stiffness goes as the square of its gradient, so scaling the plate's gives this equation.
        scales = np.zeros((len(self._gradient), 1))
        scales[_CURVATURES] = _BENDING_SHARE**0.5
        scales[SHEARS] = 1
        at_rest = Linearization(structure, structure.rest())
        at_rest.gradients = [scales * self._gradient] * len(structure.blocks)
        return self._support.within(is_tilt).factor(at_rest, structure.unstressed())

    def strains(self, plate_strains: Sequence[Floats]) -> list[Floats] | None:
        """Return for each block the three curvatures of ψ, and ψ itself: (elements, points, 5, states).

        A film that stays flat does not warp, and gives None.
        """
        if not any(strains[:, :, SHEARS].any() for strains in plate_strains):
            return None
        warping = self._factor.solve(self._shear_forces(plate_strains))[:, :2]

        # Only the directors change, which are the second half of an element's vectors, and only in X and Y.
        gradient = self._gradient[OUT_OF_PLANE].reshape(-1, 5, 3)[:, :, :2].reshape(-1, 10)
        strains: list[Floats] = []
        for block in self._structure.blocks:
            count, points, _, vectors = block.shapes.shape
            nodes = vectors // 2
            at_nodes = warping[block.vectors[:, nodes:]].reshape(count, nodes, -1)
            frame_changes = block.shapes.reshape(count, -1, vectors)[:, :, nodes:] @ at_nodes
            strains.append(product(gradient, frame_changes.reshape(count, points, 10, -1)))
        return strains

    def _shear_forces(self, plate_strains: Sequence[Floats]) -> Floats:
        """Return the right side of the equation: the plate's shear forces, as forces on the directors."""
        forces = []
        for block, strains in zip(self._structure.blocks, plate_strains, strict=True):
            count, points, _, states = strains.shape
            nodes = block.vectors.shape[1] // 2
            at_points = (block.stiffness[:, :, SHEARS] * strains[:, :, SHEARS]).reshape(count, points, -1)
            local = np.zeros((count, 2 * nodes, 3, states))
            local[:, nodes:, :2] = (block.values[:, :, :nodes].mT @ at_points).reshape(count, nodes, 2, -1)
            forces.append(local)
        return self._structure.assemble(forces)
