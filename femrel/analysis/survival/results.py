"""The level survived against the length of the pulse."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    pass


@dataclass(frozen=True)
class PulseLength:
    """One point of the curve of survivable level against pulse length."""

    duration_ms: float
    survived_g: float | None
    contact_g: float | None
