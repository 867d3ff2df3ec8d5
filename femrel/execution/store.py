"""Finished solves: in memory, and in the output folder if there is one.

A solve is one line of solves.jsonl. One with pictures (fields, modes or a time history) is an .npz file of
its own, which a run reads only if it needs it. Whatever cannot be read counts as not solved.
"""

import io
import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from femrel.device.job import ModuleJob
from femrel.device.response import PHYSICS_REVISION, Fields, History, ModeShapes, ModuleResponse
from femrel.execution import format_1
from femrel.execution.lines import append_lines, intact_lines, write_errors_explained
from femrel.execution.task import Answer, Failure

SOLVES_FILE = "solves.jsonl"
PICTURES_FOLDER = "solves"
_FORMAT = 2
_PICTURE_CLASSES = {"fields": Fields, "history": History, "mode_shapes": ModeShapes}

# What decoding an entry raises if one of its keys or values was damaged.
_DAMAGE = (LookupError, TypeError, ValueError, AttributeError)


class SolveStore:
    """The answer to each job, as a mapping. Ask whether it holds a job before getting the answer."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        # Answers are held as text, which is compact, and gives a fresh run the very numbers that a resumed
        # one reads. All three are by the job's key.
        self._lines: dict[str, str] = {}
        self._unchecked_lines: dict[str, str] = {}  # from earlier runs; decoded when first asked for
        self._objects: dict[str, Answer] = {}  # solves with pictures, and accidents, which are not stored
        self._keys_of_format_1: set[str] = set()
        if folder and (folder / SOLVES_FILE).exists():
            for line, entry in intact_lines(folder / SOLVES_FILE):
                if _is_known_format(entry):
                    self._unchecked_lines[entry["key"]] = line

    def __contains__(self, job: ModuleJob) -> bool:
        if job.key in self._lines or job.key in self._objects:
            return True
        return self._load_line(job) or self._load_pictures(job) or self._load_without_modes(job)

    def __getitem__(self, job: ModuleJob) -> Answer:
        return self._objects.get(job.key) or _decoded(json.loads(self._lines[job.key]))

    def __setitem__(self, job: ModuleJob, answer: Answer) -> None:
        if isinstance(answer, Failure) and answer.kind == "accident":
            self._objects[job.key] = answer
        elif isinstance(answer, ModuleResponse) and job.has_pictures:
            self._objects[job.key] = answer
            self._save_pictures(job, answer)
        else:
            line = _encoded(job, answer)
            if self._folder:
                append_lines(self._folder / SOLVES_FILE, [line])
            self._lines[job.key] = line

    def _read(self, text: str | bytes, job: ModuleJob) -> Answer | None:
        entry = json.loads(text)
        if entry.get("format") == 1:
            self._keys_of_format_1.add(job.key)
        return _usable_answer(entry, job)

    def _load_without_modes(self, job: ModuleJob) -> bool:
        """Format 1 had no modes. They are not worth solving again what a user has already waited for."""
        if not (job.with_modes and self._folder):
            return False
        earlier = replace(job, with_modes=False)
        if earlier not in self or earlier.key not in self._keys_of_format_1:
            return False
        self._objects[job.key] = self[earlier]
        return True

    def _load_line(self, job: ModuleJob) -> bool:
        line = self._unchecked_lines.pop(job.key, None)
        if line is None or self._read(line, job) is None:
            return False
        self._lines[job.key] = line
        return True

    def _save_pictures(self, job: ModuleJob, response: ModuleResponse) -> None:
        if self._folder is None:
            return
        arrays: dict[str, Any] = {"entry": np.frombuffer(_encoded(job, response).encode(), np.uint8)}
        for part in _PICTURE_CLASSES:
            if picture := getattr(response, part):
                values = vars(picture).items()
                arrays |= {f"{part}.{name}": value for name, value in values if value is not None}

        # Not straight to the file: an interrupted savez closes a valid archive that lacks some arrays.
        archive = io.BytesIO()
        np.savez(archive, **arrays)
        path = self._folder / PICTURES_FOLDER / f"{job.key}.npz"
        with write_errors_explained(path):
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(archive.getvalue())

    def _load_pictures(self, job: ModuleJob) -> bool:
        if self._folder is None or not job.has_pictures:
            return False
        try:
            with (self._folder / PICTURES_FOLDER / f"{job.key}.npz").open("rb") as file:
                arrays = dict(np.load(file))
            response = self._read(arrays.pop("entry").tobytes(), job)
            pictures = _pictures(arrays)
        except (OSError, EOFError, BadZipFile, *_DAMAGE):  # it is not there, or was cut off by a kill
            return False
        if response is None:
            return False
        self._objects[job.key] = replace(response, **pictures)
        return True


def _encoded(job: ModuleJob, answer: Answer) -> str:
    entry: dict[str, Any] = {"format": _FORMAT, "physics": PHYSICS_REVISION, "key": job.key}
    if isinstance(answer, Failure):
        entry["failure"] = asdict(answer)
    else:
        entry["response"] = answer.to_dict()
    return json.dumps(entry, separators=(",", ":"), default=lambda from_numpy: from_numpy.tolist())


def _decoded(entry: dict[str, Any]) -> Answer:
    if entry["format"] == 1:
        entry = format_1.upgraded(entry)
    if "response" in entry:
        return ModuleResponse.from_dict(entry["response"])
    return Failure(**entry["failure"])


def _is_known_format(entry: dict[str, Any]) -> bool:
    """Say whether this release or an earlier one wrote the entry."""
    return (
        entry.get("format") in (1, _FORMAT)
        and entry.get("physics") in range(1, PHYSICS_REVISION + 1)
        and isinstance(entry.get("key"), str)
    )


def _usable_answer(entry: dict[str, Any], job: ModuleJob) -> Answer | None:
    """Return None if the entry is damaged, or older than a correction of the physics of its geometry."""
    if not _is_known_format(entry) or entry["physics"] < job.geometry.corrected_in:
        return None
    try:
        return _decoded(entry)
    except _DAMAGE:
        return None


def _pictures(arrays: dict[str, Any]) -> dict[str, Any]:
    """Put arrays with names such as "history.g" together again."""
    parts: dict[str, dict[str, Any]] = {}
    for name, array in arrays.items():
        part, _, field = name.partition(".")
        parts.setdefault(part, {})[field] = array if array.ndim else array.item()
    return {part: _PICTURE_CLASSES[part](**fields) for part, fields in parts.items()}
