"""The rules of docs/architecture.md."""

import ast
import re
import string
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import femrel

ROOT = Path(femrel.__file__).parent
TREES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
    for path in ROOT.glob("*/**/*.py")
}
LAYERS = re.findall(
    r"(?m)^\| `(\w+)` \|", (ROOT.parent / "docs/architecture.md").read_text("utf-8").split("\n## ")[1]
)


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


IMPORTS = {module: set(imports(tree)) for module, tree in TREES.items()}


def test_imports_run_down_and_never_in_a_circle():
    """Imports inside functions, and those made only for type checking, count too."""
    graph = {}
    for module, names in IMPORTS.items():
        graph[module] = {one for name in names for one in (name, name.rpartition(".")[0]) if one in IMPORTS}
        for used in graph[module]:
            assert LAYERS.index(used.split(".")[1]) >= LAYERS.index(module.split(".")[1]), (module, used)
    assert len(list(TopologicalSorter(graph).static_order())) == len(IMPORTS)


@pytest.mark.parametrize(
    ("library", "packages"),
    [("skfem", {"fem", "mesh"}), ("optuna", {"search"}), ("matplotlib", {"report"})],
)
def test_a_library_stays_behind_its_package(library, packages):
    users = {
        module.split(".")[1]
        for module, names in IMPORTS.items()
        if library in {n.split(".")[0] for n in names}
    }
    assert users and users <= packages


def test_only_geometries_and_the_schema_know_the_kinds_of_design():
    classes = {"Accelerometer", "Layout", "StressTable", "AccelerometerModel", "LayoutModel"}
    knowing = ("schema.", "device.accelerometer.", "device.layout.", "device.stress_table")
    for module, tree in TREES.items():
        if module.removeprefix("femrel.").startswith(knowing):
            continue
        assert not {name for name in IMPORTS[module] if ".device." in name and name.split(".")[-1] in classes}
        asked = [ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
        question = re.compile(r"(design|baseline)\.(kind|mesh|stress_table|accelerometer)$")
        assert not list(filter(question.search, asked)), module


def test_every_warning_has_the_fields_that_its_sentence_names():
    """A sentence is put together late, so a missing field would show only when the warning is printed."""
    checked = 0
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "Notice":
                _, template, fields, *_ = *node.args, ast.Dict([], [])
                assert not isinstance(template, ast.JoinedStr), f"{module}: values belong in the fields"
                if isinstance(template, ast.Constant) and isinstance(fields, ast.Dict):
                    named = {name for _, name, _, _ in string.Formatter().parse(template.value) if name}
                    assert named <= {key.value for key in fields.keys}, (module, template.value)
                    checked += 1
    assert checked > 20
