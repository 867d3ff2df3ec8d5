"""A run's results, with the choices that all parts of its report have to share."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

from femrel.analysis.results import DesignResult
from femrel.analysis.shock.results import ShockRow
from femrel.report.blocks import Series, SeriesStyle, Table
from femrel.report.estimates import with_estimates
from femrel.report.quantities import Quantity
from femrel.report.rows import Row, thinned
from femrel.study.campaign.results import CampaignResult
from femrel.study.results import Results

_MOST_FEATURED = 8  # as many as the palette has colours
_LABEL_LENGTH = 28
_FILE_NAME_LENGTH = 40

# These trade a complete page against one that is quick to load and to read. The CSV files have every row.
_MOST_ROWS_IN_JOINT_TABLE = 24
_MOST_ROWS_PER_DESIGN = 101  # levels from 0 in a hundred steps are shown in full
_MOST_ROWS_OF_ALL_DESIGNS = 2400


class RunView:
    """The results of a run as the report presents them.

    It settles the level at which designs are compared, their ranking, and each design's colour and label.
    It also gathers the rows of all designs into tables and curves.
    """

    def __init__(self, results: Results) -> None:
        self.results = results
        self.study = results.study
        self.designs = results.designs
        self.first_name = next(iter(self.designs))

    @property
    def levels_g(self) -> list[float]:
        """The shock levels, which are the same for all designs, in the study's order."""
        return [row.g for row in self.designs[self.first_name].shock]

    @property
    def only_qualifies(self) -> bool:
        """Whether the qualification is the only shock. The direction of [shock] then means nothing."""
        return self.study.qualification is not None and not self.study.has_shock

    @property
    def campaigns(self) -> dict[str, CampaignResult]:
        """The run's "search" and its "sweep", by those words, as far as it has them."""
        both = {"search": self.results.search, "sweep": self.results.sweep}
        return {kind: campaign for kind, campaign in both.items() if campaign}

    @cached_property
    def comparison_g(self) -> float | None:
        """The shock level at which designs are compared, or None if the study has no levels.

        It is the level of the search or the sweep, if the designs were solved there. Otherwise it is the
        highest that some design is likely to survive, or failing that the lowest above zero.
        """
        levels = self.levels_g
        campaign = self.results.search or self.results.sweep
        if campaign and campaign.shock_g in levels:
            return campaign.shock_g
        rows = (row for design in self.designs.values() for row in design.shock)
        survived = [row.g for row in rows if row.g > 0 and row.reliability > 0.5]
        if survived:
            return max(survived)
        return min([g for g in levels if g > 0] or levels, default=None)

    @cached_property
    def comparison_rows(self) -> dict[str, ShockRow]:
        """Each design's results at that level, the safest design first."""
        if self.comparison_g is None:
            return {}
        index = self.levels_g.index(self.comparison_g)
        rows = {name: design.shock[index] for name, design in self.designs.items()}
        return dict(sorted(rows.items(), key=lambda item: item[1].log_risk))

    @cached_property
    def ranking(self) -> list[str]:
        """The names of the designs, the safest first. Without any shock, they keep the study's order."""
        if self.comparison_rows:
            return list(self.comparison_rows)
        qualified = {
            name: own.qualification.log_risk for name, own in self.designs.items() if own.qualification
        }
        return sorted(self.designs, key=lambda name: qualified.get(name, 0))

    @cached_property
    def featured(self) -> list[str]:
        """The designs that get a colour and pictures of their own: the first one, and the safest."""
        chosen = list(dict.fromkeys([self.first_name, *self.ranking]))[:_MOST_FEATURED]
        return [name for name in self.designs if name in chosen]

    @cached_property
    def featured_by_module(self) -> list[list[str]]:
        """Designs that differ only in their number of modules, or in their bias, share their pictures."""
        names_by_module: dict[object, list[str]] = {}
        for name in self.featured:
            keys = self.study.designs[name]
            module = (self.designs[name].geometry, keys.stress_concentration, keys.stoppers)
            names_by_module.setdefault(module, []).append(name)
        return list(names_by_module.values())

    def colour(self, name: str) -> int | None:
        """Return a design's index in the palette, or None if it is drawn in grey."""
        return self.featured.index(name) if name in self.featured else None

    @cached_property
    def labels(self) -> dict[str, str]:
        """Each design's label in figures: its name, or "design 3" if that cannot be drawn or is ambiguous."""
        # Imported here, so that the terminal's summary and the CSV files do not wait for Matplotlib.
        from femrel.report.plots.style import can_draw, one_line

        numbered = {name: f"design {number}" for number, name in enumerate(self.designs, 1)}
        short = {name: one_line(name.strip(), _LABEL_LENGTH) for name in self.designs}
        uses = Counter([*short.values(), *numbered.values()])
        return {
            name: text if uses[text] == 1 and can_draw(text) else numbered[name]
            for name, text in short.items()
        }

    def file_name(self, kind: str, name: str) -> str:
        """Name a design's picture safely for any file system, as in "risk_map-2-bwc".

        The design's number keeps apart names that differ only in case or in punctuation.
        """
        number = list(self.designs).index(name) + 1
        ascii_name = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
        safe_name = re.sub(r"[^a-z0-9]+", "_", ascii_name)[:_FILE_NAME_LENGTH].strip("_")
        return f"{kind}-{number}-{safe_name}".rstrip("-")

    def rows(self, rows_of: Callable[[DesignResult], Iterable[Row]]) -> list[Row]:
        """Join the rows of all designs, with the design's name as their first column."""
        return [{"design": name, **row} for name, design in self.designs.items() for row in rows_of(design)]

    def tables(
        self,
        caption: str,
        rows_of: Callable[[DesignResult], Sequence[Row]],
        quantities: Mapping[str, Quantity] | None = None,
    ) -> list[Table]:
        """Return one table for all designs if it is short, and otherwise a collapsed table for each."""
        all_rows = self.rows(rows_of)
        if len(all_rows) <= _MOST_ROWS_IN_JOINT_TABLE:
            return [Table(caption, all_rows, quantities or {})]

        most_rows = min(_MOST_ROWS_PER_DESIGN, _MOST_ROWS_OF_ALL_DESIGNS // len(self.designs))
        tables = []
        for name, design in self.designs.items():
            rows = rows_of(design)
            shown = thinned(rows, most_rows)
            note = ""
            if len(shown) < len(rows):
                note = f"These are {len(shown)} of {len(rows):,} rows. The CSV file has them all."
            tables.append(Table(f"{caption}: {name}", shown, quantities or {}, note, collapsed=True))
        return tables

    def series(
        self,
        rows_of: Callable[[DesignResult], Iterable[Row]],
        x_key: str,
        y_key: str,
        style: SeriesStyle = "curve",
        *,
        in_legend: bool = True,
    ) -> list[Series]:
        """Return a curve for each design that has values, along rising x. The grey ones come last."""
        curves = []
        for name, design in self.designs.items():
            rows = [with_estimates(row) for row in rows_of(design)]
            if not any(isinstance(row[x_key], str) for row in rows):
                rows.sort(key=lambda row: float(row[x_key] or 0))
            y = [row.get(y_key) for row in rows]
            if all(value is None for value in y):
                continue
            x = [row[x_key] for row in rows]
            contact = [bool(row.get("contact")) for row in rows]
            label = self.labels[name] if name in self.featured else "Other designs"
            curves.append(Series(label if in_legend else "", x, y, self.colour(name), style, contact))
        return sorted(curves, key=lambda curve: curve.colour is None)
