"""Turns results into the data of results.json."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

# Field metadata for what plots and later steps need, but results.json does not hold.
NOT_STORED = {"stored": False}


def plain(value: Any) -> Any:
    """Return results as JSON data. A number that is not finite becomes None, and `yield_` becomes `yield`."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if is_dataclass(value):
        stored = (entry.name for entry in fields(value) if entry.metadata.get("stored", True))
        return {name.removesuffix("_"): plain(getattr(value, name)) for name in stored}
    if hasattr(value, "model_dump"):  # a section of the study
        return plain(value.model_dump(mode="json", by_alias=True, exclude_none=True))
    return plain(value.tolist())  # a NumPy array or number
