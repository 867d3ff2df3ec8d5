"""Life against temperature: ln(life) = intercept + Ea / kT + sigma z, with bounds."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import constants

from femrel.arrays import Floats
from femrel.errors import FitError, InputError
from femrel.fitting import bounds as limits
from femrel.fitting.distributions import Distribution, distribution_named
from femrel.fitting.life.results import LifeFit
from femrel.fitting.likelihood import Estimate, Likelihood, maximise
from femrel.fitting.sample import Sample, per_row

BOLTZMANN_EV_PER_K = constants.k / constants.e
DEFAULT_USE_TEMPERATURE_C = 25.0


def inverse_kt(temperature_c: Any) -> Any:
    """1 / kT, per electronvolt."""
    celsius = np.asarray(temperature_c, dtype=float)
    if not (possible := (celsius > -273.15) & (celsius < 3000)).all():
        raise InputError(f"{celsius[~possible].flat[0]:g} °C is not between absolute zero and 3000 °C.")
    return 1 / (BOLTZMANN_EV_PER_K * (celsius + 273.15))


def acceleration_factor(
    activation_energy_ev: float, use_temperature_c: float, test_temperature_c: float
) -> float:
    """Life at the use temperature over life at the test temperature."""
    exponent = activation_energy_ev * (inverse_kt(use_temperature_c) - inverse_kt(test_temperature_c))
    if not abs(exponent) < 700:
        raise InputError(
            f"{use_temperature_c:g} °C and {test_temperature_c:g} °C are too far apart to compare."
        )
    return math.exp(exponent)


def fit_arrhenius(
    times: Sample | ArrayLike,
    temperatures_c: ArrayLike,
    distribution: str,
    *,
    use_temperature_c: float = DEFAULT_USE_TEMPERATURE_C,
    confidence: float = 0.95,
) -> LifeFit:
    """The fit and its bounds alone. `fit_life` also tests the law and ranks the distributions."""
    sample = times if isinstance(times, Sample) else Sample.of(times)
    celsius = per_row(temperatures_c, len(sample), "temperatures_c")
    estimate = estimate_arrhenius(distribution_named(distribution), sample, celsius)
    centre = _centre(sample, celsius)
    at_use = np.array([1.0, inverse_kt(use_temperature_c) - centre])
    return describe(estimate, sample, at_use, np.array([1.0, -centre]), use_temperature_c, confidence)


def _centre(sample: Sample, celsius: Floats) -> float:
    return float(inverse_kt(celsius[sample.failed]).mean())


def estimate_arrhenius(distribution: Distribution, sample: Sample, celsius: Floats) -> Estimate:
    """The coefficients are the location amid the test temperatures, and the activation energy."""
    if not distribution.on_logs:
        raise InputError(
            f"The Arrhenius law scales time, which the {distribution.name} distribution cannot follow. "
            "Use weibull, lognormal, loglogistic or exponential."
        )
    sample.check_can_be_fitted(needs_scatter=not distribution.fixed_sigma)
    failing = celsius[sample.failed]
    if np.ptp(failing) < 1:
        subject = "Every unit was tested" if np.ptp(celsius) < 1 else "Units failed only"
        raise InputError(
            f"{subject} at a single temperature, {failing[0]:g} °C, and an Arrhenius fit needs failures at "
            "two or more. Add a temperature, or fit the life at this one alone."
        )
    design = np.stack([np.ones(len(sample)), inverse_kt(celsius) - _centre(sample, celsius)])
    return maximise(Likelihood(distribution, sample, design))


def describe(
    estimate: Estimate,
    sample: Sample,
    at_use: Floats,
    at_intercept: Floats,
    use_temperature_c: float | None,
    confidence: float,
) -> LifeFit:
    """A fit's figures and their bounds. `at_use` and `at_intercept` are rows of the design."""
    limits.check_confidence(confidence)
    distribution = estimate.likelihood.distribution
    quantities = {"intercept": limits.Quantity(at_intercept)}
    if at_use.size == 2:
        quantities["activation_energy_ev"] = limits.Quantity(np.array([0.0, 1.0]))
    if not distribution.fixed_sigma:
        quantities["sigma"] = limits.sigma_of(estimate)
    quantities["median_life"] = limits.quantile_of(estimate, at_use, 0.5)
    quantities["mean_life"] = limits.mean_of(estimate, at_use)
    quantities["b10_life"] = limits.quantile_of(estimate, at_use, 0.1)
    values = {key: quantity.at(estimate) for key, quantity in quantities.items()}
    if not math.isfinite(values["median_life"]):
        raise FitError(
            "The fit gives no finite life at the use temperature, which is too far from the tests."
        )

    warnings = []
    if not math.isfinite(values["mean_life"]):
        del quantities["mean_life"]
        warnings.append(
            f"With a sigma of {estimate.sigma:.3g} this distribution has no finite mean; use the median."
        )
    drop = limits.allowed_drop(estimate, confidence)
    bounds = {key: limits.ratio_bounds(estimate, quantity, drop) for key, quantity in quantities.items()}
    if distribution.name == "loglogistic" and "mean_life" in bounds and (bounds["sigma"][1] or 1) >= 1:
        bounds["mean_life"] = bounds["mean_life"][0], None
    if sample.failures < 10:
        warnings.append(f"Only {sample.failures} of the units failed, so the fit is rough: go by its bounds.")
    if values.get("activation_energy_ev", 1) <= 0:
        warnings.append(
            "The activation energy is negative: units lasted longer when hotter. Check the temperatures."
        )
    if values["b10_life"] <= 0:
        warnings.append(
            f"The {distribution.name} distribution gives many units a negative life. Use another."
        )

    gradients = np.zeros((2, estimate.parameters.size))
    gradients[0, : at_use.size], gradients[1, at_use.size :] = at_use, 1
    variance = gradients @ estimate.covariance @ gradients.T
    return LifeFit(
        distribution=distribution.name,
        n=sample.specimens,
        failures=sample.failures,
        intercept=values["intercept"],
        activation_energy_ev=values.get("activation_energy_ev"),
        sigma=estimate.sigma,
        log_likelihood=estimate.log_likelihood,
        use_temperature_c=use_temperature_c,
        location=float(at_use @ estimate.coefficients),
        median_life=values["median_life"],
        mean_life=limits.finite(values["mean_life"]),
        b10_life=values["b10_life"],
        confidence=confidence,
        bounds=bounds,
        wald_bounds={
            key: limits.wald_bounds(estimate, quantity, confidence) for key, quantity in quantities.items()
        },
        location_variance=(float(variance[0, 0]), float(variance[0, 1]), float(variance[1, 1])),
        warnings=tuple(warnings),
    )
