"""Runs a study's [sweep] or [search]."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TypeAlias

from femrel.errors import SolveError
from femrel.execution.solves import Solves
from femrel.notices import Notice
from femrel.search.driver import Driver
from femrel.search.journal import Journal
from femrel.search.problem import Trial
from femrel.study.campaign.evaluator import Evaluator
from femrel.study.campaign.findings import Findings
from femrel.study.campaign.identity import format_1_identity, physics_identity
from femrel.study.campaign.plan import Kind, plan_campaign
from femrel.study.campaign.results import SearchResult, SweepResult
from femrel.study.inputs.prepare import PreparedStudy

Progress: TypeAlias = Callable[[str, int, int], None]  # label, done, total


def run_sweep(
    conditions: PreparedStudy, solves: Solves, folder: Path | None, progress: Progress
) -> tuple[SweepResult, list[Notice]]:
    """The result, and its warnings."""
    with _driver(conditions, "sweep", solves, folder, progress, {}) as (driver, evaluator, warnings):
        findings = _findings(evaluator, driver.sweep(), solves)
    return SweepResult(**findings.common()), warnings + findings.warnings()


def run_search(
    conditions: PreparedStudy, solves: Solves, folder: Path | None, progress: Progress
) -> tuple[SearchResult, list[Notice]]:
    """The result, and its warnings."""
    search = conditions.study.search
    assert search is not None
    sampling: dict[str, object] = {"seed": search.seed, "batch size": search.batch_size}
    if search.sampler != "auto":  # searches that were stored before there was a choice keep their identity
        sampling["sampler"] = search.sampler
    with _driver(conditions, "search", solves, folder, progress, sampling) as (driver, evaluator, warnings):
        trials = driver.search(search.trials, search.seed, search.batch_size, search.sampler)
    findings = _findings(evaluator, trials, solves)
    if len(trials) < search.trials:
        warnings.append(
            Notice(
                "space_exhausted",
                "The search ended after {done:,} of {asked:,} trials, because that exhausted its "
                "space: every point was tried.",
                {"done": len(trials), "asked": search.trials},
            )
        )
    if driver.journal and (kept := len(driver.journal.places)) > search.trials:
        warnings.append(
            Notice(
                "trials_unused",
                "Earlier runs of the search finished {kept:,} trials, and these results are of the first "
                "{asked:,}. Set search.trials = {kept} to use them all.",
                {"kept": kept, "asked": search.trials},
            )
        )
    exhausted = len({trial.place for trial in trials}) == driver.problem.space.size
    result = SearchResult(
        **findings.common(), trials=len(trials), exhausted=exhausted, history=findings.history()
    )
    return result, warnings + findings.warnings()


@contextmanager
def _driver(
    conditions: PreparedStudy,
    kind: Kind,
    solves: Solves,
    folder: Path | None,
    progress: Progress,
    sampling: dict[str, object],
) -> Iterator[tuple[Driver, Evaluator, list[Notice]]]:
    plan = plan_campaign(conditions.study, kind)
    evaluator = Evaluator.for_plan(conditions, plan, solves.solve)
    where = plan.section.storage or folder
    basis = {
        "physics": physics_identity(conditions, evaluator),
        "objectives": plan.section.objectives,
        **sampling,
    }
    journal = None
    if where:
        earlier = format_1_identity(conditions, evaluator)
        journal = Journal(kind, plan.problem, basis, where, {"physics": earlier} if earlier else None)
    warnings = []
    if journal and journal.changes:
        solves.notify(f"The {kind} starts afresh.")  # now, because warnings wait for the end of the run
        warnings.append(
            Notice(
                "started_afresh",
                "The {campaign} started afresh, because its {parts} changed. "
                "The earlier trials are kept beside the new ones.",
                {"campaign": kind, "parts": " and ".join(journal.changes)},
            )
        )
    if journal and journal.outcomes:
        solves.notify(f"The {kind} carries on: {len(journal.places):,} trials are already finished.")
    # A function may read a file or import a package, which no identity can follow. So its stored trials are
    # drawn again, and only one whose polygons changed costs a solve.
    is_drawn_by_code = bool(plan.baseline.geometry_source.code_identity(conditions.data_of(plan.baseline)))
    with closing(journal) if journal else nullcontext():
        yield (
            Driver(
                plan.problem, evaluator, solves, journal, partial(progress, kind.title()), is_drawn_by_code
            ),
            evaluator,
            warnings,
        )


def _findings(evaluator: Evaluator, trials: list[Trial], solves: Solves) -> Findings:
    failed = [trial for trial in trials if trial.outcome.status == "failed"]
    findings = Findings(evaluator, trials, solves.solve)
    if failed and not any(trial.solved for trial in trials):
        raise SolveError(
            f"no design of the {evaluator.plan.kind} could be solved; {findings.example(failed[0])}"
        )
    return findings
