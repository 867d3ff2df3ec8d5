"""What every section of the study file shares.

Declare a key as `name: Type = Field(default, description="...")`; the reference page is built from
that. A rule across keys is a model validator that raises KeyProblem.
"""

from collections.abc import Iterable
from contextlib import suppress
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

MAX_LEVELS = 1000
MAX_G = 1e7

_TYPED = str.maketrans({"_": "-", " ": "-", "\u2212": "-", "μ": "u", "^": None})
_StressUnit = Literal["Pa", "kPa", "MPa", "GPa"]


class KeyProblem(ValueError):
    """Blames a key, dotted and relative to the section being checked. The text gives cause and hint."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


class UnknownKey(KeyProblem):
    """Apart from other problems, so that the loader can say which section the key belongs to."""


def closest(word: str, known: Iterable[str]) -> str | None:
    """Return the known word that was most likely meant, if any is near."""
    spellings = {name.lower(): name for name in known}
    word = word.lower()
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
    """A table of the study file: frozen, with unknown keys and non-finite numbers refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            fields = {field.alias or name: field for name, field in cls.model_fields.items()}
            for key in table:
                if key not in fields:
                    raise UnknownKey(key, f"is not a known key; {suggestion(str(key), fields)}")
            for key, field in fields.items():
                if field.is_required() and key not in table:
                    raise KeyProblem(key, f"is missing; add it. {field.description or ''}".strip())
        return table

    def require(self, key: str, reason: str) -> None:
        """For a key that only some studies need."""
        if getattr(self, key) is None:
            meaning = type(self).model_fields[key].description
            raise KeyProblem(key, f"is missing, and {reason}; add it. {meaning}")


def _refuse_truth(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"is {str(value).lower()}; give a number")
    return value


def plausible(low: float, high: float, unit: str, example: str) -> AfterValidator:
    """Bounds on a magnitude that only a wrong unit would break. Zero is left to the other bounds."""
    return AfterValidator(Plausible(low, high, unit, example))


class Plausible:
    def __init__(self, low: float, high: float, unit: str, example: str) -> None:
        self.low, self.high, self.unit, self.example = low, high, unit, example

    def __call__(self, value: float) -> float:
        if value and not self.low <= abs(value) <= self.high:
            raise ValueError(
                f"is {value:g}, outside {self.low:g} to {self.high:g} {self.unit}, which looks like the "
                f"wrong unit; give it in {self.unit} ({self.example})"
            )
        return value


def _beside_study(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    for spelling in (path, Path(str(path).replace("\\", "/"))):  # it may have been written on Windows
        with suppress(OSError, RuntimeError):  # a name too long, or an unknown ~user
            if (found := folder / spelling.expanduser()).is_file():
                return found.resolve()
    raise ValueError(f"there is no file {folder / path}; give a path relative to the study file")


def _folded(value: Any) -> Any:
    return normalize("NFKC", value).strip().lower().translate(_TYPED) if isinstance(value, str) else value


def _stress_unit(value: Any) -> Any:
    return next((unit for unit in get_args(_StressUnit) if unit.lower() == _folded(value)), value)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Number = Annotated[float, BeforeValidator(_refuse_truth)]
Whole = Annotated[int, BeforeValidator(_refuse_truth)]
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
AnyCase = BeforeValidator(_folded)

# Annotated[tuple[X, ...], OneOrMore] also takes a lone value for a list of one.
OneOrMore = BeforeValidator(_listed)

# Absolute once loaded. Results show only the name, so that they do not depend on where a study lies.
StudyFile = Annotated[
    Path, AfterValidator(_beside_study), PlainSerializer(lambda path: path.name, when_used="json")
]
