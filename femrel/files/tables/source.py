"""The rows of a delimited text or of a workbook's sheets, before anything is known of their meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import mode
from typing import Any

from femrel.errors import InputError
from femrel.files.tables.header import known_unit
from femrel.files.tables.numbers import is_number
from femrel.files.text import decode_text, read_bytes

MAX_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
_SEARCHED_BYTES = 20_000_000  # of each sheet, for formulas
SAMPLE_ROWS = 1000  # the header must come within these

Row = tuple[int, list[str]]  # its number in the file, and its cells


@dataclass(frozen=True)
class Source:
    label: str
    rows: Callable[[], Iterator[Row]]  # each call starts again from the top
    separator: str | None = None
    sheet: str | None = None
    warning: str | None = None
    lines: int = 0  # of a text file


def open_sources(path: Path) -> list[Source]:
    """One source for a text file, one a visible sheet for a workbook. The content decides, not the name."""
    data = read_bytes(path, max_bytes=MAX_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return _sheets(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is an old .xls workbook, or one with a password. Save it as plain .xlsx or as CSV."
        )
    text = decode_text(data, path)
    content = text.content.replace("\0", "")
    declared = re.match(r'(?i)"?sep=(.)"?[ \t,;]*\n', content)
    separator = declared[1] if declared else _find_separator(content)
    rows = partial(_text_rows, content, separator, str(path))
    return [Source(str(path), rows, separator, warning=text.warning, lines=content.count("\n"))]


def _lines(content: str) -> Iterator[str]:
    """Line by line in blocks, as a StringIO of the whole file would take four bytes a character."""
    start = 0
    while start < len(content):
        end = content.find("\n", start + 65536) + 1 or len(content)
        yield from io.StringIO(content[start:end])
        start = end


def _split_on_spaces(line: str) -> list[str]:
    """Words, but a unit in brackets stays with its name, and a comment mark with the first word."""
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


def _find_separator(content: str) -> str | None:
    """The separator that gives the most rows of several cells with a number among them."""
    lines = [line.strip("\n") for line in islice(_lines(content), SAMPLE_ROWS) if line.strip()]
    lines = [line[:10_000] for line in lines[:100] + lines[100:][-100:]]
    scores = {}
    for separator in ("\t", ";", "|", ",", " "):
        rows = [_split(line, separator) for line in lines]
        scores[separator] = sum(len(cells) > 1 and any(map(is_number, cells)) for cells in rows)
    # Commas and spaces also occur inside numbers and titles, so the others need not quite match them.
    best = next(separator for separator, score in scores.items() if score >= 0.6 * max(scores.values()))
    if best == "," and all(" " in line.strip() and ", " not in line for line in lines[-3:]):
        words = [word for line in lines[-3:] for word in line.split()]
        best = " " if all(map(is_number, words)) else best

    whole = [is_number(_split(line, None)[0]) for line in lines]
    if best in ", " and sum(whole) >= 0.8 * scores[best] and any(whole):
        # "18,83" is one number if the header above it has one name.
        above = [line for line in lines[: whole.index(True)] if not line.startswith("```")]
        names = _split(above[-1], best) if above else []
        if best == " " or len(names) == 1 or (len(names) == 2 and _is_name_and_unit(above[-1])):
            return None
    return best if scores[best] > sum(whole) / 2 else None


def _is_name_and_unit(header: str) -> bool:
    """As in "Strength, MPa". "unit,hours" and "unit, hours" are two columns."""
    symbol = header.partition(", ")[2].strip()
    return 1 < len(symbol) <= 3 and known_unit(symbol) is not None


def _spaced_rows(content: str) -> Iterator[Row]:
    """A row with too many words may have names of several, parted by wider gaps."""
    sample = [_split_on_spaces(line) for line in islice(_lines(content), SAMPLE_ROWS)]
    width = mode([len(cells) for cells in sample if any(map(is_number, cells))] or [1])
    for number, line in enumerate(_lines(content), 1):
        cells = _split_on_spaces(line)
        if len(cells) > width and len(phrases := re.split(r"[ \t]{2,}", line.strip())) == width > 1:
            cells = phrases
        yield number, cells


def _text_rows(content: str, separator: str | None, label: str) -> Iterator[Row]:
    if separator == " ":
        yield from _spaced_rows(content)
        return
    if separator is None:
        yield from enumerate((_split(line, None) for line in _lines(content)), 1)
        return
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
            f'{label}, row {number}: a cell runs on and on, probably from a quote (") that is never closed. '
            "Close or remove it."
        ) from None


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    rows = [line.split(separator) for line in cell.split("\n")[1:]]
    return any(len(cells) >= width and any(is_number(part.strip()) for part in cells) for cells in rows)


def _sheets(data: bytes, path: Path) -> list[Source]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            unsaved = _has_unsaved_formula(archive)
        if unpacked <= MAX_UNPACKED_BYTES:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions, not values
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # openpyxl lets every kind of error out of a damaged file
        raise _damaged(str(path)) from error
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path} unpacks past the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB. Save the table as CSV."
        )
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    labels = [f'{path}, sheet "{sheet.title}"' if len(sheets) > 1 else str(path) for sheet in sheets]
    warning = (
        f"{path.name} has formulas with no saved value, which counted as empty cells. "
        "Open it in a spreadsheet and save it again."
    )
    return [
        Source(label, partial(_sheet_rows, sheet, label), None, sheet.title, warning if unsaved else None)
        for sheet, label in zip(sheets, labels, strict=True)
    ]


def _has_unsaved_formula(archive: zipfile.ZipFile) -> bool:
    """As scripts write them. openpyxl gives these as empty cells, with nothing to tell them by."""
    unsaved = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
    for name in archive.namelist():
        if name.startswith("xl/worksheets/"):
            with archive.open(name) as sheet:
                if unsaved.search(sheet.read(_SEARCHED_BYTES)):
                    return True
    return False


def _sheet_rows(sheet: Any, label: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs write a size that leaves rows out
    try:
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            yield number, [_cell_text(value) for value in values]
    except Exception as error:
        raise _damaged(label) from error


def _cell_text(value: object) -> str:
    """A true number gets a fourth decimal where it has three, so that its point cannot mark thousands."""
    text = "" if value is None else str(value)
    return text + "0" if isinstance(value, float) and text[-4:-3] == "." else text


def _damaged(label: str) -> InputError:
    return InputError(f"{label} is not an .xlsx workbook, or is damaged. Save it again as .xlsx or as CSV.")
