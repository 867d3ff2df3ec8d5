"""The one reader of users' tables: CSV, TSV, columns parted by spaces, and xlsx.

table = read_table(path, known_names=["time", "acceleration"])
time = table.find("time", names=["time", "t"], given=option, option="--time")
values = time.numbers()   # time.unit is "ms" for "Time [ms]", "time_ms" or a units row
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice, zip_longest
from operator import itemgetter
from pathlib import Path

import numpy as np

from femrel.arrays import Ints
from femrel.errors import InputError
from femrel.files.tables.column import Column, Origin, Strings
from femrel.files.tables.header import known_unit, plain, plain_name, split_header, unit_of_cell
from femrel.files.tables.layout import Layout, find_layout, is_comment
from femrel.files.tables.numbers import parse_number, proven_mark
from femrel.files.tables.source import SAMPLE_ROWS, Source, open_sources
from femrel.files.tables.summaries import summary_rows

__all__ = ["Column", "Table", "read_table"]

MAX_ROWS = 5_000_000
MAX_CELLS = 25_000_000
_BLOCK_ROWS = 500  # so few that they are freed before the garbage collector looks at them
_UNIT_HEADERS = ("unit", "units", "einheit", "unité", "단위")


@dataclass(frozen=True, eq=False)
class Table:
    label: str  # the file, and the sheet of a workbook, to start a message with
    columns: tuple[Column, ...]  # less those with neither a header nor a value
    has_header: bool
    warnings: tuple[str, ...]  # rows left out and guesses made: pass these on to the user

    def __len__(self) -> int:
        return self.columns[0].cells.size

    def column(self, wanted: str) -> Column:
        """The column that a user named: by its header, with or without the unit, or by its position."""
        name, unit = split_header(wanted)
        for matches in (
            [column for column in self.columns if column.header == wanted],
            [column for column in self.columns if plain_name(column.header) == plain_name(wanted)],
            [column for column in self.columns if (column.name, column.unit) == (name, unit)],
            [column for column in self.columns if column.name == name and None in (unit, column.unit)],
            [column for column in self.columns if str(column.position) == wanted.strip()],
        ):
            if len(matches) == 1:
                return matches[0]
            if matches:
                places = " or ".join(str(column.position) for column in matches)
                raise InputError(
                    f'{self.label} has several columns called "{wanted}". Give the position: {places}.'
                )
        raise InputError(f'{self.label} has no column "{wanted}". Its columns are {_listed(self.columns)}.')

    def find(
        self,
        role: str,
        *,
        names: Sequence[str],
        option: str,
        given: str | None = None,
        taken: Iterable[Column | None] = (),
    ) -> Column | None:
        """The column for an optional role: the one `given`, or else the one that has one of `names`.

        `option` is how the user names a column ("--time"), for the message when several would do.
        """
        if given is not None:
            return self.column(given)
        wanted = {plain_name(name) for name in names}
        matches = [
            column for column in self.others(taken) if {column.name, plain_name(column.header)} & wanted
        ]
        if len(matches) > 1:
            raise self.undecided(role, option, matches)
        return matches[0] if matches else None

    def others(self, taken: Iterable[Column | None]) -> list[Column]:
        used = list(taken)
        return [column for column in self.columns if column not in used]

    def undecided(self, role: str, option: str, candidates: Sequence[Column]) -> InputError:
        """The error for a role that no column, or more than one, could fill."""
        if candidates:
            advice = "Choose" if self.has_header else "No header was found: add one, or choose"
            return InputError(
                f"{self.label}: the {role} could be {_listed(candidates, 'or')}. {advice} with {option}."
            )
        return InputError(
            f"{self.label}: no column holds the {role}. The columns are {_listed(self.columns)}; "
            f"add one, or name it with {option}."
        )


def read_table(path: Path, *, known_names: Collection[str] = (), sheet: str | None = None) -> Table:
    """Read a table as text; `Column.numbers` converts only the columns that are used.

    `known_names` are headers that the caller expects. They only help to tell the header from a title,
    and the sheet with the data from the others.
    """
    sources = open_sources(path)
    if sheet is not None:
        titles = ", ".join(f'"{source.sheet}"' for source in sources if source.sheet)
        sources = [source for source in sources if plain(source.sheet or "") == plain(sheet)]
        if not sources:
            raise InputError(
                f'{path} has no sheet "{sheet}". ' + (f"It has {titles}." if titles else "It is text.")
            )
    samples = [(source, list(islice(source.rows(), SAMPLE_ROWS))) for source in sources]
    found = [(source, layout) for source, rows in samples if (layout := find_layout(rows, known_names))]
    if not found:
        if not any(cell.strip() for _, rows in samples for _, cells in rows for cell in cells):
            raise InputError(f"{path} is empty. Export the data again.")
        raise InputError(f"{path} has no rows of numbers. It needs a header, and the data below it.")

    def merit(candidate: tuple[Source, Layout]) -> tuple[int, bool]:
        return candidate[1].known, candidate[1].header is not None

    source, layout = max(found, key=merit)
    warnings = [source.warning] if source.warning else []
    if rivals := [
        other[0].sheet
        for other in found
        if other[0] is not source and merit(other) == merit((source, layout))
    ]:
        others = ", ".join(f'"{title}"' for title in rivals)
        warnings.append(
            f'Only sheet "{source.sheet}" of {path.name} was read, though there are tables on {others} too.'
        )
    for reason, doubts in groupby(layout.doubtful_rows, itemgetter(1)):
        warnings.append(_left_out(path, [row for row, _ in doubts], reason))

    rows, cells, comments = _read_body(source, layout)
    if with_numbers := [row for row, has_digits in comments.items() if has_digits]:
        warnings.append(_left_out(path, with_numbers, "marked as a comment"))
    one_column = sum((column != "").any() for column in cells) == 1
    if one_column and (empty := _empty_cells(layout, np.append(rows, list(comments)).astype(int))):
        warnings.append(_left_out(path, empty, "empty"))
    if summaries := summary_rows(cells):
        warnings.append(_left_out(path, rows[summaries].tolist(), "a total, an average or a closing note"))
        rows, cells = np.delete(rows, summaries), [np.delete(column, summaries) for column in cells]
    if not rows.size:
        raise InputError(f"{source.label} has a header but no data below it.")
    if source.separator == " " and (short := cells[-1] == "").any():
        raise InputError(
            f"{source.label}, row {rows[short][0]} has fewer than {len(cells)} cells, and where spaces part "
            "the columns there is no telling which is missing. Part them with commas or tabs."
        )
    columns = _with_unit_columns(_columns(source, layout, rows, cells))
    warnings += (f"{path.name}: {doubt}" for doubt in _doubts(columns))
    return Table(source.label, columns, layout.header is not None, tuple(warnings))


def _read_body(source: Source, layout: Layout) -> tuple[Ints, list[Strings], dict[int, bool]]:
    """Row numbers, columns and commented-out rows. Blocks keep few Python strings alive at once."""
    width = len(layout.header or ())
    fixed_width = layout.header is not None and source.sheet is None
    numbers: list[Ints] = []
    blocks: list[list[Strings]] = []
    comments: dict[int, bool] = {}  # whether each holds a digit
    rows, total = source.rows(), 0
    while chunk := list(islice(rows, _BLOCK_ROWS)):
        kept = []
        for row in chunk:
            number, cells = row
            if number < layout.first_row or not cells:
                continue
            if cells[0][:1] in "#/%!`" and is_comment(cells[0], layout.numbered):
                comments[number] = any(map(str.isdigit, "".join(cells)))
                continue
            if fixed_width and len(cells) > width and "".join(cells[width:]).strip():
                raise InputError(
                    f"{source.label}, row {number} has {len(cells)} cells, but the header has {width}. "
                    "Give every column a header, and put quotes around a cell that holds the separator, "
                    "such as a number with a decimal comma."
                )
            if cells[0].strip() or "".join(cells).strip():
                kept.append(row)
        total += len(kept)
        width = width if fixed_width else max([width, *(len(cells) for _, cells in kept)])
        if max(total, source.lines - SAMPLE_ROWS) > MAX_ROWS or total * width > MAX_CELLS:
            raise InputError(
                f"{source.label} is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
                "Delete the columns that are not needed, or thin the rows."
            )
        numbers.append(np.array([number for number, _ in kept], dtype=np.int64))
        transposed = islice(zip_longest(*(cells for _, cells in kept), fillvalue=""), width)
        blocks.append([np.strings.strip(np.array(column, dtype="T")) for column in transposed])
    columns = []
    for _ in range(width):
        parts = [
            block.pop(0) if block else np.full(part.size, "", dtype="T")
            for block, part in zip(blocks, numbers, strict=True)
        ]
        columns.append(np.concatenate(parts))
    return np.concatenate(numbers), columns, comments


def _empty_cells(layout: Layout, rows: Ints) -> list[int]:
    """In one column an empty row may be a value that is missing, unless all rows are spaced alike."""
    rows = np.sort(rows)
    spacing = np.diff(rows).min() if rows.size > 2 else 1
    before = np.append(layout.first_row - 1, rows[:-1])
    gaps = np.flatnonzero(rows - before > spacing)
    return [row for gap in gaps for row in range(before[gap] + spacing, rows[gap], spacing)]


def _columns(source: Source, layout: Layout, rows: Ints, cells: list[Strings]) -> tuple[Column, ...]:
    # A workbook's true numbers say nothing of how those typed as text are written.
    mark = None if source.sheet else proven_mark(cell for column in cells for cell in column[:200].tolist())
    origin = Origin(source.label, rows, source.separator, mark)
    columns = []
    for position, (texts, header, unit_cell) in enumerate(
        zip_longest(cells, layout.header or (), layout.units), 1
    ):
        if texts is None or not (header or (texts != "").any()):
            continue
        header = " ".join((header or "").split())
        name, unit = split_header(header)
        if unit_cell and (stated := unit_of_cell(unit_cell)) != "":
            unit = stated or unit or plain(unit_cell)
        beside = [number.unit for number in map(parse_number, texts[:50].tolist()) if number]
        if unit is None and len(set(beside)) == 1:
            unit = beside[0]
        columns.append(Column(header or f"column {position}", name, unit, position, texts, origin))
    return tuple(columns)


def _with_unit_columns(columns: tuple[Column, ...]) -> tuple[Column, ...]:
    """A column "unit" that holds "MPa" or "h" becomes the unit of the numbers to its left."""
    kept = [columns[0]]
    for column in columns[1:]:
        spellings = set(column.cells.tolist()) if column.name in _UNIT_HEADERS else set()
        units, values = set(map(known_unit, spellings)), kept[-1]
        # Lone letters are more likely the names of units C, D and F.
        lettered = len(units) > 1 and all(len(spelling) == 1 for spelling in spellings)
        if not units or None in units or lettered or not values.is_numeric:
            kept.append(column)
            continue
        unit = values.unit or known_unit(column.cells[0])
        cells = (
            values.cells
            if units == {unit}
            else np.strings.add(np.strings.add(values.cells, " "), column.cells)
        )
        kept[-1] = replace(values, unit=unit, cells=cells)
    return tuple(kept)


def _doubts(columns: Sequence[Column]) -> Iterator[str]:
    first, origin = columns[0], columns[0].origin
    if first.cells.size > 3 and first.blank[-1] and not first.blank[:-3].any():
        yield (
            f'row {origin.rows[np.argmax(first.blank)]} counted as data, though it has no "{first.header}". '
            "If it is a total or an average, delete it."
        )
    if origin.separator == ";" and origin.decimal_mark is None:
        for column in columns:
            cells = column.cells[:200].tolist()
            if column.unit != "gpa" and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in cells):
                yield (
                    f'the point in "{cells[0]}", under "{column.header}", was read as a decimal point. '
                    "If it marks thousands, save the numbers without it."
                )


def _left_out(path: Path, rows: Sequence[int], reason: str) -> str:
    shown = ", ".join(map(str, rows[:8])) + (f" and {len(rows) - 8} more" if len(rows) > 8 else "")
    return f"{path.name}: {'rows' if len(rows) > 1 else 'row'} {shown} ({reason}) did not count as data."


def _listed(columns: Sequence[Column], word: str = "and") -> str:
    names = [f'"{column.header}"' for column in columns[:12]] + ["others"] * (len(columns) > 12)
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {word} {names[-1]}"
