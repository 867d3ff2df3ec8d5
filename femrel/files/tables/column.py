"""One column of a user's table, as text or as numbers, with errors that name the cell."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.errors import InputError
from femrel.files.tables.header import possible_scale
from femrel.files.tables.numbers import DecimalMark, WrittenNumber, is_number, parse_number

Strings: TypeAlias = np.ndarray[Any, Any]  # of NumPy's StringDType, which takes 16 bytes for a short cell

SAMPLE_CELLS = 200  # enough to tell what a column holds, and few enough to take no time

_CORRECT_IT = "correct it, or delete the row"
_ONE_MARK = "use one decimal mark throughout"


@dataclass(frozen=True, eq=False)
class Origin:
    """What the columns of one table share."""

    label: str  # the file's path, and the sheet of a workbook, for errors
    name: str  # the same without the folder, for warnings: results must not depend on where a study lies
    rows: Ints  # the number of each row of data, as an editor or a spreadsheet shows it
    separator: str | None  # None for a workbook or a single column
    decimal_mark: DecimalMark | None  # as far as the table as a whole shows it


@dataclass(frozen=True, eq=False)
class Column:
    header: str  # as written; "column 2" where the file gives none
    name: str  # lower-case words, less the unit; empty where the file gives none
    unit: str | None  # in the spelling of header.known_unit, or as written if it is unknown
    position: int  # from 1
    cells: Strings  # trimmed
    origin: Origin
    factor: str | None = None  # such as "x1000" in the header. It has not been applied
    subheaders: tuple[str, ...] = ()  # its cells in further rows of the header

    @property
    def words(self) -> set[str]:
        return set(self.name.split())

    @property
    def blank(self) -> Bools:
        return np.asarray(self.cells == "")

    @property
    def is_numeric(self) -> bool:
        """Most filled cells are numbers, so that one bad cell is reported and does not hide the column."""
        filled = self.cells[~self.blank][:SAMPLE_CELLS].tolist()
        return 2 * sum(map(is_number, filled)) >= max(len(filled), 1)

    @property
    def is_row_number(self) -> bool:
        cells = [cell.removesuffix(".0") for cell in self.cells[:50].tolist()]
        counts_from = ([str(first + row) for row in range(len(cells))] for first in (0, 1))
        return len(cells) > 2 and cells in counts_from

    @property
    def distinct_count(self) -> int:
        return len(set(self.cells.tolist()))

    @property
    def place(self) -> str:
        """Where an error about the whole column lies."""
        return f'{self.origin.label}, column "{self.header}"'

    def doubts_about_unit(self, other_hint: str = "") -> list[str]:
        """Return a warning if a word of its header could change its scale, though it need not."""
        if self.factor or not (word := possible_scale(self.header)):
            return []
        return [
            f'"{word}" in the header "{self.header}" was not applied. If it is a factor, a prefix of '
            f"the unit or a logarithm, work it into the numbers and take it off the header{other_hint}."
        ]

    def cell_error(self, index: int, cause: str, hint: str = "") -> InputError:
        """Return an error about one cell. `cause` follows the cell's content, as in "is negative"."""
        place = f'{self.origin.label}, row {self.origin.rows[index]}, column "{self.header}"'
        return InputError(f"{quoted(self.cells[index])} {cause}", hint, place)

    def require(self, good: Bools, cause: str, hint: str = "") -> None:
        """Raise an error about the first cell that is not good."""
        if not good.all():
            others = int(good.size - good.sum()) - 1
            more = f" (the column has {others} more like it)" if others else ""
            raise self.cell_error(int(np.argmin(good)), cause + more, hint)

    def labels(self) -> tuple[list[str], Ints]:
        """Return the different texts in order of first appearance, and each row's index into them.

        Spellings that differ only in case, in the form of an accent, or as 7 and 7.0, are one label.
        """
        names: list[str] = []
        code_of_name: dict[str, int] = {}
        code_of_cell: dict[str, int] = {}
        codes = np.empty(self.cells.size, dtype=np.intp)
        for index, cell in enumerate(self.cells):
            if cell not in code_of_cell:
                name = " ".join(unicodedata.normalize("NFKC", cell).split())
                name = re.sub(r"^(\d+)[.,]0$", r"\1", name)
                if name.casefold() not in code_of_name:
                    code_of_name[name.casefold()] = len(names)
                    names.append(name)
                code_of_cell[cell] = code_of_name[name.casefold()]
            codes[index] = code_of_cell[cell]
        return names, codes

    def numbers(self, *, blank: float | None = None) -> Floats:
        """Return finite numbers. An empty cell is an error unless `blank` says what it stands for."""
        empty = self.blank
        if blank is None:
            self.require(~empty, "is where a number is needed", "fill it in, or delete the row")
        values = np.full(self.cells.size, math.nan)
        filled = np.flatnonzero(~empty)
        converted = self._convert_at_once(self.cells[filled])
        values[filled] = self._convert_cell_by_cell(filled) if converted is None else converted
        self.require(np.isfinite(values) | empty, "is not a number", _CORRECT_IT)
        if blank is not None:
            values[empty] = blank
        return values

    def numbers_if_readable(self) -> Floats | None:
        """For a look at a column that may not be used, whose bad cells must stop nothing. Empty is NaN."""
        try:
            return self.numbers(blank=math.nan) if self.is_numeric else None
        except InputError:
            return None

    def _convert_at_once(self, cells: Strings) -> Floats | None:
        """Let NumPy convert a column whose first cells leave no doubt about the decimal mark."""
        marks = {
            number.decimal_mark for cell in cells[:SAMPLE_CELLS].tolist() if (number := parse_number(cell))
        }
        has_points = (np.strings.find(cells, ".") >= 0).any()
        if (np.strings.find(cells, "_") >= 0).any():  # NumPy would read 1_2 as 12.
            return None
        if "," in marks:
            if has_points:
                return None
            cells = np.strings.replace(cells, ",", ".")
        elif has_points and "." not in marks and self.origin.decimal_mark != ".":
            return None
        try:
            with np.errstate(all="ignore"):
                return cells.astype(np.float64)
        except ValueError:
            return None

    def _convert_cell_by_cell(self, filled: Ints) -> Floats:
        readings = np.empty((filled.size, 2))  # (cells, 2): with a decimal point, and with a decimal comma
        first_row_with: dict[DecimalMark | None, int] = {}
        first_ambiguous = None
        for place, index in enumerate(filled.tolist()):
            number = self._parse(index)
            first_row_with.setdefault(number.decimal_mark, index)
            if first_ambiguous is None and number.is_ambiguous:
                first_ambiguous = index
            readings[place] = [math.nan if value is None else value for value in number[:2]]

        if "." in first_row_with and "," in first_row_with:
            earlier, later = sorted((first_row_with["."], first_row_with[","]))
            other = f"{quoted(self.cells[earlier])} in row {self.origin.rows[earlier]}"
            raise self.cell_error(later, f"and {other} have different decimal marks", _ONE_MARK)
        mark: DecimalMark = "," if "," in first_row_with else "."
        if first_ambiguous is not None and mark in first_row_with:
            self._refuse_wrong_marks(filled, readings, mark)
        elif first_ambiguous is not None:
            mark = self._decimal_mark_from_context(first_ambiguous, readings)
        return readings[:, 0 if mark == "." else 1]

    def _parse(self, index: int) -> WrittenNumber:
        cell = self.cells[index]
        number = parse_number(cell)
        if number is None:
            hint = _CORRECT_IT
            if re.fullmatch(r"[>≥].*\d.*|\d.*\+", cell):
                hint = 'for a survivor, give the number, and "censored" in a column "status"'
            raise self.cell_error(index, "is not a number", hint)
        if number.unit not in (None, self.unit):
            raise self.cell_error(
                index,
                "is not in the unit of the rest of the column",
                "give every value in one unit, and name it in the header",
            )
        return number

    def _refuse_wrong_marks(self, filled: Ints, readings: Floats, mark: DecimalMark) -> None:
        """Among 1.2 and 1.3, "1,250" is more likely a typing error than a thousand times the rest."""
        chosen, other = np.abs(readings.T if mark == "." else readings.T[::-1])
        has_thousands_mark = chosen > other
        good = np.ones(self.cells.size, dtype=bool)
        good[filled] = ~(has_thousands_mark & (chosen / 100 > chosen[~has_thousands_mark].max(initial=0)))
        if not has_thousands_mark.all():
            self.require(good, "has another decimal mark than the rest of the column", _ONE_MARK)

    def _decimal_mark_from_context(self, index: int, readings: Floats) -> DecimalMark:
        """Decide where every mark has three digits after it, as in 1,234. docs/tables.md has the rules."""
        written: DecimalMark = "," if "," in self.cells[index] else "."
        separator = self.origin.separator
        table_mark = self.origin.decimal_mark
        whole_numbers = np.abs(readings[readings[:, 0] == readings[:, 1], 0])
        beside_hundreds = bool(((whole_numbers >= 100) & (whole_numbers < 1000)).any())
        if table_mark == written or self.unit == "gpa":  # Nothing bears a thousand gigapascals.
            return written
        if written == "." and table_mark is None and (separator == "," or not beside_hundreds):
            return "."
        if written == "," and table_mark is None and separator == ";" and not beside_hundreds:
            return ","
        if table_mark is not None and (separator is not None or beside_hundreds):
            return table_mark
        if written == "," and separator == "," and beside_hundreds:
            return "."
        low, high = sorted(value for value in self._parse(index)[:2] if value is not None)
        raise self.cell_error(
            index,
            f"could mean {low:g} or {high:g}, and nothing else in the file says which",
            "save the numbers with a decimal point and no mark between thousands",
        )


def quoted(cell: str) -> str:
    """Return a cell as a message shows it."""
    if not cell:
        return "an empty cell"
    shown = "".join(letter if letter.isprintable() else " " for letter in cell[:40])
    return f'"{shown}…"' if len(cell) > 40 else f'"{shown}"'
