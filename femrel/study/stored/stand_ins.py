"""What stands in stored results for the things that only a run has."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from femrel.arrays import Floats
from femrel.device.geometry import Drawing, Geometry
from femrel.reliability.lifetime import Life


@dataclass(frozen=True)
class StoredGeometry(Geometry):
    """What a report needs of a module. It cannot be solved."""

    identity: str  # designs that have the same module share it
    was_solved: bool
    from_above: Drawing | None = field(default=None, compare=False)

    features = frozenset()

    def describe(self) -> str:
        return "a module of stored results"

    @property
    def area_um2(self) -> None:
        return None

    @property
    def is_solved(self) -> bool:
        return self.was_solved

    def drawing(self) -> Drawing | None:
        return self.from_above


@dataclass(frozen=True)
class UnknownLife(Life):
    """A life that is known only at the stored times. It gives no curve."""

    def log_risk(self, hours: ArrayLike) -> Floats:
        return np.full(np.shape(hours), np.nan)

    def hazard_per_h(self, hours: ArrayLike) -> Floats:
        return self.log_risk(hours)
