"""The response of a module whose peak stress comes from another solver's table."""

from collections.abc import Sequence

import numpy as np

from femrel.arrays import Floats
from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.device.shock.risk import beam_peak_risks
from femrel.device.shock.rows import in_job_order, level_responses
from femrel.notices import Notice


def tabulated_response(job: ModuleJob) -> ModuleResponse:
    """Return the stresses and the beam-peak risks, which are all that a table can give.

    Raises InputError for a level above the end of the table.
    """
    levels_g = sorted(set(job.levels_g))
    stresses_mpa = _stresses_mpa(job, levels_g)
    log_risks = beam_peak_risks(job, stresses_mpa, _stresses_mpa(job, sorted(set(job.proof_levels_g))))
    rows = level_responses(job, levels_g, stresses_mpa.tolist(), log_risks, ["beams"])
    in_proofs = beam_peak_risks(job, _stresses_mpa(job, job.proof_levels_g), proof_stresses_mpa=np.empty(0))
    return ModuleResponse(
        sensitivity_nm_per_g=None,
        stiffness_n_per_m=None,
        frequency_x_hz=None,
        frequency_z_hz=None,
        buckling_stress_mpa=None,
        contact_g=None,
        contact_with=None,
        levels=in_job_order(job, rows),
        log_proof_risks=in_proofs.by_population.T.tolist(),
        warnings=_extrapolation_warnings(job),
    )


def _stresses_mpa(job: ModuleJob, levels_g: Sequence[float]) -> Floats:
    return job.fracture.stress_concentration * job.geometry.tabulated_stress_mpa(np.array(levels_g, float))


def _extrapolation_warnings(job: ModuleJob) -> list[Notice]:
    first_g, _ = job.geometry.level_range_g
    below_g = [level_g for level_g in (*job.levels_g, *job.proof_levels_g) if 0 < level_g < first_g]
    if not below_g:
        return []
    return [
        Notice(
            "below_table",
            "Its stress table starts at {first_g:,g} g. Below that, down to {lowest_g:,g} g, the "
            "stress is extrapolated in proportion to the level.",
            {"first_g": first_g, "lowest_g": min(below_g)},
        )
    ]
