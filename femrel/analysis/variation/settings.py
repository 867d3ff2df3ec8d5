"""The keys of [variation]."""

from typing import Annotated, Any, Literal, Self, TypeAlias, get_args

from pydantic import BeforeValidator, Field, model_validator

from femrel.analysis.outputs import OUTPUTS
from femrel.errors import InputError
from femrel.schema.base import KeyProblem, NonNegative, PositiveG, Section, suggestion
from femrel.schema.bounds import Bounds

Source: TypeAlias = Literal[
    "etch_bias_um", "thickness_percent", "youngs_modulus_percent", "residual_stress_mpa", "strength_percent"
]
SOURCES: tuple[Source, ...] = get_args(Source)

# The results that a limit can hold each die to.
DIE_RESULTS = (*(name for name, output in OUTPUTS.items() if output.per_die), "sensitivity_ratio")

# Beyond these, a normal scatter reaches sizes and stresses that no film has.
_LARGEST: dict[Source, float] = {
    "etch_bias_um": 10.0,
    "thickness_percent": 30.0,
    "youngs_modulus_percent": 30.0,
    "residual_stress_mpa": 1000.0,
    "strength_percent": 30.0,
}


class Scatter(Section):
    """Standard deviations about the nominal value."""

    die: NonNegative = Field(0.0, description="The part that all modules of a die share.")
    module: NonNegative = Field(0.0, description="The part that each module has for itself.")


def _require_parts(given: Any) -> Any:
    if not isinstance(given, dict | Scatter):
        raise InputError(
            "needs its parts, each a standard deviation", "write it as { die = ..., module = ... }"
        )
    return given


ScatterParts = Annotated[Scatter, BeforeValidator(_require_parts)]


class VariationSection(Section):
    """Process scatter, which is normal; that given in percent is normal in the logarithm."""

    etch_bias_um: ScatterParts | None = Field(
        None, description="The width that every beam and finger loses, and that every gap gains."
    )
    thickness_percent: ScatterParts | None = Field(None, description="Of the film's thickness.")
    youngs_modulus_percent: ScatterParts | None = Field(None, description="Of Young's modulus.")
    residual_stress_mpa: ScatterParts | None = Field(None, description="Of the residual stress.")
    strength_percent: ScatterParts | None = Field(
        None, description="Of the characteristic strength, on top of the Weibull scatter of the flaws."
    )
    shock_g: PositiveG | None = Field(
        None,
        description="The level for the limits and the ranking. By default that of [search] or [sweep], "
        "or else the highest of [shock]. A trial always uses its own.",
    )
    limits: dict[str, Bounds] = Field(
        default_factory=dict,
        description=f"What a die must meet, on any of {', '.join(DIE_RESULTS)}. "
        "By default those of [search] or [sweep].",
    )

    @property
    def scatter(self) -> dict[Source, Scatter]:
        """The sources whose scatter is not zero."""
        given = {source: getattr(self, source) for source in SOURCES}
        return {source: parts for source, parts in given.items() if parts and (parts.die or parts.module)}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if all(getattr(self, source) is None for source in SOURCES):
            raise InputError("has no scatter", "add some, as in etch_bias_um = { die = 0.05, module = 0.02 }")
        for source, parts in self.scatter.items():
            largest = _LARGEST[source]
            for part, value in parts:
                if value > largest:
                    raise KeyProblem(
                        f"{source}.{part}",
                        f"is {value:g}, past the limit of {largest:g}",
                        "give one standard deviation, in the unit that the key ends in",
                    )
        for name in self.limits:
            if name not in DIE_RESULTS:
                raise KeyProblem(
                    f"limits.{name}",
                    "is not a result that differs from die to die",
                    suggestion(name, DIE_RESULTS),
                )
        return self
