"""The [solver] section of a study."""

from typing import Annotated

from pydantic import Field

from femrel.device.job import SolverModel
from femrel.schema.base import AnyCase, Count, Section


class Solver(Section):
    """The finite-element solver and its mesh."""

    model: Annotated[SolverModel, AnyCase] = Field(
        "fast",
        description='Which solver to use. "skfem-plate" is the same plate theory written as scikit-fem '
        "forms. It is slower, and solves steady shocks only. "
        '"skfem-solid" is the film in three dimensions. It is slower still, and solves small deflections '
        "under steady shocks, without residual stress.",
    )
    mesh_refinement: Annotated[Count, Field(le=3)] = Field(
        0, description="How many times the default mesh is halved."
    )
    check_convergence: bool = Field(
        False, description="Solves each design again on a halved mesh, and reports the error to expect."
    )

    @property
    def solves_pulses(self) -> bool:
        """Whether the model follows a shock through time."""
        return self.model == "fast"

    @property
    def is_linear(self) -> bool:
        """Whether the model lacks large deflection, and with it the effect of a residual stress."""
        return self.model == "skfem-solid"
