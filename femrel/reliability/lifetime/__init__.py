"""Reliability over time: the lives of parts, and of systems built from them. Times are in hours.

The terms are those of Meeker and Escobar, "Statistical Methods for Reliability Data": the reliability R(t),
the failure probability F(t) = 1 - R(t), the cumulative hazard H(t) = -ln R(t) and the hazard h(t) = dH/dt.
"""

from femrel.reliability.lifetime.failure_counts import binomial_failures, poisson_failures
from femrel.reliability.lifetime.life import Life
from femrel.reliability.lifetime.parts import ConstantRate, LoglogisticLife, LognormalLife, WeibullLife
from femrel.reliability.lifetime.systems import k_of_n, parallel, series, with_spares

__all__ = [
    "ConstantRate",
    "Life",
    "LoglogisticLife",
    "LognormalLife",
    "WeibullLife",
    "binomial_failures",
    "k_of_n",
    "parallel",
    "poisson_failures",
    "series",
    "with_spares",
]
