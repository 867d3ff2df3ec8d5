"""The file beside results.json that holds what plots need and results.json leaves out.

That is every field marked NOT_STORED, such as a deflected shape, and every number that is not finite. The
file is a NumPy archive without pickles. Its index gives each value with its path in results.json, and the
digest of the results.json that it belongs to.
"""

import hashlib
import io
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from femrel.device.geometry import Geometry
from femrel.study.results import Results

DETAILS_FILE = ".femrel-details.npz"
CLASS_KEY = "class"  # names a dataclass, since its field's annotation may give only the base

_FORMAT = 1
_ARRAY_KEY = "array in archive"

_Path = tuple[str | int, ...]


def details_bytes(results: Results, document: bytes) -> bytes:
    """Return the file's content. `document` is that of results.json."""
    encoder = _Encoder()
    values = [(path, encoder.encoded(value)) for path, value in _left_out(results, ())]
    index = {"format": _FORMAT, "results": _digest(document), "values": values}
    archive = io.BytesIO()
    np.savez(archive, index=np.frombuffer(json.dumps(index).encode(), np.uint8), **encoder.arrays)
    return archive.getvalue()


def data_with_details(folder: Path, document: bytes) -> dict[str, Any]:
    """Return the data of results.json with all that was left out. Raises ValueError for another's details."""
    with (folder / DETAILS_FILE).open("rb") as file:
        arrays = dict(np.load(file))
    index = json.loads(
        arrays["index"].tobytes(),
        object_hook=lambda table: arrays[table[_ARRAY_KEY]] if _ARRAY_KEY in table else table,
    )
    if (index["format"], index["results"]) != (_FORMAT, _digest(document)):
        raise ValueError("these are the details of other results")
    data: dict[str, Any] = json.loads(document)
    for (*parents, last), value in index["values"]:
        container = data
        for part in parents:
            container = container[part]
        container[last] = value
    return data


def _digest(document: bytes) -> str:
    return hashlib.sha256(document).hexdigest()


def _left_out(value: Any, path: _Path) -> Iterator[tuple[_Path, Any]]:
    if isinstance(value, float):
        if not math.isfinite(value):
            yield path, value
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _left_out(item, (*path, str(key)))
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value):
            yield from _left_out(item, (*path, index))
    elif is_dataclass(value):
        for field in fields(value):
            inner_path = (*path, field.name.removesuffix("_"))
            if field.metadata.get("stored", True):
                yield from _left_out(getattr(value, field.name), inner_path)
            elif field.init:
                yield inner_path, getattr(value, field.name)


class _Encoder:
    """Turns values into JSON data, and sets their arrays aside. What designs share is kept once."""

    def __init__(self) -> None:
        self.arrays: dict[str, Any] = {}
        self._array_names: dict[int, str] = {}  # by id
        self._geometries: dict[Geometry, Any] = {}

    def encoded(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            name = self._array_names.setdefault(id(value), str(len(self.arrays)))
            self.arrays[name] = value
            return {_ARRAY_KEY: name}
        if isinstance(value, Geometry):
            return self._geometry(value)
        if is_dataclass(value):
            names = [field.name for field in fields(value) if field.init]
            own = {name.removesuffix("_"): self.encoded(getattr(value, name)) for name in names}
            return {CLASS_KEY: type(value).__name__, **own}
        if isinstance(value, Mapping):
            return {str(key): self.encoded(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.encoded(item) for item in value]
        if isinstance(value, np.generic):
            return value.item()
        # Anything else, such as a path in a warning, serves only as text.
        return value if value is None or isinstance(value, str | int | float) else str(value)

    def _geometry(self, geometry: Geometry) -> Any:
        """Return the fields of a StoredGeometry."""
        if geometry not in self._geometries:
            self._geometries[geometry] = {
                "identity": str(len(self._geometries)),
                "was_solved": geometry.is_solved,
                "from_above": self.encoded(geometry.drawing()),
            }
        return self._geometries[geometry]
