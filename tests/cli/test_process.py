"""The command as a process of its own: what it imports, prints and leaves when it is interrupted."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from study_files import EXAMPLE, SMALL, strict_json, write_study

FEMREL = [sys.executable, "-m", "femrel"]
HEAVY = {"scipy", "matplotlib", "optuna", "skfem", "meshio", "jinja2", "openpyxl", "numpy"}
STUDIES = Path(__file__).parents[2] / "studies"


def finished(command, folder, **variables):
    environment = os.environ | variables
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300)


def imports_of(command, folder):
    process = finished(command, folder, PYTHONPROFILEIMPORTTIME="1")
    imported = {line.split("|")[-1].strip() for line in process.stderr.splitlines()}
    assert process.returncode == 0 and "typer" in imported
    return imported


@pytest.mark.parametrize("arguments", [["--help"], ["new", "new.toml"], ["check", "study.toml"]])
def test_quick_commands_import_nothing_heavy(tmp_path, arguments):
    write_study(tmp_path, EXAMPLE)
    assert not imports_of([*FEMREL, *arguments], tmp_path) & HEAVY


def test_only_a_fit_or_a_geometry_file_needs_more_than_numpy_to_be_checked():
    needs_more = re.compile(r"(?m)^(data|mesh|layout|shape) =")
    unfitted = [path.name for path in STUDIES.glob("*.toml") if not needs_more.search(path.read_text())]
    assert {"record.toml", "stress_table.toml"} < set(unfitted)
    script = (
        "import sys; from femrel.cli.app import app\n"
        "for study in sys.argv[1:]: app(['check', study], standalone_mode=False)"
    )
    assert imports_of([sys.executable, "-c", script, *unfitted], STUDIES) & HEAVY == {"numpy"}


def test_a_console_without_greek_letters_is_no_error(tmp_path):
    process = finished([*FEMREL, "check", write_study(tmp_path)], tmp_path, PYTHONIOENCODING="ascii")
    assert process.returncode == 0 and "48 fingers" in process.stdout


def test_a_new_study_runs_as_it_is_on_two_workers(tmp_path):
    finished([*FEMREL, "new", "first.toml"], tmp_path)
    process = finished([*FEMREL, "run", "first.toml", "--json", "--workers", "2"], tmp_path)
    assert process.returncode == 0, process.stderr
    results = strict_json(process.stdout)
    assert results == strict_json((tmp_path / "results/first/results.json").read_text())
    # CalculiX, 20-node bricks
    assert results["designs"]["single"]["sensitivity_nm_per_g"] == pytest.approx(2.6793, rel=0.03)
    assert "Traceback" not in process.stderr and "Warning:" not in process.stderr


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_exits_with_130_and_no_traceback(tmp_path):
    endless = "[sweep.vary]\nbeam_width_um = { min = 2, max = 4, step = 0.0001 }\n"
    with subprocess.Popen(
        [*FEMREL, "run", write_study(tmp_path, SMALL + endless), "--json"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background jobs start with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert any("Designs: 2 of 2" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert (process.returncode, out) == (130, "")
    assert "Interrupted" in err and "Traceback" not in err
