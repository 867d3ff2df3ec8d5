"""What a sweep or a search gives."""

from dataclasses import dataclass, field
from typing import Literal

from femrel.analysis.bounds.results import Interval
from femrel.analysis.stored import NOT_STORED
from femrel.device.geometry import Geometry


@dataclass(frozen=True)
class Point:
    """One design that was tried. Its numbers are None if it could not be built or solved."""

    number: int  # from 0, in the order of trying
    parameters: dict[str, int | float | str]  # the varied keys
    feasible: bool  # solved, and within every limit
    status: Literal["solved", "impossible", "failed"]  # impossible: bad geometry, pull-in or buckling
    failure_probability: float | None
    log10_failure_probability: float | None  # holds below 1e-308 too; None also where there is no risk
    sensitivity_ratio: float | None
    area_ratio: float | None
    contact: bool  # it flies through an obstacle, at shock_g or in a qualification that is judged
    results: dict[str, float | None]  # every objective and limited result, by its name in the study
    derived: dict[str, int | float]  # fingers and mass_length_um, where a baseline was split
    broken_limits: list[str]
    problem: str | None  # why it is impossible, or why its solve failed
    # Only the best point, the nearest miss and the baseline have bounds.
    failure_probability_bounds: Interval | None = None
    results_bounds: dict[str, Interval] = field(default_factory=dict)


@dataclass(frozen=True)
class LimitState:
    """A limit at the best design, or at the nearest miss if there is no best."""

    name: str
    min: float | None
    max: float | None
    value: float | None
    met: bool
    binds: bool  # a better design was tried that breaks this limit and no other
    best_without: float | None  # the first objective of the best such design


@dataclass(frozen=True)
class CampaignResult:
    """The results that a sweep and a search share."""

    baseline: str
    shock_g: float | None
    objectives: dict[str, Literal["min", "max"]]  # the first decides `best`
    baseline_point: Point  # the baseline itself at shock_g, numbered -1, for comparison
    best: Point | None  # None if nothing is feasible
    nearest_miss: Point | None  # only if nothing is feasible, and something was solved
    why_infeasible: str | None  # a sentence that names the nearest miss and what it broke, if no best
    limits: list[LimitState]
    front: list[Point]  # feasible and unbeaten, best first; empty for a single objective
    importance: dict[str, dict[str, float]]  # [objective][parameter], shares that add up to 1
    failed: int  # how many points have the status "failed"
    points: list[Point]  # all of them, in the order of trying
    # The best design's shape, for the report, if it can differ from the baseline's.
    best_geometry: Geometry | None = field(metadata=NOT_STORED, repr=False, compare=False)


@dataclass(frozen=True)
class SweepResult(CampaignResult):
    """Every point of the grid; the last key of [sweep.vary] changes fastest."""


@dataclass(frozen=True)
class SearchResult(CampaignResult):
    """The designs that a search tried, and how its best one improved."""

    trials: int  # the number finished
    exhausted: bool  # every point of the space was tried, so the best is certain
    history: list[float | None]  # the first objective of the best feasible point so far, after each trial
