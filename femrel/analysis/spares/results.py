"""A design's results against its number of spares."""

from dataclasses import dataclass

from femrel.analysis.bounds.results import Interval


@dataclass(frozen=True)
class SparesRow:
    """The design with another number of spares."""

    spares: int
    area_um2: float | None
    yield_: float  # after defects, and after the proof if there is one
    failure_probability: float | None  # at shock_g
    perfect_repair_failure_probability: float | None  # at shock_g, if there were no [repair]
    mean_failure_probability: float | None  # at shock_g, averaged over dies
    mission_failure_probability: float | None
    mttf_h: float | None
    failure_probability_bounds: Interval | None = None
    perfect_repair_failure_probability_bounds: Interval | None = None
    mean_failure_probability_bounds: Interval | None = None
    mission_failure_probability_bounds: Interval | None = None


@dataclass(frozen=True)
class RepairResult:
    """What [repair] does to the yield, and the table of risk against spares."""

    yield_: float  # the share of devices made that defects leave working
    shock_g: float | None  # the level of the rows
    judged_by: str | None  # the key of the rows that decides useful_spares
    useful_spares: int | None  # one more no longer halves that risk; None if every row still does
    rows: list[SparesRow]  # from no spare upward
