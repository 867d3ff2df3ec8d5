"""The examples on the pages about risk are true."""

import doctest
import re

import pytest
from study_files import ROOT, SMALL, write_study

import femrel

PAGES = [ROOT / "docs" / f"{name}.md" for name in ("proof-testing", "lifetime", "variation")]


def test_the_python_examples_print_what_they_show():
    outcome = doctest.testfile(str(PAGES[1]), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_each_section_shown_is_valid(tmp_path, page):
    sections = re.findall(r"```toml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    assert sections
    for section in sections:
        study = femrel.load_study(write_study(tmp_path, SMALL + section))
        assert getattr(study, re.match(r"\[(\w+)", section)[1])
