"""The contact forces on a linear structure: a linear complementarity problem."""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve, cholesky, solve_triangular

from femrel.arrays import Bools, Floats
from femrel.fem.statics.newton import DivergedError

# Exchanging all wrong points at once mostly ends within a few rounds, but it can go round in a circle.
_MAX_EXCHANGES = 60
_ROUNDING = 1e-10


def contact_forces(flexibility: Floats, overlaps: Floats, guess: Bools) -> Floats:
    """Return forces λ ≥ 0 that remove the overlaps: F λ ≥ overlaps, with equality wherever λ > 0.

    Args:
        flexibility: F, symmetric and positive definite.
        overlaps: How far each point would pass through its obstacle without any force.
        guess: The points that are expected to touch.

    Raises:
        DivergedError: No such forces were found.

    Example:
        Pushing the first point back by 2 takes the second back by 1, which is more than it needs.

        >>> contact_forces(np.array([[2.0, 1], [1, 2]]), np.array([2, 0.5]), np.array([True, True])).round(9)
        array([1., 0.])
    """
    touching = guess
    slack = _ROUNDING * np.abs(overlaps).max(initial=0.0)
    try:
        for _ in range(_MAX_EXCHANGES):
            forces = np.zeros(len(overlaps))
            if touching.any():
                factor = cho_factor(flexibility[np.ix_(touching, touching)], check_finite=False)
                forces[touching] = cho_solve(factor, overlaps[touching], check_finite=False)
            should_touch = np.where(touching, forces > 0, overlaps - flexibility @ forces > slack)
            if (should_touch == touching).all():
                return forces
            touching = should_touch
        return _by_least_squares(flexibility, overlaps)
    except (LinAlgError, RuntimeError, ValueError):
        raise DivergedError from None


def _by_least_squares(flexibility: Floats, overlaps: Floats) -> Floats:
    """With F = Uᵀ U, the forces minimise |U λ − U⁻ᵀ overlaps|. That way is slower, and always ends."""
    from scipy.optimize import nnls  # It is slow to import, and seldom needed.

    upper = cholesky(flexibility)
    forces, _ = nnls(upper, solve_triangular(upper, overlaps, trans="T"), maxiter=30 * len(overlaps))
    return np.asarray(forces)
