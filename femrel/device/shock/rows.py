"""One row of a module's response for each level, whatever gave its stresses."""

import math
from collections.abc import Sequence
from dataclasses import replace

from femrel.device.job import ModuleJob
from femrel.device.response import LevelResponse
from femrel.device.shock.risk import BEAMS, Risks, effective_size, shares
from femrel.reliability.redundancy import log_sum


def level_responses(
    job: ModuleJob,
    levels: Sequence[float],
    stresses: Sequence[float],
    risks: Risks,
    parts: Sequence[str],
    beams: bool,
) -> list[LevelResponse]:
    """With the largest stress of each level, and with nothing that only a solve can give."""
    by_population, rows = risks.by_population.T, []
    beam_risks = log_sum(risks.by_part[:, parts.index("beams")], axis=0) - math.log(BEAMS) if beams else None
    for index, (level, stress) in enumerate(zip(levels, stresses, strict=True)):
        rows.append(
            LevelResponse(
                g=level,
                displacement_um=None,
                anchor_stress_mpa=None,
                max_beam_stress_mpa=stress if beams else None,
                max_stress_mpa=stress,
                log_risks=by_population[index].tolist(),
                log_beam_risk=None if beam_risks is None else float(beam_risks[index]),
                risk_shares=shares(risks.by_part[:, :, index], parts),
                effective_area_um2=effective_size(job.fracture, by_population[index], stress, volume=False),
                effective_volume_um3=effective_size(job.fracture, by_population[index], stress, volume=True),
                log_risks_after_proof=risks.after_proof[:, :, index].tolist(),
                contact=False,
            )
        )
    return rows


def in_job_order(job: ModuleJob, rows: Sequence[LevelResponse]) -> list[LevelResponse]:
    """From rows for the job's distinct levels, with its distinct proof levels, both rising."""
    by_level, proofs = {row.g: row for row in rows}, sorted(set(job.proof_levels_g))

    def after_proof(row: LevelResponse, proof: float) -> list[float]:
        # The proof has been through its own level, and a steady one through every lower level too.
        passed = row.g == proof or (row.g < proof and job.loading.pulse is None)
        repeat = passed and job.proof_loading == job.loading
        return [-math.inf if repeat else risk for risk in row.log_risks_after_proof[proofs.index(proof)]]

    ordered = [by_level[level] for level in job.levels_g]
    if not proofs:
        return ordered
    return [
        replace(row, log_risks_after_proof=[after_proof(row, g) for g in job.proof_levels_g])
        for row in ordered
    ]
