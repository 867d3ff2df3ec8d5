"""Large-deflection equilibrium as a steady acceleration rises, with a check that it stays stable."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats
from femrel.errors import BucklingError, SolveError
from femrel.fem.linalg.cholesky import NotPositiveError
from femrel.fem.skfem_models.newton import DivergedError, newton
from femrel.fem.skfem_models.plate import ALL_COMPONENTS, IN_PLANE, Subspace
from femrel.fem.skfem_models.small_deflection import SmallDeflection

# The largest ratio of one level to the last. Longer steps are fewer, but fail more often. A load in the
# film's plane can pass through buckling to a stable state beyond, so its steps are shorter.
_STEP_RATIO = 4.0
_STEP_RATIO_IN_PLANE = 2.0
_STEP_GROWTH = 2.0  # after a step that converged; one that failed is halved
_SMALLEST_STEP = 2e-3  # of the level; it sets how closely the end of a path is found
_MAX_STEPS = 100
_BUCKLING_TOLERANCE = 0.01  # of the level that an error names
# Under a tiny load, rounding in the residual stress outweighs the work. This share of its energy is added.
_ROUNDING = 1e-12


class Equilibrium(NamedTuple):
    level: float
    state: Floats
    slope: Floats  # of the state by the level


class LoadPath:
    """The equilibria of a plate under multiples of the acceleration of a small deflection."""

    def __init__(self, linear: SmallDeflection) -> None:
        assert linear.axis not in linear.plate.mirror_axes, (
            "a large deflection is not symmetric along its load"
        )
        self._linear = linear
        self._plate = linear.plate
        self._stays_flat = linear.axis != 2
        self._driven = Subspace(IN_PLANE if self._stays_flat else ALL_COMPONENTS)
        self._solved = {0.0: Equilibrium(0.0, linear.released.state, linear.deflection)}
        self._stable_level = 0.0

    def state(self, level: float) -> Floats:
        """Return the state at a level. Asking for the highest level first saves checks of stability.

        Raises:
            BucklingError: The plate loses its stability at or below this level.
            SolveError: No equilibrium was found.
        """
        try:
            equilibrium = self._reach(level)
        except SolveError:
            self._check_stable_to(level)  # it may have buckled in another way before the path ended
            raise
        self._check_stable_to(level)
        return equilibrium.state

    # Stability

    def _check_stable_to(self, level: float) -> None:
        """Check each new step in the motions that the load does not drive.

        Newton's method has shown that the tangent is positive definite in those that it does drive.
        """
        for step in sorted(step for step in self._solved if self._stable_level < step <= level):
            if not self._is_stable(step):
                raise _buckling_error(self._first_unstable(self._stable_level, step))
            self._stable_level = step

    def _is_stable(self, level: float) -> bool:
        plate = self._plate
        others = [other for other in plate.subspaces(self._stays_flat) if other != self._driven]
        if not others:
            return True
        state = self._reach(level).state
        return plate.is_stable(plate.tangent(state, plate.resultants(state), ALL_COMPONENTS), others)

    def _first_unstable(self, stable: float, unstable: float) -> float:
        while unstable - stable > _BUCKLING_TOLERANCE * unstable:
            middle = (stable + unstable) / 2
            if self._is_stable(middle):
                stable = middle
            else:
                unstable = middle
        return unstable

    # Load steps

    def _reach(self, level: float) -> Equilibrium:
        """Step up to a level from the nearest one below that is solved."""
        start = self._solved[max(solved for solved in self._solved if solved <= level)]
        step = np.inf
        for _ in range(_MAX_STEPS):
            if start.level == level:
                return start
            step = min(step, self._longest_step(start.level))
            target = min(level, start.level + step)
            try:
                start = self._solved[target] = self._solve(start, target)
                step *= _STEP_GROWTH
            except (NotPositiveError, DivergedError) as failure:
                step = (target - start.level) / 2
                if step >= _SMALLEST_STEP * target:
                    continue
                if isinstance(failure, NotPositiveError):
                    raise _buckling_error(target) from None
                break
        raise SolveError(f"the large-deflection solve did not converge above {start.level:,.0f} g")

    def _longest_step(self, level: float) -> float:
        ratio = _STEP_RATIO_IN_PLANE if self._stays_flat else _STEP_RATIO
        return max((ratio - 1) * level, self._first_step)

    @cached_property
    def _first_step(self) -> float:
        """A step from rest that linear theory predicts well enough for Newton's method."""
        linear = self._linear
        # At this level, the strain that linear theory leaves out holds as much energy as the rest.
        onset = float(np.sqrt(linear.work / linear.second_order_work(relieved=False)))
        buckling = linear.buckling_level(4 * onset)
        return 2 * onset if buckling is None else buckling / 2

    def _solve(self, start: Equilibrium, level: float) -> Equilibrium:
        linear = self._linear
        state = self._predict(start, level)
        resultants = self._plate.resultants(state, about=start.state)
        work = level * self._unit_work(state) + _ROUNDING * linear.released.energy_before_release
        converged = newton(self._plate, self._driven, level * linear.acceleration, state, resultants, work)
        return Equilibrium(level, converged.state, converged.stiffness.solve(linear.force))

    def _predict(self, start: Equilibrium, level: float) -> Floats:
        """Follow the slope as far as a power law goes. The power is 1 while linear, and 1/3 for a string."""
        if not start.level:
            return start.state + level * start.slope
        tangent_work = start.level * np.vdot(self._linear.force, start.slope)
        power = tangent_work / max(self._unit_work(start.state), tangent_work)
        rise = start.level * ((level / start.level) ** power - 1) / power
        return np.asarray(start.state + rise * start.slope)

    def _unit_work(self, state: Floats) -> float:
        """Return the work of the unit level's force, from the released state to this one."""
        return float(np.vdot(self._linear.force, state - self._linear.released.state))


def _buckling_error(level: float) -> BucklingError:
    rounded = float(f"{level:.3g}")
    return BucklingError(f"it buckles at about {rounded:,.0f} g", "keep the levels below that")
