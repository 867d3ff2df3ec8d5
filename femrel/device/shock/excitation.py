"""A module under one loading, at any levels: steady or pulsed, with small or large deflection."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from femrel.arrays import Floats
from femrel.device.loading import Loading, Pulse, Record
from femrel.device.model import Peaks, Shock
from femrel.device.pulse_shapes import sampled
from femrel.device.response import History
from femrel.device.shock.over_time import largest_over_time, playback, states_at_once
from femrel.fem.dynamics.pulses import TOLERANCE, Motion, PulseSolver
from femrel.fem.dynamics.waveform import Waveform
from femrel.fem.statics.load_path import LoadPath
from femrel.fem.statics.steady import steady_states
from femrel.notices import Notice
from femrel.progress import activity

# With 256 straight pieces, a half-sine is within 0.002 % of its curve.
_SAMPLES_PER_PULSE = 257

# This bounds the memory of a long table: the levels that are solved together.
_LEVELS_AT_ONCE = 64
# States run along the last axis of the stresses. NumPy is so slow on a shorter one that single states win.
_FEWEST_STATES_TOGETHER = 6


def waveform(pulse: Pulse | Record) -> Waveform:
    """Return a pulse or a record as the solver takes it."""
    return Waveform(*sampled(pulse, _SAMPLES_PER_PULSE))


class Excitation:
    """Picks the solver that a loading needs, and measures the states that it gives.

    Levels are in g, and every array of them rises.
    """

    def __init__(self, shock: Shock, loading: Loading) -> None:
        self.shock = shock
        self.loading = loading
        self._affordable_states = affordable = states_at_once(shock.model)
        self._states_at_once = affordable if affordable >= _FEWEST_STATES_TOGETHER else 1
        self._reduction_errors: dict[float, float] = {}

        # What is known of the levels that were solved last.
        self._is_linear = loading.kinematics == "linear"
        self._steady_states: dict[float, Floats] = {}
        self._motions: dict[float, Motion] = {}

    def peaks(self, levels: Floats, traced: float | None = None) -> Iterator[Peaks]:
        """Yield the peaks of the levels in order, a few levels at a time.

        Args:
            traced: The level, if any, for `picture`. Ask for that as soon as its peaks have been yielded.
        """
        peaks_at_1_g = None
        for first in range(0, len(levels), _LEVELS_AT_ONCE):
            group = levels[first : first + _LEVELS_AT_ONCE]
            self._solve(group, traced)
            if self.loading.pulse:
                self._reduction_errors |= {level: self._motion(level).error for level in group[group > 0]}

            if self._is_linear and not self.shock.model.residual_stress_mpa:
                # Everything is in proportion to the level.
                peaks_at_1_g = peaks_at_1_g or self._peaks_over_time(1.0)
                for start in range(0, len(group), self._states_at_once):
                    some = group[start : start + self._states_at_once]
                    yield Peaks(*(value * some for value in peaks_at_1_g))
            elif self.loading.pulse is None:
                yield from self._measure(np.concatenate([self.states(level) for level in group], axis=2))
            else:
                yield from map(self._peaks_over_time, group)

    def travels(self, levels: Floats) -> Floats:
        """Return how far any point moves along the axis, the positive and the negative way: (2, levels)."""
        self._solve(levels)
        return np.transpose([np.max(self.shock.reach(self.states(level)), axis=1) for level in levels])

    def steady_states(self, levels: Floats) -> Floats:
        """Return the state at each level of a steady shock: (vectors, 3, levels)."""
        self._solve(levels)
        return np.concatenate([self.states(level) for level in levels], axis=2)

    def picture(self, level: float) -> tuple[Floats, History | None]:
        """Return the state of the largest displacement at this level, and for a pulse its history."""
        shock = self.shock
        states = self.states(level)
        largest = shock.model.displacement(states - shock.case.origin, shock.axis).argmax()
        state = states[:, :, [largest]]
        if self.loading.pulse is None or not level:
            return state, None
        return state, self._history(level, probe=shock.model.probe(state - shock.case.origin))

    @property
    def warnings(self) -> list[Notice]:
        """Warnings about the levels that `peaks` has yielded."""
        rough_g = [level for level, error in self._reduction_errors.items() if error > TOLERANCE]
        if not rough_g:
            return []
        return [
            Notice(
                "rough_pulse",
                "From {level_g:,.0f} g the pulse excites more modes than the reduced model holds, and it is "
                "too long for the full model. Its stresses there may be off by up to {error:.0%}; a "
                "quality_factor would damp those modes.",
                {"level_g": float(min(rough_g)), "error": max(self._reduction_errors.values())},
            )
        ]

    @cached_property
    def _load_path(self) -> LoadPath:
        return LoadPath(self.shock.case)

    @cached_property
    def _pulse_solver(self) -> PulseSolver:
        assert self.loading.pulse is not None
        # Stress is recovered at every instant that is kept, so a larger model keeps fewer. The lower limits
        # still catch the peaks, and past the upper ones more instants add little.
        extreme_count = min(max(8 * self._affordable_states, 20), 160)
        trace_count = min(max(30 * self._affordable_states, 120), 1200)
        pulse = waveform(self.loading.pulse)
        return PulseSolver(self.shock.case, pulse, self.loading.quality_factor, extreme_count, trace_count)

    def _solve(self, levels: Floats, traced: float | None = None) -> None:
        """Solve these levels for `states`, and forget the earlier ones."""
        levels = levels[levels > 0]
        if self.loading.kinematics == "linear" or not len(levels):
            return
        if self.loading.pulse is None:
            states = steady_states(self._load_path, levels)
            self._load_path.check_stable(states[:, :, -1:], levels[-1])
            self._steady_states = {level: states[:, :, index, None] for index, level in enumerate(levels)}
            return
        # A stiff direction rings for thousands of cycles, which a linear model runs once for all levels.
        self._is_linear = self._pulse_solver.is_linear(levels[-1])
        if not self._is_linear:
            self._motions = self._pulse_solver.nonlinear_motions(levels.tolist(), traced)

    def _motion(self, level: float) -> Motion:
        return self._pulse_solver.linear_motion if self._is_linear else self._motions[level]

    def _motion_states(self, level: float, coordinates: Floats) -> Floats:
        """Turn coordinates of this level's motion into states. The linear motion is that of 1 g."""
        return self._motion(level).model.states(level * coordinates if self._is_linear else coordinates)

    def states(self, level: float) -> Floats:
        """Return the states in which a stress can peak, at a level that was just solved."""
        case = self.shock.case
        if not level:
            return case.origin
        if self.loading.pulse:
            return self._motion_states(level, self._motion(level).extremes.coordinates)
        if self._is_linear:
            return case.origin + level * case.deflection
        return self._steady_states[level]

    def _measure(self, states: Floats) -> Iterator[Peaks]:
        for start in range(0, states.shape[-1], self._states_at_once):
            with activity("recovering stresses"):
                peaks = self.shock.measure(states[..., start : start + self._states_at_once], self._is_linear)
            yield peaks

    def _peaks_over_time(self, level: float) -> Peaks:
        return largest_over_time(self._measure(self.states(level)))

    def _history(self, level: float, probe: int) -> History:
        """Follow the displacement of the vector `probe`, and the stress, through the pulse."""
        shock = self.shock
        trace = self._motion(level).trace
        assert trace is not None
        displacements = []
        stresses = []
        chunks = -(-len(trace.times) // self._states_at_once)
        for coordinates in np.array_split(trace.coordinates, chunks):
            states = self._motion_states(level, coordinates)
            displacements.append(shock.sign * (states - shock.case.origin)[probe, shock.axis])
            stresses.append(shock.measure(states, self._is_linear).beam_stress)
        pulse = self._pulse_solver.waveform

        def motions(coordinates: Floats) -> Floats:
            return self._motion_states(level, coordinates) - shock.case.origin

        return History(
            g=level,
            times_ms=1000 * trace.times,
            acceleration_g=level * np.interp(trace.times, pulse.times, pulse.values, right=0.0),
            displacement_um=np.concatenate(displacements),
            stress_mpa=np.concatenate(stresses),
            **playback(shock.model, trace.times, trace.coordinates, np.concatenate(displacements), motions),
        )
