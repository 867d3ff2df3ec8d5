"""Flags the results that lie past first contact, where the solve no longer describes the device."""

from femrel.analysis.results import DesignResult


def is_past_contact(design: DesignResult, g: float | None) -> bool:
    """Whether the design touches something under a shock of this level."""
    return g is not None and design.contact_g is not None and g > design.contact_g


def flag_contact(text: str, past_contact: bool) -> str:
    return f"{text} (past contact)" if past_contact else text
