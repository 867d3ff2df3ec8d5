"""The plate after the release of its residual stress, and its small deflections from there."""

from functools import cached_property

import numpy as np

from femrel.arrays import Floats
from femrel.errors import SolveError
from femrel.fem.linalg.cholesky import NotPositiveError
from femrel.fem.skfem_models import plate_forms as forms
from femrel.fem.skfem_models.eigen import buckling_share
from femrel.fem.skfem_models.newton import DivergedError, newton
from femrel.fem.skfem_models.plate import (
    ALL_COMPONENTS,
    IN_PLANE,
    NO_ACCELERATION,
    OUT_OF_PLANE,
    Plate,
    Stiffness,
    Subspace,
)


class ReleasedPlate:
    """A plate whose residual stress has relaxed, as far as its anchors allow. It is still flat.

    Raises:
        NotPositiveError: The flat state is not stable.
        SolveError: It was not found.
    """

    def __init__(self, plate: Plate) -> None:
        self.plate = plate
        self.energy_before_release = plate.strain_energy(plate.at_rest())
        self.state = self._relaxed_state() if plate.film.prestrain else plate.at_rest()
        self.resultants = plate.resultants(self.state)
        self.tangent = plate.tangent(self.state, self.resultants, ALL_COMPONENTS)
        self._stiffnesses: dict[Subspace, Stiffness] = {}
        if plate.film.prestrain and not plate.is_stable(self.tangent, plate.subspaces(is_flat=True)):
            raise NotPositiveError

    def _relaxed_state(self) -> Floats:
        rest = self.plate.at_rest()
        # Most of the stress is about to relax, so none is a better first guess than all of it.
        unstressed = np.zeros_like(self.plate.resultants(rest))
        work = 2 * self.energy_before_release
        try:
            return newton(self.plate, Subspace(IN_PLANE), NO_ACCELERATION, rest, unstressed, work).state
        except DivergedError:
            raise SolveError("the release of the residual stress did not converge") from None

    def stiffness(self, subspace: Subspace) -> Stiffness:
        if subspace not in self._stiffnesses:
            self._stiffnesses[subspace] = Stiffness(self.tangent, self.plate.free_unknowns(subspace))
        return self._stiffnesses[subspace]

    def stiffness_along(self, axis: int) -> Stiffness:
        """Return the stiffness against a uniform load along X, Y or Z, which are the axes 0, 1 and 2."""
        components = OUT_OF_PLANE if axis == 2 else IN_PLANE
        antisymmetric = (axis,) if axis in self.plate.mirror_axes else ()
        return self.stiffness(Subspace(components, antisymmetric))


def buckling_prestrain(plate: Plate, largest: float) -> float | None:
    """Return the prestrain between 0 and `largest` that buckles the plate, or None if none of them does."""
    rest = plate.at_rest()
    before_release = plate.resultants(rest)
    unstressed = plate.tangent(rest, np.zeros_like(before_release), ALL_COMPONENTS)
    in_plane = Stiffness(unstressed, plate.free_unknowns(Subspace(IN_PLANE)))
    relaxed = -in_plane.solve(plate.residual(rest, before_release))
    after_release = plate.resultants(relaxed, about=rest)
    share = buckling_share(plate, unstressed, largest / plate.film.prestrain * after_release)
    return None if share is None else share * largest


class SmallDeflection:
    """The linear response to a unit acceleration, (3,), along one axis. A level is a multiple of that."""

    def __init__(self, released: ReleasedPlate, acceleration: Floats) -> None:
        self.released = released
        self.plate = released.plate
        self.acceleration = acceleration
        self.axis = int(np.abs(acceleration).argmax())
        self.force = self.plate.body_force(acceleration)
        self.deflection = released.stiffness_along(self.axis).solve(self.force)
        self.work = float(np.vdot(self.force, self.deflection))

    @cached_property
    def _frame_change(self) -> forms.Frame:
        return forms.frame_change(self.plate.field(self.deflection))

    @cached_property
    def resultants(self) -> Floats:
        """What the unit level adds to the released plate's resultants."""
        frame = forms.deformed_frame(self.plate.field(self.released.state))
        return forms.resultants(self.plate.section, forms.strain_variation(frame, self._frame_change))

    @property
    def rotation(self) -> float:
        """The largest angle by which anything turns at the unit level, in radians."""
        change = self._frame_change
        return float(np.abs(change.d if self.axis == 2 else [change.r_x, change.r_y]).max())

    def second_order_work(self, relieved: bool) -> float:
        """Return twice the energy of ½ δ²e(u, u), the strain that linear theory leaves out, at unit level.

        If it is `relieved`, the film first moves in its plane to shed what it can of that strain.
        """
        strain = forms.strain_products(self._frame_change, self._frame_change)
        resultants = forms.resultants(self.plate.section, strain)
        work = (forms.dot(strain, resultants) * self.plate.basis.dx).sum()
        if relieved:
            force = self.plate.residual(self.released.state, resultants)
            work -= np.vdot(force, self.released.stiffness(Subspace(IN_PLANE)).solve(force))
        return float(work)

    def buckling_level(self, highest: float) -> float | None:
        """Return the level up to `highest` at which a load in the plane buckles it, by linear theory."""
        if self.axis == 2:
            return None
        share = buckling_share(self.plate, self.released.tangent, highest * self.resultants)
        return None if share is None else share * highest
