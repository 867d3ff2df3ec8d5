"""The units in a user's table of lives: one time for each, or the two ends of an interval."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from femrel.arrays import Bools, Floats, Ints
from femrel.errors import InputError
from femrel.files.tables.column import Column, quoted
from femrel.files.tables.numbers import means_no_value
from femrel.files.tables.roles import GROUP_NAMES, UNIT_NAMES, Roles, is_label, words
from femrel.files.tables.table import Table, row_numbers
from femrel.fitting import columns, conditions, doubts, status
from femrel.fitting.conditions import TIME, TIME_NAMES
from femrel.fitting.life.time_headers import timed_columns
from femrel.fitting.sample import Sample

_SINCE_NAMES = words(
    "since, from, time from, start, start time, time start, interval start, lower, time lower, lower time, "
    "lower bound, left, last good, last ok, last inspected, last inspection, last seen working, last pass, "
    "last passed, previous inspection"
)
_SINCE_WORDS = {"since", "from", "start", "lower", "low", "lo", "left"}
_END_NAMES = words("to, end, upper, right, until, stop, first fail, first failed, first bad, found failed")
_END = replace(TIME, names=(*TIME_NAMES, *_END_NAMES), words=(*TIME_NAMES, *_END_NAMES))
_TIMING_WORDS = {*TIME_NAMES, "entry", "previous", "prior", "inspection"} - {"t"}
LIFE_HEADERS = (
    *(*TIME_NAMES, *_SINCE_NAMES, *conditions.TEMPERATURE_NAMES),
    *(*status.STATUS_HEADERS, *columns.COUNT_NAMES, *UNIT_NAMES),
)
_LEAST_SCHEDULED_ROWS = 6  # fewer lives may fall in step by chance
_FOR_READINGS = "If its rows are readings of units over time, use `femrel fit degradation`"


@dataclass(frozen=True, eq=False)
class Lives:
    """What a table of lives, or of readings, comes down to."""

    roles: Roles
    sample: Sample
    celsius: Floats | None
    time_unit: str | None

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.roles.table.warnings, *self.roles.warnings)


def read_lives(table: Table, named: Mapping[str, str | None], failed: Sequence[str]) -> Lives:
    roles = Roles(table, named)
    starts = _find_starts(roles)
    status.find_status(roles)
    columns.find_count(roles)
    conditions.find_temperature(roles)
    if not roles.columns.keys() & {"time", "since"} and len(timed_columns(roles.unused)) > 2:
        hint = f"choose one with {table.option('time')}. {_FOR_READINGS}"
        raise InputError("its headers are times", hint, table.label)
    times = roles.measured(_END if starts else TIME)
    starts = _confirm_starts(roles, times)

    time_unit = conditions.time_unit(roles, times)
    celsius = conditions.read_celsius(roles)
    state = status.read_status(roles, failed)
    holds_readings = _looks_like_readings(roles, times)
    if holds_readings:
        roles.warnings.append(f"Each row counted as the failure of one unit. {_FOR_READINGS}.")
    doubts.warn_of_overlooked_columns(roles, times)
    conditions.warn_of_pooled_conditions(roles, roles.unused, celsius)

    if starts:
        start, end, survived = _intervals(roles, starts, times, state)
    else:
        start, end, survived = _single_times(roles, times, state)
    hint = 'for a unit found failed at the first look, give that time and the status "left"'
    times.require(
        ((end > 1e-100) | (survived & (end == 0))) & (end < 1e100),
        "is not a life, which must be above zero",
        f"{hint}. {_FOR_READINGS}" if holds_readings else hint,
    )
    sample = Sample.of(end, censored=survived, since=start, count=columns.read_counts(roles))
    return Lives(roles, sample, celsius, time_unit)


def _find_starts(roles: Roles) -> Column | None:
    """Find the column of the times at which the units were last seen working."""
    by_words = [  # "hours_lower"
        column
        for column in roles.unused
        if len(column.words) == 2 and column.words & _SINCE_WORDS and column.words & {*TIME_NAMES}
    ]
    found = roles.with_name(_SINCE_NAMES) or by_words
    # A "start" of dates says when the test began.
    with_numbers = [column for column in found if _with_open_ends_empty(column).is_numeric]
    return roles.optional("since", "start of each interval", with_numbers)


def _confirm_starts(roles: Roles, times: Column) -> Column | None:
    """Beside a status, a "start" may be that of the test, and not that of an interval."""
    starts = roles.columns.get("since")
    if not starts or "since" in roles.named or "status" not in roles.columns or "start" not in starts.name:
        return starts
    if not _with_open_ends_empty(starts).numbers(blank=1).any():
        del roles.columns["since"]
        return None
    roles.warnings.append(
        f'Each failure counted as lying between "{starts.header}" and "{times.header}". If the first is not '
        f'when the unit was last seen working, give {roles.table.option("since")} as "none".'
    )
    return starts


def _single_times(roles: Roles, times: Column, state: Ints) -> tuple[Floats, Floats, Bools]:
    """Return each row's start and end, and whether it survived."""
    option = roles.table.option
    if statuses := roles.columns.get("status"):
        statuses.require(
            state != status.FAILED_BETWEEN,
            "needs the start of the interval",
            f"name its column with {option('since')}",
        )
    for column in roles.unused:
        is_time = column.words & _TIMING_WORDS and column.is_numeric and column.distinct_count > 1
        if is_time and "since" not in roles.named:
            roles.doubt(
                column,
                f'was not used, and the times under "{times.header}" counted as exact and from new. If '
                f"failures lie between two times, name them with {option('since')} and {option('time')}.",
            )
    end = times.numbers()
    doubts.warn_of_hidden_survivors(roles, times, end)
    return np.where(state == status.FAILED_EARLIER, 0, end), end, state == status.CENSORED


def _intervals(roles: Roles, starts: Column, ends: Column, state: Ints) -> tuple[Floats, Floats, Bools]:
    """Return each row's start and end, and whether it survived. A survivor ends when it was last seen."""
    has_status = "status" in roles.columns
    if starts.factor != ends.factor:
        columns.refuse_factor(starts if starts.factor else ends)
    start = _with_open_ends_empty(starts).numbers(blank=np.nan)
    start *= conditions.time_factor(roles.table.label, starts.unit, ends.unit)
    end = _with_open_ends_empty(ends).numbers(blank=np.nan)

    # No time is negative and no interval ends at zero, so such numbers stand for an open end, as 99999 does.
    never = doubts.stand_in(np.append(start, end))
    could_be_open = (state == status.CENSORED) | (not has_status)
    end_is_mark = could_be_open & (start > 0) & ((end <= 0) | (end == never))
    start = _without_marks(roles, starts, start, (start < 0) & (end > 0))
    end = _without_marks(roles, ends, end, end_is_mark)

    no_start, no_end = np.isnan(start), np.isnan(end)
    ends.require(~(no_start & no_end), "leaves the row with no time", "fill it in, or delete the row")
    is_left = state == status.FAILED_EARLIER
    if has_status:
        ends.require(
            ~no_end | is_left | (state == status.CENSORED), "is where the time of a failure is needed"
        )
    survived = (state == status.CENSORED) | (no_end & ~is_left)
    # A survivor or a "left" row has one time, which some programs write twice and others on either side.
    end = np.where(no_end, start, end)
    is_exact = has_status & (state == status.FAILED)
    start = np.where(no_start, np.where(is_exact, end, 0), start)
    starts.require(start >= 0, "is not a time since the start of the test")
    starts.require(
        start <= end,
        f'is later than the time under "{ends.header}"',
        "for a unit that still worked, leave that one empty",
    )

    has_two_times = (start > 0) & (start < end)
    starts.require(
        ~(is_left & has_two_times),
        'is when the unit still worked, but the status "left" says that it was never seen working',
        'give the status "interval", or empty this cell',
    )
    if (rows := ends.origin.rows[survived & has_two_times]).size:
        roles.warnings.append(
            f"Survivors have two different times in {row_numbers(rows.tolist())}, and counted as working "
            f'until the later one. If "{ends.header}" only stands for an open end there, leave it empty.'
        )
    return np.where(is_left, 0, start), end, survived


def _with_open_ends_empty(column: Column) -> Column:
    """R, Minitab and Python write NA, * or inf for the end that an interval lacks."""
    marks = [
        cell for cell in set(column.cells.tolist()) if means_no_value(cell.lower()) or cell in ("*", ".", "∞")
    ]
    # A spreadsheet's error is a lost value, and not an open end.
    marks = [cell for cell in marks if not cell.lower().startswith(("#", "error", "missing", "?"))]
    return replace(
        column, cells=np.where(np.isin(column.cells, np.array(marks, dtype="T")), "", column.cells)
    )


def _without_marks(roles: Roles, column: Column, times: Floats, is_mark: Bools) -> Floats:
    if is_mark.any():
        rows = row_numbers(column.origin.rows[is_mark].tolist())
        roles.warnings.append(
            f'{quoted(column.cells[is_mark][0])} under "{column.header}" counted as an open end of its '
            f"interval ({rows}). If it is one, leave the cell empty."
        )
    return np.where(is_mark, np.nan, times)


def _looks_like_readings(roles: Roles, times: Column) -> bool:
    """A unit fails once, at a time of its own. Readings come at set times, several for each unit."""
    rows = len(roles.table)
    measured = [
        column
        for column in roles.unused
        if column.is_numeric
        and not (is_label(roles.table, column) or column.is_row_number)
        and 2 * column.distinct_count > rows
    ]
    if roles.columns.keys() & {"count", "since"}:
        return False
    if "status" not in roles.columns and _follows_a_schedule(roles, times):
        return True
    if not measured:
        return False
    has_set_times = 2 * times.distinct_count <= rows
    names = roles.with_name(UNIT_NAMES)
    # Numbers may start again in each lot and each oven.
    settings = [*roles.with_name((*GROUP_NAMES, "wafer")), *filter(None, [roles.columns.get("temperature")])]
    units = set(zip(*(column.cells.tolist() for column in names + settings), strict=True))
    units_recur = bool(names) and 2 * len(units) <= rows
    if "status" in roles.columns:  # Survivors share their times, so one sign is not enough.
        return has_set_times and units_recur
    if has_set_times or names:
        return has_set_times or units_recur
    # A table with one column a unit starts at time zero, or has several that drift one way.
    return times.cells[0] == "0" or sum(map(_drifts, measured)) > 1


def _follows_a_schedule(roles: Roles, times: Column) -> bool:
    """Tell whether the times rise in equal steps, or each name of some column has every time once."""
    rows = len(roles.table)
    values = times.numbers_if_readable()
    if values is None or rows < _LEAST_SCHEDULED_ROWS or not any(each.is_numeric for each in roles.unused):
        return False
    steps = np.diff(values)
    if steps[0] > 0 and np.allclose(steps, steps[0], atol=0):
        return True
    looks = times.distinct_count
    return 1 < looks < rows and any(
        column.distinct_count * looks == rows == len(set(zip(column.cells, times.cells, strict=True)))
        for column in roles.unused
    )


def _drifts(column: Column) -> bool:
    values = column.numbers_if_readable()
    if values is None or values.size < 4:
        return False
    return bool((values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all())
