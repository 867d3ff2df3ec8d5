"""The tables, charts and sections that a report is made of. They hold data only, and draw nothing."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Literal, Self, TypeAlias

from femrel.arrays import Floats
from femrel.report.columns import quantity
from femrel.report.estimates import BOUNDS_NOTE, Estimate, with_estimates
from femrel.report.plots.module_views import Deflection, ModeViews, Plan, RiskMap, SpaceView, TouchMap
from femrel.report.quantities import Quantity, Value
from femrel.report.rows import Row
from femrel.report.tried_design import TriedDesign

CONTACT_MARK = "†"
CONTACT_NOTE = f"{CONTACT_MARK} Past contact: these numbers assume that the device moves without touching."

# "probability" is logarithmic, ends at 1, and has a separate place for 0. "fraction" is linear from 0 to 1.
# "count" is linear with whole ticks.
AxisScale: TypeAlias = Literal["linear", "log", "probability", "fraction", "count"]

# A "curve" is a line with a marker at each point, and "markers" are those markers alone.
SeriesStyle: TypeAlias = Literal[
    "curve", "markers", "line", "dashed", "steps", "dots", "rings", "star", "diamond"
]


@dataclass(frozen=True)
class Table:
    """A table of the page or the terminal.

    A column without any value is left out. The key "contact" makes no column: a row in which it is true
    is marked as past contact. Nor does a key X_bounds, which joins the column X.
    """

    caption: str
    rows: Sequence[Row]
    quantities: Mapping[str, Quantity] = field(default_factory=dict)  # by key, in place of columns.py
    note: str = ""
    collapsed: bool = False  # whether the reader has to click on it to open it

    @cached_property
    def _joined_rows(self) -> list[Row]:
        return [with_estimates(row) for row in self.rows]

    @cached_property
    def columns(self) -> dict[str, Quantity]:
        """The quantity of each column that is shown, by its key."""
        keys = dict.fromkeys(key for row in self._joined_rows for key in row)
        filled = {key for row in self.rows for key, value in row.items() if value is not None}
        shown = [key for key in keys if key in filled and key != "contact"]
        return {key: self.quantities.get(key) or quantity(key) for key in shown}

    @property
    def header(self) -> list[str]:
        return [column.title for column in self.columns.values()]

    @property
    def cells(self) -> list[list[str]]:
        """The text of every cell, row by row."""
        return [self._cells_of(row) for row in self._joined_rows]

    @cached_property
    def bounds(self) -> list[list[str]]:
        """The bounds that go with each of `cells`, as text. Most are empty."""
        return [
            [column.text_and_bounds(row.get(key))[1] for key, column in self.columns.items()]
            for row in self._joined_rows
        ]

    def _cells_of(self, row: Row) -> list[str]:
        cells = [column.text_and_bounds(row.get(key))[0] for key, column in self.columns.items()]
        if row.get("contact"):
            cells[0] += f"\N{NO-BREAK SPACE}{CONTACT_MARK}"
        return cells

    @property
    def notes(self) -> list[str]:
        notes = [self.note] if self.note else []
        if any(map(any, self.bounds)):
            notes.append(BOUNDS_NOTE)
        if any(row.get("contact") for row in self.rows):
            notes.append(CONTACT_NOTE)
        return notes


@dataclass(frozen=True)
class Axis:
    """An axis of a chart. Its coordinates are log10 of the values if it is logarithmic, so 1e-400 fits."""

    label: str
    scale: AxisScale = "linear"
    from_zero: bool = False
    categories: tuple[str, ...] = ()  # the choices of a key that is no number, at 0, 1, 2 and so on

    @classmethod
    def of(cls, key: str, scale: AxisScale | None = None, *, from_zero: bool = False) -> Self:
        """Return the axis for a key. By default it is linear, unless the key is a probability."""
        shown = quantity(key)
        default: AxisScale = "probability" if shown.is_probability else "linear"
        return cls(shown.title, scale or default, from_zero)

    @property
    def is_logarithmic(self) -> bool:
        return self.scale in ("log", "probability")

    def coordinates(self, values: Iterable[Value]) -> list[float]:
        return [self.coordinate(value) for value in values]

    def coordinate(self, value: Value) -> float:
        """Return where a value lies: NaN if it cannot be plotted, and -inf for a probability of 0."""
        if isinstance(value, Estimate):
            value = value.value
        if self.categories:
            return self.categories.index(str(value)) if str(value) in self.categories else math.nan
        if value is None or isinstance(value, str) or not math.isfinite(value):
            return math.nan
        if not self.is_logarithmic:
            return float(value)
        if value == 0 and self.scale == "probability":
            return -math.inf
        if value <= 0:
            return math.nan
        return float(value.log10()) if isinstance(value, Decimal) else math.log10(value)


@dataclass(frozen=True)
class Series:
    """One curve, or one set of points. Where `y` has bounds, a curve gets a band and a point gets a bar."""

    label: str  # empty to stay out of the legend
    x: Sequence[Value]
    y: Sequence[Value]
    colour: int | None = 0  # an index into the palette; None is grey
    style: SeriesStyle = "curve"
    contact: Sequence[bool] = ()  # whether each point is past contact
    designs: Sequence[TriedDesign] = ()  # the one that each point stands for, in a sweep or a search


@dataclass(frozen=True)
class ReferenceLine:
    """A line across a chart at one value of an axis, such as a limit."""

    label: str
    axis: Literal["x", "y"]
    value: Value  # nothing is drawn for None


@dataclass(frozen=True)
class Chart:
    x: Axis
    y: Axis
    series: Sequence[Series]
    reference_lines: Sequence[ReferenceLine] = ()
    # Further entries of the legend, which say what a style means in any colour.
    style_legend: Mapping[str, SeriesStyle] = field(default_factory=dict)

    @property
    def is_empty(self) -> bool:
        """Whether there is no point that can be plotted."""
        points = (point for series in self.series for point in zip(series.x, series.y, strict=True))
        return all(math.isnan(self.x.coordinate(x) + self.y.coordinate(y)) for x, y in points)


@dataclass(frozen=True)
class Picture:
    name: str  # of its file, without ".png"
    title: str
    caption: str
    data: Chart | Plan | Deflection | ModeViews | RiskMap | TouchMap
    in_space: SpaceView | None = None  # what the page shows in its place, where the browser can


@dataclass(frozen=True, eq=False)
class Playback:
    """A pulse that the page plays back. It has no file, and is left out in print."""

    title: str
    caption: str
    chart: Chart  # against time; a cursor runs along it
    readings: Mapping[str, Floats]  # by key, each (frames,); "time_ms" is one of them
    in_space: SpaceView | None  # None if the solve was stored without its frames


Block: TypeAlias = str | Table | Picture | Playback  # a string is a paragraph


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]

    @property
    def pictures(self) -> list[Picture]:
        return [block for block in self.blocks if isinstance(block, Picture)]

    def without_empty_blocks(self) -> "Section":
        return Section(self.title, [block for block in self.blocks if not _is_empty(block)])


def _is_empty(block: Block) -> bool:
    if isinstance(block, Picture):
        return isinstance(block.data, Chart) and block.data.is_empty
    return isinstance(block, Table) and not block.rows
