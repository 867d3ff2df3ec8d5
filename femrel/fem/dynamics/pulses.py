"""The motion under a pulse, from a reduced model that grows until the full model's residual is small.

1. Static equilibria that cover the swing, with a few Ritz vectors at each, give a first basis.
2. All levels are integrated together in that basis.
3. The full model's residual measures each level's error. The deflections under the worst residuals join the
   basis, and the levels that missed are integrated again.

Where that takes too many shapes, as when many fingers whip about, the full model is integrated instead.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from femrel.arrays import Floats
from femrel.errors import BucklingError, InputError, SolveError
from femrel.fem.dynamics.extremes import Snapshots, envelope, extreme_snapshots, joined
from femrel.fem.dynamics.full_model import FullModel
from femrel.fem.dynamics.reduction_error import Residual, linear_error, worst_residuals
from femrel.fem.dynamics.static_range import StaticRange
from femrel.fem.dynamics.transient import integrate
from femrel.fem.dynamics.waveform import STEPS_PER_CYCLE, Waveform, time_step
from femrel.fem.modes import excited_frequency, ritz_vectors
from femrel.fem.reduced.basis import reduced_basis
from femrel.fem.reduced.models import LinearReducedModel, ReducedModel
from femrel.fem.statics.load_case import LoadCase
from femrel.fem.statics.newton import DivergedError
from femrel.progress import tracked

# A longer run is refused, since it would take minutes.
MAX_STEPS = 1_000_000
# The motion is followed for at most this many periods at rest after the load. That is time enough to reach
# the next passage through rest and then to swing both ways.
_TAIL_PERIODS = 1.5

# Errors as `reduction_error` defines them. The solver aims for the first, and accepts the second without a
# warning. Past the third, more shapes are unlikely to help, and the result is not given even with a warning.
_TARGET_ERROR = 0.01
TOLERANCE = 0.03
_UNUSABLE_ERROR = 0.25
# Each round costs more than the one before, so later rounds settle for more.
_ERROR_TO_PASS_BY_ROUND = (_TARGET_ERROR, 2 * _TARGET_ERROR, TOLERANCE, TOLERANCE, TOLERANCE)

# Vibration is a small part of the motion, so its shapes enter at this size beside static shapes of size 1.
# Cutting the basis off then takes less from the static shapes than from them.
_VIBRATION_WEIGHT = 0.1
_BASIS_TOLERANCE = 5e-4
# A step's cost goes as the fourth power of the number of shapes, and beyond this the reduction gains little.
_MAX_SHAPES = 56
# A round adds this many Ritz vectors for each of this many residuals. Adding more would save rounds, but
# would reach the limit on shapes sooner.
_RITZ_VECTORS_PER_RESIDUAL = 2
_RESIDUALS_PER_ROUND = 3
# The sizes of the basis that a linear motion tries in turn. Its steps are cheap, so it may be larger.
_LINEAR_BASIS_SIZES = (12, 32, 96)

# Budgets for the full model, in time steps × unknowns. They trade accuracy against waiting. The first is
# spent to improve a usable result, and the second to get any result at all.
_BUDGET_TO_IMPROVE = 3e6
_BUDGET_TO_SOLVE = 5e7
# A linear step needs no new factorisation, so it is counted as this many times cheaper.
_LINEAR_SAVING = 10
# The second has cautious guesses, and each later one half the time step of the one before.
_FULL_MODEL_ATTEMPTS = 5

DynamicModel: TypeAlias = ReducedModel | LinearReducedModel | FullModel


@dataclass(frozen=True, eq=False)
class Motion:
    """The response at one level."""

    model: DynamicModel  # turns coordinates into states
    extremes: Snapshots  # the instants at which a stress can peak
    trace: Snapshots | None  # instants for a plot, in order of time, if they were asked for
    error: float = 0.0  # of the reduction


def _ends_of_swing(motion: Motion, scale: float = 1.0) -> list[Floats]:
    """Return the states of the largest swing with the load and against it, with the motion scaled."""
    coordinates = scale * motion.extremes.coordinates
    swing = coordinates @ motion.model.load
    return [motion.model.states(coordinates[[instant]]) for instant in (swing.argmax(), swing.argmin())]


def _buckling_error(level: float) -> BucklingError:
    return BucklingError(f"it buckles sideways under the pulse at {level:,.0f} g")


class PulseSolver:
    """Integrates one waveform on one load case. The shapes that it finds at one level serve the next.

    Args:
        quality_factor: Of the lowest mode that the load excites, or None for no damping.
        extreme_count: How many extreme instants to keep of each level.
        trace_count: About how many instants to keep for a plot.
    """

    def __init__(
        self,
        case: LoadCase,
        waveform: Waveform,
        quality_factor: float | None,
        extreme_count: int,
        trace_count: int,
    ) -> None:
        self.case = case
        self.waveform = waveform
        self._extreme_count = extreme_count
        self._trace_count = trace_count
        self._period = 1 / excited_frequency(case.structure, case.factor, case.load, case.deflection)
        self._damping = 2 * np.pi / self._period / quality_factor if quality_factor else 0.0
        self._correction_shapes: list[Floats] = []
        self._is_cautious = False
        self._stable_linear_level = 0.0

    @cached_property
    def _static_range(self) -> StaticRange:
        return StaticRange(self.case, self.waveform, self._period)

    def is_linear(self, level: float) -> bool:
        """Whether small deflections describe the pulse up to this level.

        Raises:
            BucklingError: They would, but for a buckling that the load does not drive.
        """
        if not self._static_range.is_linear(level):
            return False
        if level > self._stable_linear_level:
            states = _ends_of_swing(self.linear_motion, scale=level)
            if not all(map(self.case.small_deflection_is_stable, states)):
                raise _buckling_error(level)
            self._stable_linear_level = level
        return True

    @cached_property
    def linear_motion(self) -> Motion:
        """The small-deflection motion at a level of 1, with its trace."""
        case = self.case
        step = time_step(self.waveform, self._period, self._period)
        for size in _LINEAR_BASIS_SIZES:
            basis = ritz_vectors(case.structure, case.factor, case.load, size)
            model = LinearReducedModel(case, basis.reshape(-1, basis.shape[-1]))
            motion = self._integrate(model, [1.0], step, traced=1.0)[1.0]
            motion = replace(motion, error=linear_error(model, motion.extremes))
            if motion.error <= _TARGET_ERROR:
                break
        if self._is_acceptable(motion, step, linear=True):
            return motion
        return self.full_motion(1.0, traced=1.0, linear=True)

    def nonlinear_motions(self, levels: list[float], traced: float | None = None) -> dict[float, Motion]:
        """Return the large-deflection motion at each of these positive, rising levels.

        Args:
            traced: The level, if any, whose motion gets a trace.
        """
        step = time_step(self.waveform, self._period, self._static_range.cover(levels[-1]))
        motions = self._reduced_motions(levels, step, traced)
        missed = [
            level
            for level in levels
            if level not in motions or not self._is_acceptable(motions[level], step, linear=False)
        ]
        for level in tracked(missed, "unreduced pulse"):
            motions[level] = self.full_motion(level, traced)

        highest = levels[-1]
        is_stable = self._is_stable(motions[highest])
        if not is_stable and highest not in missed and self._full_model_cost(step, False) <= _BUDGET_TO_SOLVE:
            # A reduced state holds a little false compression, which can be enough to buckle it.
            motions[highest] = self.full_motion(highest, traced)
            is_stable = self._is_stable(motions[highest])
        if not is_stable:
            raise _buckling_error(highest)
        return motions

    def full_motion(self, level: float, traced: float | None = None, linear: bool = False) -> Motion:
        """Return the motion of the full model, without any reduction."""
        loaded_period = self._period if linear else self._static_range.cover(level)
        step = time_step(self.waveform, self._period, loaded_period)
        if self._full_model_cost(step, linear) > _BUDGET_TO_SOLVE:
            raise SolveError(
                "the pulse excites more modes than the reduced model holds, and is too long for the "
                "full model",
                "give it a quality_factor, a shorter pulse, lower levels or a coarser mesh",
            )
        for _ in range(_FULL_MODEL_ATTEMPTS):
            try:
                return self._integrate(FullModel(self.case, linear), [level], step, traced)[level]
            except DivergedError:
                step = self._step_after_divergence(step)
        raise SolveError(f"the response to the pulse did not converge at {level:,.0f} g")

    def _step_after_divergence(self, step: float) -> float:
        """Guess cautiously from now on, which is mostly enough. If that has been tried, halve the step."""
        was_cautious, self._is_cautious = self._is_cautious, True
        return step / 2 if was_cautious else step

    def _is_stable(self, motion: Motion) -> bool:
        """At both ends of the swing, test the motions that the load does not drive."""
        return all(map(self.case.is_stable, _ends_of_swing(motion)))

    def _expected_steps(self, step: float) -> float:
        """The load, and about two cycles after it."""
        return self.waveform.duration / step + 2 * STEPS_PER_CYCLE

    def _full_model_cost(self, step: float, linear: bool) -> float:
        cost = float(self._expected_steps(step) * self.case.support.free.sum())
        return cost / _LINEAR_SAVING if linear else cost

    def _is_acceptable(self, motion: Motion, step: float, linear: bool) -> bool:
        """Whether to keep a reduced motion. A rough one is kept if the full model would take too long."""
        if self._full_model_cost(step, linear) > _BUDGET_TO_IMPROVE:
            return motion.error <= _UNUSABLE_ERROR
        return motion.error <= TOLERANCE

    def _reduced_motions(self, levels: list[float], step: float, traced: float | None) -> dict[float, Motion]:
        """Return the best motion that each level gets in any round. A level that gets none is left out."""
        best: dict[float, Motion] = {}
        for round_number, error_to_pass in enumerate(_ERROR_TO_PASS_BY_ROUND):
            basis = self._basis()
            if basis.shape[1] > _MAX_SHAPES:
                self._correction_shapes = []  # Other levels may still fit in the first basis.
                break
            model = ReducedModel(self.case, basis)
            try:
                motions = self._integrate(model, levels, step, traced)
            except (DivergedError, np.linalg.LinAlgError):
                step = self._step_after_divergence(step)
                continue

            worst: list[Residual] = []
            for level, motion in motions.items():
                residuals = worst_residuals(model, motion.extremes, level, self._period)
                error = max(residual.error for residual in residuals)
                if level not in best or error < best[level].error:
                    best[level] = replace(motion, error=error)
                # Each residual holds a factor, so only the few that will be used are kept.
                worst = sorted(worst + residuals, key=lambda one: -one.error)[:_RESIDUALS_PER_ROUND]

            # Every level gets a second round. After that, an unusable one is left to the full model.
            error_to_give_up = _UNUSABLE_ERROR if round_number else np.inf
            levels = [level for level in levels if error_to_pass < best[level].error <= error_to_give_up]
            if not levels:
                break
            self._add_correction_shapes(worst)
        return best

    def _basis(self) -> Floats:
        vibration = [*self._correction_shapes, *self._static_range.vibration_shapes()]
        shapes = self._static_range.static_shapes() + [_VIBRATION_WEIGHT * shape for shape in vibration]
        return reduced_basis(self.case.structure, np.concatenate(shapes, axis=2), _BASIS_TOLERANCE)

    def _add_correction_shapes(self, residuals: list[Residual]) -> None:
        for error, factor, force in residuals:
            if error > _TARGET_ERROR:
                shapes = ritz_vectors(self.case.structure, factor, force, _RITZ_VECTORS_PER_RESIDUAL)
                self._correction_shapes.append(shapes)

    def _integrate(
        self, model: DynamicModel, levels: list[float], step: float, traced: float | None
    ) -> dict[float, Motion]:
        """Integrate the levels together, and thin each chunk of the motion as soon as it is known."""
        waveform = self.waveform
        tail = _TAIL_PERIODS * self._period
        if (waveform.duration + tail) / step > MAX_STEPS:
            raise InputError(
                f"the shock lasts {1e3 * waveform.duration:g} ms, which takes over {MAX_STEPS:,} time steps "
                "for a structure this stiff",
                "shorten it, or treat so slow a shock as steady",
            )

        trace_group = int(2 * self._expected_steps(step) / self._trace_count) + 1  # two are kept of each
        extremes: dict[float, Snapshots] = {}
        trace_chunks = []
        chunks = integrate(model, waveform, np.array(levels), step, tail, self._damping, self._is_cautious)
        for steps in chunks:
            for index, level in enumerate(levels):
                chunk = Snapshots(
                    steps.times, steps.drive, steps.coordinates[:, index], steps.accelerations[:, index]
                )
                chunk = chunk.pick(np.flatnonzero(steps.running[:, index]))
                candidates = joined(extremes[level], chunk) if level in extremes else chunk
                extremes[level] = extreme_snapshots(candidates, model.load, self._extreme_count)
                if level == traced and len(chunk.times):
                    trace_chunks.append(envelope(chunk, model.load, trace_group))

        motions = {level: Motion(model, snapshots, None) for level, snapshots in extremes.items()}
        if traced in motions:
            # With the extremes in it, the plot shows the same peaks as the table.
            trace = joined(*trace_chunks, extremes[traced])
            _, in_order_of_time = np.unique(trace.times, return_index=True)
            motions[traced] = replace(motions[traced], trace=trace.pick(in_order_of_time))
        return motions
