"""Runs the user's function that draws a shape. This is the only place where femrel runs a user's code."""

import copy
import hashlib
import inspect
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from femrel.errors import CodeError, GeometryError
from femrel.files.layouts.fingerprint import fingerprint, is_installed
from femrel.files.text import read_text

_MAX_SOURCE_BYTES = 10_000_000


@dataclass(frozen=True, eq=False)
class ShapeFunction:
    """A function that draws a device, given its parameters."""

    function: Callable[..., Any]
    name: str  # for messages
    file_name: str  # as tracebacks give it
    # It changes whenever the function may draw something else for the same parameters.
    identity: str

    @classmethod
    def from_file(cls, path: Path, name: str) -> Self:
        """Run this one file, and take the function from it. Raises InputError.

        Its folder is not put on Python's path, and no compiled copy is written or read, so none is stale.
        """
        source = read_text(path, max_bytes=_MAX_SOURCE_BYTES).content
        digest = hashlib.sha256(source.encode())
        module = ModuleType(f"_femrel_shape_{digest.hexdigest()[:16]}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module  # a dataclass looks its module up there
        with _running(str(path), f"{path.name} cannot be loaded"):
            exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))

        function = getattr(module, name, None)
        if not callable(function):
            own = [key for key, value in vars(module).items() if _is_public_function_of(module, key, value)]
            hint = f"name one of {', '.join(own)}" if own else f"define it there, as in def {name}(...)"
            raise CodeError(f"{path.name} has no function {name}", hint)
        for file in _own_modules_used_by(module):
            digest.update(file.read_bytes())
        return cls(function, f"{path.name}:{name}", str(path), f"{name} {digest.hexdigest()}")

    @classmethod
    def from_python(cls, function: Callable[..., Any], name: str) -> Self:
        """Wrap the caller's function, as it and the variables that it uses are now."""
        code = getattr(inspect.unwrap(getattr(function, "func", function)), "__code__", None)
        return cls(function, name, code.co_filename if code else "", fingerprint(function))

    def check_names(self, names: Iterable[str]) -> None:
        """Raise CodeError unless the function takes these parameters, and needs no other."""
        try:
            signature = inspect.signature(self.function)
        except (TypeError, ValueError):  # a compiled function may not tell
            return
        try:
            # An unknown name comes first, since it is often the missing one misspelt.
            signature.bind_partial(**dict.fromkeys(names))
            signature.bind(**dict.fromkeys(names))
        except TypeError as error:
            takes = ", ".join(signature.parameters) or "none"
            raise CodeError(
                f"{self.name} does not fit its parameters: {error}", f"it takes {takes}"
            ) from None

    def draw(self, parameters: Mapping[str, Any]) -> Any:
        """Call the function.

        Raises:
            GeometryError: It raised ValueError, by which it says that these parameters are impossible.
            CodeError: It raised anything else.
        """
        self.check_names(parameters)
        values = ", ".join(f"{key} = {value!r}" for key, value in parameters.items())
        context = f"{self.name} failed" + (f" for {values}" if values else "")
        with _running(self.file_name, context):
            try:
                return self.function(**copy.deepcopy(dict(parameters)))
            except ValueError as error:
                refusal = f"{error or 'no reason given'} ({_line_of(error, self.file_name)})"
        raise GeometryError(
            "parameters", f"cannot be drawn: {refusal}", clause=f"it cannot be drawn: {refusal}"
        )


@contextmanager
def _running(file_name: str, context: str) -> Iterator[None]:
    """Turn any error into one that gives its line. What the code prints stays out of the results."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        reason = error.msg if isinstance(error, SyntaxError) else error
        hint = ""
        if isinstance(error, ModuleNotFoundError):
            hint = "install it; femrel loads only the file that the study names, and none beside it"
        raise CodeError(
            f"{context}: {_line_of(error, file_name)}: {type(error).__name__}: {reason}", hint
        ) from error


def _line_of(error: BaseException, file_name: str) -> str:
    """Name the last line of the user's file that the error passed through."""
    if isinstance(error, SyntaxError) and error.filename == file_name:
        return f"{Path(file_name).name}, line {error.lineno}"
    frames = traceback.extract_tb(error.__traceback__)
    frame = next((frame for frame in reversed(frames) if frame.filename == file_name), frames[-1])
    return f"{Path(frame.filename).name}, line {frame.lineno}"


def _is_public_function_of(module: ModuleType, name: str, value: object) -> bool:
    return inspect.isfunction(value) and value.__module__ == module.__name__ and not name.startswith("_")


def _own_modules_used_by(module: ModuleType) -> list[Path]:
    """Return the files of the modules that it imports, directly or not, and that are not installed."""
    found: dict[str, ModuleType] = {}
    waiting = [module]
    while waiting:
        for value in list(vars(waiting.pop()).values()):
            used = inspect.getmodule(value) if inspect.ismodule(value) or callable(value) else None
            file = getattr(used, "__file__", None) or ""
            is_own = file.endswith(".py") and not is_installed(file)
            if used and used is not module and is_own and file not in found:
                found[file] = used
                waiting.append(used)
    return [path for path in map(Path, sorted(found)) if path.is_file()]
