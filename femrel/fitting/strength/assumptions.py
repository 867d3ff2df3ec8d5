"""Tests of what a strength fit assumes: the Weibull form, weakest-link scaling, and that all lots are alike.

Each function returns the fit with its test added, and with a warning if the data reject the assumption.
"""

from dataclasses import replace

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.errors import FitError, InputError
from femrel.fitting.bounds import FEW_FAILURES
from femrel.fitting.distributions import WEIBULL
from femrel.fitting.estimate import Estimate, fit_sample, maximise
from femrel.fitting.goodness_of_fit import weibull_is_rejected
from femrel.fitting.likelihood import Likelihood, RatioTest
from femrel.fitting.sample import Sample
from femrel.fitting.strength.results import StrengthFit
from femrel.fitting.strength.weibull import at_reference_size, weibull_part, with_warning


def with_weibull_test(
    fit: StrengthFit, sample: Sample, log_sizes: Floats | None, estimate: Estimate
) -> StrengthFit:
    """Test the two-parameter form. The test's critical value holds only for a complete sample."""
    if not sample.is_complete or sample.failures < FEW_FAILURES:
        return fit
    z = (np.log(sample.lower) - estimate.location) / estimate.sigma
    if log_sizes is not None:
        z = z + log_sizes
    if not weibull_is_rejected(z, sample.count):
        return fit
    return with_warning(
        fit,
        "The strengths do not follow one two-parameter Weibull distribution (Anderson-Darling test, "
        "p < 0.01), so its weak tail is in doubt. Look at the plot, and try a threshold or two populations.",
    )


def with_size_test(fit: StrengthFit, above_threshold: Sample, log_sizes: Floats) -> StrengthFit:
    """Test that strength goes as size^(-1/m), against a fit in which the data choose the exponent."""
    design = np.stack([np.ones(log_sizes.size), log_sizes - log_sizes.mean()])
    try:
        free_exponent = maximise(Likelihood(WEIBULL, above_threshold, design))
    except FitError:
        return with_warning(
            fit, "There are too few failures to test whether strength scales with size as assumed."
        )
    test = RatioTest.of(free_exponent.log_likelihood, fit.log_likelihood, degrees_of_freedom=1)
    fit = replace(fit, tests=fit.tests | {"size_scaling": test})
    if not test.rejects:
        return fit
    return with_warning(
        fit,
        f"The data reject weakest-link scaling with this size ({test}): strength goes as size to the power "
        f"{free_exponent.coefficients[1]:.3g}, not {-1 / fit.weibull_modulus:.3g}. "
        "The flaws may lie elsewhere.",
    )


def with_groups(
    fit: StrengthFit, above_threshold: Sample, log_sizes: Floats | None, names: list[str], group_of_row: Ints
) -> StrengthFit:
    """Fit each group on its own, and test whether the groups share a modulus, or a whole distribution."""
    parts = []
    fitted_groups = []
    separate_log_likelihood = 0.0
    for group, name in enumerate(names):
        members, member_sizes = _take(above_threshold, log_sizes, group_of_row == group)
        try:
            estimate = fit_sample(WEIBULL, members, member_sizes)
        except (InputError, FitError) as error:
            fit = with_warning(
                fit, f'Group "{name}" counts in the pooled fit, but has no fit of its own: {error.cause}.'
            )
            continue
        part = weibull_part(name, estimate, fit.confidence)
        parts.append(replace(part, sample=at_reference_size(members, member_sizes, estimate.sigma)))
        fitted_groups.append(group)
        separate_log_likelihood += estimate.log_likelihood
    fit = replace(fit, groups=tuple(parts))
    if len(parts) < 2:
        return fit

    rows = np.isin(group_of_row, fitted_groups)
    members, member_sizes = _take(above_threshold, log_sizes, rows)
    location_per_group = np.equal.outer(fitted_groups, group_of_row[rows]).astype(float)  # (groups, rows)
    common_modulus = maximise(Likelihood(WEIBULL, members, location_per_group, member_sizes))
    pooled = fit_sample(WEIBULL, members, member_sizes)
    same_modulus = RatioTest.of(separate_log_likelihood, common_modulus.log_likelihood, len(parts) - 1)
    same_distribution = RatioTest.of(separate_log_likelihood, pooled.log_likelihood, 2 * (len(parts) - 1))
    fit = replace(
        fit, tests=fit.tests | {"same_modulus": same_modulus, "same_distribution": same_distribution}
    )
    if not same_distribution.rejects:
        return fit
    return with_warning(
        fit, f"The groups differ ({same_distribution}), so the pooled fit describes none of them."
    )


def _take(sample: Sample, log_sizes: Floats | None, rows: Bools) -> tuple[Sample, Floats | None]:
    return sample.take(rows), None if log_sizes is None else log_sizes[rows]
