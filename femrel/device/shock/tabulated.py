"""The response of a module whose peak stress comes from another solver's table."""

from collections.abc import Sequence

import numpy as np

from femrel.arrays import Floats
from femrel.device.geometry import StressTable
from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.device.shock.risk import beam_peak_risks
from femrel.device.shock.rows import in_job_order, level_responses
from femrel.errors import InputError


def tabulated_response(job: ModuleJob, table: StressTable) -> ModuleResponse:
    def stresses(levels: Sequence[float]) -> Floats:
        return job.fracture.stress_concentration * _interpolated(table, np.array(levels, float))

    levels, area = sorted(set(job.levels_g)), table.beam_width_um * table.beam_length_um
    risks = beam_peak_risks(job, area, stresses(levels), stresses(sorted(set(job.proof_levels_g))))
    proofs = beam_peak_risks(job, area, stresses(job.proof_levels_g), np.empty(0))
    warnings = []
    if low := [level for level in (*levels, *job.proof_levels_g) if 0 < level < table.levels_g[0]]:
        warnings.append(
            f"Its stress table starts at {table.levels_g[0]:,g} g. Below that, down to {min(low):,g} g, the "
            "stress is extrapolated in proportion to the level."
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


def _interpolated(table: StressTable, levels: Floats) -> Floats:
    """As a power law between rows, which is how stress grows, and straight where a row holds a zero."""
    if levels.max(initial=0) > table.levels_g[-1] * (1 + 1e-9):
        raise InputError(
            f"its stress table ends at {table.levels_g[-1]:,g} g, but {levels.max():,g} g is asked for; "
            "a table is not extrapolated, so extend it or lower the level"
        )
    known, stresses = np.array(table.levels_g), np.array(table.stresses_mpa)
    if known[0] > 0:
        known, stresses = np.r_[0, known], np.r_[0, stresses]
    low = np.clip(np.searchsorted(known, levels, side="right") - 1, 0, len(known) - 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        power = np.log(stresses[low + 1] / stresses[low]) / np.log(known[low + 1] / known[low])
        curved = stresses[low] * (levels / known[low]) ** power
    positive = (known[low] > 0) & (stresses[low] > 0) & (stresses[low + 1] > 0)
    return np.asarray(np.where(positive, curved, np.interp(levels, known, stresses)))
