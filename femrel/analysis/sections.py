"""Adds [proof], [life], [mission], [variation] and [repair] to a design's results."""

from dataclasses import replace

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.life.compute import life_result
from femrel.analysis.mission.compute import mission_result, solve_mission, with_contact
from femrel.analysis.outputs import Step
from femrel.analysis.proof.compute import proof_result, proof_warnings, required_proof
from femrel.analysis.request import Request
from femrel.analysis.results import DesignResult
from femrel.analysis.shock.compute import redundancy
from femrel.analysis.spares.compute import spare_counts, spares_table
from femrel.analysis.spares.results import RepairResult
from femrel.analysis.variation.compute import Variation
from femrel.device.response import ModuleResponse
from femrel.notices import Notice, of_new_kinds
from femrel.schema.design import Design


def with_sections(
    conditions: Conditions,
    design: Design,
    solve: Solve,
    request: Request,
    response: ModuleResponse,
    result: DesignResult,
) -> DesignResult:
    """`response` is of the request's levels and the study's proof, and `result` its assessment."""
    device = redundancy(conditions, design)
    warnings: list[Notice] = []
    proof, life, mission, variation, repair = None, None, None, None, None
    if conditions.proof:
        required, service_g = None, conditions.proof.service_g or request.level_g
        if conditions.proof.target_failure_probability and service_g and request.wants(Step.REQUIRED_PROOF):
            required = required_proof(conditions, design, solve, service_g, warnings)
        proof = proof_result(conditions, design, response, required)
        hardest = max(proof.level_g or 0, (required.level_g or 0) if required else 0)
        warnings += proof_warnings(conditions, design, solve, response, hardest)
    if conditions.life and request.wants(Step.LIFE):
        life = life_result(conditions, design, proof.module_failure_probability if proof else None, warnings)
    if conditions.mission and request.wants(Step.MISSION):
        mission = solve_mission(conditions, design, solve, max(spare_counts(design)))
        warnings += of_new_kinds(mission.warnings, response.warnings)
    if conditions.variation and request.wants_section("variation"):
        variation = Variation.solved(conditions, design, solve, request, mission, warnings)
    if request.everything and (conditions.repair or mission or variation):
        repair = spares_table(conditions, design, solve, request, response, mission, variation)
    elif conditions.repair:
        repair = RepairResult(float(device.shipping_yield()), None, None, None, [])
    averages = variation.result(warnings) if variation else None
    own = with_contact(result.warnings, mission, response.contact_g) if mission else result.warnings
    return replace(
        result,
        proof=proof,
        life=life,
        repair=repair,
        mission=mission_result(mission, device, bool(response.log_proof_risks)) if mission else None,
        variation=averages,
        warnings=[*own, *warnings],
    )
