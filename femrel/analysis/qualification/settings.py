"""The keys of [qualification]."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from femrel.analysis.qualification.standards import STANDARDS, standard_name
from femrel.device.loading import Pulse, PulseShape
from femrel.schema.base import AnyCase, KeyProblem, Number, PositiveG, Section
from femrel.schema.shock import Milliseconds


class QualificationSection(Section):
    """One shock in each of six directions, with a verdict. Kinematics and damping are those of [shock]."""

    standard: Annotated[str, BeforeValidator(standard_name)] | None = Field(
        None, description='"JESD22-B110 A" to "JESD22-B110 H", or "MIL-STD-883 method 2002 E".'
    )
    level_g: PositiveG | None = Field(None, description="The peak acceleration, in place of a standard.")
    pulse: Annotated[Literal["steady", PulseShape], AnyCase] = Field(
        "half-sine", description="The shape of that shock."
    )
    duration_ms: Milliseconds | None = Field(None, description="The length of its pulse.")
    max_failure_probability: Annotated[Number, Field(ge=1e-300, le=0.999)] = Field(
        1e-6, description="A device passes if the six shocks fail it with no more than this probability."
    )

    @property
    def peak_g(self) -> float:
        """The level, whether it is given or is that of the standard."""
        if self.standard:
            return STANDARDS[self.standard].level_g
        assert self.level_g is not None
        return self.level_g

    @property
    def applied_pulse(self) -> Pulse | None:
        """The pulse, whether it is given or is that of the standard. None is a steady acceleration."""
        if self.pulse == "steady":
            return None
        duration_ms = STANDARDS[self.standard].duration_ms if self.standard else self.duration_ms
        assert duration_ms is not None
        return Pulse(self.pulse, duration_ms)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.standard:
            for key in ("level_g", "pulse", "duration_ms"):
                if getattr(self, key) != QualificationSection.model_fields[key].default:
                    raise KeyProblem(key, "stands beside standard, which fixes it", "keep one of them")
        elif self.level_g is None:
            raise KeyProblem(
                "standard", "is missing", 'name one, such as "JESD22-B110 H", or give level_g and duration_ms'
            )
        elif self.pulse != "steady":
            self.require("duration_ms", f"a {self.pulse} pulse needs it")
        return self
