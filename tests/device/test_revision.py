"""Stored solves are used again while PHYSICS_REVISION stays the same, so results must not drift."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from layouts import job_for, strip
from modules import MODULES

from femrel.device.loading import Pulse
from femrel.device.response import PHYSICS_REVISION
from femrel.device.solve import solve_module
from femrel.execution.store import SOLVES_FILE, SolveStore

# femrel's own log risks, by revision. They show change, not truth: tests/validation does that.
RECORDED = {4: [-13.877, -33.386, -15.914, -46.841]}


def test_results_that_move_raise_the_revision():
    jobs = [
        job_for(MODULES["non_bisr"], [3e4]),
        job_for(MODULES["folded"], [1e3], direction="+x"),
        job_for(MODULES["bwc"], [3e4], pulse=Pulse("half-sine", 0.12)),
        job_for(strip(), [1e4], kinematics="linear"),
    ]
    risks = [solve_module(job).levels[0].log_risks[0] for job in jobs]
    assert risks == pytest.approx(RECORDED[PHYSICS_REVISION], abs=0.02)


RELEASED = Path(__file__).parents[1] / "compatibility/format_1/out" / SOLVES_FILE


@pytest.mark.parametrize(
    ("geometry", "still_right"),
    [
        (strip(), False),
        (MODULES["thick_folded"], False),
        (MODULES["folded"], True),
        (replace(MODULES["non_bisr"], thickness_um=5), True),
    ],
)
def test_a_released_solve_is_used_again_unless_its_geometry_was_corrected(tmp_path, geometry, still_right):
    job = job_for(geometry, [1000])
    entries = map(json.loads, RELEASED.read_text(encoding="utf-8").splitlines())
    entry = next(entry for entry in entries if "response" in entry)
    (tmp_path / SOLVES_FILE).write_text(json.dumps(entry | {"key": job.key}) + "\n")
    assert (job in SolveStore(tmp_path)) == still_right
