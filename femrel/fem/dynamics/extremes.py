"""The few instants of a long motion at which any stress peaks, so that stress is recovered only for those."""

from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats, Ints

# The search for extremes looks in this many directions, within this many principal components of the motion.
# More of either miss fewer peaks, and cost more time. A component below this share of the first is noise.
_DIRECTIONS = 128
_COMPONENTS = 12
_SMALLEST_COMPONENT = 1e-4

# Each search weights the components by a power of their size, and adds a score to the instants that it finds.
# Power 2 measures the motion as it is. Power 0 enlarges every component to match the first, which finds the
# peaks of a stress that only a minor component causes. An instant's own size scores up to 1, so a find of the
# first two searches outranks any size, and a find of the last does not.
_SCORE_BY_POWER = {2: 3.0, 1: 2.0, 0: 0.2}


class Snapshots(NamedTuple):
    """Some instants of the motion at one level."""

    times: Floats  # (instants,)
    drive: Floats  # (instants,): the waveform
    coordinates: Floats  # (instants, size)
    accelerations: Floats  # (instants, size), with the damping's term

    def pick(self, which: Ints) -> "Snapshots":
        return Snapshots(*(values[which] for values in self))


def joined(*runs: Snapshots) -> Snapshots:
    """Return the instants of all runs, one run after another."""
    return Snapshots(*(np.concatenate(values) for values in zip(*runs, strict=True)))


def extreme_snapshots(snapshots: Snapshots, load: Floats, count: int) -> Snapshots:
    """Return the `count` instants that are likeliest to hold the peak of any stress.

    A stress is nearly linear in the coordinates, so it peaks on the convex hull of the motion. The instants
    that reach farthest in some direction lie on that hull. The rest of the count goes to the largest states.
    """
    coordinates = snapshots.coordinates
    if len(coordinates) <= count:
        return snapshots

    # The course of each principal component in time, (instants, components), and its relative size.
    courses, sizes, _ = np.linalg.svd(coordinates, full_matrices=False)
    sizes = sizes[:_COMPONENTS] / max(sizes[0], 1e-300)
    significant = sizes > _SMALLEST_COMPONENT
    courses = courses[:, :_COMPONENTS][:, significant]
    sizes = sizes[significant]

    squared_norms = ((courses * sizes) ** 2).sum(axis=1)
    scores = squared_norms / max(squared_norms.max(), 1e-300)

    # The directions are the motion's own states, at even intervals.
    interval = -(-len(coordinates) // _DIRECTIONS)
    directions = courses[::interval]
    for power, score in _SCORE_BY_POWER.items():
        farthest = (directions * sizes**power @ courses.T).argmax(axis=1)
        scores[np.unique(farthest)] += score

    # The largest swing with the load, and the largest against it, are always kept.
    swing = coordinates @ load
    scores[[swing.argmax(), swing.argmin()]] = np.inf
    return snapshots.pick(np.sort(np.argpartition(-scores, count)[:count]))


def envelope(snapshots: Snapshots, load: Floats, group: int) -> Snapshots:
    """Thin a motion for a plot, by keeping the highest and the lowest of every `group` instants in a row."""
    if group <= 2:
        return snapshots
    swing = snapshots.coordinates @ load
    groups = np.pad(swing, (0, -len(swing) % group), mode="edge").reshape(-1, group)
    starts = group * np.arange(len(groups))
    return snapshots.pick(np.unique([starts + groups.argmax(axis=1), starts + groups.argmin(axis=1)]))
