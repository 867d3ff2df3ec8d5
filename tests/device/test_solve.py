"""What a solve promises whatever the design: tables, directions, contact, proofs and warnings."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from layouts import FRACTURE, job_for, strip
from modules import MODULES

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.loading import Gaps, Loading, Pulse
from femrel.device.material import FlawPopulation, Fracture
from femrel.device.solve import solve_module
from femrel.device.stress_table import StressTable
from femrel.errors import BucklingError, InputError, SolveError
from femrel.fem.statics import newton

BWC, NON_BISR = MODULES["bwc"], MODULES["non_bisr"]


@st.composite
def modules(draw):
    width, pairs = draw(st.floats(1.5, 8)), draw(st.integers(0, 12))
    return Accelerometer(
        beam_width_um=width,
        beam_length_um=width * draw(st.floats(20, 80)),
        mass_width_um=draw(st.floats(30, 250)),
        mass_length_um=2 * width + max(pairs, 3) * draw(st.floats(6, 25)),
        finger_width_um=draw(st.floats(2, 5)),
        finger_length_um=draw(st.floats(40, 180)),
        fingers=2 * pairs,
        thickness_um=draw(st.floats(1.5, 6)),
        fold_gap_um=draw(st.none() | st.floats(2, 20)),
    )


@settings(max_examples=12)
@given(modules(), st.integers(0, 19))
def test_a_row_of_a_table_equals_that_level_solved_alone(module, index):
    levels = np.geomspace(100, 5e4, 20).tolist()
    rows = solve_module(job_for(module, levels)).levels
    (alone,) = solve_module(job_for(module, [levels[index]])).levels
    assert rows[index].max_beam_stress_mpa == pytest.approx(alone.max_beam_stress_mpa, rel=5e-4)
    assert rows[index].log_risks == pytest.approx(alone.log_risks, abs=5e-3)
    assert (np.diff([row.log_risks[0] for row in rows]) > 0).all()
    assert all(row.max_stress_mpa >= row.max_beam_stress_mpa >= row.anchor_stress_mpa for row in rows)
    assert sum(alone.risk_shares.values()) == pytest.approx(1)


@settings(max_examples=6)
@given(modules(), st.floats(0.3, 3))
def test_scaling_a_module_and_its_load_keeps_the_stress(module, scale):
    """Stress goes as density × acceleration × length, even under large deflection."""
    sizes = {key: scale * size for key, size in vars(module).items() if key.endswith("_um") and size}
    (original,) = solve_module(job_for(module, [2e4])).levels
    (scaled,) = solve_module(job_for(replace(module, **sizes), [2e4 / scale])).levels
    assert scaled.anchor_stress_mpa == pytest.approx(original.anchor_stress_mpa, rel=2e-3)
    assert scaled.log_risks[0] == pytest.approx(original.log_risks[0] + 2 * np.log(scale), abs=0.03)


@pytest.mark.parametrize("name", ["non_bisr", "bwc", "efc", "folded"])
def test_halving_the_mesh_hardly_moves_the_risk(name):
    job = job_for(MODULES[name], [30000])
    coarse, fine = (solve_module(replace(job, mesh_refinement=k)).levels[0] for k in (0, 1))
    assert fine.log_risks == pytest.approx(coarse.log_risks, abs=0.02)
    assert fine.max_stress_mpa == pytest.approx(coarse.max_stress_mpa, rel=0.02)


@pytest.mark.parametrize(("width", "length", "thickness"), [(1000, 1000, 2), (600, 300, 1.5), (138, 900, 2)])
def test_a_broad_mass_that_stretches_as_it_sags_is_resolved(width, length, thickness):
    job = job_for(Accelerometer(3, 200, width, length, 3, 100, 30, thickness), [2e4])
    coarse, fine = (solve_module(replace(job, mesh_refinement=k)).levels[0] for k in (0, 1))
    assert coarse.displacement_um == pytest.approx(fine.displacement_um, rel=0.01)
    assert coarse.anchor_stress_mpa == pytest.approx(fine.anchor_stress_mpa, rel=0.01)


@pytest.mark.parametrize("name", ["stubby", "long_fingers", "thick_folded"])
def test_the_quarter_model_equals_the_whole_one(name):
    """A proof along X makes the whole module the model. The first two have a finger on the centre line."""
    job = job_for(MODULES[name], [5e4])
    whole = replace(job, proof_loading=Loading("+x"), proof_levels_g=(1.0,))
    (quarter,), (full,) = solve_module(job).levels, solve_module(whole).levels
    assert full.anchor_stress_mpa == pytest.approx(quarter.anchor_stress_mpa, rel=3e-3)
    assert full.log_risks == pytest.approx(quarter.log_risks, abs=0.03)


def test_a_fine_mesh_under_a_large_moment_does_not_buckle():
    """Elements shorter than the film is thick must stay stable, and agree with the default mesh."""
    job = job_for(replace(MODULES["folded"], fingers=0), [1e5])
    coarse, fine = (solve_module(replace(job, mesh_refinement=k)).levels[0] for k in (0, 3))
    assert fine.anchor_stress_mpa == pytest.approx(coarse.anchor_stress_mpa, rel=0.01)


def test_levels_keep_their_order_with_zero_and_repeats():
    rows = solve_module(job_for(BWC, [3e4, 0, 1e-20, 500, 3e4])).levels
    assert [row.g for row in rows] == [3e4, 0, 1e-20, 500, 3e4] and rows[0] == rows[4]
    assert (rows[1].max_stress_mpa, rows[1].log_risks, rows[1].risk_shares) == (0, [-np.inf], {})
    (unit,) = solve_module(job_for(BWC, [1], kinematics="linear")).levels
    assert rows[2].log_risks[0] == pytest.approx(unit.log_risks[0] + 9.71 * np.log(1e-20), abs=1e-3)


@pytest.mark.parametrize("axis", "xyz")
def test_opposite_directions_load_a_symmetric_module_alike(axis):
    plus, minus = (solve_module(job_for(BWC, [2e4], direction=s + axis)).levels[0] for s in "+-")
    assert plus.displacement_um == pytest.approx(minus.displacement_um, rel=1e-4)
    assert plus.log_risks == pytest.approx(minus.log_risks, abs=1e-3)


def test_a_shock_along_y_stretches_two_beams_and_buckles_the_others():
    """By statics each beam takes a quarter of the whole force. They buckle between π² and 4 π² EI/L²."""
    force_per_g = 2330e-18 * 2 * 9.80665e6 * (534 * 100 + 48 * 640 + 4 * 3.2 * 310) / 4
    (row,) = solve_module(job_for(NON_BISR, [1e4], direction="+y")).levels
    assert 1 <= row.anchor_stress_mpa / (1e4 * force_per_g / 6.4) < 1.2
    with pytest.raises(BucklingError, match="buckles at about") as error:
        solve_module(job_for(NON_BISR, [3e5], direction="+y"))
    euler_g = 4 * np.pi**2 * 170e3 * 3.2 * 8 / 12 / 310**2 / force_per_g
    assert euler_g / 4 < float(str(error.value).split()[4].replace(",", "")) < euler_g
    assert "buckles" in str(
        solve_module(job_for(NON_BISR, [3e5], direction="+y", kinematics="linear")).warnings[-1]
    )


def test_the_level_of_buckling_does_not_depend_on_the_level_asked_for():
    def buckling_g(level):
        with pytest.raises(BucklingError) as error:
            solve_module(job_for(replace(BWC, beam_width_um=2.5), [level], direction="+y"))
        return float(str(error.value).split()[4].replace(",", ""))

    assert [buckling_g(2e6), buckling_g(1e7)] == pytest.approx([buckling_g(6e5)] * 2, rel=0.02)


@pytest.mark.parametrize(
    ("direction", "obstacle", "gap"), [("-z", "cap", 5), ("+z", "substrate", 2), ("+x", "lateral", 1.5)]
)
def test_contact_is_where_the_travel_spans_the_gap(direction, obstacle, gap):
    job = replace(job_for(BWC, [100, 5e4], direction=direction), gaps=Gaps(2, 5, 1.5))
    response = solve_module(job)
    assert response.contact_with == obstacle
    assert [row.contact for row in response.levels] == [False, True]
    fields = solve_module(replace(job, levels_g=(response.contact_g,), picture_g=response.contact_g)).fields
    assert np.abs(fields.displacement_um).max() == pytest.approx(gap, rel=3e-3)


def test_a_steady_shock_away_from_the_only_obstacle_touches_nothing():
    response = solve_module(replace(job_for(BWC, [3e4]), gaps=Gaps(substrate_um=2)))
    assert (response.contact_g, response.levels[0].contact, response.warnings) == (None, False, [])


@pytest.mark.parametrize("geometry", [NON_BISR, MODULES["folded"], strip()])
def test_a_linear_run_warns_where_it_is_a_few_percent_off(geometry):
    levels = np.geomspace(10, 1e6, 61).tolist()
    (warning,) = map(str, solve_module(job_for(geometry, levels, kinematics="linear")).warnings)
    first = float(warning.split("levels from ")[1].split()[0].replace(",", ""))
    linear = solve_module(job_for(geometry, [first / 1.3], kinematics="linear"))
    (large,) = solve_module(job_for(geometry, [first / 1.3])).levels
    assert linear.warnings == []
    assert 1.001 < linear.levels[0].displacement_um / large.displacement_um < 1.06


def test_stubby_beams_and_great_strains_carry_a_warning():
    assert "stubby" in str(solve_module(job_for(replace(BWC, beam_length_um=30), [1000])).warnings[0])
    assert "strain passes 5%" in str(solve_module(job_for(MODULES["folded"], [1e6])).warnings[0])


def test_a_solve_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(newton, "_MAX_ITERATIONS", 0)
    with pytest.raises(SolveError, match="did not converge"):
        solve_module(job_for(BWC, [500, 1000, 3e4]))


def test_a_pulse_past_the_limit_on_steps_is_refused():
    with pytest.raises(InputError, match="time steps"):
        solve_module(job_for(BWC, [3e4], pulse=Pulse("rectangular", 5000)))


@pytest.mark.parametrize("model", ["integral", "beam-peak"])
def test_a_proof_takes_its_own_risk_away(model):
    """Under linear kinematics risk goes as g^m at every point, so what is left is the difference."""
    job = job_for(BWC, [1e4, 2e4, 3e4], kinematics="linear")
    job = replace(
        job, fracture=replace(FRACTURE, model=model), proof_loading=job.loading, proof_levels_g=(2e4, 0)
    )
    response = solve_module(job)
    low, same, high = response.levels
    assert response.log_proof_risks == [pytest.approx(same.log_risks), [-np.inf]]
    assert low.log_risks_after_proof[0] == same.log_risks_after_proof[0] == [-np.inf]
    left = high.log_risks[0] + np.log1p(-((2 / 3) ** 9.71))
    assert high.log_risks_after_proof == [pytest.approx([left]), pytest.approx(high.log_risks)]


@pytest.mark.parametrize("model", ["integral", "beam-peak"])
def test_a_proof_the_other_way_up_clears_nothing(model):
    job = replace(job_for(BWC, [2e4], kinematics="linear"), fracture=replace(FRACTURE, model=model))
    job = replace(job, proof_loading=Loading("+z", "linear"), proof_levels_g=(3e4,))
    (row,) = solve_module(job).levels
    assert row.log_risks_after_proof[0] == pytest.approx(row.log_risks, abs=1e-3)


def test_populations_and_stress_concentration():
    faces, walls = (FlawPopulation(9.71, 1350, 1000, site) for site in ("faces", "sidewalls"))
    job = job_for(BWC, [3e4])
    (whole,) = solve_module(job).levels
    (both,) = solve_module(replace(job, fracture=Fracture((faces, walls), stress_concentration=1.5))).levels
    assert both.max_stress_mpa == pytest.approx(1.5 * whole.max_stress_mpa)
    assert np.logaddexp(*both.log_risks) == pytest.approx(whole.log_risks[0] + 9.71 * np.log(1.5))
    risk = whole.effective_area_um2 / 1000 * (whole.max_stress_mpa / 1350) ** 9.71
    assert np.log(risk) == pytest.approx(whole.log_risks[0])


def test_the_picture_covers_the_module_and_carries_its_risk():
    response = solve_module(replace(job_for(BWC, [3e4]), picture_g=3e4))
    fields, (row,) = response.fields, response.levels
    first, second, third = (fields.points_um @ [1, 1j])[fields.triangles.T]
    areas = ((second - first).conj() * (third - first)).imag / 2
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(sum((r.x1 - r.x0) * (r.y1 - r.y0) for r in BWC.rectangles()))
    assert fields.stress_mpa.max() == pytest.approx(row.max_stress_mpa)
    assert areas @ fields.risk_per_um2[fields.triangles].mean(axis=1) == pytest.approx(
        np.exp(row.log_risks[0]), rel=0.2
    )


def test_a_stress_table_follows_a_power_law_and_is_never_extrapolated_silently():
    table = StressTable((1000.0, 8000.0, 64000.0), (10.0, 40.0, 160.0), 2, 310)
    job = replace(job_for(table, [27000, 64000, 0]), fracture=replace(FRACTURE, model="beam-peak"))
    response = solve_module(job)
    assert [row.max_stress_mpa for row in response.levels] == pytest.approx([90, 160, 0])
    assert np.exp(response.levels[0].log_beam_risk) == pytest.approx(620 / 10710 * (90 / 1350) ** 9.71)
    assert response.warnings == []
    assert "extrapolated" in str(solve_module(replace(job, levels_g=(500,))).warnings[0])
    with pytest.raises(InputError, match="ends at 64,000 g"):
        solve_module(replace(job, levels_g=(64001,)))
