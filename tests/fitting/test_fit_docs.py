"""The examples in the pages on fits are true."""

import doctest
import re

import pytest
from fit_commands import ROOT, run_fit

PAGES = [ROOT / "docs" / name for name in ("strength-fits.md", "life-tests.md")]
COMMANDS = [
    found
    for page in (*PAGES, ROOT / "docs" / "tables.md")
    for found in re.findall(r"(?s)\$ femrel fit (.*?)\n(.*?)```", page.read_text(encoding="utf-8"))
]


def worded(text):
    return {tuple(line.split()) for line in text.splitlines()}


@pytest.mark.parametrize(("command", "shown"), COMMANDS, ids=[command for command, _ in COMMANDS])
def test_commands_print_what_is_shown(monkeypatch, command, shown):
    monkeypatch.chdir(ROOT)
    printed = run_fit(*command.split(), "--no-plot")[1]
    assert worded(shown) - {("...",)} <= worded(printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_examples(monkeypatch, page):
    monkeypatch.chdir(ROOT)
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted and not failed
