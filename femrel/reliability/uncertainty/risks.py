"""A module's risks on one die or on many, under several other strengths at once."""

from dataclasses import dataclass, replace

import numpy as np

from femrel.arrays import Floats
from femrel.reliability.dies import Dies, average_over_modules
from femrel.reliability.module_risks import ModuleRisks
from femrel.reliability.uncertainty.strengths import Strengths

# Log risks that differ by less than this come from the same stress field, apart from rounding.
_SAME_RISK = 1e-9


@dataclass(frozen=True, eq=False)
class UncertainRisks:
    """The risks at the solved strength, with what it takes to move them. Stiction stays as it is."""

    risks: ModuleRisks  # (levels, causes), or (dies, modules, levels, causes) under process scatter
    service_terms: Floats  # (levels, populations, 2), the size terms
    proof_terms: Floats  # (1, populations, 2)
    # Under process scatter, the log weights of the dies, (dies,), and of the modules of a die, (modules,).
    log_weights: tuple[Floats, Floats] | None = None

    def without_proof(self) -> "UncertainRisks":
        risks = replace(self.risks, proof=np.full_like(self.risks.proof, -np.inf))
        return replace(self, risks=risks)

    def dies(self, strengths: Strengths) -> Dies:
        """Return the dies, with arrays of (dies, strengths, levels)."""
        risks = self._moved(strengths)
        if self.log_weights is None:
            return Dies.nominal(risks)
        of_dies, of_modules = self.log_weights
        return Dies(of_dies[:, None, None], *average_over_modules(risks, of_modules[:, None]))

    def _moved(self, strengths: Strengths) -> ModuleRisks:
        """Return the risks with a new axis for the strengths, before that of the levels."""
        solved = self.risks
        service = _moved(solved.service, self.service_terms, strengths)
        missed = solved.missed[..., None, :, :]
        if not solved.has_proof:
            return ModuleRisks(service, solved.proof[..., None, :, :], missed)

        # A proof that stresses every point more than service does clears all the risk, at any strength.
        proof = _moved(solved.proof, self.proof_terms, strengths)
        is_cleared = (solved.missed == 0) & (solved.service <= solved.proof + _SAME_RISK)
        service = np.where(is_cleared[..., None, :, :], np.minimum(service, proof), service)
        if missed.any():
            # The share that a proof misses lies at points of lower stress, and so goes as their ratio ^ m.
            with np.errstate(divide="ignore"):
                by_modulus = replace(strengths, log_risk_shift=np.zeros(1))
                missed = np.exp(_moved(np.log(solved.missed), np.zeros_like(self.proof_terms), by_modulus))
        return ModuleRisks(service, proof, missed)


def _moved(log_risks: Floats, size_terms: Floats, strengths: Strengths) -> Floats:
    populations = size_terms.shape[-2]
    fracture = strengths.log_risks(log_risks[..., None, :, :populations], size_terms)
    stiction = log_risks[..., None, :, populations:]
    if not stiction.size:
        return fracture
    stiction = np.broadcast_to(stiction, (*fracture.shape[:-1], stiction.shape[-1]))
    return np.concatenate([fracture, stiction], axis=-1)
