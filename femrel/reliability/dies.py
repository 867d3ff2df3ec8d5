"""The failure probability of a device, averaged over the dies that a process makes.

The modules on one die share that die's dimensions, so they do not fail independently. Given the die,
though, they do. The order of the averages therefore matters:

    F_module(die) = the mean of F over the scatter between modules
    F_device(die) = the k-of-n rule, applied to F_module(die)
    F_device      = the mean of F_device(die) over the dies
"""

from dataclasses import dataclass, replace

import numpy as np

from femrel.arrays import Floats
from femrel.reliability.log_risk import log_failure_probability, log_reliability, mixture_log_risk
from femrel.reliability.module_risks import ModuleRisks
from femrel.reliability.repair import Redundancy

# A risk of exp(20) leaves a probability of exp(-5e8) of passing the proof test. That is as good as zero, but
# its logarithm is finite, so the weights of the survivors can be normalised however few they are.
_LARGEST_PROOF_LOG_RISK = 20.0


@dataclass(frozen=True, eq=False)
class Dies:
    """The log risks of one module on each of several dies, and the log weight of each die."""

    log_weights: Floats  # (dies, 1), in proportion to each die's probability
    service: Floats  # (dies, levels)
    proof: Floats  # (dies, 1)
    after_proof: Floats  # (dies, levels), in service, given that the module passed the proof test

    @classmethod
    def nominal(cls, risks: ModuleRisks) -> "Dies":
        """Return a single die, for a process without scatter."""
        service, proof, after_proof = risks.totals()
        return cls(np.zeros((1, 1)), service[None], proof[None], after_proof[None])

    def log_risk(self, device: Redundancy, proved: bool = False) -> Floats:
        """Return the device's log risk at each level; with `proved`, among those that passed the proof test.

        Weak dies pass less often, so by Bayes's rule each die's weight is multiplied by its yield.
        """
        if not proved:
            return mixture_log_risk(device.log_risk(self.service), self.log_weights, axis=0)
        log_yield = _log_pass_probability(device.log_scrap_risk(self.proof))
        log_weights = self.log_weights + log_yield - log_yield.max()
        return mixture_log_risk(device.log_risk(self.after_proof, self.proof), log_weights, axis=0)

    def log_scrap_risk(self, device: Redundancy) -> float:
        """Return the log risk that defects and the proof test leave a device too few modules."""
        return float(mixture_log_risk(device.log_scrap_risk(self.proof), self.log_weights, axis=0)[0])

    def log_shares(self, device: Redundancy) -> Floats:
        """Return ln(weight × F), (dies, levels): what each die adds to the failure probability."""
        return self.log_weights + log_failure_probability(device.log_risk(self.service))

    def shifted(self, service: Floats, proof: Floats) -> "Dies":
        """Return these dies with corrections added to their log risks in service and in the proof test."""
        return replace(
            self,
            service=self.service + service,
            proof=self.proof + proof,
            after_proof=self.after_proof + service,
        )


def average_over_modules(risks: ModuleRisks, log_weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Average a module's failure probabilities over the scatter between the modules of a die.

    Args:
        risks: Log risks whose leading axes are (dies, modules).
        log_weights: The log weight of each module, (modules,).

    Returns:
        The log risks in service, (dies, levels), in the proof test, (dies, 1), and after it, (dies, levels).
    """
    service, proof, after_proof = risks.totals()  # (dies, modules, levels or 1)
    log_weights = log_weights[:, None]
    mean_service = mixture_log_risk(service, log_weights, axis=1)
    if not risks.has_proof:
        return mean_service, proof[:, 0], mean_service

    mean_proof = mixture_log_risk(proof, log_weights, axis=1)
    log_passed = _log_pass_probability(proof)
    log_passed -= log_passed.max(axis=1, keepdims=True)
    mean_after_proof = mixture_log_risk(after_proof, log_weights + log_passed, axis=1)
    return mean_service, mean_proof, mean_after_proof


def _log_pass_probability(log_proof_risk: Floats) -> Floats:
    return log_reliability(np.minimum(log_proof_risk, _LARGEST_PROOF_LOG_RISK))
