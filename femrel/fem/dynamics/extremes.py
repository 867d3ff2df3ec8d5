"""The few moments of a long motion at which anything peaks."""

from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats, Ints

_DIRECTIONS = 128
_SHAPES = 12


class Snapshots(NamedTuple):
    """Of one level."""

    times: Floats
    drive: Floats
    coordinates: Floats  # (moments, size)
    accelerations: Floats

    def pick(self, which: Ints) -> "Snapshots":
        return Snapshots(*(part[which] for part in self))


def joined(*runs: Snapshots) -> Snapshots:
    return Snapshots(*(np.concatenate(parts) for parts in zip(*runs, strict=True)))


def outermost(moments: Snapshots, load: Floats, count: int) -> Snapshots:
    """The moments that reach farthest in some direction, since a stress peaks on the hull of the motion.

    The directions are the motion's own, with its lesser shapes first at their true size and then enlarged
    to match the main one. The rest of the count goes to the largest states.
    """
    states = moments.coordinates
    if len(states) <= count:
        return moments
    shapes, sizes, _ = np.linalg.svd(states, full_matrices=False)
    sizes = sizes[:_SHAPES] / max(sizes[0], 1e-300)
    shapes, sizes = shapes[:, :_SHAPES][:, sizes > 1e-4], sizes[sizes > 1e-4]
    reach = ((shapes * sizes) ** 2).sum(axis=1)
    score = reach / max(reach.max(), 1e-300)
    directions = shapes[:: -(-len(states) // _DIRECTIONS)]
    for power, weight in ((2, 3.0), (1, 2.0), (0, 0.2)):
        score[np.unique((directions * sizes**power @ shapes.T).argmax(axis=1))] += weight
    work = states @ load
    score[[work.argmax(), work.argmin()]] = np.inf
    return moments.pick(np.sort(np.argpartition(-score, count)[:count]))


def envelope(moments: Snapshots, load: Floats, group: int) -> Snapshots:
    """The highest and the lowest of each `group` moments in a row, for a plot."""
    if group <= 2:
        return moments
    work = moments.coordinates @ load
    groups = np.pad(work, (0, -len(work) % group), mode="edge").reshape(-1, group)
    starts = group * np.arange(len(groups))
    return moments.pick(np.unique([starts + groups.argmax(axis=1), starts + groups.argmin(axis=1)]))
