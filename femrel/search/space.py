"""A design space: a few named axes, each with a finite list of values.

A journal knows its trials by the repr of Space and Axis, so their names and fields must stay.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias

Value: TypeAlias = int | float | str
Place: TypeAlias = tuple[int, ...]  # a point of the grid, as an index into the values of each axis


@dataclass(frozen=True)
class Axis:
    """A design key, and the values that it may take."""

    name: str
    values: tuple[Value, ...]  # distinct; numbers rise, and words have no order
    free: bool = False  # designs that differ only along free axes share their solves

    @property
    def ordered(self) -> bool:
        return not any(isinstance(value, str) for value in self.values)


@dataclass(frozen=True)
class Space:
    """The grid of all combinations of its axes' values."""

    axes: tuple[Axis, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def places(self) -> Iterator[Place]:
        """Yield every place, with the last axis changing fastest."""
        return itertools.product(*map(range, self.shape))

    def parameters(self, place: Place) -> dict[str, Value]:
        return {axis.name: axis.values[index] for axis, index in zip(self.axes, place, strict=True)}


def count_steps(low: float, high: float, step: float) -> int:
    """Return how many values `steps` would give."""
    # The slack keeps the end of a range whose step, such as a third, was written to a few digits too many.
    return int((_decimal(high) - _decimal(low)) / _decimal(step) + Decimal("1e-9")) + 1


def steps(low: float, high: float, step: float) -> tuple[float, ...]:
    """Step through a range in decimal arithmetic, so that 2.0 + 3 x 0.1 is the 2.3 that a user writes."""
    first = _decimal(low)
    stride = _decimal(step)
    return tuple(min(float(first + index * stride), high) for index in range(count_steps(low, high, step)))


def fine_steps(low: float, high: float) -> tuple[float, ...]:
    """Divide a continuous range into 1,000 to 10,000 round steps, so that a repeat can be recognised."""
    if low == high:
        return (low,)
    leading_power = (_decimal(high) - _decimal(low)).adjusted()
    step = float(Decimal(10) ** (leading_power - 3))
    return tuple(dict.fromkeys((*steps(low, high, step), high)))


def _decimal(value: float) -> Decimal:
    return Decimal(repr(value))
