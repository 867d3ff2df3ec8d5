"""Decide which column plays which role, such as the strength, the time or the count.

A column that the user names always plays its role. Otherwise one is taken only where the table leaves
no real choice. Where a second column could play the role less well there is a warning, and where it
could play it as well there is an error. Both name the option that settles it.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from femrel.errors import FitError, InputError, error_context
from femrel.files.tables.column import Column
from femrel.files.tables.header import known_unit, plain, plain_name
from femrel.files.tables.table import Table, TableAccount, headers


def words(text: str) -> tuple[str, ...]:
    """Split a list that is written with commas."""
    return tuple(word.strip() for word in text.split(","))


UNIT_NAMES = words(
    "unit, unit id, unit no, unit number, id, serial, serial no, serial number, sn, s n, sample, sample id, "
    "sample no, specimen, specimen id, specimen no, device, device id, dut, part, part id, "
    "package, chip, die, spl, item, name, no, nr, #"
)
GROUP_NAMES = words("group, batch, lot")
LABEL_NAMES = (*UNIT_NAMES, *GROUP_NAMES, *words("index, row, run, test, lab, wafer, number, n"))
# Columns with these words describe the specimen or the test, with or without a unit.
_DESCRIPTIONS = words("length, width, thickness, height, diameter, area, volume, temperature, temp, humidity")
# These are measured in the unit of a stress, but are not the stress that breaks a part.
OTHER_STRESSES = words("modulus, young, e, residual, initial, yield, hardness, pressure, preload, allowable")


@dataclass(frozen=True)
class Quantity:
    """A measured quantity, and what marks its column."""

    meaning: str  # for messages
    keyword: str  # of the option that names its column
    names: Collection[str]  # whole names that leave no doubt
    words: Collection[str]  # these suggest it, alone or in a longer name
    units: Collection[str] = ()  # empty if any unit will do
    other_words: Collection[str] = ()  # these mark another quantity that has the same unit
    must_vary: bool = False  # a column of one value is then a setting of the test


class Roles:
    """The columns of one table that have a role so far, and the warnings about their choice."""

    def __init__(self, table: Table, named: Mapping[str, str | None]) -> None:
        """`named` has the user's column for each option. "none" says that no column has that role."""
        self.table = table
        self.warnings: list[str] = []
        self.notes: list[str] = []  # how units and statuses were understood
        self._keywords = list(named)
        self.named = {keyword for keyword, wanted in named.items() if wanted is not None}
        self.columns: dict[str, Column] = {}
        for keyword, wanted in named.items():
            if wanted is not None and (plain(wanted) != "none" or table.has_column(wanted)):
                self.columns[keyword] = table.column(wanted)
        self._also_used: list[Column] = []
        self._doubted: set[Column] = set()
        self._refuse_double_roles()

    def _refuse_double_roles(self) -> None:
        first_role: dict[Column, str] = {}
        for role, column in self.columns.items():
            other = first_role.setdefault(column, role)
            # One column may well name each failure's origin and mark the survivors too.
            if other != role and not {role, other} & {"group"} and {role, other} != {"status", "origin"}:
                raise InputError(f"it cannot be both the {other} and the {role}", place=column.place)

    @property
    def unused(self) -> list[Column]:
        return self.table.others([*self.columns.values(), *self._also_used])

    def use(self, columns: Collection[Column]) -> None:
        """Mark columns that are used without a role of their own, such as one for each time."""
        self._also_used += columns

    def doubt(self, column: Column, predicate: str) -> None:
        """Warn of a column, unless there is a doubt about it already."""
        if column not in self._doubted:
            self._doubted.add(column)
            self.warnings.append(f'Column "{column.header}" {predicate}')

    @contextmanager
    def fitting(self) -> Iterator[None]:
        """Give an error the file's name and the doubts about its reading, which are often the real cause."""
        try:
            with error_context(self.table.label):
                yield
        except (InputError, FitError) as error:
            hint = " ".join([error.hint.rstrip(".") + "."] * bool(error.hint) + self.warnings)
            raise type(error)(error.cause, hint if self.warnings else error.hint, error.place) from None

    def account(self) -> TableAccount:
        in_order = {role: self.columns[role] for role in self._keywords if role in self.columns}
        return self.table.account(in_order, self.notes, self._also_used)

    def with_name(self, names: Collection[str]) -> list[Column]:
        return [column for column in self.unused if {column.name, plain_name(column.header)} & set(names)]

    def optional(self, keyword: str, meaning: str, *candidates: Sequence[Column]) -> Column | None:
        """Fill a role that a table need not have, from the first list of candidates that is not empty."""
        found = next(filter(None, candidates), None)
        if found and keyword not in self.named and keyword not in self.columns:
            if len(found) > 1:
                raise self.table.ask_for(meaning, keyword, found)
            self.columns[keyword] = found[0]
        return self.columns.get(keyword)

    def measured(self, quantity: Quantity) -> Column:
        """Fill a role that a table must have."""
        if quantity.keyword not in self.columns:
            self.columns[quantity.keyword] = self._choose(quantity)
        return self.columns[quantity.keyword]

    def _choose(self, quantity: Quantity) -> Column:
        numeric = [column for column in self.unused if column.is_numeric]
        possible = [column for column in numeric if _unit_is_possible(column, quantity)]
        # A column with the right name and bad cells is taken, so that the error can name those cells.
        by_name = [
            column
            for column in self.unused
            if column.name in (*quantity.names, *quantity.words)
            and (column in possible or column not in numeric)
        ]
        possible = [column for column in possible if not is_label(self.table, column)]
        likely = [column for column in possible if not _is_another_quantity(column, quantity)]
        by_word = [column for column in likely if column.words & set(quantity.words)]
        by_unit = [column for column in likely if column.unit in quantity.units]

        # "Residual strength (MPa)" may be the strength after all, if nothing else could be.
        has_rival = any(_could_rival(column, quantity) for column in likely)
        for_want_of_another = [
            column for column in possible if column.unit in quantity.units and not has_rival
        ]

        found = by_name or by_word or by_unit or for_want_of_another or possible
        if len(found) != 1:
            raise self.table.ask_for(quantity.meaning, quantity.keyword, found)
        chosen = found[0]
        if chosen.name in quantity.names:
            return chosen

        # A unit alone says less than a name, so then even a column without a unit is a rival.
        is_named = bool(by_name or by_word)
        rivals = [
            column
            for column in (by_unit if is_named and _is_about(chosen, quantity) else likely)
            if column is not chosen and _could_rival(column, quantity)
        ]
        option = self.table.option(quantity.keyword)
        if rivals:
            self.warnings.append(
                f'Column "{chosen.header}" was taken for the {quantity.meaning}, though it could be '
                f"{headers(rivals, 'or')}. Choose with {option}."
            )
        elif not by_name and chosen not in likely:
            self.warnings.append(
                f'Column "{chosen.header}" was taken for the {quantity.meaning} for want of another, though '
                f"its name suggests something else. If it is the right one, name it with {option}."
            )
        return chosen


def is_label(table: Table, column: Column) -> bool:
    """Tell whether a column names or numbers the rows, and so holds no measurement."""
    if column.name in LABEL_NAMES:
        return column.unit is None
    if column.name or len(table.columns) == 1:
        return False
    is_pandas_index = table.has_header and column.position == 1
    return is_pandas_index or column.is_row_number


def _unit_is_possible(column: Column, quantity: Quantity) -> bool:
    """An unknown word in brackets may be a remark, so only a known unit of another kind rules it out."""
    return not quantity.units or column.unit in quantity.units or not known_unit(column.unit or "")


def _is_another_quantity(column: Column, quantity: Quantity) -> bool:
    is_rate = "/" in (column.unit or "") and known_unit((column.unit or "").rpartition("/")[2]) in (
        "s",
        "min",
        "h",
    )
    if quantity.units and (is_rate or "rate" in column.words or " per " in column.name):
        return True
    is_setting = quantity.must_vary and column.distinct_count == 1 < column.cells.size
    return is_setting or bool(column.words & set(quantity.other_words))


def _is_about(column: Column, quantity: Quantity) -> bool:
    """ "Bending stress" and "stress at break" are stresses, but "stress ratio" is a ratio."""
    subject = re.split(r" (?:at|to|of|in|until|after) ", column.name)[0]
    return column.unit in quantity.units or subject.rpartition(" ")[2] in quantity.words


def _could_rival(column: Column, quantity: Quantity) -> bool:
    if column.is_row_number or column.distinct_count == 1:
        return False
    if column.unit in quantity.units:
        return True
    return bool(quantity.units) and column.unit is None and not column.words & set(_DESCRIPTIONS)
