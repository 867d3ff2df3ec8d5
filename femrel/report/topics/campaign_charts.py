"""The charts of a sweep or a search. Each has the first objective on its vertical axis."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal

from femrel.report.blocks import Axis, Chart, Picture, ReferenceLine, Series, SeriesStyle
from femrel.report.columns import quantity
from femrel.report.quantities import Format, Value
from femrel.report.rows import point_results
from femrel.report.run_view import RunView
from femrel.report.topics.campaign_points import first_objective, ranked_points, shock_level_of
from femrel.report.tried_design import TriedDesign
from femrel.study.campaign.results import CampaignResult, Point, SearchResult

_MOST_TRADE_OFFS = 4
_ROUND_OFF = 1e-6  # A result that varies by a smaller fraction than this is constant, and gets no chart.
_LOG_AXIS_SPAN = 30  # On a linear axis, values that span a larger factor would crowd at its low end.

# Indices into the palette.
_FEASIBLE_COLOUR = 0
_FRONT_COLOUR = 1
_BEST_COLOUR = 4
_BASELINE_COLOUR = 7


def pictures(run: RunView, kind: str, campaign: CampaignResult) -> Iterator[Picture]:
    charts = _Charts(run, kind, campaign)
    objective = first_objective(campaign)

    def level_note(*keys: str) -> str:
        shock = shock_level_of(run, campaign, objective, *keys)
        return f" The shock is {shock}." if shock else ""

    def against(key: str) -> str:
        return f"{quantity(objective).noun} against {quantity(key).noun}"

    if isinstance(campaign, SearchResult):
        caption = f"Each trial that was solved, in the order in which it was tried.{level_note()}"
        yield Picture("search_history", "History of the search", caption, charts.history())

    traded = [key for key in _traded_results(campaign) if charts.varies(key)]
    for key in traded[:_MOST_TRADE_OFFS]:
        caption = f"Each design of the {kind} that was solved.{level_note(key)}"
        if quantity(key).format is Format.RATIO:
            caption += f" Ratios are relative to {campaign.baseline}."
        yield Picture(f"{kind}_trade_off-{key}", f"Trade-off: {against(key)}", caption, charts.trade_off(key))

    if kind == "sweep":
        caption = "Each design that was solved."
        if campaign.best:
            caption += " The line joins the best feasible one at each value."
        caption += level_note()
        for key in filter(charts.varies, campaign.points[0].parameters):
            yield Picture(f"sweep_parameter-{key}", f"Sweep: {against(key)}", caption, charts.parameter(key))


def _traded_results(campaign: CampaignResult) -> list[str]:
    """Return the other objectives and the limited results, or area and sensitivity if there are none."""
    objective = first_objective(campaign)
    named = dict.fromkeys([*campaign.objectives, *(limit.name for limit in campaign.limits)])
    candidates = list(named) if len(named) > 1 else ["area_ratio", "sensitivity_ratio"]
    return [key for key in candidates if key != objective]


class _Charts:
    """Plots the first objective of a campaign against a result, a parameter or the number of the trial."""

    def __init__(self, run: RunView, kind: str, campaign: CampaignResult) -> None:
        self._campaign = campaign
        self._baseline_label = run.labels[campaign.baseline]
        self._objective = first_objective(campaign)
        self._solved = [point for point in campaign.points if point.status == "solved"]
        self._ranked = ranked_points(campaign)
        self._values_by_number: dict[int, dict[str, Value]] = {
            point.number: {"trial": point.number + 1, **point.parameters, **point_results(point)}
            for point in (*self._solved, campaign.baseline_point)
        }
        self._designs_by_number = {
            point.number: TriedDesign(run.study, kind, campaign, point)
            for point in (*self._solved, campaign.baseline_point)
        }

    def varies(self, key: str) -> bool:
        """Whether the solved designs differ in this key by more than round-off."""
        values = set(self._values(self._solved, key)) - {None}
        if len(values) < 2:
            return False
        floats = [value for value in values if isinstance(value, float)]
        return len(floats) < len(values) or not math.isclose(min(floats), max(floats), rel_tol=_ROUND_OFF)

    def history(self) -> Chart:
        series = self._all_designs("trial")
        if improvements := self._improvements():
            # The last step runs on to the final trial.
            trials = [*self._values(improvements, "trial"), len(self._campaign.points)]
            steps = self._series("", [*improvements, improvements[-1]], "trial", None, "steps")
            series.append(Series("Best so far", trials, steps.y, _FRONT_COLOUR, "steps"))
        (baseline_value,) = self._values([self._campaign.baseline_point], self._objective)
        return Chart(
            Axis.of("trial", "count", from_zero=True),
            self._axis(self._objective),
            [*series, *self._best_design("trial")],
            [ReferenceLine(self._baseline_label, "y", baseline_value)],
        )

    def _improvements(self) -> list[Point]:
        """Return the trials that beat all earlier ones, in the order in which they were tried."""
        improvements: list[Point] = []
        for point in self._ranked:
            if not improvements or point.number < improvements[-1].number:
                improvements.append(point)
        return improvements[::-1]

    def trade_off(self, key: str) -> Chart:
        campaign = self._campaign
        front = self._series("Pareto front", campaign.front, key, _FRONT_COLOUR, "rings")
        baseline = self._series(
            self._baseline_label, [campaign.baseline_point], key, _BASELINE_COLOUR, "diamond"
        )
        limits = [
            ReferenceLine("Limit", "x" if limit.name == key else "y", bound)
            for limit in campaign.limits
            for bound in (limit.min, limit.max)
            if limit.name in (key, self._objective) and bound is not None
        ]
        series = [*self._all_designs(key), front, baseline, *self._best_design(key)]
        return Chart(self._axis(key), self._axis(self._objective), series, limits)

    def parameter(self, key: str) -> Chart:
        x_axis = self._axis(key)
        best_at: dict[float, Point] = {}
        for point in self._ranked:
            best_at.setdefault(x_axis.coordinate(point.parameters[key]), point)
        best_points = [best_at[x] for x in sorted(best_at)]
        line = self._series("Best at each value", best_points, key, _FRONT_COLOUR, "line")
        series = [*self._all_designs(key), line, *self._best_design(key)]
        return Chart(x_axis, self._axis(self._objective), series)

    def _values(self, points: Sequence[Point], key: str) -> list[Value]:
        return [self._values_by_number[point.number].get(key) for point in points]

    def _axis(self, key: str) -> Axis:
        shown = quantity(key)
        values = [value for value in self._values(self._solved, key) if value is not None]
        if any(isinstance(value, str) for value in values):
            return Axis(shown.title, categories=tuple(dict.fromkeys(map(str, values))))
        if not values or shown.is_probability or shown.is_fraction:
            return Axis.of(key)
        if all(isinstance(value, int) for value in values):
            return Axis.of(key, "count")
        numbers = [float(value) for value in values if isinstance(value, int | float | Decimal)]
        is_wide = 0 < _LOG_AXIS_SPAN * min(numbers) < max(numbers)
        return Axis.of(key, "log" if is_wide else "linear")

    def _series(
        self, label: str, points: Sequence[Point], x_key: str, colour: int | None, style: SeriesStyle
    ) -> Series:
        # Lines and rings lie over the dots of the same designs, which show contact already.
        contact = [] if style in ("line", "rings") else [point.contact for point in points]
        designs = [self._designs_by_number[point.number] for point in points]
        x = [
            design.estimates.get(x_key, at)
            for design, at in zip(designs, self._values(points, x_key), strict=True)
        ]
        y = [design.estimates.get(self._objective) for design in designs]
        return Series(label, x, y, colour, style, contact, designs)

    def _all_designs(self, x_key: str) -> list[Series]:
        feasible = [point for point in self._solved if point.feasible]
        infeasible = [point for point in self._solved if not point.feasible]
        return [
            self._series("Outside a limit", infeasible, x_key, None, "dots"),
            self._series("Feasible", feasible, x_key, _FEASIBLE_COLOUR, "dots"),
        ]

    def _best_design(self, x_key: str) -> list[Series]:
        stars = {"Best": self._campaign.best, "Nearest miss": self._campaign.nearest_miss}
        return [
            self._series(label, [point], x_key, _BEST_COLOUR, "star")
            for label, point in stars.items()
            if point
        ]
