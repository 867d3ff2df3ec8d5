"""Maximum-likelihood estimates: a trust-region search, and then Newton's method to confirm the maximum."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from femrel.arrays import Floats
from femrel.errors import FitError
from femrel.fitting.distributions import Distribution
from femrel.fitting.likelihood import Likelihood
from femrel.fitting.sample import Sample

# Newton's method squares the error at each step, so a step below this leaves only rounding errors.
_TOLERANCE = 1e-7
# These limits end a search that has no maximum to find. One that has a maximum stops well before them.
_MAX_SEARCH_STEPS = 200
_MAX_NEWTON_STEPS = 4
# A curvature below this fraction of the largest one is rounding: the likelihood is flat in that direction.
_FLAT_CURVATURE = 1e-13
# The cost given to parameters at which the likelihood overflows. It is finite, and so is its square, so the
# trust region can shrink away from it.
_PENALTY = 1e100


@dataclass(frozen=True, eq=False)
class Estimate:
    """The maximum of a likelihood."""

    likelihood: Likelihood
    parameters: Floats  # the coefficients β, and then ln sigma unless that is fixed
    covariance: Floats  # (parameters, parameters), the inverse of the observed information
    log_likelihood: float

    @property
    def coefficients(self) -> Floats:
        return self.parameters[: self.likelihood.coefficient_count]

    @property
    def location(self) -> float:
        """The first coefficient, which is the location in a fit without explanatory variables."""
        return float(self.parameters[0])

    @property
    def sigma(self) -> float:
        return 1.0 if self.likelihood.distribution.fixed_sigma else math.exp(self.parameters[-1])

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Of several models of the same data, the lowest is best."""
        return 2 * (self.parameters.size - self.log_likelihood)


def fit_sample(distribution: Distribution, sample: Sample, shift: Floats | None = None) -> Estimate:
    """Fit one location and one sigma to a sample."""
    sample.check_can_be_fitted(needs_scatter=not distribution.fixed_sigma)
    return maximise(Likelihood(distribution, sample, shift=shift))


def maximise(likelihood: Likelihood) -> Estimate:
    """Return the maximum, or raise a FitError if there is none."""
    cost = _ScaledCost(likelihood)
    point = optimize.minimize(  # type: ignore[call-overload]  # the stubs lack these options
        lambda point: cost(point)[:2],
        np.zeros(likelihood.parameter_count),
        jac=True,
        hess=lambda point: cost(point)[2],
        method="trust-exact",
        options={"gtol": _TOLERANCE, "maxiter": _MAX_SEARCH_STEPS},
    ).x
    # A small gradient does not prove a maximum, since it also fades as a parameter runs off to infinity. At
    # a true maximum Newton's step vanishes as well, and taking it gives the last digits.
    for _ in range(_MAX_NEWTON_STEPS):
        value, gradient, hessian = cost(point)
        curvatures = np.linalg.eigvalsh(hessian)  # in rising order
        if value == _PENALTY or curvatures[0] <= _FLAT_CURVATURE * curvatures[-1]:
            break
        step = np.linalg.solve(hessian, -gradient)
        point = point + step
        if np.abs(step).max() < _TOLERANCE * max(1, np.abs(point).max()):
            return cost.estimate(point, value, hessian)
    raise FitError(
        f"the {likelihood.distribution.name} fit did not converge, as the likelihood has no clear maximum",
        "the data hold too few failures, or too little of the distribution, to fix every parameter",
    )


class _ScaledCost:
    """Minus the log-likelihood per failure, at the parameters θ = first guess + scales × point.

    In these terms one tolerance suits data of any unit and any number of specimens.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        self._guess, self._scales = likelihood.first_guess()
        self._factor = -1 / max(likelihood.failures, 1)
        self._gradient_factors = self._factor * self._scales
        self._hessian_factors = self._factor * np.outer(self._scales, self._scales)
        # SciPy asks for the Hessian separately at each point, so the last evaluation is kept.
        self._last_point = b""
        self._last: tuple[float, Floats, Floats]

    def __call__(self, point: Floats) -> tuple[float, Floats, Floats]:
        """Return the cost, its gradient and its Hessian."""
        if point.tobytes() != self._last_point:
            self._last_point = point.tobytes()
            self._last = self._evaluate(point)
        return self._last

    def _evaluate(self, point: Floats) -> tuple[float, Floats, Floats]:
        value, gradient, hessian = self._likelihood(self._guess + self._scales * point)
        if abs(value) < _PENALTY and np.abs(hessian).max() < _PENALTY:
            return self._factor * value, self._gradient_factors * gradient, self._hessian_factors * hessian
        return _PENALTY, np.ones(point.size), np.eye(point.size)

    def estimate(self, point: Floats, cost: float, hessian: Floats) -> Estimate:
        """Convert the minimum of the cost back to the likelihood's own terms."""
        return Estimate(
            self._likelihood,
            parameters=self._guess + self._scales * point,
            covariance=-self._hessian_factors * np.linalg.inv(hessian),
            log_likelihood=cost / self._factor,
        )
