"""A load against time, and the time step that follows it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femrel.arrays import Floats

# With this many steps in a cycle, the integrator makes a period about 0.1 % too long.
STEPS_PER_CYCLE = 64

# Free vibration below this share of the static deflection is a fifth of the 1 % that a pulse aims for.
_NEGLIGIBLE_RINGING = 0.002
# A load that starts no vibration needs only this many steps to rise and fall, however long that takes.
_STEPS_PER_SLOW_SWING = 1024
# A fast load shortens the step by at most this factor. Detail finer than that acts only by its impulse,
# which `Waveform.means` keeps at any step.
_MOST_STEP_REFINEMENT = 8


@dataclass(frozen=True, eq=False)
class Waveform:
    """A load that is linear between its samples, and zero outside them."""

    times: Floats  # in s, rising from 0
    values: Floats  # as shares of the peak

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @property
    def impulse(self) -> float:
        """The integral of its magnitude over time."""
        return float(np.trapezoid(np.abs(self.values), self.times))

    def means(self, edges: Floats) -> Floats:
        """Return its mean between each two times. Unlike samples, these lose none of its impulse."""
        edges_inside = np.clip(edges, 0, self.duration)
        before = np.clip(np.searchsorted(self.times, edges_inside) - 1, 0, None)
        mean_since_sample = (self.values[before] + np.interp(edges_inside, self.times, self.values)) / 2
        integrals = self._integrals[before] + mean_since_sample * (edges_inside - self.times[before])
        return np.asarray(np.diff(integrals) / np.diff(edges))

    @cached_property
    def _integrals(self) -> Floats:
        """From the start to each sample."""
        return np.cumsum(np.r_[0, np.diff(self.times) * (self.values[1:] + self.values[:-1]) / 2])


def time_step(waveform: Waveform, period: float, loaded_period: float) -> float:
    """Return a step in s that resolves both the load and the vibration that it starts.

    Args:
        period: The structure's natural period at rest.
        loaded_period: Its period at the top of its swing, where it may be much stiffer.
    """
    values = waveform.values

    # In a linear oscillator, a jump in the load starts a vibration of the jump's size, and a change of
    # slope starts one of that change over ω. Their sum bounds the ringing, as a share of the static
    # deflection. The last factor is a margin for a structure that stiffens, and is 1 for a linear one.
    slopes = np.r_[0, np.diff(values) / np.diff(waveform.times), 0]
    slope_changes = np.abs(np.diff(slopes)).sum()
    linear_ringing = abs(values[0]) + abs(values[-1]) + slope_changes * period / (2 * np.pi)
    ringing = linear_ringing * (period / loaded_period) ** 1.5

    # The mean time that the load takes to rise to its peak and fall again. A short one can ring the fingers.
    total_variation = np.abs(np.diff(values)).sum()
    swing_time = 2 * waveform.duration / max(total_variation, 2)

    if ringing < _NEGLIGIBLE_RINGING:
        return float(max(swing_time / _STEPS_PER_SLOW_SWING, loaded_period / STEPS_PER_CYCLE))
    cycle = np.clip(swing_time, loaded_period / _MOST_STEP_REFINEMENT, loaded_period)
    return float(cycle / STEPS_PER_CYCLE)
