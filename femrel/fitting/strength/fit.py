"""The Weibull fit of fracture strengths.

A specimen of k times the reference size fails under a stress s with probability

    F = 1 - exp(-k ((s - threshold) / characteristic strength)^m)

so ln(s - threshold) has the smallest extreme value distribution, with sigma = 1 / m and a shift of ln k.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats, Ints
from femrel.errors import FitError, InputError
from femrel.fitting.bounds import FEW_FAILURES, Bounds, check_confidence
from femrel.fitting.distributions import WEIBULL
from femrel.fitting.estimate import Estimate, fit_sample
from femrel.fitting.quantities import INTERCEPT_ONLY, mean_of, quantile_of
from femrel.fitting.sample import Sample, as_sample, per_row
from femrel.fitting.strength.assumptions import with_groups, with_size_test, with_weibull_test
from femrel.fitting.strength.populations import with_origins, with_two_populations
from femrel.fitting.strength.results import StrengthFit
from femrel.fitting.strength.threshold import fit_threshold
from femrel.fitting.strength.weibull import WEIBULL_PARAMETERS, Figures, at_reference_size, bounds_on

# More labels than this are likely to be the names of specimens, not of lots or of kinds of flaw.
MAX_GROUPS = 50
# Sizes whose logarithms differ by less than this are one size, apart from rounding.
_SAME_LOG_SIZE = 1e-9
# Beyond these the variance, which holds the mean's square and Γ(1 + 2 sigma), could overflow.
_LARGEST_MEAN = 1e150
_LARGEST_SIGMA = 50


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
    """Fit a Weibull distribution to fracture strengths, by maximum likelihood.

    Args:
        strengths: The stress at which each specimen broke, in any one unit. Pass a `Sample` for survivors,
            counts or a proof stress.
        relative_size: Each specimen's stressed area or volume, over the reference size for which the
            strength is reported. If the sizes differ, the weakest-link scaling is tested.
        groups: A label for each specimen, such as its lot. Each group gets a fit of its own, and the groups
            are tested for a difference.
        threshold: Whether to fit a stress below which nothing breaks, as a third parameter.
        populations: 2 looks for two kinds of flaw in the strengths alone, and needs 15 failures or more.
        origins: The kind of flaw that broke each specimen, where fractography has shown it. Each kind gets
            a fit of its own.
        risk: The failure probability at which the allowable stress is reported.
        confidence: The two-sided confidence of the bounds, from 0.5 to 0.9999.

    Returns:
        The parameters with their bounds, the tests and any warnings. Stresses are in the unit of the data.

    Raises:
        InputError: An argument is impossible, a threshold is combined with several populations, or the data
            have no failure or no scatter.
        FitError: The likelihood has no maximum, or the data fix no threshold or second population.

    Example:
        At the maximum, the characteristic strength is mean(s^m)^(1/m).

        >>> strengths = np.array([1.1, 1.2, 1.3, 1.4, 1.5])
        >>> fit = fit_strength(strengths)
        >>> m = fit.weibull_modulus
        >>> print(f"{m:.1f} {fit.characteristic_strength:.4f} {np.mean(strengths**m) ** (1 / m):.4f}")
        10.5 1.3638 1.3638
    """
    sample = as_sample(strengths)
    _check_options(threshold, populations, origins is not None, risk, confidence)
    log_sizes = None if relative_size is None else _log_sizes(relative_size, len(sample))

    two_parameter = fit_sample(WEIBULL, sample, log_sizes)
    fit = _fit_one_population(sample, log_sizes, two_parameter, threshold, risk, confidence)
    above_threshold = sample.above(fit.threshold or 0)
    if log_sizes is not None and np.ptp(log_sizes[sample.failed]) > _SAME_LOG_SIZE:
        fit = with_size_test(fit, above_threshold, log_sizes)
    if groups is not None:
        names, group_of_row = _distinct_labels(groups, len(sample), "groups")
        fit = with_groups(fit, above_threshold, log_sizes, names, group_of_row)

    if origins is not None:
        names, origin_of_row = _distinct_labels(origins, len(sample), "origins")
        return with_origins(fit, sample, log_sizes, names, origin_of_row)
    if populations == 2:
        return with_two_populations(fit, sample, log_sizes, two_parameter)
    if threshold:
        return fit
    return with_weibull_test(fit, sample, log_sizes, two_parameter)


def _check_options(threshold: bool, populations: int, origins: bool, risk: float, confidence: float) -> None:
    check_confidence(confidence)
    if not 0 < risk < 1:
        raise InputError(f"a risk of {risk:g} is not a probability between 0 and 1", "give 0.001 for 0.1 %")
    if populations not in (1, 2):
        raise InputError(
            "strengths alone can tell only 1 or 2 populations apart", "for more, label the fracture origins"
        )
    if threshold and (populations == 2 or origins):
        raise InputError(
            "a threshold cannot be fitted together with several populations", "choose one of them"
        )


def _log_sizes(relative_size: ArrayLike, rows: int) -> Floats:
    sizes = per_row(relative_size, rows, "relative_size")
    if (sizes <= 0).any():
        raise InputError("every specimen's size must be above zero")
    return np.log(sizes)


def _distinct_labels(labels: ArrayLike, rows: int, argument: str) -> tuple[list[str], Ints]:
    """Return the distinct labels in order, and the index among them of each row's."""
    array = np.asarray(labels)
    if array.shape != (rows,):
        raise InputError(f"{argument} must give one label for each of the {rows} strengths")
    distinct, index_of_row = np.unique(array, return_inverse=True)
    if distinct.size > MAX_GROUPS:
        raise InputError(
            f"there are {distinct.size} different {argument}, and the limit is {MAX_GROUPS}",
            "check that the labels are not the names of single specimens",
        )
    return [str(label) for label in distinct], index_of_row


def _fit_one_population(
    sample: Sample,
    log_sizes: Floats | None,
    two_parameter: Estimate,
    has_threshold: bool,
    risk: float,
    confidence: float,
) -> StrengthFit:
    """Return the figures and bounds of one Weibull distribution through all the specimens."""
    stresses: Figures = {  # measured from the threshold
        "mean_strength": lambda estimate: mean_of(estimate, INTERCEPT_ONLY),
        "allowable_stress": lambda estimate: quantile_of(estimate, INTERCEPT_ONLY, risk),
    }
    if has_threshold:
        three_parameter = fit_threshold(sample, log_sizes, confidence)
        estimate = three_parameter.estimate
        threshold = three_parameter.threshold
        bounds = three_parameter.bounds_on(WEIBULL_PARAMETERS)
        bounds["threshold"] = three_parameter.bounds
        bounds |= three_parameter.bounds_on(stresses, plus_threshold=True)
    else:
        estimate = two_parameter
        threshold = 0.0
        bounds = bounds_on(WEIBULL_PARAMETERS | stresses, estimate, confidence)

    sigma = estimate.sigma
    characteristic_strength = WEIBULL.restore(estimate.location)
    mean = stresses["mean_strength"](estimate).at(estimate.parameters)
    allowable = stresses["allowable_stress"](estimate).at(estimate.parameters)
    if not (characteristic_strength > 0 and mean < _LARGEST_MEAN and sigma < _LARGEST_SIGMA):
        raise FitError(
            f"the Weibull fit did not converge to a strength, because its modulus fell to {1 / sigma:.2g}",
            "check that the values are strengths, all in one unit",
        )
    variance_over_mean_squared = math.expm1(math.lgamma(1 + 2 * sigma) - 2 * math.lgamma(1 + sigma))
    return StrengthFit(
        n=sample.specimens,
        failures=sample.failures,
        weibull_modulus=1 / sigma,
        characteristic_strength=characteristic_strength,
        threshold=threshold if has_threshold else None,
        mean_strength=threshold + mean,
        variance=mean**2 * variance_over_mean_squared,
        risk=risk,
        allowable_stress=threshold + allowable,
        log_likelihood=estimate.log_likelihood,
        confidence=confidence,
        bounds=bounds,
        sample=at_reference_size(sample.above(threshold), log_sizes, sigma),
        band=None if has_threshold else estimate.covariance,
        warnings=_warnings(sample.failures, 1 / sigma, bounds),
        tested=sample,
        log_sizes=log_sizes,
    )


def _warnings(failures: int, modulus: float, bounds: dict[str, Bounds]) -> tuple[str, ...]:
    warnings = []
    if "threshold" in bounds and bounds["threshold"][0] == 0:
        warnings.append(
            "The data do not show a threshold: its bounds include zero. "
            "A threshold promises that nothing breaks below it, so the fit without one is the safer choice."
        )
    if failures < FEW_FAILURES:
        warnings.append(f"Only {failures} of the specimens failed, so the fit is rough: go by its bounds.")
    if any(None in pair for pair in bounds.values()):
        warnings.append("The data are too few, or cover too little of the distribution, to give every bound.")
    if not 1 <= modulus <= 200:
        warnings.append(
            f"A modulus of {modulus:.3g} is not that of a brittle solid, and a study takes only 1 to 200. "
            "Check that the column holds strengths, all in one unit."
        )
    return tuple(warnings)
