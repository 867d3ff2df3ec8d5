"""The keys of [proof]."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from femrel.device.loading import Direction, Loading, Pulse, PulseShape
from femrel.schema.base import AnyCase, KeyProblem, Number, PositiveG, Section
from femrel.schema.shock import Milliseconds


class ProofSection(Section):
    """A shock that every device takes before shipping. It passes if it still works afterwards."""

    level_g: PositiveG | None = Field(None, description="The peak acceleration of the proof.")
    target_failure_probability: Annotated[Number, Field(ge=1e-300, lt=1)] | None = Field(
        None,
        description="Asks for the lowest proof level after which a device fails at service_g with no more "
        "than this probability, and for its yield.",
    )
    service_g: PositiveG | None = Field(
        None, description="The level at which the target holds. By default the highest of [shock]."
    )
    direction: Annotated[Direction, AnyCase] | None = Field(
        None, description="The proof's direction. By default that of [shock]."
    )
    pulse: Annotated[Literal["steady", PulseShape], AnyCase] | None = Field(
        None, description='The proof\'s shape, such as "steady" for a centrifuge. By default that of [shock].'
    )
    duration_ms: Milliseconds | None = Field(None, description="The length of the proof's own pulse.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.level_g is None and self.target_failure_probability is None:
            raise KeyProblem(
                "level_g", "is missing", "give the proof's level, or a target_failure_probability to find one"
            )
        if self.service_g:
            self.require("target_failure_probability", "service_g is the level at which it holds")
        if self.pulse not in (None, "steady"):
            self.require("duration_ms", f"a {self.pulse} pulse needs it")
        elif self.duration_ms and self.pulse is None:
            raise KeyProblem(
                "duration_ms", "has no effect without a pulse", 'add pulse = "half-sine" beside it'
            )
        return self

    def loading(self, service: Loading, quality_factor: float | None) -> Loading:
        """Return the service loading with this section's changes. `quality_factor` damps its own pulse."""
        loading = replace(service, direction=self.direction or service.direction)
        if self.pulse is None:
            return loading
        if self.pulse == "steady":
            return replace(loading, pulse=None, quality_factor=None)
        assert self.duration_ms is not None
        return replace(loading, pulse=Pulse(self.pulse, self.duration_ms), quality_factor=quality_factor)
