"""Rows such as "Mean, 1.28" among or below the data, which would otherwise count as more specimens."""

import re

from femrel.files.tables.column import Strings
from femrel.files.tables.header import plain
from femrel.files.tables.numbers import is_number

_WORDS = (
    *("total", "totals", "grand total", "subtotal", "sum", "mean", "average", "avg", "median"),
    *("std", "sd", "s.d.", "stdev", "stddev", "std dev", "std. dev.", "standard deviation"),
    *("summe", "gesamt", "mittelwert", "moyenne", "평균", "표준편차", "합계", "平均", "合計", "合计"),
)
_SPELLINGS = frozenset(
    form + end for word in _WORDS for form in (word, word.title(), word.upper()) for end in ("", ":")
)
# Further up, these could as well be a specimen's name.
_CLOSING_WORDS = (*_WORDS, "min", "max", "minimum", "maximum", "count", "n")
_CLOSING_PHRASE = re.compile(rf"(?:{'|'.join(map(re.escape, _CLOSING_WORDS))})(?!\w)\D*")
_CLOSING_ROWS = 12


def is_summary(name: str) -> bool:
    """Of a plain name, such as "mean" or "average q"."""
    return bool(_CLOSING_PHRASE.fullmatch(name)) and name != "n"


def summary_rows(cells: list[Strings]) -> list[int]:
    """Their indices, given the table's columns."""
    first = next((column for column in cells if (column != "").any()), None)
    if first is None:
        return []
    found = {index for index, cell in enumerate(first) if cell in _SPELLINGS}
    numbered = all(re.search(r"\d", cell) for cell in first[:3].tolist())
    filled = sum(bool(column[0]) for column in cells)
    unexplained: list[int] = []  # such as "COV": a summary only if a known one stands above it
    for index in range(first.size - 1, max(first.size - _CLOSING_ROWS, 0), -1):
        texts = [column[index] for column in cells if column[index]]
        label = plain(texts[0]).rstrip(":")
        note = len(texts) == 1 < filled and " " in label and not is_number(label.split()[-1])
        if label in _CLOSING_WORDS or (numbered and _CLOSING_PHRASE.fullmatch(label)):
            found.update(unexplained, [index])
        elif note:
            found.add(index)
        elif numbered and not re.search(r"\d", label):
            unexplained.append(index)
        else:
            break
    below = first.size - 1
    while filled == 1 and below - 1 in found:  # in one column, the value stands below its label
        found.add(below)
        below -= 2
    return sorted(found) if 2 * len(found) < first.size else []
