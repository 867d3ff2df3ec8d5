"""Points and weights for averaging a risk over normal scatter.

A log risk is nearly a plane in the scatter, so nearly all of the work lies along its gradient. There the
trapezoidal rule converges exponentially and reaches as far into the tail as the spares push the dies that
fail. Across the gradient a few points take in the curvature.
"""

import itertools
import math

import numpy as np

from femrel.arrays import Floats

_REACH = 6.0
_FARTHEST = 38.0  # the density is below the smallest double beyond


def normal_rule(sigmas: Floats, gradient: Floats, power: int, other: bool = False) -> tuple[Floats, Floats]:
    """Points (count, sources) and log weights, for a risk with this log gradient raised to `power`.

    The `other` rule shares no point with the first, so their difference shows the error.
    """
    active = np.flatnonzero(sigmas)
    if not active.size:
        return np.zeros((1, sigmas.size)), np.zeros(1)
    slopes = (gradient * sigmas)[active]
    slope = float(np.linalg.norm(slopes))
    step = min(max(0.7 / max(slope * math.sqrt(power), 1e-9), 0.05), 1.0)
    reach = _REACH + other
    along = np.arange(-reach + other * step / 2, min(reach + power * slope, _FARTHEST) + step, step)
    across, weights = _across(active.size - 1, other)
    axes = np.linalg.qr(np.column_stack([slopes, np.eye(active.size)]))[0]
    first = axes[:, 0] if axes[:, 0] @ slopes >= 0 else -axes[:, 0]
    points = np.zeros((along.size * len(across), sigmas.size))
    scores = along[:, None, None] * first + across @ axes[:, 1:].T
    points[:, active] = scores.reshape(-1, active.size) * sigmas[active]
    return points, (np.log(weights) - along[:, None] ** 2 / 2).ravel()


def _across(dimensions: int, other: bool) -> tuple[Floats, Floats]:
    """Two rules with positive weights, each exact for cubics."""
    if other or not dimensions:
        corners = np.array(list(itertools.product((-1.0, 1.0), repeat=dimensions)))
        return corners, np.full(len(corners), 1 / len(corners))
    squared = max(dimensions, 3)
    points = math.sqrt(squared) * np.vstack([np.eye(dimensions), -np.eye(dimensions)])
    weights = np.full(2 * dimensions, 0.5 / squared)
    if dimensions == squared:
        return points, weights
    return np.vstack([points, np.zeros(dimensions)]), np.append(weights, 1 - dimensions / squared)
