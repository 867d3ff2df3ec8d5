"""The manual shows what femrel gives. `mkdocs build --strict` checks its links."""

import re
import runpy

from study_files import ROOT, command

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md")]


def test_the_pictures_shown_are_those_stored_and_those_that_the_script_draws():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    shown = set(re.findall(r"pictures/([\w-]+)\.png", text))
    drawn = set().union(*runpy.run_path(str(ROOT / "docs/make_pictures.py"))["PICTURES"].values())
    assert shown == drawn == {path.stem for path in ROOT.glob("docs/pictures/*")}


def test_the_tutorials_first_run_prints_what_is_shown(tmp_path):
    (shown,) = re.findall(r"(?s)```text\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"))
    command("new", tmp_path / "study.toml")
    printed = command("run", tmp_path / "study.toml", "--out", tmp_path).out
    printed_rows = [line.split() for line in printed.splitlines()]
    assert [line for line in shown.splitlines() if line.split() not in printed_rows] == []
