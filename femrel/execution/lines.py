"""Files of one JSON object a line, which are only ever added to and may be cut off at any byte."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from femrel.errors import FemrelError


class WriteError(FemrelError):
    """A run could not store its work. The input is not at fault, so the command line exits with 1."""


@contextmanager
def write_errors_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WriteError(
            f"cannot write to {path}: {error.strerror}", "put that right and run the same command to carry on"
        ) from None


def append_lines(path: Path, lines: list[str]) -> None:
    """Hand the lines to the operating system, which is enough for them to outlive the process."""
    with write_errors_explained(path), path.open("ab") as file:
        file.write("".join(f"{line}\n" for line in lines).encode())


def intact_lines(path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each line with its content, up to the first bad one, where the file is then cut.

    A bad last line is what a kill leaves. If more follows it, the whole file is first copied aside.
    """
    with write_errors_explained(path):
        path.touch()
        with path.open("r+b") as file:
            intact_bytes = 0
            for line in file:
                content = _parse(line)
                if content is None:
                    if file.read(1):
                        _copy_aside(path)
                    file.truncate(intact_bytes)
                    return
                intact_bytes += len(line)
                yield line.decode().rstrip(), content


def _parse(line: bytes) -> dict[str, Any] | None:
    try:
        content = json.loads(line.decode())
    except ValueError:
        return None
    return content if line.endswith(b"\n") and isinstance(content, dict) else None


def _copy_aside(path: Path) -> None:
    copies = (path.with_name(f"{path.name}.damaged-{number}") for number in count(1))
    shutil.copyfile(path, next(copy for copy in copies if not copy.exists()))
