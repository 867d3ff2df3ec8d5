"""What every table of test results shares: a count for each row, and warnings about what was not used."""

import re
from collections import Counter

import numpy as np

from femrel.arrays import Floats
from femrel.errors import InputError
from femrel.files.tables.column import Column, quoted
from femrel.files.tables.numbers import is_placeholder
from femrel.files.tables.roles import Roles, is_label, words
from femrel.fitting.status import overlooked_status, speaks_of_survivors

COUNT_NAMES = words(
    "count, counts, quantity, qty, freq, number of units, number of specimens, number in state, anzahl, 수량"
)
_MAYBE_COUNT_NAMES = words("n, num, number, frequency, units, devices, specimens, parts, weight")
_COUNTING_WORDS = {"count", "failures", "failed", "qty", "quantity"}
_COUNTS_SURVIVORS = re.compile(r"\b(tested|remaining|at risk|on test|sample size)\b")


def find_count(roles: Roles) -> Column | None:
    by_name = roles.with_name(COUNT_NAMES)
    by_cells = [column for column in roles.with_name(_MAYBE_COUNT_NAMES) if _holds_counts(column)]
    column = roles.optional("count", "count", by_name, by_cells)
    if column in by_cells:
        roles.warnings.append(
            f'Column "{column.header}" was taken for the number of specimens that each row stands for. '
            f'Name it with {roles.table.option("count")} if it is, and give "none" if it is not.'
        )
    return column


def _holds_counts(column: Column) -> bool:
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


def warn_of_overlooked_columns(roles: Roles, measured: Column) -> None:
    """Warn of each column that would change the answer, were it what it seems to be."""
    for column in roles.unused:
        warning = (
            overlooked_status(roles, column)
            or _overlooked_specimens(roles, column, measured)
            or _overlooked_count(roles, column)
        )
        if warning:
            roles.warnings.append(warning)
    if (origin := roles.columns.get("origin")) and (warning := overlooked_status(roles, origin)):
        roles.warnings.append(warning)


def _overlooked_specimens(roles: Roles, column: Column, measured: Column) -> str | None:
    """Some list the survivors, or a second lot, in a column of their own beside the failures."""
    if not column.is_numeric or is_label(roles.table, column) or "proof" in column.words:
        return None
    counts_survivors = column.unit is None and _COUNTS_SURVIVORS.search(column.name)
    # A list of its own has a length of its own, and values of the same size as the first list.
    filled = np.flatnonzero(~column.blank)
    is_shorter = filled[-1] + 1 == filled.size < len(roles.table)
    is_second_list = is_shorter and column.unit in (None, measured.unit) and _alike_in_size(column, measured)
    if not (speaks_of_survivors(column) or counts_survivors or is_second_list):
        return None
    return (
        f'Column "{column.header}" was not used. If it lists or counts further specimens, give them rows of '
        'their own, with the "status" censored for those that did not fail.'
    )


def _alike_in_size(column: Column, other: Column) -> bool:
    values, other_values = column.numbers_if_readable(), other.numbers_if_readable()
    if values is None or other_values is None:
        return False
    return bool(np.nanmin(other_values) / 3 <= np.nanmedian(values) <= np.nanmax(other_values) * 10)


def _overlooked_count(roles: Roles, column: Column) -> str | None:
    if "count" in roles.columns or "count" in roles.named:
        return None
    sounds_like_one = column.name in _MAYBE_COUNT_NAMES or column.words & _COUNTING_WORDS
    if not sounds_like_one or column.unit or not column.is_numeric or column.is_row_number:
        return None
    return (
        f'Column "{column.header}" was not used, and every row counted once. '
        f"If it counts specimens, name it with {roles.table.option('count')}."
    )


def stand_in(values: Floats) -> float | None:
    """Return the largest value if it is one such as 99999, far above the rest, that stands for "never"."""
    distinct = np.unique(values[np.isfinite(values)])
    if distinct.size > 1 and is_placeholder(distinct[-1]) and distinct[-1] > 2 * distinct[-2]:
        return float(distinct[-1])
    return None


def warn_of_stand_in(roles: Roles, column: Column, values: Floats) -> None:
    if (value := stand_in(values)) is not None:
        row = int(np.argmax(values == value))
        roles.warnings.append(
            f"Row {column.origin.rows[row]} has {quoted(column.cells[row])}, which was fitted as it "
            'stands. If it marks a survivor, give the last value that it survived, and the "status" censored.'
        )
