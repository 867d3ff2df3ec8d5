"""The limits and ticks of a chart's axis. Labels are plain text, which is quick and holds any exponent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.ticker import MaxNLocator

from femrel.report.blocks import Axis
from femrel.report.text import number

_MARGIN = 0.04


@dataclass(frozen=True)
class Ruler:
    limits: tuple[float, float]
    ticks: list[float]
    labels: list[str]
    zero: float | None = None  # where a risk of zero stands, apart from the logarithmic scale


def ruler_of(axis: Axis, places: Sequence[float], most_ticks: int = 7) -> Ruler:
    """`places` are coordinates, as `Axis.places` gives them."""
    if axis.categories:
        count = len(axis.categories)
        shown = range(0, count, math.ceil(count / most_ticks))
        return Ruler((-0.5, count - 0.5), list(shown), [axis.categories[place] for place in shown])
    logarithmic = axis.scale in ("log", "risk")
    finite = [place for place in places if math.isfinite(place)]
    finite += [0.0] if axis.from_zero and not logarithmic else []
    low, high = min(finite, default=-9.0 if logarithmic else 0.0), max(finite, default=0.0)
    if logarithmic:
        ruler = _logarithmic(low, high, most_ticks, is_risk=axis.scale == "risk")
        return _with_zero(ruler) if -math.inf in places else ruler
    if axis.scale == "unit" and not 1e-7 * high < high - low < 0.2:  # unless that would flatten the curves
        low, high = 0.0, 1.0
    if high - low <= 1e-9 * max(abs(low), abs(high)) or high - low < 1e-280:
        room = 1.0 if axis.scale == "count" else 0.1 * abs(high) if abs(high) > 1e-280 else 1.0
        low, high = low - (0 if axis.from_zero and low == 0 else room), high + room
    limits = _widened(low, high)
    ticks = _even_ticks(limits, most_ticks, whole=axis.scale == "count")
    return Ruler(limits, ticks, _labels(ticks))


def _logarithmic(low: float, high: float, most_ticks: int, *, is_risk: bool) -> Ruler:
    if high - low < 0.3:
        middle = (low + high) / 2
        low, high = middle - 0.2, middle + 0.2
        if is_risk and high > 0:
            low, high = low - high, 0.0
    limits = _widened(low, high)
    ceiling = min(limits[1], 0) if is_risk else limits[1]
    decades = range(math.floor(limits[0]), math.ceil(limits[1]) + 1)
    if len(decades) <= 6:
        for factors in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3)):
            marks = {
                place: _power(factor, decade)
                for decade in decades
                for factor in factors
                if limits[0] <= (place := decade + math.log10(factor)) <= ceiling
            }
            if len(marks) <= most_ticks:
                return Ruler(limits, list(marks), list(marks.values()))
    ticks = [tick for tick in _even_ticks(limits, most_ticks + 1, whole=True) if tick <= ceiling]
    return Ruler(limits, ticks, [_power(1, round(tick)) for tick in ticks])


def _with_zero(ruler: Ruler) -> Ruler:
    low, high = ruler.limits
    zero = low - 0.1 * (high - low)
    return Ruler((zero - _MARGIN * (high - low), high), [zero, *ruler.ticks], ["0", *ruler.labels], zero)


def _power(factor: float, decade: int) -> str:
    return number(factor * 10.0**decade) if -3 <= decade <= 6 else f"{factor:g}e{decade}"


def _widened(low: float, high: float) -> tuple[float, float]:
    return low - _MARGIN * (high - low), high + _MARGIN * (high - low)


def _even_ticks(limits: tuple[float, float], most: int, *, whole: bool) -> list[float]:
    ticks = MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole).tick_values(*limits)
    tiny = 1e-9 * (limits[1] - limits[0])
    return [float(tick) if abs(tick) > tiny else 0.0 for tick in ticks if limits[0] <= tick <= limits[1]]


def _labels(ticks: Sequence[float]) -> list[str]:
    """With as many digits as it takes to be exact."""
    step = ticks[1] - ticks[0] if len(ticks) > 1 else math.inf
    exact = (d for d in range(1, 16) if all(abs(float(f"{t:.{d}g}") - t) < step / 100 for t in ticks))
    digits = max(4, next(exact, 15))
    return [number(float(f"{tick:.{digits}g}"), digits) for tick in ticks]
