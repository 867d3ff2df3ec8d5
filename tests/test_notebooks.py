"""The notebooks run from top to bottom in an empty folder."""

import nbformat
import pytest
from nbclient import NotebookClient
from study_files import ROOT

# What each must show besides running. These lines are run after its last cell.
CHECKS = {
    "paper_study": """
for run in runs.values():
    risks = [run.designs[name].shock[6].failure_probability for name in ("efc", "bwc", "non_bisr")]
    assert risks == sorted(risks)
""",
    "gdstk_to_gds": """
best = results.search.best.failure_probability
assert best < results.search.baseline_point.failure_probability / 10
assert abs(check.designs["winner"].shock[0].failure_probability / best - 1) < 0.05
""",
}


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_pictures_and_tables(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "store it without outputs"
    notebook.cells.append(nbformat.v4.new_code_cell(CHECKS[path.stem]))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    plots = sum(".plot(" in cell.source for cell in notebook.cells)
    assert sum("image/png" in output.get("data", ()) for output in outputs) == plots
    assert sum("text/html" in output.get("data", ()) for output in outputs) >= 2
