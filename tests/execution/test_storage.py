import errno
import json
import math
import os
import socket
import subprocess
import sys
import uuid
from contextlib import closing
from dataclasses import replace
from unittest.mock import DEFAULT, patch

import numpy as np
import optuna
import pytest
from formula_designs import LIMITS, MAIN, WIDTH, Solver, formula, job, through_solves
from optuna.storages.journal import JournalFileBackend
from study_files import TABLE, command, write_study

import femrel
from femrel.errors import InputError
from femrel.execution.lock import claim_folder
from femrel.execution.solves import open_solves
from femrel.execution.store import PICTURES_FOLDER, SOLVES_FILE
from femrel.search.analysis import leader
from femrel.search.driver import Driver
from femrel.search.journal import Journal
from femrel.search.storage import JOURNAL_FILE


@pytest.fixture
def solver(tmp_path):
    return Solver(tmp_path / "calls", fails=(3.0,), buckles=(4.0,))


def search(folder, solver, trials=30, problem=MAIN, storage=None, physics="a", sampler="auto"):
    journal = Journal("search", problem, {"physics": physics}, storage or folder)
    with closing(journal), open_solves(folder, solver=solver) as solves:
        return Driver(problem, through_solves, solves, journal).search(trials, 0, 8, sampler), journal


def unstored(solver, trials=30, sampler="auto"):
    with open_solves(solver=replace(solver, log=solver.log.with_name("other calls"))) as solves:
        return Driver(MAIN, through_solves, solves).search(trials, 0, 8, sampler)


def stored_studies(folder):
    storage = optuna.storages.JournalStorage(JournalFileBackend(str(folder / JOURNAL_FILE)))
    return [
        optuna.load_study(study_name=name, storage=storage) for name in optuna.get_all_study_names(storage)
    ]


def test_raising_and_lowering_the_trials_follows_one_sequence(tmp_path, solver):
    whole = unstored(solver)
    for count in (5, 19, 30, 12):
        assert search(tmp_path, solver, count)[0] == whole[:count]
    assert len(solver.calls()) == len(set(solver.calls()))
    assert [len(study.trials) for study in stored_studies(tmp_path)] == [30]


@pytest.mark.parametrize("share", [0.001, 0.006, 0.3, 0.75, 0.9999])
def test_files_cut_at_any_byte_resume_to_the_same_trials(tmp_path, solver, share):
    whole, _ = search(tmp_path, solver)
    for name in (JOURNAL_FILE, SOLVES_FILE):
        os.truncate(tmp_path / name, int((tmp_path / name).stat().st_size * share))
    lost = len(solver.calls()) - (tmp_path / SOLVES_FILE).read_text().count("\n")
    solver.log.unlink()
    trials, journal = search(tmp_path, solver)
    assert trials == whole
    assert journal.changes == []
    assert len(solver.calls()) <= lost
    assert [len(study.trials) for study in stored_studies(tmp_path)] == [30]


def test_a_journal_damaged_in_the_middle_is_copied_aside_and_rebuilt(tmp_path, solver):
    whole, _ = search(tmp_path, solver)
    lines = (tmp_path / JOURNAL_FILE).read_bytes().splitlines(keepends=True)
    damaged = b"".join([*lines[:10], b"\0\xff\n", *lines[11:]])
    (tmp_path / JOURNAL_FILE).write_bytes(damaged)
    assert search(tmp_path, solver)[0] == whole
    assert (tmp_path / f"{JOURNAL_FILE}.damaged-1").read_bytes() == damaged


def test_an_edit_starts_afresh_beside_the_old_trials_and_repeats_no_solve(tmp_path, solver):
    first, _ = search(tmp_path, solver)
    assert search(tmp_path, solver, problem=replace(MAIN, limits=LIMITS[:1]))[1].changes == ["limits"]
    trials, journal = search(tmp_path, solver)
    assert (trials, journal.changes) == (first, [])
    assert search(tmp_path, solver, physics="b")[1].changes == ["physics"]
    assert [len(study.trials) for study in stored_studies(tmp_path)] == [30, 30, 30]
    assert len(solver.calls()) == len(set(solver.calls()))


def test_optuna_itself_reads_the_journal_and_agrees_on_the_best(tmp_path, solver):
    trials, _ = search(tmp_path, solver, 64)
    (study,) = stored_studies(tmp_path)
    assert {trial.outcome.status for trial in trials} >= {"solved", "impossible"}
    assert study.best_params == MAIN.space.parameters(leader(trials).place)
    assert study.best_value == leader(trials).costs[0]


@pytest.mark.parametrize("stamp", [{"physics": 0}, {"format": 0}])
def test_solves_of_another_version_are_kept_but_not_used(tmp_path, solver, stamp):
    for _ in range(2):
        with open_solves(tmp_path, solver=solver) as solves:
            solves.solve([job(2.0)])
    assert solver.calls() == [2.0]
    path = tmp_path / SOLVES_FILE
    path.write_text(json.dumps(json.loads(path.read_text()) | stamp) + "\n")
    with open_solves(tmp_path, solver=solver) as solves:
        solves.solve([job(2.0)])
    assert solver.calls() == [2.0, 2.0]
    assert len(path.read_text().splitlines()) == 2


def test_a_solve_with_pictures_is_kept_too_and_a_torn_one_is_done_again(tmp_path, solver):
    def solve():
        with open_solves(tmp_path, solver=solver) as solves:
            return solves.solve([replace(job(2.0), picture_g=5.0)])[0]

    fresh, recalled = solve(), solve()
    assert solver.calls() == [2.0]
    assert recalled.to_dict() == fresh.to_dict()
    assert (recalled.fields, type(recalled.history.g)) == (None, float)
    np.testing.assert_equal(vars(recalled.history), vars(fresh.history))
    (path,) = (tmp_path / PICTURES_FOLDER).iterdir()
    for size in (path.stat().st_size - 1, 100, 0):
        os.truncate(path, size)
        assert solve().to_dict() == fresh.to_dict()
    assert solver.calls() == [2.0] * 4


def test_ctrl_c_between_two_arrays_of_a_picture_leaves_no_half_of_it(tmp_path, solver):
    pictured = replace(job(2.0), picture_g=5.0)
    with (
        patch("numpy.lib.format.write_array", wraps=np.lib.format.write_array) as write,
        open_solves(tmp_path, solver=solver) as solves,
        pytest.raises(KeyboardInterrupt),
    ):
        write.side_effect = [DEFAULT, DEFAULT, KeyboardInterrupt]
        solves.solve([pictured])
    assert not any(tmp_path.glob(f"{PICTURES_FOLDER}/*"))


def test_a_design_lost_to_an_accident_is_tried_again_by_the_next_run(tmp_path):
    def sweep(**faults):
        solver = Solver(tmp_path / "calls", fails=(3.0,), **faults)
        with open_solves(tmp_path, solver=solver) as solves:
            trials = Driver(MAIN, through_solves, solves, Journal("sweep", MAIN, {}, tmp_path)).sweep()
        return {WIDTH.values[trial.place[0]] for trial in trials if not trial.solved}, len(solver.calls())

    assert sweep(crashes=(2.5,)) == ({2.5, 3.0}, 21)
    assert sweep() == sweep() == ({3.0}, 22)


def test_a_batch_begun_with_other_choices_is_kept_and_the_total_holds(tmp_path, solver):
    begun = [(0, 0, 0), (0, 0, 1), (0, 0, 2)]
    journal = Journal("search", MAIN, {"physics": "a"}, tmp_path)
    for place in begun:
        journal.add(MAIN.judge(place, formula(MAIN.space.parameters(place))))
    trials, _ = search(tmp_path, solver)
    assert [trial.place for trial in trials[:3]] == begun
    assert search(tmp_path, solver)[0] == trials
    assert [len(study.trials) for study in stored_studies(tmp_path)] == [30]


@pytest.fixture(params=["sqlite", "postgresql"])
def storage(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'trials.db'}"
    return os.environ.get("FEMREL_TEST_POSTGRES_URL") or pytest.skip(
        "FEMREL_TEST_POSTGRES_URL is not set; .ci/postgres starts a server and prints its URL"
    )


def test_a_database_resumes_a_search_from_anywhere(storage, solver):
    physics = uuid.uuid4().hex  # a server may hold the trials of an earlier test run
    whole = unstored(solver, 21)
    assert search(None, solver, 13, storage=storage, physics=physics)[0] == whole[:13]
    assert search(None, solver, 21, storage=storage, physics=physics)[0] == whole
    solver.log.unlink()
    trials, journal = search(None, solver, 21, storage=storage, physics=physics)
    assert trials == whole
    assert (len(journal.outcomes), solver.calls()) == (21, [])


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hunter2@127.0.0.1:{port}/trials",
        "postgresql://me@127.0.0.1:{port}/trials?password=hunter2",
        "postgresql://me:hunter2@127.0.0.1:{port}x/trials",
        "nonsense://me:hunter2@127.0.0.1:{port}/trials",
    ],
)
def test_an_unusable_storage_is_one_message_without_its_password(url):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # bound but not listening, so nobody else can be there
        with pytest.raises(InputError, match="cannot use the storage") as caught:
            Journal("search", MAIN, {}, url.format(port=reserved.getsockname()[1]))
    assert "hunter2" not in str(caught.value)
    assert "\n" not in str(caught.value)


def test_a_folder_in_use_is_refused_until_it_is_let_go(tmp_path):
    folder = tmp_path / "new" / "out"
    with claim_folder(folder), pytest.raises(InputError, match="in use"), claim_folder(folder):
        pass
    with claim_folder(folder):
        assert folder.is_dir()


def test_a_file_cannot_be_the_folder(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="choose another --out"), claim_folder(tmp_path / "out"):
        pass


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def without_flock(request):
    fcntl = pytest.importorskip("fcntl")
    with patch.object(fcntl, "flock", side_effect=OSError(request.param, os.strerror(request.param))):
        yield


def test_without_flock_a_second_run_is_refused_and_told_the_way_out(tmp_path, without_flock):
    with claim_folder(tmp_path), pytest.raises(InputError, match="in use") as caught, claim_folder(tmp_path):
        pass
    marker = tmp_path / ".femrel.running"
    assert caught.value.hint.endswith(f"delete {marker}")

    marker.write_text("12345\nanother-node\n")  # as a run that was killed there leaves it
    with pytest.raises(InputError, match="delete"), claim_folder(tmp_path):
        pass
    marker.unlink()
    with claim_folder(tmp_path):
        assert marker.exists()
    assert not marker.exists()


def test_without_flock_a_run_that_died_on_this_machine_leaves_no_obstacle(tmp_path, without_flock):
    script = (
        "import filelock, os, sys; lock = filelock.SoftFileLock(sys.argv[1]); lock.acquire(); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / ".femrel.running"], check=True)
    with claim_folder(tmp_path):
        assert (tmp_path / ".femrel.running").read_text().split()[0] == str(os.getpid())


@pytest.mark.parametrize("word", ["key", "response", "levels", "warnings", "failure", "cause", "buckling"])
def test_a_stored_solve_with_a_damaged_word_is_done_again_and_no_other(tmp_path, solver, word):
    def sweep():
        with open_solves(tmp_path, solver=solver) as solves:
            return Driver(MAIN, through_solves, solves).sweep()

    whole = sweep()
    path = tmp_path / SOLVES_FILE
    path.write_text(path.read_text().replace(f'"{word}"', f'"{word[:-1]}#"', 1))
    assert sweep() == sweep() == whole
    assert len(solver.calls()) == len(WIDTH.values) + 1


@pytest.mark.parametrize("word", ["outcome", "status", "solved", "sensitivity", "place"])
def test_a_stored_trial_with_a_damaged_word_is_assessed_again(tmp_path, solver, word):
    whole, _ = search(tmp_path, solver, 5)
    path = tmp_path / JOURNAL_FILE
    before, _, after = path.read_text().rpartition(f'"{word}"')
    path.write_text(f'{before}"{word[:-1]}#"{after}')
    assert search(tmp_path, solver, 5)[0] == whole


SPARES_SEARCH = TABLE + "[search]\nvary.spares = { min = 0, max = 7 }\n"


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("femrel.report.write.write_outputs", lambda results, folder: [])


@pytest.mark.parametrize("name", ["my%20parts", "why?", "{0}", "a#b c@d"])
def test_an_sqlite_file_may_lie_in_a_folder_of_any_name(tmp_path, name, no_report):
    (tmp_path / name).mkdir()
    path = write_study(tmp_path / name, SPARES_SEARCH + 'storage = "sqlite:///trials.db?timeout=9"')
    outcome = command("run", path, "--out", tmp_path / "out", "--json")
    assert outcome.json["study"]["search"]["storage"] == "sqlite:///trials.db?timeout=9"
    assert list(tmp_path.rglob("*.db")) == [tmp_path / name / "trials.db"]
    assert {path.name for path in tmp_path.iterdir()} == {name, "out"}


@pytest.mark.parametrize("name", [SOLVES_FILE, JOURNAL_FILE])
def test_a_full_disk_during_a_search_is_a_failure_and_no_bad_input(tmp_path, name, monkeypatch):
    real_open = type(tmp_path).open

    def open_on_full_disk(path, mode="r", *arguments, **options):
        if path.name == name and mode == "ab":
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_open(path, mode, *arguments, **options)

    monkeypatch.setattr(type(tmp_path), "open", open_on_full_disk)
    path = write_study(tmp_path, SPARES_SEARCH + "vary.stress_concentration = [1.0, 1.2]\nshock_g = 20000")
    outcome = command("run", path, "--out", tmp_path / "out")
    assert outcome.status == 1 and f"{name}: No space left" in outcome.err


def test_a_database_that_fails_during_a_search_is_no_bad_input_either(tmp_path):
    path = write_study(tmp_path, SPARES_SEARCH + 'storage = "sqlite:///trials.db"')
    with patch("optuna.Study.add_trial", side_effect=RuntimeError("disk is full")):
        outcome = command("run", path, "--out", tmp_path / "out")
    assert outcome.status == 1 and "disk is full" in outcome.err


def test_trials_hold_what_optuna_dashboard_reads(tmp_path, solver):
    """Version 0.21 takes the constraints from one list, and the best from all complete trials."""

    def with_gaps(parameters, solve):  # a missing result is infinitely far past its limit
        outcome = through_solves(parameters, solve)
        if parameters["modules"] == 3:
            outcome.measures["area"] = None
        return outcome

    with closing(Journal("search", MAIN, {}, tmp_path)) as journal, open_solves(solver=solver) as solves:
        trials = Driver(MAIN, with_gaps, solves, journal).search(64, 0, 8)
    assert any(trial.excesses.get("area max") == math.inf for trial in trials)
    (study,) = stored_studies(tmp_path)
    listed = [stored.system_attrs["constraints"] for stored in study.trials]
    assert [max(each) <= 0 for each in listed] == [trial.feasible for trial in trials]
    assert np.isfinite(np.concatenate(listed)).all()
    assert min(trial.costs for trial in trials) < leader(trials).costs
    assert study._storage.get_best_trial(study._study_id).value == leader(trials).costs[0]
    assert study.metric_names == ["log_risk"]


@pytest.mark.parametrize("sampler", ["tpe", "nsga2"])
def test_optunas_samplers_carry_on_as_if_never_stopped(tmp_path, solver, sampler):
    """125 trials reach the third generation of NSGA-II."""
    whole = unstored(solver, 125, sampler)
    assert len({trial.place for trial in whole}) < 125  # so repeats are stored too
    for count in (5, 61, 115, 125, 40):
        assert search(tmp_path, solver, count, sampler=sampler)[0] == whole[:count]
    assert len(solver.calls()) == len(set(solver.calls()))
    assert [len(study.trials) for study in stored_studies(tmp_path)] == [125]


def test_each_sampler_has_its_own_trials_and_ends_when_it_has_tried_everything(tmp_path):
    path = write_study(tmp_path, SPARES_SEARCH)
    for sampler, afresh in (("TPE", False), ("auto", True), ("nsga2", True), ("tpe", False)):
        results = femrel.run(femrel.load_study(path, {"search.sampler": sampler}), folder=tmp_path / "out")
        search = results.search
        assert any("because its sampler changed" in warning for warning in results.warnings) == afresh
        assert search.exhausted and search.best.parameters == {"spares": 7}
        assert [point.number for point in search.points] == list(range(search.trials))
        assert search.best == next(point for point in search.points if point.parameters == {"spares": 7})
        assert (search.trials == 8) == (sampler == "auto")
