"""One column of a user's table, as text or as numbers, with errors that name the cell."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.errors import InputError
from femrel.files.tables.numbers import Mark, Written, is_number, parse_number

Strings: TypeAlias = np.ndarray[Any, Any]  # of NumPy's StringDType: 16 bytes a short cell


@dataclass(frozen=True, eq=False)
class Origin:
    """What the columns of one table share."""

    label: str  # the file, and the sheet of a workbook
    rows: Ints  # each data row's number as an editor or a spreadsheet shows it
    separator: str | None  # None for a workbook or a single column
    decimal_mark: Mark | None  # as far as the table as a whole shows it


@dataclass(frozen=True, eq=False)
class Column:
    header: str  # as written; "column 2" where the file gives none
    name: str  # lower-case words, less the unit; empty where the file gives none
    unit: str | None  # one spelling of each: "mpa", "um2", "ms", "h", "c", "g", "m/s2" (see table_header)
    position: int  # from 1
    cells: Strings  # trimmed
    origin: Origin

    @property
    def blank(self) -> Bools:
        return np.asarray(self.cells == "")

    @property
    def is_numeric(self) -> bool:
        """Most filled cells are numbers, so that one bad cell is reported and does not hide the column."""
        filled = self.cells[~self.blank][:200].tolist()
        return 2 * sum(map(is_number, filled)) >= max(len(filled), 1)

    def error(self, index: int, problem: str) -> InputError:
        """An error about the cell in data row `index`, for the caller to raise."""
        return InputError(
            f'{self.origin.label}, row {self.origin.rows[index]}, column "{self.header}": {problem}'
        )

    def require(self, good: Bools, problem: str) -> None:
        """Raise at the first cell that is not good. `problem` follows the cell's content."""
        if not good.all():
            index = int(np.argmin(good))
            others = int(good.size - good.sum()) - 1
            more = f" The column has {others} more like it." if others else ""
            raise self.error(index, f"{_quoted(self.cells[index])} {problem}{more}")

    def labels(self) -> tuple[list[str], Ints]:
        """The different texts in order of first appearance, and each row's index into them.

        Spellings that differ only in case, in the form of an accent, or as 7 and 7.0, are one label.
        """
        names: list[str] = []
        by_key: dict[str, int] = {}
        by_cell: dict[str, int] = {}
        codes = np.empty(self.cells.size, dtype=np.intp)
        for index, cell in enumerate(self.cells):
            if (code := by_cell.get(cell)) is None:
                name = " ".join(unicodedata.normalize("NFKC", cell).split())
                if name.endswith((".0", ",0")) and name[:-2].isdigit():
                    name = name[:-2]
                code = by_cell[cell] = by_key.setdefault(name.casefold(), len(names))
                if code == len(names):
                    names.append(name)
            codes[index] = code
        return names, codes

    def numbers(self, *, blank: float | None = None) -> Floats:
        """Finite numbers. An empty cell is an error unless `blank` says what it stands for."""
        empty = self.blank
        if blank is None:
            self.require(~empty, "is where a number is needed. Fill it in, or delete the row.")
        values = np.full(self.cells.size, math.nan)
        filled = np.flatnonzero(~empty)
        plain = self._plain_numbers(self.cells[filled])
        values[filled] = self._written_numbers(filled) if plain is None else plain
        self.require(np.isfinite(values) | empty, _NOT_A_NUMBER)
        if blank is not None:
            values[empty] = blank
        return values

    def _plain_numbers(self, cells: Strings) -> Floats | None:
        """The quick way, for a column whose first cells leave no doubt about the decimal mark."""
        first = [number for cell in cells[:200].tolist() if (number := parse_number(cell))]
        marks = {number.proves for number in first}
        if (np.strings.find(cells, "_") >= 0).any():  # float() would read 1_2 as 12
            return None
        if "," in marks:
            if (np.strings.find(cells, ".") >= 0).any():
                return None
            cells = np.strings.replace(cells, ",", ".")
        elif (
            "." not in marks and self.origin.decimal_mark != "." and (np.strings.find(cells, ".") >= 0).any()
        ):
            return None
        try:
            return cells.astype(np.float64)
        except ValueError:
            return None

    def _written_numbers(self, filled: Ints) -> Floats:
        readings = np.empty((filled.size, 2))
        first_proof: dict[Mark | None, int] = {}
        doubt: tuple[int, Written] | None = None
        for place, index in enumerate(filled.tolist()):
            cell = self.cells[index]
            number = parse_number(cell)
            if number is None:
                problem = _ONLY_A_LIMIT if re.fullmatch(r"[>≥].*\d.*|\d.*\+", cell) else _NOT_A_NUMBER
                raise self.error(index, f"{_quoted(cell)} {problem}")
            if number.unit not in (None, self.unit):
                raise self.error(
                    index,
                    f"{_quoted(cell)} is not in the unit of the rest of the column. "
                    "Give every value in one unit, and name it in the header.",
                )
            first_proof.setdefault(number.proves, index)
            if doubt is None and number.ambiguous:
                doubt = index, number
            readings[place] = [math.nan if value is None else value for value in number[:2]]
        if "." in first_proof and "," in first_proof:
            earlier, later = sorted((first_proof["."], first_proof[","]))
            raise self.error(
                later,
                f"{_quoted(self.cells[later])} and {_quoted(self.cells[earlier])} in row "
                f"{self.origin.rows[earlier]} have different decimal marks. Use one throughout.",
            )
        mark: Mark = "," if "," in first_proof else "."
        if doubt and mark not in first_proof:
            mark = self._settle_mark(*doubt, readings)
        elif doubt:
            self._refuse_slips(filled, readings, mark)
        return readings[:, 0 if mark == "." else 1]

    def _refuse_slips(self, filled: Ints, readings: Floats, mark: Mark) -> None:
        """Among 1.2 and 1.3, "1,250" is more likely a slip of the key than a thousand times the rest."""
        chosen, other = np.abs(readings.T if mark == "." else readings.T[::-1])
        grouped = chosen > other
        good = np.ones(self.cells.size, dtype=bool)
        good[filled] = ~(grouped & (chosen > 100 * chosen[~grouped].max()))
        self.require(good, "has another decimal mark than the rest of the column. Use one throughout.")

    def _settle_mark(self, index: int, number: Written, readings: Floats) -> Mark:
        """Every mark in the column has three digits after it, as in 1,234 or 1.234."""
        cell, separator = self.cells[index], self.origin.separator
        written: Mark = "," if "," in cell else "."
        table_mark = self.origin.decimal_mark
        whole = readings[readings[:, 0] == readings[:, 1], 0]
        beside_hundreds = bool(((np.abs(whole) >= 100) & (np.abs(whole) < 1000)).any())
        if table_mark == written or self.unit == "gpa":  # nothing bears a thousand gigapascals
            return written
        if written == "." and table_mark is None and (separator == "," or not beside_hundreds):
            return "."
        if written == "," and table_mark is None and separator == ";" and not beside_hundreds:
            return ","
        if table_mark is not None and (separator is not None or beside_hundreds):
            return table_mark
        if written == "," and separator == "," and beside_hundreds:
            return "."
        low, high = sorted(value for value in (number.with_point, number.with_comma) if value is not None)
        raise self.error(
            index,
            f"{_quoted(cell)} could mean {low:g} or {high:g}, and nothing else in the file says which. "
            "Save the numbers with a decimal point and no mark between thousands.",
        )


_NOT_A_NUMBER = "is not a number. Correct it, or delete the row."
_ONLY_A_LIMIT = (
    'is not a number. For a specimen that outlasted the test, give the number alone, and "censored" in a '
    'column "status".'
)


def _quoted(cell: str) -> str:
    if not cell:
        return "an empty cell"
    shown = "".join(letter if letter.isprintable() else " " for letter in cell[:40])
    return f'"{shown}…"' if len(cell) > 40 else f'"{shown}"'
