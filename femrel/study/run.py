"""Runs every section of a study."""

import os
import platform
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache
from importlib.metadata import version
from pathlib import Path

from femrel.execution.lock import claim_folder
from femrel.execution.solves import open_solves
from femrel.notices import sentences
from femrel.study.designs import run_designs
from femrel.study.inputs.prepare import PreparedStudy, prepare
from femrel.study.results import FlawResult, Results
from femrel.study.study import Study

_LIBRARIES = ("numpy", "scipy", "scikit-fem", "optuna")


def run(
    study: Study,
    *,
    folder: str | os.PathLike[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[str, int, int], None] = lambda stage, done, total: None,
    notify: Callable[[str], None] = lambda sentence: None,
) -> Results:
    """Solve a study from `load_study`. It prints nothing, and without a folder it writes nothing.

    A `folder` keeps finished solves and trials, so that a later run carries on from them. Solves go to
    `workers` local processes, or to the Dask cluster at `scheduler`. `progress` hears of each step,
    and `notify` of events such as a resumed search. A search with nothing feasible is no error: see
    `Results.feasible`.
    """
    if not isinstance(study, Study):
        raise TypeError("run takes a Study; use femrel.run(femrel.load_study(path))")
    conditions = prepare(study)
    path = None if folder is None else Path(folder)
    with claim_folder(path) if path else nullcontext():
        return execute(conditions, path, workers, scheduler, progress, notify)


def execute(
    conditions: PreparedStudy,
    folder: Path | None,
    workers: int,
    scheduler: str | None,
    progress: Callable[[str, int, int], None],
    notify: Callable[[str], None],
) -> Results:
    """`run`, for a caller that has read the study's files and claimed the folder."""
    study, sweep, search = conditions.study, None, None
    warnings = list(conditions.warnings)
    with open_solves(folder, workers, scheduler, notify) as solves:
        designs = run_designs(conditions, solves, progress)
        warnings += (
            notice.about(f"Design {name}") for name, result in designs.items() for notice in result.warnings
        )
        if study.sweep or study.search:
            from femrel.study.campaign.run import run_search, run_sweep

            if study.sweep:
                sweep, remarks = run_sweep(conditions, solves, folder, progress)
                warnings += remarks
            if study.search:
                search, remarks = run_search(conditions, solves, folder, progress)
                warnings += remarks
    return Results(
        study=study,
        versions=dict(_versions()),
        warnings=sentences(warnings),
        strength=_strength(conditions),
        designs=designs,
        sweep=sweep,
        search=search,
    )


@cache
def _versions() -> dict[str, str]:
    own = {"femrel": version("femrel"), "python": platform.python_version()}
    return own | {library: version(library) for library in _LIBRARIES}


def _strength(conditions: PreparedStudy) -> list[FlawResult]:
    return [
        FlawResult(
            flaws.weibull_modulus,
            flaws.characteristic_strength_mpa / 1000,
            flaws.threshold_mpa / 1000,
            flaws.site,
        )
        for flaws in (conditions.fracture.populations if conditions.study.strength else ())
    ]
