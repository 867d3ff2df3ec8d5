"""From the estimate of a life distribution to the figures that are reported, with their bounds."""

import math

import numpy as np

from femrel.arrays import Floats
from femrel.errors import FitError
from femrel.fitting.bounds import (
    FEW_FAILURES,
    Bounds,
    allowed_drop,
    check_confidence,
    finite,
    ratio_bounds,
    wald_bounds,
)
from femrel.fitting.estimate import Estimate
from femrel.fitting.life.results import LifeFit
from femrel.fitting.quantities import INTERCEPT_ONLY, Quantity, mean_of, quantile_of, sigma_of
from femrel.fitting.sample import Sample


def summarise(
    estimate: Estimate,
    sample: Sample,
    use_temperature_c: float | None,
    confidence: float,
    x_at_use: Floats = INTERCEPT_ONLY,
    x_of_intercept: Floats = INTERCEPT_ONLY,
) -> LifeFit:
    """Report a fit, with likelihood-ratio and Wald bounds on each figure.

    For an Arrhenius fit, `x_at_use` and `x_of_intercept` are the explanatory variables at which x · β is the
    location in use and the law's intercept.
    """
    check_confidence(confidence)
    quantities = _quantities(estimate, x_at_use, x_of_intercept)
    values = {key: quantity.at(estimate.parameters) for key, quantity in quantities.items()}
    if not math.isfinite(values["median_life"]):
        raise FitError(
            "the fit gives no finite life at the use temperature, which is too far from those of the tests",
            "check that the temperatures are in °C",
        )
    if not math.isfinite(values["mean_life"]):
        del quantities["mean_life"]
    return LifeFit(
        distribution=estimate.likelihood.distribution.name,
        n=sample.specimens,
        failures=sample.failures,
        intercept=values["intercept"],
        activation_energy_ev=values.get("activation_energy_ev"),
        sigma=estimate.sigma,
        log_likelihood=estimate.log_likelihood,
        use_temperature_c=use_temperature_c,
        location=float(x_at_use @ estimate.coefficients),
        median_life=values["median_life"],
        mean_life=finite(values["mean_life"]),
        b10_life=values["b10_life"],
        confidence=confidence,
        bounds=_ratio_bounds(estimate, quantities, confidence),
        wald_bounds={
            key: wald_bounds(estimate, quantity, confidence) for key, quantity in quantities.items()
        },
        location_variance=_covariance_at_use(estimate, x_at_use),
        warnings=_warnings(estimate, values),
    )


def _quantities(estimate: Estimate, x_at_use: Floats, x_of_intercept: Floats) -> dict[str, Quantity]:
    quantities = {"intercept": Quantity(x_of_intercept)}
    if estimate.coefficients.size == 2:
        quantities["activation_energy_ev"] = Quantity(np.array([0.0, 1.0]))
    if not estimate.likelihood.distribution.fixed_sigma:
        quantities["sigma"] = sigma_of(estimate)
    quantities["median_life"] = quantile_of(estimate, x_at_use, 0.5)
    quantities["mean_life"] = mean_of(estimate, x_at_use)
    quantities["b10_life"] = quantile_of(estimate, x_at_use, 0.1)
    return quantities


def _ratio_bounds(
    estimate: Estimate, quantities: dict[str, Quantity], confidence: float
) -> dict[str, Bounds]:
    drop = allowed_drop(estimate, confidence)
    bounds = {key: ratio_bounds(estimate, quantity, drop) for key, quantity in quantities.items()}
    if estimate.likelihood.distribution.name == "loglogistic" and "mean_life" in bounds:
        # The mean is infinite from a sigma of 1 on, so it has no upper bound if such a sigma is plausible.
        largest_sigma = bounds["sigma"][1]
        if largest_sigma is None or largest_sigma >= 1:
            bounds["mean_life"] = bounds["mean_life"][0], None
    return bounds


def _covariance_at_use(estimate: Estimate, x_at_use: Floats) -> tuple[float, float, float]:
    """Return the variance of the location in use, its covariance with ln sigma, and ln sigma's variance."""
    gradients = np.zeros((2, estimate.parameters.size))
    gradients[0, : x_at_use.size] = x_at_use
    gradients[1, x_at_use.size :] = 1  # an empty slice if sigma is fixed
    covariance = gradients @ estimate.covariance @ gradients.T
    return float(covariance[0, 0]), float(covariance[0, 1]), float(covariance[1, 1])


def _warnings(estimate: Estimate, values: dict[str, float]) -> tuple[str, ...]:
    failures = estimate.likelihood.failures
    warnings = []
    if not math.isfinite(values["mean_life"]):
        warnings.append(
            f"With a sigma of {estimate.sigma:.3g} this distribution has no finite mean; use the median."
        )
    if failures < FEW_FAILURES:
        warnings.append(f"Only {failures} of the units failed, so the fit is rough: go by its bounds.")
    if "activation_energy_ev" in values and values["activation_energy_ev"] <= 0:
        warnings.append(
            "The activation energy is negative: units lasted longer when hotter. Check the temperatures."
        )
    if values["b10_life"] <= 0:
        name = estimate.likelihood.distribution.name
        warnings.append(f"The {name} distribution gives many units a negative life. Use another.")
    return tuple(warnings)
