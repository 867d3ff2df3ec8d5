"""Points and weights for averaging a risk over independent normal sources of scatter.

A log risk is nearly a plane in the scatter, ln H ≈ ln H0 + b s, where s is the distance along its gradient
in standard deviations. A device that fails when p modules do has a risk that goes as H^p, so the integrand
is about exp(p b s - s² / 2). Its peak is at s = p b: the more spares, the rarer the dies that fail.

Along the gradient the rule is trapezoidal, which reaches as far into the tail as needed and converges
exponentially (Trefethen and Weideman, "The Exponentially Convergent Trapezoidal Rule"). Across the
gradient, a few points are enough to take in the curvature.
"""

import itertools
import math

import numpy as np

from femrel.arrays import Floats

# The rule runs this many standard deviations past the integrand's peak, which leaves out 1e-9 of it.
_MARGIN = 6.0
# Beyond this many standard deviations, the normal density underflows.
_FARTHEST = 38.0
# The device's failure probability levels off at one over a distance of about 1 / (b √p), and the step is
# this fraction of that distance. It trades accuracy against the number of points.
_RELATIVE_STEP = 0.7
# The shortest step limits the number of points where the risk is very steep.
_SHORTEST_STEP = 0.05
# A step of one standard deviation integrates the normal density itself to 2 exp(-2π²) = 5e-9.
_LONGEST_STEP = 1.0
# The same three for the coarse rule, which aims at 1 %.
_COARSE_MARGIN = 3.0
_COARSE_RELATIVE_STEP = 3.0
_LONGEST_COARSE_STEP = 1.5


def normal_rule(sigmas: Floats, gradient: Floats, power: int, other: bool = False) -> tuple[Floats, Floats]:
    """Return a rule that averages a power of a risk over normal scatter.

    Args:
        sigmas: The standard deviation of each source, (sources,). Some may be zero.
        gradient: The gradient of the log risk, (sources,).
        power: p, the number of modules whose failure fails the device.
        other: Whether to return a second rule, which shares no point with the first. The difference between
            the two estimates the error.

    Returns:
        The points, (points, sources), and their log weights, (points,), which are not normalised.
    """
    active = np.flatnonzero(sigmas)
    if not active.size:
        return np.zeros((1, sigmas.size)), np.zeros(1)
    slopes = (gradient * sigmas)[active]  # of the log risk, per standard deviation
    along = _points_along(float(np.linalg.norm(slopes)), power, other)  # (along,)
    across, across_weights = _rule_across(active.size - 1, other)  # (across, active - 1) and (across,)

    # QR completes the gradient's direction to an orthonormal basis, but may flip its sign.
    basis = np.linalg.qr(np.column_stack([slopes, np.eye(active.size)]))[0]
    uphill = basis[:, 0] if basis[:, 0] @ slopes >= 0 else -basis[:, 0]
    standard_points = along[:, None, None] * uphill + across @ basis[:, 1:].T  # (along, across, active)

    points = np.zeros((along.size * len(across), sigmas.size))
    points[:, active] = standard_points.reshape(-1, active.size) * sigmas[active]
    log_weights = np.log(across_weights) - along[:, None] ** 2 / 2
    return points, log_weights.ravel()


def rule_along_gradient(sigmas: Floats, gradient: Floats, power: int) -> tuple[Floats, Floats]:
    """Return a coarse rule in the form of `normal_rule`, which leaves out all scatter across the gradient."""
    slopes = gradient * sigmas
    slope = float(np.linalg.norm(slopes))
    if not slope:
        return np.zeros((1, sigmas.size)), np.zeros(1)
    step = np.clip(_COARSE_RELATIVE_STEP / (slope * math.sqrt(power)), _SHORTEST_STEP, _LONGEST_COARSE_STEP)
    along = np.arange(-_COARSE_MARGIN, min(_COARSE_MARGIN + power * slope, _FARTHEST) + step, step)
    return np.outer(along, slopes / slope * sigmas), -(along**2) / 2


def _points_along(slope: float, power: int, other: bool) -> Floats:
    """Return evenly spaced distances along the gradient, in standard deviations."""
    steepness = max(slope * math.sqrt(power), 1e-9)  # kept above zero, to divide by
    step = min(max(_RELATIVE_STEP / steepness, _SHORTEST_STEP), _LONGEST_STEP)
    # The second rule is staggered and reaches farther, so that it tests both the step and the margin.
    margin = _MARGIN + 1 if other else _MARGIN
    stagger = step / 2 if other else 0.0
    end = min(margin + power * slope, _FARTHEST)
    return np.arange(-margin + stagger, end + step, step)


def _rule_across(dimensions: int, other: bool) -> tuple[Floats, Floats]:
    """Return the points and weights of a rule for standard normal variables that is exact for cubics.

    The first rule has two points on each axis, and the second has the corners of a cube. All the weights
    are positive, as they must be to have logarithms.
    """
    if other or not dimensions:
        corners = np.array(list(itertools.product((-1.0, 1.0), repeat=dimensions)))
        return corners, np.full(len(corners), 1 / len(corners))
    # A radius of √3 also gives the fourth moment along each axis. In more than three dimensions it would
    # need a negative weight at the centre, so there the radius grows until the centre has no weight.
    radius_squared = max(dimensions, 3)
    points = math.sqrt(radius_squared) * np.vstack([np.eye(dimensions), -np.eye(dimensions)])
    weights = np.full(2 * dimensions, 0.5 / radius_squared)
    if dimensions == radius_squared:
        return points, weights
    centre_weight = 1 - dimensions / radius_squared
    return np.vstack([points, np.zeros(dimensions)]), np.append(weights, centre_weight)
