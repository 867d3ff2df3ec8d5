"""What a sweep or a search found."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from femrel.analysis.outputs import OUTPUTS
from femrel.report.blocks import Block, Row, Section, Table
from femrel.report.csv_table import CsvTable, record
from femrel.report.design_styles import DesignStyles, spread
from femrel.report.quantities import Value, is_probability, noun, title, with_unit, written
from femrel.report.text import counted, level, listed, number
from femrel.report.topics.campaign_charts import level_of, measures, pictures
from femrel.study.campaign.results import CampaignResult, Point, SearchResult

_MOST_ON_FRONT = 40
_RUNNERS_UP = 10


def campaigns(styles: DesignStyles) -> dict[str, CampaignResult]:
    both = {"search": styles.results.search, "sweep": styles.results.sweep}
    return {kind: campaign for kind, campaign in both.items() if campaign}


def answers(styles: DesignStyles) -> list[str]:
    return [
        text
        for kind, campaign in campaigns(styles).items()
        for text in (*_answers(kind, campaign), *_left_out(kind, campaign))
    ]


def _left_out(kind: str, campaign: CampaignResult) -> Iterator[str]:
    unsolved = [point for point in campaign.points if point.status != "solved"]
    if not unsolved or campaign.best is None:
        return
    counts = {"impossible": len(unsolved) - campaign.failed, "not solved": campaign.failed}
    tally = listed(f"{n:,} {'is' if n == 1 else 'are'} {what}" for what, n in counts.items() if n)
    yield (
        f"Of the {kind}'s {len(campaign.points):,} designs, {tally}; {kind}.csv says why. "
        f"{'It' if len(unsolved) == 1 else 'The first'} has {_in_words(unsolved[0])}."
    )


def _in_words(point: Point) -> str:
    idle = "fold_gap_um" if point.parameters.get("suspension") == "straight" else None
    return listed((_setting(key, value) for key, value in point.parameters.items() if key != idle), most=20)


def _answers(kind: str, campaign: CampaignResult) -> Iterator[str]:
    if (best := campaign.best) is None:
        return
    own, base, goal = measures(best), measures(campaign.baseline_point), next(iter(campaign.objectives))
    unchanged = best.parameters == campaign.baseline_point.parameters

    shock = "" if campaign.shock_g is None else f"At {level(campaign.shock_g)}"
    shock += " (past contact)" if best.contact else ""
    judged = f", by {noun(goal)}," if len(campaign.objectives) > 1 else ""
    verb = f"is the baseline, {campaign.baseline}, with" if unchanged else "has"
    text = f"The {kind}'s best design{judged} {verb} {_in_words(best)}."
    for key in (goal,) if is_probability(goal) else (goal, "failure_probability"):
        if own.get(key) is not None:
            start = f"{shock} its" if shock and key in OUTPUTS and OUTPUTS[key].at_level else "Its"
            against = (
                ""
                if unchanged or base.get(key) is None
                else f", against {with_unit(key, base[key])} for {campaign.baseline}"
            )
            if against and is_probability(key) and _about_equal(own[key], base[key]):
                against += ", which is about the same" * (own[key] != base[key])
            text += f" {start} {noun(key)} is {with_unit(key, own[key])}{against}."
    yield text
    ratios = [
        f"{number(ratio, 3)} times the {name}" if ratio != 1 else f"the same {name}"
        for name, ratio in (("sensitivity", best.sensitivity_ratio), ("area", best.area_ratio))
        if ratio is not None and not unchanged
    ]
    like = "as" if ratios and ratios[-1].startswith("the same") else "of"
    remarks = [f"It has {listed(ratios)} {like} {campaign.baseline}."] if ratios else []
    if (share := best.results.get("share_of_dies")) is not None:
        remarks.append(f"It meets the limits on {written('share_of_dies', share)} of dies.")
    if binding := [noun(limit.name) for limit in campaign.limits if limit.binds]:
        remarks.append(f"It is held back by the limit{'s' * (len(binding) > 1)} on {listed(binding)}.")
    if len(campaign.front) > 1:
        goals = listed(map(noun, campaign.objectives))
        remarks.append(f"The front of {goals} has {len(campaign.front):,} designs.")
    if remarks:
        yield " ".join(remarks)


def _about_equal(one: Value, other: Value) -> bool:
    low, high = sorted(Decimal(value or 0) for value in (one, other))
    return 10 * (high - low) <= high


def _setting(key: str, value: float | str) -> str:
    if isinstance(value, str):
        return f"a {value} {noun(key)}"
    if key in ("modules", "spares", "fingers"):
        return counted(int(value), key.removesuffix("s"))
    return f"a {noun(key)} of {with_unit(key, _exact(value))}"


def _exact(value: float | str) -> str:
    return value if isinstance(value, str) else number(value, 10)


def sections(styles: DesignStyles) -> list[Section]:
    return [
        Section(kind.capitalize(), list(_blocks(kind, campaign, styles)))
        for kind, campaign in campaigns(styles).items()
    ]


def _blocks(kind: str, campaign: CampaignResult, styles: DesignStyles) -> Iterator[Block]:
    yield _account(campaign, styles)
    leader = campaign.best or campaign.nearest_miss
    if leader:
        name = "Best" if campaign.best else "Nearest miss"
        sizes = {key: getattr(styles.study.designs[campaign.baseline], key) for key in leader.derived}
        base = {"design": f"Baseline: {campaign.baseline}", **sizes, **_row(campaign.baseline_point)}
        yield Table(f"{name} beside the baseline", [{"design": name, **_row(leader)}, base])
    yield _limits(campaign)
    yield from pictures(kind, campaign, styles)
    front = spread([_row(point) for point in campaign.front], _MOST_ON_FRONT)
    note = "No feasible design that was tried beats one of these in every objective."
    if len(front) < len(campaign.front):
        note += f" These are {len(front)} of {len(campaign.front):,}; the CSV table has them all."
    yield Table("The front", front, note=note)
    yield _importance(campaign)
    if not campaign.front:
        yield Table(
            "The best feasible designs", [_row(p) for p in _ranked(campaign)[:_RUNNERS_UP]], folded=True
        )
    unsolved = [point for point in campaign.points if point.status != "solved"]
    rows = [{**_settings(point), "problem": point.problem} for point in unsolved[:_RUNNERS_UP]]
    note = f"The first {len(rows)} of {len(unsolved):,}." if len(rows) < len(unsolved) else ""
    yield Table("Designs that could not be built or solved", rows, note=note, folded=True)


def _account(campaign: CampaignResult, styles: DesignStyles) -> str:
    points = campaign.points
    aims = listed(
        f"the {'least' if way == 'min' else 'most'} {noun(k)}" for k, way in campaign.objectives.items()
    )
    counts = {
        "feasible": sum(point.feasible for point in points),
        "outside a limit": sum(point.status == "solved" and not point.feasible for point in points),
        "impossible": sum(point.status == "impossible" for point in points),
        "not solved": campaign.failed,
    }
    tally = listed(f"{count:,} {what}" for what, count in counts.items() if count)
    at = f" at {shock}" if (shock := level_of(campaign, styles, *campaign.objectives)) else ""
    text = f"The aim is {aims}{at}. It tried {counted(len(points), 'design')}: {tally}."
    if isinstance(campaign, SearchResult) and campaign.best and not campaign.exhausted:
        text += f" The best came at trial {campaign.best.number + 1:,}; an untried design may be better."
    return text


def _settings(point: Point) -> Row:
    return {key: _exact(value) for key, value in point.parameters.items()}


def _row(point: Point) -> Row:
    return {**_settings(point), **point.derived, **measures(point), "contact": point.contact}


def _ranked(campaign: CampaignResult) -> Sequence[Point]:
    goal, way = next(iter(campaign.objectives.items()))
    values = ((measures(point)[goal], point) for point in campaign.points if point.feasible)
    known = [(value, point) for value, point in values if value is not None and point is not campaign.best]
    known.sort(key=lambda pair: pair[0], reverse=way == "max")
    return [campaign.best, *(point for _, point in known)] if campaign.best else []


def _limits(campaign: CampaignResult) -> Table:
    goal = next(iter(campaign.objectives))
    rows: list[Row] = [
        {
            "limit": title(limit.name),
            "min": None if limit.min is None else written(limit.name, limit.min),
            "max": None if limit.max is None else written(limit.name, limit.max),
            "value": written(limit.name, limit.value),
            "met": limit.met,
            "binds": limit.binds if campaign.best else None,
            "without": None if limit.best_without is None else written(goal, limit.best_without),
        }
        for limit in campaign.limits
    ]
    titles = {"value": "Best" if campaign.best else "Nearest miss", "without": f"{title(goal)} without it"}
    note = "A limit binds if a better design was tried that breaks it and no other." if campaign.best else ""
    return Table("Limits", rows, titles, note)


def _importance(campaign: CampaignResult) -> Table:
    shares = {goal: found for goal, found in campaign.importance.items() if len(found) > 1}
    first = next(iter(shares.values()), {})
    rows = [
        {"parameter": title(key), **{f"{goal}_share": found.get(key) for goal, found in shares.items()}}
        for key in sorted(first, key=lambda key: -first[key])
    ]
    titles = {f"{goal}_share": f"For {noun(goal)}" for goal in shares}
    note = "Each parameter's share of the spread of an objective over the whole space, limits aside."
    return Table("Importance of the parameters", rows, titles, note)


def _record(point: Point) -> Row:
    numbers = {key: getattr(point, key) for key in ("failure_probability", "log10_failure_probability")}
    ratios = {"sensitivity_ratio": point.sensitivity_ratio, "area_ratio": point.area_ratio}
    return {
        "number": point.number,
        **point.parameters,
        **point.derived,
        "feasible": point.feasible,
        "status": point.status,
        **numbers | ratios | point.results,
        "contact": point.contact,
        "broken_limits": " ".join(point.broken_limits),
        "problem": point.problem,
    }


def csv_tables(styles: DesignStyles) -> dict[str, CsvTable]:
    every: dict[str, CsvTable] = {}
    for kind, campaign in campaigns(styles).items():
        every[kind] = [_record(point) for point in campaign.points]
        every[f"{kind}_front"] = [_record(point) for point in campaign.front]
        every[f"{kind}_limits"] = [record(limit) for limit in campaign.limits]
        every[f"{kind}_importance"] = [
            {"objective": goal, "parameter": key, "importance": share}
            for goal, shares in campaign.importance.items()
            for key, share in shares.items()
        ]
    return every
