"""Bounds on a design's results, against whole runs at other strengths and against simulated tests."""

import math
from dataclasses import replace

import numpy as np
import pytest
from formula_module import MODULUS, STRENGTH_MPA, TESTED, assessed, conditions_of, formula_module
from formula_package import packaged_module
from study_files import TABLE, write_study

import femrel
from femrel.analysis.stored import plain
from femrel.execution.solves import open_solves
from femrel.reliability.uncertainty.extremes import StrengthUncertainty
from femrel.study.designs import run_designs

UNTESTED = {key: value for key, value in TESTED.items() if key != "specimens"}
# Two strengths (k, b), about as far out as 15 specimens allow.
EDGE = np.array([[0.62, 0.1], [1.36, -0.15]])

LOGNORMAL = {"distribution": "lognormal", "median_g": 4000, "sigma": 0.6, "shocks": 20}
SCATTER = {"etch_bias_um": {"die": 0.08, "module": 0.04}, "strength_percent": {"die": 3}}
PACKAGE = {"clearance": {"substrate_gap_um": 20}, "contact": {"pull_off_force_un": 1.0}}
STUDIES = {
    "proof": {
        "proof": {"level_g": 25_000, "target_failure_probability": 1e-20},
        "repair": {"coverage": 0.999, "defect_probability": 0.01},
        "mission": {"levels_g": [1000, 40_000], "probabilities": [0.99, 0.01]},
    },
    "unlike proof": {"proof": {"level_g": 25_000, "direction": "+x"}, "mission": LOGNORMAL},
    "scatter": {"variation": SCATTER, "mission": LOGNORMAL, "proof": {"level_g": 15_000}},
    "pulse": {
        "shock": {
            "levels_g": [10_000, 30_000, 90_000],
            "pulse": "half-sine",
            "duration_ms": 0.1,
            "durations_ms": [0.1, 1],
            "target_failure_probability": 1e-9,
        }
    },
    "threshold": {
        "strength": {**TESTED, "threshold_gpa": 0.3},
        "shock": {"levels_g": [5000, 30_000, 90_000], "target_failure_probability": 1e-18},
    },
    "stiction": {
        **PACKAGE,
        "qualification": {"level_g": 30_000, "duration_ms": 0.2, "max_failure_probability": 1e-6},
    },
}


def numbers(data, place=()):
    """Yield the place and the value of each entry. A row goes by its level where it has one."""
    if isinstance(data, dict):
        for key, value in data.items():
            yield (*place, key), value
            yield from numbers(value, (*place, key))
    elif isinstance(data, list):
        for index, row in enumerate(data):
            if isinstance(row, dict):
                yield from numbers(row, (*place, row.get("level_g", row.get("g", index))))


def run_on_the_edge(sections, solver=packaged_module):
    """Return the results with the two strengths of EDGE for their region, and the keys of their solves."""
    conditions = conditions_of([10_000, 30_000, 90_000], **{"strength": TESTED, **sections})
    if conditions.uncertainty:
        conditions = replace(conditions, uncertainty=StrengthUncertainty((EDGE - (1, 0))[None]))
    keys = set()

    def counting(job):
        keys.add(job.key)
        return solver(job)

    with open_solves(solver=counting) as solves:
        return dict(numbers(plain(run_designs(conditions, solves, lambda *_: None)["bwc"]))), keys


def run_at(k, b, sections):
    strength = {
        **sections.get("strength", TESTED),
        "specimens": None,
        "weibull_modulus": k * MODULUS,
        "characteristic_strength_gpa": STRENGTH_MPA / 1000 * math.exp(-b / (k * MODULUS)),
    }
    return run_on_the_edge({**sections, "strength": strength})


@pytest.mark.parametrize("name", STUDIES)
def test_each_bound_is_the_result_of_a_whole_run_at_that_strength_and_takes_no_solve(name):
    """Probabilities span decades, so they must agree to 2 % of the way from the estimate to the bound."""
    bounded, keys = run_on_the_edge(STUDIES[name])
    as_fitted, keys_without_bounds = run_at(1, 0, STUDIES[name])
    others = [run_at(k, b, STUDIES[name])[0] for k, b in EDGE]
    assert keys == keys_without_bounds

    compared = 0
    for (*path, key), value in bounded.items():
        place = (*path, key)
        if not key.endswith("_bounds"):
            assert isinstance(value, dict | list) or value == as_fitted[place] or "budget" in path
        is_setting = key.startswith(("target_", "max_", "log10_", "stiction_")) or key.endswith(
            ("_error", "_bounds")
        )
        if is_setting or not (key == "survived_g" or "_probability" in key):
            continue
        bounds = bounded[(*path, f"{key}_bounds")]
        assert (bounds is None) == (value is None), place
        # The bands of a distribution depend on which levels were solved.
        is_band = path[:2] == ["mission", "rows"] and "distribution" in STUDIES[name]["mission"]
        if bounds is None or is_band or not all(place in other for other in others):
            continue
        values = [value, *(other[place] for other in others)]
        for found, exact in zip(bounds, (min(values), max(values)), strict=True):
            way = abs(math.log(exact / value)) if value else 0
            assert found == pytest.approx(exact, rel=0.01 + 0.02 * way, abs=0), place
        compared += 1
    assert compared > 10


def test_a_solve_of_an_earlier_release_gives_nearly_the_same_bounds():
    def earlier(job):
        response = formula_module(job)
        levels = [replace(level, log_risks_at_other_moduli=[]) for level in response.levels]
        return replace(response, levels=levels)

    place = ("shock", 30_000, "module_failure_probability_bounds")
    assert run_on_the_edge({}, earlier)[0][place] == pytest.approx(run_on_the_edge({})[0][place], rel=0.4)


def test_the_strength_does_not_move_a_level_that_stiction_sets():
    sticky = {**PACKAGE, "contact": {"pull_off_force_un": 8.0}, "strength": TESTED}
    shock = {"levels_g": [30_000], "direction": "+z", "target_failure_probability": 1e-6}
    result = assessed(solver=packaged_module, shock=shock, **sticky)
    assert result.survived_g_bounds == pytest.approx((20_000, 20_000), rel=1e-6)
    (row,) = result.shock
    for module, fracture in zip(
        row.module_failure_probability_bounds, row.fracture_probability_bounds, strict=True
    ):
        assert 1 - module == pytest.approx((1 - fracture) * (1 - row.stiction_probability))


def test_a_bound_far_outside_the_solved_levels_has_a_warning():
    shock = {"levels_g": [30_000], "target_failure_probability": 1e-25}
    few, many = (assessed(shock=shock, strength={**TESTED, "specimens": n}) for n in (4, 100))
    assert any("are rough" in warning for warning in few.warnings)
    assert not many.warnings


def table_study(folder, changes):
    """The one design `plain`, from a table. A change to None is not made."""
    given = {key: value for key, value in changes.items() if value is not None}
    return femrel.load_study(write_study(folder, TABLE), {"designs.spared": None, **given})


def test_data_give_the_bounds_that_their_count_does_and_both_cover_the_truth(tmp_path):
    """Whole runs are too slow to measure 95 % closely. tests/reliability does that, on the region alone."""
    changes = {"shock.levels_g": [10_000], "designs.plain.modules": 4, "designs.plain.spares": 2}
    truth = femrel.run(table_study(tmp_path, changes)).designs["plain"].shock[0].failure_probability
    with_data = {"strength": {"data": "tests.csv", "data_unit": "GPa", "reference_area_um2": 1000}}
    random, covered = np.random.default_rng(0), 0
    for _ in range(10):
        strengths = random.weibull(10, 15)
        np.savetxt(tmp_path / "tests.csv", strengths, header="strength", comments="")
        from_data = femrel.run(table_study(tmp_path, changes | with_data))
        (fit,), (row,) = from_data.strength, from_data.designs["plain"].shock
        counted = {
            "strength.weibull_modulus": fit.weibull_modulus,
            "strength.characteristic_strength_gpa": fit.characteristic_strength_gpa,
            "strength.specimens": fit.specimens,
        }
        (same,) = femrel.run(table_study(tmp_path, changes | counted)).designs["plain"].shock
        assert np.log(row.failure_probability_bounds) == pytest.approx(
            np.log(same.failure_probability_bounds), rel=0.1
        )
        covered += row.failure_probability_bounds[0] < truth < row.failure_probability_bounds[1]
    assert covered >= 8
    budget = from_data.designs["plain"].budget
    assert (budget.strength_basis, budget.strength_mpa) == (
        "weakest_tested",
        pytest.approx(1000 * min(strengths)),
    )


def test_two_populations_are_bounded_together_in_every_analysis():
    """Bounds on two independent halves are narrower than if both were wrong alike, and wider than one's."""
    half = {**TESTED, "reference_area_um2": 2000, "characteristic_strength_gpa": 1.35 * 2 ** (1 / MODULUS)}
    exact = {**half, "specimens": None}
    sections = {"mission": LOGNORMAL, "variation": {"strength_percent": {"die": 3}}}
    alike, both, one = (
        assessed([30_000], strength=strength, **sections)
        for strength in (half, {"populations": [half, half]}, {"populations": [half, exact]})
    )
    for part in (
        lambda result: result.shock[0],
        lambda result: result.mission,
        lambda result: result.variation,
    ):
        low, high = np.array([part(result).failure_probability_bounds for result in (alike, both, one)]).T / [
            part(result).failure_probability for result in (alike, both, one)
        ]
        assert low[0] < low[1] < low[2] < 1 < high[2] <= high[1] < high[0]
    assert all(row.failure_probability_bounds[0] < row.failure_probability for row in both.mission.rows)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"strength.specimens": 1}, "strength.specimens"),
        ({"strength.specimens": 7.5}, "strength.specimens"),
        ({"strength": {"data": "stress.csv", "specimens": 9, "reference_area_um2": 1}}, "stands beside data"),
        (
            {"sweep": {"vary": {"spares": [0, 1]}, "objectives": {"failure_probability_upper": "min"}}},
            "is not given without strength.specimens or strength.data",
        ),
    ],
)
def test_bad_input_names_its_cause(tmp_path, changes, words):
    with pytest.raises(femrel.InputError, match=words):
        femrel.run(table_study(tmp_path, changes))


def test_what_the_bounds_take_as_exact_has_a_warning(tmp_path):
    populations = [{**TESTED, "threshold_gpa": 0.1}, UNTESTED]
    warnings = femrel.run(table_study(tmp_path, {"strength": {"populations": populations}})).warnings
    assert [warning.split()[3] for warning in warnings] == [
        "strength.populations.1.threshold_gpa",
        "strength.populations.2",
    ]


# Ranking


def ranking(folder, other, specimens=15):
    """`plain` has the stress of 0.4 of the strength."""
    changes = {
        "strength.specimens": specimens,
        "shock.levels_g": [20_000],
        "designs.other": {"like": "plain", **other},
    }
    results = femrel.run(table_study(folder, changes))
    return results.ranking, [
        design.shock[0].failure_probability_bounds for design in results.designs.values()
    ]


def test_a_lower_stress_is_better_at_any_strength_although_the_bounds_overlap(tmp_path):
    found, (plain_bounds, other_bounds) = ranking(tmp_path, {"stress_concentration": 1.02})
    assert other_bounds[0] < plain_bounds[1]
    assert (found.level_g, found.order, found.holds, found.doubtful_pairs) == (
        20_000,
        ["plain", "other"],
        True,
        [],
    )


@pytest.mark.parametrize(("specimens", "holds"), [(15, False), (1000, True)])
def test_less_area_at_a_higher_stress_wins_only_below_some_modulus(tmp_path, specimens, holds):
    """A tenth of the area at 1.22 times the stress breaks even at m = ln 10 / ln 1.22 = 11.6."""
    found, _ = ranking(tmp_path, {"beam_length_um": 30, "stress_concentration": 1.22}, specimens)
    assert (found.order, found.holds) == (["other", "plain"], holds)
    assert found.doubtful_pairs == ([] if holds else [("other", "plain")])


def test_equal_designs_leave_no_doubt_and_there_is_no_ranking_without_bounds(tmp_path):
    assert ranking(tmp_path, {})[0].holds
    assert ranking(tmp_path, {}, specimens=None)[0] is None


# Campaigns


def test_a_sweep_can_minimise_the_upper_bound(tmp_path):
    """Only a trial that is judged by a bound is tried again when the specimens change."""
    sweep = {"shock_g": 20_000, "vary": {"spares": [0, 1]}}

    def run(objective, specimens):
        changes = {"strength.specimens": specimens, "sweep": {**sweep, "objectives": {objective: "min"}}}
        return femrel.run(table_study(tmp_path, changes), folder=tmp_path / objective)

    few, many = run("failure_probability_upper", 10), run("failure_probability_upper", 100)
    for results in (few, many):
        best = results.sweep.best
        assert best.results["failure_probability_upper"] == best.failure_probability_bounds[1]
    assert (
        many.sweep.best.results["failure_probability_upper"]
        < few.sweep.best.results["failure_probability_upper"]
    )
    assert any("afresh" in warning for warning in many.warnings)

    without, resumed = run("failure_probability", None), run("failure_probability", 100)
    assert without.sweep.best.failure_probability_bounds is None
    assert resumed.sweep.best.results_bounds == {"failure_probability": best.failure_probability_bounds}
    assert not resumed.warnings


# The budget


def test_the_causes_in_a_budget_add_up():
    sections = {**PACKAGE, "repair": {"coverage": 0.9999}, "strength": TESTED}
    shock = {"levels_g": [90_000, 1000], "direction": "+z"}
    result = assessed(solver=packaged_module, shock=shock, **sections)
    perfect = assessed(solver=packaged_module, shock=shock, **PACKAGE).shock[0]
    budget = result.budget
    assert (budget.level_g, budget.failure_probability) == (90_000, result.shock[0].failure_probability)
    assert budget.fracture + budget.stiction == pytest.approx(perfect.failure_probability, rel=1e-9, abs=0)
    assert budget.repair == pytest.approx(budget.failure_probability - perfect.failure_probability, rel=1e-9)
    assert budget.fracture / budget.stiction == pytest.approx(
        math.log1p(-perfect.fracture_probability) / math.log1p(-perfect.stiction_probability)
    )
    assert budget.not_assessed == ["package", "variation", "fatigue"]

    weakest = STRENGTH_MPA * np.random.default_rng(0).weibull(MODULUS, (20_000, 15)).min(axis=1).mean()
    assert budget.strength_basis == "expected_weakest"
    assert budget.stress_over_strength == pytest.approx(result.shock[0].max_stress_mpa / weakest, rel=3e-3)


def test_a_budget_needs_no_bounds_and_says_what_it_leaves_out():
    life = {
        "hours": [10, 1000],
        "package": {"distribution": "exponential", "median_life_h": 1e6 * math.log(2)},
    }
    budget = assessed([30_000], life=life).budget
    assert (budget.stiction, budget.repair, budget.failure_probability_bounds) == (None, None, None)
    assert budget.fracture == budget.failure_probability
    assert (budget.package, budget.package_hours) == (pytest.approx(-math.expm1(-1e-3)), 1000)
    assert budget.not_assessed == [
        "stiction",
        "repair",
        "contact",
        "variation",
        "strength_uncertainty",
        "fatigue",
    ]
    assert (budget.strength_basis, budget.strength_mpa) == ("characteristic", STRENGTH_MPA)
