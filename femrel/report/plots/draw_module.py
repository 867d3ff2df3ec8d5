"""Draws the layout, the deflected shape and the risk map, in inches and straight onto the figure.

They need no axes, which are the slowest thing that Matplotlib makes.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import QuadMesh, TriMesh
from matplotlib.colors import Colormap, LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Bbox, TransformedBbox
from matplotlib.tri import Triangulation
from numpy.typing import ArrayLike

from femrel.arrays import Floats, Ints
from femrel.report.blocks import Axis
from femrel.report.plots.module_views import RISK_DECADES, Deflection, Plan, RiskMap, round_down
from femrel.report.plots.scales import ruler_of
from femrel.report.plots.style import (
    COLOURS,
    INK,
    WIDTH_IN,
    add_legend,
    can_draw,
    fitting_size,
    label,
    titled_figure,
)
from femrel.report.text import number

_PER_ROW = 4
_LABEL_IN = 1.35  # the least room for a module in the layout
_BAR_IN = 0.72  # the room for a colour bar
_VIEW_IN = 3.3
_PART_COLOURS = ("#9aa7b5", *COLOURS[:-1])  # the grey goes to the largest part
_STRESS_COLOURS = colormaps["turbo"]
_RISK_COLOURS = LinearSegmentedColormap.from_list(
    "risk", ["#c9ced4", "#f6d55c", "#f08a24", "#d7191c", "#5c0011"]
)
_FROM_ABOVE = {"X": np.array([1.0, 0.0]), "Y": np.array([0.0, 1.0])}


def plan_figure(title: str, plan: Plan) -> Figure:
    sizes = np.array([np.ptp(outline.box, axis=0) for outline in plan.outlines])
    rows = np.array_split(np.arange(len(sizes)), math.ceil(len(sizes) / _PER_ROW))
    inches_per_um = _plan_scale(sizes, rows)
    heights = [sizes[row, 1].max() * inches_per_um + 0.6 for row in rows]
    parts = list(dict.fromkeys(part for outline in plan.outlines for part in outline.parts))
    if len(parts) > len(_PART_COLOURS):
        parts = []
    colours = dict(zip(parts, _PART_COLOURS, strict=False))
    top = sum(heights) + 0.6 + 0.2 * (len(parts) // 4)
    canvas = _Canvas(title, top)
    for row, height in zip(rows, heights, strict=True):
        widths = _room(sizes[row, 0] * inches_per_um)
        widths += (WIDTH_IN - widths.sum()) / len(row)
        for index, width, middle in zip(row, widths, widths.cumsum() - widths / 2, strict=True):
            outline, words = plan.outlines[index], plan.labels[index]
            shift = np.array([middle, top - (height - 0.5) / 2]) - outline.box.mean(axis=0) * inches_per_um
            canvas.anchors(outline.anchors * inches_per_um + shift)
            for part, cells in outline.parts.items():
                canvas.fill(cells * inches_per_um + shift, colours.get(part, _PART_COLOURS[0]))
            canvas.text(
                middle, top - height + 0.45, words, va="top", size=fitting_size(words, 9, width - 0.1)
            )
        top -= height
    canvas.scale_bar(0.15, top - 0.15, 1.3, inches_per_um)
    canvas.arrows(_FROM_ABOVE, WIDTH_IN - 0.55, 0.14)
    names = [label(part, 12) if can_draw(part) else f"part {n}" for n, part in enumerate(parts, 1)]
    keys = [(name, Patch(color=colour)) for name, colour in zip(names, _PART_COLOURS, strict=False)]
    add_legend(canvas.figure, [*(keys if len(keys) > 1 else []), ("anchor", Patch(color=INK))], 4)
    return canvas.figure


def _room(widths_in: Floats) -> Floats:
    return (widths_in + 0.2).clip(min=_LABEL_IN)


def _plan_scale(sizes: Floats, rows: list[Ints]) -> float:
    """The largest at which every row fits, with room for its labels."""
    scale = (3.6 if len(rows) == 1 else 2.2) / float(sizes[:, 1].max())
    while any(_room(sizes[row, 0] * scale).sum() > WIDTH_IN - 0.1 for row in rows):
        scale *= 0.97
    return scale


def deflection_figure(title: str, view: Deflection) -> Figure:
    canvas = _Canvas(title, _VIEW_IN + _BAR_IN)
    every = np.vstack([view.points, view.at_rest.box])
    place = _fitting(every, (0.15, _BAR_IN + 0.08, WIDTH_IN - 0.3, _VIEW_IN - 0.1))
    canvas.fill(place(view.at_rest.polygons), "#e9ebee")
    canvas.anchors(place(view.at_rest.anchors))
    peak = max(float(view.stress_mpa.max()), 1e-200)
    canvas.shade(place(view.points), view.triangles, view.stress_mpa / peak, _STRESS_COLOURS)
    ruler = ruler_of(Axis("", from_zero=True), [peak])
    marks = {tick / peak: text for tick, text in zip(ruler.ticks, ruler.labels, strict=True) if tick <= peak}
    canvas.colour_bar(_STRESS_COLOURS, marks, "Largest principal stress (MPa)")
    canvas.arrows(view.directions, 0.3, 0.25)
    times = "to scale" if view.magnification == 1 else f"× {number(view.magnification)}"
    canvas.text(WIDTH_IN - 0.1, 0.3, f"Deflection\n{times}", ha="right")
    return canvas.figure


def risk_figure(title: str, view: RiskMap) -> Figure:
    canvas = _Canvas(title, _VIEW_IN + _BAR_IN)
    shades = 1 + view.decades / RISK_DECADES
    low, high = view.close_up
    frame = np.array([low, (high[0], low[1]), high, (low[0], high[1]), low])
    place = _fitting(np.vstack([view.outline.box, frame]), (0.12, _BAR_IN + 0.08, 3.6, _VIEW_IN - 0.1))
    canvas.shade(place(view.points), view.triangles, shades, _RISK_COLOURS)
    canvas.line(place(frame))

    left, bottom, side = 3.9, _BAR_IN + 0.55, 2.35
    place = _fitting(frame, (left, bottom, side, side))
    corners = view.points[view.triangles]
    inside = ((corners.max(axis=1) >= low) & (corners.min(axis=1) <= high)).all(axis=1)
    window = TransformedBbox(Bbox.from_bounds(left, bottom, side, side), canvas.inches)
    canvas.anchors(place(view.outline.anchors), clip_box=window)
    canvas.shade(place(view.points), view.triangles[inside], shades, _RISK_COLOURS, clip_box=window)
    canvas.line(place(frame))
    canvas.text(left + side / 2, bottom + side + 0.07, "Around the peak")
    canvas.scale_bar(left, bottom - 0.13, side / 2, side / float(high[0] - low[0]))

    marks = {1 + decade / RISK_DECADES: f"1e{decade}" for decade in range(-RISK_DECADES, 0)} | {1.0: "1"}
    canvas.colour_bar(_RISK_COLOURS, marks, "Risk per area, over its peak")
    canvas.arrows(_FROM_ABOVE, 0.3, 0.2)
    return canvas.figure


def _fitting(points: Floats, room_in: tuple[float, float, float, float]) -> Callable[[Floats], Floats]:
    """From micrometres to inches, so that the points fill the room (left, bottom, width, height)."""
    corner, size = np.array(room_in).reshape(2, 2)
    scale = 1 / (np.ptp(points, axis=0) / size).max()
    shift = corner + size / 2 - scale * (points.min(axis=0) + points.max(axis=0)) / 2
    return lambda micrometres: micrometres * scale + shift


class _Canvas:
    """What is drawn later lies on top."""

    def __init__(self, title: str, height_in: float) -> None:
        self.figure = titled_figure(title, height_in)
        self.inches = self.figure.dpi_scale_trans
        self._placed: dict[str, Any] = {"transform": self.inches, "zorder": 1}

    def text(self, x: float, y: float, words: str, **style: Any) -> None:
        self.figure.text(x, y, words, transform=self.inches, **{"ha": "center", "size": 9, **style})

    def line(self, points: ArrayLike, **style: Any) -> None:
        x, y = np.asarray(points).T
        self.figure.add_artist(Line2D(x, y, **{"color": INK, "linewidth": 0.8, **self._placed, **style}))

    def fill(self, polygons: Floats, colour: str) -> None:
        """As one path, which leaves no seams. Its edge keeps a beam visible that is thinner than a pixel."""
        path = Path.make_compound_path_from_polys(polygons)
        self.figure.add_artist(PathPatch(path, color=colour, linewidth=0.3, snap=False, **self._placed))

    def shade(self, points: Floats, triangles: Ints, shares: Floats, colours: Colormap, **style: Any) -> None:
        mesh = Triangulation(points[:, 0], points[:, 1], triangles)
        self.figure.add_artist(
            TriMesh(mesh, array=shares, cmap=colours, norm=Normalize(0, 1), **self._placed, **style)
        )

    def anchors(self, edges: Floats, **style: Any) -> None:
        """Thick enough to see, however narrow the clamped edge is."""
        apart = np.concatenate([edges, np.full((len(edges), 1, 2), np.nan)], axis=1).reshape(-1, 2)
        self.line(apart, linewidth=3.5, solid_capstyle="projecting", snap=False, **style)

    def colour_bar(self, colours: Colormap, marks: dict[float, str], name: str) -> None:
        """`marks` are by their share of the bar."""
        left, width = 1.3, WIDTH_IN - 2.6
        corners = np.dstack(np.meshgrid(np.linspace(left, left + width, 129), [0.5, 0.62]))
        shares = np.linspace(0, 1, 128)
        self.figure.add_artist(
            QuadMesh(corners, array=shares, cmap=colours, antialiased=False, **self._placed)
        )
        for share, words in marks.items():
            self.line([(left + share * width, y) for y in (0.45, 0.5)])
            self.text(left + share * width, 0.31, words)
        self.text(WIDTH_IN / 2, 0.09, name, size=10)

    def scale_bar(self, x: float, y: float, longest_in: float, inches_per_um: float) -> None:
        length_um = round_down(longest_in / inches_per_um)
        end = x + length_um * inches_per_um
        self.line([(x, y), (end, y)], linewidth=2, solid_capstyle="butt")
        self.text(end + 0.06, y, f"{number(length_um)} µm", ha="left", va="center")

    def arrows(self, directions: dict[str, Floats], x: float, y: float) -> None:
        for name, (right, up) in directions.items():
            self.line([(x, y), (x + 0.28 * right, y + 0.28 * up)], color="#666666")
            reach = 0.28 + 0.09 / math.hypot(right, up)
            self.text(x + reach * right, y + reach * up, name, va="center", size=8, color="#666666")
