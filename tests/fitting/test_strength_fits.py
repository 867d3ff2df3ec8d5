"""`femrel fit strength`. The simulated tables state their true parameters in their first line."""

import re
import tomllib

import numpy as np
import pytest
from fit_commands import DATA, ROOT, fit_json, refusal, run_fit, write_table
from pytest import approx
from scipy import optimize, stats

import femrel
from femrel.fitting import fit_strength
from femrel.report.fits.study_block import strength_block

POLYSILICON = DATA / "simulated_polysilicon.csv"
STRENGTHS = np.loadtxt(POLYSILICON, delimiter=",", skiprows=2, usecols=1)


def covers(fit, **truths):
    return all(fit["bounds"][key][0] < truth < fit["bounds"][key][1] for key, truth in truths.items())


@pytest.mark.parametrize(("unit", "factor"), [("GPa", 1), ("MPa", 1e3), ("Pa", 1e9)])
def test_every_unit_gives_the_root_of_the_weibull_equation(tmp_path, unit, factor):
    logs = np.log(STRENGTHS)
    m = optimize.brentq(lambda m: np.average(logs, weights=STRENGTHS**m) - 1 / m - logs.mean(), 1, 50)
    scale = np.mean(STRENGTHS**m) ** (1 / m)
    fit = fit_json("strength", write_table(tmp_path, f"strength ({unit})", zip(STRENGTHS * factor)))
    assert (fit["n"], fit["unit"]) == (60, unit)
    assert (fit["weibull_modulus"], fit["characteristic_strength"]) == approx((m, scale * factor), rel=1e-9)
    law = stats.weibull_min(m, scale=scale * factor)
    found = fit["mean_strength"], fit["variance"], fit["allowable_stress"]
    assert found == approx((law.mean(), law.var(), law.ppf(1e-3)))
    assert tomllib.loads(fit["study_block"])["strength"]["characteristic_strength_gpa"] == approx(
        scale, rel=1e-5
    )


def test_sizes_proof_and_survivors_together():
    fit = fit_json("strength", DATA / "simulated_sizes.csv", "--reference-area-um2", 1000)
    assert covers(fit, weibull_modulus=9.71, characteristic_strength=1350)
    assert (fit["n"], fit["failures"], fit["warnings"]) == (80, 72, [])
    larger = fit_json("strength", DATA / "simulated_sizes.csv", "--reference-area-um2", 10000)
    expected = fit["characteristic_strength"] * 10 ** (-1 / fit["weibull_modulus"])
    assert larger["characteristic_strength"] == approx(expected)


def test_sizes_that_do_not_scale_get_a_warning():
    fit = fit_strength(STRENGTHS, relative_size=np.resize([1, 100], 60))
    assert "reject weakest-link scaling" in fit.warnings[0]


def test_groups_are_fitted_apart_and_compared():
    fit = fit_json("strength", DATA / "simulated_lots.csv")
    values = np.loadtxt(DATA / "simulated_lots.csv", delimiter=",", skiprows=2, usecols=1)
    for group, own in zip(fit["groups"], values.reshape(2, 30), strict=True):
        modulus, _, scale = stats.weibull_min.fit(own, floc=0)
        assert (group["weibull_modulus"], group["characteristic_strength"]) == approx(
            (modulus, scale), rel=1e-4
        )
    assert fit["tests"]["same_modulus"]["p_value"] > 0.05
    assert "groups differ" in fit["warnings"][0]


def test_threshold_agrees_with_scipy():
    values = 1 + np.random.default_rng(0).weibull(3, 100)
    fit = fit_strength(values, threshold=True)
    found = fit.weibull_modulus, fit.threshold, fit.characteristic_strength
    assert found == approx(stats.weibull_min.fit(values, 3, loc=1, scale=1), rel=1e-3)
    assert fit.bounds["threshold"][0] < 1 < fit.bounds["threshold"][1]


def test_a_threshold_that_runs_into_the_weakest_failure_is_a_failed_fit(tmp_path):
    table = write_table(tmp_path, "strength", zip(1 + np.random.default_rng(0).weibull(0.7, 30)))
    assert "did not converge" in refusal("strength", table, "--threshold", status=1)


@pytest.mark.parametrize("options", [("--origin", "origin"), ("--populations", 2)])
def test_two_flaws_share_one_allowable_stress(options):
    fit = fit_json("strength", DATA / "simulated_two_flaws.csv", *options)
    pits, sidewalls = fit["populations"]
    risk = sum(
        (fit["allowable_stress"] / part["characteristic_strength"]) ** part["weibull_modulus"]
        for part in (pits, sidewalls)
    )
    assert -np.expm1(-risk) == approx(1e-3)


def test_each_origin_is_censored_by_the_other():
    values, origins = np.loadtxt(DATA / "simulated_two_flaws.csv", str, delimiter=",", skiprows=2).T
    values = values.astype(float)
    for part in fit_strength(values, origins=origins).populations:
        own = stats.CensoredData.right_censored(values, origins != part.name)
        modulus, _, scale = stats.weibull_min.fit(own, floc=0)
        assert (part.weibull_modulus, part.characteristic_strength) == approx((modulus, scale), rel=1e-4)


def test_unlabelled_flaws_agree_with_a_direct_search():
    values = np.loadtxt(DATA / "simulated_two_flaws.csv", delimiter=",", skiprows=2, usecols=0)

    def cost(point):
        moduli, scales = point[::2, None], point[1::2, None]
        risks = (values / scales) ** moduli
        return risks.sum() - np.log((moduli * risks / values).sum(axis=0)).sum()

    best = optimize.minimize(cost, np.array([3, 2.6, 16, 2.0]), method="Nelder-Mead", tol=1e-8).x
    parts = fit_strength(values, populations=2).populations
    found = [value for part in parts for value in (part.weibull_modulus, part.characteristic_strength)]
    assert found == approx(best, rel=1e-3)


def test_a_mixtures_block_is_exact_in_the_weak_tail_and_safe_above():
    random = np.random.default_rng(0)
    fit = fit_strength(np.where(random.random(200) < 0.3, 1.2, 2) * random.weibull(12, 200), populations=2)
    assert fit.mixture[0].share == approx(0.3, abs=0.07)  # two standard errors
    stress = np.array([fit.allowable_stress, 1.1, 1.5, 2.0])
    mixed = sum(
        part.share * stats.weibull_min.cdf(stress, part.weibull_modulus, scale=part.characteristic_strength)
        for part in fit.mixture
    )
    flaws = tomllib.loads(strength_block(fit))["strength"]["populations"]
    risk = sum((stress / flaw["characteristic_strength_gpa"]) ** flaw["weibull_modulus"] for flaw in flaws)
    assert (mixed[0], risk[0]) == (approx(1e-3), approx(1e-3, rel=0.005))
    assert (-np.expm1(-risk) >= mixed).all()


def test_two_flaws_fitted_as_one_get_a_warning():
    assert "weak tail is in doubt" in fit_json("strength", DATA / "simulated_two_flaws.csv")["warnings"][0]


@pytest.mark.parametrize(
    "arguments",
    [
        (POLYSILICON,),
        (POLYSILICON, "--reference-volume-um3", 500),
        (DATA / "simulated_sizes.csv",),
        (DATA / "simulated_lots.csv", "--threshold"),
        (DATA / "simulated_two_flaws.csv", "--origin", "origin"),
    ],
)
def test_the_printed_block_pastes_into_a_study(tmp_path, arguments):
    block = run_fit("strength", *arguments, "--no-plot")[1].partition("To paste into a study:")[2]
    study = (ROOT / "studies" / "paper.toml").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(re.sub(r"(?ms)^\[strength\].*?\n\n", "", study) + block, "utf-8")
    loaded = femrel.load_study(tmp_path / "study.toml").strength.all_populations[0]
    printed = float(re.search(r"weibull_modulus = (\S+)", block)[1])
    assert loaded.weibull_modulus == printed


@pytest.mark.parametrize(
    ("header", "rows", "options", "message"),
    [
        ("strength,status", [(5, "censored"), (6, "censored")], (), "none of the 2 specimens failed"),
        ("strength", [(5,), (5,), (5,)], (), "identical value 5"),
        ("strength", [(5,), (-6,), (7,)], (), 'row 3, column "strength": "-6" is not a strength'),
        ("strength,count", [(5, 1), (6, 1.5)], (), 'row 3, column "count": "1.5" is not a count'),
        ("strength,status", [(5, "failed"), (6, "maybe")], (), '"maybe" is not a status'),
        ("strength,censor", [(5, 0), (6, 0), (7, 1)], (), "1 could mean failed or censored"),
        ("strength,pass/fail", [(5, 0), (6, 0), (7, 1)], (), "1 could mean failed or censored"),
        ("Rm (MPa)", [("broken",), (5,), (6,)], (), 'row 2, column "Rm (MPa)"'),
        ("strength_a,strength_b", [(5, 6), (7, 8)], (), "choose with --value"),
        ("specimen", [(1,), (2,), (3,)], (), "no column holds the strength"),
        ("strength", [(5,), (6,)], ("--value", "stress"), 'no column "stress"'),
        ("strength", [(5,), (6,)], ("--proof-stress", 5.5), "below the proof stress"),
        ("strength_mpa", [(5,), (6,)], ("--unit", "GPa"), "is in MPa, not GPa"),
        ("strength", [(5,), (6,)], ("--confidence", 95), "give 0.95"),
        ("strength", [(5,), (6,)], ("--plot", "plot.gif"), "must end in"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, header, rows, options, message):
    assert message in refusal("strength", write_table(tmp_path, header, rows), *options)


@pytest.mark.parametrize(
    ("header", "failed", "censored"),
    [
        ("status", "F", "S"),
        ("status", 1, 0),
        ("status", "", "censored"),
        ("Status", "Failure", "Right-Censored"),
        ("censored", 0, 1),
        ("Censored?", "no", "yes"),
        ("censored", "", "x"),
        ("is_censored", "False", "True"),
        ("uncensored", 1, 0),
        ("run-out", "no", "yes"),
        ("failed", "TRUE", "FALSE"),
        ("status (1 = censored)", 0, 1),
        ("result", "Fail", "Pass"),
        ("pass/fail", "F", "P"),
        ("outcome", "Fractured", "Did not break"),
        ("Zustand", "Bruch", "kein Bruch"),
    ],
)
def test_spellings_of_a_status(tmp_path, header, failed, censored):
    """The modulus is SurPyval's, as in test_likelihood.py."""
    rows = [(min(value, 1.35), censored if value > 1.35 else failed) for value in STRENGTHS]
    fit = fit_json("strength", write_table(tmp_path, f"strength,{header}", rows))
    assert fit["weibull_modulus"] == approx(8.520395, abs=2e-6)


@pytest.mark.parametrize(
    ("header", "rows", "warning"),
    [
        ("strength,flag", [(5, 0), (6, 1), (7, 1)], "name it with --status"),
        ("strength,n", [(5, 3), (6, 9), (7, 4)], "name it with --count"),
        ("strength,n", [(5, 3), (6, 3), (7, 4)], "taken for the number of specimens"),
        ("strength,failure mode", [(5, "edge"), (6, "pit"), (7, "none")], "says 'none'"),
        ("strength,failed,tested", [(5, 1, 20), (6, 1, 19), (7, 0, 18)], "rows of their own"),
        ("strength,gauge length", list(zip(range(5, 11), [30, 300] * 3, strict=True)), "one size"),
        ("strength,temperature", list(zip(range(5, 11), [25, 400] * 3, strict=True)), "name it with --group"),
        ("strength,proof load", [(5, 4), (6, 4), (7, 4)], "name it with --proof"),
        ("strength", [(1.2,), (1.3,), (1350,), (1.4,)], "Row 4 has a strength of 1350"),
    ],
)
def test_what_may_change_the_answer_gets_a_warning(tmp_path, header, rows, warning):
    assert warning in fit_json("strength", write_table(tmp_path, header, rows))["warnings"][0]


@pytest.mark.parametrize(
    ("header", "broke"),
    [
        *((word, 0) for word in ("survival", "pass", "running", "non-failure", "Zensiert")),
        ("non_censored", 1),
    ],
)
def test_one_answers_the_header_of_a_named_status(tmp_path, header, broke):
    table = write_table(tmp_path, f"strength,{header}", [(5, broke), (6, broke), (8, broke), (7, 1 - broke)])
    assert fit_json("strength", table, "--status", header)["failures"] == 3


@pytest.mark.parametrize(
    ("header", "cells"),
    [("n", [1, 2, 3, 1, 2, 3, 4]), ("passed proof", ["yes"] * 7), ("left_censored", [1] + [0] * 6)],
)
def test_columns_that_only_look_like_counts_or_survivors(tmp_path, header, cells):
    fit = fit_json(
        "strength", write_table(tmp_path, f"strength,{header}", zip(range(5, 12), cells, strict=True))
    )
    assert fit["n"] == fit["failures"] == 7


def test_the_plot_is_drawn_unasked_and_names_stay_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = zip(np.resize([r"$\nope$", "\x1b[31mred"], 60), STRENGTHS, strict=True)
    status, output, _ = run_fit("strength", write_table(tmp_path, "lot,strength", rows))
    assert (status, r"$\nope$" in output, "\x1b" in output) == (0, True, False)
    assert (tmp_path / "table-fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("note", "warned"),
    [("did not break", True), ("Didn't fail", True), ("survived to 2.5 GPa", True), ("rough edge", False)],
)
def test_a_note_that_tells_of_a_survivor_is_warned_of(tmp_path, note, warned):
    rows = zip(STRENGTHS, ["broke at grip", note, *[""] * 58], strict=True)
    fit = fit_json("strength", write_table(tmp_path, "strength (GPa),Notes", rows))
    assert any(note in warning and "status" in warning for warning in fit["warnings"]) == warned
