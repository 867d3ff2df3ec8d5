"""The winner of a finished search or sweep, as a design of its study."""

import json
from pathlib import Path

from femrel.errors import InputError
from femrel.files.text import read_bytes
from femrel.schema.design import Design
from femrel.study.campaign.space import design_at
from femrel.study.study import Study

_MAX_RESULTS_BYTES = 1_000_000_000


def best_design(study: Study, folder: Path) -> tuple[str, Design]:
    """Return the baseline's name, and the baseline with the best values in a run's results.

    Raises:
        InputError: The folder has no winner, or its results are those of another study.
    """
    kind = "search" if study.search else "sweep"
    section = study.search or study.sweep
    if section is None:
        raise InputError("--best needs a study with a [search] or a [sweep]", "use --design")
    file = folder if folder.is_file() else folder / "results.json"
    again = "run the study into that folder first"
    try:
        results = json.loads(read_bytes(file, max_bytes=_MAX_RESULTS_BYTES))
        name, best = results[kind]["baseline"], results[kind]["best"]
        stored_baseline = results["study"]["designs"][name]
        parameters = dict(best["parameters"]) if best else None
    except (LookupError, TypeError, json.JSONDecodeError, UnicodeError):
        raise InputError(f"{file} holds no results of a {kind}", again) from None
    if parameters is None:
        raise InputError(f"the {kind} in {folder} found no design within its limits")

    # The winner's other keys come from the study as it is now, so they must be those that were run.
    keys_now = study.designs[name].model_dump(mode="json", exclude_none=True) if name in study.designs else {}
    if (
        parameters.keys() != section.vary.keys()
        or any(keys_now.get(key) != value for key, value in stored_baseline.items())
        or not study.designs[name].model_fields_set <= stored_baseline.keys()
    ):
        raise InputError(f"design {name} or [{kind}.vary] has changed since {file} was written", again)
    return name, design_at(study.designs[name], parameters)
