"""The seven distributions that can be fitted.

Each has F(t) = Φ((y - location) / sigma) for one of three standard distributions Φ. A location-scale
distribution has y = t, and a log-location-scale distribution has y = ln t. The Weibull is of the second
kind, with a modulus of 1 / sigma and a characteristic value of exp(location).
"""

import math
import re
from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.fitting.standard_distributions import (
    LOGISTIC,
    NORMAL,
    SMALLEST_EXTREME_VALUE,
    StandardDistribution,
)

_LARGEST_EXPONENT = 709  # math.exp overflows just above this


@dataclass(frozen=True)
class Distribution:
    """A family of distributions, whose location and sigma a fit estimates."""

    name: str
    shape: StandardDistribution
    on_logs: bool  # whether y = ln t
    fixed_sigma: bool = False  # whether sigma is 1, which makes the Weibull an exponential

    def transform(self, values: Floats) -> Floats:
        """Return y for each value t."""
        if not self.on_logs:
            return values
        with np.errstate(divide="ignore"):
            return np.log(values)

    def restore(self, y: float) -> float:
        """Return the value t for a y, which undoes `transform`."""
        if not self.on_logs:
            return y
        return math.exp(y) if y < _LARGEST_EXPONENT else math.inf


WEIBULL = Distribution("weibull", SMALLEST_EXTREME_VALUE, on_logs=True)
DISTRIBUTIONS = {
    distribution.name: distribution
    for distribution in (
        WEIBULL,
        Distribution("lognormal", NORMAL, on_logs=True),
        Distribution("loglogistic", LOGISTIC, on_logs=True),
        Distribution("exponential", SMALLEST_EXTREME_VALUE, on_logs=True, fixed_sigma=True),
        Distribution("normal", NORMAL, on_logs=False),
        Distribution("logistic", LOGISTIC, on_logs=False),
        Distribution("extreme-value", SMALLEST_EXTREME_VALUE, on_logs=False),
    )
}


def distribution_named(name: str) -> Distribution:
    """Return the distribution of this name, whatever its case and punctuation, as in "Log-Normal"."""
    letters = re.sub(r"[\W_]", "", name.lower())
    for distribution in DISTRIBUTIONS.values():
        if letters == distribution.name.replace("-", ""):
            return distribution
    raise InputError(f'"{name}" is not a known distribution', f"use one of {', '.join(DISTRIBUTIONS)}")
