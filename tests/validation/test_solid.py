"""The built-in module against 3-D solid models in CalculiX; solid.json says how they were made.

The tolerances are the accuracy that femrel promises.
"""

from dataclasses import replace

import pytest
from layouts import job_for
from modules import MODULES, SOLID

from femrel.device.loading import Pulse
from femrel.device.solve import solve_module


def compare(name, rows, displacement, stress, model="fast", **loading):
    job = job_for(MODULES[name], [row["g"] for row in rows], **loading)
    response = solve_module(replace(job, solver_model=model))
    for level, row in zip(response.levels, rows, strict=True):
        assert level.displacement_um == pytest.approx(row["displacement_um"], rel=displacement)
        assert level.anchor_stress_mpa == pytest.approx(row["anchor_stress_mpa"], rel=stress)
    return response


@pytest.mark.parametrize("name", SOLID)
def test_small_deflection_sensitivity_and_frequencies(name):
    case = SOLID[name]
    compare(name, case["linear_x"], 0.03, 0.02, kinematics="linear", direction="+x")
    response = compare(name, case["linear"], 0.03, 0.02, kinematics="linear")
    (row,) = case["linear_x"]
    assert response.sensitivity_nm_per_g == pytest.approx(1000 * row["displacement_um"] / row["g"], rel=0.03)
    assert response.frequency_x_hz == pytest.approx(case["frequency_x_hz"], rel=0.02)
    assert response.frequency_z_hz == pytest.approx(case["frequency_z_hz"], rel=0.02)


@pytest.mark.parametrize("name", SOLID)
def test_large_deflection(name):
    assert compare(name, SOLID[name]["nonlinear"], 0.03, 0.02).warnings == []


@pytest.mark.parametrize("name", [name for name, case in SOLID.items() if "half_sine" in case])
def test_half_sine(name):
    row = SOLID[name]["half_sine"]
    assert compare(name, [row], 0.05, 0.05, pulse=Pulse("half-sine", row["duration_ms"])).warnings == []


# The scikit-fem solvers take minutes over all of these. docs/make_solver_table.py runs the rest.
@pytest.mark.parametrize("name", SOLID)
def test_the_scikit_fem_plate_under_a_small_deflection(name):
    case = SOLID[name]
    response = compare(name, case["linear"], 0.03, 0.02, "skfem-plate", kinematics="linear")
    (row,) = case["linear_x"]
    assert response.sensitivity_nm_per_g == pytest.approx(1000 * row["displacement_um"] / row["g"], rel=0.03)
    assert response.frequency_x_hz == pytest.approx(case["frequency_x_hz"], rel=0.02)
    assert response.frequency_z_hz == pytest.approx(case["frequency_z_hz"], rel=0.02)


def test_the_scikit_fem_plate_under_a_large_deflection():
    assert compare("stubby", SOLID["stubby"]["nonlinear"], 0.03, 0.02, "skfem-plate").warnings == []
