"""The life distributions of single parts.

A search's journal is named after the repr of these classes. Renaming a class or a field would therefore
make stored searches start again.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.reliability.lifetime.life import Life, check_not_negative
from femrel.reliability.log_risk import log_risk_from_tails


@dataclass(frozen=True)
class ConstantRate(Life):
    """The exponential life of a part that does not age: R(t) = exp(-rate t).

    Args:
        rate_per_h: The failure rate, per hour. Zero is a part that never fails.

    Raises:
        InputError: The rate is negative or not finite.

    Example:
        The mean life is 1 / rate.

        >>> round(ConstantRate(rate_per_h=1e-5).mttf_h())
        100000
    """

    rate_per_h: float

    def __post_init__(self) -> None:
        check_not_negative(self.rate_per_h, "rate_per_h")

    def log_risk(self, hours: ArrayLike) -> Floats:
        log_rate = math.log(self.rate_per_h) if self.rate_per_h else -math.inf
        return np.asarray(_log_hours(hours) + log_rate)

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        return np.full_like(_log_hours(hours), self.rate_per_h)


@dataclass(frozen=True)
class WeibullLife(Life):
    """A Weibull life: R(t) = exp(-(t / scale)^shape).

    Args:
        shape: Below 1 the hazard falls, as with early failures. Above 1 it rises, as with wear-out.
        scale_h: The time by which 63.2 % of parts have failed, in hours.

    Raises:
        InputError: A parameter is not finite and above zero.

    Example:
        At half the scale, R = exp(-0.5²).

        >>> print(f"{WeibullLife(shape=2, scale_h=1000).reliability(500):.4f}")
        0.7788
    """

    shape: float
    scale_h: float

    def __post_init__(self) -> None:
        _check_fields_are_positive(self)

    def log_risk(self, hours: ArrayLike) -> Floats:
        return self.shape * (_log_hours(hours) - math.log(self.scale_h))

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        return _weibull_hazard(hours, self.shape, self.scale_h)


@dataclass(frozen=True)
class LognormalLife(Life):
    """A lognormal life: F(t) = Φ(z), where z = ln(t / median) / sigma and Φ is the standard normal.

    Args:
        median_h: The time by which half of the parts have failed, in hours.
        sigma: The standard deviation of ln t.

    Raises:
        InputError: A parameter is not finite and above zero.

    Example:
        The mean life is median × exp(sigma² / 2).

        >>> round(LognormalLife(median_h=1000, sigma=1).mttf_h())
        1649
    """

    median_h: float
    sigma: float

    def __post_init__(self) -> None:
        _check_fields_are_positive(self)

    def log_risk(self, hours: ArrayLike) -> Floats:
        from scipy.special import log_ndtr

        z = _standardised(hours, self.median_h, self.sigma)
        return log_risk_from_tails(log_ndtr(z), log_ndtr(-z))

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        from scipy.special import erfcx

        # h = φ(z) / (1 - Φ(z)) / (sigma t). erfcx gives the first ratio even where both its terms underflow.
        z = _standardised(hours, self.median_h, self.sigma)
        with np.errstate(invalid="ignore"):
            normal_hazard = math.sqrt(2 / math.pi) / erfcx(z / math.sqrt(2))
            hazard = normal_hazard / self.sigma / np.asarray(hours)
        return np.where(np.isneginf(z), 0.0, hazard)


@dataclass(frozen=True)
class LoglogisticLife(Life):
    """A log-logistic life: R(t) = 1 / (1 + (t / median)^(1 / sigma)).

    Args:
        median_h: The time by which half of the parts have failed, in hours.
        sigma: The scale of ln t. From 1 on, the tail is so long that the mean life is infinite.

    Raises:
        InputError: A parameter is not finite and above zero.

    Example:
        At twice the median, R = 1 / (1 + 2²).

        >>> print(f"{LoglogisticLife(median_h=1000, sigma=0.5).reliability(2000):.2f}")
        0.20
    """

    median_h: float
    sigma: float

    def __post_init__(self) -> None:
        _check_fields_are_positive(self)

    def log_risk(self, hours: ArrayLike) -> Floats:
        z = _standardised(hours, self.median_h, self.sigma)
        log_failed = -np.logaddexp(0, -z)
        log_survived = -np.logaddexp(0, z)
        return log_risk_from_tails(log_failed, log_survived)

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        # h = F(t) / (sigma t). At t = 0 that is 0 / 0, and its limit is a Weibull hazard.
        limit_at_zero = _weibull_hazard(hours, 1 / self.sigma, self.median_h)
        with np.errstate(invalid="ignore", divide="ignore"):
            hazard = self.failure_probability(hours) / self.sigma / np.asarray(hours)
        return np.where(np.asarray(hours) > 0, hazard, limit_at_zero)


def _weibull_hazard(hours: ArrayLike, shape: float, scale_h: float) -> Floats:
    """Return h = (shape / scale) (t / scale)^(shape - 1)."""
    log_ratio = _log_hours(hours) - math.log(scale_h)
    with np.errstate(over="ignore"):
        # A shape of 1 is set apart because at t = 0 its exponent would be 0 × -inf.
        power = np.ones_like(log_ratio) if shape == 1 else np.exp((shape - 1) * log_ratio)
        return shape / scale_h * power


def _standardised(hours: ArrayLike, median_h: float, sigma: float) -> Floats:
    """Return z = ln(t / median) / sigma."""
    return (_log_hours(hours) - math.log(median_h)) / sigma


def _log_hours(hours: ArrayLike) -> Floats:
    check_not_negative(hours, "a time in hours")
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.asarray(hours, dtype=float)))


def _check_fields_are_positive(life: Life) -> None:
    for name, value in vars(life).items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be finite and positive, but {value:g} was given")
