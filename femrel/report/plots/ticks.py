"""Chooses the limits, the ticks and the tick labels of a chart's axis.

Matplotlib's logarithmic axes end near 1e-308 and have no place for zero, while a failure probability can
be either. So every chart is drawn on linear axes, in the coordinates that `Axis.coordinate` gives.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.ticker import MaxNLocator

from femrel.report.blocks import Axis
from femrel.report.text import number

_MARGIN = 0.04  # at each end, as a share of the range
_ZERO_OFFSET = 0.1  # from the end of a logarithmic scale to the place of zero, as a share of the range

# Ticks lie at these multiples of each power of ten. The first set that gives few enough ticks is used.
_TICKS_IN_DECADE = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3))
_MOST_SUBDIVIDED_DECADES = 6

_ROUND_OFF = 1e-9  # relative
_UNDERFLOW = 1e-280  # Matplotlib's locator cannot divide up a range smaller than about this.


@dataclass(frozen=True)
class AxisTicks:
    limits: tuple[float, float]
    positions: list[float]
    labels: list[str]
    zero: float | None = None  # where a probability of zero is drawn, below the logarithmic scale

    @property
    def longest_label(self) -> int:
        return max(map(len, self.labels), default=0)


def axis_ticks(axis: Axis, coordinates: Sequence[float], most_ticks: int = 7) -> AxisTicks:
    """Fit an axis around the coordinates of everything that is drawn on it."""
    if axis.categories:
        count = len(axis.categories)
        shown = range(0, count, math.ceil(count / most_ticks))
        return AxisTicks((-0.5, count - 0.5), list(shown), [axis.categories[index] for index in shown])

    finite = [coordinate for coordinate in coordinates if math.isfinite(coordinate)]
    if axis.is_logarithmic:
        finite = finite or [-9.0, 0.0]  # If every probability is zero, any scale will do.
        ticks = _logarithmic_ticks(
            min(finite), max(finite), most_ticks, ends_at_one=axis.scale == "probability"
        )
        return _with_zero(ticks) if -math.inf in coordinates else ticks

    if axis.from_zero or not finite:
        finite.append(0.0)
    limits = _with_margins(*_linear_range(axis, min(finite), max(finite)))
    positions = _even_positions(limits, most_ticks, whole=axis.scale == "count")
    return AxisTicks(limits, positions, _linear_labels(positions))


def _linear_range(axis: Axis, low: float, high: float) -> tuple[float, float]:
    """Return the range to show for values from `low` to `high`. It is never of zero length."""
    span = high - low
    if axis.scale == "fraction":
        # The whole range from 0 to 1 would flatten curves that vary only a little.
        varies_a_little = 1e-7 * high < span < 0.2
        if not varies_a_little:
            return 0.0, 1.0
    if span > _ROUND_OFF * max(abs(low), abs(high)) and span >= _UNDERFLOW:
        return low, high

    # All the values are equal, so room is made on both sides of them.
    room = 1.0 if axis.scale == "count" or abs(high) <= _UNDERFLOW else 0.1 * abs(high)
    if axis.from_zero and low == 0:
        return low, high + room
    return low - room, high + room


def _logarithmic_ticks(low: float, high: float, most_ticks: int, *, ends_at_one: bool) -> AxisTicks:
    """`low` and `high` are logarithms to base ten."""
    if high - low < 0.3:
        # A range of less than a factor of two may hold no round number, so it grows to 0.4 decades.
        middle = (low + high) / 2
        low, high = middle - 0.2, middle + 0.2
        if ends_at_one and high > 0:
            low, high = low - high, 0.0
    limits = _with_margins(low, high)
    last_tick = min(limits[1], 0) if ends_at_one else limits[1]

    decades = range(math.floor(limits[0]), math.ceil(limits[1]) + 1)
    if len(decades) <= _MOST_SUBDIVIDED_DECADES:
        for factors in _TICKS_IN_DECADE:
            candidates = {
                decade + math.log10(factor): _power_label(factor, decade)
                for decade in decades
                for factor in factors
            }
            inside = {at: label for at, label in candidates.items() if limits[0] <= at <= last_tick}
            if len(inside) <= most_ticks:
                return AxisTicks(limits, list(inside), list(inside.values()))
    positions = [at for at in _even_positions(limits, most_ticks + 1, whole=True) if at <= last_tick]
    return AxisTicks(limits, positions, [_power_label(1, round(at)) for at in positions])


def _with_zero(ticks: AxisTicks) -> AxisTicks:
    low, high = ticks.limits
    zero = low - _ZERO_OFFSET * (high - low)
    limits = (zero - _MARGIN * (high - low), high)
    return AxisTicks(limits, [zero, *ticks.positions], ["0", *ticks.labels], zero)


def _power_label(factor: float, decade: int) -> str:
    """Label the value factor × 10^decade, which may be beyond the range of a float."""
    return number(factor * 10.0**decade) if -3 <= decade <= 6 else f"{factor:g}e{decade}"


def _with_margins(low: float, high: float) -> tuple[float, float]:
    margin = _MARGIN * (high - low)
    return low - margin, high + margin


def _even_positions(limits: tuple[float, float], most_ticks: int, *, whole: bool) -> list[float]:
    low, high = limits
    positions = MaxNLocator(most_ticks, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high)
    round_off = _ROUND_OFF * (high - low)  # by which the locator can miss zero
    return [float(at) if abs(at) > round_off else 0.0 for at in positions if low <= at <= high]


def _linear_labels(positions: Sequence[float]) -> list[str]:
    """Label the ticks with the fewest digits, four or more, that are true to a hundredth of their spacing."""
    spacing = positions[1] - positions[0] if len(positions) > 1 else math.inf
    for digits in range(4, 16):
        rounded = [float(f"{at:.{digits}g}") for at in positions]
        if all(abs(shown - at) < spacing / 100 for shown, at in zip(rounded, positions, strict=True)):
            break
    return [number(shown, digits) for shown in rounded]
