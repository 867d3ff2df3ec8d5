"""One run at a time in an output folder."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from femrel.errors import InputError

_LOCK_FILE = ".femrel.lock"
_MARKER_FILE = ".femrel.running"
# Time for a second try, since some versions of filelock spend the first on removing a dead run's marker.
_MARKER_TIMEOUT_S = 0.2
# What flock answers on a mount that has none, as some of Lustre and NFS do.
_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP}


@contextmanager
def claim_folder(folder: Path) -> Iterator[None]:
    """Create the folder, and keep other runs out of it.

    Raises:
        InputError: The folder is in use, or cannot be written to.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = _system_lock(folder) or _marker_lock(folder)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}", "choose another --out") from None
    try:
        yield
    finally:
        lock.release()


def _system_lock(folder: Path) -> BaseFileLock | None:
    """Take a lock that the system releases however the process ends. Return None if the mount has none."""
    lock = FileLock(folder / _LOCK_FILE, blocking=False, fallback_to_soft=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder} is in use by another femrel run", "wait for that to end, or choose another --out"
        ) from None
    except OSError as error:
        if error.errno in _NO_FLOCK:
            return None
        raise
    return lock


def _marker_lock(folder: Path) -> BaseFileLock:
    """Create a file whose presence is the lock.

    A killed run leaves it behind. filelock removes one whose process has died on this machine, but cannot
    know about a process on another.
    """
    marker = folder / _MARKER_FILE
    lock = SoftFileLock(marker, timeout=_MARKER_TIMEOUT_S)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder} is in use by another femrel run, or by one that was killed",
            f"wait for it to end or, if it runs on no machine any more, delete {marker}",
        ) from None
    return lock
