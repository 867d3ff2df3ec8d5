"""Reads a module's fracture risks out of its solves, and says how modules combine into a device."""

import math
from collections.abc import Sequence

import numpy as np

from femrel.analysis.conditions import Conditions
from femrel.arrays import Floats
from femrel.device.response import ModuleResponse
from femrel.reliability.module_risks import ModuleRisks
from femrel.reliability.redundancy import series_log_risk
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design

# exp() overflows a little above 709, so exponents are capped here.
MAX_EXPONENT = 700.0


def redundancy(conditions: Conditions, design: Design) -> Redundancy:
    """Return the k-of-n rule by which the design's modules make a device, with [repair] if it is given."""
    imperfections = conditions.repair.model_dump(exclude={"shock_g"}) if conditions.repair else {}
    return Redundancy(design.modules, design.spares, **imperfections)


def weibull_moduli(conditions: Conditions) -> Floats:
    """Return the Weibull modulus of each flaw population."""
    return np.array([flaws.weibull_modulus for flaws in conditions.fracture.populations])


def module_log_risks(response: ModuleResponse) -> list[float]:
    """Return the module's log risk at each level of its solve, over all flaw populations."""
    if not response.levels:
        return []
    return list(map(float, series_log_risk([level.log_risks for level in response.levels])))


def log_proof_risk(response: ModuleResponse) -> float | None:
    """Return the module's log risk under the proof, over all flaw populations, or None without a proof."""
    return float(series_log_risk(response.log_proof_risks[0])) if response.log_proof_risks else None


def risks_by_population(conditions: Conditions, responses: Sequence[ModuleResponse]) -> ModuleRisks:
    """Join the levels of several solves into arrays of (levels, flaw populations).

    The solves must all have the same single proof, or none.
    """
    levels = [level for response in responses for level in response.levels]
    populations = len(conditions.fracture.populations)
    in_service = np.array([level.log_risks for level in levels]).reshape(-1, populations)
    if not responses[0].log_proof_risks:
        no_proof = np.full((1, populations), -np.inf)
        return ModuleRisks(in_service, no_proof, np.zeros_like(in_service))
    under_proof = np.array(responses[0].log_proof_risks[:1])
    after_proof = np.array([level.log_risks_after_proof[0] for level in levels]).reshape(-1, populations)
    return ModuleRisks.of(in_service, under_proof, after_proof)


def reliability_increase(log_risk: float, base_log_risk: float) -> float:
    """Return R - R0 = exp(-H) - exp(-H0), from the two log risks.

    It is worked out as exp(-H_low) (1 - exp(H_low - H_high)), which keeps its digits when both reliabilities
    are close to 1, and when both are close to 0.
    """
    low, high = (math.exp(min(value, MAX_EXPONENT)) for value in sorted((log_risk, base_log_risk)))
    difference = math.exp(-low) * -math.expm1(low - high)
    increase = difference if log_risk <= base_log_risk else -difference
    return increase + 0.0  # which turns -0.0 into 0.0
