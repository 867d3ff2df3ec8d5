"""Builds results and their study from JSON data, by their classes' type annotations.

A new field therefore needs no code here. A key that a file lacks takes its field's default, or else None
where the field allows that. A key that has no field is passed over.

A stored study is not checked again: its files may be gone, and a later release may have stricter rules.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import BaseModel

from femrel import arrays
from femrel.device import response
from femrel.device.geometry import Geometry
from femrel.errors import InputError
from femrel.reliability.lifetime import Life
from femrel.reliability.log_risk import log_risk_from_tails
from femrel.schema.layout_values import ShapeReference
from femrel.study.campaign import results as campaign_results
from femrel.study.stored.details import CLASS_KEY
from femrel.study.stored.stand_ins import StoredGeometry
from femrel.study.study import Study

# The names that result classes import only for type checking.
_NAMESPACE = {
    **vars(arrays),
    **vars(response),
    **vars(campaign_results),
    **{kind.__name__: kind for kind in (Geometry, Life, Study)},
}

# Results keep only a file's name. Behind this, it cannot pass for a file of the working folder.
_NO_FOLDER = Path("<known only by name, from stored results>")


def rebuilt(kind: Any, data: Any, key: str = "") -> Any:
    """Return the data as a value of this type. Raises InputError, with the dotted key that does not fit."""
    origin = get_origin(kind) or kind
    arguments = get_args(kind)
    if kind is Any or isinstance(data, np.ndarray) or (origin is Literal and data in arguments):
        return data
    if origin is Annotated:
        return rebuilt(arguments[0], data, key)
    if origin in (Union, UnionType):
        return _one_of(arguments, data, key)
    if origin is Literal:  # a later release may have more choices
        return rebuilt(type(arguments[0]), data, key)

    if kind is float and data is None:  # JSON has no number that is not finite
        return math.nan
    if type(data) is kind or (kind in (int, float) and type(data) in (int, float)):
        return data
    if isinstance(data, str) and kind is Path:
        return _NO_FOLDER / Path(data).name
    if isinstance(data, str) and kind is ShapeReference:
        file, _, name = data.rpartition(":")
        return ShapeReference(name, rebuilt(Path, file) if file else None, is_stored=True)

    if (
        isinstance(data, list)
        and isinstance(origin, type)
        and issubclass(origin, Sequence)
        and kind is not str
    ):
        return _sequence(origin, arguments, data, key)
    if isinstance(data, dict) and isinstance(origin, type):
        if issubclass(origin, Mapping):
            return {name: rebuilt(arguments[1], item, _inside(key, name)) for name, item in data.items()}
        if issubclass(origin, BaseModel):
            return _section(origin, data, key)
        if is_dataclass(result_class := _class_of(origin, data)):
            return _result(result_class, data, key)
    raise InputError(f"{key} holds the wrong kind of value")


def _inside(key: str, part: object) -> str:
    return f"{key}.{part}" if key else str(part)


@cache
def annotations_of(kind: type) -> dict[str, Any]:
    return get_type_hints(kind, localns=_NAMESPACE)


def _one_of(kinds: tuple[Any, ...], data: Any, key: str) -> Any:
    if data is None and NoneType in kinds:
        return None
    *others, last = (kind for kind in kinds if kind is not NoneType)
    for kind in others:
        with suppress(InputError):
            return rebuilt(kind, data, key)
    return rebuilt(last, data, key)


def _sequence(origin: Any, arguments: tuple[Any, ...], data: list[Any], key: str) -> Any:
    is_named_tuple = hasattr(origin, "_fields")
    if is_named_tuple:
        kinds = tuple(annotations_of(origin).values())
    elif origin is tuple and arguments[-1] is not ...:
        kinds = arguments
    else:
        kinds = arguments[:1] * len(data)
    if len(kinds) != len(data):
        raise InputError(f"{key} has {len(data)} entries in place of {len(kinds)}")
    items = [rebuilt(kinds[index], item, _inside(key, index + 1)) for index, item in enumerate(data)]
    if is_named_tuple:
        return origin(*items)
    return tuple(items) if origin is tuple else items


def _section(kind: type[BaseModel], data: dict[str, Any], key: str) -> BaseModel:
    """Results hold a study with its defaults filled in. Only the other values count as given."""
    given = {}
    for name, field in kind.model_fields.items():
        stored_name = field.alias or name
        if stored_name in data:
            value = rebuilt(field.annotation, data[stored_name], _inside(key, stored_name))
            if value != field.get_default(call_default_factory=True):
                given[name] = value
        elif field.is_required():
            raise InputError(f"{_inside(key, stored_name)} is missing")
    return kind.model_construct(**given)


def _class_of(base: type, data: dict[str, Any]) -> type:
    if base is Geometry:
        return StoredGeometry
    family = [base]
    for member in family:
        family += member.__subclasses__()
    return next((member for member in family if member.__name__ == data.get(CLASS_KEY)), base)


def _result(kind: Any, data: dict[str, Any], key: str) -> Any:
    values = {}
    for field in (field for field in fields(kind) if field.init):
        name = field.name.removesuffix("_")
        annotation = annotations_of(kind)[field.name]
        if name in data:
            values[field.name] = rebuilt(annotation, data[name], _inside(key, name))
        elif name == "log_risk":
            values[name] = _log_risk(data, key)
        elif field.default is MISSING and field.default_factory is MISSING:
            if field.metadata.get("stored", True) and NoneType not in get_args(annotation):
                raise InputError(f"{_inside(key, name)} is missing")
            values[field.name] = None
    return kind(**values)


def _log_risk(data: dict[str, Any], key: str) -> float:
    """Work the log risk out again from the probabilities beside it. A report ranks designs by it."""

    def number(name: str) -> float | None:
        value: float | None = rebuilt(float | None, data.get(name), _inside(key, name))
        return value

    failed = number("failure_probability")
    if failed is None:
        return math.nan
    if not 0 <= failed <= 1:
        raise InputError(f"{_inside(key, 'failure_probability')} is no probability")
    survived = number("reliability")
    with np.errstate(divide="ignore"):
        log_failed, log_survived = np.log([failed, 1 - failed if survived is None else survived])
    if (log10_failed := number("log10_failure_probability")) is not None:  # it holds below 1e-308 too
        log_failed = log10_failed * math.log(10)
    return float(log_risk_from_tails(log_failed, log_survived))
