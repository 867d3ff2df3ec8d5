"""What the live views of the page show, as JSON data. The scripts in js/ decide how it is drawn.

A value that the reader sees is sent as text, so that it has the same digits as in the tables.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from femrel.arrays import Floats
from femrel.report.blocks import Axis, Chart, Playback, Section
from femrel.report.columns import quantity
from femrel.report.plots.chart_layout import PlacedSeries, chart_layout
from femrel.report.plots.module_views import SpaceView
from femrel.report.plots.style import COLOURS, GREY, STRESS_COLOURS
from femrel.report.plots.ticks import AxisTicks
from femrel.report.quantities import Format, Quantity, Value
from femrel.report.rows import thinned
from femrel.report.text import number
from femrel.report.tried_design import TriedDesign

Json: TypeAlias = dict[str, Any]

# A browser turns sluggish beyond these. A larger set of dots is thinned, and a larger mesh stays a picture.
_MOST_DOTS = 2500
_MOST_MESH_POINTS = 150_000

_DIGITS = 5  # of the largest value of a field on the mesh


def live_data(sections: Sequence[Section]) -> Json:
    """Return the charts and the 3-D views by the names of their pictures, and the playbacks in order."""
    designs: dict[TriedDesign, int] = {}  # each with its place in the list that all charts share
    charts, views, playbacks = {}, {}, []
    for section in sections:
        for picture in section.pictures:
            if isinstance(picture.data, Chart):
                charts[picture.name] = {"title": picture.title, **_chart(picture.data, designs)}
            elif view := _space_view(picture.in_space):
                views[picture.name] = {"title": picture.title, **view}
        playbacks += [_playback(block) for block in section.blocks if isinstance(block, Playback)]
    return {
        "charts": charts,
        "views": views,
        "playbacks": playbacks,
        "designs": [_design(design) for design in designs],
    }


def _chart(chart: Chart, designs: dict[TriedDesign, int]) -> Json:
    layout = chart_layout(chart)
    return {
        "x": _axis(chart.x, layout.x_ticks),
        "y": _axis(chart.y, layout.y_ticks),
        "series": [_series(chart, placed, designs) for placed in layout.series],
        "referenceLines": [
            {"label": line.label, "axis": line.axis, "at": at} for line, at in layout.reference_lines
        ],
        "styleLegend": list(chart.style_legend.items()),
    }


def _axis(axis: Axis, ticks: AxisTicks) -> Json:
    return {
        "label": axis.label,
        "scale": "category" if axis.categories else axis.scale,
        "limits": ticks.limits,
        "positions": ticks.positions,
        "labels": ticks.labels,
        "zero": ticks.zero,
    }


def _series(chart: Chart, placed: PlacedSeries, designs: dict[TriedDesign, int]) -> Json:
    series = placed.series
    places = list(range(len(placed.indices)))
    if series.style == "dots":
        places = thinned(places, _MOST_DOTS)
    indices = placed.indices[places].tolist()
    x, y = _with_nulls(placed.xy[:, places])
    return {
        "label": series.label,
        "style": series.style,
        "colour": GREY if series.colour is None else COLOURS[series.colour],
        "symbol": series.colour,
        "x": x,
        "y": y,
        "bounds": None if placed.bounds is None else _with_nulls(placed.bounds[:, places]),
        "hasBand": placed.has_band,
        "xText": [_text(chart.x, series.x[index]) for index in indices],
        "yText": [_text(chart.y, series.y[index]) for index in indices],
        "contact": placed.past_contact[places].tolist(),
        "designs": [
            designs.setdefault(series.designs[index], len(designs)) for index in indices if series.designs
        ],
        "leftOut": len(placed.indices) - len(places),
    }


def _with_nulls(coordinates: Floats) -> list[list[float | None]]:
    return [[None if math.isnan(at) else at for at in row] for row in coordinates.tolist()]


def _text(axis: Axis, value: Value) -> str:
    is_probability = axis.scale in ("probability", "fraction")
    return Quantity(axis.label, format=Format.PROBABILITY if is_probability else Format.NUMBER).text(value)


def _design(design: TriedDesign) -> Json:
    return {
        "title": design.title,
        "verdict": design.verdict,
        "parameters": design.parameters,
        "results": design.results,
        "lines": design.study_lines,
    }


def _playback(playback: Playback) -> Json:
    return {
        "chart": _chart(playback.chart, {}),
        "times": playback.readings["time_ms"].tolist(),
        "readings": [
            (quantity(key).title, [number(value) for value in values.tolist()])
            for key, values in playback.readings.items()
        ],
        "view": _space_view(playback.in_space),
    }


def _space_view(view: SpaceView | None) -> Json | None:
    if view is None or len(view.points_um) > _MOST_MESH_POINTS:
        return None
    at_rest = np.pad(view.points_um, ((0, 0), (0, 1)))
    corners = [at_rest.min(axis=0), at_rest.max(axis=0)]  # of the box around each frame
    largest_um = 0.0
    for frame_um in view.frames_um():
        drawn = at_rest + view.magnification * frame_um
        corners += [drawn.min(axis=0), drawn.max(axis=0)]
        largest_um = max(largest_um, float(np.linalg.norm(frame_um, axis=1).max()))
    return {
        "points": np.round(view.points_um.T, 3).tolist(),  # to a nanometre
        "triangles": view.triangles.T.tolist(),
        "anchors": np.round(view.anchors, 3).tolist(),
        "weights": [_rounded(frame) for frame in view.weights],
        "shapes": [_rounded(shape.ravel()) for shape in view.shapes_um],  # x, y and z, point by point
        "stress": None if view.stress_mpa is None else _rounded(view.stress_mpa),
        "largestMotion": largest_um,
        "box": np.column_stack([np.min(corners, axis=0), np.max(corners, axis=0)]).tolist(),
        "magnification": view.magnification,
        "inPlane": view.in_plane,
        "colours": STRESS_COLOURS(np.linspace(0, 1, 17), bytes=True)[:, :3].tolist(),
    }


def _rounded(values: Floats) -> list[float]:
    largest = float(np.abs(values).max(initial=0))
    decimals = _DIGITS - 1 - math.floor(math.log10(largest)) if largest > 1e-200 else 0
    rounded: list[float] = np.round(values.astype(float), decimals).tolist()
    return rounded
