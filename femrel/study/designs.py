"""Everything that a study asks of its named designs."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.life.compute import life_compared_with
from femrel.analysis.loads import proved_job
from femrel.analysis.request import Request
from femrel.analysis.results import DesignResult
from femrel.analysis.sections import with_sections
from femrel.analysis.shock.compute import assess, compared_with
from femrel.analysis.shock.convergence import convergence, convergence_warnings, finer_job
from femrel.analysis.solvable_limit import cause
from femrel.analysis.survival.compute import pulse_length, survived_level
from femrel.analysis.survival.results import PulseLength
from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.errors import GeometryError, InputError, SolveError
from femrel.execution.solves import Solves
from femrel.schema.design import Design


def run_designs(
    conditions: Conditions, solves: Solves, progress: Callable[[str, int, int], None]
) -> dict[str, DesignResult]:
    designs = conditions.study.designs
    jobs = {name: _jobs(conditions, design) for name, design in designs.items()}
    solves.request([job for own in jobs.values() for job in own])
    results: dict[str, DesignResult] = {}
    for name, design in designs.items():
        progress("Designs", len(results), len(designs))
        with _naming(conditions, name):
            result = _run_design(conditions, design, jobs[name], solves.solve)
        first = next(iter(results.values()), result)
        if result.life and first.life:
            result = replace(result, life=life_compared_with(result.life, first.life))
        results[name] = compared_with(result, first)
    progress("Designs", len(designs), len(designs))
    return results


def _jobs(conditions: Conditions, design: Design) -> list[ModuleJob]:
    """The design's own job, and then that of the convergence check, if there is one."""
    job = proved_job(conditions, design, conditions.levels_g)
    if design.stress_table or not any(job.levels_g):
        return [job]
    finer = [finer_job(job)] if conditions.study.solver.check_convergence else []
    return [replace(job, picture_g=max(job.levels_g)), *finer]


@contextmanager
def _naming(conditions: Conditions, name: str) -> Iterator[None]:
    place = conditions.study.place(f"designs.{name}")
    try:
        yield
    except GeometryError as error:
        raise InputError(f"{place}.{error}") from None
    except (InputError, SolveError) as error:
        raise type(error)(f"{place}: {error}") from None


def _run_design(conditions: Conditions, design: Design, jobs: list[ModuleJob], solve: Solve) -> DesignResult:
    response, *finer = solve(jobs)
    result = assess(conditions, design, response)
    if finer:
        check = convergence(response, finer[0])
        result = replace(result, convergence=check, warnings=[*result.warnings, *convergence_warnings(check)])
    result = with_sections(conditions, design, solve, Request.of_design(conditions), response, result)
    return _with_survival(conditions, design, response, result, solve)


def _with_survival(
    conditions: Conditions, design: Design, response: ModuleResponse, result: DesignResult, solve: Solve
) -> DesignResult:
    shock, target = conditions.study.shock, conditions.study.shock.survival_target
    if target is None:
        return result
    warnings = list(result.warnings)
    level, curve = None, None
    try:
        level = survived_level(conditions, design, solve, target, [response])
    except SolveError as error:
        # The crossing may lie far above the study's levels, whose results stand without it.
        warnings.append(f"The level that it survives was not found: {cause(error)}.")
    else:
        warnings += _survival_warnings(design, level, target, response.contact_g)
    if level and shock.curve_durations_ms and shock.duration_ms and not design.stress_table:
        nominal = PulseLength(shock.duration_ms, level, response.contact_g)
        curve = _pulse_curve(conditions, design, solve, target, nominal, warnings)
    return replace(
        result, target_failure_probability=target, survived_g=level, pulse_lengths=curve, warnings=warnings
    )


def _survival_warnings(
    design: Design, level: float | None, target: float, contact_g: float | None
) -> list[str]:
    aim = f"a failure probability of {target:g}"
    if level is None:
        reach = "outside its stress table" if design.stress_table else "above every level that can be solved"
        return [f"The level at which it reaches {aim} lies {reach}."]
    if contact_g is not None and contact_g < level:
        return [f"It reaches {aim} at {level:,.0f} g in free flight, but touches from {contact_g:,.0f} g."]
    return []


def _pulse_curve(
    conditions: Conditions,
    design: Design,
    solve: Solve,
    target: float,
    nominal: PulseLength,
    warnings: list[str],
) -> list[PulseLength]:
    """Works outward from the study's own length, so that each search starts from its neighbour's level."""

    def distance(one_ms: float, other_ms: float) -> float:
        return abs(math.log(one_ms / other_ms))

    durations = conditions.study.shock.curve_durations_ms
    points = {nominal.duration_ms: nominal}
    for duration in sorted(
        set(durations) - set(points), key=lambda ms: (distance(ms, nominal.duration_ms), ms)
    ):
        _, near_g = min((distance(ms, duration), p.survived_g) for ms, p in points.items() if p.survived_g)
        try:
            points[duration] = pulse_length(conditions, design, solve, target, duration, near_g)
        except SolveError as error:
            points[duration] = PulseLength(duration, None, None)
            warnings.append(f"The level that it survives at {duration:g} ms was not found: {cause(error)}.")
    return [points[duration] for duration in durations]
