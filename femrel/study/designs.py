"""Runs the analyses on each named design of a study, and compares each design with the first."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from femrel.analysis.bounds.ranking import rank_designs
from femrel.analysis.bounds.results import Ranking
from femrel.analysis.life.compute import life_compared_with
from femrel.analysis.pipeline import assess_named_design, deciding_response, named_design_jobs
from femrel.analysis.qualification.compute import pictured_qualification_job
from femrel.analysis.request import Request
from femrel.analysis.results import DesignResult
from femrel.analysis.shock.compute import compared_with
from femrel.errors import GeometryError, InputError, SolveError, error_context
from femrel.execution.solves import Solves
from femrel.progress import activity
from femrel.study.inputs.prepare import PreparedStudy


def run_designs(
    prepared: PreparedStudy, solves: Solves, progress: Callable[[str, int, int], None]
) -> dict[str, DesignResult]:
    """Return the results of each design, in the study's order."""
    designs = prepared.study.designs
    request = _request_everything(prepared)
    # Workers can start on the later designs while the first is being analysed.
    solves.request([job for design in designs.values() for job in named_design_jobs(prepared, design)])
    if prepared.qualification:
        solves.request([pictured_qualification_job(prepared, design) for design in designs.values()])

    results: dict[str, DesignResult] = {}
    for name, design in designs.items():
        progress("Designs", len(results), len(designs))
        with _design_in_errors(prepared.study.place(f"designs.{name}")), activity(f"design {name}"):
            result = assess_named_design(prepared, design, solves.solve, request)
        first = next(iter(results.values()), result)
        if result.life and first.life:
            result = replace(result, life=life_compared_with(result.life, first.life))
        results[name] = compared_with(result, first)
    progress("Designs", len(designs), len(designs))
    return results


def design_ranking(prepared: PreparedStudy, solves: Solves) -> Ranking | None:
    """Rank the designs that `run_designs` has solved, if there are several and they have bounds."""
    designs = prepared.study.designs
    if prepared.uncertainty is None or len(designs) < 2:
        return None
    responses = {
        name: response
        for name, design in designs.items()
        if (response := deciding_response(prepared, design, solves.solve))
    }
    return rank_designs(prepared, designs, responses) if responses else None


def _request_everything(prepared: PreparedStudy) -> Request:
    """The search, or else the sweep, lends its baseline, its level and its limits to the named designs."""
    study = prepared.study
    campaign = study.search or study.sweep
    first_name = next(iter(study.designs))
    if campaign is None:
        return Request(prepared.levels_g, study.designs[first_name])
    baseline = study.designs[campaign.baseline or first_name]
    level_g = campaign.shock_g
    if not level_g and not any(prepared.levels_g) and study.sweep:  # The sweep's is the only level there is.
        level_g = study.sweep.shock_g
    return Request(prepared.levels_g, baseline, level_g, campaign.limits)


@contextmanager
def _design_in_errors(place: str) -> Iterator[None]:
    """Put the design's place in the study file into any error, with the key at fault if there is one."""
    try:
        yield
    except GeometryError as error:
        raise InputError(error.cause, error.hint, f"{place}.{error.key}") from None
    except (InputError, SolveError):
        with error_context(place):
            raise
