"""From readings of units that degrade to their times to failure, and on to a life fit."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from femrel.arrays import Bools, Floats
from femrel.errors import InputError, error_context
from femrel.files.tables.read import read_table
from femrel.fitting.bounds import finite
from femrel.fitting.life.file import compare_lives, fit_lives, names_within
from femrel.fitting.life.lives_table import Lives
from femrel.fitting.life.path_comparison import compare_paths, path_warnings, shared_misfit_warnings
from femrel.fitting.life.paths import MAX_REACH, PATHS, Paths, Readings, fit_paths
from femrel.fitting.life.readings_table import NOT_DESTRUCTIVE, READING_HEADERS, UnitReadings, read_readings
from femrel.fitting.life.results import LifeFit, UnitPath
from femrel.fitting.sample import Sample

_FAR_REACH = 10  # in lengths of a unit's test; a failure further off gets a warning
_MOST_NAMES = 8  # of units in one message


def fit_degradation_file(
    file: Path | str,
    *,
    unit: str | None = None,
    time: str | None = None,
    value: str | None = None,
    temperature: str | None = None,
    group: str | None = None,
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
    r"""Fit a path to each unit's readings, and a life distribution to the times at which the paths fail.

    This is `femrel fit degradation`. Name a column by its header or its position from 1.

    Args:
        file: A table in long form, with one column a time, or with one column a unit.
        unit: The column of the units' names.
        time: The column of the times of the readings.
        value: The column of readings.
        temperature: The column of test temperatures, or "none".
        group: The column of lots in each of which the units' names start again, or "none".
        sheet: The sheet of a workbook.
        path: "exponential", "linear" or "power". By default the first of these that the data allow.
        fail_at_ratio: A unit fails at this multiple of its fitted initial value.
        fail_at: Or it fails at this reading.
        distribution: As for `fit_life`, like the next three and `confidence`.
        use_temperature_c: The temperature to predict life at.
        test_temperatures_c: Further temperatures to give the acceleration factor for.
        duration: The time in use to give equivalent test times for.
        compare: A table of the same kind from the use temperature, to check the prediction.
        confidence: That of the two-sided bounds.

    Returns:
        The fit, with each unit's path in `units` and the forms of path compared in `path_fits`.

    Raises:
        InputError: A table cannot be read, has two readings, or allows no fit.
        FitError: The fit did not converge.

    Example:
        >>> _ = Path("q.csv").write_text("unit,0 h,100 h,200 h\nA,400,200,100\nB,900,300,100\n")
        >>> fit = fit_degradation_file("q.csv", fail_at_ratio=0.5, distribution="lognormal")
        >>> [round(unit.time_to_failure) for unit in fit.units]
        [100, 63]
    """
    _check_options(path, fail_at_ratio, fail_at)
    named = {"unit": unit, "time": time, "value": value, "temperature": temperature, "group": group}
    expected = (*READING_HEADERS, *filter(None, named.values()))
    data = read_readings(read_table(Path(file), expected_names=expected, sheet=sheet), named)
    path = path.lower() if path else _default_path(data, fail_at)
    lives, paths = _lives(data, path, fail_at_ratio, fail_at)
    path_fits = compare_paths(data.readings, path, paths, ratio=fail_at_ratio, level=fail_at)
    data.roles.warnings += path_warnings(path, path_fits) or shared_misfit_warnings(
        data.readings, path, paths
    )

    fit = replace(
        fit_lives(lives, distribution, use_temperature_c, test_temperatures_c, duration, confidence),
        path=path,
        fail_at=fail_at,
        fail_at_ratio=fail_at_ratio,
        units=_unit_paths(data, paths),
        path_fits=path_fits,
    )
    if compare is None:
        return fit
    other = read_table(Path(compare), expected_names=expected)
    lives_in_use, _ = _lives(read_readings(other, names_within(other, named)), path, fail_at_ratio, fail_at)
    return compare_lives(fit, lives_in_use)


def _default_path(data: UnitReadings, level: float | None) -> str:
    if level is None or min(level, data.readings.value.min()) > 0:
        return "exponential"
    data.roles.warnings.append(
        "Straight paths were fitted, since an exponential one cannot reach zero as these data do. "
        "Choose with --path."
    )
    return "linear"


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


def _lives(data: UnitReadings, path: str, ratio: float | None, level: float | None) -> tuple[Lives, Paths]:
    """Turn each unit's path into a failure or a survival. No unit is dropped."""
    with error_context(data.roles.table.label):
        _check_times(data, path)
    if path == "exponential":
        for column in data.sources:
            column.require(
                column.numbers(blank=1) > 0,
                "is not above zero, as an exponential path needs",
                "use --path linear or power",
            )
    with data.roles.fitting():
        paths = fit_paths(data.readings, path, ratio=ratio, level=level)
        _check_for_failures(paths, ratio)

    last = data.readings.last_time
    fails = np.isfinite(paths.time_to_failure)
    failed_early = paths.failed_from_start
    unfitted = np.isnan(paths.initial)
    for chosen, consequence in (
        (unfitted, "Too few readings for a path, so censored at the last one"),
        (
            ~fails & ~failed_early & ~unfitted,
            "No clear degradation towards the failure level, so censored at the last reading",
        ),
        (
            failed_early,
            "Past the failure level from the start, so counted as failed by the first reading after it",
        ),
        (
            paths.time_to_failure > _FAR_REACH * last,
            f"Failure lies more than {_FAR_REACH} times the length of the test away, "
            "so it rests on the path's form",
        ),
    ):
        if chosen.any():
            data.roles.warnings.append(f"{consequence}: {_named(data, chosen)}.")

    end = np.where(fails, paths.time_to_failure, np.where(failed_early, _first_look(data.readings), last))
    with error_context(data.roles.table.label):
        sample = Sample.of(end, censored=~fails & ~failed_early, since=np.where(failed_early, 0, end))
    return Lives(data.roles, sample, data.celsius, data.time_unit), paths


def _first_look(readings: Readings) -> Floats:
    """Return the time of each unit's first reading after time zero."""
    return readings.least(np.where(readings.time > 0, readings.time, np.inf))


def _check_times(data: UnitReadings, path: str) -> None:
    readings = data.readings
    first = _first_look(readings) if path == "power" else readings.least(readings.time)
    if not (first < readings.last_time).any():
        raise InputError(
            "no unit has readings at enough different times to fit a path to",
            "a unit is known by its name and temperature together, so these must be the same on all its "
            f"rows. {NOT_DESTRUCTIVE}",
        )
    if path == "power" and (late := readings.lack_their_start).any():
        raise InputError(
            f"a power path starts from the reading at time zero, and there is none for {_named(data, late)}",
            "add it, or choose another --path",
        )


def _check_for_failures(paths: Paths, ratio: float | None) -> None:
    if np.isfinite(paths.time_to_failure).any():
        return
    hint = "check the failure level and the --path, or test for longer"
    if ratio is not None and 2 < ratio < 100:
        hint = f"the ratio is no percentage: for {ratio:g} % of the initial value, give {ratio / 100:g}."
    raise InputError(
        f"no unit degrades far enough to fail within {MAX_REACH} times the length of its test, "
        "so there are no failures to fit",
        hint,
    )


def _named(data: UnitReadings, chosen: Bools) -> str:
    units = np.flatnonzero(chosen)
    shown = [
        data.names[unit] + ("" if data.celsius is None else f" at {data.celsius[unit]:g} °C")
        for unit in units[:_MOST_NAMES]
    ]
    more = f" and {units.size - _MOST_NAMES} more" if units.size > _MOST_NAMES else ""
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
