"""Strengths that come from several populations of flaws, with the fracture origins known or not."""

import math
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from femrel.arrays import Floats, Ints
from femrel.errors import FitError, InputError, error_context
from femrel.fitting.bounds import Bounds, finite
from femrel.fitting.distributions import WEIBULL
from femrel.fitting.estimate import Estimate, fit_sample
from femrel.fitting.sample import Sample
from femrel.fitting.strength.pair import LOCATIONS, LOG_ODDS, LOG_SIGMAS, Pair, fit_pair
from femrel.fitting.strength.results import StrengthFit, WeibullPart
from femrel.fitting.strength.weibull import weibull_part, with_warning

# This is three failures for each of a mixture's five parameters.
_MIN_FAILURES_FOR_TWO = 15
# The likelihood ratios that count as evidence of a second population. Chi-squared does not apply, because
# that population's parameters have no meaning if it is absent, and it would accept too many. Simulated
# single populations of 30 to 300 specimens exceed these ratios less than 5 % of the time.
_SECOND_POPULATION_RATIO = 8.0
_MIXTURE_RATIO = 14.0
# A risk of exp(50) is a sure failure, and a far larger one would overflow.
_LARGEST_LOG_RISK = 50


def with_origins(
    fit: StrengthFit, sample: Sample, log_sizes: Floats | None, names: list[str], origin_of_row: Ints
) -> StrengthFit:
    """Add a fit for each known kind of flaw.

    The kinds are competing risks: a specimen that one kind broke is right-censored for all the others.
    """
    if sample.has_intervals:
        raise InputError("fracture origins need exact strengths, and some of these are only ranges")
    parts = []
    for origin in np.unique(origin_of_row[sample.failed]).tolist():
        others_censored = replace(sample, upper=np.where(origin_of_row == origin, sample.upper, np.inf))
        with error_context(f'flaws of the kind "{names[origin]}"'):
            estimate = fit_sample(WEIBULL, others_censored, log_sizes)
        parts.append(weibull_part(names[origin], estimate, fit.confidence))
    parts.sort(key=lambda part: part.weibull_modulus)
    return _with_joint_allowable_stress(replace(fit, populations=tuple(parts)))


def with_two_populations(
    fit: StrengthFit, sample: Sample, log_sizes: Floats | None, single: Estimate
) -> StrengthFit:
    """Add two competing populations from the strengths alone, and a mixture if that fits clearly better."""
    if sample.failures < _MIN_FAILURES_FOR_TWO:
        raise InputError(
            f"two populations need at least {_MIN_FAILURES_FOR_TWO} failures, "
            f"and there are {sample.failures}",
            "fit one population, or label the fracture origins",
        )
    competing = fit_pair(sample, log_sizes, single, mixture=False)
    mixture = fit_pair(sample, log_sizes, single, mixture=True)

    mixture_must_exceed = single.log_likelihood + _MIXTURE_RATIO / 2
    if competing:
        mixture_must_exceed = max(
            mixture_must_exceed, competing.log_likelihood + _SECOND_POPULATION_RATIO / 2
        )
    if mixture and mixture.log_likelihood > mixture_must_exceed:
        fit = _with_mixture(fit, mixture)
    if competing:
        fit = _with_competing(fit, competing, single)
    if not (fit.mixture or fit.populations):
        raise FitError(
            "the fit of two populations did not converge, because from every start they merged into one or "
            "one shrank to a few specimens",
            "the data show no second population, so fit one",
        )
    return _with_joint_allowable_stress(fit)


def _with_mixture(fit: StrengthFit, mixture: Pair) -> StrengthFit:
    parts = _weibull_parts(mixture, ("weaker", "stronger"), fit.confidence)
    return with_warning(
        replace(fit, mixture=parts),
        f"The specimens look like a mixture, {parts[0].share:.0%} of them of a weaker kind, "
        "more than like two kinds of flaw in each. A study adds risks, so the [strength] block matches "
        "the mixture's weak tail and overstates the risk above it. "
        "Find what sets the weak specimens apart, and fit them as a group.",
    )


def _with_competing(fit: StrengthFit, competing: Pair, single: Estimate) -> StrengthFit:
    fit = replace(fit, populations=_weibull_parts(competing, ("weak tail", "main"), fit.confidence))
    ratio = 2 * (competing.log_likelihood - single.log_likelihood)
    if ratio > _SECOND_POPULATION_RATIO:
        return fit
    return with_warning(
        fit,
        f"Two competing populations fit little better than one (likelihood ratio {ratio:.1f}, where "
        f"{_SECOND_POPULATION_RATIO:g} would be evidence), so their parameters are poorly fixed.",
    )


def _weibull_parts(pair: Pair, names: tuple[str, str], confidence: float) -> tuple[WeibullPart, ...]:
    """Report both populations, with Wald bounds: their likelihood's contours need not close."""
    half_widths = special.ndtri((1 + confidence) / 2) * np.sqrt(np.diag(pair.covariance))

    def exp_bounds(centre: float, half_width: float) -> Bounds:
        return WEIBULL.restore(centre - half_width), finite(WEIBULL.restore(centre + half_width))

    parts = []
    for index, name in enumerate(names):
        location = pair.parameters[LOCATIONS[index]]
        log_modulus = -pair.parameters[LOG_SIGMAS[index]]
        share = None
        if pair.is_mixture:
            log_odds = pair.parameters[LOG_ODDS] if index == 0 else -pair.parameters[LOG_ODDS]
            share = float(special.expit(log_odds))
        bounds = {
            "weibull_modulus": exp_bounds(log_modulus, half_widths[LOG_SIGMAS[index]]),
            "characteristic_strength": exp_bounds(location, half_widths[LOCATIONS[index]]),
        }
        parts.append(
            WeibullPart(name, pair.failures[index], math.exp(log_modulus), math.exp(location), bounds, share)
        )
    return tuple(parts)


def _with_joint_allowable_stress(fit: StrengthFit) -> StrengthFit:
    """Replace the allowable stress by that of all the populations together, which has no bounds.

    One Weibull line through several populations misses the weak tail, on which the allowable stress rests.
    With the risks H_i = (s / s_i)^m_i, competing flaws have F = 1 - exp(-Σ H_i), and a mixture with shares
    w_i has F = Σ w_i (1 - exp(-H_i)).
    """
    parts = fit.mixture or fit.populations
    moduli = np.array([part.weibull_modulus for part in parts])
    locations = np.log([part.characteristic_strength for part in parts])

    def failure_probability(log_stress: float) -> float:
        risks = np.exp(np.minimum(moduli * (log_stress - locations), _LARGEST_LOG_RISK))
        if fit.mixture:
            return float(np.array([part.share for part in parts]) @ -np.expm1(-risks))
        return -math.expm1(-risks.sum())

    # These bracket the root. At the lower end each population has less than exp(-5) = 1/148 of the accepted
    # risk, which is too little even for the most populations allowed. At the upper end each has too much.
    log_allowable_alone = locations + math.log(-math.log1p(-fit.risk)) / moduli
    lowest = (log_allowable_alone - 5 / moduli).min()
    highest = (log_allowable_alone + 1 / moduli).max()
    log_allowable = optimize.brentq(
        lambda log_stress: failure_probability(log_stress) - fit.risk, lowest, highest
    )
    bounds = {key: pair for key, pair in fit.bounds.items() if key != "allowable_stress"}
    return replace(fit, allowable_stress=math.exp(log_allowable), bounds=bounds)
