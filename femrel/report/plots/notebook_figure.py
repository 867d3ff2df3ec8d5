"""A figure for the user to keep: to show in a notebook, to change or to save."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from femrel.report.plots.style import render


def notebook_figure(draw: Callable[[], Figure]) -> Figure:
    """Return what `draw` gives under femrel's style. pyplot does not know of it, so it needs no closing."""
    drawn: list[Figure] = []

    def draw_and_keep() -> Figure:
        drawn.append(draw())
        return drawn[0]

    # Ticks take their style when they are first rendered, and then keep it.
    render(draw_and_keep, "raw")
    (figure,) = drawn
    # Jupyter learns to show figures only when pyplot starts. With this method it shows one without.
    vars(figure)["_repr_png_"] = partial(_png, figure)
    return figure


def _png(figure: Figure) -> bytes:
    return render(lambda: figure)
