"""The manual's pictures. `mkdocs build --strict` checks its links."""

import re
import runpy

from study_files import ROOT

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md")]


def test_the_pictures_shown_are_those_stored_and_those_that_the_script_draws():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    shown = set(re.findall(r"pictures/([\w-]+)\.png", text))
    drawn = set().union(*runpy.run_path(str(ROOT / "docs/make_pictures.py"))["PICTURES"].values())
    assert shown == drawn == {path.stem for path in ROOT.glob("docs/pictures/*")}
