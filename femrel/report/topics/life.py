"""Reliability over time."""

import math
from collections.abc import Iterator

import numpy as np

from femrel.analysis.results import DesignResult
from femrel.arrays import Floats
from femrel.report.blocks import Axis, Bound, Chart, Picture, Row, Section, Table
from femrel.report.csv_table import CsvTable, record
from femrel.report.design_styles import DesignStyles, compared
from femrel.report.quantities import title
from femrel.report.text import number, probability

_TITLES = {
    "mttf_increase_h": "Increase over the first design (h)",
    "module_mttf_h": "MTTF of a module (h)",
    "package_mttf_h": "MTTF of the package (h)",
    "mttf_after_proof_h": "MTTF after the proof (h)",
    "hazard_per_h": "Hazard (1/h)",
}
_SAMPLES = 160


def answers(styles: DesignStyles) -> list[str]:
    lives = {name: design.life for name, design in styles.designs.items() if design.life}
    if not lives:
        return []
    last = {name: max(life.rows, key=lambda row: row.hours) for name, life in lives.items()}
    order = sorted(last, key=lambda name: last[name].log_risk)
    risks = compared({name: probability(last[name].failure_probability) for name in order})
    means = compared({name: f"{number(lives[name].mttf_h)} h" for name in order})
    return [
        f"The probability of failing within {number(last[order[0]].hours)} h is {risks}. "
        f"The mean time to failure is {means}."
    ]


def sections(styles: DesignStyles) -> list[Section]:
    def means(design: DesignResult) -> Iterator[Row]:
        if design.life:
            # Read from the result itself, which holds an infinite mean where JSON cannot.
            yield {key: getattr(design.life, key) for key in record(design.life)}

    tables = styles.tables("Reliability by time", _rows, _TITLES)
    mean = Table("Mean time to failure", styles.rows(means), _TITLES)
    return [Section("Life", [mean, *_pictures(styles), *tables])]


def _rows(design: DesignResult) -> list[Row]:
    return [record(row) for row in design.life.rows] if design.life else []


def _pictures(styles: DesignStyles) -> Iterator[Picture]:
    if styles.study.life is None:
        return
    asked = [hours for hours in styles.study.life.hours if hours > 0]
    if not (end := max([*asked, *_horizons(styles)], default=0)):
        return
    even = np.linspace(0, end, _SAMPLES)
    decades = np.geomspace(min([*asked, end / 100]) / 10, end, _SAMPLES)
    bounds = [Bound("Mission time", "x", max(asked, default=None))]

    def chart(key: str, times: Floats, y: Axis) -> Chart:
        def curve(design: DesignResult) -> Iterator[Row]:
            if design.life:
                values = getattr(design.life.model, key)(times).tolist()
                yield from ({"x": x, "y": y} for x, y in zip(times.tolist(), values, strict=True))

        x = Axis(title("hours"), "linear" if times is even else "log")
        return Chart(x, y, styles.series(curve, "x", "y"), bounds)

    yield Picture(
        "life_reliability",
        "Reliability over time",
        "The probability that the device still works.",
        chart("reliability", even, Axis("Reliability", "unit")),
    )
    yield Picture(
        "life_failure_probability",
        "Failure probability over time",
        "One less the reliability, on logarithmic scales that show early life.",
        chart("failure_probability", decades, Axis.of("failure_probability")),
    )
    yield Picture(
        "life_hazard",
        "Hazard over time",
        "The failure rate of the devices that have lasted so far.",
        chart("hazard_per_h", decades, Axis(_TITLES["hazard_per_h"], "log")),
    )


def _horizons(styles: DesignStyles) -> Iterator[float]:
    """For each design, a time by which 95 % have failed. A mean would not do: it may be infinite."""
    times = np.geomspace(1e-3, 1e15, 361)
    for design in styles.designs.values():
        if design.life and (late := times[design.life.model.log_risk(times) > math.log(3)]).size:
            yield float(late[0])


def csv_tables(styles: DesignStyles) -> dict[str, CsvTable]:
    return {"life": styles.rows(_rows), "mttf": styles.rows(lambda d: [record(d.life)] if d.life else [])}
