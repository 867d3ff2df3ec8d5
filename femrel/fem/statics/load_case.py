"""A structure under one pattern of load, and the released state from which that load starts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats
from femrel.errors import SolveError
from femrel.fem.linalg.cholesky import Factor, NotPositiveError
from femrel.fem.statics.newton import DivergedError, newton
from femrel.fem.structure import Linearization, Structure
from femrel.fem.support import Support

# Far tighter than for a load. The error is measured against the energy of the residual stress, which can
# dwarf that of a small shock.
_RELEASE_TOLERANCE = 1e-6


def released_state(support: Support) -> Floats:
    """Return the flat equilibrium of the film once it is released, and its residual stress has relaxed.

    Raises:
        NotPositiveError: The structure is not stable in its own plane.
        SolveError: The solve did not converge.
    """
    structure = support.structure
    rest = structure.rest()
    energy = sum(float((block.stiffness[..., 0] * block.prestrain**2).sum()) for block in structure.blocks)
    if not energy:
        return rest
    flat = support.within(structure.in_plane)
    no_force = 0 * rest
    try:
        return newton(flat, no_force, rest, energy, structure.unstressed(), _RELEASE_TOLERANCE).state
    except DivergedError:
        raise SolveError("the release of the residual stress did not converge") from None


@dataclass(frozen=True, eq=False)
class LoadCase:
    """A structure under the force level × load."""

    support: Support  # the unknowns that a large deflection moves
    buckling_supports: Sequence[Support]  # motions that the load does not drive, but in which it can buckle
    linearization: Linearization  # of the state without load
    load: Floats  # the force at a level of 1
    linear_support: Support  # the part of `support` that a small deflection moves
    factor: Factor  # the stiffness on that

    @property
    def structure(self) -> Structure:
        return self.support.structure

    @property
    def origin(self) -> Floats:
        """The state without load."""
        return self.linearization.state

    @cached_property
    def deflection(self) -> Floats:
        """The small deflection at a level of 1."""
        return self.factor.solve(self.load)

    @property
    def in_plane(self) -> bool:
        """Whether the load acts in the film's plane."""
        return bool(self.load[self.structure.in_plane].any())

    def is_stable(self, state: Floats) -> bool:
        """Whether a state is stable in the motions that the load does not drive.

        Newton's method has already tested the others, by factoring their tangent.
        """
        if not self.buckling_supports:
            return True
        linearization = Linearization(self.structure, state)
        return _is_stable(self._undriven_groups, linearization, linearization.stresses)

    def small_deflection_is_stable(self, state: Floats) -> bool:
        """Whether the undeformed structure is stable, in any motion, under this state's linear stresses."""
        stresses = self.structure.stresses(self.linearization.linear_strains(state))
        return self.bears(stresses)

    def bears(self, stresses: Sequence[Floats], growth_rate: float = 0.0) -> bool:
        """Whether, under these stresses, no motion of the undeformed structure outgrows exp(rate × t)."""
        return _is_stable(self._all_groups, self.linearization, stresses, growth_rate**2)

    @cached_property
    def _undriven_groups(self) -> list["_Group"]:
        return _grouped(self.buckling_supports)

    @cached_property
    def _all_groups(self) -> list["_Group"]:
        return _grouped([self.support, *self.buckling_supports])


class _Group(NamedTuple):
    """Supports that differ only on the mirror planes, and the one that frees all that any of them frees.

    A structure that is stable when it is cut along its mirrors is stable in every symmetry. Most are, so one
    factor usually stands for the group.
    """

    members: list[Support]
    cut_free: Support


def _grouped(supports: Sequence[Support]) -> list[_Group]:
    """Keep motions in the film's plane apart from those out of it, since each half is quicker alone."""
    by_kind: dict[tuple[bool, bool], list[Support]] = {}
    for support in supports:
        is_in_plane = support.structure.in_plane[support.free]
        by_kind.setdefault((bool(is_in_plane.any()), bool(is_in_plane.all())), []).append(support)
    return [
        _Group(members, Support(members[0].structure, np.any([member.free for member in members], axis=0)))
        for members in by_kind.values()
    ]


def _is_stable(
    groups: Sequence[_Group],
    linearization: Linearization,
    stresses: Sequence[Floats],
    mass_coefficient: float = 0.0,
) -> bool:
    def is_positive(support: Support) -> bool:
        try:
            support.factor(linearization, stresses, mass_coefficient)
        except NotPositiveError:
            return False
        return True

    return all(
        (len(members) > 1 and is_positive(cut_free)) or all(map(is_positive, members))
        for members, cut_free in groups
    )
