"""What every table of test results shares: a count for each row, and headers with no factor."""

import re
from collections import Counter

import numpy as np

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.files.tables.column import Column
from femrel.files.tables.roles import Roles, words

COUNT_NAMES = words(
    "count, counts, quantity, qty, freq, number of units, number of specimens, number in state, anzahl, 수량"
)
MAYBE_COUNT_NAMES = words("n, num, number, frequency, units, devices, specimens, parts, weight")


def find_count(roles: Roles) -> Column | None:
    by_name = roles.with_name(COUNT_NAMES)
    by_cells = [column for column in roles.with_name(MAYBE_COUNT_NAMES) if holds_counts(column)]
    column = roles.optional("count", "count", by_name, by_cells)
    if column in by_cells:
        roles.warnings.append(
            f'Column "{column.header}" was taken for the number of specimens that each row stands for. '
            f'Name it with {roles.table.option("count")} if it is, and give "none" if it is not.'
        )
    return column


def holds_counts(column: Column) -> bool:
    """ "n" and "number" often just number the rows. No value then comes twice, or each does once a lot."""
    uses = Counter(re.sub(r"[.,]0$", "", cell) for cell in column.cells[:5000].tolist())
    numbers_each_lot = uses["1"] == uses["2"] == uses["3"] == max(uses.values())
    has_repeats = column.distinct_count < column.cells.size
    return (
        column.unit is None
        and all(map(str.isdigit, list(uses)[:200]))
        and has_repeats
        and not numbers_each_lot
    )


def read_counts(roles: Roles) -> Floats:
    column = roles.columns.get("count")
    if column is None:
        return np.ones(len(roles.table))
    refuse_factor(column)
    counts = column.numbers()
    is_whole = (counts >= 0) & (counts <= 1e12) & (counts == np.round(counts))
    column.require(is_whole, "is not a count", "give a whole number of specimens")
    return counts


def refuse_factor(column: Column, other_hint: str = "") -> None:
    if column.factor:
        raise InputError(
            f'the factor "{column.factor}" in its header could mean to multiply or to divide',
            f"multiply it out and take it off the header{other_hint}",
            column.place,
        )
