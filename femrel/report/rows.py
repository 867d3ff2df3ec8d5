"""Turns results into the rows of tables, for the page and the CSV files alike.

A scalar result of analysis/outputs.py finds its table by its place. One at "mission.x" becomes the column
"x" of the mission's table, and so on for each of `_PARTS`. Any other is a column of the table of designs.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import Any, Protocol, TypeAlias, TypeVar

from femrel.analysis.outputs import OUTPUTS, Output
from femrel.analysis.stored import plain
from femrel.report.columns import quantity_of_output
from femrel.report.quantities import Quantity, Value
from femrel.study.campaign.results import Point

Row: TypeAlias = Mapping[str, Value]
Item = TypeVar("Item")

# The parts of a design's results that have a table of their own. A part comes before the one it lies in.
_PARTS = (
    "shock",
    "qualification",
    "proof.required",
    "proof",
    "life.longest",
    "life",
    "repair",
    "mission",
    "variation",
)

# A float starts to lose digits near 1e-308, and is 0 below about 1e-324.
_SMALLEST_FLOAT_EXPONENT = -300


def as_row(result: object, part: str | None = None, *, without: str = "") -> dict[str, Any]:
    """Return a result as one row, with the keys and the values that it has in results.json.

    A nested key is joined to its parent's by a dot, and lists are left out, as is the key `without`. If the
    result is one of `_PARTS`, name that `part`: the row then has all of its scalar results, even those that
    are computed by a property.
    """
    stored = {key: value for key, value in plain(result).items() if key != without}
    row = dict(_flattened(stored, prefix=""))
    if part is not None:
        row |= plain(output_values(result, part))
    return row


def _flattened(values: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value


def outputs_of_design() -> list[Output]:
    """Return the scalar results that belong to no part with a table of its own."""
    return [output for output in OUTPUTS.values() if _part_of(output.place) is None]


def output_quantities(part: str) -> dict[str, Quantity]:
    """Return the quantities of a part's scalar results, by the keys that `as_row` gives them."""
    return {_key(path): quantity_of_output(output) for path, output in _outputs_in(part).items()}


def output_values(result: object, part: str) -> dict[str, Any]:
    """Return the values of a part's scalar results, by the keys that `as_row` gives them."""
    values = {}
    for path in _outputs_in(part):
        value: Any = result
        for name in path.split("."):
            if value is not None:
                value = value.get(name) if isinstance(value, dict) else getattr(value, name)
        values[_key(path)] = value
    return values


def _outputs_in(part: str) -> dict[str, Output]:
    """Return a part's scalar results, by their paths inside it."""
    outputs = (output for output in OUTPUTS.values() if _part_of(output.place) == part)
    return {output.place.removeprefix(f"{part}."): output for output in outputs}


@cache
def _part_of(place: str) -> str | None:
    return next((part for part in _PARTS if place.startswith(f"{part}.")), None)


def _key(path: str) -> str:
    return path.removesuffix("_")  # the attribute `yield_` is stored as "yield"


class HasFailureProbability(Protocol):
    @property
    def failure_probability(self) -> float | None: ...
    @property
    def log10_failure_probability(self) -> float | None: ...


def failure_probability(result: HasFailureProbability) -> float | Decimal | None:
    """Return a result's failure probability, as a Decimal if it is too small for a float."""
    log10 = result.log10_failure_probability
    if log10 is None or log10 >= _SMALLEST_FLOAT_EXPONENT:
        return result.failure_probability
    exponent = math.floor(log10)
    mantissa = 10 ** (log10 - exponent)
    return Decimal(f"{mantissa:.6f}e{exponent}")


def point_results(point: Point) -> dict[str, float | Decimal | None]:
    """Return a design's objectives and limited results, and then the three that every design has."""
    return {
        **point.results,
        "failure_probability": failure_probability(point),
        "sensitivity_ratio": point.sensitivity_ratio,
        "area_ratio": point.area_ratio,
    }


def thinned(rows: Sequence[Item], most: int) -> list[Item]:
    """Pick at most so many rows, evenly spaced, and always the first and the last."""
    if len(rows) <= most:
        return list(rows)
    return [rows[round(index * (len(rows) - 1) / (most - 1))] for index in range(most)]
