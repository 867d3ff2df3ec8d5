"""What a report is made of. Blocks hold data only: nothing here draws."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Literal, TypeAlias

from femrel.report.quantities import Value, is_probability, title, written

if TYPE_CHECKING:
    from femrel.report.plots.module_views import Deflection, Plan, RiskMap

CONTACT_MARK = "†"
CONTACT_NOTE = f"{CONTACT_MARK} Past contact: the numbers are those of free flight, which no longer holds."

_WORDY = {"design", "file", "flaws", "limit", "parameter", "part", "problem", "result", "source"}
_WORDY |= {"contact_with", "section", "settings", "suspension"}

Row: TypeAlias = Mapping[str, Value]
Scale: TypeAlias = Literal["linear", "log", "risk", "unit", "count"]  # "unit" is for values from 0 to 1


@dataclass(frozen=True)
class Table:
    """Rows by result key. An empty column is left out, and a row whose `contact` is true is marked."""

    caption: str
    rows: Sequence[Row]
    titles: Mapping[str, str] = field(default_factory=dict)  # where a key's own will not do
    note: str = ""
    folded: bool = False  # closed on the page until it is asked for

    @property
    def columns(self) -> list[str]:
        given = {key for row in self.rows for key, value in row.items() if value is not None}
        every = dict.fromkeys(key for row in self.rows for key in row)
        return [key for key in every if key in given and key != "contact"]

    @property
    def header(self) -> list[str]:
        return [self.titles.get(key) or title(key) for key in self.columns]

    @property
    def wordy(self) -> set[str]:
        """The columns of words, as against numbers."""
        return _WORDY.intersection(self.columns)

    @property
    def cells(self) -> list[list[str]]:
        columns = self.columns
        cells = [[written(key, row.get(key)) for key in columns] for row in self.rows]
        for line, row in zip(cells, self.rows, strict=True):
            line[0] += f"\N{NO-BREAK SPACE}{CONTACT_MARK}" if row.get("contact") else ""
        return cells

    @property
    def notes(self) -> list[str]:
        touches = any(row.get("contact") for row in self.rows)
        return [note for note in (self.note, CONTACT_NOTE if touches else "") if note]


@dataclass(frozen=True)
class Axis:
    """On a "log" or a "risk" axis the coordinates are powers of ten, so 1e-400 has a place too."""

    label: str
    scale: Scale = "linear"
    from_zero: bool = False
    categories: tuple[str, ...] = ()  # words, at 0, 1, 2 and so on

    @classmethod
    def of(cls, key: str, *, from_zero: bool = False) -> Axis:
        return cls(title(key), "risk" if is_probability(key) else "linear", from_zero)

    def places(self, values: Iterable[Value]) -> list[float]:
        """NaN for what has no place, and minus infinity for a risk of zero."""
        return [self._place(value) for value in values]

    def _place(self, value: Value) -> float:
        if self.categories:
            return self.categories.index(str(value)) if str(value) in self.categories else math.nan
        if value is None or isinstance(value, str):
            return math.nan
        if self.scale not in ("log", "risk"):
            return float(value) if math.isfinite(value) else math.nan
        if not value > 0:
            return -math.inf if self.scale == "risk" and value == 0 else math.nan
        if value == math.inf:
            return math.nan
        return float(value.log10()) if isinstance(value, Decimal) else math.log10(value)


Look: TypeAlias = Literal["curve", "line", "dashed", "steps", "dots", "rings", "star", "diamond"]


@dataclass(frozen=True)
class Series:
    label: str  # empty to stay out of the legend
    x: Sequence[Value]
    y: Sequence[Value]
    colour: int | None = 0  # a place in the palette; None is grey
    look: Look = "curve"  # a line with a marker at each point
    contact: Sequence[bool] = ()  # for each point


@dataclass(frozen=True)
class Bound:
    """A level line across a chart."""

    label: str
    axis: Literal["x", "y"]
    value: Value  # without one, nothing is drawn


@dataclass(frozen=True)
class Chart:
    x: Axis
    y: Axis
    series: Sequence[Series]
    bounds: Sequence[Bound] = ()
    keys: Mapping[str, Look] = field(default_factory=dict)  # what a look means, whatever its colour

    @property
    def is_empty(self) -> bool:
        places = (zip(self.x.places(one.x), self.y.places(one.y), strict=True) for one in self.series)
        return all(math.isnan(x + y) for pairs in places for x, y in pairs)


@dataclass(frozen=True)
class Picture:
    name: str  # of its file, without the suffix
    title: str
    caption: str
    data: Chart | Plan | Deflection | RiskMap


Block: TypeAlias = str | Table | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]

    @property
    def pictures(self) -> list[Picture]:
        return [block for block in self.blocks if isinstance(block, Picture)]

    def pruned(self) -> Section:
        """Without the tables and charts that have nothing to show."""
        return Section(self.title, [block for block in self.blocks if not _is_empty(block)])


def _is_empty(block: Block) -> bool:
    if isinstance(block, Picture):
        return isinstance(block.data, Chart) and block.data.is_empty
    return isinstance(block, Table) and not block.rows
