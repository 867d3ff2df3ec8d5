"""The kinds of value that the keys of a layout or a shape take. Checking them runs no code of the user's."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo

from femrel.errors import InputError
from femrel.schema.base import Number, find_file

# A sweep or a search names a parameter of a shape with this in front.
PARAMETER_PREFIX = "parameters."

_MOST_LAYERS = 100
_NUMBERED_LAYER = re.compile(r"\s*\d+\s*/\s*\d+\s*")
_UNIT_SPELLINGS = {"µm": "um", "μm": "um", "micron": "um", "microns": "um", "inch": "in", "inches": "in"}


@dataclass(frozen=True)
class ShapeReference:
    """Where a shape's function is: in a file that has not been run, or already in Python."""

    name: str
    file: Path | None = None
    function: Callable[..., Any] | None = field(
        default=None, hash=False
    )  # a callable object may have no hash
    is_stored: bool = False  # It came from stored results, which keep only its name. It is never run.

    def __str__(self) -> str:
        return f"{self.file.name}:{self.name}" if self.file else self.name

    def __repr__(self) -> str:
        return repr(str(self))


def _shape_reference(given: Any, info: ValidationInfo) -> ShapeReference:
    if isinstance(given, ShapeReference):
        return given
    if callable(given):
        named = getattr(given, "func", given)  # the function inside a functools.partial
        return ShapeReference(getattr(named, "__name__", type(named).__name__), function=given)
    # The last colon counts, since a path on Windows has one too.
    file, _, name = str(given).rpartition(":")
    name = name.strip().removesuffix("()")
    if not (isinstance(given, str) and file and name.isidentifier()):
        raise InputError("does not name a file and a function", 'write it as shape = "springs.py:make"')
    return ShapeReference(name, find_file(Path(file.strip()), info))


def _layer_names(given: Any) -> Any:
    """Take "9/0", a number, a pair of numbers or a DXF layer's name, alone or in a list."""
    names = []
    for layer in given if isinstance(given, list | tuple) else [given]:
        is_pair = isinstance(layer, list | tuple) and list(map(type, layer)) == [int, int]
        if not (is_pair or type(layer) is int or (isinstance(layer, str) and layer.strip())):
            raise InputError(f"holds {layer!r}", 'give each layer in quotes, as in ["9/0"]')
        name = f"{layer[0]}/{layer[1]}" if is_pair else str(layer)
        names.append("".join(name.split()) if _NUMBERED_LAYER.fullmatch(name) else name)
    return tuple(names)


def _point(given: Any) -> Any:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError("is not a point", "give its X and Y, as in [120, -35.5]")
    return given


def _parameters(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given
    return {name: _plain_value(name, value) for name, value in given.items()}


def _plain_value(name: str, value: Any) -> Any:
    """Allow what results.json can record: numbers, text, true and false, and lists and tables of those."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return [_plain_value(name, item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain_value(name, item) for key, item in value.items()}
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    raise InputError(
        f"gives {name} the value {value}", "give a finite number, text, true or false, or a list"
    )


def _unit(given: Any) -> Any:
    return (
        _UNIT_SPELLINGS.get(given.strip().lower(), given.strip().lower()) if isinstance(given, str) else given
    )


Shape = Annotated[ShapeReference, PlainValidator(_shape_reference), PlainSerializer(str, when_used="json")]
LayerNames = Annotated[tuple[str, ...], BeforeValidator(_layer_names), Field(max_length=_MOST_LAYERS)]
Point = Annotated[tuple[Number, Number], BeforeValidator(_point)]
Parameters = Annotated[dict[str, Any], BeforeValidator(_parameters)]
AnyUnitSpelling = BeforeValidator(_unit)
