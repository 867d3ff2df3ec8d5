"""Fit the times to failure in a user's table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from femrel.errors import InputError, error_context
from femrel.files.tables.options import OptionNames, as_flag
from femrel.files.tables.read import read_table
from femrel.files.tables.table import Table
from femrel.fitting.conditions import time_factor
from femrel.fitting.life.arrhenius import DEFAULT_USE_TEMPERATURE_C
from femrel.fitting.life.fit import compare_with_use, fit_life
from femrel.fitting.life.lives_table import LIFE_HEADERS, Lives, read_lives
from femrel.fitting.life.results import LifeFit

_SAME_TEMPERATURE_C = 2  # an oven's or a room's readings wander by this much


def fit_life_file(
    path: Path | str,
    *,
    time: str | None = None,
    temperature: str | None = None,
    status: str | None = None,
    failed: Sequence[str] = (),
    count: str | None = None,
    since: str | None = None,
    sheet: str | None = None,
    distribution: str | None = None,
    use_temperature_c: float | None = None,
    test_temperatures_c: Sequence[float] = (),
    duration: float = 1000.0,
    compare: Path | str | None = None,
    confidence: float = 0.95,
    option_names: OptionNames = as_flag,
) -> LifeFit:
    r"""Fit a table of times to failure, as `femrel fit life` does.

    Name a column by its header or its position from 1, or give "none" if no column has that role.
    docs/tables.md says how a column that is not named is found.

    Args:
        path: A CSV, TSV or xlsx table.
        time: The column of when a unit failed or was found failed, or of how long a survivor ran.
        temperature: The column of test temperatures, in °C unless its header says K or °F.
        status: The column that tells failures from survivors.
        failed: The statuses that mark a failure, where they are unclear. All others then mark survivors.
        count: The column of how many units each row stands for.
        since: The column of when a unit found failed was last seen working.
        sheet: The sheet of a workbook.
        distribution: As for `fit_life`, like the next three and `confidence`.
        use_temperature_c: The temperature to predict life at.
        test_temperatures_c: Further temperatures to give the acceleration factor for.
        duration: The time in use to give equivalent test times for.
        compare: A table of the same kind from the use temperature, to check the prediction.
        confidence: That of the two-sided bounds.
        option_names: Turns a keyword above into the name that messages give it.

    Returns:
        The fit, in the file's unit of time. Its `table` says what was read.

    Raises:
        InputError: A table cannot be read, has two readings, or allows no fit.
        FitError: The fit did not converge.

    Example:
        >>> _ = Path("lives.csv").write_text("hours,status\n300,failed\n700,failed\n1000,censored\n")
        >>> fit = fit_life_file("lives.csv", distribution="exponential")
        >>> round(fit.mean_life), fit.time_unit
        (1000, 'h')
    """
    named = {"time": time, "since": since, "status": status, "count": count, "temperature": temperature}
    expected = (*LIFE_HEADERS, *filter(None, named.values()))
    table = read_table(Path(path), expected_names=expected, sheet=sheet, option_names=option_names)
    lives = read_lives(table, named, failed)
    fit = fit_lives(lives, distribution, use_temperature_c, test_temperatures_c, duration, confidence)
    if compare is None:
        return fit
    other = read_table(Path(compare), expected_names=expected, option_names=option_names)
    return compare_lives(fit, read_lives(other, names_within(other, named), failed))


def fit_lives(
    lives: Lives,
    distribution: str | None,
    use_temperature_c: float | None,
    test_temperatures_c: Sequence[float],
    duration: float,
    confidence: float,
) -> LifeFit:
    roles = lives.roles
    # Whoever names a column of temperatures expects an Arrhenius fit, or an error.
    if use_temperature_c is None and "temperature" in roles.named and lives.celsius is not None:
        use_temperature_c = DEFAULT_USE_TEMPERATURE_C
    with roles.fitting():
        fit = fit_life(
            lives.sample,
            lives.celsius,
            distribution=distribution,
            use_temperature_c=use_temperature_c,
            test_temperatures_c=test_temperatures_c,
            duration=duration,
            confidence=confidence,
        )
    account = roles.account()
    warnings = (*lives.warnings, *fit.warnings)
    return replace(fit, time_unit=lives.time_unit, columns=account.columns, warnings=warnings, table=account)


def names_within(table: Table, named: Mapping[str, str | None]) -> dict[str, str | None]:
    """Return the columns named for the main file, as far as a second file has them too.

    A position is passed on only to a file with no header, whose columns cannot be found in another way.
    """

    def applies(name: str) -> bool:
        return (table.has_column(name) and not (name.isdigit() and table.has_header)) or name == "none"

    return {role: name if name and applies(name) else None for role, name in named.items()}


def compare_lives(fit: LifeFit, use: Lives) -> LifeFit:
    table = use.roles.table
    if use.celsius is not None and fit.use_temperature_c is not None:
        furthest = use.celsius[np.argmax(np.abs(use.celsius - fit.use_temperature_c))]
        if abs(furthest - fit.use_temperature_c) > _SAME_TEMPERATURE_C:
            raise InputError(
                f"it has units at {furthest:g} °C, and the prediction is for {fit.use_temperature_c:g} °C",
                f"give that temperature with {table.option('use_temperature_c')}",
                table.label,
            )
    sample = use.sample.scaled(time_factor(table.label, use.time_unit, fit.time_unit))
    fit = replace(fit, warnings=(*fit.warnings, *use.warnings), compared_table=use.roles.account())
    with error_context(table.label):
        return compare_with_use(fit, sample)
