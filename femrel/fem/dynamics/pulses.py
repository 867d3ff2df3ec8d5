"""The motion under a pulse, from a reduced model that grows until the full model's residual is small.

Where that takes too many shapes, as when many fingers whip about, the full model is integrated instead.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from femrel.arrays import Floats
from femrel.errors import BucklingError, InputError, SolveError
from femrel.fem.dynamics.extremes import Snapshots, envelope, joined, outermost
from femrel.fem.dynamics.full_model import Unreduced
from femrel.fem.dynamics.transient import STEPS_A_CYCLE, Waveform, integrate, time_step
from femrel.fem.linalg.cholesky import Factor, NotPositiveError
from femrel.fem.modes import excited_frequency, ritz_vectors
from femrel.fem.reduced import LinearReduced, Reduced, compress
from femrel.fem.statics.load_path import LoadCase, Path
from femrel.fem.statics.newton import LOOSE, DivergedError
from femrel.fem.statics.steady import misfit, snapshots
from femrel.fem.structure import Linearization

MAX_STEPS = 1_000_000
_TAIL = 1.5  # small-deflection periods after the load, at the most
# An error is the static correction to a moment, over the peak, in the energy norm. Stress errs by no more.
_AIM, TOLERANCE, _HOPELESS = 0.01, 0.03, 0.25
_RIPPLE = 0.1  # the size at which the shapes of vibration enter a basis, beside the static ones
_TRUNCATION = 5e-4
_MAX_SHAPES = 56
_ROUNDS = 5
_CHECKED = 16  # moments of a level
_NEARLY_LINEAR = 3e-3  # the change in the stresses' slope that is not worth a nonlinear model
# Steps times unknowns of the full model: what is spent to mend a fair answer, and to get any answer.
_SPARE_WORK, _MOST_WORK = 3e6, 5e7

Dynamics: TypeAlias = Reduced | LinearReduced | Unreduced


@dataclass(frozen=True, eq=False)
class Motion:
    """At one level."""

    model: Dynamics
    extremes: Snapshots
    trace: Snapshots | None  # in order of time, if it was asked for
    error: float = 0.0


class _Miss(NamedTuple):
    error: float
    factor: Factor
    residual: Floats


class PulseSolver:
    """One waveform on one load case. What it learns at one level serves the next.

    It keeps `moments` extremes of each level, and about `trace` moments of a traced one for a plot.
    """

    def __init__(self, case: LoadCase, waveform: Waveform, quality: float | None, moments: int, trace: int):
        self.case, self.waveform, self._moments, self._trace = case, waveform, moments, trace
        self._structure = case.support.structure
        self._period = 1 / excited_frequency(self._structure, case.factor, case.load, case.deflection)
        self._damping = 2 * np.pi / self._period / quality if quality else 0.0
        self._corrections: list[Floats] = []

    @cached_property
    def _paths(self) -> list[Path]:
        """For the push and the rebound. Out of the plane, the rebound is the push's mirror image."""
        case = self.case
        cases = [case, replace(case, load=-case.load)] if case.in_plane else [case]
        return [Path(one, ripples=2) for one in cases]

    @cached_property
    def linear(self) -> Motion:
        """At a unit level, traced."""
        case, step = self.case, time_step(self.waveform, self._period, self._period)
        for count in (12, 32, 96):
            basis = ritz_vectors(self._structure, case.factor, case.load, count)
            model = LinearReduced(case, basis.reshape(-1, basis.shape[-1]))
            motion = self._run(model, [1.0], step, 1.0)[1.0]
            moments = outermost(motion.extremes, model.load, _CHECKED)
            forces = self._forces(model, moments, 1.0)
            exact = np.einsum("vcb,vcb->b", case.factor.solve(forces), forces)
            held = (moments.coordinates**2).sum(axis=1)
            motion = replace(motion, error=float(np.sqrt(max((exact - held).max(), 0) / held.max())))
            if motion.error <= _AIM:
                break
        return motion if self._will_do(motion, step, linear=True) else self.unreduced(1.0, 1.0, linear=True)

    def is_linear(self, level: float) -> bool:
        """Whether small deflections describe the pulse up to this level."""
        self._explore(level)
        for path in self._paths:
            top = next((point for point in path.points if point.level >= 1.6 * level), None)
            if not top or path.nonlinearity(top) > _NEARLY_LINEAR:
                return False
        return True

    def nonlinear(self, levels: list[float], traced: float | None = None) -> dict[float, Motion]:
        """At positive rising levels."""
        step = time_step(self.waveform, self._period, self._explore(levels[-1]))
        motions = self._reduced(levels, step, traced)
        for level in levels:
            if level not in motions or not self._will_do(motions[level], step, linear=False):
                motions[level] = self.unreduced(level, traced)
        model, extremes = motions[levels[-1]].model, motions[levels[-1]].extremes.coordinates
        for moment in ((extremes @ model.load).argmax(), (extremes @ model.load).argmin()):
            if not self.case.is_stable(model.states(extremes[[moment]])):
                raise BucklingError(f"it buckles sideways under the pulse at {levels[-1]:,.0f} g")
        return motions

    def unreduced(self, level: float, traced: float | None = None, linear: bool = False) -> Motion:
        step = time_step(self.waveform, self._period, self._period if linear else self._explore(level))
        if self._work(step, linear) > _MOST_WORK:
            raise SolveError(
                "the pulse excites more modes than the reduced model holds, and is too long for the "
                "full model",
                "give it a quality_factor, a shorter pulse, lower levels or a coarser mesh",
            )
        for halvings in range(4):
            with suppress(DivergedError):
                return self._run(Unreduced(self.case, linear), [level], step / 2**halvings, traced)[level]
        raise SolveError(f"the response to the pulse did not converge at {level:,.0f} g")

    def _work(self, step: float, linear: bool) -> float:
        steps = self.waveform.duration / step + 2 * STEPS_A_CYCLE
        return float(steps * self.case.support.free.sum() / (10 if linear else 1))

    def _will_do(self, motion: Motion, step: float, linear: bool) -> bool:
        return motion.error <= (_HOPELESS if self._work(step, linear) > _SPARE_WORK else TOLERANCE)

    def _explore(self, level: float) -> float:
        """Solves static states as far as the pulse may go, and gives the period of vibration there.

        That is twice the level, or the energy of the whole impulse given at once, whichever comes first.
        """
        kick, periods = 2 * np.pi * self.waveform.impulse / self._period, [self._period]
        for path in self._paths:
            load, point = path.case.load, path.points[0]
            energy = (kick * level) ** 2 * np.vdot(load, point.slope) / 2
            try:
                while point.level < 1.6 * level and point.level * path.work(point.state)[0] < 1.9 * energy:
                    target = min(2 * level, max(3 * point.level, kick * level))
                    near = (known for known in path.points if 0.8 * target <= known.level <= 1.3 * target)
                    point = next(near, None) or path.reach(target, LOOSE, ratio=4.0)
            except SolveError:  # a static state that cannot be reached may not be needed
                point = path.points[-1]
            mass = np.vdot(point.slope, self._structure.inertia(point.slope))
            periods.append(float(2 * np.pi * np.sqrt(mass / np.vdot(load, point.slope))))
        return min(periods)

    def _reduced(self, levels: list[float], step: float, traced: float | None) -> dict[float, Motion]:
        """The best that each level gets. Only those that miss are run again in a larger basis."""
        best: dict[float, Motion] = {}
        for attempt in range(_ROUNDS):
            shapes = [snapshots(path) for path in self._paths] + self._corrections
            shapes += [_RIPPLE * point.ripples for path in self._paths for point in path.points]
            basis = compress(self.case, np.concatenate(shapes, axis=2), _TRUNCATION)
            if basis.shape[1] > _MAX_SHAPES:
                self._corrections = []
                break
            model = Reduced(self.case, basis)
            worst: list[_Miss] = []
            try:
                motions = self._run(model, levels, step, traced)
            except (DivergedError, np.linalg.LinAlgError):
                step /= 2
                continue
            for level, motion in motions.items():
                misses = self._misses(model, motion.extremes, level)
                motion = replace(motion, error=max(miss.error for miss in misses))
                best[level] = min(best.get(level, motion), motion, key=lambda one: one.error)
                worst = sorted(worst + misses, key=lambda miss: -miss.error)[:3]
            aim = (_AIM, 2 * _AIM, TOLERANCE)[min(attempt, 2)]
            levels = [
                level for level in levels if aim < best[level].error <= (_HOPELESS if attempt else np.inf)
            ]
            if not levels:
                break
            for _, factor, residual in (miss for miss in worst if miss.error > _AIM):
                self._corrections.append(_RIPPLE * ritz_vectors(self._structure, factor, residual, 2))
        return best

    def _run(
        self, model: Dynamics, levels: list[float], step: float, traced: float | None
    ) -> dict[float, Motion]:
        waveform, tail = self.waveform, _TAIL * self._period
        if (waveform.duration + tail) / step > MAX_STEPS:
            raise InputError(
                f"the shock lasts {1e3 * waveform.duration:g} ms, which takes over {MAX_STEPS:,} time steps "
                "for a structure this stiff; shorten it, or treat so slow a shock as steady"
            )
        group = int(2 * (waveform.duration / step + 2 * STEPS_A_CYCLE) / self._trace) + 1
        extremes: dict[float, Snapshots] = {}
        traces = []
        for steps in integrate(model, waveform, np.array(levels), step, tail, self._damping):
            for index, level in enumerate(levels):
                own = Snapshots(*steps[:2], steps.coordinates[:, index], steps.accelerations[:, index])
                own = own.pick(np.flatnonzero(steps.running[:, index]))
                pool = joined(extremes[level], own) if level in extremes else own
                extremes[level] = outermost(pool, model.load, self._moments)
                if level == traced and len(own.times):
                    traces.append(envelope(own, model.load, group))
        motions = {level: Motion(model, moments, None) for level, moments in extremes.items()}
        if traced in motions:
            whole = joined(*traces, extremes[traced])
            motions[traced] = replace(motions[traced], trace=whole.pick(np.unique(whole.times, True)[1]))
        return motions

    def _forces(self, model: Dynamics, moments: Snapshots, level: float) -> Floats:
        """What the internal forces should balance."""
        inertia = self._structure.inertia(model.motions(moments.accelerations))
        return level * moments.drive * self.case.load - inertia

    def _misses(self, model: Reduced, extremes: Snapshots, level: float) -> list[_Miss]:
        """Against the full model, at the largest swing and at the largest residual."""
        moments = outermost(extremes, model.load, _CHECKED)
        states, forces = model.states(moments.coordinates), self._forces(model, moments, level)
        residuals = forces - self._structure.internal_forces(states)
        works, misses = np.vecdot(model.linearise(moments.coordinates)[0], moments.coordinates), []
        for index in sorted({misfit(self._paths[0], residuals).argmax(), works.argmax()}):
            factor, residual = self._factor(states[:, :, [index]]), residuals[:, :, [index]]
            error = np.sqrt(np.vdot(factor.solve(residual), residual) / works.max())
            misses.append(_Miss(float(error), factor, residual))
        return misses

    def _factor(self, state: Floats) -> Factor:
        """A state in motion need not be stable. Where it is not, its tangent leaves the stress out."""
        support, shift = self.case.support, (2 * np.pi / self._period) ** 2
        with suppress(NotPositiveError):
            return support.factor_at(state, shift)
        with suppress(NotPositiveError):
            return support.factor(Linearization(self._structure, state), self._structure.unstressed(), shift)
        raise SolveError("the pulse strains the film beyond what the model can describe")
