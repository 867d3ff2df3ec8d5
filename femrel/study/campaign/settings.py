"""The keys of [sweep] and [search]. What depends on the baseline design is checked in plan.py."""

import math
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import quote

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    ValidationInfo,
    field_validator,
    model_validator,
)

from femrel.analysis.outputs import is_output, output_of
from femrel.schema.base import (
    AnyCase,
    Count,
    KeyProblem,
    Number,
    Positive,
    PositiveCount,
    PositiveG,
    Section,
)
from femrel.schema.bounds import Bounds
from femrel.search.address import passwords, without_password

# These keep a slip, such as a step that is far too fine, from taking all the memory or weeks of time.
MAX_SWEEP_POINTS = 100_000
MAX_TRIALS = 10_000
MAX_LISTED_VALUES = 1000
MAX_OBJECTIVES = 4

_SQLITE = "sqlite:///"


class Range(Section):
    """The values of one design key."""

    min: Number = Field(description="The first value.")
    max: Number = Field(description="No value lies above this.")
    step: Positive | None = Field(
        None,
        description="Unless given, 2 for fingers, and 1 for modules, spares and a shape's parameter that "
        "is a whole number with no unit in its name. For other keys a sweep "
        "needs it, and a search without it resolves a thousandth of the range or better.",
    )

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min > self.max:
            raise KeyProblem("min", f"is {self.min:g}, above max = {self.max:g}; swap them")
        return self


def _range_or_values(given: Any) -> Any:
    """Tell a range from a list here, so that Pydantic does not report a fault once for each."""
    if isinstance(given, dict | Range):
        return Range.model_validate(given)
    values = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not 0 < len(values) <= MAX_LISTED_VALUES:
        raise ValueError(f"lists {len(values)} values; give 1 to {MAX_LISTED_VALUES}, or a range")
    for value in values:
        is_finite_number = type(value) is int or (type(value) is float and math.isfinite(value))
        if not is_finite_number and type(value) is not str:
            raise ValueError(
                f"holds {value!r}; give a list of finite numbers or of words, "
                "or a range such as { min = 2.0, max = 4.0, step = 0.1 }"
            )
    return values


def _flattened(table: dict[str, Any], inner: str) -> dict[str, Any]:
    """Replace a table inside another by its keys, each with the table's name and a dot in front."""
    if not isinstance(table.get(inner), dict):
        return table
    others = {key: value for key, value in table.items() if key != inner}
    return others | {f"{inner}.{key}": value for key, value in table[inner].items()}


def _checked_url(url: str, info: ValidationInfo) -> str:
    if "://" not in url:
        raise ValueError("is not a URL; write it as postgresql://user@host/database or sqlite:///trials.db")
    if any("@" in password for password in passwords(url)):  # its tail would be taken for the host
        raise ValueError("has an @ in its password; write that as %40")
    if not url.startswith(_SQLITE):
        return url

    # Like every path, an SQLite file's is relative to the study file. The user wrote it as part of a URL,
    # but in the folder's name a % or a ? is only a character.
    folder = (info.context or {}).get("folder", Path.cwd())
    escaped_folder = re.sub(r"[%?{}]", lambda match: quote(match[0]), str(folder))
    return _SQLITE + str(Path(escaped_folder, url.removeprefix(_SQLITE)))


def _shown_url(url: str) -> str:
    """Results show no password, and no folder, so that they do not depend on where a study lies."""
    return without_password(_SQLITE + Path(url).name if url.startswith(_SQLITE) else url)


Varied = Annotated[Range | tuple[int | float | str, ...], BeforeValidator(_range_or_values)]
StorageUrl = Annotated[str, AfterValidator(_checked_url), PlainSerializer(_shown_url, when_used="json")]


class Sweep(Section):
    """Tries every point of a grid of designs."""

    baseline: str | None = Field(
        None, description="The design to vary, and that ratios refer to. By default the first."
    )
    shock_g: PositiveG | None = Field(
        None,
        description="The level, applied as [shock] describes. By default the highest of [shock]. "
        "None is needed if no objective or limit depends on it.",
    )
    vary: dict[str, Varied] = Field(
        description="Design keys, each with a range or a list of values. A shape's parameter is "
        '"parameters.NAME", and the first stopper has "stoppers.1.gap_um" and '
        '"stoppers.1.stiffness_n_per_m". '
        f"A sweep takes at most {MAX_SWEEP_POINTS:,} points."
    )
    limits: dict[str, Bounds] = Field(
        default_factory=dict, description="Results, or their ratios to the baseline, each with its bounds."
    )
    objectives: dict[str, Literal["min", "max"]] = Field(
        default={"failure_probability": "min"},
        description=f'Up to {MAX_OBJECTIVES} results, each with "min" or "max". '
        "The first decides the best design; several give a front. With [qualification] and no shock level, "
        "the default is qualification_failure_probability.",
    )
    storage: StorageUrl | None = Field(
        None,
        repr=False,
        description="An Optuna storage URL for the trials, in place of the journal in the output folder.",
    )

    @property
    def has_shock(self) -> bool:
        """Whether it gives a level, or asks for one."""
        names = (*self.objectives, *self.limits)
        return bool(self.shock_g) or any(is_output(name) and output_of(name).finds_level for name in names)

    @field_validator("objectives", mode="before")
    @classmethod
    def _check_objectives(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not 0 < len(given) <= MAX_OBJECTIVES:
            raise ValueError(
                f"give 1 to {MAX_OBJECTIVES} results with their directions, "
                'as in { failure_probability = "min", sensitivity_ratio = "max" }'
            )
        return given

    @field_validator("vary", mode="before")
    @classmethod
    def _flatten_dotted_keys(cls, given: Any) -> Any:
        """Without quotes round it, TOML reads parameters.leg_um as a table inside vary."""
        if not isinstance(given, dict):
            return given
        given = _flattened(_flattened(given, "parameters"), "stoppers")
        for stopper in [key for key in given if re.fullmatch(r"stoppers\.\d+", str(key))]:
            given = _flattened(given, stopper)
        return given

    @field_validator("vary")
    @classmethod
    def _check_vary(cls, given: dict[str, Varied]) -> dict[str, Varied]:
        if not given:
            raise ValueError("is empty; name a design key, as in spares = { min = 0, max = 4 }")
        return given


class Search(Sweep):
    """Looks for the best design with a limited number of trials."""

    trials: PositiveCount = Field(
        200, le=MAX_TRIALS, description="The total, counting those of earlier runs into the same folder."
    )
    seed: Count = Field(0, description="The same seed gives the same trials, for any number of workers.")
    batch_size: PositiveCount = Field(
        8,
        le=256,
        description="Trials that are chosen together and solved side by side. Raise it for more workers.",
    )
    sampler: Annotated[Literal["auto", "tpe", "nsga2"], AnyCase] = Field(
        "auto",
        description='What chooses the trials. "auto" is femrel\'s own sampler, which models the limits and '
        'never repeats a design. With "tpe" or "nsga2", that sampler of Optuna\'s chooses every trial.',
    )
