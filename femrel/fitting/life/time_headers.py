"""Headers that are times, in a table of readings with one column a time: "0", "312 h" or "Q_312h"."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from femrel.errors import InputError
from femrel.files.tables.column import Column
from femrel.files.tables.header import known_unit, plain
from femrel.files.tables.numbers import WrittenNumber, parse_number
from femrel.fitting.conditions import HOURS, TIME, TIME_NAMES

_TIME_IN_HEADER = re.compile(r"(?P<before>\D*?)(?P<time>\d+(?:[.,]\d+)*(?:e[+-]?\d+)?)[\s_]*(?P<after>\D*)")
_AT_THE_START = re.compile(r"^(initial|start|before|pre|baseline)\b\D*$")
_LIFE_NAMES = ("ttf", "time to failure", "life")  # these may stand beside readings, as their outcome


class HeaderTime(NamedTuple):
    time: float
    unit: str | None


def timed_columns(columns: Sequence[Column]) -> dict[Column, HeaderTime]:
    """Return the largest family of columns whose headers differ only in a time."""
    if any(column.name in TIME_NAMES and column.name not in _LIFE_NAMES for column in columns):
        return {}
    written: dict[str, dict[Column, WrittenNumber]] = defaultdict(dict)
    for column in columns:
        if parts := _split_at_time(column):
            prefix, number = parts
            written[prefix][column] = number
    families = {prefix: _as_times(family) for prefix, family in written.items()}

    # "unit 1" and "unit 2" count things. Times have a unit, start at zero or stand alone.
    timed = [
        family
        for prefix, family in families.items()
        if len(family) > 1 and (not prefix or any(unit or time == 0 for time, unit in family.values()))
    ]
    if not timed:
        return {}
    largest = max(timed, key=len)
    if any(time == 0 for time, _ in largest.values()):
        return largest
    initial = {column: header for column, header in families.get("", {}).items() if header.time == 0}
    return initial | largest


def _split_at_time(column: Column) -> tuple[str, WrittenNumber] | None:
    """Return the words before the time, and the time with its unit."""
    text = re.sub(r"(?<=\d) (?=\d{3}(?!\d))", "", plain(column.header))  # "1 104 h"
    found = _TIME_IN_HEADER.fullmatch(_AT_THE_START.sub("0", text))
    if not column.name or not found or not (number := parse_number(found["time"])):
        return None
    prefix = found["before"].strip(" _(=@[")
    # A letter or two in front are a name, as in "S1" and "D2".
    unit = known_unit(found["after"]) or column.unit or (known_unit(prefix) if len(prefix) > 2 else None)
    if unit in TIME.units:
        return prefix, number._replace(unit=unit)
    return None if found["after"].strip(" )]") else (prefix, number)


def _as_times(family: dict[Column, WrittenNumber]) -> dict[Column, HeaderTime]:
    """A header 1.500 is 1500 after 750, and 1.5 after 0.75. Failing that, its mark is as in the readings."""
    numbers = list(family.values())

    def merit(times: list[float | None]) -> tuple[bool, bool]:
        hours = [
            (time or 0) * HOURS.get(each.unit or "", 1) for time, each in zip(times, numbers, strict=True)
        ]
        return None not in times, sorted(hours) in (hours, hours[::-1])

    choices = [[number.with_point for number in numbers], [number.with_comma for number in numbers]]
    if next(iter(family)).origin.decimal_mark == ",":
        choices.reverse()
    times = {}
    for (column, number), time in zip(family.items(), max(choices, key=merit), strict=True):
        if time is None:
            raise InputError(
                "the time in its header has another decimal mark than the others",
                "use one throughout",
                column.place,
            )
        if time > 1e100:
            raise InputError("the number in its header is too large for a time", place=column.place)
        times[column] = HeaderTime(time, number.unit)
    return times
