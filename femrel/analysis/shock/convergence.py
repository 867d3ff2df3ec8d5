"""The mesh-convergence check: the highest level is solved again, with every cell halved.

If the error falls at least in proportion to the cell size, halving removes half of it or more. The error on
the mesh in use is then at most twice the change, and that bound is what is reported.
"""

import math
from dataclasses import replace

from femrel.analysis.risks import MAX_EXPONENT, fracture_log_risks
from femrel.analysis.shock.results import Convergence
from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.notices import Notice

_ERROR_OVER_CHANGE = 2.0

# Larger relative changes get a warning. The risk has the wider bound because it goes as the stress to the
# power of the Weibull modulus: at a modulus of 10, 2 % in every stress is 22 % in the risk.
_STRESS_TOLERANCE = 0.03
_RISK_TOLERANCE = 0.2


def finer_job(job: ModuleJob) -> ModuleJob:
    """Return the highest level of a job, on a halved mesh."""
    return replace(
        job,
        levels_g=(max(job.levels_g),),
        proof_levels_g=(),
        picture_g=None,
        mesh_refinement=job.mesh_refinement + 1,
    )


def convergence(response: ModuleResponse, finer: ModuleResponse) -> Convergence:
    """Compare the highest level of a solve with the response to its `finer_job`."""
    highest = max(range(len(response.levels)), key=lambda index: response.levels[index].g)
    coarse, fine = response.levels[highest], finer.levels[0]
    stress_change = _relative_change(coarse.max_stress_mpa, fine.max_stress_mpa)

    # Below a threshold stress one of the meshes may have no risk, and then there is no ratio.
    log_risk_ratio = fracture_log_risks(finer)[0] - fracture_log_risks(response)[highest]
    risk_change = math.expm1(min(log_risk_ratio, MAX_EXPONENT)) if math.isfinite(log_risk_ratio) else None
    return Convergence(
        g=coarse.g,
        stress_change=stress_change,
        displacement_change=_relative_change(coarse.displacement_um, fine.displacement_um),
        risk_change=risk_change,
        stress_error=_ERROR_OVER_CHANGE * abs(stress_change),
        risk_error=None if risk_change is None else _ERROR_OVER_CHANGE * abs(risk_change),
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


def _relative_change(coarse: float | None, fine: float | None) -> float:
    return fine / coarse - 1 if coarse and fine is not None else 0.0
