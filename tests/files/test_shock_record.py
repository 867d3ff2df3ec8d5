from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femrel.errors import InputError
from femrel.files.records.shock_record import read_record
from femrel.files.records.shock_signal import clipped_levels, sampling_warnings
from femrel.schema.shock import Shock

PEAK, LENGTH = 5000.0, 2e-4
IMPULSE = 2 / np.pi * PEAK * LENGTH  # of a half-sine
TIMES = np.linspace(0, 4 * LENGTH, 401)


def half_sine(times, start=LENGTH):
    return PEAK * np.sin(np.pi * np.clip((times - start) / LENGTH, 0, 1)).round(12)


SHOCK = half_sine(TIMES)


def table(header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]) + "\n"


def impulse(record):
    return np.trapezoid(record.acceleration_g, record.times_s)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("records") / "drop.csv"

    def read(text, encoding="utf-8", **options):
        path.write_text(text, encoding=encoding)
        return read_record(path, **options)

    return read


@pytest.mark.parametrize(
    ("header", "per_second", "per_g"),
    [
        ("time_s,accel_g", 1, 1),
        ("Time [ms],Acceleration [m/s²]", 1e3, 9.80665),
        ("t (µs),a (m/s^2)", 1e6, 9.80665),
        ("time_us,accel_m_s2", 1e6, 9.80665),
        ("time_ms,g", 1e3, 1),
        ("Drop 7\nRange: 20000 g\n\nTime,Ch1\nms,G", 1e3, 1),
    ],
)
def test_units_come_from_the_header(read, header, per_second, per_g):
    record = read(table(header, TIMES * per_second, SHOCK * per_g))
    assert record.acceleration_g.max() == pytest.approx(PEAK)
    assert impulse(record) == pytest.approx(IMPULSE, rel=1e-3)
    assert record.times_s[0] == 0 and not record.warnings


def test_units_may_come_from_the_study(read):
    record = read(table("", TIMES * 1e3, SHOCK), time_unit="ms", acceleration_unit="g")
    assert impulse(record) == pytest.approx(IMPULSE, rel=1e-3)
    overruled = read(table("time_s,accel_g", TIMES * 1e3, SHOCK), time_unit="ms")
    assert "header says otherwise" in overruled.warnings[0]


def test_a_european_spreadsheet_gives_the_same_record(read):
    clean = table("Zeit [µs],a [g]", TIMES * 1e6, SHOCK)
    saved = clean.replace(",", ";").replace(".", ",")
    assert read(saved, "cp1252").acceleration_g.tolist() == read(clean).acceleration_g.tolist()


@pytest.mark.parametrize("start", ["2024-05-01T14:03:07", "2024-05-01T23:59:59.9997"])
def test_time_stamps_need_no_unit(read, start):
    stamps = np.datetime64(start) + (TIMES * 1e6).round().astype("timedelta64[us]")
    assert impulse(read(table("Timestamp,Z (g)", stamps, SHOCK))) == pytest.approx(IMPULSE, rel=1e-3)


@settings(max_examples=20)
@given(st.integers(0, 1000), st.floats(-0.05, 0.05), st.sampled_from([1, -1]), st.floats(-1, 100))
def test_uneven_steps_noise_an_offset_and_a_long_lead_in_leave_the_shock(read, seed, offset, sign, origin):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.uniform(1e-6, 5e-6, 1500))
    values = sign * half_sine(times, 3e-3) + PEAK * random.normal(offset, 1e-3, times.size)
    record = read(table("time_s,accel_g", times + origin, values))
    assert impulse(record) == pytest.approx(sign * IMPULSE, rel=0.005)
    assert LENGTH < record.times_s[-1] < 1.3 * LENGTH
    assert all("offset" in warning for warning in record.warnings)


def test_a_small_earlier_knock_and_a_later_bounce_are_kept(read):
    times = np.linspace(0, 0.01, 2001)
    values = 0.04 * half_sine(times, 2e-3) + half_sine(times, 6e-3) + 0.3 * half_sine(times, 9e-3)
    assert impulse(read(table("time_s,accel_g", times, values))) == pytest.approx(1.34 * IMPULSE, rel=1e-3)


@pytest.mark.parametrize("samples", [3, 5, 11, 200])
def test_a_bare_pulse_is_kept_whole(read, samples):
    times = np.linspace(0, LENGTH, samples)
    for values in (half_sine(times, 0), half_sine(times, 0) ** 2 / PEAK):
        record = read(table("time_s,accel_g", times, values))
        assert impulse(record) == pytest.approx(np.trapezoid(values, times), rel=1e-4)
        assert not record.warnings


def test_a_flat_pulse_with_no_lead_in_is_not_taken_for_an_offset(read):
    record = read(table("time_s,accel_g", TIMES, np.full(TIMES.size, 100.0)))
    assert impulse(record) == pytest.approx(100 * TIMES[-1])


def test_the_channel_follows_the_axis_or_its_name(read):
    text = table("sample,time_s,x_g,y_g,z_g,temp_c", range(401), TIMES, SHOCK / 5, SHOCK, SHOCK / 1.5, TIMES)
    along_z, along_x = read(text), read(text, axis="x")
    assert along_z.acceleration_g.max() == pytest.approx(PEAK / 1.5) and not along_z.warnings
    assert '"y_g" is much stronger' in along_x.warnings[0]
    assert read(text, channel="y_g").acceleration_g.max() == pytest.approx(PEAK)


def test_a_time_is_not_chosen_by_its_place_alone(read):
    text = table("", range(TIMES.size), TIMES, SHOCK)
    options = {"channel": "3", "time_unit": "s", "acceleration_unit": "g"}
    with pytest.raises(InputError, match="record_time_column"):
        read(text, **options)
    assert impulse(read(text, time_column="2", **options)) == pytest.approx(IMPULSE, rel=1e-3)


def test_gaps_and_cut_ends_are_warned_of(read):
    holed = [value if row != 130 else "" for row, value in enumerate(SHOCK)]
    assert "1 of the times" in read(table("time_s,accel_g", TIMES, holed)).warnings[0]
    assert "not at rest" in read(table("time_s,accel_g", TIMES[:180], SHOCK[:180])).warnings[0]


@given(st.integers(30, 2000), st.floats(0.3, 0.95), st.floats(0, 1), st.sampled_from([1, -1]))
def test_clipping_is_told_from_a_rounded_peak(samples, ceiling, phase, sign):
    values = sign * half_sine((np.arange(samples + 2) - phase) * LENGTH / samples, 0).round()
    assert clipped_levels(values) == []
    assert clipped_levels(values.clip(-ceiling * PEAK, ceiling * PEAK)) == [sign * ceiling * PEAK]


def test_a_clipped_record_is_warned_of(read):
    (warning,) = read(table("time_s,accel_g", TIMES, SHOCK.clip(max=4000))).warnings
    assert warning.startswith('drop.csv, column "accel_g" looks clipped: it is flat at 4000 g')


def test_slow_sampling_counts_only_within_the_shock():
    times = np.r_[-1.0, TIMES]  # 500 kHz, after one long quiet step
    assert sampling_warnings(times, half_sine(times), 49e3) == []
    assert "sampled too slowly" in sampling_warnings(times, half_sine(times), 51e3)[0]


BAD = {
    "backwards": ("time_s,accel_g\n0,0\n2,5\n1,7\n3,0", "row 4.*time runs backwards, from 2 to 1"),
    "stalled": ("time_s,accel_g\n0,0\n1,5\n1,7\n3,0", "comes twice"),
    "no time unit": ("time,accel_g\n0,0\n1,5\n2,0", "unit cannot be told.*record_time_unit"),
    "no unit": ("time_s,accel\n0,0\n1,5\n2,0", "unit cannot be told.*record_acceleration_unit"),
    "volts": ("time_s,accel [V]\n0,0\n1,5\n2,0", "unit cannot be told"),
    "no header": ("0,0\n1,5\n2,0", "unit cannot be told"),
    "no time": ("x_g,y_g\n0,0\n1,5\n2,0", "no column holds the time"),
    "one column": ("accel_g\n0\n5\n0", "needs two"),
    "two channels": ("time_s,top_g,base_g\n0,0,0\n1,5,4\n2,0,0", '"top_g" or "base_g".*record_channel'),
    "text": ("time_s,accel_g\n0,0\n1,OVER\n2,3\n3,0", 'row 3.*"OVER" is not a number'),
    "bad stamp": ("time,accel_g\n10:00:00.1,0\n10:00:00.2,5\nlate,3\n10:00:00.4,0", "row 4.*time of day"),
    "huge times": ("clock (s),accel_g\n-1e308,0\n1e308,5\n1.1e308,0", "row 2.*too large for a time"),
    "huge and unnamed": ("a,accel_g\n1e308,0\n-1e308,5\n2,0", "no column holds the time"),
    "huge readings": ("time_s,accel_g\n0,0\n1,1e308\n2,-1e308\n3,0", "row 3.*overload"),
    "silent": ("time_s,accel_g\n0,0\n1,0\n2,0", "zero throughout"),
    "short": ("time_s,accel_g\n0,0\n1,5", "fewer than three"),
}


@pytest.mark.parametrize(("text", "message"), BAD.values(), ids=BAD)
def test_a_bad_record_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("header", "per_g"),
    [
        ("Shock [kG]", 1e-3),
        ("acc (kilo-g)", 1e-3),
        ("accel_kg", 1e-3),
        ("Kilo-g", 1e-3),
        ("a_gal", 980.665),
        ("a [kgn]", 1e-3),
        ("AccelMilliG", 1e3),
        ("accel_milli_g", 1e3),
        ("accel (mg)", 1e3),
        ("a [km/s²]", 9.80665e-3),
        ("a (in/s^2)", 9.80665 / 0.0254),
    ],
)
def test_a_prefix_of_the_unit_counts(read, header, per_g):
    assert read(table(f"time_s,{header}", TIMES, SHOCK * per_g)).acceleration_g.max() == pytest.approx(PEAK)


@pytest.mark.parametrize(
    "header",
    [
        *("accel_k_g", "accel_1000_g", "accel (1000 g)", "thousand_g", "a_mega_g", "a (Mg)", "a (g) x1k"),
        *("a_u_g", "accel_centi_g", "shock in tens of g", "accel_thou_g"),
    ],
)
def test_a_word_beside_the_unit_is_not_dropped_silently(read, header):
    try:
        record = read(table(f"time_s,{header}", TIMES, SHOCK / 1000))
    except InputError as error:
        assert "record_scale" in str(error)
    else:
        assert record.acceleration_g.max() == pytest.approx(PEAK) or "record_scale" in record.warnings[0]


@pytest.mark.parametrize("header", ["Accel (kG)", "Accel [mV]", "Accel (counts)", "accel_counts"])
def test_a_key_that_overrules_the_header_is_warned_of(read, header):
    (warning,) = read(table(f"time_s,{header}", TIMES, SHOCK), acceleration_unit="g").warnings
    assert header in warning and "record_scale" in warning


@pytest.mark.parametrize("mark", ["9.9E+37", "-9.91e37", "3.4028235e38", "99999", "-32768", "-9999", "1e9"])
@pytest.mark.parametrize("rows", [[150], [148, 149, 150, 151], [20]])
def test_a_loggers_mark_is_no_shock(read, mark, rows):
    values = [mark if row in rows else value for row, value in enumerate(SHOCK)]
    with pytest.raises(InputError, match=f"row {rows[0] + 2},.*overload"):
        read(table("time_s,accel_g", TIMES, values))


def test_a_glitch_is_warned_of(read):
    values = np.where(np.arange(TIMES.size) == 300, 20000, SHOCK)
    assert "row 302" in read(table("time_s,accel_g", TIMES, values)).warnings[0]


def test_a_peak_that_no_sensor_can_read_is_warned_of(read):
    values = [{150: 1e9, 300: 2e9}.get(row, value) for row, value in enumerate(SHOCK)]
    assert "row 302" in read(table("time_s,accel_g", TIMES, values)).warnings[0]


@pytest.mark.parametrize(("unit", "per_second"), [("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)])
def test_each_unit_of_time_that_a_message_offers_is_taken(read, unit, per_second):
    text = table("time,accel_g", TIMES * per_second, SHOCK)
    with pytest.raises(InputError, match="none of s, ms, us, ns;"):
        read(text)
    in_study = Shock(record=Path(__file__), record_time_unit=unit).record_time_unit
    assert impulse(read(text, time_unit=in_study)) == pytest.approx(IMPULSE, rel=1e-3)


def beside(settings, times, values):
    """As Tektronix oscilloscopes write it."""
    margin = [*settings, *[",,"] * (len(times) - len(settings))]
    return table("", margin, times, values, [""] * len(times)).lstrip()


VOLTS = SHOCK / 2000
SCOPE = {"time_unit": "s", "scale": 2000}
LABVIEW = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nDecimal_Separator\t,\nDate\t2024/05/01\n"
    "***End_of_Header***\t\n\t\n"
    "Channels\t2\t\t\nSamples\t401\t401\t\nY_Unit_Label\tVolts\tg\t\nX_Dimension\tTime\tTime\t\n"
    "Delta_X\t2,0E-6\t2,0E-6\t\n***End_of_Header***\t\t\t\nX_Value\tTrigger\tUntitled 1\tComment\n"
)
INSTRUMENTS = {
    "LabVIEW": (LABVIEW + table("", TIMES, VOLTS, SHOCK).replace(",", "\t").replace(".", ","), {}),
    "settings beside the samples": (
        beside(
            ["Record Length,401,Points", "Sample Interval,2e-6,s", "Trigger Point,0,Samples"], TIMES, VOLTS
        ),
        SCOPE,
    ),
    "settings above the samples": (
        table(
            "Model,MSO54\nSample Interval,2e-06\nRecord Length,401\nVertical Units,V\n\nTIME,CH1",
            TIMES,
            VOLTS,
        ),
        SCOPE,
    ),
    "units in words": (table("x-axis,1\nsecond,Volt", TIMES, VOLTS), {"scale": 2000}),
    "segments": (
        table(
            "LECROYWR,1234,Waveform\nSegments,1,SegmentSize,401\nSegment,TrigTime,Since\n#1,1-May-2024,0\nTime,Ampl",
            TIMES,
            VOLTS,
        ),
        SCOPE,
    ),
    "a row of descriptions": (
        table(
            "t,ch1,ch2\nsince the trigger (ms),on the table (g),on the die (g)", TIMES * 1e3, SHOCK / 2, SHOCK
        ),
        {"channel": "ch2"},
    ),
    "serial numbers below the names": (table("Time,Top\ns,g\nclock,SN 4471", TIMES, SHOCK), {}),
    "only the channel described": (
        table('"TOA5","CR6"\n"TIME","RECORD","Acc"\n"s","RN","g"\n"","","Smp"', TIMES, range(401), SHOCK),
        {},
    ),
    "prose above spaces": (
        "Drop 4, from 1.5 m, on 3 May\ntime in us and then g\n"
        + table("", TIMES * 1e6, SHOCK).replace(",", "  "),
        {"time_unit": "us", "acceleration_unit": "g"},
    ),
    "time last": (table("accel_g,clock", SHOCK, TIMES * 1e9), {"time_unit": "ns"}),
    "no times": (table("accel_g", SHOCK), {"sample_rate_hz": 5e5}),
}


@pytest.mark.parametrize(("text", "options"), INSTRUMENTS.values(), ids=INSTRUMENTS)
def test_files_as_instruments_write_them(read, text, options):
    record = read(text, **options)
    assert record.acceleration_g.max() == pytest.approx(PEAK)
    assert impulse(record) == pytest.approx(IMPULSE, rel=1e-3)
    assert record.account.rows == TIMES.size
