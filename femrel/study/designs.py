"""Everything that a study asks of its named designs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from femrel.analysis.conditions import Solve
from femrel.analysis.life.compute import life_compared_with
from femrel.analysis.loads import proved_job
from femrel.analysis.request import Request
from femrel.analysis.results import DesignResult
from femrel.analysis.sections import with_sections
from femrel.analysis.shock.compute import assess, compared_with
from femrel.analysis.shock.convergence import convergence, convergence_warnings, finer_job
from femrel.analysis.survival.curve import with_survival
from femrel.device.job import ModuleJob
from femrel.errors import GeometryError, InputError, SolveError, error_context
from femrel.execution.solves import Solves
from femrel.schema.design import Design
from femrel.study.inputs.prepare import PreparedStudy


def run_designs(
    conditions: PreparedStudy, solves: Solves, progress: Callable[[str, int, int], None]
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


def _request(conditions: PreparedStudy) -> Request:
    """Ask for everything. The search, or else the sweep, lends its baseline, its level and its limits."""
    study = conditions.study
    campaign = study.search or study.sweep
    first = next(iter(study.designs))
    if campaign is None:
        return Request(conditions.levels_g, study.designs[first])
    baseline = study.designs[campaign.baseline or first]
    return Request(conditions.levels_g, baseline, campaign.shock_g, campaign.limits)


def _jobs(conditions: PreparedStudy, design: Design) -> list[ModuleJob]:
    """The design's own job, and then that of the convergence check, if there is one."""
    job = proved_job(conditions, design, conditions.levels_g)
    if not design.is_solved or not any(job.levels_g):
        return [job]
    finer = [finer_job(job)] if conditions.solver.check_convergence else []
    return [replace(job, picture_g=max(job.levels_g)), *finer]


@contextmanager
def _naming(conditions: PreparedStudy, name: str) -> Iterator[None]:
    place = conditions.study.place(f"designs.{name}")
    try:
        yield
    except GeometryError as error:
        raise InputError(error.cause, error.hint, f"{place}.{error.key}") from None
    except (InputError, SolveError):
        with error_context(place):
            raise


def _run_design(
    conditions: PreparedStudy, design: Design, jobs: list[ModuleJob], solve: Solve
) -> DesignResult:
    response, *finer = solve(jobs)
    result = assess(conditions, design, response)
    if finer:
        check = convergence(response, finer[0])
        result = replace(result, convergence=check, warnings=[*result.warnings, *convergence_warnings(check)])
    result = with_sections(conditions, design, solve, _request(conditions), response, result)
    return with_survival(conditions, design, response, result, solve)
