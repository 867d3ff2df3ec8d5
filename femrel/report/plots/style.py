"""The look that all figures share, and their turning into bytes."""

import io
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.textpath import text_to_path

from femrel.report.text import printable, shortened

DPI = 150
WIDTH_IN = 6.4
# Okabe and Ito's colours, which the colour-blind can tell apart, with a violet in place of their yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#222222")
INK, GREY = "#222222", "#b4b9c0"

_FONT = "DejaVu Sans"  # comes with Matplotlib
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Noto Sans CJK KR", "WenQuanYi Zen Hei", "NanumGothic"),
    *("Microsoft YaHei", "Malgun Gothic", "Yu Gothic"),
    *("Hiragino Sans", "Apple SD Gothic Neo", "Arial Unicode MS"),
)
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "font.size": 10,
    "figure.dpi": DPI,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": "#777777",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "grid.color": "#e4e6e9",
    "legend.fontsize": 9,
    "lines.linewidth": 1.6,
}


def render(draw: Callable[[], Figure], format: str = "png") -> bytes:
    """Whatever the user's matplotlibrc says. A dollar sign starts no formula."""
    image = io.BytesIO()
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update({**_STYLE, "font.family": list(_fonts())})
        warnings.filterwarnings("ignore", "Glyph .* missing")
        options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if format == "png" else {}
        draw().savefig(image, format=format, **options)
    return image.getvalue()


def titled_figure(title: str, height_in: float) -> Figure:
    """`height_in` is the room under the title."""
    figure = Figure(figsize=(WIDTH_IN, height_in + 0.42))
    size = fitting_size(title, 11, WIDTH_IN - 0.2, "bold")
    figure.text(0.1 / WIDTH_IN, 1 - 0.25 / figure.get_figheight(), title, size=size, weight="bold")
    return figure


def width_in(text: str, size: float, weight: str = "normal") -> float:
    """Of the longest line."""
    font = font_manager.FontProperties(size=size, weight=weight)
    lines = text.splitlines() or [""]
    return max(text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] for line in lines) / 72


def fitting_size(text: str, size: float, room_in: float, weight: str = "normal") -> float:
    """The size asked for, or less if the text would overrun its room."""
    return size * room_in / max(room_in, width_in(text, size, weight))


def add_legend(figure: Figure, keys: Sequence[tuple[str, Artist]], columns: int) -> None:
    """At the foot of the figure."""
    legend = figure.legend(
        [handle for _, handle in keys],
        ["."] * len(keys),
        loc="lower center",
        ncols=columns,
        columnspacing=1.4,
        handletextpad=0.5,
        borderaxespad=0.1,
        frameon=False,
    )
    # Set afterwards, because Matplotlib drops a label that starts with an underscore.
    for text, (words, _) in zip(legend.get_texts(), keys, strict=True):
        text.set_text(words)


def label(text: str, length: int = 40) -> str:
    """A user's text, fit for one line of a figure."""
    return shortened(printable(text), length)


def can_draw(text: str) -> bool:
    """Whether the installed fonts have all of its letters."""
    if text.isascii():
        return True
    fonts = [font_manager.get_font(font_manager.findfont(name)) for name in _fonts()]
    return all(any(font.get_char_index(ord(letter)) for font in fonts) for letter in text)


@cache
def _fonts() -> tuple[str, ...]:
    installed = set(font_manager.get_font_names())
    return _FONT, *(name for name in _FALLBACK_FONTS if name in installed)
