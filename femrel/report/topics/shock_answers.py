"""The sentences that say which design survives a shock best, and up to what level."""

import math
from collections.abc import Iterator

from femrel.analysis.shock.results import ShockRow
from femrel.report.columns import quantity
from femrel.report.contact import flag_value, is_past_contact
from femrel.report.rows import estimate_of
from femrel.report.run_view import RunView
from femrel.report.text import describe_levels, level, listed, listed_by_design

# No design is called the best where even the safest has a failure probability above this.
_CERTAIN_FAILURE = 0.999

# A change in the order of designs is not worth a mention where even the safest has a reliability below this.
_NEGLIGIBLE_RELIABILITY = 0.01

# Designs count as equal if their log risks differ by less than this. The risk goes as stress to the power m,
# so with a Weibull modulus m near 10, an error of 1 % in stress moves the log risk by as much.
_EQUAL_LOG_RISK = 0.1

_MOST_LOSERS_NAMED = 3


def answers(run: RunView) -> list[str]:
    return [*_safest_design(run), *_breaking_level(run), *_level_survived(run), *_first_contact(run)]


def _failing(run: RunView) -> str:
    """Where stiction is assessed, a device can fail without breaking."""
    return "fail" if run.designs[run.first_name].stiction_assessed else "break"


def _about_equal(first: ShockRow, second: ShockRow) -> bool:
    return math.isclose(first.log_risk, second.log_risk, rel_tol=0, abs_tol=_EQUAL_LOG_RISK)


def _safest_design(run: RunView) -> Iterator[str]:
    rows = run.comparison_rows
    if not rows:
        return
    risk = quantity("failure_probability")
    risks = {
        name: flag_value(risk.text(estimate_of(row, "failure_probability")), row.contact)
        for name, row in rows.items()
    }
    best = run.ranking[0]
    shock = level(rows[best].g)
    winners = [name for name, row in rows.items() if _about_equal(row, rows[best])]

    if len(rows) == 1:
        campaign = run.results.search or run.results.sweep
        said_by_campaign = campaign and campaign.best and campaign.shock_g == rows[best].g
        if not said_by_campaign:
            yield f"At {shock}, {best} fails with a probability of {risks[best]}."
    elif rows[best].failure_probability > _CERTAIN_FAILURE:
        yield f"At {shock}, every design is almost certain to {_failing(run)}."
    elif len(winners) == len(rows):
        yield _tie(shock, risks) + _change_of_order(run, best)
    else:
        yield _win(run, shock, risks, winners) + _change_of_order(run, best)


def _tie(shock: str, risks: dict[str, str]) -> str:
    distinct = set(risks.values())
    if len(distinct) == 1:
        return f"At {shock}, all the designs fail with the same probability, {distinct.pop()}."
    return (
        f"At {shock}, the designs are about equal, with a failure probability of {listed_by_design(risks)}."
    )


def _win(run: RunView, shock: str, risks: dict[str, str], winners: list[str]) -> str:
    """Name the winners, and compare them with the rest. `risks` has the safest design first."""
    losers = {name: risk for name, risk in risks.items() if name not in winners}
    if len(losers) > _MOST_LOSERS_NAMED:
        runner_up = next(iter(losers))
        losers = {name: risk for name, risk in losers.items() if name in (runner_up, run.first_name)}

    names = listed(winners, 4)
    risk = risks[winners[0]]
    if len(winners) == 1:
        claim = f"{names} survives best: at {shock} it fails with a probability of {risk}"
    elif all(risks[name] == risk for name in winners):
        claim = f"{names} survive best: at {shock} they fail with a probability of {risk}"
    else:
        claim = (
            f"{names} are about equal and survive best: "
            f"at {shock} they fail with a probability of about {risk}"
        )
    scope = "Of the named designs, " if run.campaigns else ""
    return f"{scope}{claim}, against {listed_by_design(losers)}."


def _change_of_order(run: RunView, best: str) -> str:
    """Say at which levels another design is clearly safer, as happens where spares stop helping."""
    levels_won: dict[str, list[float]] = {}
    for index, own_row in enumerate(run.designs[best].shock):
        rows = {name: design.shock[index] for name, design in run.designs.items()}
        safest, row = min(rows.items(), key=lambda item: item[1].log_risk)
        if not _about_equal(row, own_row) and row.reliability > _NEGLIGIBLE_RELIABILITY:
            levels_won.setdefault(safest, []).append(row.g)
    if not levels_won:
        return ""
    claims = [f"{name} is the safest at {describe_levels(levels)}" for name, levels in levels_won.items()]
    return f" The order changes with the level: {listed(claims, 3)}."


def _breaking_level(run: RunView) -> Iterator[str]:
    rows = (row for design in run.designs.values() for row in design.shock)
    highest_survived_g = max((row.g for row in rows if row.reliability >= 0.5), default=0)
    higher_levels = [g for g in run.levels_g if g > highest_survived_g]
    if highest_survived_g and higher_levels:
        lowest = level(min(higher_levels))
        subject = run.first_name if len(run.designs) == 1 else "every design"
        yield f"From {lowest}, {subject} is more likely to {_failing(run)} than to survive."


def _level_survived(run: RunView) -> Iterator[str]:
    survived_g = {name: design.survived_g for name, design in run.designs.items() if design.survived_g}
    if not survived_g:
        return
    highest_first = sorted(survived_g, key=survived_g.__getitem__, reverse=True)
    levels = {
        name: flag_value(
            quantity("survived_g").with_unit(estimate_of(run.designs[name], "survived_g")),
            is_past_contact(run.designs[name], survived_g[name]),
        )
        for name in highest_first
    }
    target = quantity("target_failure_probability").text(
        run.designs[highest_first[0]].target_failure_probability
    )
    yield f"The level survived, at a failure probability of {target}, is {listed_by_design(levels)}."


def _first_contact(run: RunView) -> Iterator[str]:
    lowest_first = sorted(
        (design.contact_g, name) for name, design in run.designs.items() if design.contact_g is not None
    )
    if not lowest_first or run.only_qualifies:
        return
    obstacles = dict.fromkeys(run.designs[name].obstacle for _, name in lowest_first)
    levels = {name: level(g) for g, name in lowest_first}
    # A qualification acts along every axis, and may touch sooner along another.
    along = f" along {run.study.shock.direction.upper()}" if run.study.qualification else ""
    yield f"First contact{along}, with {' or '.join(obstacles)}, comes at {listed_by_design(levels)}."
