"""Stored solves of format 1, brought up to format 2 as they are read.

Format 1 held warnings and errors as finished sentences. Their wording is frozen, so it can be matched here.
"""

from dataclasses import asdict
from typing import Any

from femrel.notices import Notice

# Words that only one kind of the solver's warnings held.
_KINDS = {
    "Its beams are stubby": "stubby_beams",
    "Its stress table starts at": "below_table",
    "Small-deflection theory holds": "beyond_small_deflection",
    "It buckles at or below": "hidden_buckling",
    "No level was found at which it touches": "no_contact_level",
    "its strain passes": "large_strain",
    "than the reduced model holds": "rough_pulse",
}


def upgraded(entry: dict[str, Any]) -> dict[str, Any]:
    """Return one line of solves.jsonl as format 2 has it."""
    if "failure" in entry:
        failure = dict(entry["failure"])
        cause, _, hint = failure.pop("message").partition("; ")
        return {**entry, "failure": {**failure, "cause": cause, "hint": hint}}
    warnings = [asdict(_notice(sentence)) for sentence in entry["response"]["warnings"]]
    return {**entry, "response": {**entry["response"], "warnings": warnings}}


def _notice(sentence: str) -> Notice:
    kind = next((kind for words, kind in _KINDS.items() if words in sentence), "record_sampling")
    return Notice.quoting(kind, sentence)
