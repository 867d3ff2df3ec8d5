"""Series, parallel and k-of-n systems of parts that fail independently.

The work is done in log risks, which `log_risk.py` defines. F is a probability of failing, R = 1 - F is
the reliability and H = -ln R is the risk. The formulas are those of Meeker and Escobar, "Statistical
Methods for Reliability Data", in their chapter on system reliability.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.reliability.log_risk import (
    LARGEST_LOG_RISK,
    failure_probability,
    log_failure_probability,
    log_reliability,
    log_risk_from_probability,
    log_risk_from_tails,
    log_sum,
    mixture_log_risk,
    relative_change,
    survival_probability,
)

__all__ = [
    "check_counts",
    "failure_probability",
    "k_of_n_failure_probability",
    "k_of_n_log_risk",
    "log_failure_counts",
    "log_failure_probability",
    "log_reliability",
    "log_risk_from_probability",
    "log_risk_from_tails",
    "log_sum",
    "mixture_log_risk",
    "parallel_failure_probability",
    "parallel_log_risk",
    "relative_change",
    "series_failure_probability",
    "series_log_risk",
    "survival_probability",
]


def series_failure_probability(probabilities: ArrayLike) -> Floats:
    """Return the failure probability of a system that needs all its parts: F = 1 - prod(1 - F_i).

    Args:
        probabilities: The failure probability of each part, along the last axis.

    Returns:
        The system's failure probability, at full precision however small it is.

    Raises:
        InputError: A probability is not between 0 and 1.

    Example:
        The system survives with 0.9 × 0.8 = 0.72.

        >>> print(f"{series_failure_probability([0.1, 0.2]):.2f}")
        0.28
    """
    return failure_probability(series_log_risk(log_risk_from_probability(probabilities)))


def parallel_failure_probability(probabilities: ArrayLike) -> Floats:
    """Return the failure probability of a system that needs any one of its parts: F = prod(F_i).

    Args:
        probabilities: The failure probability of each part, along the last axis.

    Returns:
        The system's failure probability, at full precision however small it is.

    Raises:
        InputError: A probability is not between 0 and 1.

    Example:
        >>> print(f"{parallel_failure_probability([0.1, 0.2]):.2f}")
        0.02
    """
    return failure_probability(parallel_log_risk(log_risk_from_probability(probabilities)))


def k_of_n_failure_probability(probability: ArrayLike, needed: int, total: int) -> Floats:
    """Return the failure probability of a system that needs k of its n identical parts.

    F = the sum over j > n - k of C(n, j) p^j (1 - p)^(n - j).

    Args:
        probability: p, the failure probability of one part. It may be an array.
        needed: k, the number of parts that must work.
        total: n, the number of parts.

    Returns:
        The system's failure probability, in the shape of `probability`.

    Raises:
        InputError: A probability is not between 0 and 1, or `needed` is not a whole number from 1 to `total`.

    Example:
        Two or three of three parts fail with 3 × 0.1² × 0.9 + 0.1³.

        >>> print(f"{k_of_n_failure_probability(0.1, needed=2, total=3):.3f}")
        0.028
    """
    return failure_probability(k_of_n_log_risk(log_risk_from_probability(probability), needed, total))


def series_log_risk(log_risks: ArrayLike, axis: int = -1) -> Floats:
    """Return the log risk of a system that needs every part along `axis`: H = sum(H_i)."""
    return log_sum(log_risks, axis)


def parallel_log_risk(log_risks: ArrayLike, axis: int = -1) -> Floats:
    """Return the log risk of a system that needs any one of the parts along `axis`.

    F = prod(F_i). The reliability is summed over which part is the first to survive,
    R = sum(R_i F_1 ... F_(i-1)), because 1 - F would cancel where F is close to one.
    """
    parts = np.moveaxis(np.asarray(log_risks, dtype=float), axis, -1)  # (..., parts)
    part_failed = log_failure_probability(parts)
    all_earlier_failed = np.cumsum(np.insert(part_failed, 0, 0.0, axis=-1), axis=-1)  # (..., parts + 1)
    log_failed = all_earlier_failed[..., -1]
    log_survived = log_sum(all_earlier_failed[..., :-1] + log_reliability(parts))
    return log_risk_from_tails(log_failed, log_survived)


def k_of_n_log_risk(log_risk: ArrayLike, needed: int, total: int) -> Floats:
    """Return the log risk of a system that works while at least `needed` of `total` identical parts do."""
    check_counts(needed, total)
    log_risk = np.asarray(log_risk, dtype=float)
    without_spares = log_risk + math.log(needed)
    spares = total - needed
    if not spares:
        return np.asarray(without_spares)
    by_failure_count = log_failure_counts(log_risk, total)  # (total + 1, ...)
    log_failed = log_sum(by_failure_count[spares + 1 :], axis=0)
    log_survived = log_sum(by_failure_count[: spares + 1], axis=0)
    # At a huge risk the sums overflow. There R tends to C(n, k) exp(-k H), so the system's risk is k H.
    return np.where(
        log_risk > LARGEST_LOG_RISK, without_spares, log_risk_from_tails(log_failed, log_survived)
    )


def log_failure_counts(log_risk: ArrayLike, total: int) -> Floats:
    """Return ln(C(n, j) F^j R^(n - j)), the log probability that exactly j of n identical parts fail.

    The result has a new first axis, for j = 0 ... n, where n is `total`.
    """
    log_risk = np.asarray(log_risk, dtype=float)
    along_first_axis = (-1,) + (1,) * log_risk.ndim
    one_to_total = np.arange(1, total + 1, dtype=float).reshape(along_first_axis)
    logs = np.empty((total + 1, *log_risk.shape))
    logs[:] = _log_binomial_coefficients(total).reshape(along_first_axis)
    # F^0 and R^0 are left out, since zero times an infinite logarithm is not a number.
    with np.errstate(over="ignore"):
        logs[1:] += one_to_total * log_failure_probability(log_risk)
        logs[:-1] += one_to_total[::-1] * log_reliability(log_risk)
    return logs


def check_counts(needed: int, total: int) -> None:
    """Raise an InputError unless both counts are whole numbers with 1 <= needed <= total."""
    if not (isinstance(needed, int | np.integer) and isinstance(total, int | np.integer)):
        raise InputError(
            f"a system cannot need {needed} of {total} parts", "give both counts as whole numbers"
        )
    if not 1 <= needed <= total:
        raise InputError(
            f"a system cannot need {needed} of {total} parts", "it needs from one to all of them"
        )


@lru_cache(maxsize=256)
def _log_binomial_coefficients(total: int) -> Floats:
    """Return ln C(n, j) = ln n! - ln j! - ln (n - j)! for j = 0 ... n."""
    log_factorials = np.array([math.lgamma(count + 1) for count in range(total + 1)])
    return np.asarray(log_factorials[-1] - log_factorials - log_factorials[::-1])
