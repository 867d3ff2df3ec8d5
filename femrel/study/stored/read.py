"""From an output folder to Results."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from femrel.errors import InputError, error_context
from femrel.files.text import read_bytes
from femrel.study.campaign.results import CampaignResult
from femrel.study.results import FORMAT, RESULTS_FILE, Results
from femrel.study.stored.details import data_with_details
from femrel.study.stored.rebuild import rebuilt
from femrel.study.stored.recover import UNREADABLE, recovered

_MAX_RESULTS_BYTES = 1_000_000_000
_RUN_AGAIN = "run the study again to write it anew"


def load_results(folder: str | os.PathLike[str]) -> Results:
    r"""Read the results that `femrel run` or `Results.write` stored, in this release or an earlier one.

    It solves nothing, runs no shape's code and needs none of the study's files, so the folder may have been
    moved. The `study` of the results is a record of the inputs, which knows its files only by name.

    Args:
        folder: The output folder, or the results.json in it.

    Returns:
        The results. Their `to_dict()` equals the stored data. A result that the release which stored them
        did not have is None.

    Raises:
        InputError: There is no results.json, it is damaged, or it has the format of a later release.

    Example:
        >>> import femrel
        >>> from pathlib import Path
        >>> _ = Path("stress.csv").write_text("g,stress_mpa\n0,0\n50000,1000\n")
        >>> design = {"stress_table": "stress.csv", "beam_width_um": 2, "beam_length_um": 250, "spares": 1}
        >>> _ = femrel.run(femrel.make_study({"designs": {"mine": design}})).write("out")
        >>> Path("stress.csv").unlink()
        >>> femrel.load_results("out").designs["mine"].spares
        1
    """
    path = Path(folder)
    file = path if os.path.isfile(path) else path / RESULTS_FILE  # noqa: PTH113 (it never raises)
    if not os.path.lexists(file):
        raise InputError(f"there is no {file}", "name a folder that `femrel run` or `results.write` wrote")
    document = read_bytes(file, max_bytes=_MAX_RESULTS_BYTES)
    with error_context(file):
        data = _parsed(document)
        try:
            results = _results(data, document, file.parent)
        except InputError as error:
            raise InputError(f"it is damaged: {error.clause}", _RUN_AGAIN) from None
    object.__setattr__(results, "_document", document)
    return results


def _parsed(document: bytes) -> dict[str, Any]:
    try:
        data = json.loads(document, parse_constant=_refuse)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is damaged, and not valid JSON ({error})", _RUN_AGAIN) from None
    version = data.get("format") if isinstance(data, dict) else None
    if type(version) is not int or version < 1:
        raise InputError("it holds no results of femrel", "name a folder that `femrel run` wrote")
    if version > FORMAT:
        raise InputError(
            f"it has format {version}, and this release of femrel reads up to format {FORMAT}",
            "upgrade femrel",
        )
    return dict(data)


def _refuse(word: str) -> NoReturn:
    raise ValueError(f"it holds {word}")


def _results(data: dict[str, Any], document: bytes, folder: Path) -> Results:
    results: Results
    try:
        results = rebuilt(Results, data_with_details(folder, document))
    except UNREADABLE:
        results = rebuilt(Results, data)
        _check_consistency(results)
        try:
            results = recovered(results, folder)
        except (*UNREADABLE, ArithmeticError, AssertionError) as error:  # a stored study is not checked again
            raise InputError(f"it holds values that no run could have had ({error!r})") from error
    return replace(results, sweep=_linked(results.sweep), search=_linked(results.search))


def _linked(campaign: CampaignResult | None) -> Any:
    """Make the best and the front the very objects that are among the points, as they are after a run."""
    if campaign is None:
        return None
    by_number = {point.number: point for point in campaign.points}

    def among_points(point: Any) -> Any:
        return point and by_number.get(point.number, point)

    return replace(
        campaign,
        best=among_points(campaign.best),
        nearest_miss=among_points(campaign.nearest_miss),
        front=[among_points(point) for point in campaign.front],
    )


def _check_consistency(results: Results) -> None:
    """Check what a report takes for granted."""
    study = results.study
    if not results.designs or list(results.designs) != list(study.designs):
        raise InputError("its designs are not those of its study")
    if len({tuple(row.g for row in design.shock) for design in results.designs.values()}) > 1:
        raise InputError("its designs differ in their shock levels")
    if any(
        campaign and campaign.baseline not in study.designs for campaign in (results.sweep, results.search)
    ):
        raise InputError("a baseline is none of its designs")
    if any(design.life and not design.life.rows for design in results.designs.values()):
        raise InputError("a design's life has no rows")
    for name, design in study.designs.items():
        if missing := [key for key in design.geometry_source.required_keys if getattr(design, key) is None]:
            raise InputError(f"study.designs.{name}.{missing[0]} is missing")
