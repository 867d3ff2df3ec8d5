"""Reliability over time."""

import math
from collections.abc import Iterator

import numpy as np

from femrel.analysis.results import DesignResult
from femrel.arrays import Floats
from femrel.report.blocks import Axis, Chart, Picture, ReferenceLine, Section, Series, Table
from femrel.report.columns import quantity
from femrel.report.csv_table import CsvTable
from femrel.report.rows import Row, as_row, output_quantities
from femrel.report.run_view import RunView
from femrel.report.text import listed_by_design, number, probability

_CURVE_POINTS = 160

# The charts run until every design has reached this cumulative hazard: 1 - exp(-3) = 95 % have then failed.
# The mean life could not mark their end, because it may be infinite.
_END_OF_LIFE_HAZARD = 3
_CANDIDATE_END_TIMES_H = np.geomspace(1e-3, 1e15, 361)  # twenty to a decade


def answers(run: RunView) -> Iterator[str]:
    lives = {name: design.life for name, design in run.designs.items() if design.life}
    if not lives:
        return
    safest_first = sorted(lives, key=lambda name: lives[name].longest.log_risk)
    hours = lives[safest_first[0]].longest.hours
    risks = {name: probability(lives[name].longest.failure_probability) for name in safest_first}
    means = {name: quantity("mttf_h").with_unit(lives[name].mttf_h) for name in safest_first}
    yield (
        f"The probability of failing within {number(hours)} h is {listed_by_design(risks)}. "
        f"The mean time to failure is {listed_by_design(means)}."
    )


def sections(run: RunView) -> list[Section]:
    means = Table("Mean time to failure", run.rows(_mttf_page_rows), output_quantities("life"))
    by_time = run.tables("Reliability by time", _time_rows, output_quantities("life.longest"))
    return [Section("Life", [means, *_pictures(run), *by_time])]


def _mttf_rows(design: DesignResult) -> list[Row]:
    return [as_row(design.life, "life")] if design.life else []


def _mttf_page_rows(design: DesignResult) -> list[Row]:
    """Put back the infinite means, which JSON cannot hold and the page shows as ∞."""
    return [
        {key: getattr(design.life, key, value) for key, value in row.items()} for row in _mttf_rows(design)
    ]


def _time_rows(design: DesignResult) -> list[Row]:
    return [as_row(row, "life.longest") for row in design.life.rows] if design.life else []


def _pictures(run: RunView) -> Iterator[Picture]:
    if run.study.life is None:
        return
    asked_h = [hours for hours in run.study.life.hours if hours > 0]
    end_h = max([*asked_h, *_ends_of_life_h(run)], default=0)
    if not end_h:
        return
    # A logarithmic axis spans three decades at least, and starts a decade before the first time asked for.
    start_h = min([*asked_h, end_h / 100]) / 10
    linear_times = np.linspace(0, end_h, _CURVE_POINTS)
    log_times = np.geomspace(start_h, end_h, _CURVE_POINTS)
    mission_time = [ReferenceLine("Mission time", "x", max(asked_h, default=None))]

    curves = _curves(run, "reliability", linear_times)
    chart = Chart(Axis.of("hours"), Axis.of("reliability", "fraction"), curves, mission_time)
    yield Picture(
        "life_reliability", "Reliability over time", "The probability that the device still works.", chart
    )

    curves = _curves(run, "failure_probability", log_times)
    chart = Chart(Axis.of("hours", "log"), Axis.of("failure_probability"), curves, mission_time)
    caption = "One minus the reliability, on logarithmic scales that show early life."
    yield Picture("life_failure_probability", "Failure probability over time", caption, chart)

    curves = _curves(run, "hazard_per_h", log_times)
    chart = Chart(Axis.of("hours", "log"), Axis.of("hazard_per_h", "log"), curves, mission_time)
    caption = "The failure rate of the devices that have lasted so far."
    yield Picture("life_hazard", "Hazard over time", caption, chart)


def _curves(run: RunView, key: str, times_h: Floats) -> list[Series]:
    """Evaluate each design's life model at these times. `key` is the name of the model's method."""

    def rows_of(design: DesignResult) -> list[Row]:
        if design.life is None:
            return []
        values = getattr(design.life.model, key)(times_h)
        return [
            {"hours": hours, key: value}
            for hours, value in zip(times_h.tolist(), values.tolist(), strict=True)
        ]

    return run.series(rows_of, "hours", key)


def _ends_of_life_h(run: RunView) -> Iterator[float]:
    """Yield, for each design that wears out at all, a time by which 95 % of the devices have failed."""
    for design in run.designs.values():
        if design.life:
            worn_out = design.life.model.log_risk(_CANDIDATE_END_TIMES_H) > math.log(_END_OF_LIFE_HAZARD)
            if worn_out.any():
                yield float(_CANDIDATE_END_TIMES_H[worn_out][0])


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    return {"life": run.rows(_time_rows), "mttf": run.rows(_mttf_rows)}
