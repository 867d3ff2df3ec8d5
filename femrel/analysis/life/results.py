"""What [life] adds to a design's results."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from femrel.analysis.stored import NOT_STORED

if TYPE_CHECKING:
    from femrel.reliability.lifetime import Life


@dataclass(frozen=True)
class LifeRow:
    """The device at one of the study's times."""

    hours: float
    reliability: float  # of the whole device, its package included
    failure_probability: float
    hazard_per_h: float
    reliability_increase: float | None  # over the first design
    module_reliability: float
    package_reliability: float | None
    reliability_after_proof: float | None  # with the spares that the proof left
    log_risk: float = field(metadata=NOT_STORED)


@dataclass(frozen=True)
class LifeResult:
    """Mean times to failure, and the reliability at each of the study's times."""

    mttf_h: float  # infinite, and so null in JSON, where there is no mean
    mttf_increase_h: float | None  # over the first design
    module_mttf_h: float
    package_mttf_h: float | None
    mttf_after_proof_h: float | None
    rows: list[LifeRow]  # in the study's order
    model: Life = field(metadata=NOT_STORED, repr=False, compare=False)  # the device, at any time

    @property
    def longest(self) -> LifeRow:
        """The row of the longest time, which is the one that a search judges."""
        return max(self.rows, key=lambda row: row.hours)
