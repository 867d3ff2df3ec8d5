"""The errors that femrel raises on purpose.

An error is data. Its class says what kind it is, and its fields say where it lies, what caused it and
what to do. Code reads those, and never the message, which is put together for the user alone.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class FemrelError(Exception):
    """The base of every error that femrel raises on purpose. It prints as "place: cause; hint".

    Args:
        cause: What is wrong.
        hint: What the user can do about it. It is left out where femrel chose the value at fault.
        place: The file, key or design in which it is wrong.

    Example:
        >>> print(FemrelError("is negative", "give a length", place="designs.mine.thickness_um"))
        designs.mine.thickness_um: is negative; give a length
    """

    def __init__(self, cause: str = "", hint: str = "", place: str = "") -> None:
        self.cause = cause
        self.hint = hint
        self.place = place
        super().__init__(f"{place}: {self.problem}" if place else self.problem)

    @property
    def problem(self) -> str:
        """The cause and the hint, without the place."""
        return f"{self.cause}; {self.hint}" if self.hint else str(self.cause)

    @property
    def clause(self) -> str:
        """The cause, worded to stand inside another sentence about the same design."""
        return self.cause

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self.hint, self.place)


class InputError(FemrelError, ValueError):
    """A study, a table, a mesh or an argument is wrong. The command line exits with 2.

    Example:
        >>> import femrel
        >>> try:
        ...     femrel.load_study("no such file.toml")
        ... except femrel.InputError:
        ...     print("Check the file's name.")
        Check the file's name.
    """


class GeometryError(InputError):
    """Dimensions that cannot be built. A search counts such a design as infeasible.

    `key` is the study key at fault. The cause follows it, as in "fingers: is 47". Give `clause` where
    "its fingers is 47" would not do inside a sentence.
    """

    def __init__(self, key: str, cause: str, hint: str = "", clause: str = "") -> None:
        super().__init__(cause, hint, place=key)
        self.key = key
        self._clause = clause

    @property
    def clause(self) -> str:
        return self._clause or f"its {self.key} {self.cause}"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.key, self.cause, self.hint, self._clause)


class CodeError(InputError):
    """A shape's function is missing or faulty. Unlike an impossible point, that ends a search."""


class TooLargeError(InputError):
    """A mesh is too large for the solver that was chosen, though another solver may take it."""


class SolveError(FemrelError, RuntimeError):
    """A solve gave no trustworthy answer, or the structure buckled. The command line exits with 1.

    Example:
        >>> error = SolveError("the solve did not converge", "lower the level")
        >>> error.cause
        'the solve did not converge'
    """


class BucklingError(SolveError):
    """The structure lost its stability, under residual stress or under the shock."""


class FitError(FemrelError, RuntimeError):
    """A fit did not converge. The command line exits with 1.

    Example:
        >>> isinstance(FitError("the likelihood has no maximum"), FemrelError)
        True
    """


@contextmanager
def error_context(place: object) -> Iterator[None]:
    """Put a file, a key or a name in front of the place of any error. Its exit status stays the same."""
    try:
        yield
    except (InputError, FitError, SolveError) as error:
        kind = InputError if isinstance(error, InputError) else type(error)
        whole_place = f"{place}: {error.place}" if error.place else str(place)
        raise kind(error.cause, error.hint, whole_place) from None
