"""[readout]: the fixed fingers, which sense the mass and carry the bias."""

from typing import Self

from pydantic import Field, model_validator

from femrel.schema.base import KeyProblem, Micrometres, Section


class Readout(Section):
    """The fixed fingers. Needed for fF/g and for a bias."""

    gap_um: Micrometres = Field(description="Between a movable finger and each fixed one.")
    overlap_um: Micrometres = Field(description="The length over which they face each other.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.overlap_um < self.gap_um / 2:
            raise KeyProblem(
                "overlap_um",
                f"is {self.overlap_um:g} µm beside a gap_um of {self.gap_um:g}, which looks like "
                "the wrong unit",
                "give both in µm (150 for 0.15 mm)",
            )
        return self
