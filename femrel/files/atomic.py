"""Replace a file in one step, so that a crash or a full disk leaves the old one whole."""

import os
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

# A draft is named .NAME.PID.tmp, and lies beside its file so that the rename stays on one file system.
_DRAFT = re.compile(r"\.(.+)\.\d+\.tmp")


def write_atomically(path: Path, content: bytes) -> None:
    """Write a draft and rename it. An OSError names the file, and not its draft."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(folder: Path, names: Collection[str]) -> None:
    """Remove the drafts of these files that a process left when it was killed as it wrote."""
    for path in folder.glob(".*.tmp"):
        if (draft := _DRAFT.fullmatch(path.name)) and draft[1] in names:
            with suppress(OSError):
                path.unlink()
