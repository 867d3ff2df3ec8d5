"""Writes CSV files, with the keys and all the digits of results.json."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

CsvTable: TypeAlias = Sequence[Mapping[str, Any]]

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_bytes(table: CsvTable) -> bytes:
    """Return the content of a CSV file that has a column for every key of any row."""
    keys = list(dict.fromkeys(key for row in table for key in row))
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(_cell, keys))
    writer.writerows([_cell(row.get(key)) for key in keys] for row in table)
    text = stream.getvalue()
    # Excel needs a byte-order mark to read UTF-8. Scripts can trip over one, so ASCII goes without.
    encoding = "ascii" if text.isascii() else "utf-8-sig"
    return text.encode(encoding, errors="replace")


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"  # Without the quote, a spreadsheet would run the text as a formula.
    return value
