"""The solves that several analyses ask for, and the range of shock levels that they may try."""

import math
from collections.abc import Iterable
from dataclasses import replace

from femrel.analysis.conditions import Conditions
from femrel.device.job import ModuleJob
from femrel.schema.base import MAX_G
from femrel.schema.design import Design

# Searches work in the logarithm of the level, so they need a floor above zero. No shock is this small.
_LOWEST_G = 1e-3


def job_with_proof(
    conditions: Conditions, design: Design, levels_g: Iterable[float], proofs_g: Iterable[float] | None = None
) -> ModuleJob:
    """Return the design's solve at these levels, with the study's proof test before them if it has one.

    The proof is at the study's own level, unless `proofs_g` gives levels to try in its place.
    """
    job = conditions.job(design, levels_g)
    if conditions.proof is None:
        return job
    asked_g = [conditions.proof.level_g] if proofs_g is None else proofs_g
    proof_levels_g = tuple(float(level) for level in asked_g if level)
    if not proof_levels_g:
        return job
    return replace(job, proof_loading=conditions.proof_loading, proof_levels_g=proof_levels_g)


def search_range_g(conditions: Conditions, design: Design) -> tuple[float, float]:
    """Return the lowest and the highest shock level that an analysis may choose to solve."""
    lowest_g, highest_g = conditions.geometry(design).level_range_g
    if highest_g == math.inf:
        highest_g = MAX_G
    return max(lowest_g, _LOWEST_G), highest_g
