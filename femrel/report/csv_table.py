"""CSV tables, with the keys and all the digits of results.json."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from femrel.analysis.stored import plain

CsvTable: TypeAlias = Sequence[Mapping[str, Any]]


def record(result: object, *without: str) -> dict[str, Any]:
    """A result as one row. A nested key is joined to its parent's by a dot, and lists are left out."""
    kept = {key: value for key, value in plain(result).items() if key not in without}
    return dict(_flat(kept, ""))


def _flat(values: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value


def csv_bytes(sheet: CsvTable) -> bytes:
    keys = list(dict.fromkeys(key for row in sheet for key in row))
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(_cell, keys))
    writer.writerows([_cell(row.get(key)) for key in keys] for row in sheet)
    text = stream.getvalue()
    # Excel needs the mark to read UTF-8, and scripts are better off without it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return value
