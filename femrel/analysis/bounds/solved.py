"""Keeps the solves that a design's analyses ask for, since its bounds may ask for no others."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.risks import risks_by_population, weibull_moduli
from femrel.arrays import Floats
from femrel.device.job import ModuleJob
from femrel.device.loading import Loading
from femrel.device.response import LevelResponse, ModuleResponse
from femrel.errors import SolveError
from femrel.reliability.fracture import Flaws
from femrel.reliability.uncertainty.risks import UncertainRisks
from femrel.reliability.uncertainty.strengths import size_terms, size_terms_of_a_beam


@dataclass(eq=False)
class SolveRecord:
    """Stands in for the `solve` function, for the jobs of the nominal die on the study's own mesh."""

    unrecorded: Solve
    solved: list[tuple[ModuleJob, ModuleResponse]] = field(default_factory=list)
    failed: list[ModuleJob] = field(default_factory=list)

    def __call__(self, jobs: Sequence[ModuleJob]) -> list[ModuleResponse]:
        try:
            responses = self.unrecorded(jobs)
        except SolveError:
            if len(jobs) == 1:  # Of several, it is not known which one failed.
                self.failed += jobs
            raise
        self.solved += zip(jobs, responses, strict=True)
        return responses

    def levels(self, loading: Loading, in_six_directions: bool = False) -> list[LevelResponse]:
        """Return each level above zero that was solved under this loading, in rising order."""
        by_level = {
            level.g: level
            for job, response in self.solved
            if (job.loading, job.in_six_directions) == (loading, in_six_directions)
            for level in response.levels
        }
        return [by_level[level_g] for level_g in sorted(by_level) if level_g > 0]

    def unsolved_levels_g(self, loading: Loading, in_six_directions: bool) -> list[float]:
        """Return the highest level of each job that failed under this loading."""
        return [
            max(job.levels_g, default=0.0)
            for job in self.failed
            if (job.loading, job.in_six_directions) == (loading, in_six_directions) and not job.proof_levels_g
        ]


def uncertain_risks(
    conditions: Conditions, response: ModuleResponse, proof_terms: Floats | None = None
) -> UncertainRisks:
    """Return the risks at the levels of one solve. Its proof counts only if its size terms are given."""
    terms = level_size_terms(conditions, response.levels)
    if proof_terms is not None:
        return UncertainRisks(risks_by_population(conditions, [response]), terms, proof_terms)
    unproved = risks_by_population(conditions, [replace(response, log_proof_risks=[])])
    return UncertainRisks(unproved, terms, np.zeros((1, *terms.shape[1:])))


def level_size_terms(conditions: Conditions, levels: Sequence[LevelResponse]) -> Floats:
    """Return the size terms of these levels, (levels, populations, 2)."""
    moduli = weibull_moduli(conditions)
    log_risks = np.array([level.log_risks for level in levels]).reshape(-1, moduli.size)
    if all(level.log_risks_at_other_moduli for level in levels):
        at_other_moduli = np.array([level.log_risks_at_other_moduli for level in levels])
        return size_terms(log_risks, at_other_moduli.reshape(*log_risks.shape, 2))
    # An earlier release stored the solve.
    stresses_mpa = np.array([level.max_stress_mpa for level in levels])
    return size_terms_of_a_beam(log_risks, log_risks_of_reference(conditions, stresses_mpa), moduli)


def size_terms_at(conditions: Conditions, solved: Sequence[LevelResponse], levels_g: Floats) -> Floats:
    """Return the size terms at any levels, (levels, populations, 2), from solved levels in rising order."""
    terms = level_size_terms(conditions, solved)
    at_levels = np.zeros((levels_g.size, *terms.shape[1:]))
    solved_g = np.array([level.g for level in solved])
    for population, column in np.ndindex(terms.shape[1:]):
        has_risk = np.isfinite([level.log_risks[population] for level in solved])
        if has_risk.any():
            known = terms[has_risk, population, column]
            at_levels[:, population, column] = np.interp(levels_g, solved_g[has_risk], known)
    return at_levels


def log_risks_of_reference(conditions: Conditions, stresses_mpa: Floats) -> Floats:
    """Return the log risk of each reference size under these stresses, (stresses, populations)."""
    populations = [
        Flaws(flaws.weibull_modulus, flaws.characteristic_strength_mpa, flaws.threshold_mpa)
        for flaws in conditions.fracture.populations
    ]
    return np.column_stack([flaws.log_intensity(stresses_mpa) for flaws in populations])
