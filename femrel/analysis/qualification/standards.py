"""The shock standards that a study can name. Each is a half-sine pulse."""

import re
from typing import Any, NamedTuple
from unicodedata import normalize

from femrel.errors import InputError


class Standard(NamedTuple):
    level_g: float
    duration_ms: float


STANDARDS = {
    "JESD22-B110 A": Standard(500.0, 1.0),
    "JESD22-B110 B": Standard(1500.0, 0.5),
    "JESD22-B110 C": Standard(100.0, 2.0),
    "JESD22-B110 D": Standard(200.0, 1.5),
    "JESD22-B110 E": Standard(340.0, 1.2),
    "JESD22-B110 F": Standard(900.0, 0.7),
    "JESD22-B110 G": Standard(2000.0, 0.4),
    "JESD22-B110 H": Standard(2900.0, 0.3),
    "MIL-STD-883 method 2002 E": Standard(10_000.0, 0.2),
}

_FILLER_WORDS = {"jedec", "method", "tm", "test", "service", "condition", "cond"}
# A letter that is joined to a standard's number is its revision, as in JESD22-B110B and MIL-STD-883E. It must
# not pass for the condition. JESD22-B110 has no revision after B.
_JEDEC = re.compile(r"jesd ?22 ?b ?110(?:(?:[ab](?:\.\d+)?)? (?=[a-h])|(?=[c-h]))([a-h])")
_MILITARY = re.compile(r"mil ?std ?883[a-z]? (?:m?2002(?:\.\d+)? ?)?e")


def standard_name(given: Any) -> Any:
    """Return the key of STANDARDS for a name as people type it, such as "jesd22-b110, condition H"."""
    if not isinstance(given, str):
        return given
    words = re.findall(r"[^\W_]+(?:\.\d+)?", normalize("NFKC", given).lower())
    text = " ".join(word for word in words if word not in _FILLER_WORDS)
    if match := _JEDEC.fullmatch(text):
        return f"JESD22-B110 {match[1].upper()}"
    if _MILITARY.fullmatch(text):
        return "MIL-STD-883 method 2002 E"
    known = ", ".join(f'"{name}"' for name in STANDARDS)
    raise InputError(
        f"is {given[:60]!r}, which is not a known standard with its condition",
        f"use one of {known}, or give level_g, pulse and duration_ms",
    )
