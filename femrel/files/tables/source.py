"""The rows of a text file or of a sheet, before anything is known of their meaning."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

SAMPLE_ROWS = 1000  # the header must come within these

Row = tuple[int, list[str]]  # its number in the file, and its cells


@dataclass(frozen=True)
class Source:
    rows: Callable[[], Iterator[Row]]  # each call starts again from the top
    separator: str | None = None  # None for a sheet, and for a text of one column
    sheet: str | None = None
    warning: str | None = None
    line_count: int = 0  # of a text file
