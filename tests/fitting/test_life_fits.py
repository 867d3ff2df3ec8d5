"""`femrel fit life` and `femrel fit degradation`, on tables whose right answer is known."""

import math

import numpy as np
import pytest
from fit_commands import DATA, fit_json, refusal, run_fit, write_table
from pytest import approx
from scipy import stats

from femrel.fitting import acceleration_factor, compare_with_use, fit_life

CELSIUS, HOURS = np.loadtxt(DATA / "wlvp_accelerated.csv", delimiter=",", skiprows=1, usecols=(1, 4)).T
TIMES = (0, 312, 1104, 2544)
LIVES = (2000, 2500, 2800, 3100, 3900)
LOGNORMAL = ("--distribution", "lognormal")
HALF = ("--fail-at-ratio", 0.5, *LOGNORMAL)


def q(life, time):
    return f"{3000 * 0.5 ** (time / life):.6f}"


def lives_of(fit):
    return [unit["time_to_failure"] for unit in fit["units"]]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("temp,hours", lambda celsius: f"{celsius:g}"),
        ("T,t", lambda celsius: f"{celsius:g}"),
        ("Temperature [K],TTF (h)", lambda celsius: celsius + 273.15),
        ("Temp °F,life", lambda celsius: celsius * 1.8 + 32),
        ("Temp (ºF),life", lambda celsius: celsius * 1.8 + 32),
        ("oven_temp_f,life", lambda celsius: celsius * 1.8 + 32),
        ("Temp (degrees Fahrenheit),life", lambda celsius: celsius * 1.8 + 32),
        ("Kelvin temperature,life", lambda celsius: celsius + 273.15),
        ("condition,time_h", lambda celsius: f"{celsius:g} °C"),
    ],
)
def test_uncensored_lognormal_is_least_squares(tmp_path, header, cell):
    line = stats.linregress(1 / (8.617333262e-5 * (CELSIUS + 273.15)), np.log(HOURS))
    rows = [(cell(celsius), int(hours)) for celsius, hours in zip(CELSIUS, HOURS, strict=True)]
    fit = fit_json("life", write_table(tmp_path, header, rows), *LOGNORMAL)
    assert (fit["intercept"], fit["activation_energy_ev"]) == approx((line.intercept, line.slope))
    exact = stats.t.interval(0.95, 28, line.slope, line.stderr)
    assert fit["bounds"]["activation_energy_ev"] == approx(exact)


def test_exponential_mean_is_time_on_test_over_failures(tmp_path):
    rows = [(100, "failed", 2), (300, "failed", 1), (500, "censored", 7)]
    table = write_table(tmp_path, "hours,status,count", rows)
    fit = fit_json("life", table, "--distribution", "exponential")
    assert (fit["n"], fit["mean_life"], fit["b10_life"]) == approx((10, 4000 / 3, -4000 / 3 * math.log(0.9)))


def test_inspections_recover_the_simulated_truth():
    fit = fit_json("life", DATA / "simulated_inspections.csv")
    assert (fit["distribution"], fit["n"], fit["warnings"]) == ("lognormal", 120, [])
    for key, truth in ("intercept", -13.8), ("activation_energy_ev", 0.7), ("sigma", 0.5):
        assert fit["bounds"][key][0] < truth < fit["bounds"][key][1]


def test_reliability_and_acceleration_follow_from_the_fit():
    fit = fit_life(HOURS, CELSIUS, use_temperature_c=40)
    assert fit.reliability([0, fit.b10_life, fit.median_life]) == approx([1, 0.9, 0.5])
    assert acceleration_factor(0.7, 55, 125) == approx(
        math.exp(0.7 / 8.617333e-5 * (1 / 328.15 - 1 / 398.15))
    )
    assert "contradict the prediction" in compare_with_use(fit, HOURS[:10]).warnings[-1]


def test_a_use_temperature_in_kelvins_is_warned_of():
    assert any(
        "above every test's" in text for text in fit_life(HOURS, CELSIUS, use_temperature_c=298).warnings
    )


def test_one_temperature_allows_no_arrhenius_fit(tmp_path):
    table = write_table(tmp_path, "temp,hours", zip([85] * 10, HOURS[10:20], strict=True))
    assert "single temperature" in refusal("life", table, "--temperature", "temp")
    assert "single temperature" in refusal("life", table, "--use-temperature-c", 25)
    fit = fit_json("life", table)
    assert fit["activation_energy_ev"] is None
    assert "lives at 85 °C" in fit["warnings"][0]


@pytest.mark.parametrize(
    ("header", "warning"),
    [
        ("oven", "name it with --temperature"),
        ("voltage", "only stress fitted"),
        ("temp (R)", 'though it says "r"'),
    ],
)
def test_conditions_are_not_pooled_or_guessed_silently(tmp_path, header, warning):
    lives = write_table(tmp_path, f"{header},hours", zip(CELSIUS, HOURS, strict=True))
    assert warning in fit_json("life", lives, *LOGNORMAL)["warnings"][0]
    rows = [(unit, CELSIUS[unit], at, q(50 * HOURS[unit], at)) for unit in range(30) for at in TIMES]
    readings = write_table(tmp_path, f"unit,{header},hours,q", rows)
    assert warning in fit_json("degradation", readings, *HALF)["warnings"][0]


@pytest.mark.parametrize(
    ("header", "absent"), [("left,right", "NA"), ("Start,End", "*"), ("previous inspection,time", "")]
)
def test_open_ends_as_other_programs_write_them(tmp_path, header, absent):
    rows = [(absent, 100), (100, 200), (100, 200), (200, 400), (400, absent)]
    fit = fit_json("life", write_table(tmp_path, header, rows), *LOGNORMAL)
    logs = stats.CensoredData(left=np.log([100]), right=np.log([400]), interval=np.log(rows[1:4]))
    assert (fit["location"], fit["sigma"]) == approx(stats.norm.fit(logs), rel=1e-3)


def test_a_start_of_zero_is_that_of_the_test(tmp_path):
    table = write_table(tmp_path, "start,end,status", [(0, life, "failed") for life in LIVES])
    assert fit_json("life", table, *LOGNORMAL)["location"] == approx(np.log(LIVES).mean())


@pytest.mark.parametrize(
    ("header", "warning"),
    [("start,end", "lying between"), ("entry,hours", "--since"), ("time_min,time_max", "--since")],
)
def test_a_second_time_is_not_guessed_at_silently(tmp_path, header, warning):
    table = write_table(tmp_path, f"{header},status", [(life - 200, life, "failed") for life in LIVES])
    assert warning in fit_json("life", table, *LOGNORMAL)["warnings"][0]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("unit,hours,q", [(unit, at, q(life, at)) for at in TIMES for unit, life in enumerate(LIVES)]),
        ("unit,0,312,1104,2544", [(unit, *(q(life, at) for at in TIMES)) for unit, life in enumerate(LIVES)]),
        (
            "SPL,0 시간,312시간,1104시간,2544시간,TTF",
            [(f"#{unit}", *(q(life, at) for at in TIMES), 1) for unit, life in enumerate(LIVES)],
        ),
        (
            "2544 h,1104 h,312 h,0 h,unit",
            [(*(q(life, at) for at in TIMES[::-1]), unit) for unit, life in enumerate(LIVES)],
        ),
        (
            "id,Initial Q,Q after 13 d,Q after 46 d,Q after 106 d",
            [(unit, *(q(life * 24, at) for at in TIMES)) for unit, life in enumerate(LIVES)],
        ),
        ("hours,A,B,C,D,E", [(at, *(q(life, at) for life in LIVES)) for at in TIMES]),
        (
            ",hours,A,B,C,D,E,Average",
            [(row, at, *(q(life, at) for life in (*LIVES, 2900))) for row, at in enumerate(TIMES)],
        ),
        (
            "unit,temp,Time (h),,,\n,,0,312,1104,2544",
            [(unit, 85, *(q(life, at) for at in TIMES)) for unit, life in enumerate(LIVES)],
        ),
        (
            "unit,before,0.125,1.125,2250",
            [(unit, *(q(life, at) for at in (0, 0.125, 1.125, 2250))) for unit, life in enumerate(LIVES)],
        ),
        (
            "unit,0,312,1.104,2.544",
            [(unit, *(q(life, at) for at in TIMES)) for unit, life in enumerate(LIVES)],
        ),
        (
            "lot,wafer,unit,hours,q",
            [
                (unit // 4, unit // 2 % 2, unit % 2, at, q(life, at))
                for unit, life in enumerate(LIVES)
                for at in TIMES
            ],
        ),
        (
            "unit,temp,hours,q",
            [(unit, 85 + at / 1e4, at, q(life, at)) for unit, life in enumerate(LIVES) for at in TIMES],
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_layout_of_readings(tmp_path, header, rows):
    assert lives_of(fit_json("degradation", write_table(tmp_path, header, rows), *HALF)) == approx(LIVES)


def test_a_power_path_needs_its_start(tmp_path):
    rows = [(life, at, q(life, at)) for life in LIVES for at in TIMES]
    table = write_table(tmp_path, "unit,hours,q", rows[1:])
    assert "none for unit 2000" in refusal("degradation", table, "--path", "power", "--fail-at", 1500)


def test_a_column_without_a_time_is_not_left_out_silently(tmp_path):
    rows = [(unit, *(q(life, at) for at in TIMES)) for unit, life in enumerate(LIVES)]
    fit = fit_json("degradation", write_table(tmp_path, "unit,0 h,312 h,1104 h,final", rows), *HALF)
    assert '"final"' in fit["warnings"][0]


@pytest.mark.parametrize(
    ("path", "start", "exponent"), [("linear", 2, 1), ("power", 0, 0.5), ("power", 4, 1.5)]
)
def test_paths_that_rise(tmp_path, path, start, exponent):
    rows = [(life, at, start + (10 - start) * (at / life) ** exponent) for life in LIVES for at in TIMES]
    table = write_table(tmp_path, "unit,hours,drift", rows)
    assert lives_of(fit_json("degradation", table, "--path", path, "--fail-at", 10, *LOGNORMAL)) == approx(
        LIVES
    )


@pytest.mark.parametrize(
    "readings", [(3000, 3000, 3000, 3000), (3000, 3010, 3050, 3100), (3000, 2990, 3004, 2995)]
)
def test_a_unit_that_does_not_degrade_is_censored(tmp_path, readings):
    rows = [(life, *(q(life, at) for at in TIMES)) for life in LIVES] + [(1, *readings)]
    fit = fit_json("degradation", write_table(tmp_path, "unit,0,312,1104,2544", rows), *HALF)
    sigma, _, median = stats.lognorm.fit(stats.CensoredData(LIVES, right=[2544]), floc=0)
    assert (fit["n"], fit["units"][-1]["censored"], lives_of(fit)[-1]) == (6, True, None)
    assert (fit["sigma"], fit["median_life"]) == approx((sigma, median), rel=1e-3)


def test_names_may_repeat_in_each_oven(tmp_path):
    rows = [
        (index % 10, celsius, at, q(life, at))
        for index, (celsius, life) in enumerate(zip(CELSIUS, HOURS, strict=True))
        for at in (0, 24, 72)
    ]
    table, plot = write_table(tmp_path, "unit,temperature_c,hours,q", rows), tmp_path / "plot.svg"
    fit = fit_json("degradation", table, "--fail-at-ratio", 0.5, "--plot", plot)
    assert fit["activation_energy_ev"] == approx(0.402841, abs=1e-6)
    assert all(
        title in plot.read_text("utf-8") for title in ("Exponential paths", "Arrhenius plot: 0.403 eV")
    )


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([(1, 85, 0, 9), (1, 85, 5, 8)], (), "Say when a unit has failed"),
        ([(1, 85, 0, 9), (1, 85, 5, 9)], HALF, "no failures to fit"),
        ([(1, 85, 0, 9), (1, 85, 5, 0)], HALF, 'row 3, column "q": "0" is not above zero'),
        ([(1, 85, 0, 9), (1, 85, -5, 8)], HALF, 'row 3, column "hours"'),
        ([(1, 25, 0, 9), (1, 85, 5, 8), (1, 85, 9, 7)], HALF, "oven's temperature on all its rows"),
        ([(1, 85, 0, 0), (1, 85, 5, 8)], (*HALF, "--path", "linear"), "give a level with --fail-at"),
    ],
)
def test_bad_readings_name_their_cause(tmp_path, rows, options, message):
    assert message in refusal("degradation", write_table(tmp_path, "unit,temp,hours,q", rows), *options)


def test_json_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_fit("life", DATA / "wlvp_accelerated.csv", "--json")[0] == 0
    assert not list(tmp_path.iterdir())


def test_a_ratio_given_in_per_cent_gets_a_hint(tmp_path):
    rows = [(unit, hours, 1000 * 0.99 ** (unit * hours)) for unit in (1, 2, 3) for hours in (0, 10, 20)]
    table = write_table(tmp_path, "unit,hours,Q", rows)
    assert "give 0.5." in refusal("degradation", table, "--fail-at-ratio", 50)
