"""The whole analysis of a life test, after Choi et al.: choose a distribution, fit, test, and predict."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from femrel.arrays import Floats
from femrel.errors import FitError, InputError
from femrel.fitting.distributions import DISTRIBUTIONS, Distribution, distribution_named
from femrel.fitting.life import arrhenius
from femrel.fitting.life.levels import Group, examine_levels, rank_distributions, split_by_temperature
from femrel.fitting.life.results import Acceleration, Candidate, Comparison, Level, LifeFit
from femrel.fitting.likelihood import fit_sample
from femrel.fitting.sample import Sample, per_row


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
    """Fit lives, by the Arrhenius law if they come from several temperatures.

    Pass a Sample for survivors, intervals or counts. The use temperature is 25 °C unless given.
    Acceleration factors, and the times equivalent to `duration` in use, are worked out for the data's
    temperatures and for `test_temperatures_c`.
    """
    sample = times if isinstance(times, Sample) else Sample.of(times)
    chosen = None if distribution is None else distribution_named(distribution)
    sample.check_can_be_fitted(needs_scatter=not (chosen and chosen.fixed_sigma))
    if not 0 < duration < math.inf:
        raise InputError(f"A duration of {duration:g} is impossible. Give a time above zero.")
    if temperatures_c is None:
        if use_temperature_c is not None or test_temperatures_c:
            raise InputError(
                "The data give no temperatures, so the life at another cannot be worked out. "
                "Name their column, or leave out the use temperature."
            )
        return _fit_one_condition(sample, None, chosen, confidence)
    celsius = per_row(temperatures_c, len(sample), "temperatures_c")
    tested = float(np.median(celsius))
    if np.ptp(celsius) < 1 and use_temperature_c in (None, tested) and not test_temperatures_c:
        return _fit_one_condition(sample, tested, chosen, confidence)

    use = arrhenius.DEFAULT_USE_TEMPERATURE_C if use_temperature_c is None else use_temperature_c
    groups = split_by_temperature(sample, celsius)
    ranking = rank_distributions(groups)
    chosen = chosen or _best(ranking, sample, celsius)
    fit = arrhenius.fit_arrhenius(sample, celsius, chosen.name, use_temperature_c=use, confidence=confidence)
    levels, tests, warnings = examine_levels(chosen, groups, fit.log_likelihood, fit.activation_energy_ev)
    if not groups:
        warnings.append(
            "The temperatures do not fall into a few levels, so the law behind this fit is unchecked."
        )
    if use > celsius.max() + 1:
        warnings.append(
            f"The use temperature, {use:g} °C, is above every test's, where other ways to fail may set in. "
            "Check that it is in °C."
        )
    rows = []
    for temperature in sorted({use, *test_temperatures_c, *(group.temperature_c or 0.0 for group in groups)}):
        factor = arrhenius.acceleration_factor(fit.activation_energy_ev or 0.0, use, temperature)
        rows.append(Acceleration(temperature, fit.median_life / factor, factor, duration / factor))
    if not groups:
        at_use = np.exp(
            (fit.activation_energy_ev or 0.0) * (arrhenius.inverse_kt(use) - arrhenius.inverse_kt(celsius))
        )
        levels = (Level(None, fit.n, fit.failures, None, None, None, sample.scaled(at_use)),)
    return replace(
        fit,
        levels=levels,
        ranking=ranking,
        tests=tests,
        duration=duration,
        acceleration=tuple(rows),
        warnings=(*warnings, *fit.warnings),
    )


def _fit_one_condition(
    sample: Sample, temperature_c: float | None, chosen: Distribution | None, confidence: float
) -> LifeFit:
    ranking = rank_distributions([Group(temperature_c, sample, None)])
    chosen = chosen or _best(ranking, sample, None)
    fit = arrhenius.describe(
        fit_sample(chosen, sample), sample, np.ones(1), np.ones(1), temperature_c, confidence
    )
    level = Level(temperature_c, fit.n, fit.failures, fit.location, fit.sigma, None, sample)
    fit = replace(fit, levels=(level,), ranking=ranking)
    if temperature_c is None:
        return fit
    warning = (
        f"Every unit was tested at a single temperature, so these are lives at {temperature_c:g} °C. "
        "An Arrhenius fit needs two or more."
    )
    return replace(fit, warnings=(warning, *fit.warnings))


def _best(ranking: Sequence[Candidate], sample: Sample, celsius: Floats | None) -> Distribution:
    """Among the four that keep life positive: by Anderson-Darling, as Choi et al. choose, if all failed.

    With survivors that statistic is ruled by the tail where nothing was seen, so likelihood decides.
    """
    ranked = [
        entry
        for entry in ranking
        if entry.anderson_darling_rank and DISTRIBUTIONS[entry.distribution].on_logs
    ]
    if sample.is_complete and ranked and all(ranked[0].anderson_darling):
        return DISTRIBUTIONS[min(ranked, key=lambda entry: entry.anderson_darling_rank or 0).distribution]
    criteria = {}
    for name in ("weibull", "lognormal", "loglogistic"):
        with suppress(FitError):
            criteria[name] = _criterion(DISTRIBUTIONS[name], sample, celsius)
    # If none converges, the fit that follows says so.
    return DISTRIBUTIONS[min(criteria, key=lambda name: criteria[name], default="weibull")]


def _criterion(distribution: Distribution, sample: Sample, celsius: Floats | None) -> float:
    if celsius is None:
        return fit_sample(distribution, sample).aic
    return arrhenius.estimate_arrhenius(distribution, sample, celsius).aic


def compare_with_use(fit: LifeFit, times: Sample | ArrayLike) -> LifeFit:
    """Add a comparison with lives measured at the use temperature, and a warning if they disagree."""
    sample = times if isinstance(times, Sample) else Sample.of(times)
    distribution = DISTRIBUTIONS[fit.distribution]
    measured = arrhenius.describe(
        fit_sample(distribution, sample), sample, np.ones(1), np.ones(1), None, fit.confidence
    )
    z = float(distribution.shape.quantile(0.5))
    gap = fit.location - measured.location + z * (fit.sigma - measured.sigma)
    variance = sum(
        float(np.dot(each.location_variance, [1, 2 * z * each.sigma, (z * each.sigma) ** 2]))
        for each in (fit, measured)
    )
    comparison = Comparison(
        n=measured.n,
        location=measured.location,
        sigma=measured.sigma,
        median_life=measured.median_life,
        mean_life=measured.mean_life,
        median_life_bounds=measured.bounds["median_life"],
        median_life_ratio=fit.median_life / measured.median_life,
        p_value=float(special.chdtrc(1, gap**2 / variance)),
        sample=sample,
    )
    warnings = fit.warnings
    if comparison.p_value < 0.05:
        warnings += (
            f"The use-condition data contradict the prediction (p = {comparison.p_value:.2g}): "
            f"their median life is {measured.median_life:.4g}, not {fit.median_life:.4g}.",
        )
    return replace(fit, comparison=comparison, warnings=warnings)
