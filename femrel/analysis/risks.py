"""Reads a module's risks out of its solves, and says how modules combine into a device.

A module fails by fracture or by stiction. Its causes of failure are the flaw populations, and then, if
stiction is assessed, the six sides on which it may stick. They act in series, so their risks add.
"""

import math
from collections.abc import Sequence

import numpy as np

from femrel.analysis.conditions import Conditions
from femrel.analysis.stiction import log_stiction_risks
from femrel.arrays import Floats
from femrel.device.response import LevelResponse, ModuleResponse
from femrel.reliability.fracture import log_excess
from femrel.reliability.module_risks import ModuleRisks
from femrel.reliability.redundancy import series_log_risk
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design

# exp() overflows a little above 709, so exponents are capped here.
MAX_EXPONENT = 700.0

# Two solves of one contact give log risks of stiction that agree to this, so a proof clears the whole risk.
_SAME_CONTACT = 1e-4


def redundancy(conditions: Conditions, design: Design) -> Redundancy:
    """Return the k-of-n rule by which the design's modules make a device, with [repair] if it is given."""
    imperfections = conditions.repair.model_dump(exclude={"shock_g"}) if conditions.repair else {}
    return Redundancy(design.modules, design.spares, **imperfections)


def weibull_moduli(conditions: Conditions) -> Floats:
    """Return the Weibull modulus of each flaw population."""
    return np.array([flaws.weibull_modulus for flaws in conditions.fracture.populations])


def fracture_log_risks(response: ModuleResponse) -> list[float]:
    """Return the module's log risk of fracture at each level of its solve, over all flaw populations."""
    return _in_series([level.log_risks for level in response.levels])


def module_log_risks(conditions: Conditions, response: ModuleResponse) -> list[float]:
    """Return the module's log risk at each level of its solve, over all causes."""
    return _in_series([_in_service(conditions, level) for level in response.levels])


def log_proof_risk(conditions: Conditions, response: ModuleResponse, proof: int = 0) -> float | None:
    """Return the module's log risk under one of the job's proofs, over all causes, or None without one."""
    if not response.log_proof_risks:
        return None
    return float(series_log_risk(_under_proof(conditions, response, proof)))


def log_risks_after_proof(conditions: Conditions, response: ModuleResponse, proof: int = 0) -> list[float]:
    """Return the log risk at each level of a module that has passed one of the job's proofs."""
    return _in_series([_after_proof(conditions, response, level, proof) for level in response.levels])


def risks_by_population(conditions: Conditions, responses: Sequence[ModuleResponse]) -> ModuleRisks:
    """Join the levels of several solves into arrays of (levels, causes).

    The solves must all have the same single proof, or none.
    """
    levels = [level for response in responses for level in response.levels]
    populations = len(conditions.fracture.populations)
    causes = populations + log_stiction_risks(conditions, {}).size
    in_service = np.array([_in_service(conditions, level) for level in levels]).reshape(-1, causes)
    first = responses[0]
    if not first.log_proof_risks:
        no_proof = np.full((1, causes), -np.inf)
        return ModuleRisks(in_service, no_proof, np.zeros_like(in_service))
    under_proof = np.array([_under_proof(conditions, first, 0)])
    after_proof = np.array([_after_proof(conditions, first, level, 0) for level in levels]).reshape(
        -1, causes
    )

    # A side that the proof has cleared must stay cleared when its risk is interpolated.
    is_cleared = np.isneginf(after_proof) & (np.arange(causes) >= populations)
    in_service = np.where(is_cleared, np.minimum(in_service, under_proof), in_service)
    return ModuleRisks.of(in_service, under_proof, after_proof)


def _in_series(rows: Sequence[Sequence[float]]) -> list[float]:
    return list(map(float, series_log_risk(rows))) if rows else []


def _in_service(conditions: Conditions, level: LevelResponse) -> list[float]:
    return [*level.log_risks, *log_stiction_risks(conditions, level.opening_forces_un)]


def _under_proof(conditions: Conditions, response: ModuleResponse, proof: int) -> list[float]:
    return [*response.log_proof_risks[proof], *_stiction_under_proof(conditions, response, proof)]


def _after_proof(
    conditions: Conditions, response: ModuleResponse, level: LevelResponse, proof: int
) -> list[float]:
    """A side that came free in the proof holds less than the force that opened it then."""
    in_service = log_stiction_risks(conditions, level.opening_forces_un)
    remaining = log_excess(in_service, _stiction_under_proof(conditions, response, proof), _SAME_CONTACT)
    return [*level.log_risks_after_proof[proof], *remaining]


def _stiction_under_proof(conditions: Conditions, response: ModuleResponse, proof: int) -> Floats:
    forces_un = response.proof_opening_forces_un[proof] if conditions.assesses_stiction else {}
    return log_stiction_risks(conditions, forces_un)


def reliability_increase(log_risk: float, base_log_risk: float) -> float:
    """Return R - R0 = exp(-H) - exp(-H0), from the two log risks.

    It is worked out as exp(-H_low) (1 - exp(H_low - H_high)), which keeps its digits when both reliabilities
    are close to 1, and when both are close to 0.
    """
    low, high = (math.exp(min(value, MAX_EXPONENT)) for value in sorted((log_risk, base_log_risk)))
    difference = math.exp(-low) * -math.expm1(low - high)
    increase = difference if log_risk <= base_log_risk else -difference
    return increase + 0.0  # which turns -0.0 into 0.0
