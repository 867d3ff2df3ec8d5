"""One trial of a sweep or a search: the path of a named design, at one level."""

from contextlib import suppress
from dataclasses import replace

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.loads import proved_job
from femrel.analysis.outputs import Step
from femrel.analysis.request import Request
from femrel.analysis.results import DesignResult
from femrel.analysis.sections import with_sections
from femrel.analysis.shock.compute import assess
from femrel.analysis.survival.compute import if_solvable, ladder_job, survived_level
from femrel.errors import SolveError
from femrel.schema.design import Design

DEFAULT_SURVIVAL_TARGET = 1e-6
_TYPICAL_G = 10_000.0  # where to start looking for the level survived, in a study that names none


def assess_trial(conditions: Conditions, design: Design, solve: Solve, request: Request) -> DesignResult:
    """Run only the steps that the request asks for. It may be replayed, so it has no side effects."""
    if not request.wants_section("proof"):
        conditions = replace(conditions, proof=None)
    jobs = [proved_job(conditions, design, request.levels_g)]
    if request.wants(Step.SURVIVED_LEVEL):
        jobs.append(ladder_job(conditions, design, max(request.levels_g, default=_TYPICAL_G)))
    with suppress(SolveError):  # side by side; only the first of them has to succeed
        solve(jobs)
    (response,), ladder = solve(jobs[:1]), jobs[1:]
    result = with_sections(conditions, design, solve, request, response, assess(conditions, design, response))
    if not ladder:
        return result
    target = conditions.shock.target_failure_probability or DEFAULT_SURVIVAL_TARGET
    level = survived_level(conditions, design, solve, target, if_solvable(ladder[0], solve) or [response])
    return replace(result, target_failure_probability=target, survived_g=level)
