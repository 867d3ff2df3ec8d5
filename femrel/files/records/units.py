"""The unit of a column of a record or a stress table, from its header or from an option."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from femrel.constants import STANDARD_GRAVITY_M_S2
from femrel.errors import InputError
from femrel.files.tables.column import Column
from femrel.files.tables.header import known_unit

_METRES = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "in": 0.0254, "ft": 0.3048}
ACCELERATION_IN_G = {
    "g": 1.0,
    "kg": 1e3,
    "mg": 1e-3,
    "gal": 0.01 / STANDARD_GRAVITY_M_S2,
    **{f"{length}/s2": metres / STANDARD_GRAVITY_M_S2 for length, metres in _METRES.items()},
}
TIME_IN_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
KSI_IN_MPA = 6.894757293168


class Conversion(NamedTuple):
    factor: float
    unit: str  # what the column was taken to be in


def written_unit(column: Column) -> str | None:
    """As Column.unit, with the words that could be something else in another kind of table."""
    last_word = column.name.rpartition(" ")[2]
    is_unit = column.name in ("g", "s") or last_word in ("counts", "lsb", "bar")
    return column.unit or (last_word if is_unit else None)


def is_acceleration(column: Column) -> bool:
    """Tell whether its unit says so. "kg" and "mg" are masses too, so they need a second sign."""
    unit = written_unit(column)
    if unit in ("kg", "mg"):
        return bool(re.search(r"[km]G|(?i:kilo|milli|acc|shock)", column.header))
    return unit in ACCELERATION_IN_G


def find_conversion(
    column: Column,
    factors: Mapping[str, float],
    given_unit: str | None,
    unit_option: str,
    warnings: list[str],
    scale_option: str | None = None,
) -> Conversion:
    """Convert from the unit that the option gives, or else from the header's. Never guess.

    `factors` has each accepted unit. `scale_option` is the way out for any other unit, if there is one.
    """
    units = {known_unit(unit): unit for unit in factors}
    written = written_unit(column)
    where = f'{column.origin.name}, column "{column.header}"'
    choices = ", ".join(factors)
    otherwise = f", or give {scale_option}" if scale_option else ""

    # A unit that differs from the header's may be the user's way to apply the factor.
    overrules_header = given_unit is not None and written in units and known_unit(given_unit) != written
    if column.factor and not overrules_header:
        raise InputError(
            f'the factor "{column.factor}" in its header could mean to multiply or to divide',
            f"multiply it out and take it off the header{otherwise}",
            column.place,
        )
    if given_unit is None and written not in units:
        cause = f'"{written}" is not one of' if written else "the header names none of"
        example = f"{column.name or 'name'} [{next(iter(factors))}]"
        raise InputError(
            f"the unit cannot be told, since {cause} {choices}",
            f'name it with {unit_option} or in the header, as in "{example}"{otherwise}',
            column.place,
        )
    spelling = written if given_unit is None else known_unit(given_unit)
    if spelling not in units:
        raise InputError(f'{unit_option} is "{given_unit}"', f"use one of {choices}", column.place)

    unit = units[spelling]
    if written not in (None, spelling):
        warnings.append(
            f"{where} was read in {unit}, as {unit_option} says, though its header says otherwise "
            f'("{written}"). If the header is right, correct that{otherwise}.'
        )
    else:
        warnings += (f"{column.origin.name}: {doubt}" for doubt in column.doubts_about_unit(otherwise))
    return Conversion(factors[unit], unit)
