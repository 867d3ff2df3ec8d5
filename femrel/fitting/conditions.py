"""The columns that say how a unit was aged: its temperature, and stresses that no fit takes."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from femrel.arrays import Floats
from femrel.files.tables.header import plain_name
from femrel.files.tables.table import Column, Table
from femrel.fitting.columns import HOURS, words

TEMPERATURE_NAMES = words(
    "temperature, temp, celsius, kelvin, fahrenheit, temperatur, température, 온도, 시험온도"
)
_SCALES = {
    "c": re.compile(r"celsius|centigrade|\b(deg|o)?c$"),
    "k": re.compile(r"kelvin|\b(deg|o)?k$"),
    "f": re.compile(r"fahrenheit|\b(deg|o)?f$"),
}
_OTHER_STRESSES = {"voltage", "volts", "bias", "humidity", "rh", "pressure", "load", "stress"}
_PLACES = {"condition", "conditions", "oven", "chamber"}


def temperature_column(table: Table, given: str | None, taken: Sequence[Column | None]) -> Column | None:
    if column := table.find(
        "temperature", names=TEMPERATURE_NAMES, option="--temperature", given=given, taken=taken
    ):
        return column
    found = [
        column
        for column in table.others(taken)
        if set(column.name.split()) & set(TEMPERATURE_NAMES)
        or column.unit == "c"
        or (column.name, column.unit) in (("t", "k"), ("t", "f"))
        or (
            column.header == "T"
            and any(other.unit in HOURS or other.header == "t" for other in table.columns)
        )
    ]
    if len(found) > 1:
        raise table.undecided("temperature", "--temperature", found)
    return found[0] if found else None


def read_celsius(column: Column) -> tuple[Floats, list[str]]:
    """Temperatures in °C, and a warning if their unit is in doubt."""
    values = column.numbers()
    written = column.unit, column.header
    scale = next(
        (name for text in written for name, form in _SCALES.items() if form.search(plain_name(text or ""))),
        None,
    )
    if scale == "k":
        values = np.round(values - 273.15, 9)
    elif scale == "f":
        values = np.round((values - 32) / 1.8, 9)
    column.require(
        (values > -273.15) & (values < 3000), "is not a temperature between absolute zero and 3000 °C."
    )
    read = f'Column "{column.header}" was read as °C, though'
    if scale is None and values.min() > 270:
        return values, [f"{read} its values look like kelvins. If so, add (K) to its header."]
    if scale is None and column.unit:
        return values, [f'{read} it says "{column.unit}". Put (°C), (K) or (°F) in its header.']
    return values, []


def levels_of(column: Column) -> tuple[int, bool]:
    """How many values it takes, and whether those are few enough to be the settings of a test."""
    levels = len(set(column.cells.tolist()))
    return levels, 1 < levels <= min(8, column.cells.size / 3)


def pooled_conditions(unused: Iterable[Column], celsius: Floats | None) -> Iterator[str]:
    """Units tested under unlike conditions must not be pooled without a word."""
    one_temperature = celsius is None or np.ptp(celsius) < 1
    for column in unused:
        (levels, few), header = levels_of(column), set(column.name.split())
        if levels > 1 and header & _OTHER_STRESSES:
            hint = " If it is the temperature, name it with --temperature." if one_temperature else ""
            yield f'Column "{column.header}" varies and was not used: the only stress fitted is heat.{hint}'
        elif one_temperature and few and (column.is_numeric or header & _PLACES):
            yield (
                f'Column "{column.header}" was not used, and its {levels} levels were pooled. '
                "If it is the temperature, name it with --temperature."
            )
