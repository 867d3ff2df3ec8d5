"""Process scatter: the risk averaged over dies, the dies that meet the limits, and what matters most."""

from collections.abc import Iterator, Mapping
from typing import Any

from femrel.analysis.results import DesignResult
from femrel.analysis.variation.results import ScatterEffect
from femrel.report.blocks import Axis, Block, Chart, Picture, Row, Section, Table
from femrel.report.csv_table import CsvTable, record
from femrel.report.design_styles import DesignStyles, compared
from femrel.report.quantities import estimate, noun, risk, title, with_error
from femrel.report.text import level
from femrel.report.topics.shock import level_axis, marked, touches

_TITLES = {
    "shock_g": title("g"),
    "share_of_dies": "Dies within limits",
    "failure_probability": "Mean failure probability",
    "risk_ratio": "Multiplies the risk by",
    "share_of_dies_gain": "Costs this share of dies",
    "source": "Scatter",
    "part": "Varies by",
    "result": "Limit",
}
_ERRORS = "Each ± is the numerical error of the average."


def answers(styles: DesignStyles) -> list[str]:
    found = {name: variation for name in styles.ranking if (variation := styles.designs[name].variation)}
    sentences = []
    means = {name: p for name, one in found.items() if (p := one.failure_probability) is not None}
    if means:
        order = sorted(means, key=means.__getitem__)
        best = found[order[0]]
        risks = {
            name: marked(
                estimate("failure_probability", means[name], found[name].failure_probability_error),
                touches(styles.designs[name], best.shock_g),
            )
            for name in order
        }
        text = (
            f"Averaged over dies, the failure probability at {level(best.shock_g or 0)} is {compared(risks)}."
        )
        worst = max(best.effects, key=lambda effect: effect.risk_ratio or 0, default=None)
        if worst and (worst.risk_ratio or 0) > 1 + (worst.risk_ratio_error or 0):
            text += f" For {order[0]}, {_scatter(worst)} adds the most risk."
        sentences.append(text)
    shares = {
        name: estimate("share_of_dies", one.share_of_dies, one.share_of_dies_error)
        for name, one in found.items()
        if one.share_of_dies is not None
    }
    if shares:
        text = f"The share of dies that meet the limits is {compared(shares)}."
        name = next(iter(shares))
        costly = max(found[name].effects, key=lambda effect: effect.share_of_dies_gain or 0, default=None)
        if costly and (costly.share_of_dies_gain or 0) > (costly.share_of_dies_gain_error or 0):
            text += f" For {name}, {_scatter(costly)} costs the most dies."
        sentences.append(text)
    return sentences


def _scatter(effect: ScatterEffect) -> str:
    return f"the scatter in {noun(effect.source)} from {effect.part} to {effect.part}"


def sections(styles: DesignStyles) -> list[Section]:
    averages = styles.rows(lambda design: map(_with_errors, _totals(design)))
    blocks: tuple[Block, ...] = (
        Table("Averages over dies", averages, _TITLES, _ERRORS),
        *_picture(styles),
        *styles.tables("Dies within each limit", _shown_limits, _TITLES),
        *styles.tables("Which scatter matters", _shown_effects, _TITLES),
        *styles.tables("Mean risk by level", lambda d: list(map(_with_errors, _beside_nominal(d))), _TITLES),
    )
    return [Section("Process scatter", blocks)]


def _with_errors(values: Mapping[str, Any]) -> Row:
    """Joins each value to its error."""
    row = {key: value for key, value in values.items() if not key.endswith("_error") and key != "solves"}
    for key, value in row.items():
        if value is not None and (error := values.get(f"{key}_error")):
            row[key] = with_error(key, value, error)
    return row


def _totals(design: DesignResult) -> Iterator[Row]:
    if design.variation:
        yield record(design.variation) | {"contact": touches(design, design.variation.shock_g)}


def _limits(design: DesignResult) -> list[dict[str, Any]]:
    return [record(limit) for limit in design.variation.limits] if design.variation else []


def _shown_limits(design: DesignResult) -> list[Row]:
    return [_with_errors(row | {"result": title(row["result"])}) for row in _limits(design)]


def _effects(design: DesignResult) -> list[dict[str, Any]]:
    return [record(effect) for effect in design.variation.effects] if design.variation else []


def _shown_effects(design: DesignResult) -> list[Row]:
    return [
        _with_errors(row | {"source": title(row["source"]).partition(" (")[0]}) for row in _effects(design)
    ]


def _levels(design: DesignResult) -> list[Row]:
    means = design.variation.shock if design.variation else []
    return [record(mean) | {"contact": row.contact} for mean, row in zip(means, design.shock, strict=False)]


def _beside_nominal(design: DesignResult) -> list[Row]:
    pairs = zip(_levels(design), design.shock, strict=False)
    return [{"g": row.g, "nominal_failure_probability": risk(row), **mean} for mean, row in pairs]


def _picture(styles: DesignStyles) -> Iterator[Picture]:
    nominal = styles.series(_beside_nominal, "g", "nominal_failure_probability", "dashed", named=False)
    chart = Chart(
        level_axis([row.g for row in styles.designs[styles.first].shock], tails=True),
        Axis.of("failure_probability"),
        [*styles.series(_levels, "g", "failure_probability"), *nominal],
        keys={"Nominal die": "dashed"},
    )
    caption = "Spares are counted die by die, and the average is taken afterwards."
    yield Picture("variation", "Failure probability averaged over dies", caption, chart)


def csv_tables(styles: DesignStyles) -> dict[str, CsvTable]:
    return {
        "variation": styles.rows(_totals),
        "variation_levels": styles.rows(_levels),
        "variation_limits": styles.rows(_limits),
        "variation_effects": styles.rows(_effects),
    }
