"""[contact], [gas] and a design's stoppers: the package around the film."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from femrel.device.loading import Direction
from femrel.device.surroundings import AIR_VISCOSITY_PA_S
from femrel.errors import InputError
from femrel.schema.base import AnyCase, Number, Positive, Section, plausible
from femrel.schema.layout_values import Point

MAX_STOPPERS = 100

# A sweep or a search names a key of a stopper as "stoppers.1.gap_um".
STOPPER_PREFIX = "stoppers."
VARIABLE_STOPPER_KEYS = ("gap_um", "stiffness_n_per_m")


class ContactSection(Section):
    """Simulates contact with the gaps of [clearance], fixed fingers, a layout's other bodies and stoppers.

    It may be empty.
    """

    pull_off_force_un: Annotated[Positive, plausible(1e-5, 1e6, "µN", "0.17 for 170 nN")] | None = Field(
        None, description="The median adhesion of one contact. Without it, stiction is not assessed."
    )
    pull_off_sigma: Annotated[Number, Field(ge=0.001, le=10)] = Field(
        0.5,
        description="The standard deviation of its natural logarithm. The default is an assumption, and no "
        "measurement.",
    )


class GasSection(Section):
    """The gas in the package. It damps every pulse, and shock.quality_factor adds to that damping."""

    pressure_pa: Annotated[Number, Field(ge=0, le=1e6)] = Field(
        description="The absolute pressure. One atmosphere is 101325."
    )
    viscosity_pa_s: Annotated[Positive, plausible(1e-6, 2e-4, "Pa s", "1.81e-5 for 18.1 µPa s")] = Field(
        AIR_VISCOSITY_PA_S, description="By default that of air at 20 °C."
    )


def _refuse_touching(gap_um: float) -> float:
    if gap_um <= 0:
        raise InputError(f"is {gap_um:g}, so the stopper is already touching the film", "give a gap above 0")
    return gap_um


StopperGap = Annotated[
    Number, AfterValidator(_refuse_touching), plausible(0.001, 1e5, "µm", "1.5 for 1.5e-6 m")
]


def _refuse_rigid(given: Any) -> Any:
    if (isinstance(given, str) and given.lower() == "rigid") or given == math.inf:
        raise InputError("is not a finite number", "leave the key out for a rigid stopper")
    return given


class StopperKeys(Section):
    """A stop on one point of the film. It acts only under [contact]."""

    at_um: Point = Field(
        description="X and Y of a point of the film that moves, or of its edge. A built-in design's origin "
        "is the centre of its mass."
    )
    stops: Annotated[Direction, AnyCase] = Field(
        description="The motion of the structure that it stops, so -z is towards the substrate."
    )
    gap_um: StopperGap = Field(description="How far that point moves before it touches.")
    stiffness_n_per_m: Annotated[Number, Field(ge=1e-3, le=1e12), BeforeValidator(_refuse_rigid)] | None = (
        Field(None, description="Without it, the stopper is rigid.")
    )


def _refuse_lone_table(given: Any) -> Any:
    if isinstance(given, dict):
        raise InputError(
            "is one table, and not a list", "head each stopper [[designs.NAME.stoppers]], in double brackets"
        )
    return given


Stoppers = Annotated[
    tuple[StopperKeys, ...], Field(max_length=MAX_STOPPERS), BeforeValidator(_refuse_lone_table)
]


def stopper_key(key: str) -> tuple[int, str]:
    """Split "stoppers.1.gap_um" into the stopper's index, from 0, and its own key."""
    _, number, name = key.split(".")
    return int(number) - 1, name
