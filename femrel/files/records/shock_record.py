"""A measured shock, from the table that a drop tower or a logger writes."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.files.records.shock_signal import clipped_levels, shock_span, zero_offset
from femrel.files.records.units import ACCELERATION_IN_G, column_factor, written_unit
from femrel.files.tables.header import known_unit
from femrel.files.tables.table import Column, Table, read_table

_TIME_IN_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_TIME_WORDS = {"time", "t", "timestamp", "elapsed", "zeit", "temps", "tiempo", "시간", "時間", "时间"}
_COUNTERS = {"#", "n", "no", "nr", "index", "sample", "samples", "row", "point", "sample number", "sample no"}
_HEADERS = ("time", "t", "acceleration", "accel", "acc", "a", "x", "y", "z", "ax", "ay", "az")
_STAMP = re.compile(r"(?:([\d./-]{6,10})[T ])?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)(?:Z|[+-]\d\d:?\d\d)?")
_NOTABLE = 0.005  # of the peak: a change to the record that is worth a warning
_AT_REST = 0.1  # of the peak: the most at a record's ends that does not look cut off


@dataclass(frozen=True, eq=False)
class ShockRecord:
    times_s: Floats  # strictly rising, from 0
    acceleration_g: Floats  # with the file's sign
    warnings: tuple[str, ...]


def read_record(
    path: Path,
    *,
    channel: str | None = None,
    axis: str = "z",
    time_unit: str | None = None,
    acceleration_unit: str | None = None,
) -> ShockRecord:
    """One channel, less its zero offset and its quiet ends.

    Without `channel` it is the only one, or the one named for `axis` ("x", "y" or "z").
    """
    table = read_table(path, known_names=_HEADERS)
    warnings = list(table.warnings)
    clocks = _time_columns(table)
    column = table.column(channel) if channel else _default_channel(table, clocks, axis, warnings)
    if column in clocks:
        raise InputError(
            f'{table.label}: "{column.header}" is the time; set record_channel to a column of accelerations.'
        )
    # Some loggers give each channel its own clock, on its left.
    clock = next((one for one in reversed(clocks) if one.position < column.position), clocks[0])
    if not table.has_header and len(table.columns) > 2:
        warnings.append(f"{table.label} has no header, so its first column was taken for the time.")
    seconds = _seconds(clock, time_unit, warnings)
    to_g = column_factor(column, ACCELERATION_IN_G, acceleration_unit, "record_acceleration_unit", warnings)
    times, values = _samples(clock, seconds, column, warnings)
    times, values = _conditioned(times, values * to_g, f'{table.label}, column "{column.header}"', warnings)
    # Warnings go into the results, which must not depend on where a study lies.
    return ShockRecord(times, values, tuple(text.replace(str(path), path.name) for text in warnings))


def _time_columns(table: Table) -> list[Column]:
    if len(table.columns) < 2:
        raise InputError(f"{table.label} has one column, but a record needs two: time and acceleration.")
    if not table.has_header:
        return [table.columns[0]]
    timed = [column for column in table.columns if written_unit(column) in _TIME_IN_S]
    named = [
        column
        for column in table.columns
        if _TIME_WORDS & set(column.name.split()) and known_unit(column.unit or "s") in (None, *_TIME_IN_S)
    ]
    if found := timed or [column for column in named if column.is_numeric] or named:
        return found
    headers = ", ".join(f'"{column.header}"' for column in table.columns)
    raise InputError(
        f'{table.label}: no column holds the time. The columns are {headers}; head one "time_s", '
        '"time_ms" or "time_us".'
    )


def _default_channel(table: Table, clocks: list[Column], axis: str, warnings: list[str]) -> Column:
    numeric = [
        column for column in table.others(clocks) if column.is_numeric and column.name not in _COUNTERS
    ]
    channels = (
        [column for column in numeric if written_unit(column) in ACCELERATION_IN_G]
        or [column for column in numeric if not known_unit(column.unit or "")]
        or numeric
    )
    if len(channels) == 1:
        return channels[0]
    pattern = rf"\b(a|g|acc|accel|acceleration|axis|ch)?{axis[-1]}(axis|acc|accel)?\b"
    named = [column for column in channels if re.search(pattern, column.name)]
    if len(named) != 1:
        raise table.undecided("acceleration", "record_channel", named or channels)
    alike = [column for column in channels if column.unit == named[0].unit]
    swings = [_swing(column) for column in alike]
    if max(swings) > 2 * swings[alike.index(named[0])]:
        warnings.append(
            f'{table.label}: "{named[0].header}" was taken, since the shock is along {axis[-1].upper()}, but '
            f'"{alike[int(np.argmax(swings))].header}" is much stronger. Choose with record_channel.'
        )
    return named[0]


def _swing(column: Column) -> float:
    try:
        values = column.numbers(blank=np.nan)
    except InputError:
        return 0.0  # a bad cell matters only in the channel that is used, which is read again
    return float(np.nanmax(values) - np.nanmin(values))


def _seconds(clock: Column, unit: str | None, warnings: list[str]) -> Floats:
    """From numbers in a unit, or from stamps such as 2024-05-01 14:03:07.000125. NaN for an empty cell."""
    if not _STAMP.fullmatch(clock.cells[clock.blank.argmin()]):
        factor = column_factor(clock, _TIME_IN_S, unit, "record_time_unit", warnings)
        return clock.numbers(blank=np.nan) * factor
    seconds, rows = np.full(clock.cells.size, np.nan), np.flatnonzero(~clock.blank)
    day, midnights = None, -1
    for row, cell in zip(rows.tolist(), clock.cells[rows].tolist(), strict=True):
        if not (stamp := _STAMP.fullmatch(cell)):
            raise clock.error(
                row, "is not a time of day, as the first row is. Correct it, or delete the row."
            )
        # A record is short, so a new date is the next day, whichever way round it is written.
        day, midnights = stamp[1], midnights + (midnights < 0 or stamp[1] != day)
        minutes = (24 * midnights + int(stamp[2])) * 60 + int(stamp[3])
        seconds[row] = 60 * minutes + float(stamp[4].replace(",", "."))
    return seconds


def _samples(clock: Column, times: Floats, column: Column, warnings: list[str]) -> tuple[Floats, Floats]:
    values = column.numbers(blank=np.nan)
    clock.require(~clock.blank | column.blank, "is where a time is needed. Fill it in, or delete the row.")
    if gaps := int((column.blank & ~clock.blank).sum()):
        warnings.append(
            f'{column.origin.label}: {gaps:,} of the times have no value in "{column.header}"; '
            "the record runs straight across them."
        )
    rows = np.flatnonzero(~column.blank)
    rows = rows[(np.diff(times[rows], prepend=np.nan) != 0) | (np.diff(values[rows], prepend=np.nan) != 0)]
    if len(rows) < 3:
        raise InputError(f"{column.origin.label} has fewer than three samples, too few for a shock record.")
    if (stalls := np.flatnonzero(np.diff(times[rows]) <= 0)).size:
        before, after = rows[stalls[0] : stalls[0] + 2]
        if times[after] < times[before]:
            raise clock.error(
                after,
                f"time runs backwards, from {clock.cells[before]} to {clock.cells[after]}. "
                "Sort the rows by time, or keep one shock in each file.",
            )
        raise clock.error(
            after,
            f"the time {clock.cells[after]} comes twice, with different accelerations. "
            "Export the times with more digits, or give a step a short rise time.",
        )
    return times[rows] - times[rows[0]], values[rows]


def _conditioned(times: Floats, measured: Floats, label: str, warnings: list[str]) -> tuple[Floats, Floats]:
    if not measured.any():
        raise InputError(f"{label} is zero throughout, so it holds no shock. Choose with record_channel.")
    offset = zero_offset(times, measured)
    values = measured - offset
    peak = np.abs(values).max()
    if abs(offset) > _NOTABLE * peak:
        warnings.append(f"{label} rests at {offset:.3g} g before the shock; that offset was taken off.")
    warnings += [
        f"{label} looks clipped: it is flat at {level:.4g} g. Unless the pulse really has a flat top, the "
        "sensor saturated, and the true shock and its stress are higher."
        for level in clipped_levels(measured)
    ]
    for end, value in (("starts", values[0]), ("ends", values[-1])):
        if abs(value) > _AT_REST * peak:
            warnings.append(
                f"{label} {end} at {value:.4g} g and not at rest. Zero is assumed outside the record, which "
                "makes a step there; use a longer record if the shock is cut off."
            )
    span = shock_span(times, values)
    return times[span] - times[span][0], values[span]
