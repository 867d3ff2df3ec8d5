"""From the states of a pulse to its peaks over time, and to the frames that play it back."""

from collections.abc import Callable, Iterable
from typing import TypedDict

import numpy as np

from femrel.arrays import Floats
from femrel.device.model import Model, Peaks

# This bounds the memory of a long table: the samples × states whose stress is recovered together.
_STRESSES_AT_ONCE = 200_000

# A pulse is played back in this many frames, each a sum of at most this many shapes. A shape below this share
# of the first would not be seen.
_FRAMES = 120
_MOST_SHAPES = 8
_LEAST_SHAPE = 3e-3


class Playback(TypedDict):
    """The fields of a History that hold its frames."""

    frame_times_ms: Floats
    frame_weights: Floats
    frame_shapes_um: Floats


def states_at_once(model: Model) -> int:
    return max(_STRESSES_AT_ONCE // len(model.samples.parts), 1)


def largest_over_time(batches: Iterable[Peaks]) -> Peaks:
    """Each sample keeps both of its principal stresses from the instant of its own largest tension."""
    so_far = None
    for peaks in batches:
        if so_far:
            peaks = Peaks(*(np.concatenate(pair, axis=-1) for pair in zip(so_far, peaks, strict=True)))
        major, minor, *scalars = peaks
        instant = major.argmax(axis=1, keepdims=True)
        so_far = Peaks(
            np.take_along_axis(major, instant, axis=1),
            np.take_along_axis(minor, instant, axis=1),
            *(values.max(keepdims=True) for values in scalars),
        )
    assert so_far
    return so_far


def playback(
    model: Model,
    times_s: Floats,
    coordinates: Floats,
    displacements: Floats,
    motions: Callable[[Floats], Floats],
) -> Playback:
    """Return frames at about even times, and one at the largest displacement.

    Args:
        coordinates: (instants, size), which `motions` turns into motions of the model.
    """
    at_even_times = np.searchsorted(times_s, np.linspace(0, times_s[-1], _FRAMES)).clip(max=len(times_s) - 1)
    frames = np.union1d(at_even_times, [np.abs(displacements).argmax()])
    in_frames = motions(coordinates[frames])
    of_nodes = in_frames[model.structure.moving].reshape(-1, len(frames))
    squares, weights = np.linalg.eigh(of_nodes.T @ of_nodes)
    weights = weights[:, squares >= _LEAST_SHAPE**2 * squares[-1]][:, -_MOST_SHAPES:]

    no_values = np.zeros(len(model.samples.parts))
    shapes = [
        model.whole(model.plot_mesh(in_frames @ one[:, None], no_values, no_values)).displacements
        for one in weights.T
    ]
    return Playback(
        frame_times_ms=1000 * times_s[frames],
        frame_weights=weights,
        frame_shapes_um=np.array(shapes, np.float32),
    )
