"""From a study file, and any overrides, to a checked Study."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from femrel.errors import InputError, error_context
from femrel.files.text import Text, read_text
from femrel.notices import Notice
from femrel.schema.base import KeyProblem
from femrel.study.messages import explain_syntax, explain_validation
from femrel.study.overrides import Overrides, apply_overrides
from femrel.study.plan import check_campaigns
from femrel.study.study import MAX_NAME_LENGTH, Study

MAX_STUDY_BYTES = 1_000_000


def load_study(path: str | os.PathLike[str], overrides: Overrides | None = None) -> Study:
    """Read and check a study file. Raises InputError, whose message names the file, the key and the hint.

    `overrides` maps dotted keys to values, such as `{"designs.bwc.spares": 3}`, where None removes a key.
    It may also be a list of "KEY=VALUE", as `--set` takes them.
    """
    path = Path(path)
    text = read_text(path, max_bytes=MAX_STUDY_BYTES)
    with error_context(path):
        try:
            return _checked(path, text, overrides or ())
        except KeyProblem as problem:
            raise InputError(f"{problem.key}: {problem}") from None


def _checked(path: Path, text: Text, overrides: Overrides) -> Study:
    table = _parsed(text.content)
    if not table:
        raise InputError("the study is empty; `femrel new FILE.toml` writes one to start from")
    changed = apply_overrides(table, overrides)
    if table.get("name", "") == "":
        table["name"] = os.fsencode(path.stem).decode(errors="replace")[:MAX_NAME_LENGTH]
    remarks = (Notice.quoting("encoding", text.warning),) if text.warning else ()
    try:
        study = Study.model_validate(
            table, context={"folder": path.absolute().parent, "source": path, "remarks": remarks}
        )
    except ValidationError as error:
        raise InputError(explain_validation(error, table, changed)) from None
    check_campaigns(study)
    return study


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        # Text pasted from a page may bring no-break spaces and its code fence along.
        tidied = re.sub(r"(?m)^```\w* *$", "", re.sub("[\u00a0\u2007\u202f]", " ", text))
        if tidied == text:
            raise InputError(explain_syntax(error, text)) from None
        return _parsed(tidied)
