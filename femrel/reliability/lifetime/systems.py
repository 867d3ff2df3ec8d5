"""The lives of systems whose parts fail independently. A system is a `Life`, so systems can be nested."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.reliability.lifetime.life import Life, check_not_negative
from femrel.reliability.lifetime.parts import ConstantRate
from femrel.reliability.log_risk import (
    log_failure_probability,
    log_reliability,
    log_risk_from_probability,
    log_sum,
)
from femrel.reliability.redundancy import parallel_log_risk, series_log_risk
from femrel.reliability.repair import Redundancy

# The step of a five-point central difference. Its truncation error goes as step⁴ = 1e-11, and its rounding
# error as 1e-16 / step. A power of two adds to a log risk with the least rounding.
_DIFFERENCE_STEP = 2.0**-9
_DIFFERENCE_OFFSETS = np.arange(-2, 3)
_DIFFERENCE_WEIGHTS = np.array([1, -8, 0, 8, -1])  # over 12 steps
# At t = 0 a log risk is -inf, where no difference can be taken. exp(-1000) is zero in a double too.
_SMALLEST_LOG_RISK = -1e3


def series(lives: Iterable[Life | tuple[Life, int]]) -> Life:
    """Return the life of a system that needs all its parts: R(t) = prod(R_i(t)).

    The failure modes of one part combine in the same way. Early failures, a constant rate and wear-out
    together make a bathtub curve.

    Args:
        lives: The life of each part. A pair `(life, count)` stands for that many identical parts.

    Returns:
        The system's life. A system without parts never fails.

    Raises:
        InputError: A count is negative.

    Example:
        Constant rates add: 4 × 0.001 + 0.006 = 0.01 per hour.

        >>> round(series([(ConstantRate(0.001), 4), ConstantRate(0.006)]).mttf_h())
        100
    """
    parts = []
    for entry in lives:
        life, count = (entry, 1) if isinstance(entry, Life) else entry
        check_not_negative(count, "a count of parts")
        if count:
            parts.append((life, count))
    if not parts:
        parts.append((ConstantRate(0), 1))
    return _Series(tuple(parts))


def parallel(lives: Iterable[Life]) -> Life:
    """Return the life of a system that needs any one of its parts: F(t) = prod(F_i(t)).

    Args:
        lives: The life of each part. All the parts age from the start.

    Returns:
        The system's life.

    Raises:
        InputError: There are no parts.

    Example:
        The first of two parts fails after 500 hours on average, and the other lasts 1000 more.

        >>> round(parallel([ConstantRate(0.001), ConstantRate(0.001)]).mttf_h())
        1500
    """
    parts = tuple(lives)
    if not parts:
        raise InputError("a parallel system needs at least one part")
    return _Parallel(parts)


def k_of_n(life: Life, needed: int, total: int) -> Life:
    """Return the life of a system that needs k of its n identical parts.

    Args:
        life: The life of one part. All the parts age from the start.
        needed: k, the number of parts that must work.
        total: n, the number of parts.

    Returns:
        The system's life.

    Raises:
        InputError: `needed` is not a whole number from 1 to `total`.

    Example:
        The system ends at the second failure, after 1000 / 3 + 1000 / 2 hours on average.

        >>> round(k_of_n(ConstantRate(0.001), needed=2, total=3).mttf_h())
        833
    """
    return with_spares(life, Redundancy(modules=needed, spares=total - needed))


def with_spares(module: Life, repair: Redundancy, proof_loss: float = 0.0) -> Life:
    """Return the life of a shipped device that repairs itself with spare modules, perfectly or not.

    Args:
        module: The life of one module. Spares age from the start, as the working modules do.
        repair: The numbers of modules and spares, and how well the repair works.
        proof_loss: The probability that a proof test breaks a module before shipping, which uses up a spare.

    Returns:
        The device's life.

    Raises:
        InputError: `proof_loss` is not between 0 and 1.

    Example:
        The first module lasts 1000 hours on average. Its failure is found with 0.8, and the spare has
        outlived it with 0.5, so the mean life is 1000 + 0.8 × 0.5 × 1000 hours.

        >>> device = with_spares(ConstantRate(0.001), Redundancy(modules=1, spares=1, coverage=0.8))
        >>> round(device.mttf_h())
        1400
    """
    return _Spared(module, repair, float(log_risk_from_probability(proof_loss)))


@dataclass(frozen=True)
class _Series(Life):
    """Cumulative hazards add, and so do hazards."""

    parts: tuple[tuple[Life, int], ...]  # each life, with its number of parts

    def log_risk(self, hours: ArrayLike) -> Floats:
        log_risks = [life.log_risk(hours) + math.log(count) for life, count in self.parts]
        return series_log_risk(log_risks, axis=0)

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        return np.asarray(sum(count * life.hazard_per_h(hours) for life, count in self.parts))


@dataclass(frozen=True)
class _Parallel(Life):
    """The system fails with the last part that works. With R summed over the first part that survives,

    h = sum(h_i R_i prod(F_j for j ≠ i)) / sum(R_i prod(F_j for j < i))
    """

    parts: tuple[Life, ...]

    def log_risk(self, hours: ArrayLike) -> Floats:
        return parallel_log_risk([life.log_risk(hours) for life in self.parts], axis=0)

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        log_risks = np.array([life.log_risk(hours) for life in self.parts])  # (parts, ...)
        log_failed = log_failure_probability(log_risks)
        log_survived = log_reliability(log_risks)
        # Only the ratios of the R_i matter. Late in life their huge logarithms would swamp the other terms.
        log_survived = log_survived - log_survived.max(axis=0)
        log_first_to_survive = [log_survived[i] + log_failed[:i].sum(axis=0) for i in range(len(self.parts))]
        log_system_survived = log_sum(log_first_to_survive, axis=0)
        terms = []
        for index, life in enumerate(self.parts):
            log_others_failed = np.delete(log_failed, index, axis=0).sum(axis=0)
            is_last_working = np.exp(log_survived[index] + log_others_failed - log_system_survived)
            terms.append(life.hazard_per_h(hours) * is_last_working)
        return np.asarray(sum(terms))


@dataclass(frozen=True)
class _Spared(Life):
    """The device's cumulative hazard H is a function of its module's, H_m. By the chain rule,

        h = (d ln H / d ln H_m) (H / H_m) h_m

    The slope is taken by a finite difference, which is accurate because ln H is nearly straight in ln H_m.
    """

    module: Life
    repair: Redundancy
    log_proof_risk: float

    def log_risk(self, hours: ArrayLike) -> Floats:
        return self.repair.log_risk(self.module.log_risk(hours), self.log_proof_risk)

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        log_module_risk = np.maximum(self.module.log_risk(hours), _SMALLEST_LOG_RISK)
        neighbours = log_module_risk[..., None] + _DIFFERENCE_STEP * _DIFFERENCE_OFFSETS  # (..., 5)
        log_device_risks = self.repair.log_risk(neighbours, self.log_proof_risk)
        slope = log_device_risks @ _DIFFERENCE_WEIGHTS / (12 * _DIFFERENCE_STEP)
        with np.errstate(invalid="ignore"):
            risk_ratio = np.exp(log_device_risks[..., 2] - log_module_risk)
            return np.asarray(slope * risk_ratio * self.module.hazard_per_h(hours))
