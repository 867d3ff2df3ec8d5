"""[sweep] and [search] through a study. Trials must agree with the same designs given a name."""

import math

import pytest
from study_files import SMALL, TABLE, command, write_study

import femrel
from femrel.analysis.outputs import OUTPUTS
from femrel.execution.solves import open_solves
from femrel.study.campaign.run import run_sweep
from femrel.study.campaign.space import design_at
from femrel.study.inputs.prepare import prepare

SPARES = """
[sweep]
shock_g = 50000
vary = { spares = { min = 0, max = 3 }, modules = [2, 1] }
"""
SPLIT = """
[sweep]
shock_g = 30000
vary = { beam_width_um = [2.0, 3.2], modules = [4], spares = [0, 2, 3] }
limits = { sensitivity_ratio = { min = 0.95 }, area_ratio = { max = 1.6 } }
"""
SECTIONS = """
[clearance]
cap_gap_um = 20
[proof]
level_g = 25000
target_failure_probability = 1e-16
[life]
hours = [1000, 10000]
finger_failure_rate_per_h = 1e-6
[repair]
coverage = 0.9999999
defect_probability = 0.01
[mission]
levels_g = [1000, 30000]
probabilities = [0.9, 0.1]
[variation]
etch_bias_um = { die = 0.05 }
limits = { sensitivity_nm_per_g = { min = 2.6 } }
"""


def run(home, text, changes=None, **options):
    return femrel.run(femrel.load_study(write_study(home, text), changes), **options)


def test_a_sweep_follows_the_binomial_law(tmp_path):
    results = run(tmp_path, TABLE + SPARES)
    p = results.designs["plain"].shock[1].module_failure_probability
    assert len(results.sweep.points) == 8
    for point in results.sweep.points:
        spares, total = point.parameters["spares"], sum(point.parameters.values())
        terms = (math.comb(total, k) * p**k * (1 - p) ** (total - k) for k in range(spares + 1, total + 1))
        assert point.failure_probability == pytest.approx(sum(terms), rel=1e-12)
    assert results.sweep.best.parameters == {"spares": 3, "modules": 1}


@pytest.mark.parametrize("goal", [{"failure_probability": "min"}, {"reliability": "max"}])
@pytest.mark.parametrize("shock_g", [1e-30, 100000])
def test_designs_keep_their_order_where_a_probability_rounds_to_0_or_1(tmp_path, goal, shock_g):
    changes = {"sweep.objectives": goal, "sweep.shock_g": shock_g, "sweep.vary.spares": [1, 2, 3]}
    sweep = run(tmp_path, TABLE + SPARES, changes).sweep
    assert {point.failure_probability for point in sweep.points} <= {0, 1}
    assert sweep.best.parameters == {"spares": 3, "modules": 1}


def test_a_baseline_is_split_at_its_pitch_unless_a_key_is_varied_itself(tmp_path):
    whole = femrel.load_study(write_study(tmp_path)).designs["non_bisr"]
    pitch = (534 - 2 * 3.2) / 24
    for parameters, fingers, length in (
        ({"modules": 1}, 48, 534),
        ({"modules": 5, "beam_width_um": 2.0}, 10, 4 + 5 * pitch),
        ({"modules": 7}, 8, 6.4 + 4 * pitch),
        ({"modules": 4, "fingers": 6}, 6, 6.4 + 3 * pitch),
        ({"modules": 4, "mass_length_um": 100.0}, 12, 100),
        ({"beam_width_um": 2.0}, 48, 534),
    ):
        design = design_at(whole, parameters)
        assert (design.fingers, design.mass_length_um) == (fingers, pytest.approx(length))


def test_the_best_keeps_its_limits_and_spares_cost_no_solve(tmp_path):
    sweep = run(tmp_path, SMALL + SPLIT, folder=tmp_path).sweep
    assert sweep.best.parameters == {"beam_width_um": 2.0, "modules": 4, "spares": 2}
    assert sweep.best.area_ratio == pytest.approx(6 * (4 + 6 * 527.6 / 24) / 534)
    assert [(limit.name, limit.binds) for limit in sweep.limits] == [
        ("sensitivity_ratio", True),
        ("area_ratio", True),
    ]
    assert len((tmp_path / "solves.jsonl").read_text().splitlines()) == 3  # the baseline and two widths


def test_every_result_of_a_trial_is_that_of_the_named_design(tmp_path):
    """Each name alone, because a trial works out only what is asked of it."""
    changes = {
        "strength.specimens": 30,
        "designs.bwc.bias_v": 2,
        "designs.non_bisr": None,
        "designs.bwc.like": None,
        "designs.bwc.beam_length_um": 310,
        "designs.bwc.mass_width_um": 100,
        "designs.bwc.finger_width_um": 4,
        "designs.bwc.finger_length_um": 160,
        "designs.bwc.thickness_um": 2,
        "shock": {"levels_g": [30000], "target_failure_probability": 1e-9},
    }
    expected = run(tmp_path, SMALL + SECTIONS, changes, folder=tmp_path).designs["bwc"].scalars()
    given = [name for name in OUTPUTS if expected[name] is not None]
    of_the_package = {name for name in OUTPUTS if name.startswith(("quali", "stiction", "stopper"))}
    assert set(OUTPUTS) - set(given) == {"buckling_stress_mpa", "effective_volume_um3", *of_the_package}
    for name in given:
        changes["sweep"] = {"vary": {"spares": [2]}, "objectives": {name: "max"}}
        conditions = prepare(femrel.load_study(tmp_path / "study.toml", changes))
        with open_solves(tmp_path) as solves:
            sweep, _ = run_sweep(conditions, solves, None, lambda *_: None)
        assert sweep.best.results[name] == pytest.approx(expected[name], rel=1e-3, abs=0), name


def test_designs_that_cannot_be_built_or_pull_in_are_infeasible(tmp_path):
    vary = {"fingers": [47, 48, 400], "bias_v": [0, 100]}
    sweep = run(tmp_path, SMALL + SPLIT, {"sweep.vary": vary}).sweep
    assert [point.parameters for point in sweep.points if point.feasible] == [{"fingers": 48, "bias_v": 0}]
    problems = [point.problem for point in sweep.points if point.status == "impossible"]
    causes = ("even number", "even number", "pulls the fingers in", "do not fit", "do not fit")
    assert all(cause in problem for cause, problem in zip(causes, problems, strict=True))


def test_a_design_that_never_touches_meets_a_limit_on_contact(tmp_path):
    changes = {"shock": None, "clearance.cap_gap_um": 5000, "sweep.limits": {"contact_g": {"min": 30000}}}
    changes |= {"designs.bwc": None, "sweep.vary": {"spares": [0]}}
    sweep = run(tmp_path, SMALL + SPLIT, changes).sweep
    assert (sweep.best.results["contact_g"], sweep.best.contact) == (None, False)
    miss = run(tmp_path, SMALL + SPLIT, changes | {"clearance.cap_gap_um": 2}).sweep.nearest_miss
    assert (miss.broken_limits, miss.contact) == (["contact_g"], True)


def test_a_result_that_some_designs_lack_is_warned_of(tmp_path):
    """With 1,000 spares, the level survived lies past the end of the stress table."""
    changes = {"sweep.objectives": {"survived_g": "max"}, "sweep.vary": {"spares": [0, 1000]}}
    results = run(tmp_path, TABLE + SPARES, changes | {"strength.characteristic_strength_gpa": 1.6})
    assert results.warnings == [
        "There is no survived_g for 1 of the sweep's designs, as at spares = 1000. "
        "A missing value counts as the worst."
    ]


def test_with_nothing_feasible_the_command_names_the_nearest_miss_and_exits_3(tmp_path):
    text = TABLE + SPARES.replace("sweep", "search") + "limits = { failure_probability = { max = 1e-30 } }"
    outcome = command("run", write_study(tmp_path, text), "--out", tmp_path / "out", "--json")
    search = outcome.json["search"]
    assert (outcome.status, search["best"], search["trials"]) == (3, None, 8)
    assert search["nearest_miss"]["parameters"] == {"spares": 3, "modules": 1}
    assert "nearest miss is spares = 3, modules = 1, where failure_probability is" in outcome.err
    assert "above its max of 1e-30" in outcome.err


def test_with_nothing_that_can_be_built_the_reason_is_given(tmp_path):
    results = run(tmp_path, SMALL + SPLIT, {"sweep.vary": {"fingers": [400]}})
    assert not results.feasible
    assert "none of them can be built; at fingers = 400" in results.sweep.why_infeasible


def test_a_front_trades_risk_against_the_level_survived_and_life(tmp_path):
    changes = {
        "life": {"hours": [1000], "module_failure_rate_per_h": 1e-6},
        "sweep.objectives": {"survived_g": "max", "mttf_h": "min"},
        "sweep.vary.modules": [1],
    }
    front = run(tmp_path, TABLE + SPARES, changes).sweep.front
    assert [point.parameters["spares"] for point in front] == [3, 2, 1, 0]
    harmonic = [sum(1 / count for count in range(1, total + 1)) for total in (4, 3, 2, 1)]
    assert [point.results["mttf_h"] * 1e-6 for point in front] == pytest.approx(harmonic)


@pytest.mark.parametrize(
    ("change", "part"),
    [
        ({"strength.weibull_modulus": 11}, "physics"),
        ({"sweep.shock_g": 40000}, "physics"),
        ({"designs.plain.beam_length_um": 200}, "physics"),
        ({"repair.coverage": 0.9}, "physics"),
        ({"life.module_failure_rate_per_h": 2e-6}, "physics"),
        ({"sweep.vary.spares": [0, 1]}, "space"),
        ({"sweep.limits.mttf_h.min": 2}, "limits"),
        ({"sweep.objectives": {"mttf_h": "max"}}, "objectives"),
        ({"name": "Other", "shock.levels_g": [5], "designs.spared.spares": 2}, None),
    ],
)
def test_only_an_edit_that_matters_starts_afresh(tmp_path, change, part):
    text = f"{TABLE}{SPARES}limits.mttf_h.min = 1\n[life]\nhours = 10\nmodule_failure_rate_per_h = 1e-6"
    folder, notes = tmp_path / "out", []
    run(tmp_path, text, folder=folder)
    before = (folder / "optuna-journal.log").read_bytes()
    edited = run(tmp_path, text, change, folder=folder, notify=notes.append)
    assert edited.sweep == run(tmp_path, text, change).sweep
    assert (folder / "optuna-journal.log").read_bytes().startswith(before)
    if part:
        assert notes == ["The sweep starts afresh."]
        assert any(f"its {part} changed" in warning for warning in edited.warnings)
    else:
        assert notes == ["The sweep carries on: 8 trials are already finished."]


def test_an_edited_data_file_starts_afresh_too(tmp_path):
    first = run(tmp_path, TABLE + SPARES, folder=tmp_path / "out").sweep.best
    (tmp_path / "stress.csv").write_text("g,stress_mpa\n0,0\n50000,500\n100000,1000\n")
    second = femrel.run(femrel.load_study(tmp_path / "study.toml"), folder=tmp_path / "out").sweep.best
    assert second.failure_probability < 1e-6 * first.failure_probability


def test_a_database_lies_beside_the_study_and_serves_any_folder(tmp_path):
    changes, notes = {"sweep.storage": "sqlite:///trials.db"}, []
    first = run(tmp_path, TABLE + SPARES, changes, folder=tmp_path / "one")
    assert run(tmp_path, TABLE + SPARES, changes, folder=tmp_path / "two", notify=notes.append) == first
    assert notes == ["The sweep carries on: 8 trials are already finished."]
    assert (tmp_path / "trials.db").exists()


def test_a_password_stays_out_of_what_a_study_shows(tmp_path):
    path = write_study(tmp_path, TABLE + SPARES + 'storage = "postgresql://me:hunter2@db/trials"')
    outcome = command("check", path, "--json")  # which connects to nothing
    assert outcome.json["study"]["sweep"]["storage"] == "postgresql://me:***@db/trials"
    assert "hunter2" not in outcome.out + outcome.err + repr(femrel.load_study(path))


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("vary.beam_widht_um", [2], "did you mean beam_width_um"),
        ("vary.beam_width_um", {"min": 2, "max": 4}, "has no step"),
        ("vary.beam_width_um", {"min": 4, "max": 2, "step": 1}, "swap them"),
        ("vary.beam_width_um", [2e-6], "wrong unit"),
        ("vary.beam_width_um", {"min": 2, "max": 4, "step": 1e-320}, "limit of 100,000"),
        ("vary.modules", {"min": 0, "max": 4}, "holds 0"),
        ("vary.modules", [1.5], "holds 1.5"),
        ("vary.modules", [], "lists 0 values"),
        ("vary.fingers", {"min": 3, "max": 9}, "every count is odd"),
        ("vary.fold_gap_um", [4], "no effect on straight beams"),
        ("vary", {"modules": {"min": 1, "max": 1000}, "spares": {"min": 0, "max": 1000}}, "1,001,000 points"),
        ("vary", {}, "is empty"),
        ("baseline", "non_bsir", "did you mean non_bisr"),
        ("limits.area_raito", {"max": 2}, "did you mean area_ratio"),
        ("limits.spares", {"max": 2}, "is a design key"),
        ("limits.area_ratio", {}, "limits nothing"),
        ("limits.area_ratio", 1.6, "{ max = 1.6 }"),
        ("limits.mttf_h", {"min": 1}, "without [life]"),
        ("limits.mean_mission_failure_probability", {"max": 1}, "without [mission]"),
        ("limits.failure_probability_after_proof", {"max": 1}, "without [proof]"),
        ("limits.failure_probability", {"max": 5}, "a fraction"),
        ("limits.reliability", {"min": 99}, "a fraction"),
        ("limits.contact_g", {"min": 1}, "[clearance]"),
        ("limits.effective_volume_um3", {"max": 1}, "flaws in the volume"),
        ("objectives", ["area_ratio"], "with their directions"),
        ("storage", "trials.db", "is not a URL"),
        ("storage", "postgresql://me:hunter@2@db/trials", "%40"),
        ("trials", 10, "move it under [search]"),
    ],
)
def test_a_bad_section_is_refused_when_it_is_loaded(tmp_path, key, value, words):
    with pytest.raises(femrel.InputError) as caught:
        femrel.load_study(write_study(tmp_path, SMALL + SPLIT), {f"sweep.{key}": value})
    assert f"study.toml: sweep.{key}" in str(caught.value)
    assert words in str(caught.value)
    assert "hunter" not in str(caught.value)


def test_a_sweep_on_life_alone_needs_no_shock_and_no_strength(tmp_path):
    """One of n modules with a constant rate lasts (1 + 1/2 + ... + 1/n) / rate."""
    life = "[life]\nhours = [1000]\nmodule_failure_rate_per_h = 1e-4\n"
    changes = {"shock": None, "strength": None, "sweep.shock_g": None, "sweep.objectives": {"mttf_h": "max"}}
    sweep = run(tmp_path, TABLE + life + SPARES, changes).sweep
    assert sweep.best.results["mttf_h"] == pytest.approx(1e4 * 25 / 12)
    assert (sweep.shock_g, sweep.best.failure_probability, sweep.best.contact) == (None, None, False)
    with pytest.raises(femrel.InputError, match=r"sweep.shock_g: is missing.* for reliability"):
        run(tmp_path, TABLE + life + SPARES, changes | {"sweep.limits.reliability.min": 0.9})


def test_a_sweep_for_the_level_survived_needs_no_level_of_its_own(tmp_path):
    goal = {"sweep.objectives": {"survived_g": "max"}}
    free = run(tmp_path, TABLE + SPARES, goal | {"shock": None, "sweep.shock_g": None}).sweep.best
    assert free.results == pytest.approx(run(tmp_path, TABLE + SPARES, goal).sweep.best.results, rel=1e-6)


def test_a_sweep_lends_its_level_where_nothing_else_has_one(tmp_path):
    """A search that needs no level must not hide it, or the required proof is silently left out."""
    proof = "[proof]\ntarget_failure_probability = 1e-3\n"
    search = '[search]\nvary = { spares = [0, 1] }\nobjectives = { survived_g = "max" }\ntrials = 2\n'
    without_levels = {"shock": None}
    alone = run(tmp_path, TABLE + SPARES + proof, without_levels).designs["plain"].proof.required
    beside = run(tmp_path, TABLE + SPARES + proof + search, without_levels).designs["plain"].proof.required
    assert alone.service_g == 50_000
    assert beside == alone
