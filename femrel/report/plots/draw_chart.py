"""Draws a Chart. Lengths whose names end in _in are in inches.

The margins are estimated from the length of the labels. Matplotlib's own layout would measure every text
by drawing the figure more than once.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from femrel.arrays import Floats
from femrel.report.blocks import Chart, Series, SeriesStyle
from femrel.report.plots.chart_layout import ChartLayout, PlacedSeries, chart_layout
from femrel.report.plots.style import (
    COLOURS,
    GREY,
    INK,
    SMALL_FONT_PT,
    WIDTH_IN,
    add_legend,
    fitting_font_size,
    one_line,
    text_width_in,
    titled_figure,
)
from femrel.report.plots.ticks import AxisTicks

LineOptions: TypeAlias = dict[str, Any]  # keyword arguments of Matplotlib's Line2D

_AXES_HEIGHT_IN = 2.9
_AXIS_FONT_PT = 10
_LEFT_MARGIN_IN = 0.48  # for the title of the y axis; its tick labels come on top
_RIGHT_MARGIN_IN = 0.3
_BOTTOM_MARGIN_IN = 0.58  # for the tick labels and the title of the x axis; the legend comes on top
_TITLE_INSET_IN = 0.1  # of an axis's title, from the figure's edge or from the legend
_DIGIT_WIDTH_IN = 0.088
_LEGEND_ROW_IN = 0.2
_LEGEND_PADDING_IN = 0.06
_LEGEND_SYMBOL_IN = 0.5
_MOST_LEGEND_COLUMNS = 6

_MARKERS = "os^Dv<>P"  # one for each colour, so that curves can be told apart in black and white too
_MOST_MARKERS = 60  # A curve with more points has a marker only every tenth of the way.
_MOST_FULL_SIZE_DOTS = 2000

_STYLES: dict[SeriesStyle, LineOptions] = {
    "curve": {"markersize": 4},
    "markers": {"linestyle": "", "markersize": 6},
    "line": {"marker": "", "linewidth": 1.3},
    "dashed": {"marker": "", "linestyle": "--", "linewidth": 1.2},
    "steps": {"marker": "", "drawstyle": "steps-post", "linewidth": 2, "zorder": 3},
    "dots": {"marker": "o", "linestyle": "", "markersize": 4, "markeredgewidth": 0.6},
    "rings": {"marker": "o", "linestyle": "", "markersize": 7.5, "markerfacecolor": "none"},
    "star": {"marker": "*", "linestyle": "", "markersize": 14, "markeredgecolor": INK, "zorder": 5},
    "diamond": {"marker": "D", "linestyle": "", "markersize": 7, "zorder": 4},
}
_REFERENCE_LINE: LineOptions = {"color": INK, "linestyle": "-.", "linewidth": 0.9}
_BAND: dict[str, Any] = {"alpha": 0.16, "linewidth": 0}
_ZERO_BAND: dict[str, Any] = {"color": "#eceef1", "linewidth": 0, "zorder": 0}

# Past contact, markers are hollow and lines are dotted. A dashed line fades instead, to keep its meaning.
_MARKERS_PAST_CONTACT: LineOptions = {"linestyle": "", "markerfacecolor": "white", "markeredgewidth": 1}
_LINE_PAST_CONTACT: LineOptions = {"linestyle": ":", "linewidth": 1.2, "marker": ""}
_DASHES_PAST_CONTACT: LineOptions = {"alpha": 0.5}


def chart_figure(title: str, chart: Chart) -> Figure:
    layout = chart_layout(chart)
    x_ticks, y_ticks = layout.x_ticks, layout.y_ticks
    figure, axes = _empty_chart(title, chart, x_ticks, y_ticks, _legend_entries(chart, layout))

    for placed in layout.series:
        _draw_series(axes, placed)
    for line, coordinate in layout.reference_lines:
        draw_line = axes.axvline if line.axis == "x" else axes.axhline
        draw_line(coordinate, **_REFERENCE_LINE)
    for ticks, draw_band in ((x_ticks, axes.axvspan), (y_ticks, axes.axhspan)):
        if ticks.zero is not None:
            # A grey band, centred on zero, sets it apart from the logarithmic scale.
            edge = ticks.limits[0]
            draw_band(edge, 2 * ticks.zero - edge, **_ZERO_BAND)
    return figure


def _empty_chart(
    title: str, chart: Chart, x_ticks: AxisTicks, y_ticks: AxisTicks, legend: list[tuple[str, LineOptions]]
) -> tuple[Figure, Axes]:
    """Make the figure with its title, its axes and its legend."""
    legend_in = 0.0
    columns = _legend_columns([label for label, _ in legend])
    if legend:
        legend_in = math.ceil(len(legend) / columns) * _LEGEND_ROW_IN + _LEGEND_PADDING_IN
    left_in = _LEFT_MARGIN_IN + _DIGIT_WIDTH_IN * y_ticks.longest_label
    bottom_in = _BOTTOM_MARGIN_IN + legend_in
    figure = titled_figure(title, bottom_in + _AXES_HEIGHT_IN)

    # Matplotlib takes positions as shares of the figure's size.
    figure_height_in = figure.get_figheight()
    left = left_in / WIDTH_IN
    width = 1 - (left_in + _RIGHT_MARGIN_IN) / WIDTH_IN
    bottom = bottom_in / figure_height_in
    height = _AXES_HEIGHT_IN / figure_height_in
    axes = figure.add_axes((left, bottom, width, height))
    axes.set(xlim=x_ticks.limits, ylim=y_ticks.limits)
    axes.set_xticks(x_ticks.positions, [one_line(label, 16) for label in x_ticks.labels])
    axes.set_yticks(y_ticks.positions, y_ticks.labels)

    figure.text(
        left + width / 2, (legend_in + _TITLE_INSET_IN) / figure_height_in, chart.x.label, ha="center"
    )
    y_size = fitting_font_size(chart.y.label, _AXIS_FONT_PT, _AXES_HEIGHT_IN + 0.2)
    figure.text(
        _TITLE_INSET_IN / WIDTH_IN, bottom + height / 2, chart.y.label, rotation=90, va="center", size=y_size
    )
    # The axes' own titles are empty. Unless they are pinned, Matplotlib measures all ticks to place them.
    axes.xaxis.set_label_coords(0, 0)
    axes.yaxis.set_label_coords(0, 0)
    axes.set_title("", y=1)

    if legend:
        add_legend(figure, [(label, Line2D([], [], **options)) for label, options in legend], columns)
    return figure, axes


def _line_options(series: Series) -> LineOptions:
    options: LineOptions
    if series.colour is None:
        options = {"color": GREY, "marker": ".", "linewidth": 0.9, "zorder": 1.8}  # behind the colours
    else:
        options = {"color": COLOURS[series.colour], "marker": _MARKERS[series.colour]}
    options |= _STYLES[series.style]
    if series.style == "curve" and len(series.x) > _MOST_MARKERS:
        options["markevery"] = 0.1
    if len(series.x) == 1 and not options["marker"]:
        options["marker"] = "o"  # A line through a single point would be invisible.
    return options


def _draw_series(axes: Axes, placed: PlacedSeries) -> None:
    series, xy, past_contact = placed.series, placed.xy, placed.past_contact
    options = _line_options(series)
    if series.style == "dots" and len(series.x) > _MOST_FULL_SIZE_DOTS:
        options["markersize"] = 2
    if placed.has_band and placed.bounds is not None:
        axes.fill_between(xy[0], *placed.bounds, color=options["color"], **_BAND)
    elif placed.bounds is not None:
        axes.vlines(xy[0], *placed.bounds, color=options["color"], linewidth=1.2)

    if not past_contact.any():
        _plot(axes, xy, options)
        return
    # The whole line is drawn as past contact, and then the part before contact is drawn over it.
    if options.get("linestyle") != "":
        faint = _DASHES_PAST_CONTACT if series.style == "dashed" else _LINE_PAST_CONTACT
        _plot(axes, xy, options | faint)
    _plot(axes, np.where(past_contact, np.nan, xy), options)
    _plot(axes, xy[:, past_contact], options | _MARKERS_PAST_CONTACT)


def _plot(axes: Axes, xy: Floats, options: LineOptions) -> None:
    if np.isfinite(xy).all(axis=0).any():  # Matplotlib fails to space markers along a line of no points.
        axes.plot(*xy, **options)


def _legend_entries(chart: Chart, layout: ChartLayout) -> list[tuple[str, LineOptions]]:
    """List the series, and then what the styles of line mean. The grey designs share one entry."""
    visible = [placed.series for placed in layout.series]
    of_series = {(series.label, series.colour): _line_options(series) for series in visible if series.label}
    of_styles = {
        label: {"color": INK, "marker": "o"} | _STYLES[style] for label, style in chart.style_legend.items()
    }
    of_styles |= {line.label: _REFERENCE_LINE for line, _ in layout.reference_lines}
    if any(placed.has_band for placed in layout.series):
        of_styles["95 % bounds"] = {
            "color": INK,
            "alpha": _BAND["alpha"],
            "linewidth": 8,
            "solid_capstyle": "butt",
        }
    elif any(placed.bounds is not None for placed in layout.series):
        of_styles["95 % bounds"] = {"color": INK, "linestyle": "", "marker": "|", "markersize": 11}
    if any(any(series.contact) for series in visible):
        of_styles["Past contact"] = {"color": INK, "marker": "o", "markersize": 4} | _MARKERS_PAST_CONTACT
    return [*((label, options) for (label, _), options in of_series.items()), *of_styles.items()]


def _legend_columns(labels: list[str]) -> int:
    """Return as many columns as fit across the figure. Matplotlib fills them one after the other."""
    widths_in = [text_width_in(label, SMALL_FONT_PT) + _LEGEND_SYMBOL_IN for label in labels]
    for columns in range(min(len(labels), _MOST_LEGEND_COLUMNS), 1, -1):
        if sum(column.max() for column in np.array_split(widths_in, columns)) < WIDTH_IN:
            return columns
    return 1
