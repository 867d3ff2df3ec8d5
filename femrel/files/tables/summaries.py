"""Find rows such as "Mean, 1.28" among or below the data, which would otherwise count as specimens.

No list holds every statistic in every language. What gives a summary away is a label that breaks the
pattern of the specimens' labels. A run of such rows is left out if one of them has a known name, or
holds a statistic of the rows above, or a value of another size than theirs. Two or more statistics at the
end need no label.
"""

import re
from collections import Counter
from itertools import groupby, takewhile
from typing import NamedTuple

import numpy as np

from femrel.files.tables.column import Strings
from femrel.files.tables.header import plain
from femrel.files.tables.numbers import is_number, parse_number

_STATISTICS = (
    *("total", "totals", "grand total", "subtotal", "sum", "mean", "average", "avg", "median"),
    *("std", "sd", "s.d.", "stdev", "stddev", "std dev", "std. dev.", "standard deviation"),
    *("summe", "gesamt", "mittelwert", "moyenne", "평균", "표준편차", "합계", "平均", "合計", "合计"),
)
_SPELLINGS = frozenset(
    form + end for word in _STATISTICS for form in (word, word.title(), word.upper()) for end in ("", ":")
)
# By itself, each of these could as well be a specimen's name.
_POSSIBLE_STATISTICS = (*_STATISTICS, "min", "max", "minimum", "maximum", "count", "n")
_STATISTIC = (
    rf"(?<!\w)(?:{'|'.join(map(re.escape, _POSSIBLE_STATISTICS))})(?!\w|[/.]a|-\w)"  # not "n/a" or "n-type"
)

_EXAMINED_ROWS = 2000  # the last ones. Longer tables come from loggers, which put no summary in the middle
_CLOSING_ROWS = 12  # the longest block of statistics that is looked for where the labels have no pattern
_LEAST_SPECIMENS = 5  # above statistics that have no label
_ANOTHER_SIZE = 3  # where the specimens differ by less than this factor, one so far outside them is none


class Summaries(NamedTuple):
    """Indices into the table's rows."""

    certain: list[int]
    suspected: list[int]  # labelled unlike the specimens, with no other sign of being a summary


def is_summary(name: str) -> bool:
    """Tell whether a column's plain name, such as "mean" or "average q", is that of a statistic."""
    return bool(re.fullmatch(rf"{_STATISTIC}\D*", name)) and name != "n"


def find_summaries(columns: list[Strings]) -> Summaries:
    columns = [column for column in columns if (column != "").any()]
    if not columns:
        return Summaries([], [])
    start = max(columns[0].size - _EXAMINED_ROWS, 0)
    rows = list(zip(*(column[start:].tolist() for column in columns), strict=True))
    labels = _labels(rows)
    is_odd, is_numbered = _odd_labels(labels)
    end = _start_of_closing_notes(rows)

    certain = set(range(end, len(rows)))
    suspected = []
    for odd, group in groupby(range(end), is_odd.__getitem__):
        run = list(group)
        if odd and (summary := _summary_within(run, rows, labels)):
            certain.update(summary)
        elif odd and is_numbered:
            suspected += [index for index in run if not re.search(r"\d", labels[index])]
    if is_numbered and len(columns) > 1:
        suspected = sorted({*suspected, *_last_of_another_stem(labels[:end])})
    certain.update(_closing_statistics(rows[:end], certain))
    if len(columns) == 1:  # Each value then stands below its label.
        below = len(rows) - 1
        while below - 1 in certain:
            certain.add(below)
            below -= 2

    found = {start + index for index in certain}
    found.update(index for index, cell in enumerate(columns[0]) if cell in _SPELLINGS)
    if columns[0].size - len(found) < 2:  # The table itself is one of statistics.
        return Summaries([], [])
    return Summaries(sorted(found), [start + index for index in suspected if index not in certain])


def _labels(rows: list[tuple[str, ...]]) -> list[str]:
    """Return what names each row: its first cell, or the name of a statistic in any cell."""
    width = len(rows[0])
    usual = [place for place in range(width) if 2 * sum(bool(row[place]) for row in rows) > len(rows)]
    margin = usual[0] if usual else 0
    # A margin that is in use from the top holds an instrument's settings, or each lot's name once.
    margin_is_in_use = any(rows[0][:margin])
    labels = []
    for row in rows:
        label = next(filter(None, row), "")
        if margin_is_in_use and all(row[place] for place in usual):
            label = label if plain(label) in _POSSIBLE_STATISTICS else row[margin]
        named = (cell for cell in row if cell in _SPELLINGS and cell not in rows[0] and len(cell) > 3)
        labels.append(plain(next(named, label)).rstrip(":"))
    return labels


def _pattern(label: str) -> str:
    """Give "S1" and "T23" one pattern, and all numbers another."""
    return "9" if is_number(label) else re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", label))


def _last_of_another_stem(labels: list[str]) -> range:
    """Return the last row or two where, as "B10" and "B50" below "S1" to "S12", they alone differ."""
    stems = [re.sub(r"[\W\d]", "", label) for label in labels]
    alike = len(list(takewhile(stems[0].__eq__, stems))) if stems else 0
    is_closing = alike >= max(len(stems) - 2, _LEAST_SPECIMENS)
    return range(alike, len(stems)) if is_closing and len(set(labels)) == len(labels) else range(0)


def _odd_labels(labels: list[str]) -> tuple[list[bool], bool]:
    """Return whether each label is unlike a specimen's, and whether the specimens are numbered."""
    upper = labels[: max(len(labels) // 3, 2)]
    numbered = [label for label in upper if re.search(r"\d", label)]
    all_numbered = [label for label in labels if re.search(r"\d", label)]
    if 2 * len(numbered) <= len(upper) and 4 * len(all_numbered) > 3 * len(labels):  # The summary is on top.
        numbered = all_numbered[: len(upper)]
    if 2 * len(numbered) > len(upper):
        patterns = set(map(_pattern, numbered))
        return [not re.search(r"\d", label) or _pattern(label) not in patterns for label in labels], True

    uses = Counter(labels)
    if 2 * sum(uses[label] > 1 for label in upper) > len(upper):  # The labels name lots.
        return [label in _STATISTICS or (uses[label] == 1 and label not in upper) for label in labels], False

    # Each specimen has a name of its own, so only a known name can start the summary.
    closing = range(max(len(labels) - _CLOSING_ROWS, 1), len(labels))
    first = next((index for index in closing if labels[index] in _STATISTICS), len(labels))
    while first - 1 in closing and labels[first - 1] in _POSSIBLE_STATISTICS:
        first -= 1
    return [index >= first for index in range(len(labels))], False


def _start_of_closing_notes(rows: list[tuple[str, ...]]) -> int:
    """Return the index from which all rows are sentences in a single cell."""
    end = len(rows)
    while end > 1 and sum(map(bool, rows[0])) > 1:
        first, *others = filter(None, rows[end - 1])
        if others or " " not in first or is_number(first.split()[-1]):
            break
        end -= 1
    return end


def _summary_within(run: list[int], rows: list[tuple[str, ...]], labels: list[str]) -> list[int]:
    """Return the rows of a run of odd labels that are a summary. Those above may be odd specimens."""
    named = [index for index in run if re.search(_STATISTIC, labels[index])]
    latest_start = named[0] if named else run[-1]
    for start in range(run[0], min(latest_start, run[0] + _CLOSING_ROWS) + 1):
        summary = range(start, run[-1] + 1)
        if any(_statistics_in(rows[:start], [rows[index] for index in summary[:_CLOSING_ROWS]])):
            return list(summary)
    words_only = [rows[index] for index in run[:_CLOSING_ROWS] if not re.search(r"\d", labels[index])]
    return run if named or _has_another_size(rows[: run[0]], words_only) else []


def _has_another_size(data: list[tuple[str, ...]], summary: list[tuple[str, ...]]) -> bool:
    """Tell whether a row has a lone number far outside its column, as a modulus below strengths is."""
    lone = [row for row in summary if sum(_value(cell) is not None for cell in row) == 1]
    for place, cells in enumerate(zip(*data, strict=True)):
        values = {value for cell in cells if (value := _value(cell)) is not None}
        if len(values) < _LEAST_SPECIMENS or not 0 < max(values) < _ANOTHER_SIZE * min(values):
            continue
        own_values = [value for row in lone if (value := _value(row[place])) is not None]
        if any(not min(values) / _ANOTHER_SIZE < own < max(values) * _ANOTHER_SIZE for own in own_values):
            return True
    return False


def _closing_statistics(rows: list[tuple[str, ...]], known: set[int]) -> range:
    """Return the last rows, if each is a known summary or holds a statistic. One alone could be chance."""
    for start in range(max(len(rows) - _CLOSING_ROWS, _LEAST_SPECIMENS), len(rows) - 1):
        found = _statistics_in(rows[:start], rows[start:])
        all_are_statistics = all(names or index in known for index, names in enumerate(found, start))
        if all_are_statistics and len(set().union(*found)) > 1:
            return range(start, len(rows))
    return range(0)


def _statistics_in(data: list[tuple[str, ...]], summary: list[tuple[str, ...]]) -> list[set[str]]:
    """Return the statistics of the data that each row holds, to as many digits as they are written with."""
    found: list[set[str]] = [set() for _ in summary]
    for place, cells in enumerate(zip(*data, strict=True)):
        values = np.array([value for cell in cells if (value := _value(cell)) is not None])
        if len(set(values)) < 3:
            continue
        mean, deviation, spread = values.mean(), values.std(ddof=1), np.ptp(values)
        statistics = {"mean": mean, "deviation": deviation, "range": spread}
        if mean > spread / 100:
            statistics |= {"variation": deviation / mean, "variation in %": 100 * deviation / mean}
        for names, row in zip(found, summary, strict=True):
            value = _value(row[place])
            if value is None or value in values:
                continue
            decimals = len(re.split("[.,]", row[place])[-1]) if re.search("[.,]", row[place]) else 0
            rounding = 0.51 * 10.0**-decimals
            # With coarser rounding than this, one specimen in a hundred would match by chance.
            is_telling = rounding < spread / 500 or 0 < value < values.min() / 2 > 10 * rounding
            if is_telling:
                names.update(name for name, own in statistics.items() if abs(value - own) < rounding)
    return found


def _value(cell: str) -> float | None:
    number = parse_number(cell.replace(",", "."))
    value = number.with_point if number else None
    return value if value is not None and abs(value) < 1e100 else None
