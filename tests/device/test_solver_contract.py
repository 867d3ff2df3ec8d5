"""Every solver gives the same answers as the fast one, through the same table, fracture and proof code."""

from dataclasses import replace

import pytest
from layouts import job_for, strip

from femrel.device.solve import solve_module


def test_the_plate_solvers_agree_under_a_large_deflection():
    job = job_for(strip(both_ends=True), [1e6])
    (fast,) = solve_module(job).levels
    (forms,) = solve_module(replace(job, solver_model="skfem-plate")).levels
    assert forms.displacement_um == pytest.approx(fast.displacement_um, rel=0.01)
    assert forms.anchor_stress_mpa == pytest.approx(fast.anchor_stress_mpa, rel=0.01)
    assert forms.log_risks == pytest.approx(fast.log_risks, abs=0.1)
