"""[solver]."""

from typing import Annotated

from pydantic import Field

from femrel.schema.base import (
    Count,
    Section,
)


class Solver(Section):
    """The finite-element mesh."""

    mesh_refinement: Annotated[Count, Field(le=3)] = Field(
        0, description="How many times the default mesh is halved."
    )
    check_convergence: bool = Field(
        False, description="Solves each design again on a halved mesh, and reports the error to expect."
    )
