"""The mesh-convergence check: the same design on a halved mesh, and the error to expect."""

import math
from dataclasses import replace

from femrel.analysis.shock.compute import module_log_risks
from femrel.analysis.shock.results import Convergence
from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.notices import Notice

# If the error falls at least in proportion to the cell size, halving removes half of it or more.
_ERROR_OVER_CHANGE = 2.0
_STRESS_TOLERANCE = 0.03
_RISK_TOLERANCE = 0.2


def finer_job(job: ModuleJob) -> ModuleJob:
    """The highest level of a job, on a halved mesh."""
    return replace(
        job,
        levels_g=(max(job.levels_g),),
        proof_levels_g=(),
        picture_g=None,
        mesh_refinement=job.mesh_refinement + 1,
    )


def convergence(response: ModuleResponse, finer: ModuleResponse) -> Convergence:
    index = max(range(len(response.levels)), key=lambda index: response.levels[index].g)
    coarse, fine = response.levels[index], finer.levels[0]
    log_ratio = module_log_risks(finer)[0] - module_log_risks(response)[index]
    risk = math.expm1(min(log_ratio, 700.0)) if math.isfinite(log_ratio) else None
    stress = _change(coarse.max_stress_mpa, fine.max_stress_mpa)
    return Convergence(
        g=coarse.g,
        stress_change=stress,
        displacement_change=_change(coarse.displacement_um, fine.displacement_um),
        risk_change=risk,
        stress_error=_ERROR_OVER_CHANGE * abs(stress),
        risk_error=None if risk is None else _ERROR_OVER_CHANGE * abs(risk),
    )


def convergence_warnings(check: Convergence) -> list[Notice]:
    if abs(check.stress_change) <= _STRESS_TOLERANCE and abs(check.risk_change or 0) <= _RISK_TOLERANCE:
        return []
    template = "Its mesh has not converged: halving it moves the peak stress by {stress_percent:+.1f} %"
    fields = {"stress_percent": 100 * check.stress_change}
    if check.risk_change is not None:
        template += " and a module's risk by {risk_percent:+.0f} %"
        fields["risk_percent"] = 100 * check.risk_change
    return [Notice("mesh_not_converged", template + ". Raise solver.mesh_refinement by one.", fields)]


def _change(coarse: float | None, fine: float | None) -> float:
    return fine / coarse - 1 if coarse and fine is not None else 0.0
