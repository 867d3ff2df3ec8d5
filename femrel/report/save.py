"""Writes all of a run's outputs, for `femrel run` and for `Results.write` alike."""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from femrel.errors import FemrelError
from femrel.report.folder import OutputFolder
from femrel.study.results import RESULTS_FILE, Results
from femrel.study.stored.details import DETAILS_FILE, details_bytes


def save(
    results: Results,
    output: OutputFolder,
    around_report: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> str:
    """Write results.json first, so that a plot that fails does not cost it, and return its text.

    The rest is written inside `around_report`.
    """
    text = json.dumps(results.to_dict(), indent=2, allow_nan=False)
    document = f"{text}\n".encode()
    output.add_results(document)
    with around_report():
        from femrel.report.write import write_outputs

        output.add({DETAILS_FILE: details_bytes(results, document)})
        write_outputs(results, output)
    return text


def check_results_replaced(output: OutputFolder, hint: str) -> None:
    """Raise an error if results.json was locked. A script would take its old numbers for the new ones."""
    if output.names[RESULTS_FILE] != RESULTS_FILE:
        raise FemrelError(f"{output.path / RESULTS_FILE} could not be replaced", hint)
