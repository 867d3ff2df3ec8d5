"""femrel verify."""

from dataclasses import replace
from typing import Annotated

import typer

from femrel.cli.console import json_text, say, show
from femrel.cli.progress import show_progress
from femrel.cli.study import AsJson, Overrides, StudyArgument, prepare_study
from femrel.notices import sentences


def verify(
    study: StudyArgument,
    design: Annotated[str | None, typer.Option(metavar="NAME", help="Compare this design alone.")] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Set the fast model's results beside those of a 3-D solid."""
    from femrel.analysis.stored import plain
    from femrel.report.verification import verification_summary
    from femrel.study.results import FORMAT
    from femrel.study.verify import verify

    prepared = prepare_study(study, overrides)
    with show_progress() as progress:
        verification = verify(prepared, design, progress)
    warnings = sentences(verification.warnings)
    for warning in warnings:
        say(f"Warning: {warning}")
    if as_json:
        show(json_text({"format": FORMAT, **plain(replace(verification, warnings=[])), "warnings": warnings}))
    else:
        show(verification_summary(prepared.study.name, verification))
