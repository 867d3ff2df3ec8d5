"""Stored solves are used again while PHYSICS_REVISION stays the same, so results must not drift."""

import pytest
from layouts import job_for, strip
from modules import MODULES

from femrel.device.loading import Pulse
from femrel.device.response import PHYSICS_REVISION
from femrel.device.solve import solve_module

# femrel's own log risks, by revision. They show change, not truth: tests/validation does that.
RECORDED = {1: [-13.877, -33.386, -15.914, -46.841]}


def test_results_that_move_raise_the_revision():
    jobs = [
        job_for(MODULES["non_bisr"], [3e4]),
        job_for(MODULES["folded"], [1e3], direction="+x"),
        job_for(MODULES["bwc"], [3e4], pulse=Pulse("half-sine", 0.12)),
        job_for(strip(), [1e4], kinematics="linear"),
    ]
    risks = [solve_module(job).levels[0].log_risks[0] for job in jobs]
    assert risks == pytest.approx(RECORDED[PHYSICS_REVISION], abs=0.02)
