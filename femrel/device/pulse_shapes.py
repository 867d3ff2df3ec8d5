"""A pulse or a record as samples, for the solver and for exported decks."""

import numpy as np

from femrel.arrays import Floats
from femrel.device.loading import Pulse, Record


def sampled(pulse: Pulse | Record, count: int) -> tuple[Floats, Floats]:
    """Return times in s and shares of the peak. A pulse gets `count` samples, and a record keeps its own."""
    if isinstance(pulse, Record):
        return pulse.times_s, pulse.shape
    phase = np.linspace(0, 1, count)
    sine = np.sin(np.pi * phase)
    shapes = {"half-sine": sine, "haversine": sine**2, "sawtooth": phase, "rectangular": np.ones(count)}
    return phase * pulse.duration_ms / 1000, shapes[pulse.shape]
