"""Turns results into the rows of tables, for the page and the CSV files alike.

A scalar result of analysis/outputs.py finds its table by its place. One at "mission.x" becomes the column
"x" of the mission's table, and so on for each of `_PARTS`. Any other is a column of the table of designs.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import Any, Protocol, TypeAlias, TypeVar, cast

from femrel.analysis.outputs import OUTPUTS, Output
from femrel.analysis.stored import plain
from femrel.report.columns import quantity_of_output
from femrel.report.estimates import (
    BOUNDS_SUFFIX,
    as_rough_as,
    complement,
    estimate,
    is_upper_bound,
    upper_bound,
)
from femrel.report.quantities import Quantity, Value
from femrel.study.campaign.results import CampaignResult, Point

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

    A nested key is joined to its parent's by a dot. Lists other than bounds are left out, as is the key
    `without`. If the result is one of `_PARTS`, name that `part`: the row then has all of its scalar results,
    even those that are computed by a property.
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
        elif key.endswith(BOUNDS_SUFFIX):
            yield prefix + key, tuple(value)


def outputs_of_design() -> list[Output]:
    """Return the scalar results that belong to no part with a table of its own."""
    return [output for output in _own_outputs() if _part_of(output.place) is None]


def _own_outputs() -> list[Output]:
    """An upper bound is named for a search to minimise. A table has it among the bounds of its result."""
    return [output for output in OUTPUTS.values() if not is_upper_bound(output.name)]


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
    outputs = (output for output in _own_outputs() if _part_of(output.place) == part)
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


def estimate_of(result: object, key: str) -> Any:
    """Return one attribute of a result, joined with its bounds if it has any."""
    value = getattr(result, key)
    if key == "failure_probability" and hasattr(result, "log10_failure_probability"):
        value = failure_probability(cast(HasFailureProbability, result))
    return estimate(value, getattr(result, _key(key) + BOUNDS_SUFFIX, None))


def point_estimates(campaign: CampaignResult, point: Point) -> dict[str, Value]:
    """Return `point_results` as they are printed.

    Only the leader and the baseline have bounds. Any other design gets as few digits as those two.
    """
    own = _bounded_results(point)
    leaders = (campaign.best, campaign.nearest_miss, campaign.baseline_point)
    examples = [_bounded_results(leader) for leader in leaders if leader and _has_bounds(leader)]
    return {
        key: as_rough_as(value, *(example.get(key) for example in examples)) for key, value in own.items()
    }


def _has_bounds(point: Point) -> bool:
    return bool(point.failure_probability_bounds or point.results_bounds)


def _bounded_results(point: Point) -> dict[str, Value]:
    bounds = {**point.results_bounds, "failure_probability": point.failure_probability_bounds}
    bounds["reliability"] = complement(point.failure_probability_bounds)
    results = point_results(point)
    return {
        key: upper_bound(value) if is_upper_bound(key) else estimate(value, bounds.get(key))
        for key, value in results.items()
    }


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
