"""Signs of life during a run, and the warning before a long one."""

import io
import re
import sys
import time
from contextlib import contextmanager

import pytest
from layouts import job_for, strip
from study_files import ROOT, SMALL, command, write_study

import femrel
from femrel import progress
from femrel.cli.progress import show_progress
from femrel.device.loading import Pulse
from femrel.device.solve import solve_module
from femrel.progress import activity
from femrel.study.inputs.prepare import prepare
from femrel.study.workload import workload_warnings

PULSE = {"shock.pulse": "half-sine", "shock.duration_ms": 0.2}
SCATTER = {"variation.etch_bias_um": {"die": 0.04, "module": 0.01}}


@contextmanager
def every_line():
    """Collects the line that a watcher would see as each activity ends, without depending on a clock."""
    lines = set()

    class Recording(list):
        def remove(self, ended):
            lines.add(progress._describe(self))
            super().remove(ended)

    token = progress._under_way.set(Recording())
    try:
        yield lines
    finally:
        progress._under_way.reset(token)


def has(lines, pattern):
    return any(re.search(pattern, line) for line in lines)


def test_a_large_mesh_tells_of_its_assembly_its_factorisation_and_its_modes():
    # The strip is symmetric, so only half is solved. That half must still be too large to factor as a band.
    with every_line() as lines:
        solve_module(job_for(strip(along=30, across=8), [1000]))
    stages = ("ordering the unknowns", "assembling", r"factorising, block \d+ of \d+", "finding modes")
    for stage in (*stages, "load step", "recovering stresses"):
        assert has(lines, stage), stage


def test_a_pulse_counts_its_levels_and_its_time_steps(tmp_path):
    prepared = prepare(femrel.load_study(write_study(tmp_path), PULSE))
    job = prepared.job(prepared.study.designs["bwc"], [100, 200])
    assert isinstance(job.loading.pulse, Pulse)
    with every_line() as lines:
        solve_module(job)
    assert has(lines, r"^level 1 of 2, time step [\d,]+ of [\d,]+$")


def test_variation_counts_its_solves_and_its_modules(tmp_path):
    changes = {**SCATTER, "designs.bwc": None, "designs.non_bisr.modules": 3, "shock.levels_g": [1000]}
    changes["variation.limits.sensitivity_ratio"] = {"min": 0.9}
    with every_line() as lines:
        femrel.run(femrel.load_study(write_study(tmp_path), changes))
    assert has(lines, r"^design non_bisr, variation, solve \d+ of \d+")
    assert has(lines, r"^design non_bisr, variation, scatter effect 1 of 2, module 3 of 3$")


@pytest.mark.parametrize("is_terminal", [False, True], ids=["log", "terminal"])
def test_a_long_step_is_shown_while_it_lasts(monkeypatch, is_terminal):
    stderr = io.StringIO()
    stderr.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stderr)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("femrel.cli.progress._LOG_INTERVAL_S", 0)
    deadline = time.monotonic() + 60
    with show_progress() as count, activity("design [bold]\x1b]0;"), activity("time step", total=5000):
        count("Designs", 0, 2)
        while "time step" not in stderr.getvalue() and time.monotonic() < deadline:
            time.sleep(0.02)
    assert "design [bold]?]0;, time step 1 of 5,000" in stderr.getvalue()
    assert "Designs" in stderr.getvalue()
    assert is_terminal or "\x1b" not in stderr.getvalue()


LARGE = {"designs.bwc.fingers": 2000, "designs.bwc.mass_length_um": 22000}


@pytest.mark.parametrize(
    ("changes", "kind"),
    [
        ({**PULSE, "shock.duration_ms": 500}, "long_shock"),
        ({**PULSE, "shock.durations_ms": [1, 500]}, "long_shock"),
        ({"proof": {"level_g": 100, "pulse": "half-sine", "duration_ms": 500}}, "long_shock"),
        ({**PULSE, "shock.levels_g": list(range(1, 1001))}, "many_pulsed_levels"),
        ({**SCATTER, "designs.bwc.modules": 1000}, "many_scattered_modules"),
        ({**LARGE, "solver.mesh_refinement": 3}, "large_model"),
        ({**LARGE, "solver.mesh_refinement": 2, "solver.check_convergence": True}, "large_model"),
        ({"sweep.vary.beam_length_um": {"min": 100, "max": 400, "step": 0.1}}, "many_solves"),
        ({"shock.levels_g": list(range(1, 1001)), "designs.bwc.modules": 1000, **LARGE}, None),
    ],
)
def test_a_long_or_large_run_is_known_beforehand(tmp_path, changes, kind):
    warnings = workload_warnings(prepare(femrel.load_study(write_study(tmp_path), changes)))
    assert [warning.kind for warning in warnings] == ([kind] if kind else [])
    assert all("minutes" in str(warning) for warning in warnings)


def test_check_gives_that_warning_and_the_study_is_still_valid(tmp_path):
    path = write_study(tmp_path, SMALL + 'pulse = "half-sine"\nduration_ms = 500\n')
    outcome = command("check", path, "--json")
    assert outcome.status == 0
    assert "Warning: A shock of 500 ms may take minutes" in outcome.err
    assert outcome.json["warnings"] == [outcome.err.removeprefix("Warning: ").strip()]


def test_the_main_study_gets_no_such_warning():
    assert workload_warnings(prepare(femrel.load_study(ROOT / "studies/main.toml"))) == []
