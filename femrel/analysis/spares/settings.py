"""The keys of [repair]."""

from typing import Annotated

from pydantic import Field

from femrel.schema.base import Number, PositiveG, Probability, Section


class RepairSection(Section):
    """Self-repair that is not perfect. It holds for every result of the study."""

    coverage: Probability = Field(
        1.0, description="The probability that the self-test finds a module that has failed in service."
    )
    switch_failure_probability: Probability = Field(
        0.0, description="The probability that the switches cannot swap out a module that was found."
    )
    defect_probability: Annotated[Number, Field(ge=0, lt=1)] = Field(
        0.0, description="The share of modules that are made faulty. Each uses up a spare before shipping."
    )
    shock_g: PositiveG | None = Field(
        None, description="The level for the table of risk against spares. By default the highest of [shock]."
    )
