"""The probability of a given number of failures, with and without replacement of the failed parts."""

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.reliability.lifetime.life import check_not_negative
from femrel.reliability.lifetime.parts import ConstantRate
from femrel.reliability.log_risk import log_risk_from_probability
from femrel.reliability.redundancy import check_counts, log_failure_counts


def binomial_failures(count: ArrayLike, parts: int, probability: float) -> Floats:
    """Return the probability that exactly j of n independent parts fail: C(n, j) p^j (1 - p)^(n - j).

    Args:
        count: j, the number of failures. It may be an array.
        parts: n, the number of parts.
        probability: p, the failure probability of one part.

    Returns:
        The probability, in the shape of `count`.

    Raises:
        InputError: A count is not a whole number or is negative, there are no parts, or the probability is
            not between 0 and 1.

    Example:
        These are 0.9², 2 × 0.1 × 0.9 and 0.1².

        >>> binomial_failures([0, 1, 2], parts=2, probability=0.1).round(2)
        array([0.81, 0.18, 0.01])
    """
    check_counts(1, parts)
    counts = _checked_counts(count).astype(int)
    log_probabilities = log_failure_counts(log_risk_from_probability(probability), parts)  # (parts + 1,)
    return np.where(counts > parts, 0.0, np.exp(log_probabilities[np.minimum(counts, parts)]))


def poisson_failures(count: ArrayLike, rate_per_h: float, hours: ArrayLike) -> Floats:
    """Return the probability of exactly j failures when each failed part is replaced at once.

    It is μ^j exp(-μ) / j!, where μ = rate × time is the expected number of failures.

    Args:
        count: j, the number of failures. It may be an array.
        rate_per_h: The constant failure rate, per hour.
        hours: The time in service, in hours. It may be an array.

    Returns:
        The probability, in the shape to which `count` and `hours` broadcast.

    Raises:
        InputError: An argument is negative or not finite, or a count is not a whole number.

    Example:
        With one failure expected, these are 1/e, 1/e and 1/(2e).

        >>> poisson_failures([0, 1, 2], rate_per_h=0.001, hours=1000).round(4)
        array([0.3679, 0.3679, 0.1839])
    """
    from scipy.special import gammaln, xlogy

    counts = _checked_counts(count)
    expected = np.exp(ConstantRate(rate_per_h).log_risk(hours))
    return np.asarray(np.exp(xlogy(counts, expected) - expected - gammaln(counts + 1)))


def _checked_counts(count: ArrayLike) -> Floats:
    check_not_negative(count, "a count of failures")
    counts = np.asarray(count, dtype=float)
    if (counts % 1).any():
        raise InputError("a count of failures must be a whole number")
    return counts
