"""The instants of an impact at which stress is worth recovering.

Waves run through the film, so each part of it peaks at a moment of its own. A few hundred strain gauges are
therefore read at every step. The instants at which the highest of them peak are kept.
"""

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.fem.impact.modes import Modes

# Each of three rankings of the elements gets this many gauges.
_GAUGES_PER_RANKING = 100
# Gauges that peak lower than this share of the highest stand for no risk to speak of.
_LEAST_SHARE = 0.3
# The strains of bending, stretching, twist and shear come first. The others only hold the directors.
_REAL_STRAINS = 6


def strain_gauges(modes: Modes) -> Floats:
    """Return (gauges, modes). A gauge reads the root of the energy density of one strain at one point.

    An element offers its most strained point in three kinds of motion: the static deflection, a vibration
    with like energy in every mode, and one in which the low modes have more.
    """
    structure = modes.case.structure
    shapes = modes.motions(np.eye(len(modes)))
    static = modes.load / modes.frequencies**2
    candidates = []
    scores = []
    for block in structure.blocks:
        strains = block.linear_strains(block.changes(shapes))[:, :, :_REAL_STRAINS]
        densities = block.stiffness[:, :, :_REAL_STRAINS] / block.masses[:, :, None, None]
        readings = (np.sqrt(densities) * strains).reshape(len(strains), -1, len(modes))
        sizes = np.array([np.abs(readings @ static), *(readings**2 @ modes.frequencies**p for p in (-2, -3))])
        candidates.append(readings[np.arange(len(readings)), sizes.argmax(axis=2)])
        scores.append(sizes.max(axis=2))

    highest = np.argsort(-np.hstack(scores), axis=1, kind="stable")[:, :_GAUGES_PER_RANKING]
    chosen = np.take_along_axis(np.hstack(candidates), highest[:, :, None], axis=1)
    return np.unique(chosen.reshape(-1, len(modes)), axis=0)


class PeakHold:
    """The largest reading of each of some channels so far, and the instant of each."""

    def __init__(self, channels: int, modes: int) -> None:
        self.values = np.zeros(channels)
        self.times = np.zeros(channels)
        self.coordinates = np.zeros((channels, modes))

    def read(
        self, readings: Floats, times: Floats, coordinates: Floats, channels: Ints | None = None
    ) -> None:
        """Take readings (steps, channels) at these instants, of all channels or of some."""
        channels = np.arange(len(self.values)) if channels is None else channels
        columns = np.flatnonzero(readings.max(axis=0) > self.values[channels])
        steps = readings[:, columns].argmax(axis=0)
        risen = channels[columns]
        self.values[risen] = readings[steps, columns]
        self.times[risen] = times[steps]
        self.coordinates[risen] = coordinates[steps]

    def highest(self, count: int, least_share: float = _LEAST_SHARE) -> tuple[Floats, Floats]:
        """Return the times and the coordinates of at most so many distinct peaks, the highest first."""
        order = np.argsort(-self.values, kind="stable")
        order = order[self.values[order] > least_share * self.values.max(initial=0.0)]
        _, firsts = np.unique(self.times[order], return_index=True)
        kept = order[np.sort(firsts)[:count]]
        return self.times[kept], self.coordinates[kept]
