"""Readings of units over time, from a table in long form, with a column a time, or with a column a unit."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.errors import InputError
from femrel.files.tables.header import known_unit, plain
from femrel.files.tables.numbers import Written, parse_number
from femrel.files.tables.summaries import is_summary
from femrel.files.tables.table import Column, Table
from femrel.fitting import columns, conditions
from femrel.fitting.life.file import TIME_NAMES, TIME_UNITS, time_factor
from femrel.fitting.life.levels import oven_levels
from femrel.fitting.life.paths import Readings

VALUE_NAMES = columns.words(
    "value, reading, measurement, response, degradation, q, q factor, quality factor, y"
)
_LOT_NAMES = (*columns.GROUP_NAMES, "wafer")
_TIME_IN_HEADER = re.compile(r"(?P<before>\D*?)(?P<time>\d+(?:[.,]\d+)*(?:e[+-]?\d+)?)[\s_]*(?P<after>\D*)")
_AT_THE_START = re.compile(r"^(initial|start|before|pre|baseline)\b\D*$")


@dataclass(frozen=True, eq=False)
class UnitReadings:
    readings: Readings
    names: list[str]
    celsius: Floats | None  # of each unit
    time_unit: str | None
    sources: list[Column]  # the columns of readings, to name a bad one
    columns: dict[str, str]
    warnings: list[str]


def read_readings(
    table: Table, unit: str | None, time: str | None, value: str | None, temperature: str | None
) -> UnitReadings:
    taken = columns.given_columns(table, unit, time, value, temperature)
    timed = _timed_columns(table, taken) if time is None and value is None else {}
    taken += timed
    taken.append(temperatures := conditions.temperature_column(table, temperature, taken))
    celsius, warnings = conditions.read_celsius(temperatures) if temperatures else (None, [])
    taken.append(
        units := table.find("unit", names=columns.UNIT_NAMES, option="--unit", given=unit, taken=taken)
    )

    times = None
    if timed:
        units = units or next((column for column in table.others(taken) if column.position == 1), None)
        sources = list(timed)
        time_unit = next((own for _, own in timed.values() if own), None)
        when = [at * time_factor(table, own, time_unit) for at, own in timed.values()]
        rows, places, values = _filled_cells(table, sources, warnings)
        elapsed = np.array(when)[places]
        if untimed := [column.header for column in table.others([*taken, units]) if column.is_numeric]:
            listed = ", ".join(f'"{header}"' for header in untimed[:8])
            warnings.append(f"Not used as readings, for want of a time in the header: {listed}.")
    else:
        times = columns.measured_column(
            table, "time", "--time", time, names=TIME_NAMES, units=TIME_UNITS, taken=taken
        )
        taken.append(times)
        time_unit, elapsed = times.unit, times.numbers()
        times.require(elapsed >= 0, "is not a time since the start of the test.")
        wide = units is None and value is None and np.unique(elapsed).size == len(table)
        if wide and len(sources := _unit_columns(table, taken, warnings)) > 1:
            if temperatures:
                raise table.undecided("unit", "--unit", [])
            rows, places, values = _filled_cells(table, sources, warnings)
            names, used = [column.header for column in sources], {"time": times.header}
            return UnitReadings(
                Readings(places, elapsed[rows], values), names, None, time_unit, sources, used, warnings
            )
        sources = [
            columns.measured_column(table, "readings", "--value", value, names=VALUE_NAMES, taken=taken)
        ]
        if units is None:
            if len(others := table.others([*taken, *sources])) != 1:
                raise table.undecided("unit", "--unit", others)
            units = others[0]
        rows, values = np.arange(len(table)), sources[0].numbers()

    used = columns.headers(
        table, unit=units, time=times, value=None if timed else sources[0], temperature=temperatures
    )
    lots = [column for column in table.others([*taken, units]) if column.name in _LOT_NAMES]
    codes, first_rows, names = _identify(table, units, lots, celsius)
    unused = table.others([*taken, units, *sources, *lots])
    # One that changes from reading to reading is another measurement, not a condition.
    steady = [column for column in unused if (column.cells == column.cells[first_rows][codes]).all()]
    warnings += conditions.pooled_conditions(steady, celsius)
    readings = Readings(codes[rows], elapsed, values)
    if temperatures and celsius is not None:
        _require_one_oven(temperatures, readings, codes, names)
        # The mean is taken about the first reading, so that equal readings give exactly their value.
        drift = celsius - celsius[first_rows][codes]
        celsius = celsius[first_rows] + np.bincount(codes, drift) / np.bincount(codes)
    if np.unique(readings.unit).size < len(names):
        lost = int(np.setdiff1d(codes, readings.unit)[0])
        raise sources[0].error(
            int(first_rows[lost]), f'unit "{names[lost]}" has no readings. Add them, or delete the row.'
        )
    order = np.lexsort((elapsed, readings.unit))
    if (repeats := (np.diff(readings.unit[order]) == 0) & (np.diff(elapsed[order]) == 0)).any():
        twice = order[np.argmax(repeats)]
        warnings.append(
            f'Unit "{names[readings.unit[twice]]}" has several readings at time {elapsed[twice]:g}, '
            "which were fitted as one unit's. If they are different units, give each its own name."
        )
    return UnitReadings(readings, names, celsius, time_unit, sources, used, warnings)


def _require_one_oven(temperatures: Column, readings: Readings, codes: Ints, names: list[str]) -> None:
    """A first reading logged at room temperature would otherwise become a unit of its own."""
    uses = Counter(names)
    only_at_start = np.bincount(readings.unit, readings.time, len(names)) == 0
    stray = only_at_start & np.array([uses[name] > 1 for name in names])
    temperatures.require(
        ~stray[codes],
        "is not this unit's temperature at its later readings. Give the oven's temperature on all its rows.",
    )


def _timed_columns(table: Table, taken: list[Column | None]) -> dict[Column, tuple[float, str | None]]:
    """The largest set of headers that differ only in a time: "0", "312 h", or "Q_0h", "Q_312h"."""
    free = table.others(taken)
    if any(
        column.name in TIME_NAMES and column.name not in ("ttf", "time to failure", "life") for column in free
    ):
        return {}
    written: dict[str, dict[Column, tuple[Written, str | None]]] = defaultdict(dict)
    for column in free:
        text = re.sub(r"(?<=\d) (?=\d{3}(?!\d))", "", plain(column.header)) if column.name else ""
        found = _TIME_IN_HEADER.fullmatch(_AT_THE_START.sub("0", text))
        if found and (number := parse_number(found["time"])):
            before = found["before"].strip(" _(=@[")
            own = known_unit(found["after"]) or column.unit or (known_unit(before) if before[2:] else None)
            if own in TIME_UNITS or not found["after"].strip(" )]"):
                written[before][column] = number, own if own in TIME_UNITS else None
    families = defaultdict(dict, {before: _as_times(table, family) for before, family in written.items()})
    # "unit 1", "unit 2", ... count things; they are not times.
    timed = [
        family
        for before, family in families.items()
        if len(family) > 1 and (not before or any(own or not at for at, own in family.values()))
    ]
    if not timed:
        return {}
    best = max(timed, key=len)
    if any(at == 0 for at, _ in best.values()):
        return best
    return {column: entry for column, entry in families[""].items() if entry[0] == 0} | best


def _as_times(
    table: Table, family: dict[Column, tuple[Written, str | None]]
) -> dict[Column, tuple[float, str | None]]:
    """A header 1.500 is 1500 after 750, and 1.5 after 0.75. Failing that, its mark is as in the readings."""

    def merit(times: list[float | None]) -> tuple[bool, bool]:
        hours = [(at or 0) * columns.HOURS.get(own or "", 1) for at, own in zip(times, units, strict=True)]
        return None not in times, sorted(hours) in (hours, hours[::-1])

    numbers, units = zip(*family.values(), strict=True)
    choices = [[each.with_point for each in numbers], [each.with_comma for each in numbers]]
    best = max(choices[::-1] if table.columns[0].origin.decimal_mark == "," else choices, key=merit)
    for column, at in zip(family, best, strict=True):
        if at is None:
            raise InputError(
                f'{table.label}: the time in the header "{column.header}" has another decimal mark than the '
                "others. Use one throughout."
            )
    return {column: (at or 0.0, own) for column, at, own in zip(family, best, units, strict=True)}


def _unit_columns(table: Table, taken: list[Column | None], warnings: list[str]) -> list[Column]:
    """Those that could each hold one unit's readings: not row numbers, and not averages over the units."""
    numeric = [
        column for column in table.others(taken) if column.is_numeric and not columns.is_label(table, column)
    ]
    warnings += (
        f'Column "{column.header}" sums up the others, and did not count as a unit.'
        for column in numeric
        if is_summary(column.name)
    )
    return [column for column in numeric if not is_summary(column.name)]


def _filled_cells(table: Table, sources: list[Column], warnings: list[str]) -> tuple[Ints, Ints, Floats]:
    """The row, the place among the columns, and the value of each reading. An empty cell is a missed one."""
    grid = np.stack([column.numbers(blank=np.nan) for column in sources], axis=1)
    missed = np.argwhere(np.isnan(grid))
    if missed.size:
        row, place = missed[0]
        warnings.append(
            f"Empty cells counted as readings not taken: {len(missed)}, "
            f"the first in row {sources[0].origin.rows[row]}, "
            f'column "{sources[place].header}".'
        )
    rows, places = np.nonzero(~np.isnan(grid))
    if not rows.size:
        raise InputError(f"{table.label} has no readings under its times.")
    return rows, places, grid[rows, places]


def _identify(
    table: Table, units: Column | None, lots: list[Column], celsius: Floats | None
) -> tuple[Ints, Ints, list[str]]:
    """Each row's unit, each unit's first row, and its name. Name, lot and oven together make a unit."""
    if units is None:
        labels, codes = [str(row + 1) for row in range(len(table))], np.arange(len(table))
    else:
        units.require(
            ~units.blank, "is where the unit's name is needed. Repeat the name on each of its rows."
        )
        labels, codes = units.labels()
    for lot_names, lot_codes in (lot.labels() for lot in lots[::-1] if not lot.blank.any()):
        pairs, paired = np.unique(lot_codes * len(labels) + codes, return_inverse=True)
        if pairs.size > len(labels):
            labels = [f"{lot_names[pair // len(labels)]}/{labels[pair % len(labels)]}" for pair in pairs]
            codes = paired
    keys = codes if celsius is None else codes + len(labels) * oven_levels(celsius)
    _, first_rows, sorted_codes = np.unique(keys, return_index=True, return_inverse=True)
    in_file_order = np.argsort(np.argsort(first_rows))
    first_rows = np.sort(first_rows)
    return in_file_order[sorted_codes], first_rows, [labels[code] for code in codes[first_rows].tolist()]
