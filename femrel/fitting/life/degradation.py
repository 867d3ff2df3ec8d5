"""From readings of units that degrade to their times to failure, and on to a life fit."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from femrel.arrays import Bools
from femrel.errors import InputError, error_context
from femrel.files.tables.table import Table, read_table
from femrel.fitting import columns, conditions
from femrel.fitting.bounds import finite
from femrel.fitting.life.file import TIME_NAMES, Lives, compare_lives, fit_lives, names_within
from femrel.fitting.life.paths import MAX_REACH, PATHS, Paths, fit_paths
from femrel.fitting.life.readings_table import VALUE_NAMES, UnitReadings, read_readings
from femrel.fitting.life.results import LifeFit, UnitPath
from femrel.fitting.sample import Sample

_KNOWN = (*TIME_NAMES, *VALUE_NAMES, *columns.UNIT_NAMES, *conditions.TEMPERATURE_NAMES)


def fit_degradation_file(
    file: Path | str,
    *,
    unit: str | None = None,
    time: str | None = None,
    value: str | None = None,
    temperature: str | None = None,
    sheet: str | None = None,
    path: str | None = None,
    fail_at_ratio: float | None = None,
    fail_at: float | None = None,
    distribution: str | None = None,
    use_temperature_c: float | None = None,
    test_temperatures_c: Sequence[float] = (),
    duration: float = 1000.0,
    compare: Path | str | None = None,
    confidence: float = 0.95,
) -> LifeFit:
    """The options are those of `femrel fit degradation`; `unit` to `temperature` name columns."""
    _check_options(path, fail_at_ratio, fail_at)
    names = {"unit": unit, "time": time, "value": value, "temperature": temperature}
    known = (*_KNOWN, *filter(None, names.values()))
    table = read_table(Path(file), known_names=known, sheet=sheet)
    data = read_readings(table, **names)
    if path is None:
        path = "exponential" if fail_at is None or min(fail_at, data.readings.value.min()) > 0 else "linear"
        if path == "linear":
            data.warnings.append(
                "Straight paths were fitted, since an exponential one cannot reach zero as these data do. "
                "Choose with --path."
            )
    path = path.lower()
    lives, paths = _lives(table, data, path, fail_at_ratio, fail_at)
    fit = fit_lives(
        lives,
        temperature is not None,
        distribution,
        use_temperature_c,
        test_temperatures_c,
        duration,
        confidence,
    )
    fit = replace(
        fit, path=path, fail_at=fail_at, fail_at_ratio=fail_at_ratio, units=_unit_paths(data, paths)
    )
    if compare is None:
        return fit
    other = read_table(Path(compare), known_names=known)
    return compare_lives(
        fit,
        _lives(other, read_readings(other, **names_within(other, names)), path, fail_at_ratio, fail_at)[0],
    )


def _check_options(path: str | None, ratio: float | None, level: float | None) -> None:
    if path is not None and path.lower() not in PATHS:
        raise InputError(f'"{path}" is not a known path. Use one of {", ".join(PATHS)}.')
    if (ratio is None) == (level is None):
        raise InputError(
            "Say when a unit has failed, with one of --fail-at-ratio (0.5 is half its initial value) "
            "and --fail-at (a reading)."
        )
    if ratio is not None and not (0 < ratio < math.inf and ratio != 1):
        raise InputError(
            f"A ratio of {ratio:g} marks no failure. Give 0.5 for a fall to half, or 1.1 for a rise of 10 %."
        )
    if level is not None and not (
        math.isfinite(level) and (level > 0 or (path or "").lower() != "exponential")
    ):
        raise InputError(f"This path never reaches {level:g}. Give another level, or use --path linear.")


def _lives(
    table: Table, data: UnitReadings, path: str, ratio: float | None, level: float | None
) -> tuple[Lives, Paths]:
    readings = data.readings
    if path == "exponential" and readings.value.min() <= 0:
        for column in data.sources:
            column.require(
                column.numbers(blank=1) > 0,
                "is not above zero, as an exponential path needs. Use --path linear or power.",
            )
    last = -readings.least(-readings.time)
    first_look = readings.least(np.where(readings.time > 0, readings.time, np.inf))
    if not ((first_look if path == "power" else readings.least(readings.time)) < last).any():
        raise InputError(
            f"{table.label}: no unit has readings at enough different times to fit a path to. "
            "A unit is known by its name and temperature together, so these must be the same on all its rows."
        )
    late, at_zero = readings.least(readings.time) > 0, readings.value[readings.time == 0]
    if path == "power" and late.any() and at_zero.any():
        raise InputError(
            f"{table.label}: a power path starts from the reading at time zero, and there is none for "
            f"{_named(data, late)}. Add it, or choose another --path."
        )
    with error_context(table.label):
        paths = fit_paths(readings, path, ratio=ratio, level=level)
    timed, early = np.isfinite(paths.time_to_failure), paths.failed_from_start
    if not timed.any():
        hint = "Check the failure level, or test for longer."
        if ratio is not None and 2 < ratio < 100:
            hint = f"The ratio is no percentage: for {ratio:g} % of the initial value, give {ratio / 100:g}."
        raise InputError(
            f"{table.label}: no unit degrades far enough to fail within {MAX_REACH} times the length of "
            f"its test, so there are no failures to fit. {hint}"
        )

    warnings = list(data.warnings)
    unfitted = np.isnan(paths.initial)
    with np.errstate(all="ignore"):
        far = paths.time_to_failure > 10 * last
    for chosen, consequence in (
        (unfitted, "Too few readings for a path, so censored at the last one"),
        (
            ~timed & ~early & ~unfitted,
            "No clear degradation towards the failure level, so censored at the last reading",
        ),
        (early, "Past the failure level from the start, so counted as failed by the first reading after it"),
        (far, "Failure lies more than 10 times the length of the test away, so it rests on the path's form"),
    ):
        if chosen.any():
            warnings.append(f"{consequence}: {_named(data, chosen)}.")
    end = np.where(timed, paths.time_to_failure, np.where(early, first_look, last))
    sample = Sample.of(end, censored=~timed & ~early, since=np.where(early, 0, end))
    return Lives(table, sample, data.celsius, data.time_unit, data.columns, warnings), paths


def _named(data: UnitReadings, chosen: Bools) -> str:
    units = np.flatnonzero(chosen)
    shown = [
        data.names[unit] + ("" if data.celsius is None else f" at {data.celsius[unit]:g} °C")
        for unit in units[:8]
    ]
    more = f" and {units.size - 8} more" if units.size > 8 else ""
    return f"{'units' if units.size > 1 else 'unit'} {', '.join(shown)}{more}"


def _unit_paths(data: UnitReadings, paths: Paths) -> tuple[UnitPath, ...]:
    readings = data.readings
    order = np.lexsort((readings.time, readings.unit))
    cuts = np.searchsorted(readings.unit[order], np.arange(1, readings.units))
    times, values = np.split(readings.time[order], cuts), np.split(readings.value[order], cuts)
    return tuple(
        UnitPath(
            unit=name,
            temperature_c=None if data.celsius is None else float(data.celsius[unit]),
            time_to_failure=finite(float(paths.time_to_failure[unit])),
            censored=math.isnan(paths.time_to_failure[unit]) and not paths.failed_from_start[unit],
            last_time=float(times[unit][-1]),
            initial=finite(float(paths.initial[unit])),
            rate=finite(float(paths.rate[unit])),
            exponent=finite(float(paths.exponent[unit])),
            times=times[unit],
            readings=values[unit],
        )
        for unit, name in enumerate(data.names)
    )
