"""The rows of a text file whose columns are parted by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from femrel.errors import InputError
from femrel.files.tables.header import known_unit
from femrel.files.tables.numbers import is_number
from femrel.files.tables.source import SAMPLE_ROWS, Row, Source
from femrel.files.text import decode_text

# Commas and spaces also occur inside numbers and titles, so they come last. An earlier separator wins
# if it splits at least this share of the rows that the best one splits.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_CLOSE_ENOUGH = 0.6
_BLOCK_CHARACTERS = 65536

_RowShape = tuple[bool, ...]  # whether each cell is a number


def text_source(data: bytes, path: Path) -> Source:
    text = decode_text(data, path)
    content = text.content.replace("\0", "")
    declared = re.match(r'(?i)"?sep=([^"\n])"?[ \t,;]*\n', content)  # Excel's own way to say it
    separator = declared[1] if declared else _find_separator(content)
    rows = partial(_rows, content, separator, path)
    return Source(rows, separator, warning=text.warning, line_count=content.count("\n"))


def _lines(content: str) -> Iterator[str]:
    """Go through the lines in blocks, as a StringIO of the whole file would take four bytes a character."""
    start = 0
    while start < len(content):
        end = content.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(content)
        yield from io.StringIO(content[start:end])
        start = end


def _split_on_spaces(line: str) -> list[str]:
    """Split into words. A unit in brackets stays with its name, and a comment mark with the first word."""
    line = line.strip()
    if "(" not in line and "[" not in line and '"' not in line and not line.startswith(("#", "%", "/")):
        return re.split(r"[ \t]+", line)
    word = r'"[^"]*"|[(\[][^)\]]*[)\]]|(?:^[#%/]+ +)?[^ \t(\[]+(?: ?[(\[][^)\]]*[)\]])?'
    return [cell.strip('"') for cell in re.findall(word, line)]


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [line.strip().strip('"')]
    if separator == " ":
        return _split_on_spaces(line)
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _usual_shape(rows: Iterable[list[str]]) -> tuple[_RowShape, int]:
    """Return the commonest pattern of numbers and words, and how many rows have it.

    Rows of data repeat one pattern, and sentences do not. A tie goes to the lower rows.
    """
    shapes = [tuple(map(is_number, cells)) for cells in rows]
    counts = Counter(shape for shape in reversed(shapes) if any(shape))
    return counts.most_common(1)[0] if counts else ((True,), 0)


def _find_separator(content: str) -> str | None:
    """Return the separator that gives the most rows of data, or None for a single column."""
    lines = [line.strip("\n") for line in islice(_lines(content), SAMPLE_ROWS) if line.strip()]
    lines = [line[:10_000] for line in lines[:100] + lines[100:][-100:]]
    scores = {}
    for separator in _SEPARATORS:
        rows = [cells for line in lines if len(cells := _split(line, separator)) > 1]
        if separator == " ":
            scores[separator] = _usual_shape(rows)[1]
        else:
            scores[separator] = sum(any(map(is_number, cells)) for cells in rows)
    needed = _CLOSE_ENOUGH * max(scores.values())
    best = next(separator for separator in _SEPARATORS if scores[separator] >= needed)
    if best == "," and all(map(_is_spaced_numbers, lines[-3:])):
        best = " "

    is_one_number = [is_number(_split(line, None)[0]) for line in lines]
    if best in ", " and any(is_one_number) and sum(is_one_number) >= 0.8 * scores[best]:
        # "18,83" is one number if the header above it has one name.
        above = [line for line in lines[: is_one_number.index(True)] if not line.startswith("```")]
        names = _split(above[-1], best) if above else []
        if best == " " or len(names) == 1 or (len(names) == 2 and _is_name_and_unit(above[-1])):
            return None
    return best if scores[best] > sum(is_one_number) / 2 else None


def _is_spaced_numbers(line: str) -> bool:
    """As in "1,5 2,25", where the commas are decimal marks."""
    return " " in line.strip() and ", " not in line and all(map(is_number, line.split()))


def _is_name_and_unit(header: str) -> bool:
    """As in "Strength, MPa". "unit,hours" and "unit, hours" are two columns."""
    symbol = header.partition(", ")[2].strip()
    return 1 < len(symbol) <= 3 and known_unit(symbol) is not None


def _rows(content: str, separator: str | None, path: Path) -> Iterator[Row]:
    if separator is None:
        return enumerate((_split(line, None) for line in _lines(content)), 1)
    if separator == " ":
        return _spaced_rows(content)
    return _csv_rows(content, separator, path)


def _spaced_rows(content: str) -> Iterator[Row]:
    """Split the rows at their spaces, but keep each sentence above the data whole, as one cell."""
    shape, _ = _usual_shape(_split_on_spaces(line) for line in islice(_lines(content), SAMPLE_ROWS))
    width = len(shape)
    above_data = True
    for number, line in enumerate(_lines(content), 1):
        cells = _split_on_spaces(line)
        if len(cells) > width > 1:
            cells = _regrouped(line, cells, width)
        if above_data:
            own_shape = tuple(map(is_number, cells))
            above_data = own_shape != shape
            if len(cells) != width and own_shape.count(False) > shape.count(False):
                cells = [line.strip()]
        yield number, cells


def _regrouped(line: str, words: list[str], width: int) -> list[str]:
    """A row with too many words may have names parted by wider gaps, or a unit after each name."""
    phrases = re.split(r"[ \t]{2,}", line.strip())
    if len(phrases) == width:
        return phrases
    if len(words) == 2 * width and all(map(known_unit, words[1::2])):
        return [f"{name} {unit}" for name, unit in zip(words[::2], words[1::2], strict=True)]
    return words


def _csv_rows(content: str, separator: str, path: Path) -> Iterator[Row]:
    reader = csv.reader(_lines(content), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # An unclosed quote would swallow the rows below it without a word.
            if reader.line_num > number and any(_holds_rows(cell, separator, len(cells)) for cell in cells):
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            'a cell runs on and on, probably from a quote (") that is never closed',
            "close or remove it",
            place=f"{path}, row {number}",
        ) from None


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    rows = [line.split(separator) for line in cell.split("\n")[1:]]
    return any(len(cells) >= width and any(is_number(part.strip()) for part in cells) for cells in rows)
