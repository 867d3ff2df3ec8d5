"""What the commands print: answers on standard output, and all else on standard error."""

import json
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import Any

# How often a log that is no terminal hears of a long stage: a sign of life, and no flood.
_LOG_INTERVAL_S = 10.0

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# No shell gives these characters a meaning.
_NEEDS_NO_QUOTES = re.compile(r"[\w./:+-]+")
# One shell or another gives these a meaning even between double quotes.
_CANNOT_BE_QUOTED = re.compile(r'[$`%!\\"“”„\x00-\x1f]')


class Status(IntEnum):
    """The exit status of a command."""

    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    INTERRUPTED = 130


def say(text: str) -> None:
    """Print progress, a warning or an error."""
    print(_plain(text), file=sys.stderr, flush=True)


def show(text: str) -> None:
    """Print a command's answer."""
    print(_plain(text), flush=True)


def json_text(document: dict[str, Any]) -> str:
    """Return strict JSON in ASCII, which every console and code page keeps."""
    return json.dumps(document, indent=2, allow_nan=False)


def shell_argument(path: Path) -> str | None:
    """Return a path as cmd.exe, PowerShell and sh all read it, or None if no one spelling suits them all."""
    text = path.as_posix()
    if text.startswith("-"):  # it would pass for an option
        text = f"./{text}"
    if _NEEDS_NO_QUOTES.fullmatch(text):
        return text
    return None if _CANNOT_BE_QUOTED.search(text) else f'"{text}"'


def _plain(text: str) -> str:
    """Keep names from users' files from styling or steering the terminal."""
    return _CONTROL_CHARACTER.sub("?", text)


@contextmanager
def show_progress() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a function of (stage, done, total) that draws bars on a terminal, and prints lines elsewhere."""
    if not sys.stderr.isatty():
        yield _ProgressLog()
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    with Progress(*columns, console=console, redirect_stdout=False) as bars:
        tasks: dict[str, TaskID] = {}

        def update(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=total)
            bars.update(tasks[stage], completed=done, total=total)

        yield update


class _ProgressLog:
    """Prints a line when a stage ends, and now and then during a long one."""

    def __init__(self) -> None:
        self._last_time = time.monotonic()
        self._last_line = ""

    def __call__(self, stage: str, done: int, total: int) -> None:
        line = f"{stage}: {done} of {total}"
        is_due = done == total or time.monotonic() - self._last_time > _LOG_INTERVAL_S
        if is_due and line != self._last_line:
            self._last_line = line
            self._last_time = time.monotonic()
            say(line)
