"""Bounds on what a proof breaks, and on the risk after each proof that was tried."""

from dataclasses import replace

from femrel.analysis.bounds.bounder import Bounder, probability_bounds
from femrel.analysis.bounds.solved import uncertain_risks
from femrel.analysis.proof.results import ProofResult, ProofRow
from femrel.device.response import ModuleResponse
from femrel.reliability.log_risk import survival_probability


def bounded_proof(bounder: Bounder, response: ModuleResponse, result: ProofResult) -> ProofResult:
    """Return the results of [proof] with their bounds. `response` is the design's solve with its proof."""
    if required := result.required:
        rows = [_bounded_row(bounder, required.service_g, row) for row in required.rows]
        result = replace(result, required=replace(required, rows=rows))
    if result.level_g is None or result.yield_ is None:
        return result

    proof_alone = replace(response, levels=[])
    risks = uncertain_risks(bounder.conditions, proof_alone, bounder.proof_terms(result.level_g))
    module = bounder.extremes(risks, lambda dies: dies.proof[0])[:, 0]
    best_yield, worst_yield = survival_probability(bounder.device.log_scrap_risk(module)).tolist()
    return replace(
        result,
        module_failure_probability_bounds=probability_bounds(module, result.module_failure_probability),
        yield_bounds=(min(worst_yield, result.yield_), max(best_yield, result.yield_)),
    )


def _bounded_row(bounder: Bounder, service_g: float, row: ProofRow) -> ProofRow:
    """A level of 0 stands for no proof."""
    job, response = next(
        (job, response)
        for job, response in bounder.record.solved
        if job.levels_g == (service_g,)
        and (job.loading, job.in_six_directions) == (bounder.conditions.loading, False)
        and row.level_g in (0, *job.proof_levels_g)
    )
    proof_terms = None
    if row.level_g:
        response = _with_one_proof(response, job.proof_levels_g.index(row.level_g))
        proof_terms = bounder.proof_terms(row.level_g)
    risks = uncertain_risks(bounder.conditions, response, proof_terms)
    log_risks = bounder.extremes(risks, lambda dies: dies.log_risk(bounder.device, proved=True))
    bounds = probability_bounds(log_risks[:, 0], row.failure_probability_after_proof)
    return replace(row, failure_probability_after_proof_bounds=bounds)


def _with_one_proof(response: ModuleResponse, proof: int) -> ModuleResponse:
    """Return a solve as if this had been its only proof."""
    one = slice(proof, proof + 1)
    return replace(
        response,
        levels=[
            replace(level, log_risks_after_proof=level.log_risks_after_proof[one])
            for level in response.levels
        ],
        log_proof_risks=response.log_proof_risks[one],
        proof_opening_forces_un=response.proof_opening_forces_un[one],
    )
