"""The columns that say how a unit was aged: its time, its temperature, and stresses that no fit takes."""

import re
from collections.abc import Iterable

import numpy as np

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.files.tables.column import Column
from femrel.files.tables.header import plain_name
from femrel.files.tables.roles import Quantity, Roles, words
from femrel.fitting.columns import refuse_factor

HOURS = {
    "ns": 1 / 3.6e12,
    "us": 1 / 3.6e9,
    "ms": 1 / 3.6e6,
    "s": 1 / 3600,
    "min": 1 / 60,
    "h": 1.0,
    "kh": 1000.0,
    "d": 24.0,
    "week": 168.0,
    "month": 730.5,
    "year": 8766.0,
}
TIME_NAMES = words(
    "time, times, ttf, time to failure, failure time, failed at, life, lifetime, age, duration, t, hours, "
    "hour, hrs, days, minutes, cycles, zeit, 시간"
)
TIME = Quantity("time", "time", TIME_NAMES, TIME_NAMES, units=(*HOURS, "cycles", "kcycles", "mcycles"))

TEMPERATURE_NAMES = words(
    "temperature, temp, celsius, kelvin, fahrenheit, temperatur, température, 온도, 시험온도"
)
_SCALES = {
    "°C": re.compile(r"celsius|centigrade|\b(deg|o)?c$"),
    "K": re.compile(r"kelvin|\b(deg|o)?k$"),
    "°F": re.compile(r"fahrenheit|\b(deg|o)?f$"),
}
_OTHER_STRESSES = {"voltage", "volts", "bias", "humidity", "rh", "pressure", "load", "stress"}
_PLACES = {"condition", "conditions", "oven", "chamber"}


def time_unit(roles: Roles, column: Column) -> str | None:
    """Return the unit of a column of times. A factor in its header stays part of it."""
    if not column.factor:
        roles.warnings += column.doubts_about_unit()
        return column.unit
    roles.warnings.append(
        f'The factor "{column.factor}" in the header "{column.header}" was not applied, so all times are '
        "on the scale of that column's numbers."
    )
    return column.header


def time_factor(place: str, unit: str | None, wanted: str | None) -> float:
    """Return what turns times in one unit into another. An unknown unit counts as the other one."""
    if unit is None or wanted is None or unit == wanted:
        return 1.0
    if unit not in HOURS or wanted not in HOURS:
        raise InputError(f"times in {unit} cannot be turned into {wanted}", "use one unit throughout", place)
    return HOURS[unit] / HOURS[wanted]


def find_temperature(roles: Roles) -> Column | None:
    # A capital T is the temperature only where the time has another column.
    has_other_time = any(column.unit in HOURS or column.header == "t" for column in roles.table.columns)
    by_sign = [
        column
        for column in roles.unused
        if column.words & {*TEMPERATURE_NAMES}
        or column.unit == "c"
        or (column.name == "t" and column.unit in ("k", "f"))
        or (column.header == "T" and has_other_time)
    ]
    return roles.optional("temperature", "temperature", roles.with_name(TEMPERATURE_NAMES), by_sign)


def read_celsius(roles: Roles) -> Floats | None:
    """Return each row's temperature in °C, with a warning if its scale is in doubt."""
    column = roles.columns.get("temperature")
    if column is None:
        return None
    refuse_factor(column)
    texts = plain_name(column.unit or ""), plain_name(column.header)
    scale = next((name for text in texts for name, form in _SCALES.items() if form.search(text)), None)
    celsius = column.numbers()
    column.require(np.abs(celsius) < 1e6, "is not a temperature")
    if scale == "K":
        celsius = np.round(celsius - 273.15, 9)
    elif scale == "°F":
        celsius = np.round((celsius - 32) / 1.8, 9)
    column.require(
        (celsius > -273.15) & (celsius < 3000), "is not a temperature between absolute zero and 3000 °C"
    )

    roles.notes.append(f"Temperatures are in {scale or '°C'}.")
    assumed = f'Column "{column.header}" was read as °C, though'
    if scale is None and celsius.min() > 270:
        roles.warnings.append(f"{assumed} its values look like kelvins. If so, add (K) to its header.")
    elif scale is None and column.unit:
        roles.warnings.append(f'{assumed} it says "{column.unit}". Put (°C), (K) or (°F) in its header.')
    return celsius


def has_few_levels(column: Column) -> bool:
    """Tell whether it varies, but among so few values that they could be the settings of a test."""
    return 1 < column.distinct_count <= min(8, column.cells.size / 3)


def warn_of_pooled_conditions(roles: Roles, unused: Iterable[Column], celsius: Floats | None) -> None:
    """Units tested under unlike conditions must not be pooled without a word."""
    has_one_temperature = celsius is None or np.ptp(celsius) < 1
    hint = f" If it is the temperature, name it with {roles.table.option('temperature')}."
    for column in unused:
        if column.words & _OTHER_STRESSES and column.distinct_count > 1:
            effect = "the only stress fitted is heat." + (hint if has_one_temperature else "")
            roles.doubt(column, f"varies and was not used: {effect}")
        elif has_one_temperature and has_few_levels(column) and (column.is_numeric or column.words & _PLACES):
            roles.doubt(column, f"was not used, and its {column.distinct_count} levels were pooled.{hint}")
