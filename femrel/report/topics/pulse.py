"""The response over time, and how the pulse's length matters."""

from collections.abc import Iterator

import numpy as np

from femrel.analysis.results import DesignResult
from femrel.device.response import History
from femrel.report.blocks import Axis, Bound, Chart, Picture, Row, Section, Series
from femrel.report.csv_table import CsvTable, record
from femrel.report.design_styles import DesignStyles
from femrel.report.quantities import title, written
from femrel.report.text import level, listed
from femrel.report.topics.shock import marked

_TIME = Axis("Time (ms)")


def answers(styles: DesignStyles) -> list[str]:
    name = styles.ranking[0]
    curve = [(p.survived_g, p.duration_ms) for p in styles.designs[name].pulse_lengths or () if p.survived_g]
    if len(curve) < 2:
        return []
    g, duration = min(curve)
    return [
        f"Of the pulse lengths solved, {duration:g} ms is the hardest on {name}: "
        f"in free flight it survives {level(g)}."
    ]


def sections(styles: DesignStyles) -> list[Section]:
    tables = styles.tables("Level survived by pulse length", _lengths)
    return [Section("Pulse", [*_histories(styles), *_curve(styles), *tables])]


def _lengths(design: DesignResult) -> list[Row]:
    return [
        record(point) | {"contact": bool(point.contact_g and point.contact_g < (point.survived_g or 0))}
        for point in design.pulse_lengths or ()
    ]


def _past_contact(design: DesignResult) -> bool:
    return any(row.contact for row in design.shock if design.history and row.g == design.history.g)


def _histories(styles: DesignStyles) -> Iterator[Picture]:
    histories = {name: history for name in styles.featured if (history := styles.designs[name].history)}
    if not histories:
        return
    touching = [name for name in histories if _past_contact(styles.designs[name])]
    warning = f" Past contact, and so drawn as in free flight: {listed(touching)}." if touching else ""

    def series(name: str, history: History, key: str) -> Series:
        words = marked(styles.labels[name], name in touching)
        times, values = history.times_ms.tolist(), getattr(history, key).tolist()
        return Series(words, times, values, styles.featured.index(name), "line")

    longest = max(histories.values(), key=lambda history: history.times_ms[-1])
    duration = styles.study.shock.duration_ms
    bounds = [Bound("End of the pulse", "x", duration)] if duration else []
    for key, caption in (
        ("stress_mpa", "The largest in the beams, or anywhere in a mesh."),
        ("displacement_um", "Positive the way a steady load would push."),
    ):
        what = key.partition("_")[0]
        chart = Chart(
            _TIME, Axis.of(key, from_zero=True), [series(*h, key) for h in histories.items()], bounds
        )
        heading = f"{what.capitalize()} against time at {level(longest.g)}"
        yield Picture(f"{what}_history", heading, caption + warning, chart)
    if styles.study.shock.record:
        shock = Series("", longest.times_ms.tolist(), longest.acceleration_g.tolist(), 7, "line")
        chart = Chart(_TIME, Axis.of("acceleration_g"), [shock])
        yield Picture(
            "record", "The measured shock", f"As applied, with a peak of {level(longest.g)}.", chart
        )


def _curve(styles: DesignStyles) -> Iterator[Picture]:
    survived = styles.series(_lengths, "duration_ms", "survived_g")
    if not survived:
        return
    contact = styles.series(
        lambda design: map(record, design.pulse_lengths or ()),
        "duration_ms",
        "contact_g",
        "dashed",
        named=False,
    )
    target = written("probability", styles.study.shock.survival_target)
    chart = Chart(
        Axis(title("duration_ms"), "log"),
        Axis(title("survived_g"), "log"),
        [*survived, *contact],
        keys={"First contact": "dashed"} if contact else {},
    )
    caption = f"The peak at which the device fails with a probability of {target}."
    yield Picture("pulse_length", "Survivable level against pulse length", caption, chart)


def _history_rows(design: DesignResult) -> list[Row]:
    if (history := design.history) is None:
        return []
    keys = ("time_ms", "acceleration_g", "displacement_um", "stress_mpa")
    columns = history.times_ms, history.acceleration_g, history.displacement_um, history.stress_mpa
    contact = _past_contact(design)
    return [
        {"g": history.g, **dict(zip(keys, sample, strict=True)), "contact": contact}
        for sample in np.column_stack(columns).tolist()
    ]


def csv_tables(styles: DesignStyles) -> dict[str, CsvTable]:
    return {"time_history": styles.rows(_history_rows), "pulse_lengths": styles.rows(_lengths)}
