"""What lies around a module in its package: the things that it can hit, and the gas."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from femrel.device.loading import Direction

# What the film can touch. "lateral" is the obstacle at lateral_gap_um, "fingers" the fixed fingers of a
# built-in module, "neighbour" a fixed body of a layout, and "film" another part of what moves.
Obstacle: TypeAlias = Literal["substrate", "cap", "lateral", "fingers", "neighbour", "film", "stopper"]

OBSTACLE_WORDS: dict[str, str] = {
    "substrate": "the substrate",
    "cap": "the cap",
    "lateral": "the obstacle at lateral_gap_um",
    "fingers": "the fixed fingers",
    "neighbour": "a fixed body of its layout",
    "film": "another part of its own film",
    "stopper": "a stopper",
}

AIR_VISCOSITY_PA_S = 1.81e-5  # at 20 °C


@dataclass(frozen=True)
class Stopper:
    """A stop that acts on one point of the film, along one axis."""

    at_um: tuple[float, float]
    stops: Direction  # the motion of the structure, so "-z" is towards the substrate
    gap_um: float
    stiffness_n_per_m: float | None = None  # None is rigid


@dataclass(frozen=True)
class FixedFingers:
    """Those of a built-in module. One lies on each side of each movable finger, along its outer end."""

    gap_um: float
    overlap_um: float


@dataclass(frozen=True)
class Gas:
    pressure_pa: float
    viscosity_pa_s: float = AIR_VISCOSITY_PA_S


@dataclass(frozen=True)
class Surroundings:
    """All of the package that a solve needs, besides the gaps to the substrate and to the cap.

    A layout's own fixed bodies come with its geometry.
    """

    simulates_contact: bool = False  # Otherwise the film flies through its obstacles, and is marked for it.
    finds_opening_forces: bool = False  # from which stiction is assessed
    stoppers: tuple[Stopper, ...] = ()
    fixed_fingers: FixedFingers | None = None
    wall_gap_um: float | None = None  # clearance.lateral_gap_um, as it is etched
    gas: Gas | None = None
