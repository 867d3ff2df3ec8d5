"""The bounds that a limit sets on a result."""

from typing import Any, Self

from pydantic import Field, model_validator

from femrel.errors import InputError
from femrel.schema.base import KeyProblem, Number, Section


class Bounds(Section):
    """The allowed values of one result, ends included."""

    min: Number | None = Field(None, description="The least that is allowed.")
    max: Number | None = Field(None, description="The most that is allowed.")

    @model_validator(mode="before")
    @classmethod
    def _refuse_bare_number(cls, given: Any) -> Any:
        if type(given) in (int, float):
            raise InputError("needs a side", f"write {{ min = {given} }} or {{ max = {given} }}")
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min is None and self.max is None:
            raise InputError("limits nothing", "give min, max or both, as in { max = 1.6 }")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise KeyProblem("min", f"is {self.min:g}, above max = {self.max:g}", "swap them")
        return self
