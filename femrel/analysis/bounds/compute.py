"""Adds 95 % bounds to each failure probability and each survived level of a design.

The tests leave a region of Weibull strengths possible (femrel.reliability.uncertainty). The stress does not
depend on the strength, so the solves that the analyses have made give a module's risk at any of them. A
result's bounds are its extremes over that region. Each analysis has a file here, which works out its results
for many strengths at once.
"""

from dataclasses import replace

from femrel.analysis.bounds.bounder import Bounder
from femrel.analysis.bounds.mission import bounded_mission
from femrel.analysis.bounds.proof import bounded_proof
from femrel.analysis.bounds.shock import bounded_qualification, bounded_rows
from femrel.analysis.bounds.spares import bounded_spares
from femrel.analysis.bounds.survival import survived_level_bounds
from femrel.analysis.bounds.variation import bounded_variation
from femrel.analysis.mission.compute import SolvedMission
from femrel.analysis.qualification.compute import qualification_job
from femrel.analysis.results import DesignResult
from femrel.analysis.survival.curve import loading_at_length
from femrel.analysis.variation.compute import SolvedVariation
from femrel.device.response import ModuleResponse
from femrel.notices import of_new_kinds


def with_probability_bounds(
    bounder: Bounder,
    response: ModuleResponse,
    mission: SolvedMission | None,
    variation: SolvedVariation | None,
    result: DesignResult,
) -> DesignResult:
    """Bound the probabilities that the result has. `response` is the design's own solve."""
    result = replace(result, shock=bounded_rows(bounder, response, result.shock))
    if result.proof:
        result = replace(result, proof=bounded_proof(bounder, response, result.proof))
    if mission and result.mission:
        result = replace(result, mission=bounded_mission(bounder, mission, result.mission))
    if variation and result.variation:
        result = replace(result, variation=bounded_variation(bounder, variation, result.variation))
    if result.repair:
        result = replace(result, repair=bounded_spares(bounder, response, mission, variation, result.repair))
    if result.qualification:
        # The qualification solves its own level first.
        own_solve = next(solved for job, solved in bounder.record.solved if job.in_six_directions)
        verdict = bounded_qualification(bounder, own_solve, result.qualification)
        result = replace(result, qualification=verdict)
    return result


def with_level_bounds(bounder: Bounder, result: DesignResult) -> DesignResult:
    """Bound the survived levels that the result has. One warning serves for all that are rough."""
    conditions = bounder.conditions
    target = result.target_failure_probability
    own, warnings = survived_level_bounds(bounder, result.survived_g, target, conditions.loading, False)
    result = replace(result, survived_g_bounds=own)

    if verdict := result.qualification:
        loading = qualification_job(conditions, bounder.design).loading
        bounds, new = survived_level_bounds(
            bounder, verdict.survived_g, verdict.max_failure_probability, loading, True
        )
        warnings += [notice.about("In its qualification") for notice in of_new_kinds(new, warnings)]
        result = replace(result, qualification=replace(verdict, survived_g_bounds=bounds))

    if result.pulse_lengths:
        curve = []
        for point in result.pulse_lengths:
            loading = loading_at_length(conditions.loading, point.duration_ms)
            bounds, new = survived_level_bounds(bounder, point.survived_g, target, loading, False)
            warnings += [
                notice.about(f"At {point.duration_ms:g} ms") for notice in of_new_kinds(new, warnings)
            ]
            curve.append(replace(point, survived_g_bounds=bounds))
        result = replace(result, pulse_lengths=curve)
    return replace(result, warnings=result.warnings + warnings)
