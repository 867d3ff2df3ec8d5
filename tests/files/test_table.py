"""Tables as people save them: the same numbers as a clean file, or a message that names the cause."""

import contextlib

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femrel.errors import InputError
from femrel.files.tables import read as read_module
from femrel.files.tables.read import read_table

VALUES = [1297.5, 901.25, 1353.0, 1420.75, 1188.5]
ROWS = "".join(f"S{number},{value}\n" for number, value in enumerate(VALUES, 1))
CLEAN = "specimen,strength (MPa)\n" + ROWS
LONE = "".join(f"{value}\n" for value in VALUES)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(content, **options):
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, expected_names=["strength"], **options)

    return read


SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": ("Messung bei 23 °C\n" + GERMAN).encode("cp1252"),
    "line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace(";1", ";1."),
    "thousands spaces": GERMAN.replace(";1", ";1\u00a0"),
    "separator line": "sep=;\n" + GERMAN,
    "title": "Lot 7, wafer 3, 2024\nOperator:,12\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,\n  \n"),
    "letter case": CLEAN.upper(),
    "unit as a suffix": "specimen,Strength_MPa\n" + ROWS,
    "row of units": "specimen,strength\n-,[N/mm²]\n" + ROWS,
    "row of no units": "specimen,strength (MPa)\n-,-\n" + ROWS,
    "unit in the cells": "specimen,strength\n" + ROWS.replace("\n", " MPa\n"),
    "column of units": "specimen,strength,unit\n" + ROWS.replace("\n", ",MPa\n"),
    "hash names": CLEAN.replace("\nS", "\n#A"),
    "spaces": "specimen name   strength (MPa)\n" + ROWS.replace(",", "   "),
    "markdown": "specimen | strength (MPa)\n---|---:\n" + ROWS.replace(",", " | "),
    "one column": "Strength, MPa\n" + "".join(f"{value}\n" for value in VALUES).replace(".", ","),
    "one column, spaced": "strength (MPa)\n\n" + LONE.replace("\n", "\n\n"),
    "one column, titled": "Strength\nstrength (MPa)\n---\n" + LONE,
    "workbook": {
        "Notes": [["Tested on Monday"]],
        "Data": [[], [None, "strength (MPa)"], *([None, v] for v in VALUES)],
    },
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_saved_forms_read_as_the_clean_file(read, content):
    table = read(content)
    column = table.column("strength")
    assert (column.numbers().tolist(), column.unit, table.warnings) == (VALUES, "mpa", ())


@pytest.mark.parametrize("header", ["temp,hours", "unit,days", "T,hrs", "id,MPa", "unit, hours"])
def test_two_columns_of_whole_numbers_are_not_one_with_a_decimal_comma(read, header):
    columns = read(f"{header}\n60,552\n85,226\n125,53\n").columns
    assert [column.numbers().tolist() for column in columns] == [[60, 85, 125], [552, 226, 53]]


def test_three_decimals_are_decimals_where_nothing_else_is_possible(read):
    assert read("strength_gpa\n1,297\n1,353\n").columns[0].numbers().tolist() == [1.297, 1.353]
    assert read({"A": [["strength"], [1.297], [581]]}).columns[0].numbers().tolist() == [1.297, 581]


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (CLEAN + "\nAverage,1232.2\nStd Dev,200\nCOV,0.16\n", "rows 8, 9, 10"),
        (CLEAN + "Mean strength,1232.2\nS.D.,200\n", "rows 7, 8"),
        (CLEAN + ",1232.2\n", "row 7"),
        (CLEAN + "# S6,1500\n", "row 7"),
        ("strength\n" + LONE + "Mean\n1232.2\nSD\n200\n", "rows 7, 8, 9, 10"),
        ("strength\n" + LONE.replace("1353", '""\n# note\n1353'), "row 4"),
        ("strength\n\n" + LONE, "row 2"),
        ({"A": [[None, "strength"], *([None, v] for v in [*VALUES[:3], None, *VALUES[3:]])]}, "row 5"),
        ("strength (MPa)\n-\n" + LONE, "row 2"),
    ],
)
def test_rows_left_out_are_named(read, content, rows):
    table = read(content)
    assert table.column("strength").numbers().tolist() == VALUES
    assert f"{rows} (" in table.warnings[0]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN + ",6161\n", "row 7 counted as data"),
        ("fracture strength width\n1297 2\n1353 3\n", "row 1 (words that do not line up"),
        ("Kraft\nlost\n" + LONE, "row 2 (taken for the header"),
        ("who,Kraft\nAnn,lost\nBo,1297\nCy,1353\n", "row 2 (taken for the header"),
        ({"A": [["strength"], [1], [2], ["=A2+A3"]]}, "formulas with no saved value"),
        ("id;strength\n1;1.297\n2;1.353\n", "was read as a decimal point"),
        (("시료," + CLEAN[9:].replace("S", "시료")).encode("cp949"), "Windows code page"),
        ({"A": [["strength"], [1]], "B": [["strength"], [2]]}, 'tables on "B" too'),
    ],
)
def test_guesses_are_named(read, content, warning):
    assert warning in read(content).warnings[0]


@pytest.mark.parametrize(
    "cell", ["", "n/a", "nan", "inf", "#DIV/0!", "about 5", "12O4", ">900", "1_2", "abc"]
)
@pytest.mark.parametrize("row", [2, 4, 6])
def test_a_bad_cell_is_named_by_row_and_column(read, cell, row):
    content = CLEAN.replace(str(VALUES[row - 2]), cell).replace("specimen,strength (MPa)", "Probe,Kraft")
    with pytest.raises(InputError, match=f'row {row}, column "Kraft"'):
        read(content).columns[-1].numbers()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("strength\n", "no rows of numbers"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (b"PK\x03\x04 cut short", "damaged"),
        (bytes(range(256)), "not a text file"),
        (CLEAN.replace("S2", '"S2'), "never closed"),
        (CLEAN.replace("901.25", "901,25"), "row 3 has 3 cells"),
        (GERMAN.replace("901,25", "901.25"), "different decimal marks"),
        ('id,strength\n1,"1,297"\n2,"1,353"\n', "could mean 1.297 or 1297"),
        ({"A": [["x", "strength"], [0.5, "1.297"], [0.5, 581]]}, "could mean 1.297 or 1297"),
        ("strength,unit\n1297,MPa\n1.35,GPa\n", "not in the unit of the rest"),
        ("id strength width\nA 1297 2\nB 1353\nC 1400 2\n", "no telling which is missing"),
        ("strength\nlost\n" + LONE, 'row 2, column "strength"'),
        ("Kraft (MPa)\nlost\n" + LONE, 'row 2, column "Kraft'),
        ("id,width,strength\nS0,-,-\n" + ROWS.replace(",", ",2,"), 'row 2, column "strength"'),
        ("strength\n" + LONE + ">1500\n", 'row 7.*"censored" in a column'),
        ("12O4\n1297\n1353\n", 'row 1, column "column 1"'),
    ],
)
def test_what_cannot_be_read_says_why(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).columns[-1].numbers()


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_CELLS", "MAX_BYTES"])
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit):
    monkeypatch.setattr(read_module, limit, 4)
    with pytest.raises(InputError, match="the limit of"):
        read(CLEAN)


def test_rows_keep_their_numbers_in_a_long_file(read):
    with pytest.raises(InputError, match="row 2403,"):
        read("id,strength\n\n" + "1,2.5\n\n" * 1200 + "1,x\n").column("strength").numbers()


@given(
    st.lists(st.floats(1e-9, 1e12), min_size=2, max_size=8),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), (";", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "Tensile test, 3 µm film\n\n"]),
)
def test_any_numbers_survive_any_dialect(read, values, dialect, encoding, title):
    separator, mark = dialect
    rows = [f"{row}{separator}{value!r}".replace(".", mark) for row, value in enumerate([0.5, *values])]
    content = "\r\n".join([f"{title}id{separator}strength", *rows]).encode(encoding)
    assert read(content).column("strength").numbers().tolist() == [0.5, *values]


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*'\n\n\n,,;\t "#.-(', "1", "25", "unit", "strength", "h", "mean"]), max_size=30)
)
def test_any_text_gives_equal_columns_or_a_message(read, pieces):
    with contextlib.suppress(InputError):
        table = read("".join(pieces))
        assert all(column.numbers().size == len(table) for column in table.columns)
