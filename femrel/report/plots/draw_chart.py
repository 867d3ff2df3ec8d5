"""Draws a Chart. Margins are worked out from the text's length, which saves Matplotlib's layout passes."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from femrel.arrays import Bools, Floats
from femrel.report.blocks import Chart, Look, Series
from femrel.report.plots.scales import ruler_of
from femrel.report.plots.style import COLOURS, GREY, INK, WIDTH_IN, add_legend, label, titled_figure, width_in

_HEIGHT_IN = 2.9  # of the axes
_LETTER_IN = 0.088  # the width of a digit on an axis
_LEGEND_ROW_IN = 0.2
_MARKERS = "os^Dv<>P"
_MOST_MARKERS = 60
_LOOKS: dict[Look, dict[str, Any]] = {
    "curve": {"markersize": 4},
    "line": {"marker": "", "linewidth": 1.3},
    "dashed": {"marker": "", "linestyle": "--", "linewidth": 1.2},
    "steps": {"marker": "", "drawstyle": "steps-post", "linewidth": 2, "zorder": 3},
    "dots": {"marker": "o", "linestyle": "", "markersize": 4, "markeredgewidth": 0.6},
    "rings": {"marker": "o", "linestyle": "", "markersize": 7.5, "markerfacecolor": "none"},
    "star": {"marker": "*", "linestyle": "", "markersize": 14, "markeredgecolor": INK, "zorder": 5},
    "diamond": {"marker": "D", "linestyle": "", "markersize": 7, "zorder": 4},
}


def chart_figure(title: str, chart: Chart) -> Figure:
    points = [np.array([chart.x.places(one.x), chart.y.places(one.y)], dtype=float) for one in chart.series]
    shown = [~np.isnan(xy).any(axis=0) for xy in points]
    lines = {
        which: axis.places(bound.value for bound in chart.bounds if bound.axis == which)
        for which, axis in (("x", chart.x), ("y", chart.y))
    }
    xs, ys = np.hstack([xy[:, on] for xy, on in zip(points, shown, strict=True)]).tolist()
    x, y = ruler_of(chart.x, xs + lines["x"]), ruler_of(chart.y, ys + lines["y"])
    if len(x.labels) * (max(map(len, x.labels), default=0) + 2) * _LETTER_IN > WIDTH_IN - 1.2:
        x = ruler_of(chart.x, xs + lines["x"], 4)

    keys = _legend_keys(chart, [bool(on.any()) for on in shown])
    columns = _legend_columns([words for words, _ in keys])
    legend_in = math.ceil(len(keys) / columns) * _LEGEND_ROW_IN + 0.06 * bool(keys)
    left_in, bottom_in = 0.48 + _LETTER_IN * max(map(len, y.labels), default=0), 0.58 + legend_in
    figure = titled_figure(title, bottom_in + _HEIGHT_IN)
    height_in = figure.get_figheight()
    axes = figure.add_axes(
        (left_in / WIDTH_IN, bottom_in / height_in, 1 - (left_in + 0.3) / WIDTH_IN, _HEIGHT_IN / height_in)
    )
    axes.set(xlim=x.limits, ylim=y.limits)
    axes.set_xticks(x.ticks, [label(text, 16) for text in x.labels])
    axes.set_yticks(y.ticks, y.labels)
    # Placed by hand, or Matplotlib measures every tick label once more.
    figure.text(
        sum(axes.get_position().intervalx) / 2, (legend_in + 0.1) / height_in, chart.x.label, ha="center"
    )
    middle = sum(axes.get_position().intervaly) / 2
    figure.text(0.1 / WIDTH_IN, middle, chart.y.label, rotation=90, va="center")
    axes.xaxis.set_label_coords(0, 0)
    axes.yaxis.set_label_coords(0, 0)
    axes.set_title("", y=1)

    for series, xy in zip(chart.series, points, strict=True):
        _draw_series(
            axes, series, np.where(np.isneginf(xy), [[x.zero or 0], [y.zero or 0]], xy), np.isneginf(xy[1])
        )
    for ruler, places, line, band in (
        (x, lines["x"], axes.axvline, axes.axvspan),
        (y, lines["y"], axes.axhline, axes.axhspan),
    ):
        for place in filter(math.isfinite, places):
            line(place, **_BOUND)
        if ruler.zero is not None:
            band(ruler.limits[0], 2 * ruler.zero - ruler.limits[0], color="#eceef1", linewidth=0, zorder=0)
    if keys:
        add_legend(figure, [(words, Line2D([], [], **style)) for words, style in keys], columns)
    return figure


_BOUND: dict[str, Any] = {"color": INK, "linestyle": "-.", "linewidth": 0.9}
_FREE_FLIGHT: dict[str, Any] = {"linestyle": ":", "linewidth": 1.2, "marker": ""}
_FADED: dict[str, Any] = {"alpha": 0.5}  # for dashes, which have a meaning of their own
_PAST_CONTACT: dict[str, Any] = {"linestyle": "", "markerfacecolor": "white", "markeredgewidth": 1}


def _style(series: Series) -> dict[str, Any]:
    if series.colour is None:
        style: dict[str, Any] = {"color": GREY, "marker": ".", "linewidth": 0.9, "zorder": 1.8}
    else:
        style = {"color": COLOURS[series.colour], "marker": _MARKERS[series.colour]}
    style |= _LOOKS[series.look]
    if len(series.x) > _MOST_MARKERS and series.look == "curve":
        style["markevery"] = 0.1
    return style | ({"marker": "o"} if len(series.x) == 1 and not style["marker"] else {})


def _draw_series(axes: Axes, series: Series, xy: Floats, zero: Bools) -> None:
    style, past = _style(series), np.array(series.contact or [False] * zero.size, dtype=bool)
    if series.look == "curve":
        # A risk leaves zero somewhere between two points, and a line would show one where there is none.
        breaks = np.flatnonzero(zero[1:] != zero[:-1]) + 1
        xy, past = np.insert(xy, breaks, np.nan, axis=1), np.insert(past, breaks, False)
    if len(series.x) > 2000 and series.look == "dots":
        style["markersize"] = 2
    if not past.any():
        axes.plot(*xy, **style)
        return
    if style.get("linestyle") != "":
        axes.plot(*xy, **style | (_FADED if series.look == "dashed" else _FREE_FLIGHT))
    axes.plot(*np.where(past, np.nan, xy), **style)
    axes.plot(*xy[:, past], **style | _PAST_CONTACT)


def _legend_keys(chart: Chart, shown: list[bool]) -> list[tuple[str, dict[str, Any]]]:
    drawn = [series for series, visible in zip(chart.series, shown, strict=True) if visible]
    keys = {(series.label, series.colour): _style(series) for series in drawn if series.label}
    meanings = {words: {"color": INK} | _LOOKS[look] for words, look in chart.keys.items()}
    for bound in chart.bounds:
        if math.isfinite(getattr(chart, bound.axis).places([bound.value])[0]):
            meanings[bound.label] = _BOUND
    if any(any(series.contact) for series in drawn):
        meanings["Past contact"] = {"color": INK, "marker": "o", "markersize": 4} | _PAST_CONTACT
    return [*((words, style) for (words, _), style in keys.items()), *meanings.items()]


def _legend_columns(labels: list[str]) -> int:
    """As many as fit. Matplotlib fills column by column."""
    widths = [width_in(text, 9) + 0.5 for text in labels]
    for columns in range(min(len(labels), 6), 1, -1):
        if sum(column.max() for column in np.array_split(widths, columns)) < WIDTH_IN:
            return columns
    return 1
