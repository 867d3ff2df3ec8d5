"""Tells whether a function that was given in Python is still the one that an earlier search ran."""

import hashlib
import sys
import uuid
from functools import partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType, NoneType
from typing import Any

import numpy as np

_INSTALLED_UNDER = (sys.prefix, sys.base_prefix, str(Path(__file__).parents[2]))
_PLAIN = (NoneType, bool, int, float, complex, str, bytes, range, type(...))


class _Opaque(Exception):
    """The function uses an object whose state cannot be told."""


def fingerprint(function: object) -> str:
    """Return a digest of its code and of every value that it can see.

    If any of those is an object that could hide a change, the digest is new each time.
    """
    try:
        return hashlib.sha256(repr(_state(function, [])).encode(errors="backslashreplace")).hexdigest()
    except (_Opaque, RecursionError, ValueError):  # ValueError: a variable of its closure has no value yet
        return uuid.uuid4().hex


def is_installed(file: str) -> bool:
    """Whether a module's file belongs to Python or to a library, and so is none of the user's."""
    return file.startswith(_INSTALLED_UNDER) or "-packages" in file


def _state(value: Any, functions_seen: list[FunctionType]) -> object:
    def of(*parts: object) -> list[object]:
        return [_state(part, functions_seen) for part in parts]

    if type(value) in _PLAIN or isinstance(value, PurePath | np.number):
        return repr(value)
    if type(value) in (list, tuple):
        return type(value).__name__, of(*value)
    if type(value) in (set, frozenset):
        return "set", sorted(map(repr, of(*value)))
    if type(value) is dict:
        return "dict", of(*value.items())
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if name := _name_in_library(value):
        return "library", name
    if type(value) is partial:
        return "partial", of(value.func, value.args, value.keywords)
    if isinstance(value, CodeType):  # without its file and its lines, which change with a notebook's cell
        return of(value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, value.co_varnames)
    if not isinstance(value, FunctionType):
        raise _Opaque
    if value in functions_seen:
        return "function", functions_seen.index(value)
    functions_seen.append(value)
    closure = [cell.cell_contents for cell in value.__closure__ or ()]
    named = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
    return of(value.__code__, value.__defaults__, value.__kwdefaults__, vars(value), closure, named)


def _names(code: CodeType) -> list[str]:
    """Return the names that the code and its inner functions use. Its global variables are among them."""
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]


def _name_in_library(value: object) -> str | None:
    """Return the full name of an installed module, or of a function or a class at the top of one."""
    if isinstance(value, ModuleType):
        module = value
        name = ""
    elif callable(value) and (home := sys.modules.get(getattr(value, "__module__", None) or "")):
        module = home
        name = getattr(value, "__name__", "")
        if getattr(module, name, None) is not value:
            return None
    else:
        return None
    file = getattr(module, "__file__", None) or ""
    is_library = module.__name__ in sys.builtin_module_names or is_installed(file)
    return f"{module.__name__}.{name}" if is_library and module.__name__ != "__main__" else None
