"""The colours, fonts and titles that all figures share, and the rendering of a figure to an image."""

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
SMALL_FONT_PT = 9
# Okabe and Ito's colours, which the colour-blind can tell apart, with a violet in place of their yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#222222")
INK = "#222222"
GREY = "#b4b9c0"
STRESS_COLOURS = mpl.colormaps["turbo"]

_TITLE_FONT_PT = 11
_TITLE_HEIGHT_IN = 0.42
_TITLE_MARGIN_IN = 0.1
_POINTS_PER_INCH = 72
_PNG_COMPRESSION = 3  # of 0 to 9: a trade between the time to write a picture and its size

_FONT = "DejaVu Sans"  # comes with Matplotlib
# For Chinese, Japanese and Korean names: the usual fonts of Linux, of Windows and of macOS.
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Noto Sans CJK KR", "WenQuanYi Zen Hei", "NanumGothic"),
    *("Microsoft YaHei", "Malgun Gothic", "Yu Gothic"),
    *("Hiragino Sans", "Apple SD Gothic Neo", "Arial Unicode MS"),
)
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # so that a dollar sign in a name starts no formula
    "font.size": 10,
    "figure.dpi": DPI,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": "#777777",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": _TITLE_FONT_PT,
    "grid.color": "#e4e6e9",
    "legend.fontsize": SMALL_FONT_PT,
    "lines.linewidth": 1.6,
}


def render(draw: Callable[[], Figure], format: str = "png") -> bytes:
    """Call `draw` under femrel's style, and return the image. The user's Matplotlib settings play no part."""
    image = io.BytesIO()
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update({**_STYLE, "font.family": list(_fonts())})
        warnings.filterwarnings("ignore", "Glyph .* missing")
        options: dict[str, Any] = (
            {"pil_kwargs": {"compress_level": _PNG_COMPRESSION}} if format == "png" else {}
        )
        draw().savefig(image, format=format, **options)
    return image.getvalue()


def titled_figure(title: str, height_in: float) -> Figure:
    """Return a figure that has a title, and this much room under it."""
    figure = Figure(figsize=(WIDTH_IN, height_in + _TITLE_HEIGHT_IN))
    size = fitting_font_size(title, _TITLE_FONT_PT, WIDTH_IN - 2 * _TITLE_MARGIN_IN, "bold")
    baseline = 1 - 0.25 / figure.get_figheight()
    figure.text(_TITLE_MARGIN_IN / WIDTH_IN, baseline, title, size=size, weight="bold")
    return figure


def text_width_in(text: str, size: float, weight: str = "normal") -> float:
    """Measure the longest line of a text, at a font size in points."""
    font = font_manager.FontProperties(size=size, weight=weight)
    lines = text.splitlines() or [""]
    widths_pt = [text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] for line in lines]
    return max(widths_pt) / _POINTS_PER_INCH


def fitting_font_size(text: str, size: float, room_in: float, weight: str = "normal") -> float:
    """Return the font size asked for, or less if the text would overrun its room."""
    return size * room_in / max(room_in, text_width_in(text, size, weight))


def add_legend(figure: Figure, entries: Sequence[tuple[str, Artist]], columns: int) -> None:
    """Add a legend at the foot of the figure. Each entry is a label and its symbol."""
    legend = figure.legend(
        [handle for _, handle in entries],
        ["."] * len(entries),
        loc="lower center",
        ncols=columns,
        columnspacing=1.4,
        handletextpad=0.5,
        borderaxespad=0.1,
        frameon=False,
    )
    # The labels are set afterwards, because Matplotlib drops one that starts with an underscore.
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)


def one_line(text: str, length: int = 40) -> str:
    """Make a user's text short and printable enough for one line of a figure."""
    return shortened(printable(text), length)


def can_draw(text: str) -> bool:
    """Whether the installed fonts have all the letters of a text."""
    if text.isascii():
        return True
    fonts = [font_manager.get_font(font_manager.findfont(name)) for name in _fonts()]
    return all(any(font.get_char_index(ord(letter)) for font in fonts) for letter in text)


@cache
def _fonts() -> tuple[str, ...]:
    installed = set(font_manager.get_font_names())
    return _FONT, *(name for name in _FALLBACK_FONTS if name in installed)
