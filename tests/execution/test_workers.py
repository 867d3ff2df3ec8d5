import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pytest
from drawn_designs import paddle_sensitivity_nm_per_g, write_drawn_study
from formula_designs import MAIN, WIDTH, Solver, job, through_solves
from worker_faults import chatty_pid, counts_until, dies_in_mid_answer, endless, standard_input

import femrel
from femrel.errors import BucklingError, InputError, SolveError
from femrel.execution.cluster import Cluster
from femrel.execution.local import Processes
from femrel.execution.solves import open_solves
from femrel.execution.task import WORKERS_DIED
from femrel.progress import watching
from femrel.search.driver import Driver

TESTS = Path(__file__).parents[1]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def sweep_and_search(solver, **options):
    with open_solves(solver=solver, **options) as solves:
        driver = Driver(MAIN, through_solves, solves)
        searches = [driver.search(24, 0, 8, sampler) for sampler in ("auto", "tpe", "nsga2")]
        return searches, driver.sweep()


@pytest.fixture(scope="module")
def in_process(tmp_path_factory):
    return sweep_and_search(Solver(tmp_path_factory.mktemp("alone") / "calls"))


def test_each_job_is_solved_once_and_a_bad_one_does_not_end_the_run(tmp_path):
    solver = Solver(tmp_path / "calls", fails=(2.1,), buckles=(2.2,), crashes=(2.3,))
    _, trials = sweep_and_search(solver)
    assert sorted(solver.calls()) == list(WIDTH.values)
    statuses = {(WIDTH.values[trial.place[0]], trial.outcome.status) for trial in trials if not trial.solved}
    assert statuses == {(2.1, "failed"), (2.2, "impossible"), (2.3, "failed")}


def test_a_stored_failure_is_raised_again_but_an_accident_is_retried(tmp_path):
    solver = Solver(tmp_path / "calls", buckles=(2.2,), crashes=(2.3,))
    for _ in range(2):
        with open_solves(tmp_path, solver=solver) as solves:
            with pytest.raises(BucklingError, match="as the test asked"):
                solves.solve([job(2.2)])
            with pytest.raises(SolveError, match="KeyError"):
                solves.solve([job(2.3)])
    assert solver.calls() == [2.2, 2.3, 2.3]


def test_a_local_worker_that_dies_costs_one_retry(tmp_path, in_process):
    solver, notes = Solver(tmp_path / "calls", kills_once=(2.5,)), []
    assert sweep_and_search(solver, workers=2, notify=notes.append) == in_process
    assert sorted(solver.calls()) == sorted([*WIDTH.values, 2.5])
    assert notes == ["A worker died; a new one takes over its solve."]


def test_a_job_that_kills_every_worker_fails_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    solver = Solver(tmp_path / "calls", kills_always=(2.0,))
    with open_solves(workers=2, solver=solver) as solves:
        with pytest.raises(SolveError, match="died"):
            solves.solve([job(2.0), job(2.1), job(2.2)])
        threads = [response.frequency_z_hz for response in solves.solve([job(2.1), job(2.2)])]
    assert threads == [1, 1]
    assert sorted(solver.calls()) == [2.0, 2.0, 2.0, 2.1, 2.2]


@posix_only
def test_a_worker_killed_halfway_through_an_answer_is_seen_to_die():
    with open_solves(workers=2, solver=dies_in_mid_answer) as solves, pytest.raises(SolveError, match="died"):
        solves.solve([job(2.0)])


@posix_only
def test_a_worker_is_out_of_reach_of_ctrl_c_and_is_replaced_if_it_dies_while_idle():
    with closing(Processes(chatty_pid, 1, lambda _: None)) as workers:
        workers.submit(job(2.0))
        ((_, first),) = workers.collect()
        assert os.getpgid(first) != os.getpgrp()
        os.kill(first, signal.SIGKILL)
        workers.submit(job(2.1))
        ((_, second),) = workers.collect()
    assert second not in (first, WORKERS_DIED)


def test_busy_workers_take_large_jobs_and_are_closed_without_a_trace(capfd):
    threads = set(threading.enumerate())
    with open_solves(workers=2, solver=partial(endless, bytes(2**20))) as solves:
        solves.request([job(width) for width in WIDTH.values])
    assert set(threading.enumerate()) <= threads
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("options", [{"workers": 0}, {"workers": 10**6}, {"workers": 2, "scheduler": ""}])
def test_bad_worker_options_are_refused(options):
    with pytest.raises(InputError, match="--workers"), open_solves(**options):
        pass


def wait_until(happened):
    deadline = time.monotonic() + 300
    while not happened():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def start_dask_worker(address, folder, *options):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options]
    command += ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
    command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={folder}"]
    command += ["--memory-limit=0"]  # by default one core's share, at which a worker pauses for good
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(TESTS), str(TESTS.parent)])}
    return subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)


@contextmanager
def cluster(folder, workers):
    """A real scheduler and workers on loopback, with nothing to restart one that dies."""
    distributed = pytest.importorskip("distributed", reason="needs the extra [cluster]")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        patch(
            "femrel.execution.cluster._CONNECT_S", 300
        ),  # a loaded machine may take longer than a user waits
        distributed.LocalCluster(n_workers=0, protocol="tcp://", **loopback) as scheduler,
    ):
        started = [start_dask_worker(scheduler.scheduler_address, folder) for _ in range(workers)]
        try:
            wait_until(lambda: len(scheduler.scheduler.workers) == workers)
            yield scheduler, started
        finally:
            for process in started:
                process.kill()
                process.wait()


def test_a_dask_worker_that_dies_costs_only_a_retry(tmp_path, in_process):
    solver = Solver(tmp_path / "calls", kills_once=(2.5,))
    with cluster(tmp_path, workers=2) as (scheduler, workers):
        assert sweep_and_search(solver, scheduler=scheduler.scheduler_address) == in_process
        wait_until(lambda: any(worker.poll() for worker in workers))
        assert sorted(worker.poll() is None for worker in workers) == [False, True]
    assert solver.calls().count(2.5) == 2


def test_dask_solves_a_shape_without_its_file(tmp_path):
    study = femrel.load_study(write_drawn_study(tmp_path, more='[sweep.vary]\n"parameters.width_um" = [4]'))
    with cluster(tmp_path, workers=1) as (scheduler, _):
        best = femrel.run(study, scheduler=scheduler.scheduler_address).sweep.best
    expected = paddle_sensitivity_nm_per_g(4) / paddle_sensitivity_nm_per_g(3)
    assert best.sensitivity_ratio == pytest.approx(expected, rel=0.01)
    assert (tmp_path / "calls").read_text().split() == ["3", "4"]  # each drawn once, and here


@pytest.mark.parametrize("kind", ["local", "dask"])
def test_the_progress_of_a_workers_solve_reaches_the_driver(tmp_path, kind):
    """The solve ends only once its line has been seen."""
    seen = tmp_path / "seen"
    deadline = time.monotonic() + 120
    lines = set()

    def listen(line):
        lines.add(line)
        if "time step" in line or time.monotonic() > deadline:
            seen.touch()

    solver = partial(counts_until, seen)
    with ExitStack() as stack:
        if kind == "local":
            workers = Processes(solver, 2, print)
        else:
            scheduler, _ = stack.enter_context(cluster(tmp_path, workers=1))
            workers = Cluster(solver, scheduler.scheduler_address, print)
        with closing(workers), watching(listen, interval_s=0.02):
            workers.submit(job(2.0))
            assert workers.collect() == [(job(2.0), 1)]
    assert "on a worker: time step 3 of 9" in lines


def test_an_empty_cluster_is_waited_for_and_a_lost_one_is_an_error(tmp_path):
    notes = []
    with cluster(tmp_path, workers=0) as (scheduler, _):
        address = scheduler.scheduler_address
        with open_solves(scheduler=address, notify=notes.append, solver=Solver(tmp_path / "calls")) as solves:
            solves.request([job(2.0)])
            scheduler.close()
            with pytest.raises(SolveError, match="lost the Dask scheduler"):
                solves.wait()
    assert notes == [f"The scheduler at {address} has no workers; waiting for one to join."]


@pytest.mark.parametrize("listens", [False, True], ids=["closed", "silent"])
def test_an_unreachable_scheduler_is_a_clear_error(listens, monkeypatch):
    pytest.importorskip("distributed", reason="needs the extra [cluster]")
    monkeypatch.setattr("femrel.execution.cluster._CONNECT_S", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # held throughout, so nobody else can be there
        if listens:
            reserved.listen()
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach .* {address}"), open_solves(scheduler=address):
            pass


@pytest.mark.parametrize("address", ["", "tcp://", "node1", "8786", "scheduler.json"])
def test_half_an_address_is_refused_before_dask_can_guess_the_rest(address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="give a host and a port"), open_solves(scheduler=address):
        pass


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"extra \[cluster\]"), open_solves(scheduler="tcp://node1:8786"):
        pass


WATCH_THREADS = """
import sys, threading
threading.numpy_was_loaded, start = [], threading.Thread.start
threading.Thread.start = lambda self: (threading.numpy_was_loaded.append("numpy" in sys.modules), start(self))
"""


def test_a_worker_loads_no_library_while_a_thread_waits_on_standard_input(tmp_path, monkeypatch):
    """On Windows that is a deadlock."""
    (tmp_path / "sitecustomize.py").write_text(WATCH_THREADS)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with closing(Processes(standard_input, 1, lambda _: None)) as workers:
        workers.submit(job(2.0))
        assert workers.collect()[0][1] == (True, {True})


@pytest.mark.parametrize(("addition", "is_refused"), [(b"", False), (b"YOUNGS_MODULUS_FACTOR = 2\r\n", True)])
def test_a_worker_with_other_solver_code_is_refused_whatever_its_line_ends(
    tmp_path, monkeypatch, addition, is_refused
):
    shutil.copytree(TESTS.parent / "femrel", tmp_path / "femrel")
    edited = tmp_path / "femrel/fem/__init__.py"
    edited.write_bytes(b"".join(line + b"\r\n" for line in edited.read_bytes().splitlines()) + addition)
    monkeypatch.syspath_prepend(tmp_path)  # which workers inherit
    with open_solves(tmp_path, workers=2, solver=Solver(tmp_path / "calls")) as solves:
        if is_refused:
            with pytest.raises(InputError, match="a worker has femrel"):
                solves.solve([job(2.0)])
        else:
            solves.solve([job(2.0)])
    assert (tmp_path / "solves.jsonl").exists() != is_refused


def test_a_dask_worker_that_joins_with_another_physics_revision_is_refused(tmp_path):
    (tmp_path / "other.py").write_text("from femrel.device import response\nresponse.PHYSICS_REVISION = 99\n")
    with cluster(tmp_path, workers=0) as (scheduler, workers):
        address = scheduler.scheduler_address
        with open_solves(tmp_path, scheduler=address, solver=Solver(tmp_path / "calls")) as solves:
            solves.request([job(2.0)])
            workers.append(start_dask_worker(address, tmp_path, f"--preload={tmp_path / 'other.py'}"))
            with pytest.raises(InputError, match=r"a worker has .*physics revision 99"):
                solves.wait()
    assert not (tmp_path / "solves.jsonl").exists()


# Waits for a solve on an empty cluster. It prints each notice and the error, and nothing to standard error.
WAITING_DRIVER = """
import sys
from formula_designs import job
from femrel.errors import SolveError
from femrel.execution import cluster
from femrel.execution.solves import open_solves

cluster._CONNECT_S, cluster._POLL_S = 300, 0.1
try:
    with open_solves(scheduler=sys.argv[1], notify=lambda note: print(note, flush=True)) as solves:
        cluster._CONNECT_S, cluster._WARN_AFTER_S, cluster._GIVE_UP_AFTER_S = 0.5, 0.5, 1
        solves.request([job(2.0)])
        print("requested", flush=True)
        solves.wait()
except SolveError as error:
    print(error)
"""


@posix_only
@pytest.mark.parametrize("fate", ["SIGKILL", "SIGSTOP"])
def test_a_killed_or_frozen_scheduler_is_reported_without_a_traceback(tmp_path, fate):
    pytest.importorskip("distributed", reason="needs the extra [cluster]")
    address_file = tmp_path / "scheduler.json"
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host=127.0.0.1", "--port=0"]
    command += ["--no-dashboard", "--dashboard-address=127.0.0.1:0", f"--scheduler-file={address_file}"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(TESTS), str(TESTS.parent)])}
    with ExitStack() as processes:
        scheduler = processes.enter_context(
            subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
        )
        processes.callback(scheduler.kill)
        wait_until(lambda: address_file.exists() and address_file.read_text().endswith("}"))
        command = [sys.executable, "-c", WAITING_DRIVER, json.loads(address_file.read_text())["address"]]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        driver = processes.enter_context(subprocess.Popen(command, env=environment, **pipes))
        processes.callback(driver.kill)
        assert "requested\n" in driver.stdout
        scheduler.send_signal(getattr(signal, fate))
        said, errors = driver.communicate(timeout=120)
    assert errors == ""
    assert said.splitlines()[-1].startswith("lost the Dask scheduler")
    assert fate == "SIGKILL" or "has not answered" in said
