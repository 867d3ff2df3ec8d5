"""Numbers as people write them: with decimal commas, marks between thousands, or a unit beside each."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

from femrel.files.tables.header import known_unit, plain

DecimalMark = Literal[".", ","]

_NUMBER = re.compile(
    r"(?P<sign>[+-]?)\s?(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?|\d[\d.,]*|[.,]\d+)"
    r"(?:[eEdD](?P<exponent>[+-]?\d+))?(?P<gap>\s*)(?P<unit>[^\d\s.,+-]\S*)?"
)
_TYPOGRAPHIC_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_VALID_DIGITS: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(r"(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?"),
    ",": re.compile(r"(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?"),
}
_NO_VALUE = re.compile(r"n\.?/?a\.?|nan|null|none|[+-]?inf(inity)?|missing|error|[-–—?]+|#[a-z/0]+[!?]?")
# Instruments that follow SCPI write 9.9e37 for an overload, and others the largest 32-bit float, 3.4e38.
OVERLOAD = 1e30
_INTEGER_LIMITS = {2.0**bits - less for bits in (15, 16, 31, 32) for less in (0, 1)}


class WrittenNumber(NamedTuple):
    """A number's value if the decimal mark is a point, and if it is a comma. None where it cannot be."""

    with_point: float | None
    with_comma: float | None
    unit: str | None

    @property
    def decimal_mark(self) -> DecimalMark | None:
        """The mark that this number must have been written with, if only one is possible."""
        if self.with_comma is None:
            return "."
        return "," if self.with_point is None else None

    @property
    def is_ambiguous(self) -> bool:
        return self.decimal_mark is None and self.with_point != self.with_comma


def parse_number(cell: str) -> WrittenNumber | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHIC_SIGNS)
    found = _NUMBER.fullmatch(cell)
    if not found:
        return None
    unit = None
    if found["unit"]:
        # An unknown unit needs a space before it, or the typing error "12O4" would pass for a number.
        unit = known_unit(found["unit"]) or (plain(found["unit"]) if found["gap"] else None)
        if unit is None:
            return None
    number = WrittenNumber(_value(found, "."), _value(found, ","), unit)
    return None if number.with_point is None and number.with_comma is None else number


def _value(found: re.Match[str], mark: DecimalMark) -> float | None:
    digits = found["digits"].replace(" ", "").replace("'", "")
    thousands_mark = "," if mark == "." else "."
    # Nobody groups thousands in front of an exponent.
    if not _VALID_DIGITS[mark].fullmatch(digits) or (found["exponent"] and thousands_mark in digits):
        return None
    mantissa = digits.replace(thousands_mark, "").replace(mark, ".")
    return float(f"{found['sign']}{mantissa}e{found['exponent'] or 0}")


def is_number(cell: str) -> bool:
    return parse_number(cell) is not None


def means_no_value(cell: str) -> bool:
    """Tell whether a cell in lower case is one such as "n/a", "nan" or "-"."""
    return bool(_NO_VALUE.fullmatch(cell))


def common_decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """Return the decimal mark that these cells show, if they show one and only one."""
    marks = {number.decimal_mark for cell in cells if (number := parse_number(cell))} - {None}
    return marks.pop() if len(marks) == 1 else None


def is_placeholder(value: float) -> bool:
    """Tell whether this is what people and instruments write for no value: 9999, -999, 32767, 9.9e37."""
    size = abs(value)
    all_nines = re.fullmatch(r"9{3,}(\.9+)?", f"{size:.15g}") is not None
    return all_nines or size in _INTEGER_LIMITS or size >= OVERLOAD
