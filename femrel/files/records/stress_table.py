"""Peak stress against acceleration, as another solver gave it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from femrel.errors import InputError
from femrel.files.records.units import ACCELERATION_IN_G, column_factor, unapplied_factor, written_unit
from femrel.files.tables.table import Column, Table, read_table

_STRESS_IN_MPA = {"MPa": 1.0, "Pa": 1e-6, "kPa": 1e-3, "GPa": 1e3}
_STRESS_UNITS = {unit.lower() for unit in _STRESS_IN_MPA}
_LEVEL_WORDS = {"g", "level", "levels", "acceleration", "accel", "acc", "shock", "load"}
_STRESS_WORDS = {"stress", "sigma", "s1", "smax", "seqv", "mises", "principal"}
_PLAUSIBLE_MPA = (1e-3, 1e6)  # for a table's largest stress


class StressRows(NamedTuple):
    levels_g: tuple[float, ...]  # strictly rising
    stresses_mpa: tuple[float, ...]
    warnings: tuple[str, ...]
    stress_header: str | None  # of the column that was taken


def read_stress_table(path: Path, *, stress_unit: str | None = None) -> StressRows:
    """Rows may come in any order. A level with no unit is in g; a stress needs its unit."""
    table = read_table(path, known_names=sorted(_LEVEL_WORDS | _STRESS_WORDS))
    warnings = list(table.warnings)
    level, stress = _columns(table)
    # Any other word in the header could be a unit, as in "accel_mm_s2".
    if table.has_header and not written_unit(level) and set(level.name.split(" ")) - _LEVEL_WORDS:
        warnings.append(f'{table.label}: "{level.header}" was taken for the level in g. If so, head it "g".')
    if (unit := written_unit(level) or "g") not in ACCELERATION_IN_G:
        raise InputError(
            f'{table.label}, column "{level.header}": give the levels in g or m/s2, not "{unit}".'
        )
    warnings += unapplied_factor(level)
    levels = level.numbers() * ACCELERATION_IN_G[unit]
    stresses = stress.numbers() * column_factor(stress, _STRESS_IN_MPA, stress_unit, "stress_unit", warnings)
    if levels.max() > 0:  # levels that are all negative only name a direction
        level.require(levels >= 0, "is negative. Give the sizes of the levels, for one direction of shock.")
    stress.require(stresses >= 0, "is negative. Give the largest tensile stress at each level.")
    if not _PLAUSIBLE_MPA[0] < stresses.max() < _PLAUSIBLE_MPA[1]:
        raise InputError(
            f'{table.label}, column "{stress.header}": the largest stress comes to {stresses.max():g} MPa, '
            "which suggests another unit. Correct the header, or set stress_unit."
        )

    levels, first, same = np.unique(np.abs(levels), return_index=True, return_inverse=True)
    level.require(stresses == stresses[first][same], "comes twice, with different stresses. Keep one row.")
    stresses = stresses[first]
    if len(levels) < 2:
        raise InputError(f"{table.label} has one level, but a stress table needs at least two.")
    if (falls := np.flatnonzero(np.diff(stresses) < 0)).size:
        warnings.append(
            f"{table.label}: the stress falls from {stresses[falls[0]]:g} to {stresses[falls[0] + 1]:g} MPa "
            f"as the level rises to {levels[falls[0] + 1]:g} g. Check that row."
        )
    by_name = tuple(text.replace(str(path), path.name) for text in warnings)
    header = stress.header if table.has_header else None
    return StressRows(tuple(levels.tolist()), tuple(stresses.tolist()), by_name, header)


def _columns(table: Table) -> tuple[Column, Column]:
    numeric = [column for column in table.columns if column.is_numeric]
    if not table.has_header and len(numeric) == 2:
        return numeric[0], numeric[1]
    stresses = _described(numeric, _STRESS_UNITS, _STRESS_WORDS)
    # femrel's own table of results has three stresses, and this is the one that beam-peak takes.
    stresses = [column for column in stresses if column.name == "max beam stress"] or stresses
    rest = [column for column in numeric if column not in stresses]
    levels = _described(rest, set(ACCELERATION_IN_G), _LEVEL_WORDS) or rest
    stresses = stresses or [column for column in rest if column not in levels and not column.unit]
    for role, found, header in (("level", levels, "g"), ("stress", stresses, "stress_mpa")):
        if not found:
            raise InputError(
                f'{table.label}: no column of numbers holds the {role}. Add one headed "{header}".'
            )
        if len(found) > 1:
            headers = ", ".join(f'"{column.header}"' for column in found)
            raise InputError(
                f"{table.label}: cannot tell which of {headers} holds the {role}. "
                f'Keep one such column, and head it "{header}".'
            )
    return levels[0], stresses[0]


def _described(columns: list[Column], units: set[str], words: set[str]) -> list[Column]:
    by_unit = [column for column in columns if written_unit(column) in units]
    named = [column for column in by_unit or columns if words & set(column.name.split())]
    return named or by_unit
