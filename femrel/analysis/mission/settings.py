"""The keys of [mission]."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from femrel.schema.base import (
    AnyCase,
    KeyProblem,
    Number,
    OneOrMore,
    PositiveCount,
    PositiveG,
    Probability,
    Section,
)
from femrel.schema.shock import Levels

# Probabilities may miss a sum of 1 by this much, so that three of 0.333 pass. They are then scaled to 1.
_SUM_TOLERANCE = 1.001e-3

# The keys of each distribution. None stands for a list of levels.
_KEYS_OF = {
    None: ("levels_g", "probabilities"),
    "lognormal": ("median_g", "sigma"),
    "weibull": ("scale_g", "shape"),
}


class MissionSection(Section):
    """The shocks of a service life, each applied as [shock] describes: a list or a distribution."""

    shocks: PositiveCount = Field(
        1, le=10**12, description="The number of shocks, each with a level drawn independently."
    )
    levels_g: Levels | None = Field(None, description="The levels that a shock can have.")
    probabilities: Annotated[tuple[Probability, ...], OneOrMore] | None = Field(
        None, description="The odds of each of levels_g for one shock. They add up to 1."
    )
    distribution: Annotated[Literal["lognormal", "weibull"], AnyCase] | None = Field(
        None, description="The distribution of one shock's level, in place of a list."
    )
    median_g: PositiveG | None = Field(None, description="Lognormal: the median level.")
    sigma: Annotated[Number, Field(ge=0.01, le=5)] | None = Field(
        None, description="Lognormal: the standard deviation of the level's natural logarithm."
    )
    scale_g: PositiveG | None = Field(None, description="Weibull: the level that 37 % of shocks exceed.")
    shape: Annotated[Number, Field(ge=0.2, le=100)] | None = Field(
        None, description="Weibull: 1 is the exponential distribution, and 2 is Rayleigh's."
    )
    max_g: PositiveG | None = Field(
        None, description="The distribution is cut off here: no shock is larger. Without it there is no end."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        chosen = f"a {self.distribution} distribution" if self.distribution else "a list of levels"
        for distribution, keys in _KEYS_OF.items():
            for key in keys:
                if distribution != self.distribution and getattr(self, key) is not None:
                    switch = f'set distribution = "{distribution}"' if distribution else "remove distribution"
                    raise KeyProblem(key, f"does not apply to {chosen}", f"remove it, or {switch}")
        if self.distribution:
            for key in _KEYS_OF[self.distribution]:
                self.require(key, f"{chosen} needs it")
        else:
            self._check_list()
        return self

    def _check_list(self) -> None:
        if self.max_g:
            raise KeyProblem("max_g", "does not apply to a list of levels", "remove it")
        self.require("levels_g", "a mission without a distribution needs it")
        self.require("probabilities", "each of levels_g needs its odds")
        assert self.levels_g is not None and self.probabilities is not None
        if len(self.probabilities) != len(self.levels_g):
            raise KeyProblem(
                "probabilities",
                f"has {len(self.probabilities)} values for {len(self.levels_g)} levels",
                "give one for each",
            )
        total = sum(self.probabilities)
        if abs(total - 1) > _SUM_TOLERANCE:
            hint = "give the rest to a level of 0 g" if total < 1 else "give fractions, such as 0.99 for 99 %"
            raise KeyProblem("probabilities", f"add up to {total:.4g} and not to 1", hint)
