"""Tables of tests that could be misread. Each must give SciPy's fit of what it means, or name the cause."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from femrel import InputError
from femrel.fitting import fit_degradation_file, fit_life_file, fit_strength_file

STRENGTHS = [812.4, 955.1, 1010.7, 874.9, 1102.3, 930.6, 991.8, 768.2, 1047.5, 901.3, 968.9, 1075.4]
MODULUS, _, SCALE = stats.weibull_min.fit(STRENGTHS, 10, floc=0, scale=1000)
OTHERS = [round(160 + (7 * index) % 11 + index / 10, 1) for index in range(12)]
LIVES = [120, 185, 240, 310, 355, 410, 480, 560]
SURVIVORS = [600, 600, 650, 700]


def lines(*columns, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "test.csv").write_text(text, encoding="utf-8")
        return tmp_path / "test.csv"

    return write


@pytest.fixture
def life(write):
    return lambda text, **options: fit_life_file(write(text), distribution="lognormal", **options)


@pytest.fixture
def strength(write):
    return lambda text, **options: fit_strength_file(write(text), **options)


def assert_lognormal(fit, exact=(), **censored):
    logs = stats.CensoredData(np.log(exact), **{kind: np.log(times) for kind, times in censored.items()})
    assert (fit.location, fit.sigma) == approx(stats.norm.fit(logs), rel=1e-3)


def assert_all_strengths(fit):
    assert (fit.n, fit.weibull_modulus, fit.characteristic_strength) == approx((12, MODULUS, SCALE), rel=1e-4)


def said(fit):
    return " ".join(fit.warnings)


def with_status(header, failed, survived):
    failed = np.resize(failed, len(LIVES)).tolist()
    return f"hours,{header}\n" + lines(LIVES + SURVIVORS, failed + [survived] * len(SURVIVORS))


INTERVALS = "100,250,interval\n100,250,interval\n250,400,interval\n"


@pytest.mark.parametrize(
    "left", ["100,100,left", ",100,Left", "100,,L", "0,100,left-censored", "100,NA,left"]
)
@pytest.mark.parametrize("right", ["400,400,right", "400,,right", ",400,right", "400,Inf,right"])
def test_rows_with_one_time_may_write_it_on_either_side(life, left, right):
    fit = life(f"from,to,censoring type\n{left}\n{INTERVALS}{right}\n")
    assert_lognormal(fit, left=[100], right=[400], interval=[[100, 250], [100, 250], [250, 400]])


@pytest.mark.parametrize("header", ["type", "obs"])
def test_letters_beside_intervals_are_kinds_of_censoring(life, header):
    fit = life(f"lower,upper,{header}\n100,100,L\n{INTERVALS.replace('interval', 'I')}400,400,R\n")
    assert_lognormal(fit, left=[100], right=[400], interval=[[100, 250], [100, 250], [250, 400]])


def test_left_and_right_alone_could_be_sides_and_are_warned_of(life):
    assert "--status" in said(life(with_status("type", "left", "right")))


def test_a_left_row_with_two_times_is_refused(life):
    with pytest.raises(InputError, match=r'row 2.*status "left"'):
        life(f"lower,upper,status\n50,100,left\n{INTERVALS}")


@pytest.mark.parametrize("mark", ["-1", "0", "-999", "9999", "999999", "1e30", "32767", "1e6"])
@pytest.mark.parametrize("has_status", [True, False])
def test_a_number_that_stands_for_an_open_end_is_named(life, mark, has_status):
    text = f"lower,upper,status\n0,100,interval\n{INTERVALS}400,{mark},right\n"
    fit = life(text if has_status else "".join(row.rpartition(",")[0] + "\n" for row in text.splitlines()))
    assert_lognormal(fit, left=[100], right=[400], interval=[[100, 250], [100, 250], [250, 400]])
    assert f'"{mark}" under "upper" counted as an open end' in said(fit)


@pytest.mark.parametrize(
    ("header", "failed", "survived"),
    [
        ("type", ["L", "F"], "R"),
        ("obs", ["="], ">"),
        ("état", ["HS"], "bon"),
        ("mark", [""], "+"),
        ("cause", ["leak", "crack"], ""),
        ("mode", [1, 2], 0),
        ("result", ["open", "short"], "end of test"),
    ],
)
def test_a_status_in_unknown_words_is_not_left_out_silently(life, header, failed, survived):
    assert "--status" in said(life(with_status(header, failed, survived)))


def test_columns_that_tell_nothing_of_survivors_are_only_listed(life):
    fit = life("hours,operator,mode\n" + lines(LIVES, "XYXYYXXY", ["leak", "crack"] * 4))
    assert fit.table.unused_columns == ("operator", "mode")
    assert "Column" not in said(fit)


def test_equal_lives_at_the_end_of_a_test_are_warned_of(life):
    assert '"1000" in row 10 is the largest value and comes 4 times' in said(
        life("hours\n" + lines(LIVES + [1000] * 4))
    )


def test_counts_under_any_header_are_warned_of(life):
    assert "--count" in said(life("hours,Stück\n" + lines(LIVES, [1, 2, 1, 3, 1, 1, 2, 1])))


def test_a_survivor_with_two_times_is_warned_of(life):
    assert "two different times in row 5" in said(life(f"lower,upper,status\n{INTERVALS}400,5000,right\n"))


def test_a_stand_in_among_single_times_is_warned_of(life):
    assert '"99999"' in said(life("hours\n" + lines([*LIVES, 99999])))


@pytest.mark.parametrize(
    "header",
    [
        "suspensions",
        "Survivors",
        "runouts",
        "run-outs",
        "is_removed",
        "no failures",
        "fail-free",
        "state [1 - running]",
    ],
)
def test_one_under_a_header_of_survivors_survived(life, header):
    fit = life(with_status(header, 0, 1), status=header)
    assert_lognormal(fit, LIVES, right=SURVIVORS)
    assert 'Status: "0" failed; "1" survived.' in fit.table.notes


@pytest.mark.parametrize("header", ["withdrawals", "flag", "still_good", "Überlebt"])
def test_one_under_a_header_that_says_neither_is_warned_of(life, header):
    text = with_status(header, 0, 1)
    assert "--failed" in said(life(text, status=header))
    assert "--status" in said(life(text))
    settled = life(text, status=header, failed=["0"])
    assert_lognormal(settled, LIVES, right=SURVIVORS)
    assert "--" not in said(settled)


@pytest.mark.parametrize(
    ("modes", "survived"),
    [
        (["stiction", "Fracture", "open bond"], "Survived"),
        (["short", "drift"], "censored"),
        (["D", "E"], "runout"),
    ],
)
def test_modes_of_failure_beside_survivors_are_failures(life, modes, survived):
    fit = life(with_status("cause", modes, survived))
    assert_lognormal(fit, LIVES, right=SURVIVORS)
    assert "counted as failed" in said(fit)


def test_right_beside_modes_is_a_survivor_only_under_a_status(life):
    assert_lognormal(life(with_status("event", ["Mode 1", "Mode 2"], "Right")), LIVES, right=SURVIVORS)
    with pytest.raises(InputError, match="--failed"):
        life(with_status("corner", ["top", "bottom"], "right"), status="corner")


@pytest.mark.parametrize(
    ("modes", "survived"),
    [(["A", "B", "C"], "censored"), (["leak", "crack"], "good"), (["leak", "left"], "survived"), ([2, 3], 1)],
)
def test_statuses_with_two_readings_need_the_option(life, modes, survived):
    text = with_status("status", modes, survived)
    with pytest.raises(InputError, match="--failed"):
        life(text)
    assert life(text, failed=list(map(str, modes))).failures == len(LIVES)


@pytest.mark.parametrize("word", ["suspnded", "n/a", "did not fail yet"])
def test_a_doubtful_word_is_no_mode_of_failure(life, word):
    with pytest.raises(InputError, match="is not a status"):
        life(with_status("mode", ["leak", word], "suspended"))


def test_a_role_can_be_switched_off(life):
    fit = life("hours,state,n\n" + lines(LIVES, ["TX", "CA"] * 4, [2] * 8), status="none", count="none")
    assert_lognormal(fit, LIVES)
    assert (fit.n, fit.table.unused_columns) == (8, ("state", "n"))
    assert "Column" not in said(fit)


@pytest.mark.parametrize("header", ["Suspensions", "still running", "Taken off test", "Lot B", "Censored"])
def test_a_second_list_of_times_is_not_left_out_silently(life, header):
    assert f'"{header}" was not used' in said(life(f"ttf,{header}\n" + lines(LIVES, SURVIVORS + [""] * 4)))


@pytest.mark.parametrize(
    "text",
    [
        "board,days,R\n"
        + "".join(f"{u},{t},{100 + u * t / 7:.2f}\n" for u in (1, 2, 3) for t in (7, 14, 28)),
        "serial,hours,gain\n"
        + "".join(f"U{u},{t + u},{9 - u / t:.4f}\n" for u in (1, 2, 3) for t in (10, 50, 90)),
        "unit,hours,q,status\n"
        + "".join(
            f"{u},{t},{900 - u * t},{'fail' if u * t > 50 else 'ok'}\n"
            for u in (1, 2, 3)
            for t in (9, 20, 60)
        ),
        "hours,A,B\n" + lines(LIVES, sorted(STRENGTHS)[:8], sorted(OTHERS)[:8]),
        "Sensor,Days,Offset\n" + "".join(f"{u},{t},{t // 50}\n" for u in "ABCD" for t in (24, 96, 240)),
        "time_us,accel_g\n" + lines(range(2, 18, 2), [0, 0, 0, 90, 90, 0, 0, 0]),
    ],
)
def test_readings_given_as_lives_are_warned_of(life, text):
    assert "femrel fit degradation" in said(life(text))


def test_a_table_with_one_column_a_time_is_no_table_of_lives(life):
    with pytest.raises(InputError, match="femrel fit degradation"):
        life("unit,0 h,100 h,200 h\n" + lines("ABCD", STRENGTHS[:4], STRENGTHS[4:8], STRENGTHS[8:]))


@pytest.mark.parametrize(
    ("header", "word"), [("log10 cycles", "log10"), ("life 100 h", "100"), ("t (h) E3", "E3")]
)
def test_a_word_that_may_scale_the_unit_is_named(life, header, word):
    assert f'"{word}" in the header' in said(life(f"{header}\n" + lines(LIVES)))


def test_a_factor_stays_part_of_the_unit_of_time(life):
    fit = life("hours x1000\n" + lines(LIVES))
    assert fit.time_unit == "hours x1000" and "factor" in said(fit)


@pytest.mark.parametrize(
    "closing",
    [
        "Range,334.1\nAverage,953.3\n",
        "Spannweite,334.1\nMittel,953.26\nStreuung,101.6\n",
        "Weibull modulus,11.4\nMean,953.3\nMean - 3 sigma,648\n95% CI,64\n",
        "\nN,12\nMin,768.2\nMax,1102.3\n",
        "Char. strength,997\nm,11.4\n",
        "Variance,10323\n",
        "x̄,953.26\ns,101.6\n",
        "Lower quartile,888\nMedian,962\n3rd quartile,1029\n",
    ],
)
@pytest.mark.parametrize("label", ["{}", "S{}", "W3-{:02}"])
def test_statistics_below_the_specimens_do_not_count(strength, closing, label):
    fit = strength("id,strength (MPa)\n" + lines(map(label.format, range(1, 13)), STRENGTHS) + closing)
    assert_all_strengths(fit)
    assert "did not count as data" in said(fit)


MEAN, DEVIATION = np.mean(STRENGTHS), np.std(STRENGTHS, ddof=1)


@pytest.mark.parametrize(
    "text",
    [
        "strength (MPa)\n" + lines(STRENGTHS) + f"\n{MEAN:.1f}\n{DEVIATION:.1f}\n",
        "strength (MPa),note\n"
        + lines(STRENGTHS, [""] * 12)
        + f"{MEAN:.2f},<- media\n{DEVIATION:.0f},<- desv\n",
        "lot,bar,strength\n"
        + lines("A" * 12, range(12), STRENGTHS)
        + f"A,VK,{DEVIATION / MEAN:.3f}\nA,R,334.1\n",
        f"bar,strength (MPa)\nMean,{MEAN:.0f}\nS.D.,{DEVIATION:.0f}\nCOV,10.7\n"
        + lines(range(12), STRENGTHS),
        "bar,strength (MPa)\n" + lines(range(12), STRENGTHS) + f"CV %,{100 * DEVIATION / MEAN:.1f}\n",
    ],
)
def test_statistics_are_known_by_their_values(strength, text):
    assert_all_strengths(strength(text))


@pytest.mark.parametrize("closing", ["spare,940\n", "B10,820\nB50,965\n"])
def test_a_last_row_that_may_be_a_specimen_counts_with_a_warning(strength, closing):
    fit = strength("id,strength (MPa)\n" + lines(map("S{}".format, range(12)), STRENGTHS) + closing)
    assert fit.n == 12 + closing.count("\n")
    assert "counted as data, though not numbered like the rest" in said(fit)


@pytest.mark.parametrize(
    "header",
    [
        "K_IC (MPa m^0.5),MOR (MPa)",
        "E (GPa),Rm (MPa)",
        "Young's modulus [GPa],break [MPa]",
        "stress rate (MPa/s),MOR (MPa)",
        "loading_rate_mpa_s,flexural_mpa",
        "Residual stress (MPa),UTS (MPa)",
        "width (um),Modulus of rupture (MPa)",
        "width (um),Residual strength (MPa)",
    ],
)
def test_another_quantity_in_a_unit_of_stress_is_not_the_strength(strength, header):
    assert_all_strengths(strength(f"{header}\n" + lines(OTHERS, STRENGTHS)))


@pytest.mark.parametrize(
    "header", ["Stiffness (GPa),UTS", "E (GPa),Rm", "stress ratio,MOR (MPa)", "Stress amplitude,Bruch", "a,b"]
)
def test_a_doubtful_choice_of_strength_names_the_option(strength, header):
    text = f"{header}\n" + lines(OTHERS, STRENGTHS)
    try:
        message = said(strength(text))
    except InputError as error:
        message = str(error)
    assert "--value" in message
    assert_all_strengths(strength(text, value="2"))


@pytest.mark.parametrize(
    "header",
    ["strength (10^3 psi)", "Strength (psi x 1000)", "stress [1000 psi]", "strength, thousands of psi"],
)
def test_a_factor_in_the_header_needs_the_unit(strength, header):
    text = f'"{header}"\n' + lines(STRENGTHS)
    with pytest.raises(InputError, match=r"factor.*--unit"):
        strength(text)
    assert strength(text, unit="ksi").unit == "ksi"


@pytest.mark.parametrize(
    "header", ["Fmax (kN)", "peak_load_mN", "Breaking force", "strength_N", "Strength lbs", "pull (gf)"]
)
def test_a_force_is_not_fitted_as_a_stress_silently(strength, header):
    assert "force" in said(strength(f"{header}\n" + lines(STRENGTHS)))
    assert "force" in said(strength(f"{header}\n" + lines(STRENGTHS), unit="MPa"))


@pytest.mark.parametrize(
    ("top", "separator", "value"),
    [
        ("Bars of lot 7, tested on 3 May at 23 C\nThe first column is the strength.\n\n", "  ", "1"),
        ("% 12 bars, 2 columns\n% strength, then modulus\n", " ", "1"),
        ("Three-point bending; span 20 mm\n\nRm   E\nMPa  GPa\n", "   ", "Rm"),
        ("Rm,E\nstress at break in MPa,slope of the curve\n", ",", "Rm"),
        ("Fracture\tElastic\nstrength\tmodulus\n(MPa)\t(GPa)\n", "\t", "1"),
        ("2 um,20 um\n", ",", "2 um"),
        ("25 °C;300 °C\n", ";", "25 °C"),
        ("0.5mm,1mm\n", ",", "0.5mm"),
        ("<110>,<100>\n", ",", "<110>"),
        ("1e3 cycles,1e6 cycles\n", ",", "1e3 cycles"),
        ("2019,2020\n", ",", "2019"),
        ("100 um (MPa),400 um (MPa)\n", ",", "100 um"),
    ],
)
def test_what_stands_above_the_numbers(strength, top, separator, value):
    assert_all_strengths(strength(top + lines(STRENGTHS, OTHERS, separator=separator), value=value))


def test_numbers_set_off_above_a_table_with_no_header_are_warned_of(strength):
    text = "Lot 7\n12 2\n\n" + lines(STRENGTHS, OTHERS, separator=" ")
    assert "row 2 counted as data, though set off" in said(strength(text, value="1"))


@pytest.mark.parametrize("word", ["runout", "No fracture", "unbroken", "censored"])
def test_a_survivor_is_no_kind_of_flaw(strength, word):
    origins = ["corner", "pore"] * 5 + [word] * 2
    fit = strength("strength_mpa,flaw\n" + lines(sorted(STRENGTHS), origins), origin="flaw")
    assert (fit.failures, sorted(part.name for part in fit.populations)) == (10, ["corner", "pore"])


@pytest.mark.parametrize("word", ["none", "-", "held, did not break"])
def test_an_origin_that_may_be_a_survivor_is_warned_of(strength, word):
    origins = ["corner", "pore", f'"{word}"'] * 4
    assert "status" in said(strength("strength_mpa,flaw\n" + lines(STRENGTHS, origins), origin="flaw"))


def test_a_fit_that_fails_passes_on_the_doubts_about_the_reading(strength):
    text = "strength_mpa,flaw\n" + lines(STRENGTHS + [1200] * 4, ["edge", "pore"] * 6 + ["held"] * 4)
    with pytest.raises(InputError, match=r"no scatter.*says 'held'.*--status"):
        strength(text, origin="flaw")
    assert strength(text, origin="flaw", status="flaw", failed=["edge", "pore"]).failures == 12


def test_names_that_start_again_in_each_lot_are_told_apart_by_the_option(write):
    rows = [
        (site, unit, time, 100 - (unit + 3 * site) * time)
        for site in (0, 1)
        for unit in (1, 2)
        for time in (0, 5)
    ]
    file = write("fab,unit,hours,y\n" + lines(*zip(*rows, strict=True)))
    fit = fit_degradation_file(file, fail_at=80, path="linear", group="fab", distribution="lognormal")
    assert {unit.unit: unit.time_to_failure for unit in fit.units} == approx(
        {"0/1": 20, "0/2": 10, "1/1": 5, "1/2": 4}
    )


def readings(path, times, noise=0.0):
    """Ten units, each with a rate of its own."""
    random = np.random.default_rng(0)
    rows = [
        (unit, time, path(rate, time) + noise * random.normal())
        for unit, rate in enumerate(np.linspace(0.8, 1.25, 10))
        for time in times
    ]
    return "unit,hours,y\n" + lines(*zip(*rows, strict=True))


@pytest.mark.parametrize(
    ("path", "times", "noise", "level", "right"),
    [
        (lambda rate, time: 5 + rate * time**0.4, (0, 100, 300, 1000), 0.05, 40, "power"),
        (lambda rate, time: 100 - 0.04 * rate * time, (0, 250, 500, 750, 1000), 0.1, 20, "linear"),
        (lambda rate, time: rate * np.log1p(time), (10, 30, 100, 300, 1000), 0.02, 10, "power"),
        (lambda rate, time: 1 + rate * (time / 500) ** 2, (0, 200, 400, 600, 800), 0.005, 20, "power"),
    ],
)
def test_a_path_that_fits_worse_than_another_is_warned_of(write, path, times, noise, level, right):
    file = write(readings(path, times, noise))
    fit = fit_degradation_file(file, fail_at=level, distribution="lognormal")
    assert f"--path {right}" in said(fit)
    assert "clearly worse" not in said(fit_degradation_file(file, fail_at=level, path=right))


@pytest.mark.parametrize(
    ("path", "times", "noise", "level"),
    [
        (lambda rate, time: 3000 / (1 + rate * time / 500), (0, 100, 300, 600, 1000), 30, 300),
        (lambda rate, time: 100 - 3 * rate * np.log1p(time / 10), (0, 300, 1000), 0.2, 75),
    ],
)
def test_a_shape_that_no_path_has_is_warned_of(write, path, times, noise, level):
    fit = fit_degradation_file(write(readings(path, times, noise)), fail_at=level, distribution="lognormal")
    assert "misses the shape" in said(fit)


def test_the_right_path_is_not_warned_of(write):
    text = readings(lambda rate, time: 3000 * np.exp(-rate * time / 2000), (0, 300, 700, 1000, 1500), 10)
    fit = fit_degradation_file(write(text), fail_at_ratio=0.5, distribution="lognormal")
    assert (fit.path_fits[0].path, fit.warnings) == ("exponential", ())
    assert fit.path_fits[0].rms_residual == approx(10, rel=0.3)  # the noise, within two standard errors


def test_paths_that_fit_alike_but_predict_apart_are_warned_of(write):
    text = readings(lambda rate, time: 100 + rate * time / 100, (0, 250, 500, 750, 1000), 0.3)
    assert "about as well" in said(fit_degradation_file(write(text), fail_at=500, distribution="lognormal"))


@pytest.mark.parametrize(
    "text",
    [
        "days,pull_gf\n" + lines([0, 0, 0, 7, 7, 7, 21, 21, 21, 60, 60, 60], STRENGTHS),
        "specimen,days,pull_gf\n" + lines(range(12), [0, 7, 21, 60] * 3, STRENGTHS),
        "temp,sample,hours,shear\n"
        + lines([85] * 6 + [125] * 6, [*range(6)] * 2, [0, 50, 99] * 4, STRENGTHS),
        "batch,hours,pull\n" + lines("AAAAAABBBBBB", [0, 0, 50, 50, 99, 99] * 2, [800, 900] * 6),
    ],
)
def test_a_destructive_test_is_named(write, text):
    with pytest.raises(InputError, match="destructive"):
        fit_degradation_file(write(text), fail_at_ratio=0.5)


def test_columns_of_times_with_no_names_could_be_a_destructive_test(write):
    text = "0 h,100 h,500 h\n" + lines(STRENGTHS[:4], [700, 810, 850, 790], [420, 510, 380, 450])
    assert "destructive" in said(fit_degradation_file(write(text), fail_at=300, distribution="lognormal"))
