"""Runs a study's [sweep] or [search]."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TypeAlias

from femrel.analysis.conditions import Conditions
from femrel.errors import SolveError
from femrel.execution.solves import Solves
from femrel.search.driver import Driver
from femrel.search.journal import Journal
from femrel.search.problem import Trial
from femrel.study.campaign.evaluator import Evaluator
from femrel.study.campaign.findings import Findings
from femrel.study.campaign.plan import Kind, plan_campaign
from femrel.study.campaign.results import SearchResult, SweepResult

Progress: TypeAlias = Callable[[str, int, int], None]  # label, done, total


def run_sweep(
    conditions: Conditions, solves: Solves, folder: Path | None, progress: Progress
) -> tuple[SweepResult, list[str]]:
    """The result, and its warnings."""
    with _driver(conditions, "sweep", solves, folder, progress, {}) as (driver, evaluator, warnings):
        findings = _findings(evaluator, driver.sweep(), solves)
    return SweepResult(**findings.common()), warnings + findings.warnings()


def run_search(
    conditions: Conditions, solves: Solves, folder: Path | None, progress: Progress
) -> tuple[SearchResult, list[str]]:
    """The result, and its warnings."""
    search = conditions.study.search
    assert search is not None
    sampling: dict[str, object] = {"seed": search.seed, "batch size": search.batch_size}
    with _driver(conditions, "search", solves, folder, progress, sampling) as (driver, evaluator, warnings):
        trials = driver.search(search.trials, search.seed, search.batch_size)
    findings = _findings(evaluator, trials, solves)
    if len(trials) < search.trials:
        warnings.append(
            f"The search ended after {len(trials):,} of {search.trials:,} trials, because that exhausted its "
            "space: every point was tried."
        )
    if driver.journal and (kept := len(driver.journal.outcomes)) > search.trials:
        warnings.append(
            f"Earlier runs of the search finished {kept:,} trials, and these results are of the first "
            f"{search.trials:,}. Set search.trials = {kept} to use them all."
        )
    exhausted = len(trials) == driver.problem.space.size
    result = SearchResult(
        **findings.common(), trials=len(trials), exhausted=exhausted, history=findings.history()
    )
    return result, warnings + findings.warnings()


@contextmanager
def _driver(
    conditions: Conditions,
    kind: Kind,
    solves: Solves,
    folder: Path | None,
    progress: Progress,
    sampling: dict[str, object],
) -> Iterator[tuple[Driver, Evaluator, list[str]]]:
    plan = plan_campaign(conditions.study, kind)
    evaluator = Evaluator.calibrated(conditions, plan, solves.solve)
    where = plan.section.storage or folder
    basis = {"physics": evaluator.physics, "objectives": plan.section.objectives, **sampling}
    journal = Journal(kind, plan.problem, basis, where) if where else None
    warnings = []
    if journal and journal.changes:
        solves.notify(f"The {kind} starts afresh.")  # now, because warnings wait for the end of the run
        warnings.append(
            f"The {kind} started afresh, because its {' and '.join(journal.changes)} changed. "
            "The earlier trials are kept beside the new ones."
        )
    if journal and journal.outcomes:
        solves.notify(f"The {kind} carries on: {len(journal.outcomes):,} trials are already finished.")
    with closing(journal) if journal else nullcontext():
        yield (
            Driver(plan.problem, evaluator, solves, journal, partial(progress, kind.title())),
            evaluator,
            warnings,
        )


def _findings(evaluator: Evaluator, trials: list[Trial], solves: Solves) -> Findings:
    failed = [trial for trial in trials if trial.outcome.status == "failed"]
    findings = Findings(
        evaluator.plan, evaluator.shock_g, evaluator.outcome(evaluator.plan.baseline, solves.solve), trials
    )
    if failed and not any(trial.solved for trial in trials):
        raise SolveError(
            f"no design of the {evaluator.plan.kind} could be solved; {findings.example(failed[0])}"
        )
    return findings
