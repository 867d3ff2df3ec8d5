"""Small made-up tables that release 0.1.0 misread or refused, one or two of each kind.

cases/cases.json gives each command and its right values, which come from fits in SciPy or from how the file
was generated. Where `or_names` stands, a warning or a refusal that matches it is right too.
"""

import json
import re
import shlex
from pathlib import Path

import pytest
from study_files import command

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    "case", json.loads((CASES / "cases.json").read_text("utf-8")), ids=lambda case: case["kind"]
)
def test_the_right_value_or_a_message_that_names_the_cause(case, tmp_path, monkeypatch):
    monkeypatch.chdir(CASES)
    arguments = shlex.split(case["args"])
    outcome = command(*arguments, *(["--out", tmp_path] if arguments[0] == "run" else []))
    said = outcome.err if outcome.status else " ".join(outcome.json["warnings"])
    said = re.sub(r"\S+\.(csv|txt|dat|lvm|toml)\b", "", said)  # A file's name names no cause.
    if "or_names" in case and re.search(case["or_names"], said, re.IGNORECASE):
        assert outcome.status in (0, None, 2)
        return
    assert not outcome.status, said
    for path, right in case["right"].items():
        found = outcome.json
        for key in path.split("."):
            found = found[int(key) if isinstance(found, list) else key]
        assert found == pytest.approx(right, rel=0.005)
