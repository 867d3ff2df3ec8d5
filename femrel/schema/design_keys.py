"""The keys of [designs.NAME]. Which of them a design takes is settled in geometry_sources.py."""

from typing import Annotated, Literal

from pydantic import Field

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.loading import Axis
from femrel.schema.base import (
    AccelerationUnit,
    AnyCase,
    ColumnName,
    Count,
    Micrometres,
    NonNegative,
    Number,
    Positive,
    PositiveCount,
    Section,
    StressUnit,
    StudyFile,
    plausible,
)
from femrel.schema.layout_values import AnyUnitSpelling, LayerNames, Parameters, Point, Shape
from femrel.schema.surroundings import Stoppers

MAX_FINGERS = 2000
MAX_MODULES = 1000

DIMENSIONS = (
    "beam_width_um",
    "beam_length_um",
    "mass_width_um",
    "mass_length_um",
    "finger_width_um",
    "finger_length_um",
    "fingers",
    "thickness_um",
)


class DesignKeys(Section):
    like: str | None = Field(None, description="Another design, whose keys this one starts from.")
    beam_width_um: Micrometres | None = Field(None, description="The width of each of the four beams.")
    beam_length_um: Micrometres | None = Field(None, description="A beam's length; one leg's if folded.")
    mass_width_um: Micrometres | None = Field(None, description="The size of the mass along Y.")
    mass_length_um: Micrometres | None = Field(None, description="Its size along X, the sensing axis.")
    finger_width_um: Micrometres | None = Field(None, description="The width of a movable finger.")
    finger_length_um: Micrometres | None = Field(None, description="The length of a movable finger.")
    fingers: Annotated[Count, Field(le=MAX_FINGERS)] | None = Field(
        None, description="The number of movable fingers, which is even."
    )
    thickness_um: Annotated[Positive, plausible(0.01, 1000, "µm", "2 for 2000 nm")] | None = Field(
        None, description="The thickness of the film."
    )
    suspension: Annotated[Literal["straight", "folded"], AnyCase] = Field(
        "straight", description="The shape of the beams."
    )
    fold_gap_um: Micrometres | None = Field(None, description="The gap between a folded beam's legs.")
    modules: Annotated[PositiveCount, Field(le=MAX_MODULES)] = Field(
        1, description="The modules that must work."
    )
    spares: Annotated[Count, Field(le=MAX_MODULES)] = Field(0, description="The modules held in reserve.")
    bias_v: Annotated[Number, Field(ge=0, le=1000)] = Field(
        0.0, description="Voltage on the fixed fingers, which softens the suspension."
    )
    stress_concentration: Annotated[Number, Field(ge=1, le=20)] = Field(
        1.0, description="A factor on stress, to allow for a fillet."
    )
    mesh: StudyFile | None = Field(
        None, description="A plane Gmsh mesh, clamped on its group `anchor`, in place of the dimensions."
    )
    mesh_unit: Annotated[Literal["nm", "um", "mm", "m"], AnyCase] | None = Field(
        None, description="The unit of the mesh's coordinates, where it is not micrometres."
    )
    anchor_group: str | None = Field(
        None,
        description="The mesh's clamped physical group, if not `anchor`: its name, or the number of an "
        "unnamed one.",
        coerce_numbers_to_str=True,
    )
    sense_axis: Annotated[Axis, AnyCase] = Field(
        "x", description="The axis of sensitivity_nm_per_g. A built-in design always senses along X."
    )
    stress_table: StudyFile | None = Field(
        None, description="Peak beam stress against g from another solver, in place of a solve."
    )
    stress_unit: StressUnit | None = Field(
        None, description="The unit of the table's stresses, where its header does not give it."
    )
    stress_column: ColumnName | None = Field(
        None, description="Its column of stresses, where there is a choice."
    )
    level_column: ColumnName | None = Field(None, description="Likewise, of shock levels.")
    level_unit: AccelerationUnit | None = Field(
        None, description="The unit of its levels, where its header does not give it. kg is 1000 g."
    )
    stress_sheet: str | None = Field(None, description="Its sheet, in a workbook with several.")
    layout: StudyFile | None = Field(
        None, description="A GDSII, OASIS or DXF file, in place of the dimensions."
    )
    shape: Shape | None = Field(
        None, description='A Python function that draws the device, as "file.py:function". femrel runs it.'
    )
    parameters: Parameters | None = Field(None, description="The arguments of the shape's function.")
    cell: str | None = Field(
        None, coerce_numbers_to_str=True, description="The layout's cell, where there is a choice."
    )
    film_layers: LayerNames | None = Field(
        None, description='The layers of the film, as "9/0" for layer/datatype, or by name in a DXF.'
    )
    hole_layers: LayerNames | None = Field(None, description="Layers that are cut out of the film.")
    anchor_layers: LayerNames | None = Field(None, description="Film under these layers is fixed.")
    trench_layers: LayerNames | None = Field(
        None, description="A backside trench, in place of anchor_layers. Film outside it is fixed."
    )
    undercut_um: Micrometres | None = Field(
        None, description="In place of anchor_layers: film further than this from every edge is fixed."
    )
    body_at_um: Point | None = Field(
        None, description="X and Y of the one body to analyse. By default all that are anchored are."
    )
    layout_unit: Annotated[Literal["nm", "um", "mm", "cm", "m", "mil", "in"], AnyUnitSpelling] | None = Field(
        None, description="The unit of a DXF file that states none, or a wrong one."
    )
    fillet_um: Annotated[NonNegative, plausible(0.001, 1000, "µm", "1.5 for 1.5e-6 m")] | None = Field(
        None, description="The radius that rounds each inside corner. It never closes a gap."
    )
    stoppers: Stoppers | None = Field(
        None, description="A table for each stopper. An empty list drops those that `like` would bring."
    )

    def accelerometer(self) -> Accelerometer | None:
        """The built-in shape, if the design gives all of its dimensions. May raise GeometryError."""
        sizes = {key: getattr(self, key) for key in DIMENSIONS}
        if None in sizes.values():
            return None
        return Accelerometer(**sizes, fold_gap_um=self.fold_gap_um if self.suspension == "folded" else None)
