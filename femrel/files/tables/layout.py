"""Find the header, the units and the first data row among the titles and notes at the top of a table."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

from femrel.files.tables.header import known_unit, plain, plain_name, split_header, unit_of_cell
from femrel.files.tables.numbers import is_number, parse_number
from femrel.files.tables.source import Row

_COMMENT = re.compile(r"```|//|[%!]|#(?![A-Z/0]+[!?]$|N/A$|#+$)")
_NUMBERED = re.compile(r"# ?[\w-]*\d[\w-]*")
_NO_VALUE = re.compile(r"n\.?/?a\.?|nan|null|none|[+-]?inf(inity)?|missing|error|[-–—?]+|#[a-z/0]+[!?]?")
_NO_UNIT_OR_VALUE = re.compile(r"[-–—]{1,2}|none")
_SPOILT_NUMBER = re.compile(
    r"(?:[<>~≈≤≥=]|(?:ca|approx|about|circa|est)\b).*\d|.*\d[.,]\d+\W*$|\d+\W+$|[\d.,]+[a-z][\d.,]+$"
)


@dataclass(frozen=True)
class Layout:
    header: list[str] | None
    units: list[str]
    first_row: int  # the number of the first row that may hold data
    known: int  # how many of the headers the caller expected
    numbered: bool  # rows are labelled #1, #2, ..., which are then not comments
    doubtful_rows: tuple[tuple[int, str], ...] = ()  # could be data, each with what it was taken for


def is_comment(cell: str, numbered: bool) -> bool:
    return bool(_COMMENT.match(cell)) and not (numbered and _NUMBERED.fullmatch(cell))


def find_layout(sample: list[Row], known_names: Collection[str]) -> Layout | None:
    """None if the rows hold no numbers at all."""
    rows = [(number, [cell.strip() for cell in cells]) for number, cells in sample]
    rows = [(number, cells) for number, cells in rows if any(cells) and not cells[0].startswith("```")]
    numbered = 2 * sum(bool(_NUMBERED.fullmatch(cells[0])) for _, cells in rows) >= len(rows) - 3 > 0
    data = [cells for _, cells in rows if any(map(is_number, cells)) and not is_comment(cells[0], numbered)]
    if not data:
        return None
    top = _Top(rows, data[len(data) // 2 :][-100:], {plain_name(name) for name in known_names}, numbered)
    at = top.find_header()
    if at is None and (at := top.find_times_under_title()) is not None:
        *names, title = filter(None, rows[at - 1][1])
        times = rows[at][1][len(names) :]
        units = [""] * len(names) + [known_unit(split_header(title)[1] or "") or ""] * len(times)
        return Layout(names + times, units, rows[at][0] + 1, top.known(at - 1), numbered)
    if at is None:
        return Layout(None, [], rows[top.first_data()][0], 0, numbered)

    doubts = [(rows[index][0], "above the header") for index in top.data_just_above(at)]
    if top.could_be_bad_row(at):
        doubts.append((rows[at][0], "taken for the header, below a title"))
    has_units = at + 1 < len(rows) and top.is_units(at + 1)
    if has_units and len(top.filled) == 1 and _NO_UNIT_OR_VALUE.fullmatch(plain("".join(rows[at + 1][1]))):
        doubts.append((rows[at + 1][0], "taken for a row of units"))
    return Layout(
        header=_uncommented(rows[at][1]),
        units=_uncommented(rows[at + 1][1]) if has_units else [],
        first_row=rows[at + has_units][0] + 1,
        known=top.known(at),
        numbered=numbered,
        doubtful_rows=tuple(doubts),
    )


def _uncommented(cells: list[str]) -> list[str]:
    """The header that numpy.savetxt writes starts with "# "; a lone # names a column."""
    return [re.sub(r"^(?:#+|%|//)\s*(?=[^\W\d])(?!of )", "", cells[0]), *cells[1:]]


class _Top:
    """The first rows of a table, judged against rows further down that are surely data."""

    def __init__(self, rows: list[Row], body: list[list[str]], names: set[str], numbered: bool) -> None:
        self.numbers = [number for number, _ in rows]
        self.rows = [cells for _, cells in rows]
        self.names = names
        self.numbered = numbered
        numeric = Counter(place for cells in body for place, cell in enumerate(cells) if is_number(cell))
        filled = Counter(place for cells in body for place, cell in enumerate(cells) if cell)
        self.numeric = sorted(place for place, count in numeric.items() if 2 * count >= max(numeric.values()))
        self.filled = sorted(place for place, count in filled.items() if 2 * count > len(body))
        self.filled = self.filled or self.numeric
        self.digits_lead, self.digits_close = (
            all(re.search(r"\d", _cell(cells, place)) for cells in body)
            for place in (self.filled[0], self.filled[-1])
        )
        repeated = Counter((place, cell) for cells in body for place, cell in enumerate(cells) if cell)
        self.words = {
            (place, cell) for (place, cell), count in repeated.items() if count > 1 and place not in numeric
        }

    def known(self, index: int) -> int:
        cells = _uncommented(self.rows[index])
        return sum(bool({split_header(cell)[0], plain_name(cell)} & self.names) for cell in cells if cell)

    def names_a_unit(self, index: int) -> bool:
        """As "Rm (MPa)" does, and the title "Tested at 23 °C" does not."""
        parts = map(split_header, _uncommented(self.rows[index]))
        return any(known_unit(unit or "") and not re.search(r"\b\d+$", name) for name, unit in parts)

    def could_be_bad_row(self, index: int) -> bool:
        """Nothing but its place says that this row of words is the header, and not the one just above."""
        return (
            self.numbers[index - 1] == self.numbers[index] - 1
            and self.is_names(index - 1)
            and not is_comment(self.rows[index - 1][0], False)
            and not (self.known(index) or self.names_a_unit(index))
        )

    def is_data(self, index: int) -> bool:
        cells = self.rows[index]
        if is_comment(cells[0], self.numbered) or cells[0].endswith((":", "=")):
            return False
        return all(is_number(_cell(cells, place)) for place in self.numeric)

    def is_units(self, index: int) -> bool:
        cells = [cell for cell in _uncommented(self.rows[index]) if cell]
        units = [unit_of_cell(cell) for cell in cells]
        if any(map(is_number, cells)):
            return False
        if not any(units):  # "-, -" says that there are none, but "S1, -, -" lacks its values
            return None not in units
        return 2 * sum(unit is not None for unit in units) >= len(units) + (len(units) == 2)

    def is_names(self, index: int) -> bool:
        """A word over each column of data, though the first may lack one, as pandas writes it."""
        cells = _uncommented(self.rows[index])
        needed = self.filled[1:] or self.filled
        if 3 * sum(not _cell(cells, place) for place in needed) > len(needed) or cells[0].endswith(
            (":", "=")
        ):
            return False
        if is_comment(self.rows[index][0], self.numbered) and re.search("[:=]", cells[0]):
            return False
        if self.is_bad_row(index):
            return False
        over_numbers = [plain(_cell(cells, place)) for place in self.numeric]
        return not any(
            is_number(cell) or _NO_VALUE.fullmatch(cell) or _SPOILT_NUMBER.match(cell)
            for cell in over_numbers
        )

    def is_bad_row(self, index: int) -> bool:
        """Below a full row, "abc, failed" or "S1, abc" is labelled as the data are, and so is no header."""
        cells = self.rows[index]
        if (
            not index
            or len(self.filled) < 2
            or not all(_cell(self.rows[index - 1], at) for at in self.filled)
        ):
            return False
        numbered = self.digits_lead and re.fullmatch(r"\D{0,8}\d+", _cell(cells, self.filled[0]))
        return bool(self.words & set(enumerate(cells))) or bool(
            numbered and self.filled[0] not in self.numeric
        )

    def is_times(self, index: int) -> bool:
        """A header such as "unit, 0, 312, 1104": a name, then numbers that rise. Or all that reversed."""
        cells = self.rows[index]
        if self.digits_close and self.known(index) and is_number(_cell(cells, self.filled[0])):
            return self._rise_from_name(index, cells[::-1], _cell(cells, self.filled[-1]))
        return (self.digits_lead or self.known(index) > 0) and self._rise_from_name(
            index, cells, _cell(cells, self.filled[0])
        )

    def _rise_from_name(self, index: int, cells: list[str], name: str) -> bool:
        return (
            not re.search(r"\d|[:=]$", name)
            and not _NO_VALUE.fullmatch(plain(name))
            and all(_cell(self.rows[index], place) for place in self.filled[1:])
            and _rise(cells)
        )

    def data_just_above(self, index: int) -> list[int]:
        """Rows like data that no empty row sets off from this one."""
        found = []
        while index > 0 and self.numbers[index - 1] == self.numbers[index] - 1:
            index -= 1
            if self.is_data(index):
                found.append(index)
        return found[::-1]

    def heads_a_word(self, index: int) -> bool:
        """In one column, "strength" above "broken" is the header; above "Rm (MPa)" it is a title."""
        if is_comment(self.rows[index][0], False) or self.names_a_unit(index + 1):
            return False
        return bool(self.known(index) or (self.names_a_unit(index) and not self.known(index + 1)))

    def find_times_under_title(self) -> int | None:
        """The lower row of a header whose cells were merged: "unit, oven, hours, , " over ", , 0, 24, 96"."""
        for index, (upper, lower) in enumerate(pairwise(self.rows[:20]), 1):
            names = sum(map(bool, upper)) - 1
            shaped = names > 0 and all(upper[: names + 1]) and not any(lower[:names])
            if shaped and not any(map(is_number, upper)) and _rise(lower) and all(lower[names:]):
                return index
        return None

    def find_header(self) -> int | None:
        candidates: list[int] = []
        for index, cells in enumerate(self.rows):
            follows_candidate = bool(candidates) and candidates[-1] == index - 1
            if follows_candidate and self.is_units(index) and self.known(index) <= self.known(index - 1):
                continue
            if follows_candidate and len(self.filled) == 1 and self.heads_a_word(index - 1):
                continue
            if self.is_names(index):
                if follows_candidate and len(self.filled) == 1 and self.names_a_unit(index):
                    candidates.pop()
                candidates.append(index)
            elif self.is_times(index):
                if not follows_candidate or self.known(index) > 0 or not self.known(index - 1):
                    candidates.append(index)
            elif self.is_data(index) and re.match(r"[+-]?[.,]?\d", _cell(cells, self.filled[0])):
                break
        if not candidates:
            return None
        most = max(map(self.known, candidates))
        candidates = [index for index in candidates if self.known(index) == most]
        chosen = candidates[0]
        for index in candidates[1:]:
            between = sum(map(self.is_data, range(chosen + 1, index)))
            # A row of words among data is a bad row or a second table, which must not hide the first.
            if between and (most or between > 20 or self.data_just_above(index)):
                break
            if not (is_comment(self.rows[index][0], False) and not is_comment(self.rows[chosen][0], False)):
                chosen = index
        return chosen

    def first_data(self) -> int:
        """Without a header, data start at the first row that has a number and the shape of the rest."""
        for index, cells in enumerate(self.rows):
            lead = _cell(cells, self.filled[0])
            if is_comment(cells[0], self.numbered) or lead.endswith((":", "=")):
                continue
            if self.digits_lead and not re.search(r"\d", lead) and not _NO_VALUE.fullmatch(plain(lead)):
                continue
            spoilt = _NO_VALUE.fullmatch(plain(lead)) or _SPOILT_NUMBER.match(plain(lead))
            if spoilt or any(is_number(_cell(cells, place)) for place in self.numeric):
                return index
        return 0


def _rise(cells: list[str]) -> bool:
    """The numbers among them do, with one decimal mark or the other."""
    numbers = [number[:2] for number in map(parse_number, cells) if number]
    return len(numbers) > 1 and any(
        None not in values and all(earlier < later for earlier, later in pairwise(values))
        for values in zip(*numbers, strict=True)
    )


def _cell(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""
