"""[clearance]: the gaps between the structure and what it can hit."""

from pydantic import Field

from femrel.schema.base import Micrometres, Section


class Clearance(Section):
    """Room to move. Without [contact], results past the first touch are marked, as free flight ends there."""

    substrate_gap_um: Micrometres | None = Field(None, description="Between the film and the substrate.")
    cap_gap_um: Micrometres | None = Field(None, description="Between the film and the cap.")
    lateral_gap_um: Micrometres | None = Field(
        None,
        description="Along an X or Y shock. Without it, a built-in design with fingers takes "
        "readout.gap_um under an X shock.",
    )
