"""A module under one loading, at any levels: steady or pulsed, with small or large deflection."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from femrel.arrays import Floats
from femrel.device.loading import Loading, Pulse, Record
from femrel.device.model import Peaks, Shock
from femrel.device.pulse_shapes import sampled
from femrel.device.response import History
from femrel.fem.dynamics.pulses import TOLERANCE, Motion, PulseSolver
from femrel.fem.dynamics.transient import Waveform
from femrel.fem.statics.load_path import Path
from femrel.fem.statics.steady import steady_states
from femrel.notices import Notice

_LEVELS_AT_ONCE = 64
_VALUES_AT_ONCE = 200_000  # samples times states


def waveform(pulse: Pulse | Record) -> Waveform:
    return Waveform(*sampled(pulse, 257))


class Excitation:
    """Levels are in g, and rise."""

    def __init__(self, shock: Shock, loading: Loading) -> None:
        self.shock, self.loading = shock, loading
        self._linear = loading.kinematics == "linear"
        self._batch = max(_VALUES_AT_ONCE // len(shock.model.samples.parts), 1)
        self._motions: dict[float, Motion] = {}
        self._steady: dict[float, Floats] = {}
        self._errors: dict[float, float] = {}

    @cached_property
    def _path(self) -> Path:
        return Path(self.shock.case)

    @cached_property
    def _pulse_solver(self) -> PulseSolver:
        assert self.loading.pulse is not None
        pulse, quality = waveform(self.loading.pulse), self.loading.quality_factor
        moments, trace = min(max(8 * self._batch, 20), 160), min(max(30 * self._batch, 120), 1200)
        return PulseSolver(self.shock.case, pulse, quality, moments, trace)

    def _motion(self, level: float) -> Motion:
        return self._pulse_solver.linear if self._linear else self._motions[level]

    @property
    def warnings(self) -> list[Notice]:
        """About the levels that `peaks` has given."""
        rough = [level for level, error in self._errors.items() if error > TOLERANCE]
        if not rough:
            return []
        return [
            Notice(
                "rough_pulse",
                "From {level_g:,.0f} g the pulse excites more modes than the reduced model holds, and it is "
                "too long for the full model. Its stresses there may be off by up to {error:.0%}; a "
                "quality_factor would damp those modes.",
                {"level_g": float(min(rough)), "error": max(self._errors.values())},
            )
        ]

    def _solve(self, levels: Floats, traced: float | None = None) -> None:
        """Keeps what `_states` needs for these levels, in place of what it had."""
        levels = levels[levels > 0]
        if self.loading.kinematics == "linear" or not len(levels):
            return
        # A stiff direction rings for thousands of cycles, which the linear model runs once for all levels.
        self._linear = self.loading.pulse is not None and self._pulse_solver.is_linear(levels[-1])
        if self._linear:
            return
        if self.loading.pulse is None:
            states = steady_states(self._path, levels)
            self._path.check_stable(states[:, :, -1:], levels[-1])
            self._steady = {level: states[:, :, index, None] for index, level in enumerate(levels)}
        else:
            self._motions = self._pulse_solver.nonlinear(levels.tolist(), traced)

    def _states(self, level: float) -> Floats:
        """Those in which anything peaks."""
        case = self.shock.case
        if not level:
            return case.origin
        if self.loading.pulse is None:
            return case.origin + level * case.deflection if self._linear else self._steady[level]
        motion = self._motion(level)
        return motion.model.states(motion.extremes.coordinates * (level if self._linear else 1))

    def _measured(self, states: Floats) -> Iterator[Peaks]:
        for start in range(0, states.shape[-1], self._batch):
            yield self.shock.measure(states[:, :, start : start + self._batch], self._linear)

    def _worst(self, level: float) -> Peaks:
        """Each sample keeps both its stresses from the moment of its largest tension."""
        worst = None
        for peaks in self._measured(self._states(level)):
            if worst:
                peaks = Peaks(*(np.concatenate(pair, axis=-1) for pair in zip(worst, peaks, strict=True)))
            moment = peaks.major.argmax(axis=1, keepdims=True)
            major, minor = (np.take_along_axis(stress, moment, axis=1) for stress in peaks[:2])
            worst = Peaks(major, minor, *(value.max(keepdims=True) for value in peaks[2:]))
        assert worst
        return worst

    def peaks(self, levels: Floats, traced: float | None = None) -> Iterator[Peaks]:
        """For a few levels at a time. `picture` can be asked for the traced one as soon as it is given."""
        unit = None
        for first in range(0, len(levels), _LEVELS_AT_ONCE):
            group = levels[first : first + _LEVELS_AT_ONCE]
            self._solve(group, traced)
            if self.loading.pulse:
                self._errors |= {level: self._motion(level).error for level in group[group > 0]}
            if self._linear and not self.shock.model.residual_stress_mpa:
                unit = unit or self._worst(1.0)
                for start in range(0, len(group), self._batch):
                    yield Peaks(*(value * group[start : start + self._batch] for value in unit))
            elif self.loading.pulse is None:
                yield from self._measured(np.concatenate([self._states(level) for level in group], axis=2))
            else:
                yield from map(self._worst, group)

    def travels(self, levels: Floats) -> Floats:
        """(2, levels): how far anything moves forward and backward along the axis."""
        self._solve(levels)
        return np.transpose([np.max(self.shock.reach(self._states(level)), axis=1) for level in levels])

    def picture(self, level: float) -> tuple[Floats, History | None]:
        """The state of the largest displacement, and for a pulse its course."""
        shock, origin, states = self.shock, self.shock.case.origin, self._states(level)
        state = states[:, :, [shock.model.displacement(states - origin, shock.axis).argmax()]]
        if self.loading.pulse is None or not level:
            return state, None
        motion = self._motion(level)
        assert motion.trace is not None
        times, _, coordinates, _ = motion.trace
        probe, samples = shock.model.probe(state - origin), []
        for part in np.array_split(coordinates, -(-len(times) // self._batch)):
            states = motion.model.states(part * (level if self._linear else 1))
            moved = shock.sign * (states - origin)[probe, shock.axis]
            samples.append((moved, shock.measure(states, self._linear).beam_stress))
        pulse = self._pulse_solver.waveform
        drive = level * np.interp(times, pulse.times, pulse.values, right=0.0)
        return state, History(level, 1000 * times, drive, *np.hstack(samples))
