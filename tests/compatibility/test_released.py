"""What release 0.1.0 offered, and what it stored, still works."""

import json
import runpy
import shutil
from pathlib import Path

import optuna
import pytest
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend
from study_files import command

import femrel
from femrel.analysis.outputs import is_output

HERE = Path(__file__).parent
STORED = HERE / "format_1"


def test_every_released_name_flag_and_key_still_exists():
    released = set((HERE / "released_names.txt").read_text().splitlines())
    assert len(released) > 500
    assert released - runpy.run_path(str(HERE / "surface.py"))["names"]() == set()


def test_every_released_result_can_still_be_limited():
    assert all(map(is_output, (HERE / "released_limits.txt").read_text().split()))


def assert_holds(new, old, place="results"):
    """New keys may have been added."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key], f"{place}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for one, other in zip(new, old, strict=True):
            assert_holds(one, other, place)
    elif isinstance(old, str):  # The warning of contact has gained a pointer to its section.
        assert new.replace(" Add [contact] to simulate them.", "") == old, place
    else:
        assert new == (pytest.approx(old, rel=1e-6, abs=0) if isinstance(old, float) else old), place


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A copy of the stored folder, with a solver that refuses to work."""

    def refuse(job):
        pytest.fail("a stored solve was not used")

    monkeypatch.setattr("femrel.device.solve.solve_module", refuse)
    return shutil.copytree(STORED / "out", tmp_path / "out")


def test_a_released_folder_carries_on_without_a_solve_or_a_new_trial(folder):
    notes = []
    results = femrel.run(femrel.load_study(STORED / "study.toml"), folder=folder, notify=notes.append)
    assert notes == [
        "The sweep carries on: 4 trials are already finished.",
        "The search carries on: 12 trials are already finished.",
    ]
    released = json.loads((STORED / "out/results.json").read_text(encoding="utf-8"))
    del released["versions"]
    assert_holds(results.to_dict(), released)
    storage = JournalStorage(JournalFileBackend(str(folder / "optuna-journal.log")))
    assert [study.n_trials for study in optuna.get_all_study_summaries(storage)] == [4, 12]


def test_released_solves_give_the_same_results_without_their_journal(folder):
    """The stored warnings and errors are then read too, and a mission's repeat of a warning is left out."""
    (folder / "optuna-journal.log").unlink()
    outcome = command("run", STORED / "study.toml", "--out", folder, "--json")
    released = json.loads((STORED / "out/results.json").read_text(encoding="utf-8"))
    for key in ("designs", "sweep", "warnings"):
        assert_holds(outcome.json[key], released[key], key)


def test_adopted_trials_are_from_then_on_known_by_the_whole_study(folder):
    femrel.run(femrel.load_study(STORED / "study.toml"), folder=folder)
    notes = []
    edited = femrel.load_study(STORED / "study.toml", {"repair.coverage": 0.9})
    femrel.run(edited, folder=folder, notify=notes.append)
    assert notes == ["The sweep starts afresh.", "The search starts afresh."]
