"""The reference pages say what the code does."""

import re
import runpy
from dataclasses import fields, is_dataclass
from importlib import import_module

import pytest
from study_files import ROOT, command


def test_the_study_reference_is_current():
    script = runpy.run_path(str(ROOT / "docs/make_study_reference.py"))
    written = script["PAGE"].read_text(encoding="utf-8")
    assert written == script["page"](), "run python docs/make_study_reference.py"


RESULT_MODULES = [
    import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    for package in ("study", "analysis")
    for path in sorted((ROOT / "femrel" / package).rglob("results.py"))
]
RESULT_CLASSES = [
    kind
    for module in RESULT_MODULES
    for kind in vars(module).values()
    if is_dataclass(kind) and kind.__module__ == module.__name__
]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def quoted(text):
    return set(re.findall(r"`(\w+)[`(]", text))


def stored_keys(kind):
    return {field.name.removesuffix("_") for field in fields(kind) if field.metadata.get("stored", True)}


@pytest.mark.parametrize("kind", RESULT_CLASSES)
def test_each_kind_of_result_has_its_keys_under_one_heading(kind):
    keys = {key.removesuffix("_bounds") for key in stored_keys(kind)}  # The conventions explain those.
    unlisted = [keys - quoted(part) for part in page("results.md").split("\n#")]
    assert not min(unlisted, key=len), "add these to docs/results.md"


def test_every_listed_result_key_exists():
    tables = page("results.md").partition("## The top of results.json")[2]
    listed = quoted(" ".join(re.findall(r"(?m)^\|(.*?)\|", tables)))
    assert listed <= {"format", "name"}.union(*map(stored_keys, RESULT_CLASSES))


@pytest.mark.parametrize("module", ["femrel", "femrel.reliability", "femrel.fitting"])
def test_every_public_name_exists_and_is_listed(module):
    public = import_module(module)
    assert all(getattr(public, name) for name in public.__all__)
    assert not set(public.__all__) - quoted(page("python.md")), "add these to docs/python.md"


def test_the_python_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command("new", "study.toml")
    exec("".join(re.findall(r"```python\n(.*?)```", page("python.md"), re.DOTALL)), {})
    printed = capsys.readouterr().out
    assert "designs.single.fingers (overridden): is 47" in printed and "61666.6" in printed


def test_the_tutorials_study_is_valid(tmp_path):
    path = tmp_path / "study.toml"
    command("new", path)
    command("export", path, "--design", "repairable", "--out", tmp_path / "part.gds")
    with path.open("a", encoding="utf-8") as study:
        study.writelines(re.findall(r"```toml\n(.*?)```", page("tutorial.md"), re.DOTALL))
    outcome = command("check", path, "--set", "life=none")
    assert outcome.status == 0, outcome.err
    assert all(word in outcome.out for word in ("Search", "Proof", "Repair", "Design mine"))


def test_the_examples_of_ones_own_device_are_valid(tmp_path):
    text = page("own-device.md")
    layout, shape = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
    (code,) = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    path = tmp_path / "chip.toml"
    command("new", path, "--starter", "layout")
    (tmp_path / "paddle.py").write_text(code, encoding="utf-8")
    with path.open("a", encoding="utf-8") as study:
        study.writelines([layout.replace("designs.chip", "designs.again"), shape])
    outcome = command("check", path, "--set", "designs.chip.body_at_um=[0, 0]")
    assert outcome.status == 0 and "Bodies: 5, with 1 analysed" in outcome.out, outcome.err
