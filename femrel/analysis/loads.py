"""A design's job with the study's proof in it, and the module's risks in its response."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from femrel.analysis.conditions import Conditions
from femrel.arrays import Floats
from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.reliability.module_risks import ModuleRisks
from femrel.schema.base import MAX_G
from femrel.schema.design import Design

_LOWEST_G = 1e-3


def proved_job(
    conditions: Conditions, design: Design, levels_g: Iterable[float], proofs_g: Iterable[float] | None = None
) -> ModuleJob:
    """With the study's proof, if it has one: at its own level, or at each of `proofs_g`."""
    job, proof = conditions.job(design, levels_g), conditions.proof
    if proof is None:
        return job
    proofs = tuple(map(float, filter(None, [proof.level_g] if proofs_g is None else proofs_g)))
    return replace(job, proof_loading=conditions.proof_loading, proof_levels_g=proofs) if proofs else job


def moduli(conditions: Conditions) -> Floats:
    return np.array([flaws.weibull_modulus for flaws in conditions.fracture.populations])


def risks_of(conditions: Conditions, responses: Iterable[ModuleResponse]) -> ModuleRisks:
    """The levels of several responses one after another, under their one proof or none."""
    responses = list(responses)
    levels, width = [level for each in responses for level in each.levels], len(moduli(conditions))
    service = np.array([level.log_risks for level in levels]).reshape(-1, width)
    if not responses[0].log_proof_risks:
        return ModuleRisks(service, np.full((1, width), -np.inf), np.zeros_like(service))
    after = np.array([level.log_risks_after_proof[0] for level in levels]).reshape(-1, width)
    return ModuleRisks.of(service, np.array(responses[0].log_proof_risks[:1]), after)


def reach_g(conditions: Conditions, design: Design) -> tuple[float, float]:
    """The lowest and the highest level that a search for one may try."""
    lowest_g, highest_g = conditions.geometry(design).level_range_g
    return max(lowest_g, _LOWEST_G), MAX_G if highest_g == np.inf else highest_g
