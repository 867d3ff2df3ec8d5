"""A module's risks in service and in a proof test, in a form that can be interpolated between solves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats
from femrel.reliability.fracture import log_excess
from femrel.reliability.log_risk import log_sum

# Two risks that differ by less than this fraction come from the same stress field, apart from rounding.
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class ModuleRisks:
    """The log risks of one module, for each shock level and each population of flaws.

    A proof test removes, point by point, the flaws that it would have broken. The risk that remains is

        H_after = max(H_service - H_proof, 0) + missed × min(H_service, H_proof)

    which defines `missed`. It is 0 if both loads stress the same places alike, and 1 if they stress
    different places. H_after drops to zero at a kink, which no polynomial follows. `missed` varies slowly,
    so it is stored and interpolated instead.

    Where stiction is assessed, each side on which the module may stick follows the flaws as one more
    population. It has no Weibull modulus, and is interpolated in its own way.
    """

    service: Floats  # (..., levels, populations), ln H_service
    proof: Floats  # (..., 1, populations), ln H_proof; -inf without a proof test
    missed: Floats  # (..., levels, populations), from 0 to 1

    @classmethod
    def of(cls, service: Floats, proof: Floats, after_proof: Floats) -> "ModuleRisks":
        """Solve the equation above for `missed`, from the three log risks."""
        smaller = np.minimum(service, proof)
        # Where no risk remains, service can exceed the proof test only by the tolerance of the two solves.
        service = np.where(np.isneginf(after_proof), smaller, service)
        with np.errstate(invalid="ignore", over="ignore"):
            # The equation's terms are divided by H_service, which keeps them in the range of a double.
            remaining = np.exp(after_proof - service)
            first_term = np.exp(log_excess(service, proof, _ROUNDING) - service)
            second_term = remaining - first_term
            second_term = np.where((service > proof) & (second_term < _ROUNDING), 0.0, second_term)
            any_missed = np.isfinite(smaller) & (second_term > 0)
            missed = np.where(any_missed, second_term * np.exp(service - smaller), 0.0)
        return cls(service, proof, np.minimum(missed, 1.0))

    @classmethod
    def stacked(cls, cases: Sequence["ModuleRisks"]) -> "ModuleRisks":
        """Join the risks of several solves along a new first axis."""
        return cls(
            service=np.array([case.service for case in cases]),
            proof=np.array([case.proof for case in cases]),
            missed=np.array([case.missed for case in cases]),
        )

    @property
    def has_proof(self) -> bool:
        """Whether a proof test puts any flaw at risk."""
        return not np.isneginf(self.proof).all()

    def at(self, levels: Sequence[int]) -> "ModuleRisks":
        """Return the risks at the levels with these indices."""
        rows = np.array(levels, dtype=int)
        missed = np.broadcast_to(self.missed, self.service.shape)
        return ModuleRisks(self.service[..., rows, :], self.proof, missed[..., rows, :])

    def split(self, flaw_populations: int) -> tuple["ModuleRisks", "ModuleRisks"]:
        """Return the risks of fracture, and those of stiction."""
        fracture, stiction = (
            ModuleRisks(self.service[..., columns], self.proof[..., columns], self.missed[..., columns])
            for columns in (slice(flaw_populations), slice(flaw_populations, None))
        )
        return fracture, stiction

    def joined(self, stiction: "ModuleRisks") -> "ModuleRisks":
        """Undo `split`."""
        missed = np.broadcast_to(self.missed, self.service.shape)
        return ModuleRisks(
            np.concatenate([self.service, stiction.service], axis=-1),
            np.concatenate([self.proof, stiction.proof], axis=-1),
            np.concatenate([missed, stiction.missed], axis=-1),
        )

    def totals(self) -> tuple[Floats, Floats, Floats]:
        """Return the log risks of all populations together: in service, in the proof test, and after it."""
        service = _sum_over_populations(self.service)
        proof = _sum_over_populations(self.proof)
        if not self.has_proof:
            return service, proof, service
        first_term = log_excess(self.service, self.proof, _ROUNDING)
        with np.errstate(divide="ignore"):
            second_term = np.log(self.missed) + np.minimum(self.service, self.proof)
        return service, proof, _sum_over_populations(np.logaddexp(first_term, second_term))


def _sum_over_populations(log_risks: Floats) -> Floats:
    if log_risks.shape[-1] == 1:
        return log_risks[..., 0]
    return log_sum(log_risks)
