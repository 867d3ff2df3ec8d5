"""The times of a shock record: which column holds them, and their values in seconds."""

import re

import numpy as np

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.files.records.units import TIME_IN_S, is_acceleration, written_unit
from femrel.files.tables.column import Column
from femrel.files.tables.header import known_unit
from femrel.files.tables.numbers import OVERLOAD
from femrel.files.tables.table import Table, headers

_TIME_WORDS = {"time", "t", "timestamp", "elapsed", "zeit", "temps", "tiempo", "시간", "時間", "时间"}
_STAMP = re.compile(
    r"(?:(?P<date>[\d./-]{6,10})[T ])?(?P<hour>\d\d?):(?P<minute>\d\d):(?P<second>\d\d(?:[.,]\d+)?)"
    r"(?:Z|[+-]\d\d:?\d\d)?"
)


def holds_samples(column: Column) -> bool:
    """Some oscilloscopes write their settings beside the first samples, in columns that are mostly empty."""
    return bool(column.name) or 2 * int(column.blank.sum()) < column.cells.size


def time_columns(table: Table, channel: Column | None, warnings: list[str]) -> list[Column]:
    """Return the columns of times: by their unit, by their name, or as the only one that keeps rising."""
    columns = [column for column in table.columns if holds_samples(column) and not column.blank.all()]
    by_unit = [column for column in columns if written_unit(column) in TIME_IN_S]
    by_name = [
        column
        for column in columns
        if _TIME_WORDS & column.words and known_unit(column.unit or "s") in (None, *TIME_IN_S)
    ]
    if found := by_unit or [column for column in by_name if column.is_numeric] or by_name:
        return found

    rising = [
        column
        for column in columns
        if column is not channel and not is_acceleration(column) and _rises(column)
    ]
    if table.has_header:
        # Under a header that does not say "time", 0, 1, 2 are the numbers of the samples.
        rising = [column for column in rising if not column.is_row_number]
    elif len(columns) > 1 and not rising:
        return columns[:1]  # Reading it will name the row at which it fails to rise.
    if len(rising) == 1:
        return rising
    if not rising:
        raise InputError(
            f"no column holds the time. The columns are {headers(table.columns)}",
            f"name it with {table.option('time_column')}, or give {table.option('sample_rate_hz')}",
            table.label,
        )
    if table.has_header or rising[0].is_row_number:
        raise table.ask_for("time", "time_column", rising)
    warnings.append(
        f'{table.origin.name} has no header, and "{rising[0].header}" was taken for the time, though it '
        f"could be {headers(rising[1:], 'or')}. Choose with {table.option('time_column')}."
    )
    return rising[:1]


def _rises(column: Column) -> bool:
    values = stamped_seconds(column) if has_stamps(column) else column.numbers_if_readable()
    if values is None:
        return False
    steps = np.diff(values[~np.isnan(values)].clip(-OVERLOAD, OVERLOAD))
    return bool((steps >= 0).all() and 2 * np.count_nonzero(steps) > steps.size)


def has_stamps(column: Column) -> bool:
    return bool(_STAMP.fullmatch(column.cells[column.blank.argmin()]))


def stamped_seconds(column: Column) -> Floats:
    """Read stamps such as 2024-05-01 14:03:07.000125. An empty cell gives NaN."""
    seconds = np.full(column.cells.size, np.nan)
    rows = np.flatnonzero(~column.blank)
    date = None
    days = -1
    for row, cell in zip(rows.tolist(), column.cells[rows].tolist(), strict=True):
        stamp = _STAMP.fullmatch(cell)
        if not stamp:
            raise column.cell_error(
                row, "is not a time of day, as the first row is", "correct it, or delete the row"
            )
        # A record is short, so a new date is the next day, whichever way round it is written.
        if days < 0 or stamp["date"] != date:
            days += 1
            date = stamp["date"]
        minutes = (24 * days + int(stamp["hour"])) * 60 + int(stamp["minute"])
        seconds[row] = 60 * minutes + float(stamp["second"].replace(",", "."))
    return seconds
