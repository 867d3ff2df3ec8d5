"""Imports run down the pipeline, and each heavy library stays behind its own package."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import femrel

ROOT = Path(femrel.__file__).parent
LAYERS = "cli report study search execution analysis schema device fem reliability fitting files mesh".split()  # noqa: SIM905


def imports(path):
    """Those made only for type checking are left out."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    tree.body = [node for node in tree.body if not ast.unparse(node).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


IMPORTS = {
    ".".join(p.relative_to(ROOT.parent).with_suffix("").parts): set(imports(p))
    for p in ROOT.glob("*/**/*.py")
}


def test_imports_run_down_and_never_in_a_circle():
    graph = {}
    for module, names in IMPORTS.items():
        graph[module] = {one for name in names for one in (name, name.rpartition(".")[0]) if one in IMPORTS}
        for used in graph[module]:
            assert LAYERS.index(used.split(".")[1]) >= LAYERS.index(module.split(".")[1]), (module, used)
    assert len(list(TopologicalSorter(graph).static_order())) == len(IMPORTS)


@pytest.mark.parametrize(
    ("library", "package"), [("skfem", "fem"), ("optuna", "search"), ("matplotlib", "report")]
)
def test_a_library_stays_behind_its_package(library, package):
    users = {
        module.split(".")[1]
        for module, names in IMPORTS.items()
        if library in {n.split(".")[0] for n in names}
    }
    assert users == {package}
