"""Numbers as people write them: decimal commas, marks between thousands, a unit beside each."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

from femrel.files.tables.header import known_unit, plain

Mark = Literal[".", ","]

_NUMBER = re.compile(
    r"(?P<sign>[+-]?)\s?(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?|\d[\d.,]*|[.,]\d+)"
    r"(?:[eEdD](?P<exponent>[+-]?\d+))?(?P<gap>\s*)(?P<unit>[^\d\s.,+-]\S*)?"
)
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_READINGS: dict[Mark, re.Pattern[str]] = {
    ".": re.compile(r"(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?"),
    ",": re.compile(r"(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?"),
}


class Written(NamedTuple):
    """A number's value if the decimal mark is a point and if it is a comma; None where it cannot be."""

    with_point: float | None
    with_comma: float | None
    unit: str | None

    @property
    def proves(self) -> Mark | None:
        return "." if self.with_comma is None else "," if self.with_point is None else None

    @property
    def ambiguous(self) -> bool:
        return self.proves is None and self.with_point != self.with_comma


def parse_number(cell: str) -> Written | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    found = _NUMBER.fullmatch(cell)
    if not found:
        return None
    unit = None
    if found["unit"]:
        unit = known_unit(found["unit"]) or (plain(found["unit"]) if found["gap"] else None)
        if unit is None:
            return None
    digits = found["digits"].replace(" ", "").replace("'", "")
    sign, exponent = found["sign"], found["exponent"] or "0"
    with_point = with_comma = None
    # Nobody groups thousands in front of an exponent.
    if _READINGS["."].fullmatch(digits) and not (found["exponent"] and "," in digits):
        with_point = float(f"{sign}{digits.replace(',', '')}e{exponent}")
    if _READINGS[","].fullmatch(digits) and not (found["exponent"] and "." in digits):
        with_comma = float(f"{sign}{digits.replace('.', '').replace(',', '.')}e{exponent}")
    return None if with_point is None and with_comma is None else Written(with_point, with_comma, unit)


def is_number(cell: str) -> bool:
    return parse_number(cell) is not None


def proven_mark(cells: Iterable[str]) -> Mark | None:
    """The decimal mark that these cells show, if they show one and only one."""
    marks = {number.proves for cell in cells if (number := parse_number(cell))} - {None}
    return marks.pop() if len(marks) == 1 else None
