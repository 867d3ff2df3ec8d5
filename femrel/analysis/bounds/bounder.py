"""The steps that the bounds on all of a design's results share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from femrel.analysis.bounds.results import Interval
from femrel.analysis.bounds.solved import SolveRecord, size_terms_at
from femrel.analysis.conditions import Conditions
from femrel.analysis.risks import redundancy
from femrel.arrays import Floats
from femrel.reliability.dies import Dies
from femrel.reliability.log_risk import failure_probability
from femrel.reliability.module_risks import ModuleRisks
from femrel.reliability.repair import Redundancy
from femrel.reliability.uncertainty.extremes import StrengthUncertainty
from femrel.reliability.uncertainty.risks import UncertainRisks
from femrel.schema.design import Design


@dataclass(frozen=True, eq=False)
class Bounder:
    """One design, its solves, and the uncertainty of the strength."""

    conditions: Conditions
    design: Design
    record: SolveRecord
    uncertainty: StrengthUncertainty

    @cached_property
    def device(self) -> Redundancy:
        return redundancy(self.conditions, self.design)

    def extremes(self, risks: UncertainRisks, result: Callable[[Dies], Floats]) -> Floats:
        """Return the bounds, (2, results), of what a function of the dies gives as (strengths, results)."""
        return self.uncertainty.extremes(lambda strengths: result(risks.dies(strengths)))

    def at_levels(self, risks: ModuleRisks, levels_g: ArrayLike) -> UncertainRisks:
        """Give size terms to risks under the study's shock, at levels that need not have been solved."""
        solved = self.record.levels(self.conditions.loading)
        terms = size_terms_at(self.conditions, solved, np.asarray(levels_g, dtype=float))
        proof_g = self.conditions.proof.level_g if self.conditions.proof else None
        return UncertainRisks(risks, terms, self.proof_terms(proof_g or 0.0))

    def proof_terms(self, level_g: float) -> Floats:
        """Return the size terms of a proof, (1, populations, 2).

        A proof that is unlike service has also been solved as a shock of its own.
        """
        conditions = self.conditions
        solved = self.record.levels(conditions.proof_loading) if conditions.proof else []
        return size_terms_at(
            conditions, solved or self.record.levels(conditions.loading), np.array([level_g])
        )


def probability_bounds(log_risks: Floats, probability: float | None) -> Interval | None:
    """Turn the bounds on a log risk, (2,), into those on the probability that is reported, if there is one.

    They enclose it even where it is certain, and they differ from it only by rounding.
    """
    if probability is None:
        return None
    low, high = failure_probability(log_risks).tolist()
    return min(low, probability), max(high, probability)
