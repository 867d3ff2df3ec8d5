"""The tables of a sweep or a search."""

from collections.abc import Iterator
from typing import Any

from femrel.report.blocks import Block, Section, Table
from femrel.report.columns import quantity
from femrel.report.csv_table import CsvTable
from femrel.report.estimates import BOUNDS_SUFFIX, as_rough_as
from femrel.report.quantities import Format, Quantity
from femrel.report.rows import Row, as_row, point_estimates, thinned
from femrel.report.run_view import RunView
from femrel.report.text import as_given, counted, listed
from femrel.report.topics.campaign_charts import pictures
from femrel.report.topics.campaign_points import first_objective, ranked_points, shock_level_of
from femrel.study.campaign.results import CampaignResult, Point, SearchResult

# The page shows no more than these. The CSV files have every design.
_MOST_ON_FRONT = 40
_MOST_LISTED = 10


def sections(run: RunView) -> list[Section]:
    return [
        Section(kind.capitalize(), list(_blocks(run, kind, campaign)))
        for kind, campaign in run.campaigns.items()
    ]


def _blocks(run: RunView, kind: str, campaign: CampaignResult) -> Iterator[Block]:
    yield _introduction(run, campaign)
    yield from _beside_baseline(run, campaign)
    yield _limits_table(campaign)
    yield from pictures(run, kind, campaign)
    yield _front_table(campaign)
    yield _importance_table(campaign)
    if campaign.best and not campaign.front:
        runners_up = [point for point in ranked_points(campaign) if point is not campaign.best]
        leaders = [campaign.best, *runners_up][:_MOST_LISTED]
        yield Table(
            "The best feasible designs", [_page_row(campaign, point) for point in leaders], collapsed=True
        )
    yield _unsolved_table(campaign)


def _introduction(run: RunView, campaign: CampaignResult) -> str:
    """Say what the aim was, and what became of the designs that were tried."""
    superlative = {"min": "lowest", "max": "highest"}
    aim = listed(f"the {superlative[goal]} {quantity(key).noun}" for key, goal in campaign.objectives.items())
    if shock := shock_level_of(run, campaign, *campaign.objectives):
        aim += f" at {shock}"

    points = campaign.points
    counts = {
        "feasible": sum(point.feasible for point in points),
        "outside a limit": sum(point.status == "solved" and not point.feasible for point in points),
        "impossible": sum(point.status == "impossible" for point in points),
        "not solved": campaign.failed,
    }
    tally = listed(f"{count:,} {outcome}" for outcome, count in counts.items() if count)
    text = f"The aim is {aim}. femrel tried {counted(len(points), 'design')}: {tally}."
    if isinstance(campaign, SearchResult) and campaign.best and not campaign.exhausted:
        text += f" The best came at trial {campaign.best.number + 1:,}; an untried design may be better."
    return text


def _parameter_cells(point: Point) -> Row:
    return {key: as_given(value) for key, value in point.parameters.items()}


def _page_row(campaign: CampaignResult, point: Point) -> Row:
    return {
        **_parameter_cells(point),
        **point.derived,
        **point_estimates(campaign, point),
        "contact": point.contact,
    }


def _beside_baseline(run: RunView, campaign: CampaignResult) -> Iterator[Table]:
    leader = campaign.best or campaign.nearest_miss
    if leader is None:
        return
    name = "Best" if campaign.best else "Nearest miss"
    baseline = run.study.designs[campaign.baseline]
    baseline_row = {
        "design": f"Baseline: {campaign.baseline}",
        **{key: getattr(baseline, key) for key in leader.derived},
        **_page_row(campaign, campaign.baseline_point),
    }
    yield Table(
        f"{name} beside the baseline", [{"design": name, **_page_row(campaign, leader)}, baseline_row]
    )


def _limits_table(campaign: CampaignResult) -> Table:
    objective = quantity(first_objective(campaign))
    leader = campaign.best or campaign.nearest_miss
    estimates = point_estimates(campaign, leader) if leader else {}
    rows: list[Row] = []
    for limit in campaign.limits:
        limited = quantity(limit.name)
        rows.append(
            {
                "limit": limited.title,
                "min": None if limit.min is None else limited.text(limit.min),
                "max": None if limit.max is None else limited.text(limit.max),
                "value": limited.text(estimates.get(limit.name, limit.value)),
                "met": limit.met,
                "binds": limit.binds if campaign.best else None,
                "best_without": as_rough_as(limit.best_without, estimates.get(first_objective(campaign))),
            }
        )
    quantities = {
        "value": Quantity("Best" if campaign.best else "Nearest miss"),
        "best_without": Quantity(f"{objective.name} without this limit", objective.unit, objective.format),
    }
    note = "A limit binds if a better design was tried that breaks it and no other." if campaign.best else ""
    return Table("Limits", rows, quantities, note)


def _front_table(campaign: CampaignResult) -> Table:
    shown = thinned(campaign.front, _MOST_ON_FRONT)
    note = "No feasible design that was tried beats one of these in every objective."
    if len(shown) < len(campaign.front):
        note += f" These are {len(shown)} of {len(campaign.front):,}. The CSV file has them all."
    return Table("The Pareto front", [_page_row(campaign, point) for point in shown], note=note)


def _importance_table(campaign: CampaignResult) -> Table:
    """Give a row to each parameter and a column to each objective. A lone parameter needs no table."""
    importance = {objective: shares for objective, shares in campaign.importance.items() if len(shares) > 1}
    first_shares = next(iter(importance.values()), {})
    rows: list[Row] = []
    for parameter in sorted(first_shares, key=first_shares.__getitem__, reverse=True):
        cells = {objective: shares.get(parameter) for objective, shares in importance.items()}
        rows.append({"parameter": quantity(parameter).title, **cells})
    quantities = {
        objective: Quantity(f"For {quantity(objective).noun}", format=Format.SHARE_OF_TOTAL)
        for objective in importance
    }
    note = "How much of an objective's variation each parameter causes, over all designs, feasible or not."
    return Table("Importance of the parameters", rows, quantities, note)


def _unsolved_table(campaign: CampaignResult) -> Table:
    unsolved = [point for point in campaign.points if point.status != "solved"]
    rows = [{**_parameter_cells(point), "problem": point.problem} for point in unsolved[:_MOST_LISTED]]
    note = f"These are the first {len(rows)} of {len(unsolved):,}." if len(rows) < len(unsolved) else ""
    return Table("Designs that could not be built or solved", rows, note=note, collapsed=True)


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    tables: dict[str, CsvTable] = {}
    for kind, campaign in run.campaigns.items():
        tables[kind] = [_csv_row(point) for point in campaign.points]
        tables[f"{kind}_front"] = [_csv_row(point) for point in campaign.front]
        tables[f"{kind}_limits"] = [as_row(limit) for limit in campaign.limits]
        tables[f"{kind}_importance"] = [
            {"objective": objective, "parameter": parameter, "importance": share}
            for objective, shares in campaign.importance.items()
            for parameter, share in shares.items()
        ]
    return tables


def _csv_row(point: Point) -> dict[str, Any]:
    return {
        "number": point.number,
        **point.parameters,
        **point.derived,
        "feasible": point.feasible,
        "status": point.status,
        "failure_probability": point.failure_probability,
        "log10_failure_probability": point.log10_failure_probability,
        "sensitivity_ratio": point.sensitivity_ratio,
        "area_ratio": point.area_ratio,
        **point.results,
        "failure_probability_bounds": point.failure_probability_bounds,
        **{key + BOUNDS_SUFFIX: bounds for key, bounds in point.results_bounds.items()},
        "contact": point.contact,
        "broken_limits": " ".join(point.broken_limits),
        "problem": point.problem,
    }
