"""One run at a time in an output folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from femrel.errors import InputError


@contextmanager
def claim_folder(folder: Path) -> Iterator[None]:
    """Creates the folder and holds it. The system lets go when the process ends, however it ends."""
    lock = FileLock(folder / ".femrel.lock", blocking=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder} is in use by another femrel run; wait for that to end, or choose another --out"
        ) from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}; choose another --out") from None
    try:
        yield
    finally:
        lock.release()
