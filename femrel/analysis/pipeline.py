"""Runs the analyses of one design in order: for a named design all of them, and for a trial those it needs.

    solve of one module -> shock -> proof -> life -> mission -> variation -> spares -> qualification
                        -> level survived -> budget

The order follows from what each one uses. A life starts with the spares that the proof has left, variation
averages the mission over dies, and the table of spares draws on all of them. The bounds come after the
analyses, from a record of their solves.
"""

from contextlib import suppress
from dataclasses import replace

from femrel.analysis.bounds.bounder import Bounder
from femrel.analysis.bounds.compute import with_level_bounds, with_probability_bounds
from femrel.analysis.bounds.solved import SolveRecord
from femrel.analysis.budget.compute import budget
from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.jobs import job_with_proof
from femrel.analysis.life.compute import life_result, life_warnings
from femrel.analysis.mission.compute import mission_result, solve_mission, with_contact_probability
from femrel.analysis.outputs import Step
from femrel.analysis.proof.compute import analyse_proof
from femrel.analysis.qualification.compute import pictured_qualification_job, qualify
from femrel.analysis.request import Request
from femrel.analysis.results import DesignResult
from femrel.analysis.risks import redundancy
from femrel.analysis.shock.compute import assess
from femrel.analysis.shock.convergence import convergence, convergence_warnings, finer_job
from femrel.analysis.spares.compute import shipping_yield_only, spare_counts, spares_table
from femrel.analysis.stiction import NOT_ASSESSED
from femrel.analysis.survival.compute import first_guess_job, solve_if_possible, survived_level
from femrel.analysis.survival.curve import with_survival
from femrel.analysis.variation.compute import solve_variation, variation_result
from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.errors import SolveError
from femrel.notices import of_new_kinds
from femrel.progress import activity
from femrel.schema.design import Design

# The target of a trial's survived_g, where [shock] gives none.
DEFAULT_SURVIVAL_TARGET = 1e-6

# Where a trial starts to look for survived_g, if the study names no level. It is a typical shock rating.
_FIRST_GUESS_G = 10_000.0


def named_design_jobs(conditions: Conditions, design: Design) -> list[ModuleJob]:
    """Return a named design's own solve, and then that of the convergence check if there is one."""
    job = job_with_proof(conditions, design, conditions.levels_g)
    if not design.is_solved:
        return [job]
    picture_g = max(job.levels_g, default=0.0) or None
    jobs = [replace(job, picture_g=picture_g, with_modes=True)]
    if picture_g and conditions.solver.check_convergence:
        jobs.append(finer_job(job))
    return jobs


def deciding_response(conditions: Conditions, design: Design, solve: Solve) -> ModuleResponse | None:
    """Return a named design's solve at one level alone: the qualification's, or else the highest if any."""
    if conditions.qualification:
        return solve([pictured_qualification_job(conditions, design)])[0]
    if not any(conditions.levels_g):
        return None
    (response,) = solve(named_design_jobs(conditions, design)[:1])
    return replace(response, levels=[max(response.levels, key=lambda level: level.g)])


def assess_named_design(
    conditions: Conditions, design: Design, solve: Solve, request: Request
) -> DesignResult:
    """Run every analysis that the study has a section for."""
    jobs = named_design_jobs(conditions, design)
    response, *finer = solve(jobs)
    record = SolveRecord(solve, [(jobs[0], response)])
    result = assess(conditions, design, response)
    if finer:
        check = convergence(response, finer[0])
        result = replace(result, convergence=check, warnings=[*result.warnings, *convergence_warnings(check)])
    result = _with_optional_analyses(conditions, design, record, request, response, result)
    with activity("level survived"):
        result = with_survival(conditions, design, response, result, record)
    if bounder := _bounder(conditions, design, record, request):
        result = with_level_bounds(bounder, result)
    if deciding := deciding_response(conditions, design, solve):
        result = replace(result, budget=budget(conditions, result, deciding))

    # Each analysis that reaches contact may have said that stiction was not assessed. Once is enough.
    warnings = result.warnings
    repeats = [index for index, notice in enumerate(warnings) if notice is NOT_ASSESSED][1:]
    return replace(result, warnings=[notice for index, notice in enumerate(warnings) if index not in repeats])


def assess_trial(conditions: Conditions, design: Design, solve: Solve, request: Request) -> DesignResult:
    """Run only the steps that a sweep or a search asks for, at its one level."""
    if not request.wants_section("proof"):
        conditions = replace(conditions, proof=None)
    job = job_with_proof(conditions, design, request.levels_g)
    guess = None
    if request.wants(Step.SURVIVED_LEVEL):
        guess = first_guess_job(conditions, design, max(request.levels_g, default=_FIRST_GUESS_G))
        with suppress(SolveError):  # Both are solved side by side, but only the first has to succeed.
            solve([job, guess])

    record = SolveRecord(solve)
    (response,) = record([job])
    result = assess(conditions, design, response)
    result = _with_optional_analyses(conditions, design, record, request, response, result)
    if guess is None:
        return result

    target = conditions.shock.target_failure_probability or DEFAULT_SURVIVAL_TARGET
    known = solve_if_possible(guess, record) or [response]
    level_g = survived_level(conditions, design, record, target, known)
    result = replace(result, target_failure_probability=target, survived_g=level_g)
    bounder = _bounder(conditions, design, record, request)
    return with_level_bounds(bounder, result) if bounder else result


def _bounder(conditions: Conditions, design: Design, record: SolveRecord, request: Request) -> Bounder | None:
    if conditions.uncertainty and request.wants(Step.BOUNDS):
        return Bounder(conditions, design, record, conditions.uncertainty)
    return None


def _with_optional_analyses(
    conditions: Conditions,
    design: Design,
    solve: SolveRecord,
    request: Request,
    response: ModuleResponse,
    result: DesignResult,
) -> DesignResult:
    """Add [proof], [life], [mission], [variation], [repair] and [qualification] to the shock results."""
    if conditions.proof:
        with activity("proof"):
            proof, warnings = analyse_proof(conditions, design, solve, request, response)
        result = replace(result, proof=proof, warnings=result.warnings + warnings)

    if conditions.life and request.wants(Step.LIFE):
        broken_by_proof = result.proof.module_failure_probability if result.proof else None
        life = life_result(conditions, design, broken_by_proof)
        result = replace(result, life=life, warnings=result.warnings + life_warnings(conditions, design))

    mission = None
    if conditions.mission and request.wants(Step.MISSION):
        with activity("mission"):
            mission = solve_mission(conditions, design, solve, most_spares=max(spare_counts(design)))
        has_proof = bool(response.log_proof_risks)
        warnings = with_contact_probability(conditions, result.warnings, mission, response.contact_g)
        result = replace(
            result,
            mission=mission_result(mission, redundancy(conditions, design), has_proof),
            warnings=warnings + of_new_kinds(mission.warnings, response.warnings),
        )

    variation = None
    if conditions.variation and request.wants_section("variation"):
        with activity("variation"):  # Its solves are of other dies, and so stay out of the record.
            variation = solve_variation(conditions, design, solve.unrecorded, request, mission)
            averages, warnings = variation_result(variation, solve.unrecorded, request)
        result = replace(result, variation=averages, warnings=result.warnings + warnings)

    if request.everything and (conditions.repair or mission or variation):
        with activity("table of spares"):
            table = spares_table(conditions, design, solve, request, response, mission, variation)
        result = replace(result, repair=table)
    elif conditions.repair:
        result = replace(result, repair=shipping_yield_only(conditions, design))

    if conditions.qualification and request.wants_section("qualification"):
        with activity("qualification"):
            verdict, warnings = qualify(conditions, design, solve, request)
        # The design's own solve has already said what holds of it under any shock.
        new = [notice for notice in warnings if replace(notice, subjects=()) not in response.warnings]
        result = replace(result, qualification=verdict, warnings=result.warnings + new)

    if bounder := _bounder(conditions, design, solve, request):
        result = with_probability_bounds(bounder, response, mission, variation, result)
    return result
