"""From a study's keys and files to the job that the solver is given."""

from dataclasses import astuple

import numpy as np
import pytest
from study_files import ROOT, TABLE, write_study

from femrel import InputError, load_study, run
from femrel.device.loading import Gaps, Loading, Pulse
from femrel.device.material import FlawPopulation
from femrel.study.inputs.prepare import prepare
from femrel.study.plan import describe

FITTED = {
    "strength.weibull_modulus": None,
    "strength.characteristic_strength_gpa": None,
    "strength.data": "strengths.csv",
}


def job_of(folder, changes, name="bwc"):
    conditions = prepare(load_study(write_study(folder), changes))
    return conditions.job(conditions.study.designs[name])


def write_record(folder, header="time (ms),z (g)", sign=1):
    times = np.linspace(0, 0.2, 41)
    rows = [f"{time:.4f},{sign * 5000 * np.sin(np.pi * time / 0.2):.3f}\n" for time in times]
    (folder / "drop.csv").write_text(f"{header}\n" + "".join(rows))


def write_strengths(folder, header, scale):
    """The quantiles of a Weibull distribution with a modulus of 10."""
    strengths = scale * (-np.log1p(-(np.arange(400) + 0.5) / 400)) ** 0.1
    (folder / "strengths.csv").write_text("\n".join([header, *map(str, strengths)]))


def test_shock_keys_reach_the_job(tmp_path):
    shock = {"levels_g": [5, 1], "kinematics": "linear", "direction": "+y", "pulse": "haversine"}
    job = job_of(tmp_path, {"shock": shock | {"duration_ms": 0.3, "quality_factor": 20}})
    assert job.loading == Loading("+y", "linear", Pulse("haversine", 0.3), 20)
    assert job.levels_g == (5, 1)


def test_material_mesh_and_fillet_reach_the_job(tmp_path):
    changes = [
        "material.residual_stress_mpa=-1.5",
        "solver.mesh_refinement=1",
        "designs.bwc.stress_concentration=2",
    ]
    job = job_of(tmp_path, changes)
    assert job.material.residual_stress_mpa == -1.5
    assert (job.mesh_refinement, job.fracture.stress_concentration) == (1, 2)


def test_spares_and_bias_share_one_solve_and_a_dimension_does_not(tmp_path):
    key = job_of(tmp_path, {}).key
    assert job_of(tmp_path, {"designs.bwc.spares": 5, "designs.bwc.bias_v": 2}).key == key
    assert job_of(tmp_path, {"designs.bwc.beam_width_um": 2.01}).key != key


@pytest.mark.parametrize(("direction", "lateral"), [("-z", None), ("+y", None), ("-x", 2.0)])
def test_the_finger_gap_limits_a_shock_along_x(tmp_path, direction, lateral):
    job = job_of(tmp_path, {"shock.direction": direction, "clearance.cap_gap_um": 9})
    assert job.gaps == Gaps(None, 9, lateral)


def test_flaw_populations_keep_their_own_sizes_in_megapascals(tmp_path):
    edge = {"weibull_modulus": 5, "characteristic_strength_gpa": 2, "reference_area_um2": 10}
    bulk = {"weibull_modulus": 20, "characteristic_strength_gpa": 3, "reference_volume_um3": 7}
    populations = [edge | {"flaws": "sidewalls", "threshold_gpa": 0.25}, bulk | {"flaws": "volume"}]
    assert job_of(tmp_path, {"strength": {"populations": populations}}).fracture.populations == (
        FlawPopulation(5, 2000, 10, "sidewalls", 250),
        FlawPopulation(20, 3000, 7, "volume"),
    )


@pytest.mark.parametrize(
    ("header", "scale", "unit"),
    [("strength (MPa)", 1500, None), ("strength_gpa", 1.5, None), ("strength", 1.5e9, "pa")],
)
def test_a_strength_file_is_fitted_in_any_unit(tmp_path, header, scale, unit):
    write_strengths(tmp_path, header, scale)
    (flaws,) = job_of(tmp_path, FITTED | ({"strength.data_unit": unit} if unit else {})).fracture.populations
    assert flaws.weibull_modulus == pytest.approx(10, rel=0.01)
    assert flaws.characteristic_strength_mpa == pytest.approx(1500, rel=0.001)


@pytest.mark.parametrize(("header", "words"), [("strength", "data_unit"), ("strength (GPa)", "wrong unit")])
def test_a_strength_file_of_doubtful_unit_is_refused(tmp_path, header, words):
    write_strengths(tmp_path, header, 1500)
    with pytest.raises(InputError, match=rf"study\.toml: strength\.data: .*{words}"):
        job_of(tmp_path, FITTED)


def test_a_strength_files_message_names_a_key_and_no_option(tmp_path):
    (tmp_path / "strengths.csv").write_text("a (MPa),b (MPa)\n1000,1100\n1200,1250\n1300,1390\n")
    with pytest.raises(InputError, match="data_column") as error:
        job_of(tmp_path, FITTED)
    assert " --" not in str(error.value)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_record_runs_at_its_own_peak_or_at_the_levels(tmp_path, sign):
    write_record(tmp_path, sign=sign)
    measured = job_of(tmp_path, {"shock": {"record": "drop.csv"}})
    assert measured.levels_g == pytest.approx([5000])
    assert measured.loading.pulse.shape.max() == 1
    assert measured.loading.pulse.times_s[-1] == pytest.approx(0.2e-3, rel=0.06)
    assert job_of(tmp_path, {"shock.record": "drop.csv"}).levels_g == (500, 1000, 30000)


def test_a_records_units_come_from_the_study_where_its_header_has_none(tmp_path):
    write_record(tmp_path, "time,z")
    with pytest.raises(InputError, match=r"study\.toml: shock\.record: .*record_time_unit"):
        job_of(tmp_path, {"shock.record": "drop.csv"})
    shock = {"record": "drop.csv", "record_time_unit": "ms", "record_acceleration_unit": "m/s²"}
    assert job_of(tmp_path, {"shock": shock}).levels_g == pytest.approx([5000 / 9.80665])


def test_a_mesh_is_read_before_any_solve(tmp_path):
    part = {"mesh": str(ROOT / "meshes/cantilever.msh"), "thickness_um": 3}
    changes = {"strength.model": None, "designs.bwc": part}
    assert job_of(tmp_path, changes).geometry.thickness_um == 3
    with pytest.raises(InputError, match=r"study\.toml: designs\.bwc\.mesh: .*stress\.csv"):
        job_of(tmp_path, changes | {"designs.bwc.mesh": "stress.csv"})
    with pytest.raises(InputError, match=r'strength\.model: .*use "integral"'):
        job_of(tmp_path, {"designs.bwc": part})


def test_a_folded_beam_of_a_stress_table_counts_both_legs(tmp_path):
    conditions = prepare(load_study(write_study(tmp_path, TABLE), ["designs.spared.suspension=folded"]))
    jobs = [conditions.job(design) for design in conditions.study.designs.values()]
    assert [job.geometry.beam_length_um for job in jobs] == [300, 600]
    assert jobs[0].fracture.model == "beam-peak"


def test_a_level_above_a_stress_table_is_refused_before_any_solve(tmp_path):
    with pytest.raises(InputError, match=r"designs\.plain\.stress_table: .*100,000 g"):
        prepare(load_study(write_study(tmp_path, TABLE), ["shock.levels_g=200000"]))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"strength.flaws": "faces"}, "strength.flaws has no effect"),
        ({"strength.reference_volume_um3": 500}, "strength.reference_volume_um3 has no effect"),
        (
            {"strength.flaws": "volume", "strength.reference_volume_um3": 500, "strength.model": None},
            "strength.reference_area_um2 has no effect",
        ),
        ({"clearance.lateral_gap_um": 2}, "lateral_gap_um has no effect"),
        (
            {"designs.bwc.stress_table": "stress.csv", "shock.pulse": "sawtooth", "shock.duration_ms": 1},
            "Design bwc takes its stress from its table, so shock.pulse has no effect",
        ),
    ],
)
def test_a_key_that_changes_nothing_is_warned_of(tmp_path, changes, words):
    (warning,) = map(str, prepare(load_study(write_study(tmp_path), changes)).warnings)
    assert words in warning


def warnings_of(folder, changes):
    return " ".join(map(str, prepare(load_study(write_study(folder), changes)).warnings))


@pytest.mark.parametrize(
    ("direction", "gap", "hint"),
    [
        ("-z", "substrate", 'Set shock.direction = "+z", or add clearance.cap_gap_um'),
        ("+z", "cap", 'Set shock.direction = "-z", or add clearance.substrate_gap_um'),
        ("+y", "cap", "clearance.lateral_gap_um"),
    ],
)
def test_a_gap_that_is_not_in_the_shocks_way_is_warned_of(tmp_path, direction, gap, hint):
    assert hint in warnings_of(tmp_path, {"shock.direction": direction, f"clearance.{gap}_gap_um": 2})


@pytest.mark.parametrize(
    "changes",
    [
        {"shock.direction": "+z"},
        {"clearance.cap_gap_um": 9},
        {"shock.pulse": "half-sine", "shock.duration_ms": 0.2},  # which rebounds
    ],
)
def test_a_gap_that_can_be_reached_is_not_warned_of(tmp_path, changes):
    assert not warnings_of(tmp_path, {"clearance.substrate_gap_um": 2} | changes)


def test_fixed_fingers_need_room(tmp_path):
    """The pitch of bwc is (132 - 2 x 2) / 6 = 21.33 µm, and that of non_bisr 21.98 µm."""
    assert not warnings_of(tmp_path, {"readout.gap_um": 6.6})
    crowded = warnings_of(tmp_path, {"readout.gap_um": 6.8})
    assert crowded.startswith("Design bwc: Its fingers are 21.33 µm apart") and "need 21.6 µm" in crowded


@pytest.mark.parametrize(
    ("changes", "gap", "words"),
    [
        ({}, 2, "the fixed fingers"),
        ({"clearance.lateral_gap_um": 3}, 3, "lateral_gap_um"),
        ({"designs.bwc.suspension": "folded", "designs.bwc.fold_gap_um": 1}, 1, "fold"),
        ({"designs.bwc.suspension": "folded", "designs.bwc.fold_gap_um": 5}, 2, "the fixed fingers"),
    ],
)
def test_the_nearest_lateral_obstacle_is_named(tmp_path, changes, gap, words):
    study = load_study(write_study(tmp_path), {"shock.direction": "+x"} | changes)
    conditions = prepare(study)
    job = conditions.job(study.designs["bwc"])
    assert job.gaps.lateral_um == gap
    assert words in conditions.obstacle(job.geometry, "lateral")


def test_without_fingers_the_readout_is_no_obstacle(tmp_path):
    assert job_of(tmp_path, {"shock.direction": "+x", "designs.bwc.fingers": 0}).gaps.lateral_um is None


def test_the_plan_names_the_column_of_stress(tmp_path):
    path = write_study(tmp_path, TABLE)
    (tmp_path / "stress.csv").write_text("g,Equivalent [MPa],Max principal [MPa]\n0,0,0\n50000,990,1000\n")
    assert "its column 'Max principal [MPa]'" in describe(prepare(load_study(path)))[0]


def test_a_record_in_volts_is_scaled_and_what_was_read_is_shown(tmp_path):
    write_record(tmp_path, "clock,CH1 (V)")
    shock = {"record": "drop.csv", "record_time_column": 1, "record_time_unit": "ms", "record_scale": 2}
    prepared = prepare(load_study(write_study(tmp_path), {"shock": shock}))
    assert prepared.levels_g == pytest.approx([10000])
    assert 'Read drop.csv: Columns: time "clock", acceleration "CH1 (V)".' in "\n".join(describe(prepared))


def test_a_stress_tables_columns_can_be_named(tmp_path):
    keys = {"stress_column": "b", "level_column": 2, "level_unit": "kG"}
    path = write_study(tmp_path, TABLE)
    (tmp_path / "stress.csv").write_text("a (MPa),x,b (MPa)\n0,0,0\n7,50,1000\n")
    results = run(load_study(path, {f"designs.plain.{key}": value for key, value in keys.items()}))
    assert results.designs["plain"].shock[0].max_stress_mpa == pytest.approx(200)
    assert 'Not used: "a (MPa)"' in results.tables_read[0]


def test_a_packages_message_names_its_key(tmp_path):
    (tmp_path / "lives.csv").write_text("hours,censor\n100,0\n300,0\n600,1\n")
    package = {"data": "lives.csv", "distribution": "exponential"}
    path = write_study(tmp_path, TABLE)
    with pytest.raises(InputError, match="give failed as 1 or 0"):
        prepare(load_study(path, {"life": {"hours": 10, "package": package}}))
    prepared = prepare(load_study(path, {"life": {"hours": 10, "package": package | {"failed": 0}}}))
    assert astuple(prepared.package) == pytest.approx((1, 500))  # the time on test over the failures


def test_every_role_in_a_table_of_strengths_has_a_key(tmp_path):
    rows = [(1100, "x", 2, 1000, 900, "A"), (1250, "x", 1, 4000, 900, "B"), (1400, "o", 3, 1000, 0, "A")]
    rows += [(1320, "x", 1, 1000, 0, "A"), (1180, "x", 2, 4000, 0, "B")]
    body = "".join(",".join(map(str, row)) + "\n" for row in rows)
    file = tmp_path / "strengths.csv"
    file.write_text("a (MPa),b,c,d (um2),e (MPa),f\n" + body)
    roles = {"column": 1, "status_column": "b", "count_column": "c", "size_column": "d", "proof_column": "e"}
    keys = {
        f"strength.data_{key}": value for key, value in (roles | {"group_column": "f", "failed": "x"}).items()
    }
    named = job_of(tmp_path, FITTED | keys).fracture

    header = "strength (MPa),status,count,stressed area (um2),proof (MPa),lot\n"
    file.write_text(header + body.replace("x", "failed").replace("o", "censored"))
    assert named == job_of(tmp_path, FITTED).fracture
