"""Public names explain their parameters and have examples, which run in an empty folder."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path
from types import FunctionType

import pytest

import femrel

ROOT = Path(femrel.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(import_module(module), optionflags=doctest.ELLIPSIS)
    assert attempted and not failed


def public_names():
    for package in ("femrel", "femrel.reliability", "femrel.fitting"):
        module = import_module(package)
        yield from (pytest.param(getattr(module, name), id=name) for name in module.__all__)


def unexplained_parameters(thing):
    """Return the parameters that do not begin a line of the docstring, as in "hours: The times".

    A subclass leaves the constructor that it inherits to its base. The keys of a study have their own page.
    """
    if inspect.isclass(thing) and "__init__" not in vars(thing):
        return []
    explained = re.findall(r"(?m)^ +\**(\w+):", inspect.getdoc(thing) or "")
    return [name for name in inspect.signature(thing).parameters if name not in {"self", *explained}]


@pytest.mark.parametrize("thing", list(public_names()))
def test_a_public_name_has_an_example_and_explains_its_parameters(thing):
    assert ">>> " in (thing.__doc__ or "")
    assert not unexplained_parameters(thing)


@pytest.mark.parametrize("thing", [name for name in public_names() if inspect.isclass(name.values[0])])
def test_the_methods_of_a_public_class_explain_their_parameters(thing):
    """An override may leave this to the method that it overrides."""
    for name, member in vars(thing).items():
        if not name.startswith("_") and isinstance(member, FunctionType | classmethod | property):
            method = getattr(thing, name)
            assert inspect.getdoc(method), name
            assert isinstance(member, property) or not unexplained_parameters(method), name
