"""What a run gives. A field's name is its key in results.json; a value that does not apply is None."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from femrel.analysis.results import DesignResult
from femrel.analysis.stored import plain

if TYPE_CHECKING:
    from femrel.study.campaign.results import SearchResult, SweepResult
    from femrel.study.study import Study

# The version of the layout of results.json.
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
    r"""All that a study gave, as `run` returns it. It is frozen.

    Its attributes, and theirs, are the keys of results.json, which docs/results.md explains. The key `yield`
    is the attribute `yield_`. A result that does not apply is None.

    Attributes:
        study: The study that was run.
        versions: Those of femrel, of Python and of the libraries that the numbers depend on.
        warnings: A sentence for each result that lies outside its model's range, and for each unused key.
        strength: The flaw populations that were used, whether given or fitted.
        designs: The results of each named design, in the study's order.
        sweep: The results of [sweep].
        search: The results of [search].
        tables_read: What was taken from each table that the study names: its columns, rows and units.

    Example:
        >>> import femrel
        >>> from pathlib import Path
        >>> _ = Path("stress.csv").write_text("g,stress_mpa\n0,0\n50000,1000\n")
        >>> design = {"stress_table": "stress.csv", "beam_width_um": 2, "beam_length_um": 250}
        >>> strength = {"weibull_modulus": 10, "characteristic_strength_gpa": 1, "reference_area_um2": 1000}
        >>> study = femrel.Study(designs={"mine": design}, strength=strength, shock={"levels_g": [25000]})
        >>> results = femrel.run(study)
        >>> results.designs["mine"].shock[0].max_stress_mpa
        500.0
        >>> results.to_dict()["designs"]["mine"]["shock"][0]["max_stress_mpa"]
        500.0
        >>> results.feasible
        True
    """

    study: Study
    versions: dict[str, str]
    warnings: list[str]
    strength: list[FlawResult]
    designs: dict[str, DesignResult]
    sweep: SweepResult | None = None
    search: SearchResult | None = None
    tables_read: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        """False if a sweep or a search found no design within its limits."""
        return all(result is None or result.best is not None for result in (self.sweep, self.search))

    def to_dict(self) -> dict[str, Any]:
        """Return the data of results.json, as dictionaries, lists, numbers and text.

        A number that is not finite becomes None. The same study always gives the same data.
        """
        return {"format": FORMAT, "name": self.study.name, **plain(self)}
