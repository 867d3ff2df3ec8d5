"""Weibull strength from specimens: censored, proof-tested, of several sizes, in groups, with two flaws."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from femrel.arrays import Floats, Ints
from femrel.errors import FitError, InputError, error_context
from femrel.fitting import bounds as limits
from femrel.fitting.bounds import Bounds, Quantity
from femrel.fitting.distributions import WEIBULL
from femrel.fitting.likelihood import Estimate, Likelihood, RatioTest, fit_sample, maximise
from femrel.fitting.positions import weibull_is_rejected
from femrel.fitting.sample import Sample, per_row
from femrel.fitting.strength.populations import Pair, fit_pair
from femrel.fitting.strength.results import StrengthFit, WeibullPart
from femrel.fitting.strength.threshold import fit_threshold

MAX_GROUPS = 50
_ONE = np.ones(1)
_PARAMETERS: dict[str, Callable[[Estimate], Quantity]] = {
    "weibull_modulus": lambda estimate: limits.sigma_of(estimate, -1),
    "characteristic_strength": lambda estimate: limits.location_of(estimate, _ONE),
}
# A second population is not an ordinary two extra parameters, and chi-squared would pass too many.
# Simulated single populations of 30 to 300 specimens exceed these ratios less than 5 % of the time.
_SECOND_POPULATION_RATIO = 8.0
_MIXTURE_RATIO = 14.0


def fit_strength(
    strengths: Sample | ArrayLike,
    *,
    relative_size: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    threshold: bool = False,
    populations: int = 1,
    origins: ArrayLike | None = None,
    risk: float = 1e-3,
    confidence: float = 0.95,
) -> StrengthFit:
    """Maximum-likelihood Weibull. Pass a Sample for survivors, counts or a proof stress.

    `relative_size` is each specimen's stressed size over the reference size. `groups` labels lots to
    compare. `origins` labels the kind of flaw that broke each specimen; without it, `populations=2`
    looks for two kinds in the strengths alone.
    """
    sample = strengths if isinstance(strengths, Sample) else Sample.of(strengths)
    _check_options(threshold, populations, origins is not None, risk, confidence)
    shift = None
    if relative_size is not None:
        sizes = per_row(relative_size, len(sample), "relative_size")
        if (sizes <= 0).any():
            raise InputError("Every specimen's size must be above zero.")
        shift = np.log(sizes)

    single = fit_sample(WEIBULL, sample, shift)
    fit = _main_fit(sample, shift, single, threshold, risk, confidence)
    if shift is not None and np.ptp(shift[sample.failed]) > 1e-9:
        fit = _with_size_test(fit, sample.above(fit.threshold or 0), shift)
    if groups is not None:
        fit = _with_groups(fit, sample.above(fit.threshold or 0), shift, *_labelled(groups, sample, "groups"))
    if origins is not None:
        return _with_joint_allowable(
            _with_origins(fit, sample, shift, *_labelled(origins, sample, "origins"))
        )
    if populations == 2:
        return _with_joint_allowable(_with_two_populations(fit, sample, shift, single))
    if not threshold and sample.is_complete and sample.failures >= 10:
        z = (np.log(sample.lower) - single.location) / single.sigma + (0 if shift is None else shift)
        if weibull_is_rejected(z, sample.count):
            fit = _warned(
                fit,
                "The strengths do not follow one two-parameter Weibull distribution (Anderson-Darling test, "
                "p < 0.01), so its weak tail is in doubt. Look at the plot, "
                "and try a threshold or two populations.",
            )
    return fit


def _check_options(threshold: bool, populations: int, origins: bool, risk: float, confidence: float) -> None:
    limits.check_confidence(confidence)
    if not 0 < risk < 1:
        raise InputError(f"A risk of {risk:g} is not a probability between 0 and 1.")
    if populations not in (1, 2):
        raise InputError(
            "Strengths alone can tell only 1 or 2 populations apart. For more, label the origins."
        )
    if threshold and (populations == 2 or origins):
        raise InputError(
            "A threshold cannot be fitted together with several populations. Choose one of them."
        )


def _warned(fit: StrengthFit, warning: str) -> StrengthFit:
    return replace(fit, warnings=(*fit.warnings, warning))


def _labelled(labels: ArrayLike, sample: Sample, name: str) -> tuple[list[str], Ints]:
    array = np.asarray(labels)
    if array.shape != (len(sample),):
        raise InputError(f"{name} must give one label for each of the {len(sample)} strengths.")
    names, codes = np.unique(array, return_inverse=True)
    if names.size > MAX_GROUPS:
        raise InputError(f"There are {names.size} different {name}, and the limit is {MAX_GROUPS}.")
    return [str(label) for label in names], codes


def _at_reference(excess: Sample, shift: Floats | None, sigma: float) -> Sample:
    return excess if shift is None else excess.scaled(np.exp(sigma * shift))


def _main_fit(
    sample: Sample, shift: Floats | None, single: Estimate, threshold: bool, risk: float, confidence: float
) -> StrengthFit:
    stresses: dict[str, Callable[[Estimate], Quantity]] = {
        "mean_strength": lambda estimate: limits.mean_of(estimate, _ONE),
        "allowable_stress": lambda estimate: limits.quantile_of(estimate, _ONE, risk),
    }
    estimate, offset, warnings = single, 0.0, []
    if threshold:
        found = fit_threshold(sample, shift, confidence)
        estimate, offset = found.estimate, found.threshold
        bounds = {key: found.bounds_on(quantity) for key, quantity in _PARAMETERS.items()}
        bounds["threshold"] = found.bounds
        bounds |= {key: found.bounds_on(quantity, plus_threshold=True) for key, quantity in stresses.items()}
        if found.bounds[0] == 0:
            warnings.append(
                "The data do not show a threshold: its bounds include zero. "
                "A threshold promises that nothing breaks below it, "
                "so the fit without one is the safer choice."
            )
    else:
        bounds = _bounds(estimate, _PARAMETERS | stresses, confidence)
    if sample.failures < 10:
        warnings.append(
            f"Only {sample.failures} of the specimens failed, so the fit is rough: go by its bounds."
        )
    if any(None in pair for pair in bounds.values()):
        warnings.append("The data are too few, or cover too little of the distribution, to give every bound.")

    scale, sigma = WEIBULL.restore(estimate.location), estimate.sigma
    if not 1 <= 1 / sigma <= 200:
        warnings.append(
            f"A modulus of {1 / sigma:.3g} is not that of a brittle solid, and a study takes only 1 to 200. "
            "Check that the column holds strengths, all in one unit."
        )
    mean = stresses["mean_strength"](estimate).at(estimate)
    if not (scale > 0 and mean < 1e150 and sigma < 50):
        raise FitError(
            f"The Weibull fit did not converge to a strength: its modulus fell to {1 / sigma:.2g}."
        )
    return StrengthFit(
        n=sample.specimens,
        failures=sample.failures,
        weibull_modulus=1 / sigma,
        characteristic_strength=scale,
        threshold=offset if threshold else None,
        mean_strength=offset + mean,
        variance=mean**2 * math.expm1(math.lgamma(1 + 2 * sigma) - 2 * math.lgamma(1 + sigma)),
        risk=risk,
        allowable_stress=offset + stresses["allowable_stress"](estimate).at(estimate),
        log_likelihood=estimate.log_likelihood,
        confidence=confidence,
        bounds=bounds,
        sample=_at_reference(sample.above(offset), shift, sigma),
        band=None if threshold else estimate.covariance,
        warnings=tuple(warnings),
    )


def _bounds(
    estimate: Estimate, quantities: dict[str, Callable[[Estimate], Quantity]], confidence: float
) -> dict[str, Bounds]:
    drop = limits.allowed_drop(estimate, confidence)
    return {
        key: limits.ratio_bounds(estimate, quantity(estimate), drop) for key, quantity in quantities.items()
    }


def _part(name: str, estimate: Estimate, confidence: float) -> WeibullPart:
    scale, bounds = WEIBULL.restore(estimate.location), _bounds(estimate, _PARAMETERS, confidence)
    return WeibullPart(name, estimate.likelihood.failures, 1 / estimate.sigma, scale, bounds)


def _with_size_test(fit: StrengthFit, excess: Sample, shift: Floats) -> StrengthFit:
    """Weakest-link theory says that strength falls as size^(-1/m). Let the data choose the power."""
    try:
        free = maximise(Likelihood(WEIBULL, excess, np.stack([np.ones(shift.size), shift - shift.mean()])))
    except FitError:
        return _warned(
            fit, "There are too few failures to test whether strength scales with size as assumed."
        )
    test = RatioTest.of(free.log_likelihood, fit.log_likelihood, 1)
    fit = replace(fit, tests=fit.tests | {"size_scaling": test})
    if not test.rejects:
        return fit
    return _warned(
        fit,
        f"The data reject weakest-link scaling with this size ({test}): strength goes as size to the power "
        f"{free.coefficients[1]:.3g}, not {-1 / fit.weibull_modulus:.3g}. The flaws may lie elsewhere.",
    )


def _with_groups(
    fit: StrengthFit, excess: Sample, shift: Floats | None, names: list[str], codes: Ints
) -> StrengthFit:
    parts, fitted, separate = [], [], 0.0
    for code, name in enumerate(names):
        rows = codes == code
        members, own_shift = excess.take(rows), None if shift is None else shift[rows]
        try:
            estimate = fit_sample(WEIBULL, members, own_shift)
        except (InputError, FitError) as error:
            fit = _warned(fit, f'Group "{name}" counts in the pooled fit, but has no fit of its own. {error}')
            continue
        own_sample = _at_reference(members, own_shift, estimate.sigma)
        parts.append(replace(_part(name, estimate, fit.confidence), sample=own_sample))
        fitted.append(code)
        separate += estimate.log_likelihood
    fit = replace(fit, groups=tuple(parts))
    if len(parts) < 2:
        return fit

    rows = np.isin(codes, fitted)
    members, own_shift = excess.take(rows), None if shift is None else shift[rows]
    design = np.equal.outer(fitted, codes[rows]).astype(float)
    one_modulus = maximise(Likelihood(WEIBULL, members, design, own_shift)).log_likelihood
    pooled = fit_sample(WEIBULL, members, own_shift).log_likelihood
    tests = {
        "same_modulus": RatioTest.of(separate, one_modulus, len(parts) - 1),
        "same_distribution": RatioTest.of(separate, pooled, 2 * (len(parts) - 1)),
    }
    fit = replace(fit, tests=fit.tests | tests)
    if not tests["same_distribution"].rejects:
        return fit
    return _warned(
        fit, f"The groups differ ({tests['same_distribution']}), so the pooled fit describes none of them."
    )


def _with_origins(
    fit: StrengthFit, sample: Sample, shift: Floats | None, names: list[str], codes: Ints
) -> StrengthFit:
    """A specimen that one flaw broke is a survivor as far as the others know."""
    if sample.has_intervals:
        raise InputError("Fracture origins need exact strengths, and some of these are only ranges.")
    parts = []
    for code in np.unique(codes[sample.failed]).tolist():
        own = replace(sample, upper=np.where(codes == code, sample.upper, np.inf))
        with error_context(f'Flaws of the kind "{names[code]}"'):
            parts.append(_part(names[code], fit_sample(WEIBULL, own, shift), fit.confidence))
    return replace(fit, populations=tuple(sorted(parts, key=lambda part: part.weibull_modulus)))


def _with_two_populations(
    fit: StrengthFit, sample: Sample, shift: Floats | None, single: Estimate
) -> StrengthFit:
    if sample.failures < 15:
        raise InputError(f"Two populations need at least 15 failures, and there are {sample.failures}.")
    competing, mixed = (fit_pair(sample, shift, single, mixture=mixture) for mixture in (False, True))
    to_beat = max(
        single.log_likelihood + _MIXTURE_RATIO / 2,
        competing.log_likelihood + _SECOND_POPULATION_RATIO / 2 if competing else -math.inf,
    )
    if mixed and mixed.log_likelihood > to_beat:
        weak = _pair_parts(mixed, fit.confidence)
        fit = _warned(
            replace(fit, mixture=weak),
            f"The specimens look like a mixture, {weak[0].share:.0%} of them of a weaker kind, "
            "more than like two kinds of flaw in each. A study adds risks, so the [strength] block matches "
            "the mixture's weak tail and overstates the risk above it. "
            "Find what sets the weak specimens apart, and fit them as a group.",
        )
    elif competing is None:
        raise FitError(
            "The fit of two populations did not converge: from every start they merged into one, "
            "or one shrank to a few specimens. The data show no second population; fit one."
        )
    if competing is None:
        return fit
    fit = replace(fit, populations=_pair_parts(competing, fit.confidence))
    ratio = 2 * (competing.log_likelihood - single.log_likelihood)
    if ratio > _SECOND_POPULATION_RATIO:
        return fit
    return _warned(
        fit,
        f"Two competing populations fit little better than one (likelihood ratio {ratio:.1f}, where "
        f"{_SECOND_POPULATION_RATIO:g} would be evidence), so their parameters are poorly fixed.",
    )


def _with_joint_allowable(fit: StrengthFit) -> StrengthFit:
    """One line through two populations misses the weak tail, which is what the allowable stress rests on."""
    parts = fit.mixture or fit.populations
    moduli = np.array([part.weibull_modulus for part in parts])
    locations = np.log([part.characteristic_strength for part in parts])

    def excess(log_stress: float) -> float:
        risks = np.exp(np.minimum(moduli * (log_stress - locations), 50))
        if fit.mixture:
            return float(np.array([part.share for part in parts]) @ -np.expm1(-risks)) - fit.risk
        return -math.expm1(-risks.sum()) - fit.risk

    alone = locations + math.log(-math.log1p(-fit.risk)) / moduli
    stress = math.exp(optimize.brentq(excess, (alone - 5 / moduli).min(), (alone + 1 / moduli).max()))
    bounds = {key: pair for key, pair in fit.bounds.items() if key != "allowable_stress"}
    return replace(fit, allowable_stress=stress, bounds=bounds)


def _pair_parts(pair: Pair, confidence: float) -> tuple[WeibullPart, ...]:
    """With Wald bounds: this likelihood has several maxima, and its contours need not close."""
    reach = special.ndtri((1 + confidence) / 2) * np.sqrt(np.diag(pair.covariance))

    def around(place: int, sign: int) -> Bounds:
        low, high = (WEIBULL.restore(sign * pair.parameters[place] + side * reach[place]) for side in (-1, 1))
        return low, limits.finite(high)

    return tuple(
        WeibullPart(
            name,
            pair.failures[kind],
            math.exp(-pair.parameters[2 * kind + 1]),
            math.exp(pair.parameters[2 * kind]),
            {"weibull_modulus": around(2 * kind + 1, -1), "characteristic_strength": around(2 * kind, 1)},
            float(special.expit((1 - 2 * kind) * pair.parameters[4])) if pair.parameters.size == 5 else None,
        )
        for kind, name in enumerate(
            ("weak tail", "main") if pair.parameters.size == 4 else ("weaker", "stronger")
        )
    )
