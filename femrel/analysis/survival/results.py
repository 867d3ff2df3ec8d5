"""The level survived against the length of the pulse."""

from dataclasses import dataclass

from femrel.analysis.bounds.results import Interval


@dataclass(frozen=True)
class PulseLength:
    """One point of the curve of survivable level against pulse length."""

    duration_ms: float
    survived_g: float | None  # None where it was not found
    contact_g: float | None
    survived_g_bounds: Interval | None = None
