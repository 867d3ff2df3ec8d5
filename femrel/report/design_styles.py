"""The study's designs, as they are ranked, labelled and coloured alike throughout a report."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TypeVar

from femrel.analysis.results import DesignResult
from femrel.report.blocks import Look, Row, Series, Table
from femrel.report.quantities import Value
from femrel.report.text import listed
from femrel.study.results import Results

Item = TypeVar("Item")

_MOST_IN_COLOUR = 8
_MOST_ROWS = 2400  # on the page, for one table of each design together
_LABEL_LENGTH = 28


class DesignStyles:
    def __init__(self, results: Results) -> None:
        self.results, self.study, self.designs = results, results.study, results.designs
        self.first = next(iter(self.designs))

    @cached_property
    def deciding_row(self) -> int | None:
        """Where designs are compared: at the level of a search or a sweep, if the table has it, or else
        at the highest that some design is likely to survive, or else at the lowest above zero.
        """
        rows = self.designs[self.first].shock
        campaign, levels = self.results.search or self.results.sweep, [row.g for row in rows]
        if campaign and campaign.shock_g in levels:
            return levels.index(campaign.shock_g)
        rising = sorted(range(len(rows)), key=lambda index: rows[index].g)
        loaded = [index for index in rising if rows[index].g > 0] or rising
        survived = [i for i in loaded if any(d.shock[i].reliability > 0.5 for d in self.designs.values())]
        return survived[-1] if survived else loaded[0] if loaded else None

    @cached_property
    def ranking(self) -> list[str]:
        """The safest first."""
        row = self.deciding_row
        return sorted(self.designs, key=lambda n: 0 if row is None else self.designs[n].shock[row].log_risk)

    @cached_property
    def featured(self) -> list[str]:
        """Those that get a colour and pictures of their own: the first design, and the safest."""
        chosen = list(dict.fromkeys([self.first, *self.ranking]))[:_MOST_IN_COLOUR]
        return [name for name in self.designs if name in chosen]

    @cached_property
    def labels(self) -> dict[str, str]:
        """For figures. A name that cannot be drawn, or told from another, gives way to its number."""
        from femrel.report.plots.style import can_draw, label

        short = {name: label(name.strip(), _LABEL_LENGTH) for name in self.designs}
        uses = Counter(short.values())
        return {
            name: text
            if uses[text] == 1 and can_draw(text) and not re.fullmatch(r"design \d+", text)
            else f"design {place}"
            for place, (name, text) in enumerate(short.items(), 1)
        }

    def file_name(self, kind: str, name: str) -> str:
        """Safe on any system. The design's number keeps apart names that differ only in case or signs."""
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
        words = re.sub(r"[^a-z0-9]+", "_", letters)[:40].strip("_")
        return f"{kind}-{list(self.designs).index(name) + 1}-{words}".rstrip("-")

    def series(
        self,
        rows_of: Callable[[DesignResult], Iterable[Row]],
        x: str,
        y: str,
        look: Look = "curve",
        *,
        named: bool = True,
    ) -> list[Series]:
        """One for each design that has values, along rising x."""
        every = []
        for name, design in self.designs.items():
            rows = sorted(rows_of(design), key=lambda row: _as_float(row[x]))
            if any(row.get(y) is not None for row in rows):
                colour = self.featured.index(name) if name in self.featured else None
                words = "Other designs" if colour is None else self.labels[name]
                points = [row[x] for row in rows], [row.get(y) for row in rows]
                contact = [bool(row.get("contact")) for row in rows]
                every.append(Series(words if named else "", *points, colour, look, contact))
        return sorted(every, key=lambda series: series.colour is None)

    def rows(self, rows_of: Callable[[DesignResult], Iterable[Row]]) -> list[Row]:
        """Those of all designs, each led by its design's name."""
        return [{"design": name, **row} for name, design in self.designs.items() for row in rows_of(design)]

    def tables(
        self,
        caption: str,
        rows_of: Callable[[DesignResult], Sequence[Row]],
        titles: Mapping[str, str] | None = None,
    ) -> list[Table]:
        """One for all designs if it is short, and otherwise a folded one for each."""
        if len(every := self.rows(rows_of)) <= 24:
            return [Table(caption, every, titles or {})]
        most, tables = min(101, _MOST_ROWS // len(self.designs)), []
        for name, design in self.designs.items():
            rows = rows_of(design)
            shown = spread(rows, most)
            note = f"{len(shown)} of {len(rows):,} rows; the CSV table has them all." * (len(rows) > most)
            tables.append(Table(f"{caption}: {name}", shown, titles or {}, note, folded=True))
        return tables


def spread(rows: Sequence[Item], most: int) -> list[Item]:
    """Evenly chosen, with the first and the last."""
    if len(rows) <= most:
        return list(rows)
    return [rows[round(place * (len(rows) - 1) / (most - 1))] for place in range(most)]


def compared(values: Mapping[str, str]) -> str:
    """As in "0.1 for a and 0.3 for b"."""
    return listed((f"{value} for {name}" for name, value in values.items()), most=4)


def _as_float(value: Value) -> float:
    assert value is not None
    return float(value)
