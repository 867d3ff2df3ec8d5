"""The unit of a column of a record or a stress table: from its header, or from the study."""

import re
from collections.abc import Mapping

from femrel.constants import STANDARD_GRAVITY_M_S2
from femrel.errors import InputError
from femrel.files.tables.header import known_unit
from femrel.files.tables.table import Column

ACCELERATION_IN_G = {"g": 1.0, "m/s2": 1 / STANDARD_GRAVITY_M_S2}


def written_unit(column: Column) -> str | None:
    """As Column.unit, but a header that is only "g" or "s" is a unit too."""
    return column.unit or (column.name if column.name in ("g", "s") else None)


def unapplied_factor(column: Column) -> list[str]:
    """A warning for a header such as "g x1000", which could mean to multiply or to divide."""
    factor = re.search(r"(?<![a-z])[x×*] ?(?:10[\d^*⁻²³⁶-]+|1e[+-]?\d)", column.header.lower())
    if not factor:
        return []
    return [
        f'{column.origin.label}: the factor in the header "{column.header}" was not applied. '
        "If it should be, multiply it out."
    ]


def column_factor(
    column: Column, factors: Mapping[str, float], given: str | None, key: str, warnings: list[str]
) -> float:
    """The factor of the unit given by the study key `key`, or else of the header's. Never a guess."""
    by_spelling = {known_unit(unit): factor for unit, factor in factors.items()}
    written, where = written_unit(column), f'{column.origin.label}, column "{column.header}"'
    choices = ", ".join(factors)
    warnings += unapplied_factor(column)
    if given is not None:
        if (unit := known_unit(given)) not in by_spelling:
            raise InputError(f'{where}: {key} is "{given}"; use one of {choices}.')
        if written in by_spelling and written != unit:
            warnings.append(f"{where} was read in {given}, as {key} says, though its header says otherwise.")
        return by_spelling[unit]
    if written not in by_spelling:
        example = f"{column.name or 'name'} [{next(iter(factors))}]"
        cause = f'"{written}" is not one of' if written else "the header names none of"
        raise InputError(
            f"{where}: the unit cannot be told, since {cause} {choices}. Give the values in one of these, "
            f'and name it with {key} or in the header, as in "{example}".'
        )
    return by_spelling[written]
