"""Warn of what would change a fit, were it what it seems: an unused column, or a value that marks survivors.

No list holds every word for "survived", so most signs here lie in the numbers. Survivors have the largest
values, a stopped test leaves them all with the same one, and counts are small whole numbers.
"""

import numpy as np

from femrel.arrays import Floats
from femrel.files.tables.column import Column, quoted
from femrel.files.tables.numbers import is_placeholder
from femrel.files.tables.roles import Roles, is_label, words
from femrel.fitting.columns import MAYBE_COUNT_NAMES, holds_counts
from femrel.fitting.status import sign_of_survivors, speaks_of_survivors

_COUNTS_FAILURES = words("count, failures, failed, qty, quantity")
_COUNTS_SURVIVORS = words("tested, remaining, at risk, on test, sample size")
# The largest value over the next. Ten exponential lives show such a gap less than once in a million.
_FAR_BEYOND = 30
_LEAST_TIES = 3  # two equal values come by rounding


def warn_of_overlooked_columns(roles: Roles, measured: Column) -> None:
    values = measured.numbers_if_readable()
    has_status = "status" in roles.columns or "status" in roles.named
    has_counts = "count" in roles.columns or "count" in roles.named
    option = roles.table.option
    for column in filter(None, [*roles.unused, roles.columns.get("origin")]):
        is_unused_number = column in roles.unused and column.is_numeric and not column.is_row_number
        sign = None if has_status else sign_of_survivors(column, is_origin=column not in roles.unused)
        if sign is None and not has_status and not is_label(roles.table, column):
            sign = _mark_of_the_largest(column, values)
        if sign is not None:
            roles.doubt(
                column,
                f"{f'says {sign[:60]!r}' if sign else 'has empty cells'}, but every row counted as a "
                f"failure. If it says which failed, name it with {option('status')}, and its marks of "
                f"failure with {option('failed')}.",
            )
        elif is_unused_number and _lists_specimens(roles, column, measured, values):
            roles.doubt(
                column,
                "was not used. If it lists or counts further specimens, give them rows of their own, "
                'with the "status" censored for those that did not fail.',
            )
        elif is_unused_number and not has_counts and _could_be_count(roles, column):
            roles.doubt(
                column,
                f"was not used, and every row counted once. If it counts specimens, name it with "
                f"{option('count')}.",
            )


def _mark_of_the_largest(column: Column, values: Floats | None) -> str | None:
    """Return the one of a few words that stands beside the largest values, and nowhere else."""
    if values is None or not 1 < column.distinct_count <= values.size / 3:
        return None
    if column.is_numeric:  # Settings of the test rightly part the lives.
        return None
    values = np.nan_to_num(values, nan=-np.inf)
    mark = str(column.cells[values.argmax()])
    is_marked = column.cells == mark
    return mark if is_marked.sum() > 1 and values[is_marked].min() >= values[~is_marked].max() else None


def _lists_specimens(roles: Roles, column: Column, measured: Column, values: Floats | None) -> bool:
    """Some list the survivors, or a second lot, in a column of their own beside the failures."""
    if is_label(roles.table, column) or "proof" in column.words:
        return False
    counts_survivors = column.unit is None and any(name in column.name for name in _COUNTS_SURVIVORS)
    if counts_survivors or speaks_of_survivors(column):
        return True
    # A list of its own has a length of its own, and values of the same size as the first list.
    filled = np.flatnonzero(~column.blank)
    is_shorter = filled[-1] + 1 == filled.size < len(roles.table)
    own_values = column.numbers_if_readable()
    if not is_shorter or column.unit not in (None, measured.unit) or values is None or own_values is None:
        return False
    return bool(np.nanmin(values) / 3 <= np.nanmedian(own_values) <= np.nanmax(values) * 10)


def _could_be_count(roles: Roles, column: Column) -> bool:
    if column.unit:
        return False
    if column.name in MAYBE_COUNT_NAMES or column.words & {*_COUNTS_FAILURES}:
        return True
    is_mostly_one = column.cells.size > (column.cells == "1").sum() > column.cells.size / 3
    return is_mostly_one and holds_counts(column) and not is_label(roles.table, column)


def stand_in(values: Floats) -> float | None:
    """Return the largest value if it lies so far above the rest that it may stand for "never"."""
    distinct = np.unique(values[np.isfinite(values) & (values > 0)])
    if distinct.size < 2:
        return None
    second, largest = distinct[-2:].tolist()
    is_mark = is_placeholder(largest) and largest > 2 * second
    return largest if is_mark or (distinct.size > 3 and largest > _FAR_BEYOND * second) else None


def warn_of_hidden_survivors(roles: Roles, column: Column, values: Floats) -> None:
    _, ties = np.unique(values, return_counts=True)
    has_status = "status" in roles.columns or "status" in roles.named
    if stand_in(values) is not None:
        sign = "is far above the rest, and was fitted as it stands"
    elif not has_status and ties.size > 1 and ties[-1] >= max(_LEAST_TIES, 2 * ties[:-1].max() + 1):
        sign = (
            f"is the largest value and comes {ties[-1]} times, as at the end of a test, but counted as failed"
        )
    else:
        return
    row = int(values.argmax())
    roles.warnings.append(
        f"{quoted(column.cells[row])} in row {column.origin.rows[row]} {sign}. If it marks a survivor, give "
        'the last value that it survived, and the "status" censored.'
    )
