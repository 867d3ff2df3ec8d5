"""A user's table: its columns, how to find one, and the account of what was taken from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from femrel.errors import InputError
from femrel.files.tables.column import Column, Origin
from femrel.files.tables.header import plain, plain_name, split_header
from femrel.files.tables.options import OptionNames

_MOST_NAMES = 12  # in one message


@dataclass(frozen=True)
class TableAccount:
    """What was taken from a table, so that its user can check it. The field names are the JSON keys."""

    sheet: str | None
    rows: int  # those that counted as data
    first_row: int  # all above it is header, titles and notes
    last_row: int
    columns: dict[str, str]  # the header for each role
    unused_columns: tuple[str, ...]
    notes: tuple[str, ...]  # how units and statuses were understood

    def sentences(self) -> list[str]:
        used = ", ".join(f'{role} "{header}"' for role, header in self.columns.items())
        sheet = f' of sheet "{self.sheet}"' if self.sheet else ""
        unused = f" Not used: {listed(self.unused_columns)}." if self.unused_columns else ""
        return [
            f"Columns: {used or 'one for each time'}.",
            f"Data: {self.rows:,} rows, from row {self.first_row:,} to {self.last_row:,}{sheet}.{unused}",
            *self.notes,
        ]

    def __str__(self) -> str:
        return " ".join(self.sentences())


@dataclass(frozen=True, eq=False)
class Table:
    columns: tuple[Column, ...]  # less those with neither a header nor a value
    has_header: bool
    sheet: str | None
    option: OptionNames  # names an option in the words of whoever asked for the table
    warnings: tuple[str, ...]  # about rows left out and guesses made, to be passed on to the user

    def __len__(self) -> int:
        return self.columns[0].cells.size

    @property
    def origin(self) -> Origin:
        return self.columns[0].origin

    @property
    def label(self) -> str:
        return self.origin.label

    def column(self, wanted: str) -> Column:
        """Return the column that a user named: by its header, with or without the unit, or by position."""
        if matches := self._matches(wanted):
            if len(matches) == 1:
                return matches[0]
            positions = " or ".join(str(column.position) for column in matches)
            raise InputError(
                f'{self.label} has several columns called "{wanted}"', f"give the position: {positions}"
            )
        raise InputError(f'{self.label} has no column "{wanted}"', f"its columns are {headers(self.columns)}")

    def has_column(self, wanted: str) -> bool:
        return bool(self._matches(wanted))

    def _matches(self, wanted: str) -> list[Column]:
        name, unit = split_header(wanted)
        columns = self.columns
        return (
            [column for column in columns if column.header == wanted]
            or [column for column in columns if plain_name(column.header) == plain_name(wanted)]
            or [column for column in columns if (column.name, column.unit) == (name, unit)]
            or [column for column in columns if column.name == name and None in (unit, column.unit)]
            or [column for column in columns if column.name == plain_name(wanted)]
            or [column for column in columns if str(column.position) == wanted.strip()]
            or [column for column in columns if plain(wanted) in map(plain, column.subheaders)]
        )

    def others(self, taken: Iterable[Column | None]) -> list[Column]:
        used = list(taken)
        return [column for column in self.columns if column not in used]

    def ask_for(self, meaning: str, keyword: str, candidates: Sequence[Column]) -> InputError:
        """Return the error for a role that no column, or more than one, could fill."""
        option = self.option(keyword)
        if not candidates:
            return InputError(
                f"no column holds the {meaning}. The columns are {headers(self.columns)}",
                f"add one, or name it with {option}",
                self.label,
            )
        hint = f"choose with {option}"
        if not self.has_header:
            hint = f"no header was found, so add one, or give the column's position with {option}"
        return InputError(f"the {meaning} could be {headers(candidates, 'or')}", hint, self.label)

    def account(
        self, roles: Mapping[str, Column], notes: Iterable[str] = (), also_used: Iterable[Column] = ()
    ) -> TableAccount:
        unused = self.others([*roles.values(), *also_used])
        return TableAccount(
            sheet=self.sheet,
            rows=len(self),
            first_row=int(self.origin.rows.min()),
            last_row=int(self.origin.rows.max()),
            columns={role: column.header for role, column in roles.items()},
            unused_columns=tuple(column.header for column in unused),
            notes=tuple(notes),
        )


def listed(texts: Sequence[str], conjunction: str = "and") -> str:
    """As in '"a", "b" and "c"'."""
    names = [f'"{text}"' for text in texts[:_MOST_NAMES]]
    if len(texts) > _MOST_NAMES:
        names.append(f"{len(texts) - _MOST_NAMES} more")
    return f" {conjunction} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def headers(columns: Sequence[Column], conjunction: str = "and") -> str:
    return listed([column.header for column in columns], conjunction)


def row_numbers(rows: Sequence[int]) -> str:
    """As in "rows 8, 9, 10"."""
    shown = ", ".join(map(str, rows[:_MOST_NAMES]))
    more = f" and {len(rows) - _MOST_NAMES} more" if len(rows) > _MOST_NAMES else ""
    return f"{'rows' if len(rows) > 1 else 'row'} {shown}{more}"
