"""Time integration of mass × (acceleration + damping × velocity) + internal force = level × waveform × load.

The method is Chung and Hulbert's generalised-α, in the form of Arnold and Brüls that holds equilibrium at
the end of each step. It is of second order, and damps only what the step cannot resolve.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from femrel.arrays import Bools, Floats

STEPS_A_CYCLE = 64  # which makes a period 0.08 % too long
_NEGLIGIBLE_RINGING = 0.002
_SPECTRAL_RADIUS = 0.7
_CHUNK_STEPS, _CHUNK_VALUES = 512, 2_000_000  # the most that is handed over at once


@dataclass(frozen=True, eq=False)
class Waveform:
    """Straight between samples, and zero outside them. The times start at 0."""

    times: Floats
    values: Floats

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @property
    def impulse(self) -> float:
        """Whatever its sign."""
        return float(np.trapezoid(np.abs(self.values), self.times))

    @cached_property
    def _areas(self) -> Floats:
        return np.cumsum(np.r_[0, np.diff(self.times) * (self.values[1:] + self.values[:-1]) / 2])

    def means(self, edges: Floats) -> Floats:
        """Between each two edges, so that no step loses any of the impulse."""
        inside = np.clip(edges, 0, self.duration)
        before = np.clip(np.searchsorted(self.times, inside) - 1, 0, None)
        heights = (self.values[before] + np.interp(inside, self.times, self.values)) / 2
        areas = self._areas[before] + heights * (inside - self.times[before])
        return np.asarray(np.diff(areas) / np.diff(edges))


def time_step(waveform: Waveform, period: float, loaded_period: float) -> float:
    """For a structure with this period at rest, and that one at the top of its swing."""
    times, values = waveform.times, waveform.values
    kinks = np.abs(np.diff(np.r_[0, np.diff(values) / np.diff(times), 0])).sum()
    # A bound on the vibration that the load starts, which grows as the structure stiffens.
    ringing = (abs(values[0]) + abs(values[-1]) + kinks * period / (2 * np.pi)) * (
        period / loaded_period
    ) ** 1.5
    # The time in which the load would make one full swing. Its detail can ring the fingers.
    swing = 2 * waveform.duration / max(np.abs(np.diff(values)).sum(), 2)
    if ringing < _NEGLIGIBLE_RINGING:
        return float(max(swing / 1024, loaded_period / STEPS_A_CYCLE))
    return float(np.clip(swing, loaded_period / 8, loaded_period) / STEPS_A_CYCLE)


class System(Protocol):
    """Coordinates are (levels, size), and zero at rest."""

    @property
    def load(self) -> Floats: ...

    def inertia(self, coordinates: Floats) -> Floats: ...

    def balance(self, forces: Floats, shift: float, guess: Floats) -> Floats:
        """Solves internal force + shift × mass × coordinates = forces."""


class Steps(NamedTuple):
    times: Floats  # (steps,)
    drive: Floats  # (steps,), the waveform
    coordinates: Floats  # (steps, levels, size)
    accelerations: Floats  # likewise, with the damping's term
    running: Bools  # (steps, levels): false once a level has swung both ways after the load


def integrate(
    system: System, waveform: Waveform, levels: Floats, step: float, tail: float, damping: float = 0.0
) -> Iterator[Steps]:
    """Runs until each level has made a whole swing after the load, or for `tail` after it."""
    carry, gain = _recurrence(step)
    shift, lag = gain[3] + damping * gain[1], carry[3] + damping * carry[1]
    rows = np.vstack([carry, lag, [1, step, step * step / 2, 0]])
    shape, loads = (len(levels), len(system.load)), levels[:, None] * system.load
    memory = np.zeros((4, loads.size))
    crossings, side = np.zeros(len(levels), int), np.zeros(len(levels), bool)
    count = int(np.ceil((waveform.duration + tail) / step)) + 1
    chunk = min(max(_CHUNK_VALUES // loads.size, 8), _CHUNK_STEPS)
    for first in range(0, count, chunk):
        times = step * np.arange(first, min(first + chunk, count))
        drive = waveform.means(np.r_[times, times[-1] + step] - step / 2)
        history, running = np.empty((2, len(times), *shape)), np.ones((len(times), len(levels)), bool)
        for index, time in enumerate(times.tolist()):
            known = rows @ memory
            behind = known[4].reshape(shape)
            state = system.balance(
                drive[index] * loads - system.inertia(behind), shift, known[5].reshape(shape)
            )
            memory = known[:4] + gain[:, None] * state.ravel()
            history[0, index], history[1, index] = state, behind + shift * state
            if time >= waveform.duration:
                previous, side = side, state @ system.load > 0
                crossings += (side != previous) & (time >= waveform.duration + step)
                running[index] = crossings < 3
                if not running[index].any():
                    done = slice(index + 1)
                    yield Steps(times[done], drive[done], history[0, done], history[1, done], running[done])
                    return
        yield Steps(times, drive, history[0], history[1], running)


def _recurrence(step: float) -> tuple[Floats, Floats]:
    """The new (position, velocity, auxiliary, acceleration) is carry × the old + gain × the new position."""
    radius = _SPECTRAL_RADIUS
    alpha_m, alpha_f = (2 * radius - 1) / (radius + 1), radius / (radius + 1)
    gamma = 0.5 + alpha_f - alpha_m
    beta = (gamma + 0.5) ** 2 / 4
    position, velocity, auxiliary, acceleration, new = np.eye(5)
    following = ((new - position) / step**2 - velocity / step - (0.5 - beta) * auxiliary) / beta
    table = np.array(
        [
            new,
            velocity + step * ((1 - gamma) * auxiliary + gamma * following),
            following,
            ((1 - alpha_m) * following + alpha_m * auxiliary - alpha_f * acceleration) / (1 - alpha_f),
        ]
    )
    return table[:, :4], table[:, 4]
