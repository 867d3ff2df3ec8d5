"""Anderson-Darling statistics: the distance between a fit and its data, with extra weight on the tails."""

import numpy as np

from femrel.arrays import Floats
from femrel.fitting.estimate import Estimate

# The adjusted statistic's integral diverges, so it ends where this fraction survives. This value reproduces
# Table 3 of Choi et al., "Reliability Assessment and Improvement of MEMS Vacuum Package with Accelerated
# Degradation Test (ADT)".
_LAST_SURVIVAL = 1e-12
# The 1 % point of A² (1 + 0.2 / √n) when both parameters are estimated, from Stephens, "Goodness of Fit for
# the Extreme Value Distribution".
_CRITICAL_VALUE = 1.038


def adjusted_anderson_darling(estimate: Estimate, values: Floats, positions: Floats) -> float:
    """Return the Anderson-Darling statistic, with plotting positions in place of the empirical distribution.

    With r failures, the fitted distribution F, and p the plotting position of the latest failure,

        A² = r ∫ (p - F)² / (F (1 - F)) dF

    p is constant from one failure to the next, where the integral is p² Δln F - (1 - p)² Δln(1 - F) - ΔF.
    """
    distribution = estimate.likelihood.distribution
    z = (distribution.transform(values) - estimate.location) / estimate.sigma
    # These run over the failures and then the end of the integral, (values + 1,).
    log_failed = np.append(distribution.shape.log_failed(z)[0], np.log1p(-_LAST_SURVIVAL))
    log_survival = np.maximum(
        np.append(distribution.shape.log_survival(z)[0], -np.inf), np.log(_LAST_SURVIVAL)
    )

    before_first_failure = -np.exp(log_failed[0]) - log_survival[0]  # where p = 0
    after_each_failure = (
        positions**2 * np.diff(log_failed)
        - (1 - positions) ** 2 * np.diff(log_survival)
        - np.diff(np.exp(log_failed))
    )
    return float(estimate.likelihood.failures * (before_first_failure + after_each_failure.sum()))


def weibull_is_rejected(z: Floats, count: Floats) -> bool:
    """Return whether the Anderson-Darling test rejects the Weibull fit of a complete sample, at 1 %.

    `z` holds the standardised residuals, and `count` the specimens at each. With the n specimens in rising
    order and F = 1 - exp(-exp(z)),

        A² = -n - (1 / n) Σ ((2 i - 1) ln F_i + (2 n - (2 i - 1)) ln(1 - F_i))
    """
    order = np.argsort(z)
    count = count[order]
    risk = np.exp(z[order])  # -ln(1 - F)
    last_rank = np.cumsum(count)
    n = last_rank[-1]
    failed_weights = count * (2 * last_rank - count)  # the sum of 2 i - 1 over the specimens of a row
    survived_weights = 2 * n * count - failed_weights
    with np.errstate(divide="ignore"):
        log_failed = np.log(-np.expm1(-risk))
    statistic = -n - (failed_weights @ log_failed - survived_weights @ risk) / n
    return bool(statistic * (1 + 0.2 / np.sqrt(n)) > _CRITICAL_VALUE)
