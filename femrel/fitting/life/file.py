"""Fit the times to failure in a user's table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from femrel.arrays import Floats
from femrel.errors import InputError, error_context
from femrel.files.tables.header import plain_name
from femrel.files.tables.table import Column, Table, read_table
from femrel.fitting import columns, conditions
from femrel.fitting.life.arrhenius import DEFAULT_USE_TEMPERATURE_C
from femrel.fitting.life.fit import compare_with_use, fit_life
from femrel.fitting.life.results import LifeFit
from femrel.fitting.sample import Sample

TIME_NAMES = columns.words(
    "time, times, ttf, time to failure, failure time, failed at, life, lifetime, age, duration, t, hours, "
    "hour, hrs, days, minutes, cycles, zeit, 시간"
)
TIME_UNITS = (*columns.HOURS, "cycles")
_SINCE_NAMES = columns.words(
    "since, from, time from, start, start time, time start, interval start, lower, time lower, lower time, "
    "lower bound, left, last good, last ok, last inspected, last inspection, last seen working, last pass, "
    "last passed, previous inspection"
)
_SINCE_WORDS = {"since", "from", "start", "lower", "low", "lo", "left"}
_TIMING_WORDS = {*TIME_NAMES, "entry", "previous", "prior", "inspection"} - {"t"}
_NO_END = ["inf", "+inf", "infinity", "∞", "na", "nan", "*"]
_END_NAMES = columns.words(
    "to, end, upper, right, until, stop, first fail, first failed, first bad, found failed"
)
_KNOWN = (
    *TIME_NAMES,
    *_SINCE_NAMES,
    *columns.STATUS_HEADERS,
    *columns.COUNT_NAMES,
    *conditions.TEMPERATURE_NAMES,
)


@dataclass(frozen=True, eq=False)
class Lives:
    """What a table of lives, or of readings, comes down to."""

    table: Table
    sample: Sample
    celsius: Floats | None
    time_unit: str | None
    columns: dict[str, str]
    warnings: list[str]


def fit_life_file(
    path: Path | str,
    *,
    time: str | None = None,
    temperature: str | None = None,
    status: str | None = None,
    count: str | None = None,
    since: str | None = None,
    sheet: str | None = None,
    distribution: str | None = None,
    use_temperature_c: float | None = None,
    test_temperatures_c: Sequence[float] = (),
    duration: float = 1000.0,
    compare: Path | str | None = None,
    confidence: float = 0.95,
) -> LifeFit:
    """The options are those of `femrel fit life`; `time` to `since` name columns.

    Times stay in the file's unit, which `HOURS[fit.time_unit]` converts where the header names one.
    """
    names = {"time": time, "temperature": temperature, "status": status, "count": count, "since": since}
    known = (*_KNOWN, *columns.UNIT_NAMES, *filter(None, names.values()))
    lives = _read_lives(read_table(Path(path), known_names=known, sheet=sheet), **names)
    fit = fit_lives(
        lives,
        temperature is not None,
        distribution,
        use_temperature_c,
        test_temperatures_c,
        duration,
        confidence,
    )
    if compare is None:
        return fit
    other = read_table(Path(compare), known_names=known)
    return compare_lives(fit, _read_lives(other, **names_within(other, names)))


def fit_lives(
    lives: Lives,
    wants_arrhenius: bool,
    distribution: str | None,
    use_temperature_c: float | None,
    test_temperatures_c: Sequence[float],
    duration: float,
    confidence: float,
) -> LifeFit:
    with error_context(lives.table.label):
        fit = fit_life(
            lives.sample,
            lives.celsius,
            distribution=distribution,
            use_temperature_c=DEFAULT_USE_TEMPERATURE_C
            if wants_arrhenius and use_temperature_c is None
            else use_temperature_c,
            test_temperatures_c=test_temperatures_c,
            duration=duration,
            confidence=confidence,
        )
    warnings = (*lives.table.warnings, *lives.warnings, *fit.warnings)
    return replace(fit, time_unit=lives.time_unit, columns=lives.columns, warnings=warnings)


def names_within(table: Table, names: dict[str, str | None]) -> dict[str, str | None]:
    """The columns named for the main file, as far as a second file has them too."""
    present = {plain_name(name) for column in table.columns for name in (column.header, column.name)}
    return {role: name if name and plain_name(name) in present else None for role, name in names.items()}


def compare_lives(fit: LifeFit, use: Lives) -> LifeFit:
    if use.celsius is not None and fit.use_temperature_c is not None:
        furthest = use.celsius[np.argmax(np.abs(use.celsius - fit.use_temperature_c))]
        if abs(furthest - fit.use_temperature_c) > 2:
            raise InputError(
                f"{use.table.label} has units at {furthest:g} °C, and the prediction is for "
                f"{fit.use_temperature_c:g} °C. Give that temperature with --use-temperature-c."
            )
    sample = use.sample.scaled(time_factor(use.table, use.time_unit, fit.time_unit))
    with error_context(use.table.label):
        return compare_with_use(
            replace(fit, warnings=(*fit.warnings, *use.table.warnings, *use.warnings)), sample
        )


def time_factor(table: Table, unit: str | None, wanted: str | None) -> float:
    if unit is None or wanted is None or unit == wanted:
        return 1.0
    if unit not in columns.HOURS or wanted not in columns.HOURS:
        raise InputError(
            f"{table.label}: times in {unit} cannot be turned into {wanted}. Use one unit throughout."
        )
    return columns.HOURS[unit] / columns.HOURS[wanted]


def _read_lives(
    table: Table,
    time: str | None,
    temperature: str | None,
    status: str | None,
    count: str | None,
    since: str | None,
) -> Lives:
    taken = columns.given_columns(table, time, temperature, status, count, since)
    taken.append(statuses := columns.status_column(table, status, taken))
    taken.append(counts := columns.count_column(table, count, taken))
    taken.append(temperatures := conditions.temperature_column(table, temperature, taken))
    taken.append(starts := _since_column(table, since, taken))
    names = (*TIME_NAMES, *_END_NAMES) if starts else TIME_NAMES
    # Beside a status, a "start" may be that of the test, and not of an interval.
    doubtful = starts if starts and statuses and since is None and "start" in starts.name else None
    if doubtful and not _open_ended(doubtful).numbers(blank=1).any():
        starts = doubtful = None
    taken.append(
        times := columns.measured_column(
            table, "time", "--time", time, names=names, units=TIME_UNITS, taken=taken
        )
    )
    used = columns.headers(
        table, time=times, since=starts, status=statuses, count=counts, temperature=temperatures
    )
    celsius, warnings = conditions.read_celsius(temperatures) if temperatures else (None, [])
    warnings += columns.overlooked(
        table, taken, status=statuses, count=counts, count_was_named=count is not None
    )
    warnings += conditions.pooled_conditions(table.others(taken), celsius)
    warnings += _other_times(table.others(taken), times) if starts is None else ()
    if doubtful:
        warnings.append(
            f'Each failure counted as lying between "{doubtful.header}" and "{times.header}". '
            "If the first is not when the unit was last seen working, delete that column."
        )

    state = columns.read_status(statuses, len(table))
    if starts is None:
        end = times.numbers()
        start = np.where(state == columns.FAILED_EARLIER, 0, end)
        if statuses:
            statuses.require(
                state != columns.FAILED_BETWEEN,
                "needs the start of the interval. Name its column with --since.",
            )
    else:
        # An interval with no end is a unit that still worked when last seen.
        starts, ends = _open_ended(starts), _open_ended(times)
        endless = ends.blank
        times.require(
            ~(endless & starts.blank), "leaves the row with no time. Fill it in, or delete the row."
        )
        if statuses:
            times.require(~endless | (state == columns.CENSORED), "is where the time of a failure is needed.")
        end = ends.numbers(blank=np.nan)
        start = starts.numbers(blank=np.nan) * time_factor(table, starts.unit, times.unit)
        exact = (state == columns.FAILED) & (statuses is not None)
        start = np.where(starts.blank, np.where(exact, end, 0), start)
        end, state = np.where(endless, start, end), np.where(endless, columns.CENSORED, state)
        starts.require(
            (start >= 0) & (start <= end), f'must lie between zero and the time under "{times.header}".'
        )
    survived = state == columns.CENSORED
    times.require(
        ((end > 1e-100) | (survived & (end == 0))) & (end < 1e100),
        "is not a life, which must be above zero. For a unit found failed at the first look, "
        'give that time and the status "left".',
    )
    sample = Sample.of(end, censored=survived, since=start, count=columns.read_counts(counts, len(table)))
    return Lives(table, sample, celsius, times.unit, used, warnings)


def _open_ended(column: Column) -> Column:
    """With empty cells for the ends that an interval lacks, as R, Minitab and Python write them."""
    absent = np.isin(np.strings.lower(column.cells), _NO_END)
    return replace(column, cells=np.where(absent, "", column.cells))


def _other_times(unused: list[Column], times: Column) -> Iterator[str]:
    """An unused column of earlier or later times may be the other end of an interval."""
    for column in unused:
        if set(column.name.split()) & _TIMING_WORDS and column.is_numeric and len(set(column.cells)) > 1:
            yield (
                f'Column "{column.header}" was not used, and the times under "{times.header}" counted as '
                "exact and from new. If failures lie between two times, name them with --since and --time."
            )


def _since_column(table: Table, given: str | None, taken: list[Column | None]) -> Column | None:
    column = table.find(
        "start of each interval", names=_SINCE_NAMES, option="--since", given=given, taken=taken
    )
    if column is None:  # "hours_lower"
        for other in table.others(taken):
            words = set(other.name.split())
            if len(words) == 2 and words & _SINCE_WORDS and words & set(TIME_NAMES):
                column = other
    # A "start" of dates says when the test began.
    return column if column and (given is not None or _open_ended(column).is_numeric) else None
