"""What the commands print: answers on standard output, and all else on standard error."""

import json
import re
import sys
from enum import IntEnum
from pathlib import Path
from typing import Any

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
    print(plain_text(text), file=sys.stderr, flush=True)


def show(text: str) -> None:
    """Print a command's answer."""
    print(plain_text(text), flush=True)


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


def plain_text(text: str) -> str:
    """Keep names from users' files from styling or steering the terminal."""
    return _CONTROL_CHARACTER.sub("?", text)
