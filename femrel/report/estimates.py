"""A result that rests on an uncertain strength, and how many of its digits are worth printing.

In results.json, a result X has its 95 % bounds beside it as X_bounds. A row keeps that pair as it is.
The page then joins the two into one Estimate, and a CSV file gets the columns X_low and X_high.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any

from femrel.analysis.bounds.results import Interval
from femrel.analysis.outputs import OUTPUTS, Step

BOUNDS_SUFFIX = "_bounds"
BOUNDS_NOTE = "Brackets give 95 % bounds, from the uncertainty of the strength alone."

# Bounds that differ by more than the first factor bear one digit, and by more than the second, two.
_FACTORS_BY_DIGITS = {1: 3.0, 2: 1.1}
_MOST_DIGITS = 3
_FINEST_NEAR_ONE = Decimal("1e-6")
# Bounds that agree this closely differ by less than a third digit, as where stiction dominates.
_ALIKE = 1e-3


@dataclass(frozen=True)
class Estimate:
    """A value with its bounds. One without them is printed as roughly as a like result that has them."""

    value: float | Decimal
    digits: int  # significant ones
    bounds: Interval | None = None
    rounds_up: bool = False  # as a value must that is itself an upper bound

    def rounded(self) -> tuple[Decimal, ...]:
        """Return the value, and then its bounds if it has any. They are rounded outwards."""
        if self.bounds is None:
            return (
                significant(self.value, self.digits, ROUND_CEILING if self.rounds_up else ROUND_HALF_EVEN),
            )
        low, high = self.bounds
        return (
            significant(self.value, self.digits),
            significant(low, self.digits, ROUND_FLOOR),
            significant(high, self.digits, ROUND_CEILING),
        )

    def rounded_near_one(self) -> tuple[Decimal, ...]:
        """Do the same for a probability above a half, whose digits are those of its distance from 1."""
        if self.rounds_up:
            return self.rounded()
        distance = 1 - float(self.value)
        if self.bounds is None:
            return (_one_minus(significant(distance, self.digits), ROUND_HALF_EVEN),)
        bounds = (1 - self.bounds[1], 1 - self.bounds[0])
        middle, least, most = Estimate(distance, digits_borne(bounds), bounds).rounded()
        return (
            _one_minus(middle, ROUND_HALF_EVEN),
            _one_minus(most, ROUND_FLOOR),
            _one_minus(least, ROUND_CEILING),
        )


def _one_minus(distance: Decimal, rounding: str) -> Decimal:
    return (1 - distance).quantize(_FINEST_NEAR_ONE, rounding).normalize()


def significant(value: float | Decimal, digits: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    # Twelve digits drop the round-off of a float, which would take 0.1 up to 0.2.
    return Context(prec=digits, rounding=rounding).plus(Decimal(f"{value:.11e}"))


def digits_borne(bounds: Interval) -> int:
    """Return how many significant digits of a value mean something, given its bounds."""
    low, high = bounds
    if low <= 0 <= high:
        return 1
    factor = max(high / low, low / high)  # Both may be negative, as a margin's can be.
    return next((digits for digits, least in _FACTORS_BY_DIGITS.items() if factor > least), _MOST_DIGITS)


def estimate(value: Any, bounds: Interval | None) -> Any:
    """Join a value and its bounds. Without bounds, or if the strength plays no part, it stays as it is."""
    if bounds is None or not isinstance(value, int | float | Decimal):
        return value
    low, high = bounds
    if low < high and not _are_alike(low, high):
        return Estimate(value, digits_borne(bounds), (low, high))
    # The bounds of a Decimal have underflowed.
    return Estimate(value, 1) if isinstance(value, Decimal) else value


def _are_alike(low: float, high: float) -> bool:
    """Close to 1, a probability is read by its distance from 1, so that has to agree as well."""
    return high - low < _ALIKE * min(abs(low), abs(1 - high))


def complement(bounds: Interval | None) -> Interval | None:
    """Return the bounds of a reliability, given those of its failure probability."""
    return None if bounds is None else (1 - bounds[1], 1 - bounds[0])


def is_upper_bound(key: str) -> bool:
    return key in OUTPUTS and Step.BOUNDS in OUTPUTS[key].steps


def upper_bound(value: float | Decimal | None) -> Estimate | None:
    """Round up a bound that is a result by itself. Its second digit serves to rank designs."""
    return None if value is None else Estimate(value, 2, rounds_up=True)


def as_rough_as(value: Any, *others: Any) -> Any:
    """Give a value that has no bounds the fewest digits of any Estimate among `others`."""
    digits = [other.digits for other in others if isinstance(other, Estimate)]
    if not (digits and value and isinstance(value, float | Decimal)):
        return value
    return Estimate(value, min(digits))


def with_estimates(row: Mapping[str, Any]) -> dict[str, Any]:
    """Return a row for the page, in which each result is joined with its bounds."""
    return {
        key: estimate(value, row.get(key + BOUNDS_SUFFIX))
        for key, value in row.items()
        if not key.endswith(BOUNDS_SUFFIX)
    }


def with_bounds_in_columns(row: Mapping[str, Any]) -> dict[str, Any]:
    """Return a row for a CSV file, in which each pair of bounds is two columns."""
    columns = {}
    for key, value in row.items():
        if not key.endswith(BOUNDS_SUFFIX):
            columns[key] = value
        elif value is not None:
            result = key.removesuffix(BOUNDS_SUFFIX)
            columns[f"{result}_low"], columns[f"{result}_high"] = value
    return columns
