"""The charts of a sweep or a search."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TypeAlias

from femrel.report.blocks import Axis, Bound, Chart, Look, Picture, Series
from femrel.report.design_styles import DesignStyles
from femrel.report.quantities import Value, is_probability, noun, risk, title
from femrel.report.text import level
from femrel.study.campaign.names import needs_level
from femrel.study.campaign.results import CampaignResult, Point, SearchResult

Measures: TypeAlias = dict[str, float | Decimal | None]

_MOST_TRADE_OFFS = 4
_FEASIBLE, _BEST, _FRONT, _BASELINE = 0, 4, 1, 7  # colours


def measures(point: Point) -> Measures:
    """The objectives and the limited results, and then those that every point has."""
    ratios = {"sensitivity_ratio": point.sensitivity_ratio, "area_ratio": point.area_ratio}
    return {**point.results, "failure_probability": risk(point), **ratios}


def level_of(campaign: CampaignResult, styles: DesignStyles, *keys: str) -> str:
    """Empty unless one of the results is taken at the campaign's level, as a mission's risk is not."""
    applies = any(needs_level(key, styles.study) for key in keys)
    return level(campaign.shock_g) if applies and campaign.shock_g else ""


def pictures(kind: str, campaign: CampaignResult, styles: DesignStyles) -> Iterator[Picture]:
    plotter = _Plotter(campaign, styles.labels[campaign.baseline])
    goal = plotter.goal

    def at(*others: str) -> str:
        return f" At {shock}." if (shock := level_of(campaign, styles, goal, *others)) else ""

    if isinstance(campaign, SearchResult):
        caption = f"Each trial that was solved, in the order of trying.{at()}"
        yield Picture("search_history", "History of the search", caption, plotter.history())
    wanted = [*campaign.objectives, *(limit.name for limit in campaign.limits)]
    others = [key for key in dict.fromkeys(wanted) if key != goal] or ["area_ratio", "sensitivity_ratio"]
    for key in [key for key in others if key != goal and plotter.varies(key)][:_MOST_TRADE_OFFS]:
        ratio = f" A ratio is to {campaign.baseline}." if key.endswith("_ratio") else ""
        heading = f"Trade-off: {noun(goal)} against {noun(key)}"
        caption = f"Each design of the {kind} that was solved.{at(key)}{ratio}"
        yield Picture(f"{kind}_trade_off-{key}", heading, caption, plotter.against(key))
    if kind == "sweep":
        for key in filter(plotter.varies, campaign.points[0].parameters):
            heading = f"Sweep: {noun(goal)} against {noun(key)}"
            line = " The line joins the best feasible one at each value." if campaign.best else ""
            caption = f"Each design that was solved.{line}{at()}"
            yield Picture(f"sweep_parameter-{key}", heading, caption, plotter.along(key))


class _Plotter:
    """Charts with the first objective upward."""

    def __init__(self, campaign: CampaignResult, baseline_label: str) -> None:
        self._campaign, self._baseline_label = campaign, baseline_label
        self.goal, way = next(iter(campaign.objectives.items()))
        self._sign = 1 if way == "min" else -1
        self._solved = [point for point in campaign.points if point.status == "solved"]
        self._feasible = [point for point in self._solved if point.feasible]
        self._values: dict[int, dict[str, Value]] = {
            point.number: {"trial": point.number + 1, **point.parameters, **measures(point)}
            for point in (*self._solved, campaign.baseline_point)
        }

    def varies(self, key: str) -> bool:
        """By more than the solver's noise."""
        values = set(self._column(self._solved, key)) - {None}
        numbers = [value for value in values if isinstance(value, float)]
        if len(numbers) == len(values) > 1:
            return not math.isclose(min(numbers), max(numbers), rel_tol=1e-6)
        return len(values) > 1

    def history(self) -> Chart:
        leaders: list[Point] = []
        for point in self._scored():
            if not leaders or self._score(point) < self._score(leaders[-1]):
                leaders.append(point)
        series = self._cloud("trial")
        if leaders:
            trials = [*self._column(leaders, "trial"), len(self._campaign.points)]
            best = self._column([*leaders, leaders[-1]], self.goal)
            series.append(Series("Best so far", trials, best, _FRONT, "steps"))
        base = self._values[self._campaign.baseline_point.number].get(self.goal)
        return Chart(
            Axis("Trial", "count", from_zero=True),
            self._axis(self.goal),
            [*series, *self._leader("trial")],
            [Bound(self._baseline_label, "y", base)],
        )

    def against(self, key: str) -> Chart:
        campaign = self._campaign
        front = self._series("Front", campaign.front, key, _FRONT, "rings")
        base = self._series(self._baseline_label, [campaign.baseline_point], key, _BASELINE, "diamond")
        bounds = [
            Bound("Limit", "x" if limit.name == key else "y", end)
            for limit in campaign.limits
            for end in (limit.min, limit.max)
            if limit.name in (key, self.goal) and end is not None
        ]
        series = [*self._cloud(key), front, base, *self._leader(key)]
        return Chart(self._axis(key), self._axis(self.goal), series, bounds)

    def along(self, key: str) -> Chart:
        axis = self._axis(key)
        ranked = sorted(self._scored(), key=self._score, reverse=True)
        best = {axis.places([point.parameters[key]])[0]: point for point in ranked}
        line = self._series(
            "Best at each value", [best[place] for place in sorted(best)], key, _FRONT, "line"
        )
        return Chart(axis, self._axis(self.goal), [*self._cloud(key), line, *self._leader(key)])

    def _scored(self) -> list[Point]:
        return [point for point in self._feasible if self._values[point.number][self.goal] is not None]

    def _score(self, point: Point) -> float | Decimal:
        value = self._values[point.number][self.goal]
        assert value is not None and not isinstance(value, str)
        return self._sign * value

    def _column(self, points: Sequence[Point], key: str) -> list[Value]:
        return [self._values[point.number].get(key) for point in points]

    def _axis(self, key: str) -> Axis:
        values = [value for value in self._column(self._solved, key) if value is not None]
        if any(isinstance(value, str) for value in values):
            return Axis(title(key), categories=tuple(dict.fromkeys(map(str, values))))
        if is_probability(key) or not values:
            return Axis.of(key)
        if all(isinstance(value, int) for value in values):
            return Axis(title(key), "count")
        low, high = min(map(float, values)), max(map(float, values))
        wide = 0 < 30 * low < high and not key.endswith(("yield", "reliability", "share_of_dies"))
        return Axis(title(key), "log" if wide else "linear")

    def _series(self, name: str, points: Sequence[Point], key: str, colour: int | None, look: Look) -> Series:
        contact = [point.contact for point in points] if look not in ("line", "rings") else []
        return Series(name, self._column(points, key), self._column(points, self.goal), colour, look, contact)

    def _cloud(self, key: str) -> list[Series]:
        outside = [point for point in self._solved if not point.feasible]
        return [
            self._series("Outside a limit", outside, key, None, "dots"),
            self._series("Feasible", self._feasible, key, _FEASIBLE, "dots"),
        ]

    def _leader(self, key: str) -> list[Series]:
        named = (("Best", self._campaign.best), ("Nearest miss", self._campaign.nearest_miss))
        return [self._series(name, [point], key, _BEST, "star") for name, point in named if point]
