"""Two-sided confidence bounds on anything that a fit predicts.

Both kinds are described by Meeker and Escobar, "Statistical Methods for Reliability Data". Wald bounds take
the log-likelihood to be quadratic. Likelihood-ratio bounds follow its true shape, so they hold their
confidence better when there are few failures.
"""

import math
from typing import TypeAlias

import numpy as np
from scipy import optimize, special

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.fitting.estimate import Estimate
from femrel.fitting.quantities import Quantity

Bounds: TypeAlias = tuple[float | None, float | None]  # None where the data set no limit

# With fewer failures than this, a fit is given a warning that it is rough. It is a rule of thumb.
FEW_FAILURES = 10

# A point is on the contour when the equations hold to this, plus the rounding of the log-likelihood.
_RESIDUAL_TOLERANCE = 1e-6
_RELATIVE_ROUNDING = 1e-13
# A solve gives up early, because a shorter stride is a better cure for a poor guess than more iterations.
_ROOT_OPTIONS = {"maxfev": 40, "xtol": 1e-9}
# The stride from one contour to the next grows after a success and shrinks after a failure. The limits
# trade the time spent on a bound that does not exist against the risk of missing one that does.
_STRIDE_GROWTH = 1.5
_STRIDE_CUT = 3
_SHORTEST_STRIDE = 1e-3  # as a fraction of the whole way
_MAX_STRIDES = 60


def check_confidence(confidence: float) -> None:
    if not 0.5 <= confidence <= 0.9999:
        raise InputError(
            f"a confidence of {confidence:g} is not between 0.5 and 0.9999", "give 0.95 for 95 %"
        )


def finite(value: float) -> float | None:
    """Return the value, or None in place of an infinity or a NaN, which JSON cannot hold."""
    return value if math.isfinite(value) else None


def wald_bounds(estimate: Estimate, quantity: Quantity, confidence: float) -> Bounds:
    """Return restore(q ± z se), where the delta method gives the standard error: se² = ∇qᵀ covariance ∇q."""
    value, gradient, _ = quantity(estimate.parameters)
    standard_error = math.sqrt(gradient @ estimate.covariance @ gradient)
    half_width = float(special.ndtri((1 + confidence) / 2)) * standard_error
    return finite(quantity.restore(value - half_width)), finite(quantity.restore(value + half_width))


def allowed_drop(estimate: Estimate, confidence: float) -> float:
    """Return how far the log-likelihood may fall below its maximum within the likelihood-ratio bounds.

    The usual drop is half a quantile of chi-squared, but in small samples those bounds miss the truth too
    often. In a normal regression with n values, p coefficients and ν = n - p, the drop

        (n / 2) ln(1 + t² / ν)

    gives Student's exact bounds, where t is his quantile for ν degrees of freedom. It is used here with the
    number of failures as n, and tends to the usual drop as n grows.
    """
    if estimate.likelihood.distribution.fixed_sigma:
        return float(special.chdtri(1, 1 - confidence)) / 2
    coefficient_count = estimate.coefficients.size
    freedom = max(estimate.likelihood.failures - coefficient_count, 1)
    t = float(special.stdtrit(freedom, (1 + confidence) / 2))
    return (freedom + coefficient_count) / 2 * math.log1p(t**2 / freedom)


def ratio_bounds(estimate: Estimate, quantity: Quantity, drop: float) -> Bounds:
    """Return the least and the greatest value at which the log-likelihood is within `drop` of its maximum."""
    contours = _Contours(estimate, quantity)
    return contours.extreme(drop, side=-1), contours.extreme(drop, side=1)


class _Contours:
    """Finds the extremes of a quantity q on the contours of the log-likelihood L.

    At an extreme, the gradients of L and q are parallel. With a Lagrange multiplier λ, the equations are

        ∇L + λ ∇q = 0
        L - L_max + r² / 2 = 0

    as in Venzon and Moolgavkar, "A Method for Computing Profile-Likelihood-Based Confidence Intervals".

    The unknowns are (u, λ), where θ = θ_max + C u and C Cᵀ is the covariance, and q is scaled by its standard
    error. If L were quadratic, the contour would be the sphere |u| = r, and the solution would be Wald's
    bound, u = ±r ∇q with λ = ±r. That is the first guess.
    """

    def __init__(self, estimate: Estimate, quantity: Quantity) -> None:
        self._estimate = estimate
        self._quantity = quantity
        self._cholesky = np.linalg.cholesky(estimate.covariance)  # C
        gradient = self._cholesky.T @ quantity(estimate.parameters)[1]
        self._standard_error = float(np.linalg.norm(gradient))
        self._wald_direction = np.append(gradient / self._standard_error, 1.0)  # d(u, λ) / dr

    def extreme(self, drop: float, side: int) -> float | None:
        """Return the lower (side = -1) or the upper (side = 1) bound, or None if the contour does not close.

        Where the contour is too far from a sphere for the first guess, nearer contours lead up to it.
        """
        target_radius = math.sqrt(2 * drop)
        radius = 0.0
        unknowns = np.zeros_like(self._wald_direction)
        direction = side * self._wald_direction
        stride = target_radius
        for _ in range(_MAX_STRIDES):
            next_radius = min(radius + stride, target_radius)
            solution = self._solve(unknowns + (next_radius - radius) * direction, next_radius, side)
            if solution is None:
                stride /= _STRIDE_CUT
                if stride < _SHORTEST_STRIDE * target_radius:
                    return None
            elif next_radius == target_radius:
                return finite(self._quantity.at(self._parameters(solution)))
            else:
                direction = (solution - unknowns) / (next_radius - radius)
                unknowns = solution
                radius = next_radius
                stride *= _STRIDE_GROWTH
        return None

    def _solve(self, guess: Floats, radius: float, side: int) -> Floats | None:
        """Return the unknowns on one contour, or None if the solve fails or finds the opposite extreme."""
        with np.errstate(all="ignore"):
            result = optimize.root(  # type: ignore[call-overload]  # the stubs lack these options
                self._equations, guess, (radius,), jac=True, options=dict(_ROOT_OPTIONS)
            )
        tolerance = _RESIDUAL_TOLERANCE + _RELATIVE_ROUNDING * abs(self._estimate.log_likelihood)
        solution: Floats = result.x
        if np.abs(result.fun).max() < tolerance and side * solution[-1] > 0:
            return solution
        return None

    def _parameters(self, unknowns: Floats) -> Floats:
        return self._estimate.parameters + self._cholesky @ unknowns[:-1]

    def _equations(self, unknowns: Floats, radius: float) -> tuple[Floats, Floats]:
        """Return the residuals, (parameters + 1,), and their Jacobian in the unknowns."""
        parameters = self._parameters(unknowns)
        multiplier = unknowns[-1]
        log_likelihood, gradient, hessian = self._estimate.likelihood(parameters)
        _, quantity_gradient, quantity_curvature = self._quantity(parameters)
        hessian[-1, -1] += multiplier * quantity_curvature / self._standard_error  # now that of L + λ q

        # From derivatives in θ to derivatives in u.
        gradient = self._cholesky.T @ gradient
        quantity_gradient = self._cholesky.T @ quantity_gradient / self._standard_error
        hessian = self._cholesky.T @ hessian @ self._cholesky

        above_contour = log_likelihood - self._estimate.log_likelihood + radius**2 / 2
        residuals = np.append(gradient + multiplier * quantity_gradient, above_contour)
        jacobian = np.zeros((unknowns.size, unknowns.size))
        jacobian[:-1, :-1] = hessian
        jacobian[:-1, -1] = quantity_gradient
        jacobian[-1, :-1] = gradient
        return residuals, jacobian
