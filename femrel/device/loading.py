"""The shock on a module, and the room that it has to move."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from femrel.arrays import Floats


Axis: TypeAlias = Literal["x", "y", "z"]
Direction: TypeAlias = Literal["+x", "-x", "+y", "-y", "+z", "-z"]
Kinematics: TypeAlias = Literal["nonlinear", "linear"]
PulseShape: TypeAlias = Literal["half-sine", "haversine", "sawtooth", "rectangular"]


def axis_of(direction: Direction) -> int:
    """Return 0, 1 or 2 for a direction along X, Y or Z."""
    return "xyz".index(direction[1])


@dataclass(frozen=True)
class Pulse:
    """A shock of a standard shape, whose peak is the level."""

    shape: PulseShape  # a sawtooth rises to its peak and then drops
    duration_ms: float


@dataclass(frozen=True, eq=False)
class Record:
    """A measured pulse: linear between samples, and zero outside them."""

    times_s: Floats  # strictly rising, from 0
    shape: Floats  # acceleration over its peak, so the largest magnitude is 1


@dataclass(frozen=True)
class Loading:
    """All that describes a shock, except its level."""

    direction: Direction = "-z"  # of the package's acceleration; the structure moves the other way
    kinematics: Kinematics = "nonlinear"
    pulse: Pulse | Record | None = None  # None is a steady acceleration
    quality_factor: float | None = None  # of the lowest mode that the pulse excites; None is undamped


@dataclass(frozen=True)
class Gaps:
    """How far the module can move before it touches something. None means that nothing is in the way."""

    substrate_um: float | None = None  # towards −Z
    cap_um: float | None = None  # towards +Z
    lateral_um: float | None = None  # both ways along the axis of an X or Y shock
