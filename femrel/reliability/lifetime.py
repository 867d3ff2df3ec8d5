"""Reliability over time: the lives of parts, and of systems built from them. Times are in hours."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.errors import InputError, SolveError
from femrel.reliability import redundancy
from femrel.reliability.repair import Redundancy

BOLTZMANN_EV_PER_K = 8.617333262e-5

_LOG_HOURS = np.arange(-700.0, 701.0, 4.0)  # every time that a double can hold
_MAX_HALVINGS = 40


class Life(ABC):
    """The time to failure of a part or a system."""

    @abstractmethod
    def log_risk(self, hours: ArrayLike) -> Floats:
        """The logarithm of the cumulative hazard H(t)."""

    @abstractmethod
    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        """The failure rate of those that have lasted so far."""

    def reliability(self, hours: ArrayLike) -> Floats:
        """R(t) = exp(-H(t))."""
        return redundancy.survival_probability(self.log_risk(hours))

    def failure_probability(self, hours: ArrayLike) -> Floats:
        """1 - R(t), exact where it is tiny."""
        return redundancy.failure_probability(self.log_risk(hours))

    def mttf_h(self) -> float:
        """The integral of R(t) over all time, to ten digits; infinite where that diverges."""
        logs = _LOG_HOURS + redundancy.log_reliability(self.log_risk(np.exp(_LOG_HOURS)))
        matter = np.flatnonzero(logs > logs.max() - 36)
        if not matter.size:
            return 0.0
        if matter[-1] == logs.size - 1:
            return math.inf
        edges = _LOG_HOURS[matter[0] : matter[-1] + 2]
        starts, width, total = edges[:-1], float(edges[1] - edges[0]), 0.0
        coarse = self._areas(starts, width)
        for _ in range(_MAX_HALVINGS):
            width /= 2
            halves = np.stack([starts, starts + width])
            fine = self._areas(halves, width)
            rough = np.abs(fine.sum(axis=0) - coarse) > 1e-12 * (total + fine.sum())
            total += float(fine[:, ~rough].sum())
            if not rough.any():
                return total
            starts, coarse = halves[:, rough].ravel(), fine[:, rough].ravel()
        raise SolveError("the mean time to failure did not converge", "check the lives' shapes and scales")

    def _areas(self, starts: Floats, width: float) -> Floats:
        """Of R(t) over panels in log time. Lobatto's rule sees a cliff even at a panel's very end."""
        inner = math.sqrt(3 / 7)
        nodes, weights = np.array([-1, -inner, 0, inner, 1]), np.array([9, 49, 64, 49, 9]) / 180
        hours = np.exp(starts[..., None] + width * (nodes + 1) / 2)
        return np.asarray(width * (hours * self.reliability(hours)) @ weights)


@dataclass(frozen=True)
class ConstantRate(Life):
    """R(t) = exp(-rate t)."""

    rate_per_h: float

    def __post_init__(self) -> None:
        _check_not_negative(self.rate_per_h, "rate_per_h")

    def log_risk(self, hours: ArrayLike) -> Floats:
        return np.asarray(_log_hours(hours) + (math.log(self.rate_per_h) if self.rate_per_h else -math.inf))

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        return np.full_like(_log_hours(hours), self.rate_per_h)


@dataclass(frozen=True)
class WeibullLife(Life):
    """R(t) = exp(-(t / scale)^shape): early failures for a shape below 1, wear-out above."""

    shape: float
    scale_h: float

    def __post_init__(self) -> None:
        _check_positive(self)

    def log_risk(self, hours: ArrayLike) -> Floats:
        return self.shape * (_log_hours(hours) - math.log(self.scale_h))

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        return _power_hazard(hours, self.shape, self.scale_h)


@dataclass(frozen=True)
class LognormalLife(Life):
    """ln t is normal, with standard deviation sigma."""

    median_h: float
    sigma: float

    def __post_init__(self) -> None:
        _check_positive(self)

    def log_risk(self, hours: ArrayLike) -> Floats:
        from scipy.special import log_ndtr

        z = (_log_hours(hours) - math.log(self.median_h)) / self.sigma
        return redundancy.log_risk_from_tails(log_ndtr(z), log_ndtr(-z))

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        from scipy.special import erfcx

        z = (_log_hours(hours) - math.log(self.median_h)) / self.sigma
        with np.errstate(invalid="ignore"):
            hazard = math.sqrt(2 / math.pi) / erfcx(z / math.sqrt(2)) / self.sigma / np.asarray(hours)
        return np.where(np.isneginf(z), 0.0, hazard)


@dataclass(frozen=True)
class LoglogisticLife(Life):
    """R(t) = 1 / (1 + (t / median)^(1 / sigma))."""

    median_h: float
    sigma: float

    def __post_init__(self) -> None:
        _check_positive(self)

    def log_risk(self, hours: ArrayLike) -> Floats:
        z = (_log_hours(hours) - math.log(self.median_h)) / self.sigma
        return redundancy.log_risk_from_tails(-np.logaddexp(0, -z), -np.logaddexp(0, z))

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        early = _power_hazard(hours, 1 / self.sigma, self.median_h)
        with np.errstate(invalid="ignore", divide="ignore"):
            late = self.failure_probability(hours) / self.sigma / np.asarray(hours)
        return np.where(np.asarray(hours) > 0, late, early)


def series(lives: Iterable[Life | tuple[Life, int]]) -> Life:
    """A system that needs all its parts. A pair `(life, count)` stands for that many like parts.

    Several lives of one part combine the same way: early failures, a constant rate and wear-out make
    a bathtub curve.
    """
    counted = [(life, 1) if isinstance(life, Life) else life for life in lives]
    for _, count in counted:
        _check_not_negative(count, "a count of parts")
    return _Series(tuple((life, count) for life, count in counted if count) or ((ConstantRate(0), 1),))


def parallel(lives: Iterable[Life]) -> Life:
    """A system that needs any one of its parts, all of which age from the start."""
    parts = tuple(lives)
    if not parts:
        raise InputError("a parallel system needs at least one part")
    return _Parallel(parts)


def k_of_n(life: Life, needed: int, total: int) -> Life:
    """A system that needs `needed` of `total` like parts, all of which age from the start."""
    return with_spares(life, Redundancy(needed, total - needed))


def with_spares(module: Life, repair: Redundancy, proof_loss: float = 0.0) -> Life:
    """A shipped device whose repair may be imperfect, after a proof that breaks `proof_loss` of modules."""
    return _Spared(module, repair, float(redundancy.log_risk_from_probability(proof_loss)))


def binomial_failures(count: ArrayLike, parts: int, probability: float) -> Floats:
    """The probability that exactly `count` of `parts` fail, when each does with `probability`."""
    redundancy.check_counts(1, parts)
    counts = _whole_counts(count).astype(int)
    logs = redundancy.log_failure_counts(redundancy.log_risk_from_probability(probability), parts)
    return np.where(counts > parts, 0.0, np.exp(logs[np.minimum(counts, parts)]))


def poisson_failures(count: ArrayLike, rate_per_h: float, hours: ArrayLike) -> Floats:
    """The probability of exactly `count` failures in `hours`, when each failed part is replaced."""
    from scipy.special import gammaln, xlogy

    counts, expected = _whole_counts(count), np.exp(ConstantRate(rate_per_h).log_risk(hours))
    return np.asarray(np.exp(xlogy(counts, expected) - expected - gammaln(counts + 1)))


@dataclass(frozen=True)
class _Series(Life):
    parts: tuple[tuple[Life, int], ...]

    def log_risk(self, hours: ArrayLike) -> Floats:
        risks = [life.log_risk(hours) + math.log(count) for life, count in self.parts]
        return redundancy.series_log_risk(risks, axis=0)

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        return np.asarray(sum(count * life.hazard_per_h(hours) for life, count in self.parts))


@dataclass(frozen=True)
class _Parallel(Life):
    parts: tuple[Life, ...]

    def log_risk(self, hours: ArrayLike) -> Floats:
        return redundancy.parallel_log_risk([life.log_risk(hours) for life in self.parts], axis=0)

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        # Each part's hazard counts by the odds that it is the last one working.
        risks = np.array([life.log_risk(hours) for life in self.parts])
        failed, survived = redundancy.log_failure_probability(risks), redundancy.log_reliability(risks)
        working = redundancy.log_reliability(self.log_risk(hours))
        return np.asarray(
            sum(
                life.hazard_per_h(hours) * np.exp(survived[i] + np.delete(failed, i, 0).sum(axis=0) - working)
                for i, life in enumerate(self.parts)
            )
        )


@dataclass(frozen=True)
class _Spared(Life):
    module: Life
    repair: Redundancy
    log_proof_risk: float

    def log_risk(self, hours: ArrayLike) -> Floats:
        return self.repair.log_risk(self.module.log_risk(hours), self.log_proof_risk)

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        # The chain rule, by a five-point difference in logarithms, where the curve is nearly straight.
        module, step = np.maximum(self.module.log_risk(hours), -1e3), 2.0**-9
        risks = self.repair.log_risk(module[..., None] + step * np.arange(-2, 3), self.log_proof_risk)
        slope = risks @ np.array([1, -8, 0, 8, -1]) / (12 * step)
        with np.errstate(invalid="ignore"):
            return np.asarray(slope * np.exp(risks[..., 2] - module) * self.module.hazard_per_h(hours))


def _power_hazard(hours: ArrayLike, shape: float, scale_h: float) -> Floats:
    logs = _log_hours(hours) - math.log(scale_h)
    with np.errstate(over="ignore"):
        return shape / scale_h * (np.ones_like(logs) if shape == 1 else np.exp((shape - 1) * logs))


def _log_hours(hours: ArrayLike) -> Floats:
    _check_not_negative(hours, "a time in hours")
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.asarray(hours, dtype=float)))


def _whole_counts(count: ArrayLike) -> Floats:
    _check_not_negative(count, "a count of failures")
    counts = np.asarray(count, dtype=float)
    if (counts % 1).any():
        raise InputError("a count of failures must be a whole number")
    return counts


def _check_not_negative(value: ArrayLike, name: str) -> None:
    values = np.asarray(value, dtype=float)
    wrong = ~(np.isfinite(values) & (values >= 0))
    if wrong.any():
        raise InputError(f"{name} must be finite and not negative, but {values[wrong].flat[0]:g} was given")


def _check_positive(life: Life) -> None:
    for name, value in vars(life).items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be finite and positive, but {value:g} was given")
