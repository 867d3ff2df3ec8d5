"""[shock]."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from femrel.device.loading import Direction, Kinematics, PulseShape
from femrel.schema.base import (
    MAX_LEVELS,
    AccelerationUnit,
    AnyCase,
    ColumnName,
    KeyProblem,
    LevelG,
    Number,
    OneOrMore,
    Positive,
    Section,
    StudyFile,
    Whole,
    plausible,
)

MAX_DURATIONS = 50

_RECORD_KEYS = (
    *("record_sheet", "record_channel", "record_time_column", "record_sample_rate_hz"),
    *("record_time_unit", "record_acceleration_unit", "record_scale"),
)
_EITHER_OR = (
    ("record_scale", "record_acceleration_unit"),
    ("record_sample_rate_hz", "record_time_column"),
    ("record_sample_rate_hz", "record_time_unit"),
)

Milliseconds = Annotated[Positive, plausible(1e-3, 1e4, "ms", "0.2 for 200 µs")]


class LevelRange(Section):
    """Evenly spaced levels, in place of a list."""

    first: LevelG = Field(alias="from", description="The first level.")
    last: LevelG = Field(alias="to", description="The last level.")
    count: Annotated[Whole, Field(ge=2, le=MAX_LEVELS)] = Field(description="The number of levels.")
    spacing: Annotated[Literal["linear", "log"], AnyCase] = Field(
        "linear", description="Equal differences or equal ratios."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.first == self.last:
            raise KeyProblem("to", "equals from; give a wider range, or a list of one level")
        if self.spacing == "log" and not self.first * self.last:
            raise KeyProblem("spacing", '"log" cannot reach 0 g; start from a level above zero')
        return self

    def levels(self) -> list[float]:
        shares = [step / (self.count - 1) for step in range(self.count - 1)]
        if self.spacing == "log":
            levels = [self.first * (self.last / self.first) ** share for share in shares]
        else:
            levels = [self.first + (self.last - self.first) * share for share in shares]
        # Fifteen digits, so that 30,000 g is not 29,999.999999999996.
        return [float(f"{level:.15g}") for level in (*levels, self.last)]


def _spread(levels: Any) -> Any:
    return LevelRange.model_validate(levels).levels() if isinstance(levels, dict) else levels


Levels = Annotated[
    tuple[LevelG, ...], Field(min_length=1, max_length=MAX_LEVELS), OneOrMore, BeforeValidator(_spread)
]
Durations = Annotated[tuple[Milliseconds, ...], Field(max_length=MAX_DURATIONS), OneOrMore]


class Shock(Section):
    """The shock that every design is put through."""

    levels_g: Levels | None = Field(
        None,
        description="Peak accelerations: a list, or a range such as { from = 0, to = 100000, count = 31 }, "
        'to which spacing = "log" may be added. A record without them runs as measured.',
    )
    kinematics: Annotated[Kinematics, AnyCase] = Field(
        "nonlinear", description="Large-deflection or small-deflection theory."
    )
    direction: Annotated[Direction, AnyCase] = Field(
        "-z",
        description="The direction of the package's acceleration. The structure moves the other way, "
        "so -z lifts it off the substrate.",
    )
    pulse: Annotated[Literal["steady", PulseShape], AnyCase] = Field(
        "steady", description="The shape of the acceleration over time. A sawtooth rises and then drops."
    )
    duration_ms: Milliseconds | None = Field(None, description="The length of the pulse.")
    quality_factor: Annotated[Number, Field(ge=0.01, le=1e9)] | None = Field(
        None, description="Damping of a pulse, a record or a pulsed proof. Without it there is none."
    )
    record: StudyFile | None = Field(
        None,
        description="A table of time and acceleration, in place of a pulse. "
        "Its largest peak is scaled to each level, and acts along direction.",
    )
    record_sheet: str | None = Field(None, description="The record's sheet, in a workbook with several.")
    record_channel: ColumnName | None = Field(
        None, description="The record's column of accelerations, where it has several."
    )
    record_time_column: ColumnName | None = Field(
        None, description="The record's column of times, where there is a choice."
    )
    record_sample_rate_hz: Annotated[Number, Field(ge=1e-3, le=1e12)] | None = Field(
        None, description="The rate of a record that has no column of times."
    )
    record_time_unit: Annotated[Literal["s", "ms", "us", "ns"], AnyCase] | None = Field(
        None, description="The record's unit of time, where its header does not give it."
    )
    record_acceleration_unit: AccelerationUnit | None = Field(
        None,
        description="The record's unit of acceleration, where its header does not give it. kg is 1000 g.",
    )
    record_scale: Annotated[Number, Field(ge=1e-30, le=1e30)] | None = Field(
        None, description="What to multiply the record's accelerations by to get g, as for a record in volts."
    )
    target_failure_probability: Annotated[Number, Field(ge=1e-300, le=0.999)] | None = Field(
        None,
        description="Asks for survived_g, the level at which a device fails with this probability. "
        "With durations_ms it is 1e-6 unless given.",
    )
    durations_ms: Durations = Field(
        (), description="Asks for the curve of survivable level against pulse length, at these lengths."
    )

    @property
    def curve_durations_ms(self) -> tuple[float, ...]:
        return () if self.pulse == "steady" else self.durations_ms

    @property
    def survival_target(self) -> float | None:
        return self.target_failure_probability or (1e-6 if self.curve_durations_ms else None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pulse != "steady":
            if self.record:
                raise KeyProblem("record", f'stands beside pulse = "{self.pulse}"; keep one of them')
            self.require("duration_ms", f"a {self.pulse} pulse needs it")
        elif "pulse" not in self.model_fields_set:
            # An explicit "steady" switches a pulse off and may leave its keys in place.
            for key in ("duration_ms", "durations_ms"):
                if getattr(self, key):
                    hint = "remove it" if self.record else 'add pulse = "half-sine", or remove it'
                    raise KeyProblem(key, f"has no effect without a pulse; {hint}")
        for key in _RECORD_KEYS:
            if getattr(self, key):
                self.require("record", f"{key} needs it")
        for key, other in _EITHER_OR:
            if getattr(self, key) and getattr(self, other):
                raise KeyProblem(key, f"stands beside {other}", "keep one of them")
        return self
