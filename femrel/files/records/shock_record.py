"""A measured shock, from the table that a drop tower, a logger or an oscilloscope writes."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from femrel.arrays import Floats, Ints
from femrel.errors import InputError
from femrel.files.records.clock import has_stamps, holds_samples, stamped_seconds, time_columns
from femrel.files.records.shock_signal import clipped_levels, is_jump, shock_span, zero_offset
from femrel.files.records.units import ACCELERATION_IN_G, TIME_IN_S, find_conversion, is_acceleration
from femrel.files.tables.column import Column, quoted
from femrel.files.tables.header import known_unit
from femrel.files.tables.numbers import OVERLOAD, is_placeholder
from femrel.files.tables.read import read_table
from femrel.files.tables.table import Table, TableAccount, headers

_COUNTERS = {"#", "n", "no", "nr", "index", "sample", "samples", "row", "point", "sample number", "sample no"}
_HEADERS = ("time", "t", "acceleration", "accel", "acc", "a", "x", "y", "z", "ax", "ay", "az")

# Shares of the peak. Each is a trade between a needless warning and a missed one.
_NOTABLE_OFFSET = 0.005
_MOST_AT_REST = 0.1  # at a record's ends; more looks cut off

_MOST_MEASURABLE_G = 1e6  # five times the range of the sturdiest shock accelerometers


@dataclass(frozen=True, eq=False)
class ShockRecord:
    times_s: Floats  # strictly rising, from 0
    acceleration_g: Floats  # with the file's sign
    account: TableAccount
    warnings: tuple[str, ...]


def _study_key(keyword: str) -> str:
    return f"record_{keyword}"


def read_record(
    path: Path,
    *,
    axis: str = "z",
    channel: str | None = None,
    time_column: str | None = None,
    sample_rate_hz: float | None = None,
    time_unit: str | None = None,
    acceleration_unit: str | None = None,
    scale: float | None = None,
    sheet: str | None = None,
) -> ShockRecord:
    """Read one channel, and take off its zero offset and its quiet ends.

    Without `channel` it is the only one, or the one named for `axis` ("x", "y" or "z"). The other options
    are the study's keys shock.record_*, and messages name them so.
    """
    named = [name for name in (channel, time_column) if name and not name.isdigit()]
    table = read_table(path, expected_names=(*_HEADERS, *named), sheet=sheet, option_names=_study_key)
    warnings = list(table.warnings)
    clock, column = _choose_columns(table, axis, channel, time_column, sample_rate_hz is None, warnings)

    if clock is None:
        assert sample_rate_hz
        seconds: Floats = np.arange(len(table), dtype=np.float64) / sample_rate_hz
        time_note = f"Samples come at {sample_rate_hz:g} Hz"
    elif has_stamps(clock):
        seconds = stamped_seconds(clock)
        time_note = "Times are times of day"
    else:
        to_seconds, unit = find_conversion(clock, TIME_IN_S, time_unit, _study_key("time_unit"), warnings)
        seconds = clock.numbers(blank=np.nan) * to_seconds
        clock.require(
            ~(np.abs(seconds) >= OVERLOAD), "is too large for a time", "correct it, or delete the row"
        )
        time_note = f"Times are in {unit}"

    if scale is None:
        to_g, unit = find_conversion(
            column,
            ACCELERATION_IN_G,
            acceleration_unit,
            _study_key("acceleration_unit"),
            warnings,
            scale_option=f"{_study_key('scale')}, the factor that turns the values into g",
        )
    else:
        to_g, unit = scale, f"units of {scale:g} g"
        if is_acceleration(column) and not column.factor and scale != ACCELERATION_IN_G[column.unit or "g"]:
            warnings.append(
                f"{_where(column)} was multiplied by {scale:g} to give g, as {_study_key('scale')} says, "
                "and the unit in its header was not used."
            )

    readings = column.numbers(blank=np.nan).clip(-OVERLOAD, OVERLOAD)  # Such marks are refused below.
    rows = _sample_rows(clock, seconds, column, readings, warnings)
    _check_for_overload(column, rows, readings[rows], to_g, warnings)
    times, values = _isolate_shock(column, seconds[rows] - seconds[rows[0]], readings[rows] * to_g, warnings)
    note = f"{time_note}, and accelerations in {unit}. The peak is {np.abs(values).max():,.5g} g."
    roles = {"time": clock, "acceleration": column} if clock else {"acceleration": column}
    return ShockRecord(times, values, table.account(roles, [note]), tuple(warnings))


def _where(column: Column) -> str:
    return f'{column.origin.name}, column "{column.header}"'


def _choose_columns(
    table: Table,
    axis: str,
    channel: str | None,
    time_column: str | None,
    needs_clock: bool,
    warnings: list[str],
) -> tuple[Column | None, Column]:
    """Return the column of times, if one is needed, and the column of accelerations."""
    column = table.column(channel) if channel else None
    if not needs_clock:
        return None, column or _default_channel(table, [], axis, warnings)
    if len(table.columns) < 2:
        raise InputError(
            f"{table.label} has one column, but a record needs two: time and acceleration",
            f"add the times, or give {table.option('sample_rate_hz')}",
        )
    clocks = [table.column(time_column)] if time_column else time_columns(table, column, warnings)
    column = column or _default_channel(table, clocks, axis, warnings)
    if column in clocks:
        raise InputError(
            f'"{column.header}" is the time',
            f"set {table.option('channel')} to a column of accelerations, or name another "
            f"{table.option('time_column')}",
            table.label,
        )
    # Some loggers give each channel its own clock, on its left.
    clock = next((one for one in reversed(clocks) if one.position < column.position), clocks[0])
    if neighbours := [one for one in clocks if abs(one.position - clock.position) == 1]:
        warnings.append(
            f"{_where(clock)} was taken for the time, though it could be {headers(neighbours, 'or')}. "
            f"Choose with {table.option('time_column')}."
        )
    return clock, column


def _default_channel(table: Table, clocks: list[Column], axis: str, warnings: list[str]) -> Column:
    numeric = [
        column
        for column in table.others(clocks)
        if column.is_numeric and holds_samples(column) and column.name not in _COUNTERS
    ]
    if len(numeric) > 1:
        numeric = [column for column in numeric if not column.is_row_number]
    channels = (
        [column for column in numeric if is_acceleration(column)]
        or [column for column in numeric if not known_unit(column.unit or "")]
        or numeric
    )
    if len(channels) == 1:
        return channels[0]

    names_the_axis = re.compile(rf"\b(a|g|acc|accel|acceleration|axis|ch)?{axis}(axis|acc|accel)?\b")
    along_axis = [column for column in channels if names_the_axis.search(column.name)]
    if len(along_axis) != 1:
        raise table.ask_for("acceleration", "channel", along_axis or channels)
    chosen = along_axis[0]
    strongest = max((column for column in channels if column.unit == chosen.unit), key=_peak_to_peak)
    if _peak_to_peak(strongest) > 2 * _peak_to_peak(chosen):
        warnings.append(
            f'{table.origin.name}: "{chosen.header}" was taken, since the shock is along {axis.upper()}, but '
            f'"{strongest.header}" is much stronger. Choose with {table.option("channel")}.'
        )
    return chosen


def _peak_to_peak(column: Column) -> float:
    values = column.numbers_if_readable()
    return 0.0 if values is None else float(np.nanmax(values)) - float(np.nanmin(values))


def _sample_rows(
    clock: Column | None, times: Floats, column: Column, values: Floats, warnings: list[str]
) -> Ints:
    """Return the rows that hold a sample, less exact repeats, and check that their times rise."""
    has_time = ~np.isnan(times)
    if clock:
        clock.require(has_time | column.blank, "is where a time is needed", "fill it in, or delete the row")
    if gaps := int((column.blank & has_time).sum()):
        warnings.append(
            f'{column.origin.name}: {gaps:,} of the times have no value in "{column.header}"; '
            "the record runs straight across them."
        )
    rows = np.flatnonzero(~column.blank)
    time_changes = np.diff(times[rows], prepend=np.nan) != 0
    value_changes = np.diff(values[rows], prepend=np.nan) != 0
    rows = rows[time_changes | value_changes]
    if len(rows) < 3:
        raise InputError(f"{column.origin.label} has fewer than three samples, too few for a shock record")

    stalls = np.flatnonzero(np.diff(times[rows]) <= 0)
    if clock and stalls.size:
        before, after = rows[stalls[0] : stalls[0] + 2]
        if times[after] < times[before]:
            raise clock.cell_error(
                after,
                f"means that time runs backwards, from {clock.cells[before]} to {clock.cells[after]}",
                "sort the rows by time, or keep one shock in each file",
            )
        raise clock.cell_error(
            after,
            "comes twice, with different accelerations",
            "export the times with more digits, or give a step a short rise time",
        )
    return np.asarray(rows)


def _check_for_overload(column: Column, rows: Ints, values: Floats, to_g: float, warnings: list[str]) -> None:
    """A logger writes a mark such as 9.9e37 or -9999 for a sample that it could not measure."""
    for index in dict.fromkeys([int(np.abs(values).argmax()), int(values.argmax()), int(values.argmin())]):
        size = abs(values[index])
        is_mark = is_placeholder(size) or abs(float(size) * to_g) > _MOST_MEASURABLE_G
        jumps = size >= OVERLOAD or is_jump(values, np.abs(values) == size)
        if is_mark and jumps:
            raise column.cell_error(
                rows[index],
                "is a logger's mark for an overload or a lost sample, and not an acceleration",
                "record the shock again in a wider range, or empty such cells to run straight across them",
            )
        if is_mark or jumps:
            warnings.append(
                f"{_where(column)} has {quoted(column.cells[rows[index]])} in row "
                f"{column.origin.rows[rows[index]]}, which looks like a glitch or a logger's mark for an "
                "overload. It counted as part of the shock; empty the cell if it is not."
            )
            return


def _isolate_shock(
    column: Column, times: Floats, measured: Floats, warnings: list[str]
) -> tuple[Floats, Floats]:
    """Take off the zero offset and the quiet ends, and warn of what the instrument may have lost."""
    if not measured.any():
        raise InputError(
            f"{column.place} is zero throughout, so it holds no shock", f"choose with {_study_key('channel')}"
        )
    where = _where(column)
    offset = zero_offset(times, measured)
    values = measured - offset
    peak = np.abs(values).max()
    if abs(offset) > _NOTABLE_OFFSET * peak:
        warnings.append(f"{where} rests at {offset:.3g} g before the shock; that offset was taken off.")
    for level in clipped_levels(measured):
        warnings.append(
            f"{where} looks clipped: it is flat at {level:.4g} g. Unless the pulse really has a flat top, "
            "the sensor saturated, and the true shock and its stress are higher."
        )
    for end, value in (("starts", values[0]), ("ends", values[-1])):
        if abs(value) > _MOST_AT_REST * peak:
            warnings.append(
                f"{where} {end} at {value:.4g} g and not at rest. Zero is assumed outside the record, which "
                "makes a step there; use a longer record if the shock is cut off."
            )
    span = shock_span(times, values)
    return times[span] - times[span][0], values[span]
