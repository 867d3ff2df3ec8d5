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
    geometry = job.geometry
    first_g = geometry.level_range_g[0]

    def stresses(levels: Sequence[float]) -> Floats:
        return job.fracture.stress_concentration * geometry.tabulated_stress_mpa(np.array(levels, float))

    levels = sorted(set(job.levels_g))
    risks = beam_peak_risks(job, stresses(levels), stresses(sorted(set(job.proof_levels_g))))
    proofs = beam_peak_risks(job, stresses(job.proof_levels_g), np.empty(0))
    warnings = []
    if low := [level for level in (*levels, *job.proof_levels_g) if 0 < level < first_g]:
        warnings.append(
            Notice(
                "below_table",
                "Its stress table starts at {first_g:,g} g. Below that, down to {lowest_g:,g} g, the "
                "stress is extrapolated in proportion to the level.",
                {"first_g": first_g, "lowest_g": min(low)},
            )
        )
    rows = level_responses(job, levels, stresses(levels).tolist(), risks, ["beams"], beams=True)
    return ModuleResponse(
        sensitivity_nm_per_g=None,
        stiffness_n_per_m=None,
        frequency_x_hz=None,
        frequency_z_hz=None,
        buckling_stress_mpa=None,
        contact_g=None,
        contact_with=None,
        levels=in_job_order(job, rows),
        log_proof_risks=proofs.by_population.T.tolist(),
        warnings=warnings,
    )
