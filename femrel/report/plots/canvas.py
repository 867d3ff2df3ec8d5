"""A figure that is drawn on directly, in inches from its lower left corner.

The pictures of a module need no axes, and Matplotlib's axes are slow to build.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import CircleCollection, QuadMesh, TriMesh
from matplotlib.colors import Colormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Bbox, IdentityTransform, TransformedBbox
from matplotlib.tri import Triangulation
from numpy.typing import ArrayLike

from femrel.arrays import Floats, Ints
from femrel.report.plots.module_views import round_down
from femrel.report.plots.style import INK, SMALL_FONT_PT, WIDTH_IN, titled_figure
from femrel.report.text import number

COLOUR_BAR_HEIGHT_IN = 0.72  # with its labels, at the foot of the figure

_COLOUR_BAR_MARGIN_IN = 1.3
_COLOUR_BAR_STEPS = 128
_TRIAD_LENGTH_IN = 0.28
_TRIAD_COLOUR = "#666666"


class Box(NamedTuple):
    """A rectangle on the canvas, in inches."""

    left: float
    bottom: float
    width: float
    height: float

    def fitted_to(self, points_um: Floats) -> Callable[[Floats], Floats]:
        """Return the map from micrometres to inches that centres these points and makes them just fit."""
        size = np.array([self.width, self.height])
        centre = np.array([self.left, self.bottom]) + size / 2
        inches_per_um = 1 / (np.ptp(points_um, axis=0) / size).max()
        centre_um = (points_um.min(axis=0) + points_um.max(axis=0)) / 2
        shift = centre - inches_per_um * centre_um
        return lambda micrometres: micrometres * inches_per_um + shift


class Canvas:
    """What is drawn later lies on top. `options` are passed on to Matplotlib."""

    def __init__(self, title: str, height_in: float) -> None:
        self.figure = titled_figure(title, height_in)
        self._inches = self.figure.dpi_scale_trans
        self._placement: dict[str, Any] = {"transform": self._inches, "zorder": 1}

    def clip_box(self, box: Box) -> TransformedBbox:
        """Return the value of the option `clip_box` that hides everything outside this box."""
        return TransformedBbox(Bbox.from_bounds(*box), self._inches)

    def text(self, x: float, y: float, text: str, **options: Any) -> None:
        options = {"ha": "center", "size": SMALL_FONT_PT, **options}
        self.figure.text(x, y, text, transform=self._inches, **options)

    def line(self, points: ArrayLike, **options: Any) -> None:
        x, y = np.asarray(points).T
        options = {"color": INK, "linewidth": 0.8, **self._placement, **options}
        self.figure.add_artist(Line2D(x, y, **options))

    def fill(self, polygons: Floats, colour: str) -> None:
        """Fill (polygons, corners, 2) as a single path, so that no seams show between them.

        The path's thin outline keeps a beam visible that is narrower than a pixel.
        """
        path = Path.make_compound_path_from_polys(polygons)
        self.figure.add_artist(PathPatch(path, color=colour, linewidth=0.3, snap=False, **self._placement))

    def shade(
        self, points: Floats, triangles: Ints, values: Floats, colours: Colormap, **options: Any
    ) -> None:
        """Colour a mesh by its values at the points, which run from 0 to 1."""
        mesh = Triangulation(points[:, 0], points[:, 1], triangles)
        shading = TriMesh(
            mesh, array=values, cmap=colours, norm=Normalize(0, 1), **self._placement, **options
        )
        self.figure.add_artist(shading)

    def dots(self, points: Floats, colours: Floats) -> None:
        """Draw (points, 2) in their colours, (points, 4). The more there are, the smaller they get."""
        area_pt2 = float(np.clip(4000 / len(points), 6, 30))
        dots = CircleCollection(
            [area_pt2], offsets=points, offset_transform=self._inches, facecolors=colours, linewidths=0
        )
        dots.set_transform(IdentityTransform())
        self.figure.add_artist(dots)

    def anchors(self, edges: Floats, linewidth: float = 3.5, **options: Any) -> None:
        """Draw the clamped (edges, 2, 2) thickly enough to be seen, however short they are."""
        breaks = np.full((len(edges), 1, 2), np.nan)  # A NaN after each edge lifts the pen.
        points = np.concatenate([edges, breaks], axis=1).reshape(-1, 2)
        self.line(points, linewidth=linewidth, solid_capstyle="projecting", snap=False, **options)

    def colour_bar(self, colours: Colormap, labels: Mapping[float, str], title: str) -> None:
        """`labels` are keyed by their position along the bar, from 0 to 1."""
        left = _COLOUR_BAR_MARGIN_IN
        width = WIDTH_IN - 2 * _COLOUR_BAR_MARGIN_IN
        bottom, top = 0.5, 0.62
        edges = np.linspace(left, left + width, _COLOUR_BAR_STEPS + 1)
        corners = np.dstack(np.meshgrid(edges, [bottom, top]))
        values = np.linspace(0, 1, _COLOUR_BAR_STEPS)
        self.figure.add_artist(
            QuadMesh(corners, array=values, cmap=colours, antialiased=False, **self._placement)
        )
        for position, label in labels.items():
            x = left + position * width
            self.line([(x, bottom - 0.05), (x, bottom)])
            self.text(x, bottom - 0.19, label)
        self.text(WIDTH_IN / 2, 0.09, title, size=10)

    def scale_bar(self, x: float, y: float, longest_in: float, inches_per_um: float) -> None:
        length_um = round_down(longest_in / inches_per_um)
        end = x + length_um * inches_per_um
        self.line([(x, y), (end, y)], linewidth=2, solid_capstyle="butt")
        self.text(end + 0.06, y, f"{number(length_um)} µm", ha="left", va="center")

    def triad(self, directions: Mapping[str, Floats], x: float, y: float) -> None:
        """Draw the coordinate axes. Each direction is the projection of a unit vector on the page."""
        for name, (right, up) in directions.items():
            tip = (x + _TRIAD_LENGTH_IN * right, y + _TRIAD_LENGTH_IN * up)
            self.line([(x, y), tip], color=_TRIAD_COLOUR)
            # The letter keeps the same distance from the tip, however foreshortened its axis is.
            reach = _TRIAD_LENGTH_IN + 0.09 / math.hypot(right, up)
            self.text(x + reach * right, y + reach * up, name, va="center", size=8, color=_TRIAD_COLOUR)
