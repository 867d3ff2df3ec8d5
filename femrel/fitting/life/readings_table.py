"""Readings of units over time, from a table in long form, with a column a time, or with a column a unit."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.errors import InputError
from femrel.files.tables.column import Column
from femrel.files.tables.numbers import OVERLOAD
from femrel.files.tables.roles import GROUP_NAMES, UNIT_NAMES, Quantity, Roles, is_label, words
from femrel.files.tables.summaries import is_summary
from femrel.files.tables.table import Table, headers
from femrel.fitting import conditions
from femrel.fitting.life.levels import oven_levels
from femrel.fitting.life.paths import Readings
from femrel.fitting.life.time_headers import HeaderTime, timed_columns

_VALUE_NAMES = words("value, reading, measurement, response, degradation, q, q factor, quality factor, y")
_VALUE = Quantity("readings", "value", _VALUE_NAMES, _VALUE_NAMES)
READING_HEADERS = (*conditions.TIME_NAMES, *_VALUE_NAMES, *UNIT_NAMES, *conditions.TEMPERATURE_NAMES)
NOT_DESTRUCTIVE = "A destructive test, which measures each specimen once, has no paths and cannot be fitted"


@dataclass(frozen=True, eq=False)
class UnitReadings:
    roles: Roles
    readings: Readings
    names: list[str]  # of each unit
    celsius: Floats | None  # of each unit
    time_unit: str | None
    sources: list[Column]  # the columns of readings, to name a bad one


@dataclass(frozen=True, eq=False)
class _Cells:
    """The readings as the table holds them, one entry each."""

    rows: Ints  # indices into the table's rows
    times: Floats
    values: Floats
    time_unit: str | None
    sources: list[Column]


def read_readings(table: Table, named: Mapping[str, str | None]) -> UnitReadings:
    roles = Roles(table, named)
    timed = {} if roles.named & {"time", "value"} else timed_columns(roles.unused)
    roles.use(timed)
    conditions.find_temperature(roles)
    celsius = conditions.read_celsius(roles)
    units = roles.optional("unit", "unit", roles.with_name(UNIT_NAMES))
    if timed:
        return _group_by_unit(roles, _one_column_a_time(roles, timed), celsius)

    clock = roles.measured(conditions.TIME)
    time_unit = conditions.time_unit(roles, clock)
    times = clock.numbers()
    clock.require((times >= 0) & (times < 1e100), "is not a time since the start of the test")
    could_be_wide = units is None and "value" not in roles.named and np.unique(times).size == len(table)
    if could_be_wide and len(sources := _columns_of_units(roles)) > 1:
        if celsius is not None:
            raise table.ask_for("unit", "unit", [])
        roles.use(sources)
        roles.notes.append(f"Each of {headers(sources)} is one unit.")
        rows, places, values = _filled_cells(roles, sources)
        names = [column.header for column in sources]
        return UnitReadings(roles, Readings(places, times[rows], values), names, None, time_unit, sources)

    source = roles.measured(_VALUE)
    if units is None:
        _take_last_column_for_units(roles)
    cells = _Cells(np.arange(len(table)), times, _readings_in(source), time_unit, [source])
    return _group_by_unit(roles, cells, celsius)


def _one_column_a_time(roles: Roles, timed: dict[Column, HeaderTime]) -> _Cells:
    units = roles.optional("unit", "unit", [column for column in roles.unused if column.position == 1])
    if units is None and "unit" not in roles.named:
        roles.warnings.append(f"No column names the units, so each row counted as one. {NOT_DESTRUCTIVE}.")
    sources = list(timed)
    time_unit = next((unit for _, unit in timed.values() if unit), None)
    times = np.array(
        [time * conditions.time_factor(roles.table.label, unit, time_unit) for time, unit in timed.values()]
    )
    roles.notes.append(
        f"The readings are under {headers(sources)}, from time {times.min():g} to {times.max():g}."
    )
    rows, places, values = _filled_cells(roles, sources)
    if untimed := [column for column in roles.unused if column.is_numeric]:
        roles.warnings.append(f"Not used as readings, for want of a time in the header: {headers(untimed)}.")
    return _Cells(rows, times[places], values, time_unit, sources)


def _columns_of_units(roles: Roles) -> list[Column]:
    """Return those that could each hold one unit's readings: not row numbers, and not averages."""
    numeric = [column for column in roles.unused if column.is_numeric and not is_label(roles.table, column)]
    for column in numeric:
        if is_summary(column.name):
            roles.doubt(column, "sums up the others, and did not count as a unit.")
    return [column for column in numeric if not is_summary(column.name)]


def _take_last_column_for_units(roles: Roles) -> None:
    if not roles.unused or "unit" in roles.named:
        raise InputError(
            "no column says which unit each reading is of",
            f"add one, and name it with {roles.table.option('unit')}. {NOT_DESTRUCTIVE}",
            roles.table.label,
        )
    roles.optional("unit", "unit", roles.unused)


def _readings_in(column: Column, blank: float | None = None) -> Floats:
    values = column.numbers(blank=blank)
    # Instruments write 9.9e37 for an overload.
    column.require(~(np.abs(values) >= OVERLOAD), "is too large for a reading", "correct it, or leave it out")
    return values


def _filled_cells(roles: Roles, sources: list[Column]) -> tuple[Ints, Ints, Floats]:
    """Return each reading's row, its place among the columns, and its value. Empty cells are skipped."""
    grid = np.stack([_readings_in(column, blank=np.nan) for column in sources], axis=1)  # (rows, sources)
    missed = np.argwhere(np.isnan(grid))
    if missed.size:
        row, place = missed[0]
        roles.warnings.append(
            f"Empty cells counted as readings not taken: {len(missed)}, "
            f'the first in row {sources[0].origin.rows[row]}, column "{sources[place].header}".'
        )
    rows, places = np.nonzero(~np.isnan(grid))
    if not rows.size:
        raise InputError(f"{roles.table.label} has no readings under its times")
    return rows, places, grid[rows, places]


def _group_by_unit(roles: Roles, cells: _Cells, celsius: Floats | None) -> UnitReadings:
    unit_of_row, first_rows, names = _identify_units(roles, celsius)
    readings = Readings(unit_of_row[cells.rows], cells.times, cells.values)
    if (unread := np.setdiff1d(unit_of_row, readings.unit)).size:
        raise cells.sources[0].cell_error(
            first_rows[unread[0]],
            f'leaves unit "{names[unread[0]]}" with no readings',
            "add them, or delete the row",
        )
    # A column that changes from reading to reading is another measurement, and not a condition.
    steady = [
        column for column in roles.unused if (column.cells == column.cells[first_rows][unit_of_row]).all()
    ]
    conditions.warn_of_pooled_conditions(roles, steady, celsius)
    _warn_of_repeated_times(roles, readings, names)

    if celsius is not None:
        _require_one_oven(roles.columns["temperature"], readings, unit_of_row, names)
        # The mean is taken about the first reading, so that equal readings give exactly their value.
        drift = celsius - celsius[first_rows][unit_of_row]
        celsius = celsius[first_rows] + np.bincount(unit_of_row, drift) / np.bincount(unit_of_row)
    return UnitReadings(roles, readings, names, celsius, cells.time_unit, cells.sources)


def _identify_units(roles: Roles, celsius: Floats | None) -> tuple[Ints, Ints, list[str]]:
    """Return each row's unit, each unit's first row, and its name. Name, lot and oven make a unit."""
    if column := roles.columns.get("unit"):
        column.require(
            ~column.blank, "is where the unit's name is needed", "repeat the name on each of its rows"
        )
        names, name_of_row = column.labels()
    else:
        name_of_row = np.arange(len(roles.table))
        names = [str(row + 1) for row in name_of_row]

    lots = [lot for lot in roles.with_name((*GROUP_NAMES, "wafer")) if not lot.blank.any()]
    if "group" in roles.named:
        lots = list(filter(None, [roles.columns.get("group")]))
    for lot in reversed(lots):
        lot_names, lot_of_row = lot.labels()
        pairs, pair_of_row = np.unique(
            np.stack([lot_of_row, name_of_row], axis=1), axis=0, return_inverse=True
        )
        if len(pairs) > len(names):  # The names start again in each lot.
            names = [f"{lot_names[in_lot]}/{names[name]}" for in_lot, name in pairs]
            name_of_row = pair_of_row.ravel()
            roles.use([lot])
            roles.notes.append(f'The units\' names start again with each "{lot.header}".')

    keys = name_of_row if celsius is None else name_of_row + len(names) * oven_levels(celsius)
    _, first_rows, key_of_row = np.unique(keys, return_index=True, return_inverse=True)
    place_in_file = np.argsort(np.argsort(first_rows))
    first_rows = np.sort(first_rows)
    return place_in_file[key_of_row], first_rows, [names[name] for name in name_of_row[first_rows].tolist()]


def _warn_of_repeated_times(roles: Roles, readings: Readings, names: list[str]) -> None:
    order = np.lexsort((readings.time, readings.unit))
    repeats = (np.diff(readings.unit[order]) == 0) & (np.diff(readings.time[order]) == 0)
    if repeats.any():
        twice = order[np.argmax(repeats)]
        roles.warnings.append(
            f'Unit "{names[readings.unit[twice]]}" has several readings at time {readings.time[twice]:g}, '
            "which were fitted as one unit's. If they are different units, give each its own name. "
            f"{NOT_DESTRUCTIVE}."
        )


def _require_one_oven(temperatures: Column, readings: Readings, unit_of_row: Ints, names: list[str]) -> None:
    """A first reading logged at room temperature would otherwise become a unit of its own."""
    uses = Counter(names)
    read_only_at_start = readings.total(readings.time) == 0
    is_stray = read_only_at_start & np.array([uses[name] > 1 for name in names])
    if read_only_at_start.all() or (readings.total(readings.time >= 0) == 1).all():
        return  # No unit has a path at all, which has a message of its own.
    temperatures.require(
        ~is_stray[unit_of_row],
        "is not this unit's temperature at its later readings",
        "give the oven's temperature on all its rows",
    )
