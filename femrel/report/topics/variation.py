"""Process scatter: the risk averaged over dies, the dies within the limits, and the scatter that matters."""

from collections.abc import Iterator, Mapping
from typing import Any

from femrel.analysis.results import DesignResult
from femrel.analysis.variation.results import ScatterEffect, VariationResult
from femrel.report.blocks import Axis, Block, Chart, Picture, Section, Table
from femrel.report.columns import quantity
from femrel.report.contact import flag_value, is_past_contact
from femrel.report.csv_table import CsvTable
from femrel.report.estimates import Estimate, with_estimates
from femrel.report.quantities import Quantity
from femrel.report.rows import Row, as_row, estimate_of, output_quantities
from femrel.report.run_view import RunView
from femrel.report.text import level, listed_by_design
from femrel.report.topics.shock import level_axis


def answers(run: RunView) -> list[str]:
    variations = {name: variation for name in run.ranking if (variation := run.designs[name].variation)}
    return [*_mean_risk(run, variations), *_dies_within_limits(variations)]


def _mean_risk(run: RunView, variations: Mapping[str, VariationResult]) -> Iterator[str]:
    means = {
        name: variation.failure_probability
        for name, variation in variations.items()
        if variation.failure_probability is not None
    }
    if not means:
        return
    safest_first = sorted(means, key=means.__getitem__)
    safest = safest_first[0]
    shock_g = variations[safest].shock_g
    risks = {}
    for name in safest_first:
        estimate = quantity("mean_failure_probability").estimate(
            estimate_of(variations[name], "failure_probability"), variations[name].failure_probability_error
        )
        risks[name] = flag_value(estimate, is_past_contact(run.designs[name], shock_g))
    text = (
        f"Averaged over dies, the failure probability at {level(shock_g or 0)} is {listed_by_design(risks)}."
    )

    # A source of scatter is named only if its effect is larger than the numerical error of that effect.
    worst = max(variations[safest].effects, key=lambda effect: effect.risk_ratio or 0, default=None)
    if worst and (worst.risk_ratio or 0) > 1 + (worst.risk_ratio_error or 0):
        text += f" For {safest}, {_describe_scatter(worst)} adds the most risk."
    yield text


def _dies_within_limits(variations: Mapping[str, VariationResult]) -> Iterator[str]:
    shares = {
        name: quantity("share_of_dies").estimate(variation.share_of_dies, variation.share_of_dies_error)
        for name, variation in variations.items()
        if variation.share_of_dies is not None
    }
    if not shares:
        return
    text = f"The share of dies that meet the limits is {listed_by_design(shares)}."
    safest = next(iter(shares))
    worst = max(variations[safest].effects, key=lambda effect: effect.share_of_dies_gain or 0, default=None)
    if worst and (worst.share_of_dies_gain or 0) > (worst.share_of_dies_gain_error or 0):
        text += f" For {safest}, {_describe_scatter(worst)} costs the most dies."
    yield text


def _describe_scatter(effect: ScatterEffect) -> str:
    return f"the scatter in {quantity(effect.source).noun} from {effect.part} to {effect.part}"


def sections(run: RunView) -> list[Section]:
    quantities = output_quantities("variation")

    def averages(design: DesignResult) -> list[Row]:
        return [_with_errors({**row, "solves": None}, quantities) for row in _average_rows(design)]

    def limits(design: DesignResult) -> list[Row]:
        return [_with_errors(_limit_in_words(row), quantities) for row in _limit_rows(design)]

    def effects(design: DesignResult) -> list[Row]:
        rows = (row | {"source": quantity(row["source"]).name} for row in _effect_rows(design))
        return [_with_errors(row, quantities) for row in rows]

    def levels(design: DesignResult) -> list[Row]:
        return [_with_errors(row, quantities) for row in _level_rows_with_nominal(design)]

    note = "Each ± is the numerical error of the average."
    blocks: list[Block] = [
        Table("Averages over dies", run.rows(averages), quantities, note),
        _picture(run),
        *run.tables("Dies within each limit", limits, quantities),
        *run.tables("Which scatter matters", effects, quantities),
        *run.tables("Mean risk by level", levels, quantities),
    ]
    return [Section("Process scatter", blocks)]


def _with_errors(row: Mapping[str, Any], quantities: Mapping[str, Quantity]) -> Row:
    """Merge each pair of columns KEY and KEY_error into one, whose cells read "0.12 ± 0.03"."""
    merged = with_estimates(row)
    for key, value in list(merged.items()):
        error = merged.pop(f"{key}_error", None)
        if value is not None and error:
            column = quantities.get(key) or quantity(key)
            # Bounds dwarf a small error, and the table sets them under their value.
            if not isinstance(value, Estimate) or column.is_uncertain(float(value.value), error):
                merged[key] = column.with_error(value, error)
    return merged


def _limit_in_words(row: Mapping[str, Any]) -> Row:
    """Title a limit, and print its bounds in the format of the result that it limits."""
    limited = quantity(row["result"])
    bounds = {end: limited.text(row[end]) for end in ("min", "max") if row[end] is not None}
    return {**row, "result": limited.title, **bounds}


def _average_rows(design: DesignResult) -> list[Row]:
    variation = design.variation
    if variation is None:
        return []
    return [as_row(variation, "variation") | {"contact": is_past_contact(design, variation.shock_g)}]


def _limit_rows(design: DesignResult) -> list[dict[str, Any]]:
    return [as_row(limit) for limit in design.variation.limits] if design.variation else []


def _effect_rows(design: DesignResult) -> list[dict[str, Any]]:
    return [as_row(effect) for effect in design.variation.effects] if design.variation else []


def _level_rows(design: DesignResult) -> list[Row]:
    means = design.variation.shock if design.variation else []
    return [
        as_row(mean) | {"contact": nominal.contact}
        for mean, nominal in zip(means, design.shock, strict=False)
    ]


def _level_rows_with_nominal(design: DesignResult) -> list[Row]:
    return [
        {"g": nominal.g, "nominal_failure_probability": estimate_of(nominal, "failure_probability"), **mean}
        for mean, nominal in zip(_level_rows(design), design.shock, strict=False)
    ]


def _picture(run: RunView) -> Picture:
    means = run.series(_level_rows, "g", "failure_probability")
    nominal = run.series(
        _level_rows_with_nominal, "g", "nominal_failure_probability", "dashed", in_legend=False
    )
    chart = Chart(
        level_axis(run.levels_g, for_small_risks=True),
        Axis.of("failure_probability"),
        [*means, *nominal],
        style_legend={"Nominal die": "dashed"},
    )
    caption = "The risk of each die is worked out with its spares, and then averaged over the dies."
    return Picture("variation", "Failure probability averaged over dies", caption, chart)


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    return {
        "variation": run.rows(_average_rows),
        "variation_levels": run.rows(_level_rows),
        "variation_limits": run.rows(_limit_rows),
        "variation_effects": run.rows(_effect_rows),
    }
