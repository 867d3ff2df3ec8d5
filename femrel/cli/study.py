"""femrel new, check and run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from femrel.cli.console import Status, json_text, say, shell_argument, show
from femrel.cli.interrupt import interrupt_message
from femrel.cli.progress import show_progress
from femrel.notices import sentences
from femrel.progress import activity

if TYPE_CHECKING:
    from femrel.report.folder import OutputFolder
    from femrel.study.inputs.prepare import PreparedStudy
    from femrel.study.results import Results


def _with_passwords(context: typer.Context, overrides: list[str] | None) -> list[str]:
    """Put back the passwords that `main` masked in the arguments."""
    unmasked = context.obj or {}
    return [unmasked.get(override, override) for override in overrides or ()]


StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.", readable=False)]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        callback=_with_passwords,
        help="Change one key, as in designs.bwc.spares=3. The value none removes it. May be repeated.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document in place of the summary.")]


class Starter(StrEnum):
    BUILT_IN = "built-in"
    LAYOUT = "layout"
    SOI_COMB = "soi-comb"
    SEE_SAW = "see-saw"
    PAPER_MODULE = "paper-module"


def new(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="Where to write it.")],
    starter: Annotated[
        Starter,
        typer.Option(
            case_sensitive=False,
            metavar="NAME",
            help="built-in: the built-in accelerometer. layout: a GDS file, with an example. soi-comb, "
            "see-saw or paper-module: a shape, with the Python file that draws it.",
        ),
    ] = Starter.BUILT_IN,
    as_json: AsJson = False,
) -> None:
    """Write a commented study that runs as it is."""
    from femrel.study.results import FORMAT
    from femrel.study.starters import write_starter

    written = [str(path) for path in write_starter(starter.value, file)]
    if as_json:
        show(json_text({"format": FORMAT, "file": str(file)} | ({"files": written} if written[1:] else {})))
    elif argument := shell_argument(file):
        show(f"Wrote {' and '.join(written)}. Next: femrel run {argument}")
    else:
        show(f"Wrote {' and '.join(written)}. Next, give the study to `femrel run`.")


def check(
    study: StudyArgument,
    overrides: Overrides = None,
    as_json: AsJson = False,
    picture: Annotated[
        Path | None,
        typer.Option(metavar="FILE.png", help="Draw what moves and what is fixed.", readable=False),
    ] = None,
) -> None:
    """Validate a study and say what would run, without solving. A shape's Python code is run."""
    from femrel.study.plan import describe
    from femrel.study.workload import workload_warnings

    conditions = prepare_study(study, overrides)
    plan = describe(conditions)
    warnings = sentences([*conditions.warnings, *workload_warnings(conditions)])
    _warn(warnings)
    if picture:
        from femrel.report.check_picture import write_check_picture

        write_check_picture(conditions, picture)
        say(f"Wrote {picture}.")
    if as_json:
        from femrel.analysis.stored import plain
        from femrel.study.results import FORMAT

        resolved = plain(conditions.study)
        show(json_text({"format": FORMAT, "study": resolved, "plan": plan, "warnings": warnings}))
    else:
        show("\n  ".join([f"{study} is valid. A run would do this:", *plan]))


def run(
    study: StudyArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The output folder.  [default: results/NAME, for NAME.toml]"),
    ] = None,
    overrides: Overrides = None,
    workers: Annotated[int, typer.Option(metavar="N", min=1, help="Solve in this many local processes.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on an existing Dask cluster.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a study; write results.json, tables, plots and report.html."""
    from femrel.execution.lock import claim_folder
    from femrel.report.folder import REPORT_FILE, OutputFolder
    from femrel.report.save import check_results_replaced, save
    from femrel.study.results import RESULTS_FILE
    from femrel.study.workload import workload_warnings

    conditions = prepare_study(study, overrides)
    folder = out or Path("results", study.stem)
    with claim_folder(folder):
        from femrel.execution.allocator import keep_freed_memory
        from femrel.study.run import execute

        keep_freed_memory()
        _warn(sentences(workload_warnings(conditions)))  # now, while the user can still spare the wait
        kept = f"Interrupted. Finished trials are kept in {folder}, and the same command carries on."
        with interrupt_message(kept), show_progress() as progress:
            results = execute(conditions, folder, workers, scheduler, progress, say)
        output = OutputFolder(folder)
        document = save(results, output, lambda: _writing_report(results, output))

    if as_json:
        show(document)
    else:
        from femrel.report.summary import summary

        show(summary(results))
    report_name = output.names.get(REPORT_FILE, REPORT_FILE)
    results_name = output.names[RESULTS_FILE]
    say(f"Wrote {folder / report_name}, with {results_name}, tables and plots beside it.")
    for campaign in (results.sweep, results.search):
        if campaign and campaign.best is None:
            say(f"Error: {study}: {campaign.why_infeasible}")
    check_results_replaced(
        output, "close the program that has it open and run the same command, which repeats no solve"
    )
    if not results.feasible:
        raise typer.Exit(Status.INFEASIBLE)


def prepare_study(study: Path, overrides: list[str] | None) -> PreparedStudy:
    """Read the study and the files that it names, which can take a while for a large layout."""
    from femrel.study.inputs.prepare import prepare
    from femrel.study.load import load_study

    with show_progress(), activity("reading the study's files"):
        return prepare(load_study(study, overrides))


@contextmanager
def _writing_report(results: Results, output: OutputFolder) -> Iterator[None]:
    from femrel.study.results import RESULTS_FILE

    _warn(results.warnings)
    safe = (
        f"The results are safe in {output.path / output.names[RESULTS_FILE]}, but the report was not "
        "finished. The other outputs may still be those of an earlier run."
    )
    try:
        with interrupt_message(safe), show_progress(), activity("writing the report"):
            yield
    except Exception:
        say(safe)
        raise
    finally:
        _warn(output.warnings)


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")
