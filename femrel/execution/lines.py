"""Files of one JSON object a line, which are only ever added to and may be cut off at any byte."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from femrel.errors import InputError


def append_lines(path: Path, lines: list[str]) -> None:
    """Hands the lines to the system, which is all that it takes to outlive the process."""
    with explaining_writes(path), path.open("ab") as file:
        file.write("".join(f"{line}\n" for line in lines).encode())


def sound_lines(path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each line with its content, up to the first bad one, where the file is then cut.

    A bad last line is what a kill leaves. If more follows it, the whole file is first copied aside.
    """
    with explaining_writes(path):
        path.touch()
        with path.open("r+b") as file:
            end = 0
            for line in file:
                content = _parse(line)
                if content is None:
                    if file.read(1):
                        names = (path.with_name(f"{path.name}.damaged-{number}") for number in count(1))
                        shutil.copyfile(path, next(name for name in names if not name.exists()))
                    file.truncate(end)
                    return
                end += len(line)
                yield line.decode().rstrip(), content


def _parse(line: bytes) -> dict[str, Any] | None:
    try:
        content = json.loads(line.decode())
    except ValueError:
        return None
    return content if line.endswith(b"\n") and isinstance(content, dict) else None


@contextmanager
def explaining_writes(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {path}: {error.strerror}; put that right and run the same command to carry on"
        ) from None
