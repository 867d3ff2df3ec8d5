"""What is kept of an impact: the instants at which stress is worth recovering, and a trace for a plot.

Waves run through the film, so each part of it peaks at a moment of its own. A few hundred strain gauges are
therefore read at every step. The instants at which the highest of them peak are kept.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.fem.impact.modes import Modes
from femrel.fem.impact.stepping import Stretch

# Each of three rankings of the elements gets this many gauges.
_GAUGES_PER_RANKING = 100
# Gauges that peak lower than this share of the highest stand for no risk to speak of.
_LEAST_SHARE = 0.3
# The strains of bending, stretching, twist and shear come first. The others only hold the directors.
_REAL_STRAINS = 6
# The travel is watched at the node that moves most in each of this many modes.
_TRAVEL_MODES = 8
# One in this many of the instants that are kept is a peak of a contact force.
_INSTANTS_PER_BLOW = 8

# After a point has bounced this often, the motion may depend on every detail before it.
_FEW_BOUNCES = 4
# A plot shows just when contact is made and lost, for this many times at first.
_TRACED_SWITCHES = 12


class Instants(NamedTuple):
    times: Floats
    coordinates: Floats  # (instants, modes)

    @classmethod
    def joined(cls, *runs: "Instants") -> "Instants":
        """Return the instants of all runs in order of time, each once."""
        times, firsts = np.unique(np.concatenate([run.times for run in runs]), return_index=True)
        return cls(times, np.concatenate([run.coordinates for run in runs])[firsts])

    def pick(self, chosen: Ints) -> "Instants":
        return Instants(self.times[chosen], self.coordinates[chosen])


@dataclass(frozen=True, eq=False)
class Impact:
    """The motion at one level."""

    extremes: Instants  # at which a stress, the travel or a force peaks
    trace: Instants  # a few of every stretch of steps, if a trace was asked for
    switches: Instants  # likewise, those on either side of the first times that contact is made or lost
    peak_forces: Floats  # (contact points,)
    touching_s: float  # for how long anything touches, in all
    settled_s: float  # the time until which no point has bounced more than a few times
    missing_stiffness: float = 0.0  # the share of it that the patterns of self-stress leave out
    is_stretched: bool = False  # whether that self-stress is large enough to show in the stress


class Recorder:
    """Watches the motions of one set of modes."""

    def __init__(self, modes: Modes, point_count: int) -> None:
        self._size = len(modes)
        self._point_count = point_count
        # Single precision is enough to pick instants, and twice as quick.
        self._strain_gauges = np.ascontiguousarray(_strain_gauges(modes).T, np.float32)
        self._travel_gauges = _travel_gauges(modes).T

    def record(self, stretches: Iterable[Stretch], count: int, traced: bool) -> Impact:
        """Return the motion with about `count` extreme instants."""
        strains = _PeakHold(2 * self._strain_gauges.shape[1], self._size)
        travels = _PeakHold(2 * self._travel_gauges.shape[1], self._size)
        pushes = _PeakHold(self._point_count, self._size)
        landings = np.zeros(self._point_count, int)
        was_touching = np.zeros(self._point_count, bool)
        touching_s = settled_s = last_time = 0.0
        at_rest = Instants(np.zeros(1), np.zeros((1, self._size)))
        trace, switches = [at_rest], [at_rest]

        for stretch in stretches:
            instants = Instants(stretch.times, stretch.coordinates)
            readings = stretch.coordinates.astype(np.float32) @ self._strain_gauges
            strains.read(np.hstack([readings, -readings]), instants)
            swings = stretch.coordinates @ self._travel_gauges
            travels.read(np.hstack([swings, -swings]), instants)
            pushes.read(stretch.forces, instants, stretch.near)

            totals = stretch.forces.sum(axis=1)
            touching_s += (stretch.times[-1] - last_time) * float(np.mean(totals > 0))
            last_time = stretch.times[-1]
            if traced:
                kept = [totals.argmax(), swings[:, 0].argmax(), swings[:, 0].argmin(), len(totals) // 2]
                trace.append(instants.pick(np.array(kept)))
                changes = np.flatnonzero(np.diff(totals > 0, prepend=was_touching.any()))
                for step in changes[: _TRACED_SWITCHES + 1 - len(switches)]:
                    switches.append(instants.pick(np.array([max(step - 1, 0), step])))

            touching = np.vstack([was_touching[stretch.near], stretch.forces > 0])
            was_touching[stretch.near] = touching[-1]
            if landings.max(initial=0) < _FEW_BOUNCES:
                settled_s = stretch.times[0]
                landings[stretch.near] += (touching[1:] & ~touching[:-1]).sum(axis=0)

        of_travel = travels.highest(len(travels.values), least_share=0.0)
        of_blows = pushes.highest(count // _INSTANTS_PER_BLOW)
        extremes = Instants.joined(at_rest, of_travel, strains.highest(count), of_blows)
        return Impact(
            extremes,
            Instants.joined(*trace),
            Instants.joined(*switches),
            pushes.values,
            touching_s,
            settled_s,
        )


def _strain_gauges(modes: Modes) -> Floats:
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


def _travel_gauges(modes: Modes) -> Floats:
    """Return (gauges, modes): the swing along the load, and then the motion of a few nodes."""
    static = modes.load / modes.frequencies**2
    motions = modes.motions(np.vstack([static, np.eye(len(modes))[:_TRAVEL_MODES]]))
    motions[modes.case.structure.axes >= 0] = 0  # the directors
    unknowns = np.abs(motions.reshape(-1, motions.shape[-1])).argmax(axis=0)
    rows = np.searchsorted(np.flatnonzero(modes.case.linear_support.free), unknowns)
    return np.vstack([modes.load, modes.shapes[rows]])


class _PeakHold:
    """The largest reading of each of some channels so far, and the instant of each."""

    def __init__(self, channels: int, modes: int) -> None:
        self.values = np.zeros(channels)
        self._instants = Instants(np.zeros(channels), np.zeros((channels, modes)))

    def read(self, readings: Floats, instants: Instants, channels: Ints | None = None) -> None:
        """Take readings (instants, channels), of all channels or of some."""
        channels = np.arange(len(self.values)) if channels is None else channels
        columns = np.flatnonzero(readings.max(axis=0) > self.values[channels])
        steps = readings[:, columns].argmax(axis=0)
        risen = channels[columns]
        self.values[risen] = readings[steps, columns]
        self._instants.times[risen], self._instants.coordinates[risen] = instants.pick(steps)

    def highest(self, count: int, least_share: float = _LEAST_SHARE) -> Instants:
        """Return the instants of at most so many distinct peaks, the highest first."""
        order = np.argsort(-self.values, kind="stable")
        order = order[self.values[order] > least_share * self.values.max(initial=0.0)]
        _, firsts = np.unique(self._instants.times[order], return_index=True)
        return self._instants.pick(order[np.sort(firsts)[:count]])
