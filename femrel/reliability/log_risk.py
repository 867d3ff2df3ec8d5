"""Log risks: the form in which femrel holds every probability of failure.

A part that survives with probability R has the risk H = -ln R. Weibull called H the risk of rupture, and
life data analysis calls it the cumulative hazard. The log risk is ln H, which is -inf for a part that
cannot fail and +inf for one that is sure to.

A probability loses one of its tails to rounding, since 1 - 1e-20 is 1 in double precision. A log risk
keeps full precision in both R and F = 1 - R. All the conversions here work element by element.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.errors import InputError

# F = H (1 - H / 2 + ...). Below exp(-40) = 4e-18, F and H are therefore the same double.
_NEGLIGIBLE_LOG_RISK = -40.0
# A double overflows above exp(709). A risk up to exp(600) can still be multiplied by any count of parts.
LARGEST_LOG_RISK = 600.0
# A change by a factor of exp(50) already fails every tolerance, and a larger one could overflow.
_LARGEST_LOG_CHANGE = 50.0
_LOG_HALF = math.log(0.5)


def log_sum(logs: ArrayLike, axis: int = -1) -> Floats:
    """Return ln(sum(exp(logs))) along an axis, without overflow.

    This is `scipy.special.logsumexp` at a tenth of its cost on small arrays, and without SciPy's import.
    """
    logs = np.asarray(logs, dtype=float)
    largest = np.max(logs, axis=axis, keepdims=True, initial=-np.inf)
    offset = np.where(np.isfinite(largest), largest, 0.0)
    with np.errstate(divide="ignore", over="ignore"):
        scaled_sum = np.sum(np.exp(logs - offset), axis=axis)
        return np.asarray(np.log(scaled_sum) + np.squeeze(offset, axis))


def log_reliability(log_risk: ArrayLike) -> Floats:
    """Return ln R = -H."""
    with np.errstate(over="ignore"):
        return np.asarray(-np.exp(np.asarray(log_risk, dtype=float)))


def survival_probability(log_risk: ArrayLike) -> Floats:
    """Return the reliability R = exp(-H)."""
    return np.exp(log_reliability(log_risk))


def failure_probability(log_risk: ArrayLike) -> Floats:
    """Return F = 1 - exp(-H)."""
    return -np.expm1(log_reliability(log_risk))


def log_failure_probability(log_risk: ArrayLike) -> Floats:
    """Return ln F, which stays finite where F itself is below the smallest double."""
    log_risk = np.asarray(log_risk, dtype=float)
    return np.where(log_risk < _NEGLIGIBLE_LOG_RISK, log_risk, _log_complement(log_reliability(log_risk)))


def log_risk_from_probability(probability: ArrayLike) -> Floats:
    """Return ln H = ln(-ln(1 - F)), the inverse of `failure_probability`."""
    with np.errstate(divide="ignore"):
        return np.log(-np.log1p(-checked_probability(probability)))


def log_risk_from_tails(log_failed: ArrayLike, log_survived: ArrayLike) -> Floats:
    """Return ln H from ln F and ln R. It uses the smaller of the two, which has kept its digits."""
    # Rounding can leave a sum of probabilities just above one.
    log_failed = np.minimum(log_failed, 0.0)
    log_survived = np.minimum(log_survived, 0.0)
    with np.errstate(divide="ignore"):
        precise_log_survived = np.where(log_failed < log_survived, _log_complement(log_failed), log_survived)
        log_risk = np.log(-precise_log_survived)
    return np.where(log_failed < _NEGLIGIBLE_LOG_RISK, log_failed, log_risk)


def mixture_log_risk(log_risks: ArrayLike, log_weights: ArrayLike, axis: int = -1) -> Floats:
    """Return the log risk when exactly one of the cases along `axis` occurs: F = sum(w F_i) / sum(w)."""
    log_risks, log_weights = np.broadcast_arrays(np.asarray(log_risks, dtype=float), log_weights)
    log_total_weight = log_sum(log_weights, axis)
    log_failed = log_sum(log_weights + log_failure_probability(log_risks), axis) - log_total_weight
    log_survived = log_sum(log_weights + log_reliability(log_risks), axis) - log_total_weight
    return log_risk_from_tails(log_failed, log_survived)


def relative_change(log_risk: float, other: float) -> float:
    """Return |F_other / F - 1|, the relative change in failure probability between two log risks."""
    if log_risk == other:
        return 0.0
    log_ratio = float(log_failure_probability(other) - log_failure_probability(log_risk))
    return abs(math.expm1(min(log_ratio, _LARGEST_LOG_CHANGE)))


def checked_probability(probability: ArrayLike, name: str = "a probability") -> Floats:
    """Return the probabilities as an array, or raise an InputError that calls them `name`."""
    values = np.asarray(probability, dtype=float)
    outside = ~((values >= 0) & (values <= 1))
    if outside.any():
        raise InputError(f"{name} must lie between 0 and 1, but {values[outside].flat[0]:g} was given")
    return values


def _log_complement(log_probability: Floats) -> Floats:
    """Return ln(1 - p) from ln p, after Mächler, "Accurately Computing log(1 - exp(-|a|))"."""
    with np.errstate(divide="ignore"):
        near_one = np.log(-np.expm1(log_probability))
        near_zero = np.log1p(-np.exp(log_probability))
    return np.where(log_probability > _LOG_HALF, near_one, near_zero)
