"""What a run gives. A field's name is its key in results.json; a value that does not apply is None."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from femrel.analysis.results import DesignResult
from femrel.analysis.stored import plain

if TYPE_CHECKING:
    from femrel.study.campaign.results import SearchResult, SweepResult
    from femrel.study.study import Study

FORMAT = 1


@dataclass(frozen=True)
class FlawResult:
    """A flaw population as the run used it, whether given or fitted."""

    weibull_modulus: float
    characteristic_strength_gpa: float
    threshold_gpa: float
    flaws: str


@dataclass(frozen=True)
class Results:
    """All that a study gave. `to_dict()` equals results.json."""

    study: Study
    versions: dict[str, str]  # of femrel, Python and the libraries that the numbers depend on
    warnings: list[str]
    strength: list[FlawResult]
    designs: dict[str, DesignResult]
    sweep: SweepResult | None = None
    search: SearchResult | None = None

    @property
    def feasible(self) -> bool:
        """False if a sweep or a search found no design within its limits."""
        return all(result is None or result.best is not None for result in (self.sweep, self.search))

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, the same for the same study."""
        return {"format": FORMAT, "name": self.study.name, **plain(self)}
