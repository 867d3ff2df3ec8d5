"""Reliability as plain functions of arrays: systems, self-repair, lives and proof tests.

Example:
    Four of six modules last (1/4 + 1/5 + 1/6) / rate on average.

    >>> from femrel.reliability import ConstantRate, k_of_n
    >>> round(k_of_n(ConstantRate(1e-5), needed=4, total=6).mttf_h())
    61667
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from femrel.reliability.lifetime import (
        ConstantRate,
        Life,
        LoglogisticLife,
        LognormalLife,
        WeibullLife,
        binomial_failures,
        k_of_n,
        parallel,
        poisson_failures,
        series,
        with_spares,
    )
    from femrel.reliability.redundancy import (
        k_of_n_failure_probability,
        parallel_failure_probability,
        series_failure_probability,
    )
    from femrel.reliability.repair import Redundancy
    from femrel.reliability.strength import WeibullStrength, fatigue_proof_factor

__all__ = [
    "ConstantRate",
    "Life",
    "LoglogisticLife",
    "LognormalLife",
    "Redundancy",
    "WeibullLife",
    "WeibullStrength",
    "binomial_failures",
    "fatigue_proof_factor",
    "k_of_n",
    "k_of_n_failure_probability",
    "parallel",
    "parallel_failure_probability",
    "poisson_failures",
    "series",
    "series_failure_probability",
    "with_spares",
]


def __getattr__(name: str) -> Any:
    """Import a name on first use, so that the command line starts quickly."""
    if name in __all__:
        for stem in ("redundancy", "repair", "strength", "lifetime"):
            module = import_module(f"{__name__}.{stem}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
