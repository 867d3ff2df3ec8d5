"""Numbers, lists and terminal tables, formatted for people to read."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

NO_VALUE = "–"
TERMINAL_WIDTH = 80

# Matches a number with its exponent or its unit, so that a line is never broken between the two.
UNBREAKABLE = re.compile(r"((?<![\w.,])\d[\d.,]*(?:e-\d+| (?:g|h|%|ms|µm|µN|Pa|V))(?!\w))")

# A share closer than this to 0 is printed as "< 0.1 %", and one closer than that to 1 as "> 99.9999 %".
# The two differ because designers count the nines of a yield, while a tiny share is simply negligible.
SMALLEST_SHARE = 1e-3
SMALLEST_SHORTFALL = 1e-6


def number(value: float, digits: int = 4) -> str:
    """Round to significant digits. A large number keeps all its whole digits, as in "384,480"."""
    if math.isnan(value):
        return NO_VALUE
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    size = abs(float(f"{value:.{digits}g}"))
    if value and not 1e-3 <= size < 1e9:
        return _with_exponent(value, digits)
    if size >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return _without_exponent(value, digits)


def as_given(value: float | str) -> str:
    """Format a value that the user chose, such as a dimension, with all the digits that she typed."""
    return value if isinstance(value, str) else number(value, 10)


def as_rounded(value: Decimal) -> str:
    """Format a value that has been rounded already, with just the digits that it has."""
    if not value:
        return "0"
    if Decimal("1e-3") <= abs(value) < Decimal("1e9"):
        return f"{value:,f}"
    return f"{value:e}".replace("e+", "e")


def probability(value: float | Decimal) -> str:
    """Give three digits, or up to six close to 1. A Decimal can hold a value too small for a float."""
    size = abs(float(value))
    if value and size < 0.001:
        return _with_exponent(value, 3)
    if size > 0.99:
        return f"{float(value):.6g}"
    return _without_exponent(float(value), 3)


def _with_exponent(value: float | Decimal, digits: int) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if not isinstance(value, Decimal) and _is_exact(value, digits):
        mantissa = f"{float(mantissa):.{digits}g}"
    return f"{mantissa}e{int(exponent)}"


def _without_exponent(value: float, digits: int) -> str:
    value += 0.0  # turns -0.0 into 0.0
    if _is_exact(value, digits):
        return f"{value:,.{digits}g}"
    return f"{value:#,.{digits}g}".removesuffix(".")


def _is_exact(value: float, digits: int) -> bool:
    """Whether rounding loses nothing. Only then are trailing zeros dropped: 2.8, but 2.800 for 2.80003."""
    return math.isclose(float(f"{value:.{digits}g}"), value, rel_tol=1e-12)


def percent(share: float) -> str:
    """Format a share of 0 to 1 in per cent, and never round it to 0 % or to 100 %."""
    if share in (0, 1):
        return f"{100 * abs(share):.0f} %"
    if 0 < share < SMALLEST_SHARE:
        return f"< {100 * SMALLEST_SHARE:g} %"
    if 1 - SMALLEST_SHORTFALL < share < 1:
        return f"> {100 * (1 - SMALLEST_SHORTFALL):g} %"
    # A share and its remainder get the same number of decimals: 99.17 % and 0.83 %.
    smaller_part = min(share, 1 - share)
    decimals = 1
    if 0 < smaller_part < 0.01:
        decimals = min(4, math.ceil(-math.log10(smaller_part)) - 1)
    return f"{round(100 * share, decimals) + 0.0} %"


def level(g: float) -> str:
    """Format a shock level, as in "10,000 g"."""
    return f"{number(g)} g"


def describe_levels(levels_g: Sequence[float]) -> str:
    """Return "500 g", or "3 levels from 500 to 2,000 g"."""
    if len(levels_g) == 1:
        return level(levels_g[0])
    return f"{len(levels_g)} levels from {number(min(levels_g))} to {level(max(levels_g))}"


def counted(count: int, noun: str) -> str:
    """Return "1 spare" or "2 spares"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(words: Iterable[str], most: int = 6) -> str:
    """Return "a, b and c". A list of more than `most` items ends in "and 5 others"."""
    items = list(words)
    if len(items) > most:
        named = items[: most - 1]
        items = [*named, f"{len(items) - len(named)} others"]
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def listed_by_design(values: Mapping[str, str]) -> str:
    """Return "0.1 for a and 0.3 for b", given the formatted values by the names of their designs.

    Designs with the same value share it: "0.1 for a and b, and 0.3 for c".
    """
    most = 4
    names_by_value: dict[str, list[str]] = {}
    for name, value in values.items():
        names_by_value.setdefault(value, []).append(name)
    if len(names_by_value) == len(values) or len(names_by_value) > most:
        return listed((f"{value} for {name}" for name, value in values.items()), most)
    *first, last = (f"{value} for {listed(names, most)}" for value, names in names_by_value.items())
    return f"{', '.join(first)}, and {last}" if first else last


def printable(text: str) -> str:
    """Replace control characters, so that a name from a user's file cannot send commands to a terminal."""
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    if character.isprintable():
        return character
    return " " if character.isspace() else "?"


def wrapped(sentence: str) -> str:
    """Break a sentence into lines, but not between a number and its unit."""
    placeholder = "\0"  # `printable` leaves none in the sentence
    protected = UNBREAKABLE.sub(lambda match: match[0].replace(" ", placeholder), printable(sentence))
    return textwrap.fill(protected, TERMINAL_WIDTH, break_on_hyphens=False).replace(placeholder, " ")


def shortened(text: str, length: int) -> str:
    """Cut out the middle of a long text, because similar names tend to differ in their last letters."""
    if len(text) <= length:
        return text
    tail = length // 3
    head = length - tail - 1
    return f"{text[:head]}…{text[-tail:]}"


def aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Lay out a table for the terminal, without its empty columns. A heading may have several lines."""
    if not rows:
        return ""
    filled = [(title.split("\n"), cells) for title, *cells in zip(header, *rows, strict=True) if any(cells)]
    header_height = max((len(title_lines) for title_lines, _ in filled), default=0)
    columns = []
    for index, (title_lines, cells) in enumerate(filled):
        blank_lines = [""] * (header_height - len(title_lines))
        columns.append(_padded([*blank_lines, *title_lines, *cells], flush_left=index == 0))

    gap = "   "
    if _width(gap.join(column[0] for column in columns)) > TERMINAL_WIDTH:
        gap = "  "
    return "\n".join(gap.join(line).rstrip() for line in zip(*columns, strict=True))


def _padded(column: Sequence[str], *, flush_left: bool) -> list[str]:
    cells = [printable(cell) for cell in column]
    width = max(map(_width, cells))
    if flush_left:
        return [cell + " " * (width - _width(cell)) for cell in cells]
    return [" " * (width - _width(cell)) + cell for cell in cells]


def _width(text: str) -> int:
    """Count the terminal cells that a text fills. An accent takes none, and an East Asian letter two."""
    letters = (letter for letter in text if not unicodedata.combining(letter))
    return sum(2 if unicodedata.east_asian_width(letter) in ("W", "F") else 1 for letter in letters)
