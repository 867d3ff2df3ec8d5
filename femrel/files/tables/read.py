"""Read a user's table: CSV, TSV, columns parted by spaces, or xlsx.

The steps are to split the file into rows (delimited.py, workbook.py), to find the header among them
(layout.py), to leave out comments and summaries (summaries.py), and to give each column its name and
unit (header.py). Cells stay text until `Column.numbers` converts those that are used.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, islice, zip_longest
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from femrel.arrays import Ints
from femrel.errors import InputError
from femrel.files.tables.column import SAMPLE_CELLS, Column, Origin, Strings
from femrel.files.tables.delimited import text_source
from femrel.files.tables.header import (
    known_unit,
    plain,
    plain_name,
    split_header,
    unit_of_cell,
    written_factor,
)
from femrel.files.tables.layout import Layout, find_layout, is_comment
from femrel.files.tables.numbers import common_decimal_mark, is_number, parse_number
from femrel.files.tables.options import OptionNames, as_flag
from femrel.files.tables.source import SAMPLE_ROWS, Row, Source
from femrel.files.tables.summaries import find_summaries
from femrel.files.tables.table import Table, listed, row_numbers
from femrel.files.tables.workbook import sheet_sources
from femrel.files.text import read_bytes

# Larger tables would take gigabytes of memory.
MAX_BYTES = 200_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 25_000_000

_BLOCK_ROWS = 500  # so few that their strings are freed before the garbage collector looks at them
_MOST_PREAMBLE_ROWS = 3  # of numbers above an empty row; more are likelier a first lot
_UNIT_HEADERS = ("unit", "units", "einheit", "unité", "단위")


class _Body(NamedTuple):
    """All that stands below the header."""

    rows: Ints  # their numbers
    columns: list[Strings]
    comments: dict[int, bool]  # by row number, whether the comment holds a digit


def read_table(
    path: Path,
    *,
    expected_names: Collection[str] = (),
    sheet: str | None = None,
    option_names: OptionNames = as_flag,
) -> Table:
    """Read a table, or raise InputError.

    `expected_names` are headers that the caller looks for. They only help to tell the header from a
    title, and the sheet with the data from the others.
    """
    sources = _open_sources(path)
    source, layout, rival_sheets = _find_table(path, _only_sheet(path, sources, sheet), expected_names)
    which_sheet = f', sheet "{source.sheet}"' if len(sources) > 1 else ""
    label = f"{path}{which_sheet}"
    name = f"{path.name}{which_sheet}"

    warnings = [source.warning] if source.warning else []
    if rival_sheets:
        warnings.append(
            f'Only sheet "{source.sheet}" of {path.name} was read, though there are tables on '
            f"{listed(rival_sheets)} too. Choose with {option_names('sheet')}."
        )
    remarks = [
        _left_out([row for row, _ in doubts], reason)
        for reason, doubts in groupby(layout.doubtful_rows, itemgetter(1))
    ]
    rows, cells = _data_rows(_read_body(source, layout, label), layout, remarks)
    if not rows.size:
        raise InputError(f"{label} has a header but no data below it")
    if source.separator == " " and (short := cells[-1] == "").any():
        raise InputError(
            f"{label}, row {rows[short][0]} has fewer than {len(cells)} cells, and where spaces part the "
            "columns there is no telling which is missing",
            "part them with commas or tabs",
        )

    # A workbook's true numbers say nothing of how those typed as text are written.
    first_cells = (cell for column in cells for cell in column[:SAMPLE_CELLS].tolist())
    decimal_mark = None if source.sheet else common_decimal_mark(first_cells)
    origin = Origin(label, name, rows, source.separator, decimal_mark)
    columns = _merge_unit_columns(_name_columns(layout, origin, cells, remarks))
    remarks += _doubts(columns)
    warnings += (f"{path.name}: {remark}" for remark in remarks)
    return Table(columns, layout.header is not None, source.sheet, option_names, tuple(warnings))


def _open_sources(path: Path) -> list[Source]:
    """The content decides what kind of file it is, and not the name."""
    data = read_bytes(path, max_bytes=MAX_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return sheet_sources(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is an old .xls workbook, or one with a password", "save it as plain .xlsx or as CSV"
        )
    return [text_source(data, path)]


def _only_sheet(path: Path, sources: list[Source], sheet: str | None) -> list[Source]:
    if sheet is None:
        return sources
    if chosen := [source for source in sources if plain(source.sheet or "") == plain(sheet)]:
        return chosen
    titles = [source.sheet for source in sources if source.sheet]
    raise InputError(f'{path} has no sheet "{sheet}"', f"it has {listed(titles)}" if titles else "it is text")


def _find_table(
    path: Path, sources: list[Source], expected_names: Collection[str]
) -> tuple[Source, Layout, list[str]]:
    """Return the source with the most expected names, its layout, and the sheets that have as many."""
    samples = [(source, list(islice(source.rows(), SAMPLE_ROWS))) for source in sources]
    tables = [(source, layout) for source, rows in samples if (layout := find_layout(rows, expected_names))]
    if not tables:
        if not any(cell.strip() for _, rows in samples for _, cells in rows for cell in cells):
            raise InputError(f"{path} is empty", "export the data again")
        raise InputError(f"{path} has no rows of numbers", "it needs a header, and the data below it")
    merits = [(layout.expected_names, layout.header is not None) for _, layout in tables]
    best, *rivals = [table for table, merit in zip(tables, merits, strict=True) if merit == max(merits)]
    return *best, [source.sheet or "" for source, _ in rivals]


def _read_body(source: Source, layout: Layout, label: str) -> _Body:
    """Read in blocks, which keeps few Python strings alive at once."""
    width = len(layout.header or ())
    has_fixed_width = layout.header is not None and source.sheet is None
    numbers: list[Ints] = []
    blocks: list[list[Strings]] = []
    comments: dict[int, bool] = {}
    row_count = 0
    rows = source.rows()
    while chunk := list(islice(rows, _BLOCK_ROWS)):
        kept = _filled_rows(chunk, layout, comments)
        if has_fixed_width:
            _refuse_long_rows(kept, width, label)
        else:
            width = max([width, *(len(cells) for _, cells in kept)])
        row_count += len(kept)
        if max(row_count, source.line_count - SAMPLE_ROWS) > MAX_ROWS or row_count * width > MAX_CELLS:
            raise InputError(
                f"{label} is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells",
                "delete the columns that are not needed, or thin the rows",
            )
        numbers.append(np.array([number for number, _ in kept], dtype=np.int64))
        transposed = islice(zip_longest(*(cells for _, cells in kept), fillvalue=""), width)
        blocks.append([np.strings.strip(np.array(column, dtype="T")) for column in transposed])

    columns = []
    for _ in range(width):
        parts = [
            block.pop(0) if block else np.full(block_rows.size, "", dtype="T")
            for block, block_rows in zip(blocks, numbers, strict=True)
        ]
        columns.append(np.concatenate(parts))
    return _Body(np.concatenate(numbers), columns, comments)


def _filled_rows(rows: list[Row], layout: Layout, comments: dict[int, bool]) -> list[Row]:
    """Return the rows below the header that hold something, and note the comments among them."""
    kept = []
    for row in rows:
        number, cells = row
        if number < layout.first_row or not cells:
            continue
        if cells[0][:1] in "#/%!`" and is_comment(cells[0], layout.has_hash_labels):
            comments[number] = any(map(str.isdigit, "".join(cells)))
        elif cells[0].strip() or "".join(cells).strip():
            kept.append(row)
    return kept


def _refuse_long_rows(rows: list[Row], width: int, label: str) -> None:
    for number, cells in rows:
        if len(cells) > width and "".join(cells[width:]).strip():
            raise InputError(
                f"{label}, row {number} has {len(cells)} cells, but the header has {width}",
                "give every column a header, and put quotes around a cell that holds the separator, "
                "such as a number with a decimal comma",
            )


def _data_rows(body: _Body, layout: Layout, remarks: list[str]) -> tuple[Ints, list[Strings]]:
    """Leave out the summaries, and remark on every row that could have been data."""
    rows, columns, comments = body
    if with_numbers := [row for row, has_digits in comments.items() if has_digits]:
        remarks.append(_left_out(with_numbers, "marked as a comment"))
    is_one_column = sum((column != "").any() for column in columns) == 1
    if is_one_column and (empty := _empty_rows(layout, np.append(rows, list(comments)).astype(int))):
        remarks.append(_left_out(empty, "empty"))

    gaps = np.flatnonzero(np.diff(rows) > 1)
    if layout.header is None and gaps.size == 1 and gaps[0] < min(_MOST_PREAMBLE_ROWS, rows.size // 4):
        remarks.append(
            f"{row_numbers(rows[: gaps[0] + 1].tolist())} counted as data, though set off from the rest. "
            "If that is a preamble, such as the number of rows, put a header below it."
        )

    summaries, suspected = find_summaries(columns)
    if suspected:
        remarks.append(
            f"{row_numbers(rows[suspected].tolist())} counted as data, though not numbered like the rest. "
            "Delete any that is a total, an average or another statistic."
        )
    if not summaries:
        return rows, columns
    remarks.append(_left_out(rows[summaries].tolist(), "a total, a statistic or a closing note"))
    return np.delete(rows, summaries), [np.delete(column, summaries) for column in columns]


def _empty_rows(layout: Layout, rows: Ints) -> list[int]:
    """In one column an empty row may be a value that is missing, unless all rows are spaced alike."""
    rows = np.sort(rows)
    spacing = np.diff(rows).min() if rows.size > 2 else 1
    previous = np.append(layout.first_row - 1, rows[:-1])
    gaps = np.flatnonzero(rows - previous > spacing)
    return [row for gap in gaps for row in range(previous[gap] + spacing, rows[gap], spacing)]


def _name_columns(layout: Layout, origin: Origin, cells: list[Strings], remarks: list[str]) -> list[Column]:
    def cell(row: Sequence[str] | None, place: int) -> str:
        return " ".join(row[place].split()) if row and place < len(row) else ""

    columns = []
    for place, texts in enumerate(cells):
        header = cell(layout.header, place)
        if not header and not (texts != "").any():
            continue
        unit_cell = cell(layout.units, place)
        subheaders = tuple(filter(None, (cell(row, place) for row in layout.subheaders)))
        # In a header such as "100 um" the unit belongs to that number, and not to the values below it.
        is_quantity = is_number(header)
        name, header_unit = (plain_name(header), None) if is_quantity else split_header(header)
        unit = _unit(header_unit, unit_cell, subheaders, texts)
        if known_unit(header_unit or "") and unit != header_unit:
            remarks.append(f'"{header}" was read in "{unit_cell}", as the row below it says.')
        captions = ("" if is_quantity else header, f" {unit_cell}", *subheaders)
        factor = next(filter(None, map(written_factor, captions)), None)
        position = place + 1
        columns.append(
            Column(header or f"column {position}", name, unit, position, texts, origin, factor, subheaders)
        )
    if not columns:
        raise InputError(f"{origin.label} has no data")
    return columns


def _unit(header_unit: str | None, unit_cell: str, subheaders: Sequence[str], cells: Strings) -> str | None:
    """Take the unit from the row of units, the header, the rows below the header, or the cells."""
    if unit_cell and (stated := unit_of_cell(unit_cell)) != "":
        return stated or header_unit or plain(unit_cell)
    if header_unit:
        return header_unit
    for text in subheaders:
        if unit := known_unit(text) or split_header(text)[1]:
            return unit
    in_cells = {number.unit for number in map(parse_number, cells[:50].tolist()) if number}
    return in_cells.pop() if len(in_cells) == 1 else None


def _merge_unit_columns(columns: list[Column]) -> tuple[Column, ...]:
    """A column "unit" that holds "MPa" or "h" becomes the unit of the numbers to its left."""
    kept = columns[:1]
    for column in columns[1:]:
        values = kept[-1]
        spellings = set(column.cells.tolist()) if column.name in _UNIT_HEADERS else set()
        units = set(map(known_unit, spellings))
        # Lone letters are more likely the names of the tested units C, D and F.
        are_names = len(units) > 1 and all(len(spelling) == 1 for spelling in spellings)
        if not units or None in units or are_names or not values.is_numeric:
            kept.append(column)
            continue
        unit = values.unit or known_unit(column.cells[0])
        cells = values.cells
        if units != {unit}:  # Column.numbers then names the first cell that is in another unit.
            cells = np.strings.add(np.strings.add(cells, " "), column.cells)
        kept[-1] = replace(values, unit=unit, cells=cells)
    return tuple(kept)


def _doubts(columns: Sequence[Column]) -> Iterator[str]:
    first = columns[0]
    origin = first.origin
    if first.cells.size > 3 and first.blank[-1] and not first.blank[:-3].any():
        yield (
            f'row {origin.rows[np.argmax(first.blank)]} counted as data, though it has no "{first.header}". '
            "If it is a total or an average, delete it."
        )
    if origin.separator == ";" and origin.decimal_mark is None:
        for column in columns:
            cells = column.cells[:SAMPLE_CELLS].tolist()
            if column.unit != "gpa" and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in cells):
                yield (
                    f'the point in "{cells[0]}", under "{column.header}", was read as a decimal point. '
                    "If it marks thousands, save the numbers without it."
                )


def _left_out(rows: Sequence[int], reason: str) -> str:
    return f"{row_numbers(rows)} ({reason}) did not count as data."
