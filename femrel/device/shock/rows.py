"""One row of a module's response for each level, whether a solve or a table gave its stresses."""

import math
from collections.abc import Sequence
from dataclasses import replace

from femrel.device.geometry import Feature
from femrel.device.job import ModuleJob
from femrel.device.response import LevelResponse
from femrel.device.shock.risk import BEAM_COUNT, LogRisks, effective_size, risk_shares
from femrel.reliability.redundancy import log_sum


def level_responses(
    job: ModuleJob,
    levels_g: Sequence[float],
    stresses_mpa: Sequence[float],
    log_risks: LogRisks,
    part_names: Sequence[str],
) -> list[LevelResponse]:
    """Return rows from the largest stress and the risks at each level. A solve fills in the rest."""
    has_beams = Feature.BEAMS in job.geometry.features
    log_beam_risks: Sequence[float | None] = [None] * len(levels_g)
    if has_beams:
        of_all_beams = log_sum(log_risks.by_part[:, part_names.index("beams")], axis=0)
        log_beam_risks = (of_all_beams - math.log(BEAM_COUNT)).tolist()

    by_level = log_risks.by_population.T  # (levels, populations)
    return [
        LevelResponse(
            g=level_g,
            displacement_um=None,
            anchor_stress_mpa=None,
            max_beam_stress_mpa=stress_mpa if has_beams else None,
            max_stress_mpa=stress_mpa,
            log_risks=by_level[index].tolist(),
            log_beam_risk=log_beam_risks[index],
            risk_shares=risk_shares(log_risks.by_part[:, :, index], part_names),
            effective_area_um2=effective_size(job.fracture, by_level[index], stress_mpa, volume=False),
            effective_volume_um3=effective_size(job.fracture, by_level[index], stress_mpa, volume=True),
            log_risks_after_proof=log_risks.after_proof[:, :, index].tolist(),
            contact=False,
            log_risks_at_other_moduli=log_risks.at_other_moduli[:, :, index].T.tolist(),
        )
        for index, (level_g, stress_mpa) in enumerate(zip(levels_g, stresses_mpa, strict=True))
    ]


def in_job_order(job: ModuleJob, rows: Sequence[LevelResponse]) -> list[LevelResponse]:
    """Return a row for each of the job's levels, with a risk for each of its proofs, as it lists them.

    The rows that are given have each level once, and each proof once in rising order.
    """
    by_level = {row.g: row for row in rows}
    ordered = [by_level[level_g] for level_g in job.levels_g]
    if not job.proof_levels_g:
        return ordered
    return [replace(row, log_risks_after_proof=_after_each_proof(job, row)) for row in ordered]


def _after_each_proof(job: ModuleJob, row: LevelResponse) -> list[list[float]]:
    by_proof = dict(zip(sorted(set(job.proof_levels_g)), row.log_risks_after_proof, strict=True))
    no_risk = [-math.inf] * len(row.log_risks)
    return [
        no_risk if _proof_included(job, proof_g, row.g) else by_proof[proof_g]
        for proof_g in job.proof_levels_g
    ]


def _proof_included(job: ModuleJob, proof_g: float, level_g: float) -> bool:
    """Return whether a module that passed this proof has already survived this very shock."""
    if job.proof_loading != job.loading:
        return False
    # A steady proof rises through every lower level on the way to its own.
    is_steady = job.loading.pulse is None
    return level_g == proof_g or (is_steady and level_g < proof_g)
