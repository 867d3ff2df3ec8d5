"""Places a Chart on its axes. The PNG file and the live chart of the page are both drawn from this."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femrel.arrays import Floats, Ints
from femrel.report.blocks import Axis, Chart, ReferenceLine, Series
from femrel.report.estimates import Estimate
from femrel.report.plots.ticks import AxisTicks, axis_ticks

_DIGITS_ACROSS = 59  # that fit along the horizontal axis
_STYLES_WITH_BOUNDS = ("curve", "markers", "star", "diamond")


@dataclass(frozen=True, eq=False)
class PlacedSeries:
    """A series in the coordinates of its axes, with a gap put in wherever its line has to break."""

    series: Series
    xy: Floats  # (2, places); NaN in a gap, and for a value that cannot be plotted
    past_contact: NDArray[np.bool_]  # (places,)
    indices: Ints  # (places,): which point of the series each is; -1 in a gap
    bounds: Floats | None  # (2, places): the low and the high end of y; NaN where it has none

    @property
    def has_band(self) -> bool:
        """Whether its bounds are drawn as a band, and not as a bar on each point."""
        if self.bounds is None or self.series.style != "curve":
            return False
        return int(np.isfinite(self.bounds[0]).sum()) > 1


@dataclass(frozen=True, eq=False)
class ChartLayout:
    """What can be plotted of a chart."""

    x_ticks: AxisTicks
    y_ticks: AxisTicks
    series: list[PlacedSeries]
    reference_lines: list[tuple[ReferenceLine, float]]  # each with its coordinate


def chart_layout(chart: Chart) -> ChartLayout:
    coordinates = [_coordinates(chart, series) for series in chart.series]  # each (2, points)
    plottable = [xy[:, ~np.isnan(xy).any(axis=0)] for xy in coordinates]
    all_x, all_y = np.hstack(plottable).tolist()
    bounds = [_bounds(chart.y, series, xy) for series, xy in zip(chart.series, coordinates, strict=True)]
    all_y += [end for ends in bounds if ends is not None for end in ends[np.isfinite(ends)].tolist()]
    lines = [
        (line, (chart.x if line.axis == "x" else chart.y).coordinate(line.value))
        for line in chart.reference_lines
    ]
    x_ticks = _horizontal_ticks(chart.x, all_x + [at for line, at in lines if line.axis == "x"])
    y_ticks = axis_ticks(chart.y, all_y + [at for line, at in lines if line.axis == "y"])

    zero = (x_ticks.zero or 0, y_ticks.zero or 0)
    placed = [
        _placed(series, xy, zero, None if ends is None else ends.clip(min=y_ticks.limits[0]))
        for series, xy, ends, shown in zip(chart.series, coordinates, bounds, plottable, strict=True)
        if shown.size
    ]
    if chart.x.categories:
        _spread_markers(placed)
    return ChartLayout(x_ticks, y_ticks, placed, [(line, at) for line, at in lines if math.isfinite(at)])


def _coordinates(chart: Chart, series: Series) -> Floats:
    return np.array([chart.x.coordinates(series.x), chart.y.coordinates(series.y)], dtype=float)


def _bounds(axis: Axis, series: Series, xy: Floats) -> Floats | None:
    """Return (2, points), or None. A grey series is there for comparison, and gets none."""
    pairs = [value.bounds if isinstance(value, Estimate) else None for value in series.y]
    if series.colour is None or series.style not in _STYLES_WITH_BOUNDS or not any(pairs):
        return None
    ends = np.array([axis.coordinates(pair or (None, None)) for pair in pairs]).T
    # A point without bounds pinches the band, and one that is not drawn on the scale breaks it.
    ends = np.where(np.isnan(ends), xy[1], ends)
    return np.where(np.isfinite(xy).all(axis=0), ends, np.nan)


def _spread_markers(placed: list[PlacedSeries]) -> None:
    """Set the markers of one category side by side, so that none hides another or its bar."""
    markers = [one for one in placed if one.series.style == "markers"]
    step = min(0.14, 0.7 / max(len(markers), 1))  # in categories
    for position, one in enumerate(markers):
        one.xy[0] += step * (position - (len(markers) - 1) / 2)


def _horizontal_ticks(axis: Axis, coordinates: list[float]) -> AxisTicks:
    """Use fewer ticks than usual if their labels would come within two digits of one another."""
    ticks = axis_ticks(axis, coordinates)
    digits = len(ticks.labels) * (ticks.longest_label + 2)
    return ticks if digits <= _DIGITS_ACROSS else axis_ticks(axis, coordinates, most_ticks=4)


def _placed(series: Series, xy: Floats, zero: tuple[float, float], bounds: Floats | None) -> PlacedSeries:
    """`xy` is (2, points). Where it is -inf, the point goes to that axis's place for `zero`."""
    past_contact = np.array(series.contact or [False] * len(series.x), dtype=bool)
    y_is_zero = np.isneginf(xy[1])
    xy = np.where(np.isneginf(xy), np.array(zero)[:, None], xy)

    # The risk leaves zero somewhere between two points, so a line between them would show a risk where
    # there is none.
    leaves_zero = (y_is_zero[1:] != y_is_zero[:-1]) & (series.style == "curve")
    gaps = np.flatnonzero(leaves_zero) + 1
    return PlacedSeries(
        series,
        xy=np.insert(xy, gaps, np.nan, axis=1),
        past_contact=np.insert(past_contact, gaps, False),
        indices=np.insert(np.arange(len(series.x)), gaps, -1),
        bounds=None if bounds is None else np.insert(bounds, gaps, np.nan, axis=1),
    )
