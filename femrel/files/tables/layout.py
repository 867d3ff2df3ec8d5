"""Find the header, the units and the first row of data among the titles and notes at the top of a table."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

from femrel.files.tables.header import known_unit, plain, plain_name, split_header, unit_of_cell
from femrel.files.tables.numbers import is_number, means_no_value, parse_number
from femrel.files.tables.source import Row

# A spreadsheet's errors, such as #N/A and #DIV/0!, are bad cells and not comments.
_COMMENT = re.compile(r"```|//|[%!]|#(?![A-Z/0]+[!?]$|N/A$|#+$)")
_HASH_LABEL = re.compile(r"# ?[\w-]*\d[\w-]*")
_NO_UNIT_OR_VALUE = re.compile(r"[-–—]{1,2}|none")
# As in ">900", "about 5", "12.5*" and "12o4", but not the crystal direction "<110>".
_SPOILT_NUMBER = re.compile(
    r"(?!<\d+>)(?:[<>~≈≤≥=]|(?:ca|approx|about|circa|est)\b).*\d"
    r"|(?!\w.*[)\]]$).*\d[.,]\d+\W*$|\d+\W+$|[\d.,]+[a-z][\d.,]+$"
)
_MOST_SETTINGS = 20  # rows such as "Operator, 12" between two rows of words; more are a table of their own


@dataclass(frozen=True)
class Layout:
    header: list[str] | None
    first_row: int  # the number of the first row that may hold data
    expected_names: int  # how many of the header's names the caller expected
    has_hash_labels: bool  # rows are labelled #1, #2 and so on, which are then not comments
    units: tuple[str, ...] = ()  # the cells of a row of units
    subheaders: tuple[list[str], ...] = ()  # further rows of words, between the header and the data
    doubtful_rows: tuple[tuple[int, str], ...] = ()  # they could be data; each with what it was taken for


def is_comment(cell: str, has_hash_labels: bool = False) -> bool:
    return bool(_COMMENT.match(cell)) and not (has_hash_labels and _HASH_LABEL.fullmatch(cell))


def find_layout(sample: list[Row], expected_names: Collection[str]) -> Layout | None:
    """Return where the table's parts lie, or None if the rows hold no numbers at all."""
    rows = [(number, [cell.strip() for cell in cells]) for number, cells in sample]
    rows = [(number, cells) for number, cells in rows if any(cells) and not cells[0].startswith("```")]
    hash_labels = sum(bool(_HASH_LABEL.fullmatch(cells[0])) for _, cells in rows)
    has_hash_labels = 2 * hash_labels >= len(rows) - 3 > 0
    with_numbers = [
        cells for _, cells in rows if any(map(is_number, cells)) and not is_comment(cells[0], has_hash_labels)
    ]
    if not with_numbers:
        return None
    body = with_numbers[len(with_numbers) // 2 :][-100:]
    top = _TopRows(rows, body, {plain_name(name) for name in expected_names}, has_hash_labels)

    if labview := _labview_layout(rows):
        return labview
    if (header := top.find_header()) is not None:
        return _layout_with_header(top, header)
    if (times := top.find_times_under_title()) is not None:
        return _layout_with_merged_header(top, times)
    return _layout_without_header(top)


def _labview_layout(rows: list[Row]) -> Layout | None:
    """A LabVIEW measurement file (.lvm) gives its units among the settings above a header "X_Value"."""
    if rows[0][1][0] != "LabVIEW Measurement":
        return None
    settings: dict[str, list[str]] = {}
    for number, cells in rows:
        if cells[0] == "X_Value":
            time_unit = "s" if _cell(settings.get("X_Dimension", []), 1) == "Time" else ""
            units = tuple(
                time_unit if name == "X_Value" else _cell(settings.get("Y_Unit_Label", []), place)
                for place, name in enumerate(cells)
            )
            return Layout(cells, number + 1, 0, False, units)
        settings[cells[0]] = cells
    return None


def _layout_with_header(top: "_TopRows", header: int) -> Layout:
    doubts = [(top.numbers[index], "above the header") for index in top.data_just_above(header)]
    if top.could_be_bad_row(header):
        doubts.append((top.numbers[header], "taken for the header, below a title"))

    units: list[str] = []
    subheaders = []
    last = header
    for index in range(header + 1, len(top.rows)):
        cells = _uncommented(top.rows[index])
        if top.is_units(index) and not (units and any(map(unit_of_cell, cells))):
            could_be_missing_value = len(top.filled) == 1 and _NO_UNIT_OR_VALUE.fullmatch(
                plain("".join(cells))
            )
            if could_be_missing_value:
                doubts.append((top.numbers[index], "taken for a row of units"))
            elif units and not all(re.fullmatch(r"[-=_:]{3,}", cell) for cell in cells if cell):
                break
            units = units or cells
        elif top.is_subheader(index):
            subheaders.append(cells)
            if len(top.numeric) == 1:  # One word in place of one number could be a lost specimen.
                doubts.append((top.numbers[index], "taken for a second row of the header"))
        else:
            break
        last = index
    return Layout(
        header=_uncommented(top.rows[header]),
        first_row=top.numbers[last] + 1,
        expected_names=top.expected_names(header),
        has_hash_labels=top.has_hash_labels,
        units=tuple(units),
        subheaders=tuple(subheaders),
        doubtful_rows=tuple(doubts),
    )


def _layout_with_merged_header(top: "_TopRows", lower: int) -> Layout:
    *names, title = filter(None, top.rows[lower - 1])
    times = top.rows[lower][len(names) :]
    time_unit = known_unit(split_header(title)[1] or "") or ""
    units = ("",) * len(names) + (time_unit,) * len(times)
    return Layout(
        names + times, top.numbers[lower] + 1, top.expected_names(lower - 1), top.has_hash_labels, units
    )


def _layout_without_header(top: "_TopRows") -> Layout:
    first = top.first_data()
    doubts = []
    # Such a row could be a header whose names hold spaces, or a first row of data with a note.
    touches_text = first > 0 and top.numbers[first - 1] == top.numbers[first] - 1
    if touches_text and top.is_sentence(first - 1) and not is_comment(top.rows[first - 1][0]):
        doubts.append((top.numbers[first - 1], "words that do not line up with the columns"))
    return Layout(None, top.numbers[first], 0, top.has_hash_labels, doubtful_rows=tuple(doubts))


def _uncommented(cells: list[str]) -> list[str]:
    """The header that numpy.savetxt writes starts with "# ". A lone # names a column."""
    return [re.sub(r"^(?:#+|%|//)\s*(?=[^\W\d])(?!of )", "", cells[0]), *cells[1:]]


class _TopRows:
    """The first rows of a table, judged against the body: rows further down that are surely data.

    An `index` counts the rows that are not empty, and a `place` counts the columns, both from 0.
    """

    def __init__(
        self, rows: list[Row], body: list[list[str]], names: set[str], has_hash_labels: bool
    ) -> None:
        self.numbers = [number for number, _ in rows]
        self.rows = [cells for _, cells in rows]
        self.names = names
        self.has_hash_labels = has_hash_labels

        body_cells = [(place, cell) for cells in body for place, cell in enumerate(cells) if cell]
        numbers = [(place, number) for place, cell in body_cells if (number := parse_number(cell))]
        number_counts = Counter(place for place, _ in numbers)
        cell_counts = Counter(place for place, _ in body_cells)
        most_numbers = max(number_counts.values())
        # The places that mostly hold numbers, and those that mostly hold anything.
        self.numeric = sorted(place for place, count in number_counts.items() if 2 * count >= most_numbers)
        self.filled = sorted(place for place, count in cell_counts.items() if 2 * count > len(body))
        self.filled = self.filled or self.numeric

        self.body_has_units = any(number.unit for _, number in numbers)
        self.first_has_digits = all(re.search(r"\d", _cell(cells, self.filled[0])) for cells in body)
        self.last_has_digits = all(re.search(r"\d", _cell(cells, self.filled[-1])) for cells in body)
        self.repeated_words = {
            (place, cell)
            for (place, cell), count in Counter(body_cells).items()
            if count > 1 and place not in number_counts
        }

    def find_header(self) -> int | None:
        """Of the rows that could be the header, take the one with the most expected names, or the lowest."""
        candidates = self._header_candidates()
        if not candidates:
            return None
        most = max(map(self.expected_names, candidates))
        chosen, *lower = [index for index in candidates if self.expected_names(index) == most]
        for index in lower:
            # A row of words among data is a bad row or a second table, which must not hide the first.
            data_between = sum(map(self.is_data, range(chosen + 1, index)))
            if data_between and (most or data_between > _MOST_SETTINGS or self.data_just_above(index)):
                break
            if is_comment(self.rows[chosen][0]) or not is_comment(self.rows[index][0]):
                chosen = index
        return chosen

    def _header_candidates(self) -> list[int]:
        candidates: list[int] = []
        for index, cells in enumerate(self.rows):
            follows_candidate = bool(candidates) and candidates[-1] == index - 1
            if follows_candidate and self._belongs_to_row_above(index):
                continue
            if self.is_names(index):
                if follows_candidate and len(self.filled) == 1 and self.names_a_unit(index):
                    candidates.pop()
                candidates.append(index)
            elif self.is_times(index):
                if not follows_candidate or self.expected_names(index) or not self.expected_names(index - 1):
                    candidates.append(index)
            elif not follows_candidate and self.is_quantities(index):
                candidates.append(index)
            elif self.is_data(index) and re.match(r"[+-]?[.,]?\d", _cell(cells, self.filled[0])):
                break
        return candidates

    def _belongs_to_row_above(self, index: int) -> bool:
        """In one column, "strength" above "broken" is the header, but above "Rm (MPa)" it is a title."""
        own_names = self.expected_names(index)
        names_above = self.expected_names(index - 1)
        if self.is_units(index) and own_names <= names_above:
            return True
        if len(self.filled) > 1 or is_comment(self.rows[index - 1][0]) or self.names_a_unit(index):
            return False
        return bool(names_above or (self.names_a_unit(index - 1) and not own_names))

    def find_times_under_title(self) -> int | None:
        """Find the lower row of a header with merged cells: "unit, oven, hours, , " over ", , 0, 24, 96"."""
        for index, (upper, lower) in enumerate(pairwise(self.rows[:_MOST_SETTINGS]), 1):
            names = sum(map(bool, upper)) - 1
            interlock = (
                names > 0 and all(upper[: names + 1]) and not any(lower[:names]) and all(lower[names:])
            )
            if interlock and not any(map(is_number, upper)) and _numbers_rise(lower):
                return index
        return None

    def first_data(self) -> int:
        """Without a header, the data start at the first row that has a number and the shape of the rest."""
        for index, cells in enumerate(self.rows):
            first = plain(_cell(cells, self.filled[0]))
            if is_comment(cells[0], self.has_hash_labels) or _is_setting(first):
                continue
            if means_no_value(first) and not self._is_rule(index):
                return index
            if self.is_sentence(index) or (self.first_has_digits and not re.search(r"\d", first)):
                continue
            if _SPOILT_NUMBER.match(first) or any(is_number(_cell(cells, place)) for place in self.numeric):
                return index
        return 0

    def expected_names(self, index: int) -> int:
        cells = _uncommented(self.rows[index])
        return sum(bool({split_header(cell)[0], plain_name(cell)} & self.names) for cell in cells if cell)

    def names_a_unit(self, index: int) -> bool:
        """As "Rm (MPa)" does, and the title "Tested at 23 °C" does not."""
        parts = map(split_header, _uncommented(self.rows[index]))
        return any(known_unit(unit or "") and not re.search(r"\b\d+$", name) for name, unit in parts)

    def data_just_above(self, index: int) -> list[int]:
        """Return the rows that look like data, and that no empty row sets off from this one."""
        found = []
        while index > 0 and self.numbers[index - 1] == self.numbers[index] - 1:
            index -= 1
            if self.is_data(index):
                found.append(index)
        return found[::-1]

    def could_be_bad_row(self, index: int) -> bool:
        """Nothing but its place says that this row is the header, and not a row of data gone wrong."""
        if self.expected_names(index) or self.names_a_unit(index):
            return False
        if len(self.numeric) == 1 and self.is_quantities(index):
            return True
        touches_row_above = index > 0 and self.numbers[index - 1] == self.numbers[index] - 1
        return touches_row_above and self.is_names(index - 1) and not is_comment(self.rows[index - 1][0])

    def is_data(self, index: int) -> bool:
        cells = self.rows[index]
        if is_comment(cells[0], self.has_hash_labels) or _is_setting(cells[0]):
            return False
        return all(is_number(_cell(cells, place)) for place in self.numeric)

    def is_sentence(self, index: int) -> bool:
        """Several words in one cell, where the data have several cells."""
        cells = self.rows[index]
        return len(self.filled) > 1 and len(cells) == 1 and " " in cells[0] and not is_number(cells[0])

    def _is_rule(self, index: int) -> bool:
        return bool(re.fullmatch(r"[-=_ ]{4,}", "".join(self.rows[index])))

    def is_units(self, index: int) -> bool:
        cells = [cell for cell in _uncommented(self.rows[index]) if cell]
        if any(map(is_number, cells)):
            return False
        units = [unit_of_cell(cell) for cell in cells]
        if not any(units):  # "-, -" says that there are none, but "S1, -, -" lacks its values.
            return None not in units or self._is_rule(index)
        recognised = sum(unit is not None for unit in units)
        return recognised == 2 if len(units) == 2 else 2 * recognised >= len(units)

    def is_names(self, index: int) -> bool:
        """A word stands over each column of data, though the first may lack one, as pandas writes it."""
        cells = _uncommented(self.rows[index])
        needed = self.filled[1:] or self.filled
        missing = sum(not _cell(cells, place) for place in needed)
        if 3 * missing > len(needed) or _is_setting(cells[0]) or self._is_labelled_like_data(index):
            return False
        if is_comment(self.rows[index][0], self.has_hash_labels) and re.search("[:=]", cells[0]):
            return False
        over_numbers = [plain(_cell(cells, place)) for place in self.numeric]
        return not any(
            is_number(cell) or means_no_value(cell) or _SPOILT_NUMBER.match(cell) for cell in over_numbers
        )

    def is_subheader(self, index: int) -> bool:
        """Below the header, a row that describes the columns, or goes on with their names."""
        cells = self.rows[index]
        if len(self.filled) == 1 or is_comment(cells[0], self.has_hash_labels):
            return False
        if self.is_sentence(index):
            return not re.search(r"\d", cells[0])
        over_numbers = [plain(cell) for place in self.numeric if (cell := _cell(cells, place))]
        # Some describe only their channels. A row of data would have its time or its label.
        has_only_words = not any(re.search(r"\d", cell) or means_no_value(cell) for cell in over_numbers)
        describes_channels = len(self.numeric) > 1 and not _cell(cells, self.filled[0]) and has_only_words
        return bool(over_numbers) and (self.is_names(index) or describes_channels)

    def is_quantities(self, index: int) -> bool:
        """A header such as "100 um, 400 um": numbers with units, over numbers that have none."""
        cells = self.rows[index]
        # The user may name a column "100", which is no position in a narrower table.
        if any(cell in self.names and cell.isdecimal() and int(cell[:9]) > len(cells) for cell in cells):
            return index == 0 or not self.is_data(index - 1)
        numbers = [number for place in self.numeric if (number := parse_number(_cell(cells, place)))]
        if self.body_has_units or not numbers or not all(number.unit for number in numbers):
            return False
        return all(_cell(cells, place) for place in self.filled[1:]) and not _is_setting(cells[0])

    def is_times(self, index: int) -> bool:
        """A header such as "unit, 0, 312, 1104": a name, and then numbers that rise. Or all that reversed."""
        cells = self.rows[index]
        is_expected = self.expected_names(index) > 0
        if self.last_has_digits and is_expected and is_number(_cell(cells, self.filled[0])):
            name = _cell(cells, self.filled[-1])
            in_order = cells[::-1]
        elif self.first_has_digits or is_expected:
            name = _cell(cells, self.filled[0])
            in_order = cells
        else:
            return False
        if re.search(r"\d", name) or _is_setting(name) or means_no_value(plain(name)):
            return False
        return all(_cell(cells, place) for place in self.filled[1:]) and _numbers_rise(in_order)

    def _is_labelled_like_data(self, index: int) -> bool:
        """Below a full row, "abc, failed" or "S1, abc" is a bad row of data, and not a header."""
        if not index or len(self.filled) < 2:
            return False
        if not all(_cell(self.rows[index - 1], place) for place in self.filled):
            return False
        cells = self.rows[index]
        if self.repeated_words & set(enumerate(cells)):
            return True
        has_labels = self.first_has_digits and self.filled[0] not in self.numeric
        return has_labels and bool(re.fullmatch(r"\D{0,8}\d+", _cell(cells, self.filled[0])))


def _is_setting(cell: str) -> bool:
    """As "Operator:" is, with its value in the next cell."""
    return cell.endswith((":", "="))


def _numbers_rise(cells: list[str]) -> bool:
    """Tell whether the numbers among these cells rise, with one decimal mark or the other."""
    numbers = [(number.with_point, number.with_comma) for number in map(parse_number, cells) if number]
    return len(numbers) > 1 and any(
        None not in values and all(earlier < later for earlier, later in pairwise(values))
        for values in zip(*numbers, strict=True)
    )


def _cell(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""
