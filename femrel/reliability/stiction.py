"""The probability that a contact stays shut.

The pull-off force of a contact is lognormal. The contact sticks if that force exceeds the elastic force that
opens it. With the margin as the opening force over the median pull-off force,

    z = ln(margin) / sigma,    P_stuck = 1 - Φ(z),    H = -ln Φ(z).

The score z is nearly a straight line in a device's dimensions, so it is the form in which to interpolate.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.reliability.log_risk import log_failure_probability, log_reliability, log_risk_from_tails

# No opening force at all counts as this margin, which sticks as surely but keeps the score finite.
_LEAST_MARGIN = 1e-100


def margin_score(margin: float, sigma: float) -> float:
    """Return z."""
    return math.log(max(margin, _LEAST_MARGIN)) / sigma


def log_stiction_risk(score: ArrayLike) -> Floats:
    """Return ln H from z."""
    from scipy.special import log_ndtr

    score = np.asarray(score, dtype=float)
    return log_risk_from_tails(log_ndtr(-score), log_ndtr(score))


def score_of_risk(log_risk: Floats) -> Floats:
    """Return z from ln H. It uses the smaller of the two tails, which has kept its digits."""
    from scipy.special import ndtri_exp

    log_stuck, log_free = log_failure_probability(log_risk), log_reliability(log_risk)
    return np.where(log_stuck < log_free, -ndtri_exp(log_stuck), ndtri_exp(log_free))
