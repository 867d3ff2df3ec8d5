"""The keys of [life]."""

from typing import Annotated, Literal, Self, TypeAlias, get_args

from pydantic import Field, model_validator

from femrel.errors import InputError
from femrel.schema.base import (
    MAX_LEVELS,
    AnyCase,
    ColumnName,
    KeyProblem,
    NonNegative,
    Number,
    OneOrMore,
    Section,
    Statuses,
    StudyFile,
    plausible,
)

Part: TypeAlias = Literal["beam", "mass", "finger", "fixed_finger", "anchor", "module"]
PARTS: tuple[Part, ...] = get_args(Part)

Rate = Annotated[NonNegative, plausible(1e-30, 1, "failures an hour", "1e-7 for 100 FIT")]
Hours = Annotated[NonNegative, Field(le=1e15)]
Scale = Annotated[Number, Field(ge=1e-6, le=1e30)]

_FIT_KEYS = (
    "time_column",
    "temperature_column",
    "status_column",
    "count_column",
    "since_column",
    "failed",
    "sheet",
)
_LAW_KEYS = ("intercept", "activation_energy_ev")


class PartWeibull(Section):
    """A Weibull life of one part. Several lives of a part, and its constant rate, act together."""

    part: Annotated[Part, AnyCase] = Field(description="The part; a module stands for the whole of one.")
    shape: Annotated[Number, Field(ge=0.05, le=1000)] = Field(
        description="Below 1 for early failures, above 1 for wear-out."
    )
    scale_h: Scale = Field(description="The time by which 63 % of such parts fail.")


class Package(Section):
    """The package's life, in series with the modules: from a data file, an Arrhenius law or a median."""

    data: StudyFile | None = Field(None, description="Times to failure, as `femrel fit life` reads them.")
    time_column: ColumnName | None = Field(None, description="The data's column of times, if it is unclear.")
    temperature_column: ColumnName | None = Field(None, description="Likewise, of temperatures.")
    status_column: ColumnName | None = Field(None, description="Likewise, of failed or censored.")
    count_column: ColumnName | None = Field(None, description="Likewise, of the number of units in a row.")
    since_column: ColumnName | None = Field(None, description="Likewise, of when a failed unit last worked.")
    failed: Statuses | None = Field(
        None, description="The statuses that mark a failure, if that is unclear. All others mark survivors."
    )
    sheet: str | None = Field(None, description="The data's sheet, in a workbook with several.")
    distribution: Annotated[Literal["weibull", "lognormal", "loglogistic", "exponential"], AnyCase] | None = (
        Field(None, description="The distribution of the life. For data it is by default the best fit.")
    )
    sigma: Annotated[Number, Field(ge=1e-3, le=20)] | None = Field(
        None, description="The scale of ln(life), as a fit prints it: 1 / shape for a Weibull life."
    )
    intercept: Annotated[Number, Field(ge=-200, le=200)] | None = Field(
        None, description="Of the law ln(life in hours) = intercept + activation_energy_ev / kT + sigma z."
    )
    activation_energy_ev: Annotated[Number, plausible(1e-3, 5, "eV", "0.5 for 48 kJ/mol")] | None = Field(
        None, description="The activation energy of that law."
    )
    use_temperature_c: Annotated[Number, Field(gt=-273.15, lt=3000)] | None = Field(
        None, description="The temperature in service, for the law or for data taken at several."
    )
    median_life_h: Scale | None = Field(None, description="The median life in service, in place of a law.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.data:
            self._refuse(("sigma", "median_life_h", *_LAW_KEYS), "comes from the fit to data")
            return self
        self._refuse(_FIT_KEYS, "has no effect without data")
        if self.median_life_h:
            self._refuse((*_LAW_KEYS, "use_temperature_c"), "has no effect beside median_life_h")
        else:
            for key in (*_LAW_KEYS, "use_temperature_c"):
                self.require(key, "a package without data or median_life_h needs it")
        self.require("distribution", "a package without data needs it")
        if self.distribution != "exponential":
            self.require("sigma", f"a {self.distribution} life needs it")
        elif self.sigma != 1:
            self._refuse(("sigma",), "is always 1 for an exponential life")
        return self

    def _refuse(self, keys: tuple[str, ...], reason: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                raise KeyProblem(key, f"{reason}; remove it")


class LifeSection(Section):
    """Reliability over time. A module needs all its parts, and a device its modules and its package."""

    hours: Annotated[tuple[Hours, ...], Field(min_length=1, max_length=MAX_LEVELS), OneOrMore] = Field(
        description="The times to report. The longest is the mission time that a search uses."
    )
    beam_failure_rate_per_h: Rate = Field(0.0, description="Of each of the four beams.")
    mass_failure_rate_per_h: Rate = Field(0.0, description="Of the mass.")
    finger_failure_rate_per_h: Rate = Field(0.0, description="Of each movable finger.")
    fixed_finger_failure_rate_per_h: Rate = Field(
        0.0, description="Of each fixed finger; there are two for a movable one."
    )
    anchor_failure_rate_per_h: Rate = Field(0.0, description="Of each of the four anchors.")
    module_failure_rate_per_h: Rate = Field(
        0.0, description="Of a module as a whole, on top of its parts. A mesh has no other parts."
    )
    weibull: Annotated[tuple[PartWeibull, ...], Field(max_length=100), OneOrMore] = Field(
        (), description="Weibull lives, each under a heading [[life.weibull]]."
    )
    package: Package | None = Field(None, description="The package, which no spare repairs.")

    def rate_per_h(self, part: Part) -> float:
        return float(getattr(self, f"{part}_failure_rate_per_h"))

    @property
    def parts(self) -> tuple[Part, ...]:
        """The parts that can fail, because they have a failure rate or a Weibull life."""
        with_weibull_life = {life.part for life in self.weibull}
        return tuple(part for part in PARTS if part in with_weibull_life or self.rate_per_h(part))

    @model_validator(mode="after")
    def _check(self) -> Self:
        has_rate = any(f"{part}_failure_rate_per_h" in self.model_fields_set for part in PARTS)
        if not (has_rate or self.weibull or self.package):
            raise InputError(
                "has nothing that can fail",
                "add a rate such as finger_failure_rate_per_h = 1e-6, a [[life.weibull]] or a [life.package]",
            )
        return self
