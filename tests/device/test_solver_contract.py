"""Every solver gives the answers of the fast one, through the same table, fracture, proof and search code.

The solvers share no element, assembly or load path, so each is the other's independent check.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import shapely
from drawn_designs import write_drawn_study
from fillet_cases import write_fillet_study
from layouts import POLYSILICON, job_for, strip
from modules import DENSITY, MODULUS, G
from study_files import command, write_study

import femrel
from femrel.device.accelerometer.filleted import FilletedAccelerometer
from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.layout.geometry import Layout
from femrel.device.loading import Gaps, Loading, Pulse
from femrel.device.material import FlawPopulation, Fracture
from femrel.device.solve import solve_module
from femrel.errors import BucklingError, InputError
from femrel.mesh.meshing import mesh_film
from femrel.mesh.symmetry import NO_MIRRORS, Mirrors

PLATE = "skfem-plate"
SOLID = "skfem-solid"
MODELS = [PLATE, SOLID]

STRAIGHT = Accelerometer(3, 90, 40, 50, 3, 40, 2, 2.5)
FOLDED = replace(STRAIGHT, fold_gap_um=6, beam_length_um=70)
CANTILEVER = strip(along=30, across=2)
BRIDGE = strip(along=30, across=2, both_ends=True)
TRIANGLES = strip(along=30, across=2, triangles=True)


def stressed(stress_mpa):
    return replace(POLYSILICON, residual_stress_mpa=stress_mpa)


def linear(geometry, direction="-z", material=POLYSILICON):
    return job_for(geometry, [1e4], material, direction=direction, kinematics="linear")


SMALL_DEFLECTIONS = {
    "straight, Z": linear(STRAIGHT),
    "straight, Y": linear(STRAIGHT, "+y"),
    "folded, Z": linear(FOLDED, "+z"),
    "folded, X": linear(FOLDED, "+x"),
    "quadrilaterals, Z": linear(CANTILEVER),
    "triangles, Y": linear(TRIANGLES, "-y"),
}
# Each of these levels is far beyond linear theory, but for the one along X.
BEYOND_THE_SOLID = {
    "straight, stretched": job_for(STRAIGHT, [1e6]),
    "straight, X": job_for(STRAIGHT, [2e5], direction="+x"),
    "folded, turned": job_for(FOLDED, [1e6]),
    "bridge, stretched": job_for(BRIDGE, [1e6]),
    "straight, in tension": job_for(STRAIGHT, [1e5], stressed(30)),
    # At a lower level it has no tension, but for a trace at the corners of its ideal clamps.
    "bridge, in compression": job_for(BRIDGE, [2e5], stressed(-20), kinematics="linear"),
}
JOBS = SMALL_DEFLECTIONS | BEYOND_THE_SOLID
CASES = [(PLATE, name) for name in JOBS] + [(SOLID, name) for name in SMALL_DEFLECTIONS]


def solve(job, model):
    return solve_module(replace(job, solver_model=model))


@cache
def both(model, name):
    return solve(JOBS[name], "fast"), solve(JOBS[name], model)


def assert_same(fast, other, keys, rel):
    for key in keys:
        expected = getattr(fast, key)
        assert getattr(other, key) == (None if expected is None else pytest.approx(expected, rel=rel)), key


@pytest.mark.parametrize(("model", "name"), CASES)
def test_small_signal_results(model, name):
    keys = "sensitivity_nm_per_g stiffness_n_per_m frequency_x_hz frequency_z_hz buckling_stress_mpa"
    assert_same(*both(model, name), keys.split(), rel=0.01)


@pytest.mark.parametrize(("model", "name"), CASES)
def test_displacement_and_section_stress(model, name):
    fast, other = (response.levels[0] for response in both(model, name))
    assert_same(fast, other, ["displacement_um", "anchor_stress_mpa", "max_beam_stress_mpa"], rel=0.01)


@pytest.mark.parametrize(("model", "name"), CASES)
def test_peak_stress_and_risk(model, name):
    """A factor of 1.5 in risk is 4 % in stress, and is what femrel promises against a solid."""
    fast, other = (response.levels[0] for response in both(model, name))
    assert other.max_stress_mpa == pytest.approx(fast.max_stress_mpa, rel=0.1)
    assert other.log_risks == pytest.approx(fast.log_risks, abs=np.log(1.5))
    assert other.risk_shares == pytest.approx(fast.risk_shares, abs=0.1)


@pytest.mark.parametrize(("model", "name"), CASES)
def test_warnings(model, name):
    fast, other = ({warning.kind for warning in response.warnings} for response in both(model, name))
    assert other == fast


def drawn(film, anchors, thickness_um, fillet_um=0.0):
    """Boxes, moved far from the origin as in a real layout."""
    shapes = (shapely.union_all(shapely.box(*(np.array(b) + [-2991, 7055] * 2).T)) for b in (film, anchors))
    return Layout(mesh_film(*shapes, fillet_um), thickness_um)


# It twists a deep bar. Without the terms for a thick film, a plate is about 10 % too soft.
SEE_SAW = drawn([(-1.5, -70, 1.5, 70), (-20, -20, 60, 20)], [(-9, 70, 9, 79), (-9, -79, 9, -70)], 25, 1.5)
# One of its two mirrors runs along its beams, and halves their clamps.
GUIDED = drawn([(-80, -2, 80, 2), (-20, -15, 20, 15)], [(-90, -9, -80, 9), (80, -9, 90, 9)], 3)
FILLETED = FilletedAccelerometer(3, 90, 40, 50, 3, 40, 2, 10, fillet_um=1)
ONE_PLATE = {
    "see-saw, twisted": job_for(SEE_SAW, [2e5]),
    "see-saw, X": linear(SEE_SAW, "+x"),
    "guided, in tension": job_for(GUIDED, [1e5], stressed(30), kinematics="linear"),
    "filleted module, X": linear(FILLETED, "+x"),
}


@pytest.mark.parametrize("job", ONE_PLATE.values(), ids=ONE_PLATE)
def test_on_a_layout_the_two_plates_are_one_model(job):
    """They differ only in their cells, since scikit-fem needs a mixed mesh cut into triangles."""
    fast, other = solve(job, "fast"), solve(job, PLATE)
    keys = "sensitivity_nm_per_g stiffness_n_per_m frequency_x_hz frequency_z_hz buckling_stress_mpa"
    assert_same(fast, other, keys.split(), rel=0.003)
    (fast,), (other,) = fast.levels, other.levels
    assert_same(fast, other, ["displacement_um"], rel=0.003)
    assert_same(fast, other, ["anchor_stress_mpa"], rel=0.01)
    assert_same(fast, other, ["max_stress_mpa", "max_beam_stress_mpa"], rel=0.03)
    assert other.log_risks == pytest.approx(fast.log_risks, abs=np.log(1.15))


@pytest.mark.parametrize(("model", "direction"), [(PLATE, "+y"), (SOLID, "-z")])
def test_one_side_of_a_mirror_gives_the_results_of_the_whole(model, direction, monkeypatch):
    job = replace(linear(GUIDED, direction), picture_g=1e4)
    part = solve(job, model)
    monkeypatch.setattr(Mirrors, "of", lambda *_, **__: NO_MIRRORS)
    whole = solve(job, model)
    assert_same(whole, part, ["sensitivity_nm_per_g", "frequency_x_hz", "frequency_z_hz"], rel=1e-3)
    assert_same(whole.levels[0], part.levels[0], ["anchor_stress_mpa", "max_stress_mpa"], rel=0.01)
    assert part.levels[0].log_risks == pytest.approx(whole.levels[0].log_risks, abs=0.02)
    for extreme in (np.min, np.max):
        assert extreme(part.fields.points_um, 0) == pytest.approx(extreme(whole.fields.points_um, 0))


@pytest.mark.parametrize("model", MODELS)
def test_a_whole_table_with_flaws_of_each_kind_a_proof_a_gap_and_a_picture(model):
    sites = ["faces", "sidewalls", "volume"]
    job = replace(
        job_for(STRAIGHT, [1e6, 0, 2e4, 1e6], direction="+z", kinematics="linear"),
        fracture=Fracture(
            tuple(FlawPopulation(6, 1350, 1000, site) for site in sites),
            multiaxial="normal-stress",
            stress_concentration=1.2,
        ),
        gaps=Gaps(2.0),
        proof_loading=Loading("+z", "linear"),
        proof_levels_g=(5e5,),
        picture_g=2e4,
    )
    fast, other = solve(job, "fast"), solve(job, model)
    assert [(row.g, row.contact) for row in other.levels] == [(1e6, 1), (0, 0), (2e4, 0), (1e6, 1)]
    assert (other.contact_g, other.contact_with) == (pytest.approx(fast.contact_g, rel=0.01), "substrate")
    assert [warning.kind for warning in other.warnings] == ["beyond_small_deflection"]
    assert other.warnings[0].fields == pytest.approx(fast.warnings[0].fields, rel=0.1)
    for expected, row in zip(fast.levels, other.levels, strict=True):
        assert row.log_risks == pytest.approx(expected.log_risks, abs=np.log(1.5))
        assert row.log_risks_after_proof[0] == pytest.approx(expected.log_risks_after_proof[0], abs=0.4)
    # The picture shows the whole module, though a quarter was solved.
    assert np.ptp(other.fields.points_um, axis=0) == pytest.approx([50, 220])
    assert other.fields.displacement_um[:, 2].min() == pytest.approx(
        fast.fields.displacement_um[:, 2].min(), rel=0.01
    )


@pytest.mark.parametrize(("model", "level_g"), [("fast", 3e6), ("fast", 1e8), (PLATE, 3e6)])
def test_a_column_buckles_under_its_own_weight_at_greenhills_load(model, level_g):
    """q L³ = 7.837 E I (Timoshenko and Gere). At 1e8 g it is past its buckling in the plane as well."""
    critical_g = 7.837 * MODULUS * 2**2 / (12 * DENSITY * G * 200**3)
    with pytest.raises(BucklingError) as error:
        solve(job_for(CANTILEVER, [level_g], direction="+x"), model)
    named_g = float("".join(filter(str.isdigit, error.value.cause)))
    assert named_g == pytest.approx(critical_g, rel=0.02)


@pytest.mark.parametrize("model", ["fast", PLATE])
def test_a_residual_stress_that_buckles_it_is_an_error(model):
    with pytest.raises(BucklingError, match=r"stable only as far as -11[23] MPa"):
        solve(job_for(STRAIGHT, [], stressed(-500)), model)


STUDY = """
[material]
youngs_modulus_gpa = 170
poisson_ratio = 0.22
density_kg_m3 = 2330

[strength]
weibull_modulus = 9.71
characteristic_strength_gpa = 1.35
reference_area_um2 = 1000

[designs.small]
beam_width_um = 3
beam_length_um = 90
mass_width_um = 40
mass_length_um = 50
finger_width_um = 3
finger_length_um = 40
fingers = 2
thickness_um = 2.5

[shock]
levels_g = [20000]
kinematics = "linear"
"""
SEARCH = """
[search]
baseline = "small"
shock_g = 20000
trials = 3
vary = { beam_width_um = [2.5, 3, 4] }
limits = { sensitivity_ratio = { min = 0.9 } }
"""


@pytest.mark.parametrize("model", MODELS)
def test_a_search_finds_the_same_design_and_keeps_its_solves_apart(model, tmp_path):
    path = write_study(tmp_path, STUDY + SEARCH)
    fast, other = (
        femrel.run(femrel.load_study(path, {"solver.model": name}), folder=tmp_path / "out")
        for name in ("fast", model)
    )
    assert other.search.best.parameters == fast.search.best.parameters == {"beam_width_um": 3}
    assert other.search.best.failure_probability != fast.search.best.failure_probability
    assert other.search.best.failure_probability == pytest.approx(
        fast.search.best.failure_probability, rel=0.5, abs=0
    )


@pytest.mark.parametrize(
    ("write", "vary"),
    [
        (write_drawn_study, {"parameters.width_um": [3, 4]}),
        (lambda folder: write_fillet_study(folder, "paddle_t25_near_anchor", "x"), {"fillet_um": [1, 1.5]}),
    ],
    ids=["shape", "layout"],
)
def test_the_plate_sweeps_a_drawn_design(write, vary, tmp_path):
    settings = {"sweep.vary": vary, "shock.direction": "-z"}
    studies = (femrel.load_study(write(tmp_path), settings | {"solver.model": m}) for m in ("fast", PLATE))
    expected, found = ([p.failure_probability for p in femrel.run(study).sweep.points] for study in studies)
    assert len(found) == 2 and found != expected
    assert found == pytest.approx(expected, rel=0.15, abs=0)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("shock.pulse", ["shock.pulse=half-sine", "shock.duration_ms=0.1"]),
        ("shock.record", ["shock.record=stress.csv"]),
        ("proof.pulse", ["proof.level_g=1000", "proof.pulse=half-sine", "proof.duration_ms=0.1"]),
    ],
)
def test_a_shock_that_varies_in_time_is_refused_by_its_key(model, key, settings, tmp_path):
    options = [f"--set={setting}" for setting in [f"solver.model={model}", *settings]]
    outcome = command("check", write_study(tmp_path, STUDY), *options)
    assert outcome.status == 2
    assert f'"{model}" solves steady shocks only, and {key}' in outcome.err


@pytest.mark.parametrize("model", MODELS)
def test_a_job_with_a_pulse_is_refused(model):
    with pytest.raises(InputError, match="steady shocks only"):
        solve(job_for(STRAIGHT, [1000], kinematics="linear", pulse=Pulse("half-sine", 0.1)), model)


@pytest.mark.parametrize("model", MODELS)
def test_a_mesh_that_is_too_large_is_refused_before_it_is_solved(model, tmp_path):
    with pytest.raises(InputError, match="solves up to"):
        solve(linear(strip(2000, 1000, along=200, across=100)), model)
    options = f"--set=solver.model={model}", "--set=solver.mesh_refinement=3"
    outcome = command("check", write_study(tmp_path, STUDY), *options, "--set=solver.check_convergence=true")
    assert outcome.status == 2
    assert "designs.small: its" in outcome.err and f'"{model}" solves up to' in outcome.err


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("shock.kinematics", "none"),  # its default is large deflection
        ("material.residual_stress_mpa", "-5"),
        ("variation.residual_stress_mpa", "{ die = 5 }"),
    ],
)
def test_what_linear_theory_cannot_do_is_refused_by_its_key(key, value, tmp_path):
    options = f"--set=solver.model={SOLID}", f"--set={key}={value}"
    outcome = command("check", write_study(tmp_path, STUDY), *options)
    assert outcome.status == 2
    assert f"only, and {key}" in outcome.err


@pytest.mark.parametrize("job", [job_for(STRAIGHT, [1000]), linear(STRAIGHT, material=stressed(5))])
def test_a_job_beyond_linear_theory_is_refused_by_the_solid(job):
    with pytest.raises(InputError, match='"skfem-solid" solves'):
        solve(job, SOLID)
