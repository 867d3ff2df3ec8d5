"""What every section of the study file shares: its base class, its kinds of value and its errors.

Declare a key as `name: Type = Field(default, description="...")`. docs/study.md is built from that, and from
the docstring of each section. A check of one value raises InputError, and the loader adds the key. A rule
across keys is a model validator that raises KeyProblem, which names the key to blame.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, get_args
from unicodedata import normalize

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationInfo,
    model_validator,
)

from femrel.errors import InputError

# Far beyond any real study. They turn a slip of the keyboard into a message, and not into an endless run.
MAX_LEVELS = 1000
MAX_G = 1e7

# Other ways to type a choice, such as half_sine, a typographic minus sign, µs and m/s^2.
_SPELLINGS = str.maketrans({"_": "-", " ": "-", "\u2212": "-", "μ": "u", "^": None})
_StressUnit = Literal["Pa", "kPa", "MPa", "GPa"]


class KeyProblem(ValueError):
    """A key of the study is wrong. It prints as "cause; hint", and the loader puts the whole key in front.

    Args:
        key: The key at fault. It is dotted, and relative to the section that is being checked.
        cause: What is wrong, worded to follow the key.
        hint: What the user can do about it.

    Example:
        >>> print(KeyProblem("min", "is 3, above max = 2", "swap them"))
        is 3, above max = 2; swap them
    """

    def __init__(self, key: str, cause: str, hint: str = "") -> None:
        super().__init__(f"{cause}; {hint}" if hint else cause)
        self.key = key
        self.cause = cause
        self.hint = hint


class UnknownKey(KeyProblem):
    """The section has no such key. The loader then looks whether another section has it."""


def closest(word: str, known: Iterable[str]) -> str | None:
    """Return the known word that was most likely meant, if any is near."""
    spellings = {name.lower(): name for name in known}
    word = word.lower()
    # First a near miss, then a key whose ending was left off, and last a looser likeness.
    close = get_close_matches(word, spellings, n=1, cutoff=0.75)
    close = close or [name for name in spellings if name.startswith(word)]
    close = close or get_close_matches(word, spellings, n=1)
    return spellings[close[0]] if close else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the hint for a word that is not among the known ones."""
    known = list(known)
    close = closest(word, known)
    return f"did you mean {close}?" if close else f"use one of {', '.join(known)}"


class Section(BaseModel):
    """A table of the study file. It is frozen, and refuses unknown keys and numbers that are not finite."""

    # Building a section's validator is put off until its first use, so that the command starts quickly.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            fields = {field.alias or name: field for name, field in cls.model_fields.items()}
            for key in table:
                if key not in fields:
                    raise UnknownKey(key, "is not a known key", suggestion(str(key), fields))
            for key, field in fields.items():
                if field.is_required() and key not in table:
                    raise KeyProblem(key, "is missing", f"add it. {field.description or ''}".strip())
        return table

    def require(self, key: str, reason: str) -> None:
        """Raise KeyProblem if an optional key is missing. `reason` says what needs it."""
        if getattr(self, key) is None:
            meaning = type(self).model_fields[key].description
            raise KeyProblem(key, f"is missing, and {reason}", f"add it. {meaning}")


def _refuse_boolean(value: object) -> object:
    """Pydantic would otherwise read true as 1."""
    if isinstance(value, bool):
        raise InputError(f"is {str(value).lower()}", "give a number")
    return value


def plausible(low: float, high: float, unit: str, example: str) -> AfterValidator:
    """Return a check that a magnitude lies within bounds that only a wrong unit would break."""
    return AfterValidator(Plausible(low, high, unit, example))


@dataclass(frozen=True)
class Plausible:
    """The check that `plausible` makes. Zero passes, and is left to the key's other bounds."""

    low: float
    high: float
    unit: str
    example: str  # of a value in that unit

    def __call__(self, value: float) -> float:
        if value and not self.low <= abs(value) <= self.high:
            raise InputError(
                f"is {value:g}, outside {self.low:g} to {self.high:g} {self.unit}, which looks like the "
                f"wrong unit",
                f"give it in {self.unit} ({self.example})",
            )
        return value


def find_file(path: Path, info: ValidationInfo) -> Path:
    """Return the absolute path of a file that is named relative to the study file."""
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    for spelling in (path, Path(str(path).replace("\\", "/"))):  # it may have been written on Windows
        with suppress(OSError, RuntimeError):  # a name too long, or an unknown ~user
            if (found := folder / spelling.expanduser()).is_file():
                return found.resolve()
    raise InputError(f"there is no file {folder / path}", "give a path relative to the study file")


def _standard_spelling(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return normalize("NFKC", value).strip().lower().translate(_SPELLINGS)


def _stress_unit(value: Any) -> Any:
    """Take a unit of stress in any case, such as "mpa"."""
    for unit in get_args(_StressUnit):
        if unit.lower() == _standard_spelling(value):
            return unit
    return value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Number = Annotated[float, BeforeValidator(_refuse_boolean)]
Whole = Annotated[int, BeforeValidator(_refuse_boolean)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]
OpenProbability = Annotated[Number, Field(gt=0, lt=1)]
Count = Annotated[Whole, Field(ge=0)]
PositiveCount = Annotated[Whole, Field(ge=1)]
Micrometres = Annotated[Positive, plausible(0.01, 1e5, "µm", "3.2 for 3.2e-6 m")]
StressUnit = Annotated[_StressUnit, BeforeValidator(_stress_unit)]
LevelG = Annotated[Number, Field(ge=0, le=MAX_G)]
PositiveG = Annotated[Number, Field(gt=0, le=MAX_G)]

# Annotated[Literal[...], AnyCase] takes a choice as people type it: "Half sine", "µs", "m/s²".
AnyCase = BeforeValidator(_standard_spelling)

AccelerationUnit = Annotated[Literal["g", "kg", "mg", "m/s2", "mm/s2", "in/s2", "ft/s2"], AnyCase]
# A column of a user's table, by its header or by its position from 1.
ColumnName = Annotated[str, Field(coerce_numbers_to_str=True)]

# Annotated[tuple[X, ...], OneOrMore] also takes a lone value for a list of one.
OneOrMore = BeforeValidator(_as_list)
# Words from the status column of a table, where 1 is the same as "1".
Statuses = Annotated[tuple[Annotated[str, Field(coerce_numbers_to_str=True)], ...], OneOrMore]

# The path is absolute once loaded. Results show only the name, so they do not depend on where a study lies.
StudyFile = Annotated[
    Path, AfterValidator(find_file), PlainSerializer(lambda path: path.name, when_used="json")
]
