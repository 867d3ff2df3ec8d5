"""The picture of `femrel check`: what moves and what is fixed, on axes in the layout's own coordinates."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from femrel.device.geometry import TopView
from femrel.report.plots.draw_stoppers import STOPPER_MARK, stopper_marks
from femrel.report.plots.style import COLOURS, GREY, INK, SMALL_FONT_PT, one_line
from femrel.schema.surroundings import StopperKeys

# What is drawn later lies on top.
_LAYERS = {
    "not_analysed": ("not analysed", GREY),
    "loose": ("loose, left out", COLOURS[4]),
    "moving": ("moves", COLOURS[0]),
    "fixed": ("fixed", INK),
}
_CLAMP_COLOUR = COLOURS[1]
# A single design is drawn large enough for a beam of a thousandth of its size to show.
_WIDTH_IN = 11.0
_MOST_COLUMNS = 4


def films_figure(
    views: Mapping[str, TopView], stoppers: Mapping[str, Sequence[StopperKeys] | None] | None = None
) -> Figure:
    """Draw each design, by its name, in a panel of its own."""
    stoppers = stoppers or {}
    columns = min(math.ceil(math.sqrt(len(views))), _MOST_COLUMNS)
    rows = math.ceil(len(views) / columns)
    tallness = max(_height_over_width(view) for view in views.values())
    panel_height_in = _WIDTH_IN / columns * float(np.clip(tallness, 0.25, 0.9)) + 0.7
    figure = Figure(figsize=(_WIDTH_IN, rows * panel_height_in + 0.4), layout="constrained")
    for number, (name, view) in enumerate(views.items(), 1):
        _draw(figure.add_subplot(rows, columns, number), name, view, stoppers.get(name) or ())

    shown = [entry for part, entry in _LAYERS.items() if any(getattr(view, part) for view in views.values())]
    handles = [
        *(Patch(color=colour, label=label) for label, colour in shown),
        Line2D([], [], color=_CLAMP_COLOUR, label="clamped edge"),
    ]
    if any(stoppers.values()):
        handles.append(
            Line2D([], [], label="stopper: its number, and the motion that it stops", **STOPPER_MARK)
        )
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    return figure


def _height_over_width(view: TopView) -> float:
    width, height = np.ptp(np.concatenate([ring for part in _LAYERS for ring in getattr(view, part)]), axis=0)
    return float(height / width)


def _draw(axes: Axes, name: str, view: TopView, stoppers: Sequence[StopperKeys]) -> None:
    for part, (_, colour) in _LAYERS.items():
        if rings := getattr(view, part):
            # Holes run the other way round, which leaves them open. The thin edge keeps fine beams visible.
            path = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
            axes.add_artist(PathPatch(path, color=colour, linewidth=0.15))
            axes.update_datalim(path.vertices)
    clamps = LineCollection(list(view.clamped), color=_CLAMP_COLOUR, linewidth=2, capstyle="projecting")
    axes.add_collection(clamps)
    if stoppers:
        for mark in stopper_marks(
            stoppers, np.array([stopper.at_um for stopper in stoppers]), axes.transData
        ):
            axes.add_artist(mark)
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(title=f"Design {one_line(name)}", xlabel="X (µm)", ylabel="Y (µm)")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(labelsize=SMALL_FONT_PT)
