"""The rows of an xlsx workbook's sheets, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from femrel.errors import InputError
from femrel.files.tables.source import Row, Source

MAX_UNPACKED_BYTES = 1_000_000_000
_SEARCHED_BYTES = 20_000_000  # of each sheet, for formulas: a trade between time and certainty
_UNSAVED_FORMULA = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def sheet_sources(data: bytes, path: Path) -> list[Source]:
    """Return a source for each visible sheet."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
            has_unsaved_formula = _has_unsaved_formula(archive)
        if unpacked_bytes <= MAX_UNPACKED_BYTES:
            with warnings.catch_warnings(action="ignore"):  # They concern styles, and not values.
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # openpyxl lets every kind of error out of a damaged file.
        raise _damaged(path) from error
    if unpacked_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path} unpacks past the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB", "save the table as CSV"
        )
    warning = None
    if has_unsaved_formula:
        warning = (
            f"{path.name} has formulas with no saved value, which counted as empty cells. "
            "Open it in a spreadsheet and save it again."
        )
    return [
        Source(partial(_sheet_rows, sheet, path), sheet=sheet.title, warning=warning)
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    ]


def _has_unsaved_formula(archive: zipfile.ZipFile) -> bool:
    """Scripts write formulas without their values, and openpyxl gives those as ordinary empty cells."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/"):
            with archive.open(name) as sheet:
                if _UNSAVED_FORMULA.search(sheet.read(_SEARCHED_BYTES)):
                    return True
    return False


def _sheet_rows(sheet: Any, path: Path) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs write a size that leaves rows out.
    try:
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            yield number, [_cell_text(value) for value in values]
    except Exception as error:
        raise _damaged(path) from error


def _cell_text(value: object) -> str:
    """A true number gets a fourth decimal where it has three, so that its point cannot mark thousands."""
    text = "" if value is None else str(value)
    has_three_decimals = isinstance(value, float) and text[-4:-3] == "."
    return text + "0" if has_three_decimals else text


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is not an .xlsx workbook, or is damaged", "save it again as .xlsx or as CSV")
