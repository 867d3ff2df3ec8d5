"""Real runs of the command, stopped as users and batch systems stop them."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from study_files import SMALL, command, write_study

import femrel
from femrel.report.folder import OutputFolder

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

SEARCH = """
[search]
shock_g = 30000
trials = 36
vary.beam_width_um = { min = 2.0, max = 4.0, step = 0.1 }
vary.modules = { min = 1, max = 8 }
vary.spares = { min = 0, max = 4 }
limits = { sensitivity_ratio = { min = 0.95 }, area_ratio = { max = 1.6 } }
"""


def lines(path):
    return path.read_bytes().split(b"\n")[:-1] if path.exists() else []


def trials_in(out):
    return sum(b'"outcome"' in line for line in lines(out / "optuna-journal.log"))


# The command, which stands still just before its nth event of a kind on a file, so that no speed of the
# machine can carry it past that moment. It stands in a finaliser, which would swallow a KeyboardInterrupt.
HELD = """
import sys, time
from femrel.cli import main

kind, name, left = sys.argv.pop(1), sys.argv.pop(1), [None] * int(sys.argv.pop(1))

class Standstill:
    def __del__(self):
        print("held", flush=True)
        for _ in range(6000):
            time.sleep(0.05)

def watch(event, arguments):
    if left and event == kind and name in str(arguments[0]) and arguments[1] != "r":
        left.pop()
        if not left:
            Standstill()

sys.addaudithook(watch)
main()
"""


@contextmanager
def held_at(event, file, count, study, out, *options):
    """In a process group of its own, as under a terminal."""
    with subprocess.Popen(
        [sys.executable, "-c", HELD, event, file, str(count), "run", study, "--out", out, *options],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        try:
            assert process.stdout.readline() == "held\n", process.stderr.read()
            yield process
        finally:
            process.kill()


def test_a_run_killed_again_and_again_ends_as_an_unbroken_one(tmp_path):
    study, out = write_study(tmp_path, SMALL + SEARCH), tmp_path / "out"

    with held_at("open", ".npz", 2, study, out):  # between the two named designs
        second = command("run", study, "--out", out)
        assert (second.status, "in use by another femrel run" in second.err) == (2, True)

    with held_at("open", "optuna-journal.log", 10, study, out, "--workers", "2") as process:
        process.kill()  # the driver alone; its workers hold the pipe open until they end by themselves
        assert process.communicate(timeout=300)[1].splitlines()[-1].startswith(("Designs:", "Search:"))
    pictures = {path: path.stat().st_mtime_ns for path in out.glob("solves/*")}
    finished = trials_in(out)
    assert (len(pictures), 0 < finished < 8) == (2, True)

    with held_at("open", "optuna-journal.log", 13, study, out, "--workers", "2") as process:
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=300)[1]
        assert process.returncode == 130
        assert f"carries on: {finished} trials" in said
        assert said.splitlines()[-1].startswith("Interrupted") and "Traceback" not in said
    assert 8 < trials_in(out) < 36

    for name in ("optuna-journal.log", "solves.jsonl"):
        with (out / name).open("ab") as file:
            file.write(lines(out / name)[-1][:50])
    with held_at("os.rename", ".csv", 1, study, out):  # with a table written and not yet in its place
        pass

    resumed = json.loads((out / "results.json").read_text(encoding="utf-8"))
    assert resumed == femrel.run(femrel.load_study(study)).to_dict()
    assert resumed["search"]["trials"] == trials_in(out) == 36
    solved = [json.loads(line)["key"] for line in lines(out / "solves.jsonl")]
    assert len(solved) == len(set(solved))
    assert pictures == {path: path.stat().st_mtime_ns for path in out.glob("solves/*")}

    assert any(out.glob(".*.tmp"))
    OutputFolder(out)
    assert not any(out.glob(".*.tmp"))
