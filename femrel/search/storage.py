"""The Optuna storage behind a journal: a file in the output folder, or a database."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend

from femrel.errors import FemrelError
from femrel.execution.lines import append_lines, intact_lines
from femrel.search.address import passwords, without_password

JOURNAL_FILE = "optuna-journal.log"
_CONNECT_TIMEOUT_S = 5  # psycopg's own default keeps a user waiting for minutes


class _SoleWriterFile(JournalFileBackend):
    """Optuna's journal without its lock file, which outlives a kill. The folder's lock stands in for it."""

    def __init__(self, path: Path) -> None:
        for _ in intact_lines(path):  # reading to the end cuts off a torn line, which Optuna would refuse
            pass
        super().__init__(str(path))
        self._path = path

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        append_lines(self._path, [json.dumps(log, separators=(",", ":")) for log in logs])


def open_storage(where: Path | str) -> BaseStorage:
    """Open the journal file in a folder, or connect to the database at a URL."""
    if isinstance(where, Path):
        return JournalStorage(_SoleWriterFile(where / JOURNAL_FILE))

    # Optuna takes the URL for a format string, in which only its own placeholder may have braces.
    url = re.sub(r"(\{SCHEMA_VERSION\})|[{}]", lambda match: match[1] or quote(match[0]), where)
    if url.startswith(("postgresql://", "postgres://")) and find_spec("psycopg"):
        url = "postgresql+psycopg://" + url.partition("://")[2]
    options: dict[str, Any] = {"pool_pre_ping": True}  # a server may drop the connection during a long solve
    if url.startswith("postgresql+psycopg") and "connect_timeout" not in url:
        options["connect_args"] = {"connect_timeout": _CONNECT_TIMEOUT_S}
    return RDBStorage(url, engine_kwargs=options)


def close_storage(storage: BaseStorage) -> None:
    if isinstance(storage, RDBStorage):
        storage.remove_session()
        storage.engine.dispose()


@contextmanager
def storage_errors_as(error_class: type[FemrelError], where: Path | str) -> Iterator[None]:
    """Turn whatever a storage raises into one message without a password."""
    try:
        yield
    except FemrelError:
        raise
    except Exception as error:  # each database driver has errors of its own
        raise error_class(*_cause_and_hint(where, error)) from None


def _cause_and_hint(where: Path | str, error: BaseException) -> tuple[str, str]:
    # The driver's own words lie at the bottom of the chain, or in the `orig` of SQLAlchemy's error.
    while error.__cause__ is not None and not hasattr(error, "orig"):
        error = error.__cause__
    reason = str(getattr(error, "orig", error)).partition("\n")[0] or type(error).__name__
    if isinstance(where, Path):
        hint = "move it away and run again, which repeats no solve"
        return f"cannot use {where / JOURNAL_FILE} ({reason})", hint

    # A driver may quote a password decoded, or only the piece of it that it took for something else.
    spellings = {spelling for password in passwords(where) for spelling in (password, unquote(password))}
    pieces = {piece for spelling in spellings for piece in re.split(r"[;&/?:]", spelling) if piece}
    for secret in sorted(spellings | pieces, key=len, reverse=True):
        reason = reason.replace(secret, "***")

    if isinstance(error, ImportError):
        hint = "install its driver; femrel's extra [postgres] has the one for PostgreSQL"
    elif where.startswith("sqlite"):
        hint = "check that its folder exists, can be written to and has room"
    else:
        hint = "check the URL, and that its server runs"
    return f"cannot use the storage {without_password(where)} ({reason})", hint
