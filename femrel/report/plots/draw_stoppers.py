"""Marks a design's stoppers on a view from above."""

from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.transforms import Transform

from femrel.arrays import Floats
from femrel.report.plots.style import SMALL_FONT_PT
from femrel.schema.surroundings import StopperKeys

STOPPER_MARK: dict[str, Any] = {
    "linestyle": "",
    "marker": "s",
    "markersize": 9,
    "markerfacecolor": "none",
    "markeredgecolor": "#c0007a",
    "markeredgewidth": 1.4,
}

_MOST_LABELLED = 16  # More labels would run into one another.
_LABEL_DISTANCE_PT = 8

# A label stands on the side on which its stopper does. Those that act along Z get a corner each,
# away from the other stoppers.
_LABEL_SIDES = {"+x": (1, 0), "-x": (-1, 0), "+y": (0, 1), "-y": (0, -1), "+z": (1, 1), "-z": (-1, 1)}


def stopper_marks(stoppers: Sequence[StopperKeys], places: Floats, transform: Transform) -> Iterator[Artist]:
    """Yield a square at each of `places` (stoppers, 2), with the stopper's number and what it stops."""
    yield Line2D(places[:, 0], places[:, 1], transform=transform, zorder=3, **STOPPER_MARK)
    if len(stoppers) > _MOST_LABELLED:
        return
    for position, (stopper, (x, y)) in enumerate(zip(stoppers, places, strict=True), 1):
        right, up = _LABEL_SIDES[stopper.stops]
        if "z" in stopper.stops and y < places[:, 1].mean():
            up = -1
        yield Annotation(
            f"{position}: {stopper.stops}",
            (x, y),
            (_LABEL_DISTANCE_PT * right, _LABEL_DISTANCE_PT * up),
            xycoords=transform,
            textcoords="offset points",
            annotation_clip=False,
            ha={1: "left", 0: "center", -1: "right"}[right],
            va={1: "bottom", 0: "center", -1: "top"}[up],
            size=SMALL_FONT_PT,
            color=STOPPER_MARK["markeredgecolor"],
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
            zorder=3,
        )
