"""Draws the layout, the deflected shape, and the maps of risk and of contact. Positions are in inches."""

import math

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from femrel.arrays import Floats, Ints
from femrel.report.blocks import Axis
from femrel.report.plots.canvas import COLOUR_BAR_HEIGHT_IN, Box, Canvas
from femrel.report.plots.draw_stoppers import STOPPER_MARK, stopper_marks
from femrel.report.plots.module_views import RISK_DECADES, Deflection, Outline, Plan, RiskMap, TouchMap
from femrel.report.plots.style import (
    COLOURS,
    GREY,
    INK,
    SMALL_FONT_PT,
    STRESS_COLOURS,
    WIDTH_IN,
    add_legend,
    can_draw,
    fitting_font_size,
    one_line,
)
from femrel.report.plots.ticks import axis_ticks
from femrel.report.text import number

# The layout
_MODULES_PER_ROW = 4
_LEGEND_COLUMNS = 4
_LEGEND_ROW_IN = 0.2
_FOOT_IN = 0.6  # for the scale bar and the legend's first row
_LABEL_WIDTH_IN = 1.35  # A module gets at least this width, so that its label fits under it.
_LABEL_HEIGHT_IN = 0.5
_SPACING_IN = 0.1  # on each side of a module, and between rows
_TALLEST_IN_SINGLE_ROW_IN = 3.6
_TALLEST_IN_SEVERAL_ROWS_IN = 2.2
_PART_COLOURS = ("#9aa7b5", *COLOURS[:-1])  # The largest part is grey, and black is kept for the anchors.

# The deflected shape and the risk map
_VIEW_HEIGHT_IN = 3.3
_DEFLECTION_BOX = Box(0.15, COLOUR_BAR_HEIGHT_IN + 0.08, WIDTH_IN - 0.3, _VIEW_HEIGHT_IN - 0.1)
_OVERVIEW_BOX = Box(0.12, COLOUR_BAR_HEIGHT_IN + 0.08, 3.6, _VIEW_HEIGHT_IN - 0.1)
_CLOSE_UP_BOX = Box(3.9, COLOUR_BAR_HEIGHT_IN + 0.55, 2.35, 2.35)
_AT_REST_COLOUR = "#e9ebee"
_RISK_COLOURS = LinearSegmentedColormap.from_list(
    "risk", ["#c9ced4", "#f6d55c", "#f08a24", "#d7191c", "#5c0011"]
)

# The map of contact. Its margins hold the labels of the stoppers.
_TOUCH_BOX = Box(0.65, COLOUR_BAR_HEIGHT_IN + 0.25, WIDTH_IN - 1.3, _VIEW_HEIGHT_IN - 0.45)
_FORCE_COLOURS = LinearSegmentedColormap.from_list("force", ["#f2b01e", "#f0661e", "#c4121a", "#5c0011"])

_AXES_FROM_ABOVE = {"X": np.array([1.0, 0.0]), "Y": np.array([0.0, 1.0])}


def plan_figure(title: str, plan: Plan) -> Figure:
    """Draw the modules in rows, at one scale, each with its label under it."""
    sizes_um = np.array([np.ptp(outline.box, axis=0) for outline in plan.outlines])  # (modules, 2)
    rows = np.array_split(np.arange(len(sizes_um)), math.ceil(len(sizes_um) / _MODULES_PER_ROW))
    inches_per_um = _plan_scale(sizes_um, rows)
    sizes_in = sizes_um * inches_per_um
    row_heights = [sizes_in[row, 1].max() + _SPACING_IN + _LABEL_HEIGHT_IN for row in rows]
    colours = _part_colours(plan)

    top = sum(row_heights) + _FOOT_IN + _LEGEND_ROW_IN * (len(colours) // _LEGEND_COLUMNS)
    canvas = Canvas(title, top)
    for row, row_height in zip(rows, row_heights, strict=True):
        widths = _slot_widths(sizes_in[row, 0])
        widths += (WIDTH_IN - widths.sum()) / len(row)  # They share what is left of the figure's width.
        centres_x = widths.cumsum() - widths / 2
        centre_y = top - (row_height - _LABEL_HEIGHT_IN) / 2
        label_y = top - row_height + _LABEL_HEIGHT_IN - _SPACING_IN / 2
        for index, width, centre_x in zip(row, widths, centres_x, strict=True):
            _draw_outline(canvas, plan.outlines[index], (centre_x, centre_y), inches_per_um, colours)
            label = plan.labels[index]
            font_size = fitting_font_size(label, SMALL_FONT_PT, width - _SPACING_IN)
            canvas.text(centre_x, label_y, label, va="top", size=font_size)
        top -= row_height

    canvas.scale_bar(0.15, top - 0.15, longest_in=1.3, inches_per_um=inches_per_um)
    canvas.triad(_AXES_FROM_ABOVE, WIDTH_IN - 0.55, 0.14)
    add_legend(canvas.figure, _part_legend(colours), _LEGEND_COLUMNS)
    return canvas.figure


def _slot_widths(module_widths_in: Floats) -> Floats:
    return (module_widths_in + 2 * _SPACING_IN).clip(min=_LABEL_WIDTH_IN)


def _plan_scale(sizes_um: Floats, rows: list[Ints]) -> float:
    """Return the inches per micrometre, to within 3 %, at which the widest row just fits."""
    tallest_in = _TALLEST_IN_SINGLE_ROW_IN if len(rows) == 1 else _TALLEST_IN_SEVERAL_ROWS_IN
    scale = tallest_in / float(sizes_um[:, 1].max())
    while any(_slot_widths(sizes_um[row, 0] * scale).sum() > WIDTH_IN - _SPACING_IN for row in rows):
        scale *= 0.97
    return scale


def _part_colours(plan: Plan) -> dict[str, str]:
    """Give each part a colour, or none at all if there are more parts than colours."""
    parts = dict.fromkeys(part for outline in plan.outlines for part in outline.parts)
    if len(parts) > len(_PART_COLOURS):
        return {}
    return dict(zip(parts, _PART_COLOURS, strict=False))


def _part_legend(colours: dict[str, str]) -> list[tuple[str, Patch]]:
    entries = []
    if len(colours) > 1:
        for position, (part, colour) in enumerate(colours.items(), 1):
            label = one_line(part, 12) if can_draw(part) else f"part {position}"
            entries.append((label, Patch(color=colour)))
    return [*entries, ("anchor", Patch(color=INK))]


def _draw_outline(
    canvas: Canvas,
    outline: Outline,
    centre: tuple[float, float],
    inches_per_um: float,
    colours: dict[str, str],
) -> None:
    shift = np.array(centre) - outline.box.mean(axis=0) * inches_per_um
    anchors = outline.anchors * inches_per_um + shift
    canvas.anchors(anchors)
    for part, polygons in outline.parts.items():
        canvas.fill(polygons * inches_per_um + shift, colours.get(part, _PART_COLOURS[0]))
    canvas.anchors(anchors, linewidth=1.2)  # The film hides the thick line of an anchor that lies inside it.


def deflection_figure(title: str, view: Deflection) -> Figure:
    """Draw the deflected module, coloured by its stress, over the module at rest."""
    canvas = Canvas(title, _VIEW_HEIGHT_IN + COLOUR_BAR_HEIGHT_IN)
    to_inches = _DEFLECTION_BOX.fitted_to(np.vstack([view.points, view.at_rest.box]))
    canvas.fill(to_inches(view.at_rest.polygons), _AT_REST_COLOUR)
    canvas.anchors(to_inches(view.at_rest.anchors))

    peak_mpa = max(float(view.values.max()), 1e-200)  # The floor keeps a shock of 0 g from dividing by 0.
    canvas.shade(to_inches(view.points), view.triangles, view.values / peak_mpa, STRESS_COLOURS)
    canvas.colour_bar(STRESS_COLOURS, _labels_up_to(peak_mpa), "Largest principal stress (MPa)")

    canvas.triad(view.directions, 0.3, 0.25)
    magnification = "to scale" if view.magnification == 1 else f"× {number(view.magnification)}"
    canvas.text(WIDTH_IN - 0.1, 0.3, f"Deflection\n{magnification}", ha="right")
    return canvas.figure


def _labels_up_to(peak: float) -> dict[float, str]:
    """Return the labels of a colour bar that runs from 0 to `peak`, by their positions along it."""
    ticks = axis_ticks(Axis("", from_zero=True), [peak])
    return {at / peak: label for at, label in zip(ticks.positions, ticks.labels, strict=True) if at <= peak}


def touch_figure(title: str, view: TouchMap) -> Figure:
    """Draw the module from above, with a dot wherever it touches and a square on each stopper."""
    canvas = Canvas(title, _VIEW_HEIGHT_IN + COLOUR_BAR_HEIGHT_IN)
    to_inches = _TOUCH_BOX.fitted_to(view.outline.box)
    canvas.fill(to_inches(view.outline.polygons), GREY)
    canvas.anchors(to_inches(view.outline.anchors))

    if len(view.places_um):
        peak_un = max(float(view.forces_un.max()), 1e-200)
        weakest_first = np.argsort(view.forces_un)  # so that no strong one is hidden
        shades = view.forces_un[weakest_first] / peak_un
        canvas.dots(to_inches(view.places_um[weakest_first]), _FORCE_COLOURS(shades))
        canvas.colour_bar(_FORCE_COLOURS, _labels_up_to(peak_un), "Largest force at each dot (µN)")
    if view.stoppers:
        places = to_inches(np.array([stopper.at_um for stopper in view.stoppers]))
        for mark in stopper_marks(view.stoppers, places, canvas.figure.dpi_scale_trans):
            canvas.figure.add_artist(mark)
        canvas.text(WIDTH_IN - 0.1, 0.3, "□ Stopper", ha="right", color=STOPPER_MARK["markeredgecolor"])
    canvas.triad(_AXES_FROM_ABOVE, 0.3, 0.2)
    return canvas.figure


def risk_figure(title: str, view: RiskMap) -> Figure:
    """Draw the risk over the whole module on the left, and a close-up of its peak on the right."""
    canvas = Canvas(title, _VIEW_HEIGHT_IN + COLOUR_BAR_HEIGHT_IN)
    shades = 1 + view.decades / RISK_DECADES
    (left, bottom), (right, top) = view.close_up
    frame = np.array([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)])

    to_inches = _OVERVIEW_BOX.fitted_to(np.vstack([view.outline.box, frame]))
    canvas.shade(to_inches(view.points), view.triangles, shades, _RISK_COLOURS)
    canvas.line(to_inches(frame))
    _draw_close_up(canvas, view, shades, frame)

    labels = {1 + decade / RISK_DECADES: f"1e{decade}" for decade in range(-RISK_DECADES, 0)}
    labels[1.0] = "1"
    canvas.colour_bar(_RISK_COLOURS, labels, "Risk per area, relative to its peak")
    canvas.triad(_AXES_FROM_ABOVE, 0.3, 0.2)
    return canvas.figure


def _draw_close_up(canvas: Canvas, view: RiskMap, shades: Floats, frame: Floats) -> None:
    box = _CLOSE_UP_BOX
    to_inches = box.fitted_to(frame)
    low, high = view.close_up
    corners = view.points[view.triangles]  # (triangles, 3, 2)
    in_view = ((corners.max(axis=1) >= low) & (corners.min(axis=1) <= high)).all(axis=1)

    clip_box = canvas.clip_box(box)
    canvas.anchors(to_inches(view.outline.anchors), clip_box=clip_box)
    canvas.shade(to_inches(view.points), view.triangles[in_view], shades, _RISK_COLOURS, clip_box=clip_box)
    canvas.line(to_inches(frame))
    # With its coordinates, the designer can find the place in the layout editor.
    digits = max(0, 2 - math.floor(math.log10(high[0] - low[0])))
    x, y = np.round((low + high) / 2, digits) + 0.0
    title = f"Around the peak, at ({x:.{digits}f}, {y:.{digits}f}) µm"
    canvas.text(box.left + box.width / 2, box.bottom + box.height + 0.07, title)
    inches_per_um = box.width / float(high[0] - low[0])
    canvas.scale_bar(box.left, box.bottom - 0.13, longest_in=box.width / 2, inches_per_um=inches_per_um)
