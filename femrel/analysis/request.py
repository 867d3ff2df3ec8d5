"""What is asked of one design: everything for a named one, and only what is judged for a trial."""

from collections.abc import Collection
from dataclasses import dataclass

from femrel.analysis.conditions import Conditions
from femrel.study.campaign.settings import Sweep


@dataclass(frozen=True)
class Request:
    levels_g: tuple[float, ...]
    campaign: Sweep | None  # whose limits and baseline the dies are held to
    names: Collection[str] | None = None  # of a trial's results; None asks for everything

    @classmethod
    def of_design(cls, conditions: Conditions) -> "Request":
        return cls(conditions.levels_g, conditions.study.search or conditions.study.sweep)

    @property
    def everything(self) -> bool:
        return self.names is None

    def wants(self, *words: str) -> bool:
        """Whether a result is asked for whose name holds all of these."""
        return self.names is None or any(all(word in name for word in words) for name in self.names)

    @property
    def level_g(self) -> float | None:
        """For a section that names no level of its own."""
        return max(self.levels_g, default=0.0) or (self.campaign.shock_g if self.campaign else None)
