"""Finished solves: in memory, and in the output folder if there is one."""

import io
import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from femrel.device.job import ModuleJob
from femrel.device.response import PHYSICS_REVISION, Fields, History, ModuleResponse
from femrel.execution import format_1
from femrel.execution.lines import append_lines, explaining_writes, sound_lines
from femrel.execution.task import Answer, Failure

SOLVES_FILE = "solves.jsonl"
PICTURES_FOLDER = "solves"
_FORMAT = 2
_PICTURES = {"fields": Fields, "history": History}


class SolveStore:
    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._stamp = {"format": _FORMAT, "physics": PHYSICS_REVISION}
        # As text, which is compact, and gives a fresh run the very numbers that a resumed one reads.
        self._lines: dict[str, str] = {}
        self._revisions: dict[str, int] = {}  # of the physics that gave each line
        self._whole: dict[str, Answer] = {}  # accidents, which the next run tries again, and pictures
        if folder and (folder / SOLVES_FILE).exists():
            for line, entry in sound_lines(folder / SOLVES_FILE):
                if _is_readable(entry):
                    self._lines[entry["key"]] = line
                    self._revisions[entry["key"]] = entry["physics"]

    def __contains__(self, job: ModuleJob) -> bool:
        if self._revisions.get(job.key, 0) >= job.geometry.corrected_in or job.key in self._whole:
            return True
        return job.picture_g is not None and self._load_pictures(job)

    def __getitem__(self, job: ModuleJob) -> Answer:
        return self._whole.get(job.key) or _answer(json.loads(self._lines[job.key]))

    def __setitem__(self, job: ModuleJob, answer: Answer) -> None:
        if isinstance(answer, Failure) and answer.kind == "accident":
            self._whole[job.key] = answer
            return
        content = (
            {"failure": asdict(answer)} if isinstance(answer, Failure) else {"response": answer.to_dict()}
        )
        entry = {**self._stamp, "key": job.key, **content}
        line = json.dumps(entry, separators=(",", ":"), default=lambda from_numpy: from_numpy.tolist())
        if isinstance(answer, ModuleResponse) and job.picture_g is not None:
            self._whole[job.key] = answer
            self._save_pictures(job, answer, line)
            return
        if self._folder:
            append_lines(self._folder / SOLVES_FILE, [line])
        self._lines[job.key] = line
        self._revisions[job.key] = PHYSICS_REVISION

    def _save_pictures(self, job: ModuleJob, response: ModuleResponse, line: str) -> None:
        """In a file of their own, which a run reads only if it needs them."""
        if self._folder is None:
            return
        arrays: dict[str, Any] = {"entry": np.frombuffer(line.encode(), np.uint8)}
        for part in _PICTURES:
            if picture := getattr(response, part):
                arrays |= {f"{part}.{name}": value for name, value in vars(picture).items()}
        path = self._folder / PICTURES_FOLDER / f"{job.key}.npz"
        # Not straight to the file: an interrupted savez closes a sound archive that lacks some arrays.
        archive = io.BytesIO()
        np.savez(archive, **arrays)
        with explaining_writes(path):
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(archive.getvalue())

    def _load_pictures(self, job: ModuleJob) -> bool:
        if self._folder is None:
            return False
        try:
            with (self._folder / PICTURES_FOLDER / f"{job.key}.npz").open("rb") as file:
                arrays = dict(np.load(file))
            entry = json.loads(arrays.pop("entry").tobytes())
        except (OSError, ValueError, EOFError, KeyError, BadZipFile):  # not there, or cut off by a kill
            return False
        if not _is_readable(entry) or entry["physics"] < job.geometry.corrected_in:
            return False
        parts: dict[str, dict[str, Any]] = {}
        for name, array in arrays.items():
            part, _, key = name.partition(".")
            parts.setdefault(part, {})[key] = array if array.ndim else array.item()
        pictures = {part: _PICTURES[part](**values) for part, values in parts.items()}
        self._whole[job.key] = replace(_answer(entry), **pictures)
        return True


def _is_readable(entry: dict[str, Any]) -> bool:
    """Whether this release or an earlier one wrote it."""
    return entry.get("format") in (1, _FORMAT) and entry.get("physics") in range(1, PHYSICS_REVISION + 1)


def _answer(entry: dict[str, Any]) -> Answer:
    if entry["format"] == 1:
        entry = format_1.upgraded(entry)
    if "response" in entry:
        return ModuleResponse.from_dict(entry["response"])
    return Failure(**entry["failure"])
