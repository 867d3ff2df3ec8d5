"""Places a Chart on its axes. The PNG file and the live chart of the page are both drawn from this."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femrel.arrays import Floats, Ints
from femrel.report.blocks import Axis, Chart, ReferenceLine, Series
from femrel.report.plots.ticks import AxisTicks, axis_ticks

_DIGITS_ACROSS = 59  # that fit along the horizontal axis


@dataclass(frozen=True, eq=False)
class PlacedSeries:
    """A series in the coordinates of its axes, with a gap put in wherever its line has to break."""

    series: Series
    xy: Floats  # (2, places); NaN in a gap, and for a value that cannot be plotted
    past_contact: NDArray[np.bool_]  # (places,)
    indices: Ints  # (places,): which point of the series each is; -1 in a gap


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
    lines = [
        (line, (chart.x if line.axis == "x" else chart.y).coordinate(line.value))
        for line in chart.reference_lines
    ]
    x_ticks = _horizontal_ticks(chart.x, all_x + [at for line, at in lines if line.axis == "x"])
    y_ticks = axis_ticks(chart.y, all_y + [at for line, at in lines if line.axis == "y"])

    zero = (x_ticks.zero or 0, y_ticks.zero or 0)
    placed = [
        _placed(series, xy, zero)
        for series, xy, shown in zip(chart.series, coordinates, plottable, strict=True)
        if shown.size
    ]
    return ChartLayout(x_ticks, y_ticks, placed, [(line, at) for line, at in lines if math.isfinite(at)])


def _coordinates(chart: Chart, series: Series) -> Floats:
    return np.array([chart.x.coordinates(series.x), chart.y.coordinates(series.y)], dtype=float)


def _horizontal_ticks(axis: Axis, coordinates: list[float]) -> AxisTicks:
    """Use fewer ticks than usual if their labels would come within two digits of one another."""
    ticks = axis_ticks(axis, coordinates)
    digits = len(ticks.labels) * (ticks.longest_label + 2)
    return ticks if digits <= _DIGITS_ACROSS else axis_ticks(axis, coordinates, most_ticks=4)


def _placed(series: Series, xy: Floats, zero: tuple[float, float]) -> PlacedSeries:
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
    )
