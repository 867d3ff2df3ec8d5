"""The whole analysis of a life test: choose a distribution, fit it, test the fit, and predict life in use.

The steps are those of Choi et al., "Reliability Assessment and Improvement of MEMS Vacuum Package with
Accelerated Degradation Test (ADT)".
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.fitting.distributions import DISTRIBUTIONS, Distribution, distribution_named
from femrel.fitting.estimate import fit_sample
from femrel.fitting.life.arrhenius import (
    DEFAULT_USE_TEMPERATURE_C,
    SAME_TEMPERATURE_C,
    acceleration_factor,
    fit_arrhenius,
    inverse_kt,
)
from femrel.fitting.life.assumptions import examine_levels
from femrel.fitting.life.levels import Group, split_by_temperature
from femrel.fitting.life.ranking import best_distribution, rank_distributions
from femrel.fitting.life.results import Acceleration, Comparison, Level, LifeFit
from femrel.fitting.life.summary import summarise
from femrel.fitting.likelihood import SIGNIFICANCE_LEVEL
from femrel.fitting.sample import Sample, as_sample, per_row


def fit_life(
    times: Sample | ArrayLike,
    temperatures_c: ArrayLike | None = None,
    *,
    distribution: str | None = None,
    use_temperature_c: float | None = None,
    test_temperatures_c: Sequence[float] = (),
    duration: float = 1000.0,
    confidence: float = 0.95,
) -> LifeFit:
    """Fit a life distribution by maximum likelihood, with the Arrhenius law across temperatures.

    Args:
        times: The time at which each unit failed, in any one unit. Pass a `Sample` for survivors,
            inspection intervals or counts.
        temperatures_c: The test temperature of each row, in °C.
        distribution: "weibull", "lognormal", "loglogistic" or "exponential". At a single temperature it may
            also be "normal", "logistic" or "extreme-value". By default the data choose.
        use_temperature_c: The temperature at which lives are reported, in °C. The default is 25 °C, or the
            test temperature if there is only one.
        test_temperatures_c: Temperatures, in °C, that get an acceleration factor besides those of the data.
        duration: A time in use, in the unit of the data. Each temperature gets the time that ages a unit as
            much.
        confidence: The two-sided confidence of the bounds, from 0.5 to 0.9999.

    Returns:
        The parameters and the lives in use with their bounds, the ranking of the distributions, the tests of
        the model, and any warnings. Times are in the unit of the data.

    Raises:
        InputError: An argument is impossible, the data have no failure or no scatter, or a life at another
            temperature is asked of failures at only one.
        FitError: The likelihood has no maximum, or the life at the use temperature is not finite.

    Example:
        A lognormal median is the geometric mean of the times.

        >>> round(fit_life([100, 200, 400], distribution="lognormal").median_life)
        200

        An exponential mean is the total time on test over the number of failures, (100 + 300 + 600) / 2.

        >>> sample = Sample.of([100, 300, 600], censored=[False, False, True])
        >>> round(fit_life(sample, distribution="exponential").mean_life)
        500
    """
    sample = as_sample(times)
    chosen = None if distribution is None else distribution_named(distribution)
    sample.check_can_be_fitted(needs_scatter=chosen is None or not chosen.fixed_sigma)
    if not 0 < duration < math.inf:
        raise InputError(f"a duration of {duration:g} is impossible", "give a time above zero")
    has_test_temperatures = len(test_temperatures_c) > 0

    if temperatures_c is None:
        if use_temperature_c is not None or has_test_temperatures:
            raise InputError(
                "the data give no temperatures, so the life at another cannot be worked out",
                "name their column, or leave out the use and test temperatures",
            )
        return _fit_one_temperature(sample, None, chosen, confidence)

    celsius = per_row(temperatures_c, len(sample), "temperatures_c")
    median_c = float(np.median(celsius))
    asks_for_another = use_temperature_c not in (None, median_c) or has_test_temperatures
    if np.ptp(celsius) < SAME_TEMPERATURE_C and not asks_for_another:
        return _fit_one_temperature(sample, median_c, chosen, confidence)

    use_c = DEFAULT_USE_TEMPERATURE_C if use_temperature_c is None else use_temperature_c
    fit = _fit_accelerated_test(sample, celsius, chosen, use_c, confidence)
    return _with_acceleration_factors(fit, use_c, test_temperatures_c, duration)


def _fit_one_temperature(
    sample: Sample, temperature_c: float | None, chosen: Distribution | None, confidence: float
) -> LifeFit:
    ranking = rank_distributions([Group(temperature_c, sample, None)])
    chosen = chosen or best_distribution(ranking, sample, None)
    fit = summarise(fit_sample(chosen, sample), sample, temperature_c, confidence)
    level = Level(temperature_c, fit.n, fit.failures, fit.location, fit.sigma, None, sample)
    warnings = []
    if temperature_c is not None:
        warnings.append(
            f"Every unit was tested at a single temperature, so these are lives at {temperature_c:g} °C. "
            "An Arrhenius fit needs two or more."
        )
    return replace(fit, levels=(level,), ranking=ranking, warnings=(*warnings, *fit.warnings))


def _fit_accelerated_test(
    sample: Sample, celsius: Floats, chosen: Distribution | None, use_c: float, confidence: float
) -> LifeFit:
    groups = split_by_temperature(sample, celsius)
    ranking = rank_distributions(groups)
    chosen = chosen or best_distribution(ranking, sample, celsius)
    fit = fit_arrhenius(sample, celsius, chosen.name, use_temperature_c=use_c, confidence=confidence)
    assert fit.activation_energy_ev is not None

    if groups:
        levels, tests, warnings = examine_levels(chosen, groups, fit.log_likelihood, fit.activation_energy_ev)
    else:
        # There are no levels to plot, so the plot shows every time moved to the use temperature.
        factors = np.exp(fit.activation_energy_ev * (inverse_kt(use_c) - inverse_kt(celsius)))
        levels = (Level(None, fit.n, fit.failures, None, None, None, sample.scaled(factors)),)
        tests = {}
        warnings = [
            "The temperatures do not fall into a few levels, so the law behind this fit is unchecked."
        ]
    if use_c > celsius.max() + SAME_TEMPERATURE_C:
        warnings.append(
            f"The use temperature, {use_c:g} °C, is above every test's, where other ways to fail may set in. "
            "Check that it is in °C."
        )
    return replace(fit, levels=levels, ranking=ranking, tests=tests, warnings=(*warnings, *fit.warnings))


def _with_acceleration_factors(
    fit: LifeFit, use_c: float, test_temperatures_c: Sequence[float], duration: float
) -> LifeFit:
    """Add a row for the use temperature, for each level of the data and for each temperature asked for."""
    assert fit.activation_energy_ev is not None
    levels_c = [level.temperature_c for level in fit.levels if level.temperature_c is not None]
    rows = []
    for temperature_c in sorted({use_c, *test_temperatures_c, *levels_c}):
        factor = acceleration_factor(fit.activation_energy_ev, use_c, temperature_c)
        rows.append(
            Acceleration(
                temperature_c=temperature_c,
                median_life=fit.median_life / factor,
                acceleration_factor=factor,
                equivalent_time=duration / factor,
            )
        )
    return replace(fit, duration=duration, acceleration=tuple(rows))


def compare_with_use(fit: LifeFit, times: Sample | ArrayLike) -> LifeFit:
    """Check a fit's prediction against lives that were measured at the use temperature.

    The same distribution is fitted to the measured lives, and a Wald test compares the two medians.

    Args:
        fit: The result of `fit_life` or `fit_arrhenius`.
        times: The measured lives, in the same unit as the fit's. Pass a `Sample` for survivors, inspection
            intervals or counts.

    Returns:
        The fit with its `comparison` filled in, and with a warning if the medians differ at the 5 % level.

    Raises:
        InputError: A time is impossible, or the measured lives have no failure or no scatter.
        FitError: Their likelihood has no maximum.

    Example:
        The predicted median is 200, and the measured one is 100.

        >>> fit = fit_life([100, 200, 400], distribution="lognormal")
        >>> round(compare_with_use(fit, [50, 100, 200]).comparison.median_life_ratio, 2)
        2.0
    """
    sample = as_sample(times)
    distribution = DISTRIBUTIONS[fit.distribution]
    measured = summarise(fit_sample(distribution, sample), sample, None, fit.confidence)

    # Each median is at y = location + z sigma. The fits are independent, so their variances add.
    z = float(distribution.shape.quantile(0.5))
    difference = fit.location - measured.location + z * (fit.sigma - measured.sigma)
    variance = _quantile_variance(fit, z) + _quantile_variance(measured, z)
    comparison = Comparison(
        n=measured.n,
        location=measured.location,
        sigma=measured.sigma,
        median_life=measured.median_life,
        mean_life=measured.mean_life,
        median_life_bounds=measured.bounds["median_life"],
        median_life_ratio=fit.median_life / measured.median_life,
        p_value=float(special.chdtrc(1, difference**2 / variance)),
        sample=sample,
    )
    warnings = fit.warnings
    if comparison.p_value < SIGNIFICANCE_LEVEL:
        warnings += (
            f"The use-condition data contradict the prediction (p = {comparison.p_value:.2g}): "
            f"their median life is {measured.median_life:.4g}, not {fit.median_life:.4g}.",
        )
    return replace(fit, comparison=comparison, warnings=warnings)


def _quantile_variance(fit: LifeFit, z: float) -> float:
    """Return the variance of location + z sigma by the delta method. Its slope in ln sigma is z sigma."""
    slope = z * fit.sigma
    return float(np.dot(fit.location_variance, [1, 2 * slope, slope**2]))
