"""A device that repairs itself with spare modules, perfectly or not.

With perfect repair this is the k-of-n device of Xiong, Wu and Jone, "Reliability Model for MEMS
Accelerometers". In the formulas, k modules are needed, and each fails with probability F, survives with
R = 1 - F and has the risk H = -ln R. `log_risk.py` says why the work is done in ln H.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.reliability.log_risk import (
    LARGEST_LOG_RISK,
    checked_probability,
    failure_probability,
    log_failure_probability,
    log_reliability,
    log_risk_from_probability,
    log_risk_from_tails,
    log_sum,
    survival_probability,
)
from femrel.reliability.redundancy import check_counts, k_of_n_log_risk, log_failure_counts

# A module survives a risk of 1e4 with exp(-1e4), so the few devices that ship have no spare left. A larger
# risk gives the same answer, but its huge logarithms would lose their differences to rounding.
_LARGEST_FACTORY_LOG_RISK = math.log(1e4)


@dataclass(frozen=True)
class Redundancy:
    """A device that needs some working modules and carries more as spares.

    In service, a failed module is swapped out if the self-test finds it and its switch works. Otherwise it
    stays in use, and the device has failed. A failed spare does no harm until its turn comes.

    Before shipping, the factory finds every module that is defective or that a proof test broke. Each uses
    up a spare, and a device with too few modules left is scrapped.

    Args:
        modules: The number of modules that must work.
        spares: The number of further modules.
        coverage: The probability that the self-test finds a failed module.
        switch_failure_probability: The probability that a module which was found cannot be swapped out.
        defect_probability: The probability that a module is made faulty.

    Raises:
        InputError: A count is not a whole number or is too small, a probability is not between 0 and 1, or
            every module is defective.

    Example:
        A module with one spare fails only if both do, with 0.1². If the self-test misses half of the
        failures, the device also fails when the first module breaks unseen: 0.1 × (0.5 + 0.5 × 0.1).

        >>> print(f"{Redundancy(modules=1, spares=1).failure_probability(0.1):.3f}")
        0.010
        >>> print(f"{Redundancy(modules=1, spares=1, coverage=0.5).failure_probability(0.1):.3f}")
        0.055
    """

    modules: int = 1
    spares: int = 0
    coverage: float = 1.0
    switch_failure_probability: float = 0.0
    defect_probability: float = 0.0

    def __post_init__(self) -> None:
        check_counts(self.modules, self.total)
        for name in ("coverage", "switch_failure_probability", "defect_probability"):
            checked_probability(getattr(self, name), name)
        if self.defect_probability == 1:
            raise InputError("defect_probability is 1, so no device would ship", "give a smaller one")

    @property
    def total(self) -> int:
        """The number of modules, spares included."""
        return self.modules + self.spares

    def failure_probability(self, module_probability: ArrayLike, proof_loss: ArrayLike = 0.0) -> Floats:
        """Return the probability that a shipped device fails in service.

        Args:
            module_probability: The probability that a module fails in service, given that it was sound when
                shipped. After a proof test, that is a module which passed.
            proof_loss: The probability that the proof test breaks a module.

        Returns:
            The probability, in the shape to which the arguments broadcast.

        Raises:
            InputError: A probability is not between 0 and 1.
        """
        log_module_risk = log_risk_from_probability(module_probability)
        log_proof_risk = log_risk_from_probability(proof_loss)
        return failure_probability(self.log_risk(log_module_risk, log_proof_risk))

    def shipping_yield(self, proof_loss: ArrayLike = 0.0) -> Floats:
        """Return the fraction of the devices made that still work after defects and a proof test.

        Args:
            proof_loss: The probability that the proof test breaks a module.

        Returns:
            The fraction, in the shape of `proof_loss`.

        Raises:
            InputError: A probability is not between 0 and 1.

        Example:
            A device is scrapped if both its modules are defective, with 0.1².

            >>> print(f"{Redundancy(modules=1, spares=1, defect_probability=0.1).shipping_yield():.2f}")
            0.99
        """
        return survival_probability(self.log_scrap_risk(log_risk_from_probability(proof_loss)))

    def log_scrap_risk(self, log_proof_risk: ArrayLike = -math.inf) -> Floats:
        """Return the log risk that a device is scrapped. A probability p has the log risk ln(-ln(1 - p)).

        Args:
            log_proof_risk: The log risk that the proof test breaks a module. The default is no proof test.

        Returns:
            ln(-ln(shipping yield)), in the shape of `log_proof_risk`.
        """
        return k_of_n_log_risk(self._log_factory_risk(log_proof_risk), self.modules, self.total)

    def mean_spares_left(self, log_proof_risk: float = -math.inf) -> float:
        """Return the mean number of sound spares in the devices that ship.

        Args:
            log_proof_risk: ln(-ln(1 - p)), where the proof test breaks a module with probability p. The
                default is no proof test.

        Returns:
            A number from 0 to `spares`.
        """
        log_probabilities = self._log_spares_used(self._log_factory_risk(log_proof_risk))
        spares_left = np.arange(self.spares, -1, -1)
        return float(np.exp(log_probabilities) @ spares_left)

    def log_risk(self, log_module_risk: ArrayLike, log_proof_risk: ArrayLike = -math.inf) -> Floats:
        """Return `failure_probability` as a log risk. A probability p has the log risk ln(-ln(1 - p)).

        Args:
            log_module_risk: The log risk in service of a module that was sound when shipped.
            log_proof_risk: The log risk that the proof test breaks a module. The default is no proof test.

        Returns:
            The log risk of a shipped device, in the shape to which the arguments broadcast.
        """
        factory = self._log_factory_risk(log_proof_risk)
        module = np.asarray(log_module_risk, dtype=float) + np.zeros_like(factory)
        factory = np.array(factory, ndmin=module.ndim)
        unrepaired = 1 - self.coverage + self.coverage * self.switch_failure_probability
        if not self.spares or unrepaired >= 1:
            return np.asarray(module + math.log(self.modules))
        if not unrepaired:
            return self._log_exhaustion_risk(module, factory)
        return self._log_imperfect_repair_risk(module, factory, unrepaired)

    def _log_imperfect_repair_risk(self, module: Floats, factory: Floats, unrepaired: float) -> Floats:
        """Return the device's log risk when a fraction u (`unrepaired`) of failed modules stays in use.

        A module is swapped out with probability (1 - u) F, and otherwise seems sound, with R + u F. The
        device needs k modules that seem sound, and each of the k that it uses must really be so:

            R_device = P(at least k seem sound) (R / (R + u F))^k
        """
        log_failed = log_failure_probability(module)
        log_survived = log_reliability(module)
        log_failed_unseen = log_failed + math.log(unrepaired)
        log_seems_sound = np.logaddexp(log_survived, log_failed_unseen)

        swap_risk = log_risk_from_tails(log_failed + math.log1p(-unrepaired), log_seems_sound)
        exhaustion_risk = self._log_exhaustion_risk(swap_risk, factory)
        unseen_risk = log_risk_from_tails(log_failed_unseen - log_seems_sound, log_survived - log_seems_sound)
        return np.asarray(np.logaddexp(exhaustion_risk, unseen_risk + math.log(self.modules)))

    def _log_factory_risk(self, log_proof_risk: ArrayLike) -> Floats:
        """Return the log risk that a module is lost before shipping, to a defect or to the proof test."""
        if not self.defect_probability:
            return np.asarray(log_proof_risk, dtype=float)
        return np.asarray(np.logaddexp(log_proof_risk, log_risk_from_probability(self.defect_probability)))

    def _log_exhaustion_risk(self, module: Floats, factory: Floats) -> Floats:
        """Return the log risk of running out of spares in service, averaged over how many the factory left.

        The number j of spares that service needs is negative binomial, P(j) = C(k + j - 1, j) R^k F^j.
        Summing P from either end gives both tails for every number of spares left, with no subtraction.
        """
        with_every_spare = k_of_n_log_risk(module, self.modules, self.total)
        if np.isneginf(factory).all():
            return with_every_spare

        module = np.minimum(module, LARGEST_LOG_RISK)
        j = np.arange(1, self.spares + 1).reshape(-1, *[1] * module.ndim)
        log_ratios = np.log((self.modules + j - 1) / j) + log_failure_probability(module)  # P(j) / P(j - 1)
        log_none_needed = self.modules * log_reliability(module)
        log_needed = np.cumsum([log_none_needed, *log_ratios], axis=0)  # (spares + 1, ...), by j

        # These three are (spares + 1, ...), by the number of spares that the factory used.
        log_survived = np.logaddexp.accumulate(log_needed, axis=0)[::-1]
        log_needs_too_many = log_failure_probability(with_every_spare)
        log_failed = np.logaddexp.accumulate([log_needs_too_many, *log_needed[:0:-1]], axis=0)
        log_used = self._log_spares_used(factory)
        return log_risk_from_tails(log_sum(log_used + log_failed, 0), log_sum(log_used + log_survived, 0))

    def _log_spares_used(self, factory: Floats) -> Floats:
        """Return the log probabilities that the factory used 0, 1, ... all spares of a device that shipped.

        They lie along a new first axis.
        """
        by_modules_lost = log_failure_counts(np.minimum(factory, _LARGEST_FACTORY_LOG_RISK), self.total)
        shipped = by_modules_lost[: self.spares + 1]
        return shipped - log_sum(shipped, 0)
