"""Draws a module's natural modes, side by side. Positions on the canvas are in inches."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from femrel.report.plots.canvas import COLOUR_BAR_HEIGHT_IN, Box, Canvas
from femrel.report.plots.module_views import ModeViews
from femrel.report.plots.style import WIDTH_IN

_COLUMNS = 3
_ROW_HEIGHT_IN = 2.1
_LABEL_HEIGHT_IN = 0.3
_MARGIN_IN = 0.12
_AT_REST_COLOUR = "#e9ebee"
_COLOURS = colormaps["viridis"]


def modes_figure(title: str, modes: ModeViews) -> Figure:
    """Draw each mode over the module at rest, coloured by how far each point moves."""
    top = math.ceil(len(modes.views) / _COLUMNS) * _ROW_HEIGHT_IN + COLOUR_BAR_HEIGHT_IN
    canvas = Canvas(title, top)
    width = WIDTH_IN / _COLUMNS
    for index, (view, label) in enumerate(zip(modes.views, modes.labels, strict=True)):
        row, column = divmod(index, _COLUMNS)
        left = column * width
        bottom = top - (row + 1) * _ROW_HEIGHT_IN
        height = _ROW_HEIGHT_IN - _LABEL_HEIGHT_IN - _MARGIN_IN
        box = Box(left + _MARGIN_IN, bottom + _LABEL_HEIGHT_IN, width - 2 * _MARGIN_IN, height)

        to_inches = box.fitted_to(np.vstack([view.points, view.at_rest.box]))
        canvas.fill(to_inches(view.at_rest.polygons), _AT_REST_COLOUR)
        canvas.anchors(to_inches(view.at_rest.anchors))
        canvas.shade(to_inches(view.points), view.triangles, view.values, _COLOURS)
        canvas.text(left + width / 2, bottom + 0.1, label)

    canvas.colour_bar(_COLOURS, {0.0: "0", 0.5: "0.5", 1.0: "1"}, "Motion, relative to the largest")
    # The views from above have their axes on the left, and the oblique ones on the right.
    directions = {len(view.directions): view.directions for view in modes.views}
    for axes, x in ((2, 0.3), (3, WIDTH_IN - 0.75)):
        if axes in directions:
            canvas.triad(directions[axes], x, 0.3)
    return canvas.figure
