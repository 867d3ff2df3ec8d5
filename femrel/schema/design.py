"""[designs.NAME] and [readout]."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from femrel.device.geometry import Accelerometer
from femrel.errors import GeometryError
from femrel.schema.base import (
    AnyCase,
    Count,
    KeyProblem,
    Micrometres,
    Number,
    Positive,
    PositiveCount,
    Section,
    StressUnit,
    StudyFile,
    plausible,
    suggestion,
)

MAX_FINGERS = 2000
MAX_MODULES = 1000

DesignKind: TypeAlias = Literal["accelerometer", "mesh", "stress_table"]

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
_COMMON = ("like", "modules", "spares", "stress_concentration")
_OUTLINE = (*DIMENSIONS, "suspension", "fold_gap_um")
KEYS_OF_KIND: dict[DesignKind, tuple[str, ...]] = {
    "accelerometer": (*_COMMON, *_OUTLINE, "bias_v"),
    "mesh": (*_COMMON, "mesh", "mesh_unit", "thickness_um"),
    "stress_table": (*_COMMON, *_OUTLINE, "stress_table", "stress_unit"),
}
_NEEDED: dict[DesignKind, tuple[str, ...]] = {
    "accelerometer": DIMENSIONS,
    "mesh": ("thickness_um",),
    "stress_table": ("beam_width_um", "beam_length_um"),
}
_LONG_AND_SHORT = (
    ("beam_length_um", "beam_width_um"),
    ("beam_length_um", "thickness_um"),
    ("mass_width_um", "beam_width_um"),
    ("finger_length_um", "finger_width_um"),
)
_KIND_NAMES = {"accelerometer": "a built-in design", "mesh": "a mesh", "stress_table": "a stress table"}


class Readout(Section):
    """The fixed fingers. Needed for fF/g and for a bias."""

    gap_um: Micrometres = Field(description="Between a movable finger and each fixed one.")
    overlap_um: Micrometres = Field(description="The length over which they face each other.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.overlap_um < self.gap_um / 2:
            raise KeyProblem(
                "overlap_um",
                f"is {self.overlap_um:g} µm beside a gap_um of {self.gap_um:g}, which looks like the wrong "
                "unit; give both in µm (150 for 0.15 mm)",
            )
        return self


class Design(Section):
    """A device of like modules, each the built-in accelerometer, a mesh or another solver's stress table.

    Dimensions and fingers are those of one module. The built-in shape needs the eight keys from
    beam_width_um to thickness_um; a mesh needs thickness_um; a stress table needs beam_width_um and
    beam_length_um. The first design is the one that reliability_increase refers to.
    """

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
    stress_table: StudyFile | None = Field(
        None, description="Peak beam stress against g from another solver, in place of a solve."
    )
    stress_unit: StressUnit | None = Field(
        None, description="The unit of the table's stresses, where its header does not give it."
    )

    @property
    def kind(self) -> DesignKind:
        return "mesh" if self.mesh else "stress_table" if self.stress_table else "accelerometer"

    def accelerometer(self) -> Accelerometer | None:
        """The built-in shape, if the design gives all of its dimensions. May raise GeometryError."""
        sizes = {key: getattr(self, key) for key in DIMENSIONS}
        if None in sizes.values():
            return None
        return Accelerometer(**sizes, fold_gap_um=self.fold_gap_um if self.suspension == "folded" else None)

    def changed(self, **values: Any) -> Self:
        """A copy with other values, unchecked: an impossible shape shows when its job is made."""
        return self.model_copy(update=values)

    @model_validator(mode="after")
    def _check(self) -> Self:
        kind = _KIND_NAMES[self.kind]
        for key, field in Design.model_fields.items():
            if key not in KEYS_OF_KIND[self.kind] and getattr(self, key) != field.default:
                raise KeyProblem(key, f"does not apply to {kind}; remove it")
        for key in _NEEDED[self.kind]:
            self.require(key, f"{kind} needs it")
        if self.suspension == "folded" and self.kind == "accelerometer":
            self.require("fold_gap_um", "the suspension is folded")
        if self.fold_gap_um and "suspension" not in self.model_fields_set:
            raise KeyProblem("fold_gap_um", 'has no effect on straight beams; add suspension = "folded"')
        try:
            self.accelerometer()
        except GeometryError as error:
            raise KeyProblem(error.key, error.problem) from None
        self._check_proportions()
        return self

    def _check_proportions(self) -> None:
        """One length in millimetres is a plausible number of micrometres, but not beside the others."""
        for long_key, short_key in _LONG_AND_SHORT:
            long, short = getattr(self, long_key), getattr(self, short_key)
            if long and short and long < short / 2:
                raise KeyProblem(
                    long_key,
                    f"is {long:g} µm beside a {short_key} of {short:g}, which looks like the wrong unit; "
                    "give both in µm (310 for 0.31 mm)",
                )


def inherit(designs: Any) -> Any:
    """The designs' tables, each filled in from the one that it is `like`."""
    if not isinstance(designs, dict):
        return designs

    def filled(chain: list[str]) -> Any:
        name = chain[-1]
        own = designs[name]
        if not isinstance(own, dict) or not isinstance(parent := own.get("like"), str):
            return own
        if parent not in designs:
            others = [other for other in designs if other != name]
            hint = suggestion(parent, others) if others else "remove it"
            raise KeyProblem(f"{name}.like", f'"{parent}" is not a design; {hint}')
        if parent in chain:
            cycle = " -> ".join([*chain[chain.index(parent) :], parent])
            raise KeyProblem(f"{name}.like", f"makes a cycle, {cycle}; give one of them its own dimensions")
        inherited = filled([*chain, parent])
        return _passed_on(inherited, own) | own if isinstance(inherited, dict) else own

    for name, table in designs.items():
        if name in Design.model_fields and not isinstance(table, dict | Design):
            raise KeyProblem(name, "stands outside any design; put it under a heading such as [designs.mine]")
    return {name: filled([name]) for name in designs}


def _passed_on(parent: dict[str, Any], child: dict[str, Any]) -> dict[str, Any]:
    for kind in ("mesh", "stress_table"):
        if child.get(kind):
            # Other kinds' keys are left behind, but a misspelt one is still reported on the parent.
            return {key: value for key, value in parent.items() if key in KEYS_OF_KIND[kind]}
    if "fold_gap_um" in child and parent.get("suspension") == "straight":
        return {key: value for key, value in parent.items() if key != "suspension"}
    return parent
