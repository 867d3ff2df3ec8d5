"""Peak stress against acceleration, as another solver gave it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.files.records.units import (
    ACCELERATION_IN_G,
    KSI_IN_MPA,
    find_conversion,
    is_acceleration,
    written_unit,
)
from femrel.files.tables.column import Column
from femrel.files.tables.numbers import OVERLOAD
from femrel.files.tables.read import read_table
from femrel.files.tables.roles import OTHER_STRESSES, Quantity, Roles, words
from femrel.files.tables.table import Table, TableAccount

_STRESS_IN_MPA = {"MPa": 1.0, "Pa": 1e-6, "kPa": 1e-3, "GPa": 1e3, "psi": KSI_IN_MPA / 1e3, "ksi": KSI_IN_MPA}
_PLAUSIBLE_MPA = (1e-3, 1e6)  # for a table's largest stress

_LEVEL_WORDS = words("g, level, levels, acceleration, accel, acc, shock, load")
_STRESS = Quantity(
    meaning="stress",
    keyword="stress_column",
    # femrel's own table of results has three stresses, and this is the one that beam-peak takes.
    names=("max beam stress",),
    words=words("stress, sigma, s1, smax, seqv, mises, principal"),
    units={unit.lower() for unit in _STRESS_IN_MPA},
    other_words=OTHER_STRESSES,
    must_vary=True,
)


class StressRows(NamedTuple):
    levels_g: tuple[float, ...]  # strictly rising
    stresses_mpa: tuple[float, ...]
    warnings: tuple[str, ...]
    stress_header: str | None  # of the column that was taken
    account: TableAccount


def _study_key(keyword: str) -> str:
    return "stress_sheet" if keyword == "sheet" else keyword


def read_stress_table(
    path: Path,
    *,
    stress_column: str | None = None,
    stress_unit: str | None = None,
    level_column: str | None = None,
    level_unit: str | None = None,
    sheet: str | None = None,
) -> StressRows:
    """Read the rows, in any order. A level with no unit is in g, but a stress needs its unit.

    The options are the design's keys, and messages name them so.
    """
    named = {"level_column": level_column, "stress_column": stress_column}
    expected = (
        *_LEVEL_WORDS,
        *_STRESS.words,
        *(name for name in named.values() if name and not name.isdigit()),
    )
    table = read_table(path, expected_names=expected, sheet=sheet, option_names=_study_key)
    roles = Roles(table, named)
    level, stress = _choose_columns(roles)
    warnings = [*table.warnings, *(f"{table.origin.name}: {warning}" for warning in roles.warnings)]

    level_unit = level_unit or _assumed_level_unit(table, level, warnings)
    to_g, level_unit = find_conversion(level, ACCELERATION_IN_G, level_unit, "level_unit", warnings)
    to_mpa, stress_unit = find_conversion(stress, _STRESS_IN_MPA, stress_unit, "stress_unit", warnings)
    levels = _converted(level, to_g)
    stresses = _converted(stress, to_mpa)
    _check_values(level, levels, stress, stresses)

    levels, first_rows, level_of_row = np.unique(np.abs(levels), return_index=True, return_inverse=True)
    agrees = stresses == stresses[first_rows][level_of_row]
    level.require(agrees, "comes twice, with different stresses", "keep one row")
    stresses = stresses[first_rows]
    if len(levels) < 2:
        raise InputError(f"{table.label} has one level, but a stress table needs at least two")
    if (falls := np.flatnonzero(np.diff(stresses) < 0)).size:
        row = falls[0]
        warnings.append(
            f"{table.origin.name}: the stress falls from {stresses[row]:g} to {stresses[row + 1]:g} MPa "
            f"as the level rises to {levels[row + 1]:g} g. Check that row."
        )
    note = f"Levels are in {level_unit}, and stresses in {stress_unit}."
    return StressRows(
        levels_g=tuple(levels.tolist()),
        stresses_mpa=tuple(stresses.tolist()),
        warnings=tuple(warnings),
        stress_header=stress.header if table.has_header else None,
        account=table.account({"level": level, "stress": stress}, [note]),
    )


def _choose_columns(roles: Roles) -> tuple[Column, Column]:
    table = roles.table
    numeric = [column for column in roles.unused if column.is_numeric]
    if not table.has_header and not roles.named and len(numeric) == 2:
        if table.origin.rows[0] > 1:
            roles.warnings.append(
                "No header was found in the text above the numbers, so the first column was taken for the "
                "level and the second for the stress. Say which is which with stress_column."
            )
        return numeric[0], numeric[1]

    possible = [
        column
        for column in numeric
        if column.unit not in _STRESS.units and not column.words & {*_STRESS.words}
    ]
    by_unit = [column for column in possible if is_acceleration(column)]
    by_word = [column for column in by_unit or possible if column.words & {*_LEVEL_WORDS}]
    level = roles.optional("level_column", "level", by_word, by_unit, possible)
    if level is None:
        raise table.ask_for("level", "level_column", [])
    roles.optional("stress_column", "stress", roles.with_name(_STRESS.names))
    return level, roles.measured(_STRESS)


def _assumed_level_unit(table: Table, level: Column, warnings: list[str]) -> str | None:
    """Return "g" for a column that names no unit, and None for one that does."""
    if written_unit(level) == "kg" and not is_acceleration(level):
        raise InputError(
            '"kg" could be a mass, or thousands of g',
            'for thousands of g, set level_unit = "kg"',
            level.place,
        )
    if written_unit(level):
        return None
    # Any other word in the header could be a unit that is not known here.
    if table.has_header and set(level.name.split(" ")) - set(_LEVEL_WORDS):
        warnings.append(
            f'{table.origin.name}: "{level.header}" was taken for the level in g. '
            'If so, set level_unit = "g".'
        )
    return "g"


def _converted(column: Column, factor: float) -> Floats:
    values = column.numbers()
    column.require(np.abs(values) < OVERLOAD, "is too large to be a result", "correct it, or delete the row")
    return values * factor


def _check_values(level: Column, levels_g: Floats, stress: Column, stresses_mpa: Floats) -> None:
    if levels_g.max() > 0:  # Levels that are all negative only name a direction.
        level.require(
            levels_g >= 0, "is negative", "give the sizes of the levels, for one direction of shock"
        )
    stress.require(stresses_mpa >= 0, "is negative", "give the largest tensile stress at each level")
    if not _PLAUSIBLE_MPA[0] < stresses_mpa.max() < _PLAUSIBLE_MPA[1]:
        raise InputError(
            f"the largest stress comes to {stresses_mpa.max():g} MPa, which suggests another unit",
            "correct the header, or set stress_unit",
            stress.place,
        )
