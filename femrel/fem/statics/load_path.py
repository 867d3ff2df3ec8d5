"""Large-deflection equilibrium: load steps that recover by themselves."""

from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femrel.arrays import Floats
from femrel.errors import BucklingError, SolveError
from femrel.fem.linalg.cholesky import Factor, NotPositiveError
from femrel.fem.statics.newton import LOOSE, TIGHT, DivergedError, Solution, newton
from femrel.fem.structure import Linearization
from femrel.fem.support import Support

_SURPRISE = 2.2  # after a guess this far off, the shape is changing fast and steps are shorter
_MAX_STEPS = 300
_SMALLEST_STEP = 2e-3


def released(support: Support) -> Floats:
    """The flat state in which the prestrain has relaxed. Raises NotPositiveError."""
    structure = support.structure
    state = structure.rest()
    energy = sum(float((block.stiffness[..., 0] * block.prestrain**2).sum()) for block in structure.blocks)
    if not energy:
        return state
    flat = support.within(structure.in_plane)
    try:
        return newton(flat, state, state, energy, structure.unstressed(), 1e-6).state
    except DivergedError:
        raise SolveError("the release of the residual stress did not converge") from None


@dataclass(frozen=True, eq=False)
class LoadCase:
    """A structure under one pattern of load, which is scaled by a level."""

    support: Support
    others: Sequence[Support]  # ways to move that the load does not drive, but in which it can buckle
    origin: Floats  # the state without load
    load: Floats
    linear: Support  # the part of the support that small deflections use

    @cached_property
    def linearization(self) -> Linearization:
        return Linearization(self.support.structure, self.origin)

    @cached_property
    def factor(self) -> Factor:
        return self.linear.factor(self.linearization, self.linearization.stresses)

    @cached_property
    def deflection(self) -> Floats:
        """The small deflection for a unit level."""
        return self.factor.solve(self.load)

    @property
    def in_plane(self) -> bool:
        return bool(self.load[self.support.structure.in_plane].any())

    def is_stable(self, state: Floats) -> bool:
        try:
            for other in self.others:
                other.factor_at(state)
        except NotPositiveError:
            return False
        return True


@dataclass(frozen=True, eq=False)
class Point:
    level: float
    state: Floats
    stresses: Sequence[Floats]
    slope: Floats  # of the state by the level
    stress_slopes: Sequence[Floats]
    ripples: Floats  # (vectors, 3, count): the shapes that inertia adds here, each of unit energy
    exact: bool
    surprise: float  # the error of the guess that it was found from


def _buckling(level: float) -> BucklingError:
    rounded = float(f"{level:.3g}")
    return BucklingError(f"it buckles at about {rounded:,.0f} g", "keep the levels below that")


class Path:
    """The equilibria of a load case as its level rises."""

    def __init__(self, case: LoadCase, ripples: int = 0) -> None:
        self.case, self._ripples = case, ripples
        self._structure = case.support.structure
        unloaded = Solution(case.origin, case.linearization.stresses, case.factor, case.linearization, [0.0])
        self.points = [self._point(0.0, unloaded)]

    def _point(self, level: float, solution: Solution) -> Point:
        factor = solution.factor
        slope = factor.solve(self.case.load) if level else self.case.deflection
        shapes = [slope]
        for _ in range(self._ripples):
            force = self._structure.inertia(shapes[-1])
            shape = factor.solve(force)
            shapes.append(shape / np.sqrt(np.vdot(shape, force)))
        stress_slopes = self._structure.stresses(solution.linearization.strain_changes(slope))
        return Point(
            level=level,
            state=solution.state,
            stresses=solution.stresses,
            slope=slope,
            stress_slopes=stress_slopes,
            ripples=np.concatenate(shapes, axis=2)[:, :, 1:],
            exact=solution.errors[-1] <= TIGHT,
            surprise=solution.errors[0],
        )

    def work(self, states: Floats) -> Floats:
        """Of the unit load, from the origin to each state."""
        return np.asarray(self.case.load.ravel() @ (states - self.case.origin).reshape(-1, states.shape[-1]))

    def nonlinearity(self, point: Point) -> float:
        """How far the stresses' slope there is from that at rest, in the energy norm."""
        slopes = zip(self._structure.blocks, point.stress_slopes, self.points[0].stress_slopes, strict=True)
        change = sum(((there - at_rest) ** 2 / block.stiffness).sum() for block, there, at_rest in slopes)
        return float(np.sqrt(change / np.vdot(self.case.load, self.case.deflection)))

    @cached_property
    def _onset(self) -> float:
        """The level at which the square of the small deflection strains as much as the deflection does."""
        deflection, squares = self.case.deflection, 0.0
        size = 1 / np.abs(deflection).max()
        for block in self._structure.blocks:
            change = block.changes(deflection * size)
            quadratic = block.strains(change) - block.linear_strains(change) - block.prestrain[:, None]
            squares += float((block.stiffness * quadratic**2).sum())
        return float(size**2 * np.sqrt(np.vdot(self.case.load, deflection) / max(squares, 1e-300)))

    def add(self, level: float, solution: Solution) -> Point:
        point = self._point(level, solution)
        self.points = sorted([*(p for p in self.points if p.level != level), point], key=lambda p: p.level)
        return point

    def reach(self, level: float, tolerance: float = TIGHT, ratio: float = 6.0) -> Point:
        """Steps up from the nearest point below, each time by `ratio` or what less it takes to converge."""
        point = self.points[bisect_right(self.points, level, key=lambda p: p.level) - 1]
        if point.level == level and (point.exact or tolerance > TIGHT):
            return point
        if point.level == level:
            with suppress(NotPositiveError, DivergedError):
                return self.add(level, self._step(point, level, tolerance))
            self.points.remove(point)
            return self.reach(level, tolerance, ratio)
        stride = 1.0
        for _ in range(_MAX_STEPS):
            if point.level:
                most = 2 if self.case.in_plane else ratio / 2 if point.surprise > _SURPRISE else ratio
                count = np.ceil(np.log(level / point.level) / (stride * np.log(most)) - 0.1)
                target = level if count <= 1 else point.level * (level / point.level) ** (1 / count)
            else:
                target = min(level, 2 * self._onset) * stride**2
            aim = TIGHT if stride < 1 else tolerance if target == level else LOOSE
            try:
                point = self.add(target, self._step(point, target, aim))
            except (NotPositiveError, DivergedError) as failure:
                if not point.exact:  # a rough stepping stone may be to blame
                    point, stride = self.reach(point.level, TIGHT, ratio), stride / 2
                    continue
                stride = (np.log(target / point.level) / np.log(ratio) if point.level else stride) / 2
                if stride >= _SMALLEST_STEP:
                    continue
                if isinstance(failure, NotPositiveError):
                    raise _buckling(target) from None
                break
            if target == level:
                return point
            stride = min(1.5 * stride, 1.0)
        raise SolveError(f"the large-deflection solve did not converge above {point.level:,.0f} g")

    def check_stable(self, state: Floats, level: float) -> None:
        """Raises BucklingError, with the level at which the path stops being stable.

        A load in the film's plane can pass through buckling to a stable state beyond, so every step counts.
        """
        steps = [(p.level, p.state) for p in self.points[1:] if self.case.in_plane and p.level < level]
        unstable = next((g for g, at in [*steps, (level, state)] if not self.case.is_stable(at)), None)
        if unstable is None:
            return
        stable, level = 0.0, unstable
        while level - stable > 0.01 * level:
            middle = (stable + level) / 2
            if self.case.is_stable(self.reach(middle).state):
                stable = middle
            else:
                level = middle
        raise _buckling(level)

    def _step(self, point: Point, level: float, tolerance: float) -> Solution:
        load, rise = self.case.load, level
        if point.level:
            # The deflection goes as a power of the load: 1 while linear, and 1/3 for a stretched string.
            power = np.clip(point.level * np.vdot(load, point.slope) / self.work(point.state)[0], 0.1, 1.0)
            rise = point.level * ((level / point.level) ** power - 1) / power
        state = point.state + rise * point.slope
        predicted = [s + rise * slope for s, slope in zip(point.stresses, point.stress_slopes, strict=True)]
        scale = level * self.work(state)[0]
        return newton(self.case.support, level * load, state, scale, predicted, tolerance)
