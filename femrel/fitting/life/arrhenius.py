"""The Arrhenius law of life against temperature: ln(life) = intercept + Ea / kT + sigma z.

Ea is the activation energy in electronvolts, k is Boltzmann's constant and T is in kelvin. The source is
Meeker and Escobar, "Statistical Methods for Reliability Data", in their chapters on accelerated tests.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.constants import BOLTZMANN_EV_PER_K, ZERO_CELSIUS_K
from femrel.errors import InputError
from femrel.fitting.distributions import Distribution, distribution_named
from femrel.fitting.estimate import Estimate, maximise
from femrel.fitting.life.results import LifeFit
from femrel.fitting.life.summary import summarise
from femrel.fitting.likelihood import Likelihood
from femrel.fitting.sample import Sample, as_sample, per_row

DEFAULT_USE_TEMPERATURE_C = 25.0
# Temperatures that span less than this are one temperature, read with some noise.
SAME_TEMPERATURE_C = 1
# No life test is this hot, so a higher value is a mistake in the data.
_HOTTEST_C = 3000
_LARGEST_EXPONENT = 700  # exp overflows above 709


def inverse_kt(temperature_c: Any) -> Any:
    """Return 1 / kT, per electronvolt, for a temperature in °C or an array of them."""
    celsius = np.asarray(temperature_c, dtype=float)
    possible = (celsius > -ZERO_CELSIUS_K) & (celsius < _HOTTEST_C)
    if not possible.all():
        raise InputError(
            f"{celsius[~possible].flat[0]:g} °C is not between absolute zero and {_HOTTEST_C} °C"
        )
    return 1 / (BOLTZMANN_EV_PER_K * (celsius + ZERO_CELSIUS_K))


def acceleration_factor(
    activation_energy_ev: float, use_temperature_c: float, test_temperature_c: float
) -> float:
    """Return how many times faster a unit ages in a test than in use: exp(Ea (1 / kT_use - 1 / kT_test)).

    Args:
        activation_energy_ev: Ea, in electronvolts.
        use_temperature_c: The temperature in service, in °C.
        test_temperature_c: The temperature of the test, in °C.

    Returns:
        The life at the use temperature over the life at the test temperature.

    Raises:
        InputError: A temperature is not between absolute zero and 3000 °C, or the factor would overflow.

    Example:
        1 / kT is 38.922 per eV at 25 °C and 32.401 at 85 °C, and exp(0.5 × 6.521) = 26.1.

        >>> round(acceleration_factor(0.5, use_temperature_c=25, test_temperature_c=85), 1)
        26.1
    """
    exponent = activation_energy_ev * (inverse_kt(use_temperature_c) - inverse_kt(test_temperature_c))
    if not abs(exponent) < _LARGEST_EXPONENT:
        raise InputError(
            f"{use_temperature_c:g} °C and {test_temperature_c:g} °C are too far apart to compare at an "
            f"activation energy of {activation_energy_ev:g} eV",
            "check the units",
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
    """Fit the Arrhenius law to lives from several temperatures, by maximum likelihood.

    This is the fit and its bounds alone. `fit_life` also tests the law and ranks the distributions.

    Args:
        times: The time at which each unit failed, in any one unit. Pass a `Sample` for survivors,
            inspection intervals or counts.
        temperatures_c: The test temperature of each row, in °C.
        distribution: "weibull", "lognormal", "loglogistic" or "exponential".
        use_temperature_c: The temperature at which lives are reported, in °C.
        confidence: The two-sided confidence of the bounds, from 0.5 to 0.9999.

    Returns:
        The law's parameters and the lives in use, with their bounds. Times are in the unit of the data.

    Raises:
        InputError: An argument is impossible, the data have no scatter, or failures came at fewer than two
            temperatures.
        FitError: The likelihood has no maximum, or the life at the use temperature is not finite.

    Example:
        The geometric mean life is 1000 at 85 °C and 100 at 125 °C. 1 / kT differs by 3.255 per eV between
        them, so Ea = ln(10) / 3.255.

        >>> fit = fit_arrhenius([500, 2000, 50, 200], [85, 85, 125, 125], "lognormal", use_temperature_c=85)
        >>> print(f"{fit.activation_energy_ev:.3f} eV, median {fit.median_life:.0f}")
        0.707 eV, median 1000
    """
    sample = as_sample(times)
    celsius = per_row(temperatures_c, len(sample), "temperatures_c")
    estimate = estimate_arrhenius(distribution_named(distribution), sample, celsius)
    centre = _mean_inverse_kt(sample, celsius)
    x_at_use = np.array([1.0, inverse_kt(use_temperature_c) - centre])
    x_of_intercept = np.array([1.0, -centre])  # where 1 / kT is zero
    return summarise(estimate, sample, use_temperature_c, confidence, x_at_use, x_of_intercept)


def estimate_arrhenius(distribution: Distribution, sample: Sample, celsius: Floats) -> Estimate:
    """Fit location = β0 + Ea (1 / kT - centre), where the centre is the mean 1 / kT of the failures.

    The intercept itself lies far from the data, so it is almost perfectly correlated with Ea. β0 is not.
    """
    if not distribution.on_logs:
        raise InputError(
            f"the Arrhenius law scales time, which the {distribution.name} distribution cannot follow",
            "use weibull, lognormal, loglogistic or exponential",
        )
    sample.check_can_be_fitted(needs_scatter=not distribution.fixed_sigma)
    failure_temperatures = celsius[sample.failed]
    if np.ptp(failure_temperatures) < SAME_TEMPERATURE_C:
        subject = "every unit was tested" if np.ptp(celsius) < SAME_TEMPERATURE_C else "units failed only"
        raise InputError(
            f"{subject} at a single temperature, {failure_temperatures[0]:g} °C, and an Arrhenius fit needs "
            "failures at two or more",
            "add a temperature, or fit the life at this one alone",
        )
    design = np.stack([np.ones(len(sample)), inverse_kt(celsius) - _mean_inverse_kt(sample, celsius)])
    return maximise(Likelihood(distribution, sample, design))


def _mean_inverse_kt(sample: Sample, celsius: Floats) -> float:
    return float(inverse_kt(celsius[sample.failed]).mean())
