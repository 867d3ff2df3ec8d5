"""Says what a design touches, and flags the results in which it flies through that obstacle."""

from collections.abc import Sequence
from typing import Any

from femrel.analysis.qualification.results import QualificationRow
from femrel.analysis.results import DesignResult
from femrel.analysis.shock.results import ShockRow
from femrel.report.rows import as_row


def is_past_contact(design: DesignResult, g: float | None) -> bool:
    """Whether a shock of this level takes the design through an obstacle. Under [contact] none does."""
    if design.contact_simulated:
        return False
    return g is not None and design.contact_g is not None and g > design.contact_g


def flag_contact(text: str, past_contact: bool) -> str:
    return f"{text} (past contact)" if past_contact else text


def flag_value(text: str, past_contact: bool) -> str:
    """Flag a formatted result. If it has bounds, the flag shares their brackets."""
    if past_contact and text.endswith(")"):
        return f"{text[:-1]}; past contact)"
    return flag_contact(text, past_contact)


def touched_words(touched: Sequence[str]) -> str | None:
    """Return the cell of a table that names these obstacles."""
    return ", ".join(touched) or None


def csv_row_with_touched(row: ShockRow | QualificationRow, part: str | None = None) -> dict[str, Any]:
    """`as_row` leaves lists out, so the obstacles are joined into one cell."""
    return as_row(row, part) | {"touched": " ".join(row.touched)}
