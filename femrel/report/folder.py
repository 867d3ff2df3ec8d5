"""The output folder, which may hold an earlier run's outputs and the user's own files.

A manifest names what femrel wrote there, with a digest of each file. Nothing else is ever removed. An
earlier output stays until the new one takes its place, or until the run has written all of its own.
"""

import errno
import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from femrel.files.atomic import remove_drafts, write_atomically
from femrel.study.results import RESULTS_FILE

REPORT_FILE = "report.html"
_MANIFEST = ".femrel-outputs.json"
_MANIFEST_FORMAT = 1

# How Windows, or a share that it serves, refuses to replace a file that is open in a program such as Excel.
_LOCKED = {errno.EACCES, errno.EPERM, errno.EBUSY}


class OutputFolder:
    """Writes one run's outputs. The caller has claimed the folder, so no other run writes to it.

    Attributes:
        warnings: What the user should know about the files that were in the way.
        names: The name that each output got, by the name that it should have had.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.names: dict[str, str] = {}
        # The manifest's two tables of digests. It is saved before the files are, so that a killed run
        # leaves none that passes for the user's. A file then has its earlier content or its latest.
        self._earlier = _read_manifest(path)
        self._latest = dict(self._earlier)
        remove_drafts(path, (*self._earlier, _MANIFEST, RESULTS_FILE))

    def add_results(self, content: bytes) -> None:
        """Replace results.json, whoever wrote or edited it."""
        if self._holds(RESULTS_FILE, content) or self._replace(RESULTS_FILE, content):
            self.names[RESULTS_FILE] = RESULTS_FILE
        else:
            self._add_under_another_name(RESULTS_FILE, content)

    def add(self, files: Mapping[str, bytes]) -> list[str]:
        """Write outputs, and return the names that they got."""
        self._record({name: content for name, content in files.items() if self._may_use(name, content)})
        for name, content in files.items():
            if self._write(name, content):
                self.names[name] = name
            else:
                self._add_under_another_name(name, content)
        return [self.names[name] for name in files]

    def remove_earlier(self) -> None:
        """Remove the earlier outputs that this run has no new version of. Call it when all are written."""
        for name in sorted(self._earlier.keys() - self.names.values()):
            path = self.path / name
            try:
                self._set_aside_if_edited(name)
                if path.is_file():
                    path.unlink()
            except OSError as error:
                self._latest[name] = self._earlier[name]
                if name not in self.names:  # otherwise it has had its warning
                    reason = error.strerror
                    self.warnings.append(f"{path} is from an earlier run, and cannot be removed: {reason}.")
            else:
                del self._latest[name]
        self._earlier = {}
        self._save_manifest()

    def _add_under_another_name(self, wanted: str, content: bytes) -> None:
        names = (_numbered(wanted, number) for number in count(2))
        name = self.names[wanted] = next(name for name in names if self._write(name, content))
        if wanted in self._latest or wanted == RESULTS_FILE:
            state = "is out of date: it cannot be replaced, as when it is open in another program"
        else:
            state = "is left as it is"
        self.warnings.append(f"{self.path / wanted} {state}, and this run's is {name}.")

    def _may_use(self, name: str, content: bytes) -> bool:
        """A user's file keeps its name, unless that is the report's."""
        is_free = not os.path.lexists(self.path / name)
        return is_free or name in self._earlier or name == REPORT_FILE or self._holds(name, content)

    def _write(self, name: str, content: bytes) -> bool:
        """Return False if the name is that of a user's file, or of a locked one with other content."""
        if not self._may_use(name, content):
            return False
        self._record({name: content})
        if self._holds(name, content):
            return True
        try:
            self._set_aside_if_edited(name)
        except OSError:
            return False
        return self._replace(name, content)

    def _replace(self, name: str, content: bytes) -> bool:
        """Return False if the file is locked."""
        try:
            write_atomically(self.path / name, content)
        except OSError as error:
            if error.errno in _LOCKED and (self.path / name).exists():
                return False
            raise
        return True

    def _holds(self, name: str, content: bytes) -> bool:
        path = self.path / name
        with suppress(OSError):
            if path.stat().st_size != len(content):
                return False
            # Of a file that is locked even against reading, the manifest tells the content.
            return (_file_digest(path) or self._earlier.get(name)) == _digest(content)
        return False

    def _set_aside_if_edited(self, name: str) -> None:
        path = self.path / name
        if name in self._earlier and path.is_file() and _file_digest(path) != self._earlier[name]:
            copies = (
                self.path / _numbered(f"{path.stem}-edited{path.suffix}", number) for number in count(1)
            )
            kept = path.rename(next(copy for copy in copies if not os.path.lexists(copy)))
            self.warnings.append(f"{path} of an earlier run was edited, so it is kept as {kept.name}.")

    def _record(self, files: Mapping[str, bytes]) -> None:
        latest = self._latest | {name: _digest(content) for name, content in files.items()}
        if latest != self._latest:
            self._latest = latest
            self._save_manifest()

    def _save_manifest(self) -> None:
        manifest = {"format": _MANIFEST_FORMAT, "files": self._latest, "earlier": self._earlier}
        write_atomically(self.path / _MANIFEST, json.dumps(manifest).encode())


def _read_manifest(folder: Path) -> dict[str, str]:
    """Return the digest with which femrel left each of its files. A damaged manifest names none."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        manifest = json.loads((folder / _MANIFEST).read_bytes())
        if manifest["format"] == _MANIFEST_FORMAT:
            digests = {name: digest for name, digest in manifest["files"].items() if Path(name).name == name}
            # A run that was cut short may not have got as far as replacing these.
            for name, earlier in manifest.get("earlier", {}).items():
                if name in digests and _file_digest(folder / name) != digests[name]:
                    digests[name] = earlier
            return digests
    return {}


def _numbered(name: str, number: int) -> str:
    return name if number == 1 else f"{Path(name).stem}-{number}{Path(name).suffix}"


def _file_digest(path: Path) -> str | None:
    try:
        return _digest(path.read_bytes())
    except OSError:
        return None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
