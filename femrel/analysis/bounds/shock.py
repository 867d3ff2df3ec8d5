"""Bounds on the failure probabilities at a shock level: under [shock] and in the qualification."""

import math
from dataclasses import replace

import numpy as np

from femrel.analysis.bounds.bounder import Bounder, probability_bounds
from femrel.analysis.bounds.solved import level_size_terms, uncertain_risks
from femrel.analysis.qualification.results import QualificationResult
from femrel.analysis.shock.results import ShockRow
from femrel.arrays import Floats
from femrel.device.response import LevelResponse, ModuleResponse
from femrel.device.shock.risk import BEAM_COUNT
from femrel.reliability.log_risk import log_sum


def bounded_rows(bounder: Bounder, response: ModuleResponse, rows: list[ShockRow]) -> list[ShockRow]:
    """Return the rows of a solve with their bounds."""
    if not rows:
        return rows
    module = module_bounds(bounder, response)
    # A device's risk rises with its module's, so their bounds belong to the same strengths.
    device = bounder.device.log_risk(module)
    fracture = _fracture_bounds(bounder, response.levels, np.zeros(len(rows)))
    beam = _fracture_bounds(bounder, response.levels, _log_beam_shares(response)) - math.log(BEAM_COUNT)
    after_proof = device
    if response.log_proof_risks:
        assert bounder.conditions.proof and bounder.conditions.proof.level_g
        proof_terms = bounder.proof_terms(bounder.conditions.proof.level_g)
        risks = uncertain_risks(bounder.conditions, response, proof_terms)
        after_proof = bounder.extremes(risks, lambda dies: dies.log_risk(bounder.device, proved=True))
    return [
        replace(
            row,
            beam_failure_probability_bounds=probability_bounds(beam[:, index], row.beam_failure_probability),
            fracture_probability_bounds=probability_bounds(fracture[:, index], row.fracture_probability),
            module_failure_probability_bounds=probability_bounds(
                module[:, index], row.module_failure_probability
            ),
            failure_probability_bounds=probability_bounds(device[:, index], row.failure_probability),
            failure_probability_after_proof_bounds=probability_bounds(
                after_proof[:, index], row.failure_probability_after_proof
            ),
            log_risk_upper=float(device[1, index]),
        )
        for index, row in enumerate(rows)
    ]


def bounded_qualification(
    bounder: Bounder, response: ModuleResponse, result: QualificationResult
) -> QualificationResult:
    """Return the qualification with the bounds on its probabilities. `response` is its own solve."""
    levels = [*response.levels, *(response.by_direction[row.direction][0] for row in result.rows)]
    together, *alone = bounder.device.log_risk(module_bounds(bounder, replace(response, levels=levels))).T
    fracture = _fracture_bounds(bounder, response.levels, np.zeros(1))[:, 0]
    return replace(
        result,
        failure_probability_bounds=probability_bounds(together, result.failure_probability),
        fracture_probability_bounds=probability_bounds(fracture, result.fracture_probability),
        log_risk_upper=float(together[1]),
        rows=[
            replace(row, failure_probability_bounds=probability_bounds(bounds, row.failure_probability))
            for row, bounds in zip(result.rows, alone, strict=True)
        ],
    )


def module_bounds(bounder: Bounder, response: ModuleResponse) -> Floats:
    """Return the bounds on a module's log risk at each level of a solve, (2, levels)."""
    return bounder.extremes(uncertain_risks(bounder.conditions, response), lambda dies: dies.service[0])


def _fracture_bounds(bounder: Bounder, levels: list[LevelResponse], log_shares: Floats) -> Floats:
    """Return the bounds, (2, levels), on the log risk of fracture of a part with these shares of the risk."""
    log_risks = np.array([level.log_risks for level in levels]) + log_shares[:, None]
    terms = level_size_terms(bounder.conditions, levels)
    return bounder.uncertainty.extremes(lambda strengths: log_sum(strengths.log_risks(log_risks, terms)))


def _log_beam_shares(response: ModuleResponse) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log([level.risk_shares.get("beams", 0.0) for level in response.levels])
