"""Runs every section of a study."""

import os
import platform
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache
from importlib.metadata import version
from pathlib import Path
from warnings import catch_warnings, filterwarnings

from femrel.execution.lock import claim_folder
from femrel.execution.solves import open_solves
from femrel.notices import sentences
from femrel.study.designs import design_ranking, run_designs
from femrel.study.inputs.prepare import PreparedStudy, prepare
from femrel.study.results import FlawResult, Results
from femrel.study.study import Study

# The libraries whose versions the results record, because the numbers depend on them.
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
    r"""Run every section of a study. It prints nothing, and without a folder it writes nothing.

    Args:
        study: A study, as `load_study` or `make_study` returns it.
        folder: Where to keep finished solves and trials, so that a later run carries on from them.
            `Results.write` adds the results and the report.
        workers: The number of local processes that solve side by side.
        scheduler: The address of a Dask cluster to solve on.
        progress: Is called as `progress(stage, done, total)` after each design and each trial.
        notify: Is called with a sentence on events such as a resumed search or a lost worker.

    Returns:
        The results, with their warnings. A search that finds no feasible design is no error, and shows in
        `Results.feasible`.

    Raises:
        InputError: A file that the study names cannot be used, a design cannot be built or pulls in, or
            another run is using the folder.
        SolveError: A named design buckled, or its solve gave no trustworthy answer.
        FitError: A fit to data that the study names did not converge.

    Example:
        A design whose stress comes from another solver's table, at half of its characteristic strength:

        >>> import femrel
        >>> from pathlib import Path
        >>> _ = Path("stress.csv").write_text("g,stress_mpa\n0,0\n50000,1000\n")
        >>> design = {"stress_table": "stress.csv", "beam_width_um": 2, "beam_length_um": 250}
        >>> strength = {"weibull_modulus": 10, "characteristic_strength_gpa": 1, "reference_area_um2": 1000}
        >>> study = femrel.Study(designs={"mine": design}, strength=strength, shock={"levels_g": [25000]})
        >>> results = femrel.run(study, folder="out")
        >>> round(results.designs["mine"].shock[0].failure_probability, 5)
        0.00018
    """
    if not isinstance(study, Study):
        raise TypeError(
            "run takes a Study; use femrel.run(femrel.load_study(path)), or make_study for a dict"
        )
    prepared = prepare(study)
    path = None if folder is None else Path(folder)
    with claim_folder(path) if path else nullcontext():
        return execute(prepared, path, workers, scheduler, progress, notify)


def execute(
    prepared: PreparedStudy,
    folder: Path | None,
    workers: int,
    scheduler: str | None,
    progress: Callable[[str, int, int], None],
    notify: Callable[[str], None],
) -> Results:
    """Do what `run` does, for a caller that has already read the study's files and claimed the folder."""
    study = prepared.study
    warnings = list(prepared.warnings)
    sweep = None
    search = None
    with open_solves(folder, workers, scheduler, notify) as solves:
        designs = run_designs(prepared, solves, progress)
        ranking = design_ranking(prepared, solves)
        for name, result in designs.items():
            warnings += [notice.about(f"Design {name}") for notice in result.warnings]
        if study.sweep or study.search:
            # Imported here, so that a study without either starts sooner.
            with catch_warnings():
                # In a notebook, Optuna's progress bar asks for widgets. femrel never shows that bar.
                filterwarnings("ignore", "IProgress not found")
                from femrel.study.campaign.run import run_search, run_sweep

            if study.sweep:
                sweep, sweep_warnings = run_sweep(prepared, solves, folder, progress)
                warnings += sweep_warnings
            if study.search:
                search, search_warnings = run_search(prepared, solves, folder, progress)
                warnings += search_warnings
    return Results(
        study=study,
        versions=dict(_versions()),
        warnings=sentences(warnings),
        strength=_flaw_results(prepared),
        designs=designs,
        sweep=sweep,
        search=search,
        tables_read=prepared.tables_read,
        ranking=ranking,
    )


@cache
def _versions() -> dict[str, str]:
    own = {"femrel": version("femrel"), "python": platform.python_version()}
    return own | {library: version(library) for library in _LIBRARIES}


def _flaw_results(prepared: PreparedStudy) -> list[FlawResult]:
    if prepared.study.strength is None:
        return []
    return [
        FlawResult(
            weibull_modulus=flaws.weibull_modulus,
            characteristic_strength_gpa=flaws.characteristic_strength_mpa / 1000,
            threshold_gpa=flaws.threshold_mpa / 1000,
            flaws=flaws.site,
            specimens=tests.specimens if tests else None,
        )
        for flaws, tests in zip(prepared.fracture.populations, prepared.strength_tests, strict=True)
    ]
