"""Large-deflection equilibria under a rising load, by predictor and corrector.

The steps are ratios of the level and not differences, because a stiffening structure changes about as much
from 100 g to 600 g as from 10,000 g to 60,000 g. A step that fails is shortened and tried again. If the
tangent is not positive definite even after the shortest step, the structure buckles there.
"""

from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femrel.arrays import Floats
from femrel.errors import BucklingError, SolveError
from femrel.fem.linalg.cholesky import NotPositiveError
from femrel.fem.statics.load_case import LoadCase
from femrel.fem.statics.newton import LOOSE_TOLERANCE, TIGHT_TOLERANCE, DivergedError, Solution, newton
from femrel.progress import attempts

# The factors by which one step may raise the level. Longer steps are fewer, but take more iterations each.
_DEFAULT_RATIO = 6.0
_IN_PLANE_RATIO = 2
# A predictor this far off, in Newton's measure of error, shows that the shape is changing fast.
_LARGE_PREDICTOR_ERROR = 2.2
# The steps to a level may each be stretched a little, by this part of one step in all, to save another.
_STEP_SLACK = 0.1

# The step size is a fraction of a full step, in the logarithm of the level. A failure halves it, and it
# recovers more slowly than that so as not to fail again at once.
_STEP_RECOVERY = 1.5
# With the default ratio the shortest step raises the level by 0.4 %, which is how well buckling is located.
_SMALLEST_STEP_SIZE = 2e-3
_MAX_STEPS = 300

_BUCKLING_LEVEL_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class PathPoint:
    """One equilibrium. A slope is a derivative by the level."""

    level: float
    state: Floats
    stresses: Sequence[Floats]
    slope: Floats
    stress_slopes: Sequence[Floats]
    ritz_vectors: Floats  # (vectors, 3, count): the shapes that inertia adds here, each of unit energy
    is_tight: bool  # whether it meets TIGHT_TOLERANCE
    predictor_error: float  # of the guess from which it was found


class LoadPath:
    """The equilibria of a load case that have been found so far, from which more can be reached.

    Args:
        ritz_count: How many load-dependent Ritz vectors to keep at each point, for the basis of a pulse.

    Attributes:
        points: By rising level. The first is the unloaded state.
    """

    def __init__(self, case: LoadCase, ritz_count: int = 0) -> None:
        self.case = case
        self._ritz_count = ritz_count
        self._structure = case.structure
        unloaded = Solution(case.origin, case.linearization.stresses, case.factor, case.linearization, [0.0])
        self.points = [self._point(0.0, unloaded)]

    def reach(
        self, level: float, tolerance: float = TIGHT_TOLERANCE, ratio: float = _DEFAULT_RATIO
    ) -> PathPoint:
        """Return the equilibrium at a level, stepping up to it from the nearest known point below.

        Args:
            ratio: The largest factor by which one step raises the level.

        Raises:
            BucklingError: The structure loses its stability below that level.
            SolveError: Even the shortest step did not converge.
        """
        point = self.points[bisect_right(self.points, level, key=lambda known: known.level) - 1]
        if point.level != level:
            return self._step_up(point, level, tolerance, ratio)
        if point.is_tight or tolerance > TIGHT_TOLERANCE:
            return point

        # The level is known, but only roughly. If that cannot be improved, approach it afresh.
        with suppress(NotPositiveError, DivergedError):
            return self.add(level, self._solve_from(point, level, tolerance))
        self.points.remove(point)
        return self.reach(level, tolerance, ratio)

    def add(self, level: float, solution: Solution) -> PathPoint:
        """Record an equilibrium, in place of any earlier one at that level."""
        point = self._point(level, solution)
        others = [known for known in self.points if known.level != level]
        self.points = sorted([*others, point], key=lambda known: known.level)
        return point

    def work(self, states: Floats) -> Floats:
        """Return the load at a level of 1 times each state's displacement from the origin: (states,)."""
        return np.asarray(self.case.load.ravel() @ (states - self.case.origin).reshape(-1, states.shape[-1]))

    def unit_shapes(self) -> Floats:
        """Return the slope and the deflection at each point, scaled to unit energy: (vectors, 3, shapes)."""
        shapes = [point.slope / np.sqrt(np.vdot(self.case.load, point.slope)) for point in self.points]
        for point in self.points[1:]:
            shapes.append((point.state - self.case.origin) / np.sqrt(point.level * self.work(point.state)))
        return np.concatenate(shapes, axis=2)

    def nonlinearity(self, point: PathPoint) -> float:
        """Return the relative change in the slope of the stresses since no load, in the energy norm."""
        slopes = zip(self._structure.blocks, point.stress_slopes, self.points[0].stress_slopes, strict=True)
        change = sum(((here - unloaded) ** 2 / block.stiffness).sum() for block, here, unloaded in slopes)
        return float(np.sqrt(change / np.vdot(self.case.load, self.case.deflection)))

    def check_stable(self, state: Floats, level: float) -> None:
        """Raise a BucklingError that names its level, if the structure buckles on the way to this state."""
        to_check = [(level, state)]
        if self.case.in_plane:
            # Such a load can pass through buckling to a stable state beyond, so every step counts.
            to_check[:0] = [(point.level, point.state) for point in self.points[1:] if point.level < level]
        unstable = next((at for at, its_state in to_check if not self.case.is_stable(its_state)), None)
        if unstable is None:
            return

        stable = 0.0
        while unstable - stable > _BUCKLING_LEVEL_TOLERANCE * unstable:
            middle = (stable + unstable) / 2
            if self.case.is_stable(self.reach(middle).state):
                stable = middle
            else:
                unstable = middle
        raise _buckling_error(unstable)

    def _step_up(self, point: PathPoint, level: float, tolerance: float, ratio: float) -> PathPoint:
        step_size = 1.0
        for _ in attempts(_MAX_STEPS, "load step"):
            target = self._next_level(point, level, step_size, ratio)
            if step_size < 1:
                step_tolerance = TIGHT_TOLERANCE  # After a failure, the next step needs a sound start.
            elif target == level:
                step_tolerance = tolerance
            else:
                step_tolerance = LOOSE_TOLERANCE

            try:
                point = self.add(target, self._solve_from(point, target, step_tolerance))
            except (NotPositiveError, DivergedError) as failure:
                if not point.is_tight:
                    # The rough starting point may be to blame.
                    point = self.reach(point.level, TIGHT_TOLERANCE, ratio)
                    step_size /= 2
                    continue
                if point.level:
                    step_size = np.log(target / point.level) / np.log(ratio)  # of the step that failed
                step_size /= 2
                if step_size >= _SMALLEST_STEP_SIZE:
                    continue
                # The path has ended, but the structure may have buckled in another way long before.
                self.check_stable(point.state, point.level)
                if isinstance(failure, NotPositiveError):
                    raise _buckling_error(target) from None
                break

            if target == level:
                return point
            step_size = min(_STEP_RECOVERY * step_size, 1.0)
        raise SolveError(f"the large-deflection solve did not converge above {point.level:,.0f} g")

    def _next_level(self, point: PathPoint, level: float, step_size: float, ratio: float) -> float:
        """Return where the next step ends, if the way to `level` is divided into equal ratios."""
        if not point.level:
            # No ratio leads away from zero. The first step goes a little past the end of the linear range.
            return min(level, 2 * self._onset_of_nonlinearity) * step_size**2

        if self.case.in_plane:
            full_ratio: float = _IN_PLANE_RATIO  # A long step could jump over buckling.
        elif point.predictor_error > _LARGE_PREDICTOR_ERROR:
            full_ratio = ratio / 2  # The last predictor was poor, so the next will be too.
        else:
            full_ratio = ratio
        steps = np.ceil(np.log(level / point.level) / (step_size * np.log(full_ratio)) - _STEP_SLACK)
        return level if steps <= 1 else point.level * (level / point.level) ** (1 / steps)

    @cached_property
    def _onset_of_nonlinearity(self) -> float:
        """The level at which the small deflection's quadratic strains hold as much energy as its linear ones.

        Those energies go as the fourth and the second power of the level.
        """
        deflection = self.case.deflection
        scale = 1 / np.abs(deflection).max()  # At a level of 1 the quadratic part would be lost in rounding.
        quadratic_energy = 0.0
        for block in self._structure.blocks:
            change = block.changes(deflection * scale)
            quadratic = block.strains(change) - block.linear_strains(change) - block.prestrain[:, None]
            quadratic_energy += float((block.stiffness * quadratic**2).sum())
        linear_energy = np.vdot(self.case.load, deflection)
        return float(scale**2 * np.sqrt(linear_energy / max(quadratic_energy, 1e-300)))

    def _solve_from(self, point: PathPoint, level: float, tolerance: float) -> Solution:
        """Predict the state at a level from a known point, and correct it by Newton's method."""
        load = self.case.load
        advance = level  # along the point's slope
        if point.level:
            # Locally the deflection goes as a power of the level: 1 while linear, and 1/3 for a stretched
            # string. The limits keep a poor estimate of that power from throwing the predictor far off.
            power = point.level * np.vdot(load, point.slope) / self.work(point.state)[0]
            power = np.clip(power, 0.1, 1.0)
            advance = point.level * ((level / point.level) ** power - 1) / power
        state = point.state + advance * point.slope
        slopes = zip(point.stresses, point.stress_slopes, strict=True)
        stresses = [stress + advance * slope for stress, slope in slopes]
        work = level * self.work(state)[0]
        return newton(self.case.support, level * load, state, work, stresses, tolerance)

    def _point(self, level: float, solution: Solution) -> PathPoint:
        slope = solution.factor.solve(self.case.load) if level else self.case.deflection
        shapes = [slope]
        for _ in range(self._ritz_count):
            force = self._structure.inertia(shapes[-1])
            shape = solution.factor.solve(force)
            shapes.append(shape / np.sqrt(np.vdot(shape, force)))
        return PathPoint(
            level=level,
            state=solution.state,
            stresses=solution.stresses,
            slope=slope,
            stress_slopes=self._structure.stresses(solution.linearization.strain_changes(slope)),
            ritz_vectors=np.concatenate(shapes, axis=2)[:, :, 1:],
            is_tight=solution.errors[-1] <= TIGHT_TOLERANCE,
            predictor_error=solution.errors[0],
        )


def _buckling_error(level: float) -> BucklingError:
    rounded = float(f"{level:.3g}")
    return BucklingError(f"it buckles at about {rounded:,.0f} g", "keep the levels below that")
