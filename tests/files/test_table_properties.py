"""Whatever a table's layout, it gives back the numbers that were written into it. Seeded in conftest.py."""

import contextlib
import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femrel.errors import FitError, InputError
from femrel.files.records.shock_record import read_record
from femrel.files.records.stress_table import read_stress_table
from femrel.files.tables.read import read_table
from femrel.fitting import fit_life_file
from femrel.fitting.strength.table import open_table, read_sample, stress_unit

# Two decimals, since three would leave open whether the mark parts thousands.
STRENGTHS = st.lists(
    st.integers(30_000, 300_000).map(lambda cents: cents / 100), min_size=3, max_size=12, unique=True
)
TITLES = st.lists(
    st.sampled_from(["Lot 7 of 12", "Tested at 23 °C on 2024-05-01", "# by machine 2", "", "Operator: none"]),
    max_size=3,
)
DIALECTS = st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("|", ".")])
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])
UNITS = {"MPa": "MPa", "N/mm²": "MPa", "GPa": "GPa", "ksi": "ksi", "kilo psi": "ksi", "Pa": "Pa"}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table.csv"


@st.composite
def saved(draw, columns):
    """Return the bytes of a table with these columns, in any order and dialect, below any titles."""
    separator, mark = draw(DIALECTS)
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=separator,
        lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    writer.writerows([title] if title else [] for title in draw(TITLES))
    for row in zip(*draw(st.permutations(columns)), strict=True):
        writer.writerow(f"{cell:.2f}".replace(".", mark) if isinstance(cell, float) else cell for cell in row)
    return text.getvalue().encode(draw(ENCODINGS))


def heading(name, unit):
    return st.sampled_from([f"{name} ({unit})", f"{name.title()} [{unit}]", f"{name} in {unit}"])


@settings(max_examples=150)
@given(STRENGTHS, st.sampled_from(list(UNITS)), st.data())
def test_strengths_statuses_and_counts_come_back_and_the_rest_is_listed(path, values, unit, data):
    rows = range(len(values))
    survived = [False, *(data.draw(st.booleans()) for _ in rows[1:])]
    counts = [data.draw(st.integers(1, 9)) for _ in rows]
    status, *marks = data.draw(
        st.sampled_from(
            [("status", "F", "S"), ("censored", 0, 1), ("failed", "yes", "no"), ("x", "broke", "intact")]
        )
    )
    extras = [["specimen", *(f"W{row}" for row in rows)], ["width (um)", *(row + 2.5 for row in rows)]]
    extras = extras[: data.draw(st.integers(0, 2))]
    columns = [
        [data.draw(heading("strength", unit)), *values],
        [status, *(marks[flag] for flag in survived)],
        ["count", *counts],
    ]
    path.write_bytes(data.draw(saved(columns + extras)))

    roles = open_table(path, dict.fromkeys(["value", "status", "count"]), None, str)
    assert stress_unit(roles, None) == UNITS[unit]
    sample = read_sample(roles, UNITS[unit], None, ())
    assert (sample.lower.tolist(), sample.count.tolist()) == (values, counts)
    assert (~sample.failed).tolist() == survived
    account = roles.account()
    assert {*account.unused_columns} - {status} == {header for header, *_ in extras}
    assert account.rows == len(values)


@settings(max_examples=100)
@given(STRENGTHS, st.sampled_from([("g", 1), ("kG", 1e3), ("m/s²", 1 / 9.80665)]), st.data())
def test_a_stress_table_comes_back_in_g_and_megapascals(path, values, level_unit, data):
    unit, per_g = level_unit
    levels = [100.5 * (row + 1) for row in range(len(values))]
    columns = [[data.draw(heading("acceleration", unit)), *levels], ["stress (MPa)", *sorted(values)]]
    path.write_bytes(data.draw(saved(columns)))
    rows = read_stress_table(path)
    assert rows.levels_g == pytest.approx(np.multiply(levels, per_g))
    assert (rows.stresses_mpa, rows.warnings) == (tuple(sorted(values)), ())


@settings(max_examples=100)
@given(STRENGTHS, st.sampled_from(["n/a", "12o4", "#DIV/0!", ">900", "?", "1.2.3"]), st.data())
def test_a_spoilt_cell_is_never_passed_over(path, values, spoilt, data):
    cells = [*values]
    cells[data.draw(st.integers(0, len(values) - 1))] = spoilt
    columns = [["strength (MPa)", *cells], ["specimen", *(f"S{row}" for row in range(len(cells)))]]
    path.write_bytes(data.draw(saved(columns)))
    with pytest.raises(InputError, match="is not a number"):
        read_table(path, expected_names=["strength"]).column("strength").numbers()


CELLS = st.sampled_from(
    [
        "",
        "0",
        "1",
        "-1",
        "2.5",
        "40",
        "99999",
        "1e308",
        "1e-320",
        "nan",
        "left",
        "censored",
        "mean",
        "12:00:01",
        "3 h",
    ]
)
HEADERS = st.sampled_from(
    ["time (s)", "a (g)", "stress (MPa)", "status", "count", "since", "temp", "unit", ""]
)


@settings(max_examples=150)
@given(st.lists(HEADERS, min_size=3, max_size=3), st.lists(st.tuples(CELLS, CELLS, CELLS), max_size=6))
def test_any_cells_give_finite_numbers_or_a_message(path, header, rows):
    path.write_text("\n".join(map(",".join, [header, *rows])))
    with contextlib.suppress(InputError):
        assert np.isfinite(read_record(path).acceleration_g).all()
    with contextlib.suppress(InputError):
        assert np.isfinite(read_stress_table(path).levels_g).all()
    with contextlib.suppress(InputError, FitError):
        assert np.isfinite(fit_life_file(path, distribution="exponential").location)
