"""What is near or linked to what. SciPy has both, but its import doubles the time of `femrel check`."""

import numpy as np

from femrel.arrays import Floats, Ints


def pairs_within(points: Floats, radii: Floats) -> tuple[Ints, Ints]:
    """Each point with every point inside its own radius, itself included."""
    points = points - points.min(axis=0)
    # One grid for each size of radius, so that the nine squares around a point hold few others.
    sizes = 2 ** np.ceil(np.log2(np.maximum(radii, 1e-9 * points.max())))
    found = []
    for size in set(sizes.tolist()):
        squares = (points // size).astype(np.int64) @ [1 << 32, 1]
        order, centres = np.argsort(squares), np.flatnonzero(sizes == size)
        middles = (squares[centres, None] + [-1 << 32, 0, 1 << 32]).ravel()
        starts, stops = np.searchsorted(squares[order], [middles - 1, middles + 2])
        counts = stops - starts
        one = np.repeat(np.repeat(centres, 3), counts)
        other = order[np.arange(one.size) + np.repeat(stops - np.cumsum(counts), counts)]
        found.append(np.stack([one, other])[:, np.hypot(*(points[one] - points[other]).T) <= radii[one]])
    one, other = np.concatenate(found, axis=1)
    return one, other


def linked_sets(count: int, one: Ints, other: Ints) -> Ints:
    """For each of `count` items, the lowest item that the links between `one` and `other` lead to."""
    labels = np.arange(count)
    while (labels[one] != labels[other]).any():
        low, high = np.sort([labels[one], labels[other]], axis=0)
        np.minimum.at(labels, high, low)
        while (labels != (further := labels[labels])).any():
            labels = further
    return labels
