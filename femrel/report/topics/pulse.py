"""The response to a pulse over time, and the level survived against the pulse's length."""

from collections.abc import Iterator

import numpy as np

from femrel.analysis.results import DesignResult
from femrel.arrays import Floats
from femrel.device.response import History
from femrel.report.blocks import Axis, Chart, Picture, Playback, ReferenceLine, Section, Series
from femrel.report.columns import quantity
from femrel.report.contact import flag_contact
from femrel.report.csv_table import CsvTable
from femrel.report.plots.module_views import moving_view
from femrel.report.rows import Row, as_row, estimate_of
from femrel.report.run_view import RunView
from femrel.report.text import level, listed

_RECORD_COLOUR = 7  # the palette's black
_CURSOR_STEPS = 200  # of a playback that has no frames of the module

# The charts of a History: the attribute that is plotted, the name of the file, and the caption.
_HISTORY_CHARTS = (
    ("stress_mpa", "stress_history", "The largest stress in the beams, or anywhere in a layout."),
    ("displacement_um", "displacement_history", "Positive in the direction that a steady shock would push."),
    ("contact_force_un", "contact_force_history", "The force on the whole module, from all that it touches."),
)


def answers(run: RunView) -> Iterator[str]:
    safest = run.ranking[0]
    points = run.designs[safest].pulse_lengths or ()
    survived = [point for point in points if point.survived_g]
    if len(survived) > 1:
        worst = min(survived, key=lambda point: (point.survived_g, point.duration_ms))
        lowest = quantity("survived_g").with_unit(estimate_of(worst, "survived_g"))
        proviso = "" if run.designs[safest].contact_simulated else " if nothing stops its motion"
        yield (
            f"Of the pulse lengths solved, {worst.duration_ms:g} ms is the most severe for {safest}: "
            f"it survives {lowest}{proviso}."
        )


def sections(run: RunView) -> list[Section]:
    tables = run.tables("Level survived by pulse length", _length_rows)
    return [Section("Pulse", [*_history_pictures(run), *_length_picture(run), *_playbacks(run), *tables])]


def _length_rows(design: DesignResult) -> list[Row]:
    rows: list[Row] = []
    for point in design.pulse_lengths or ():
        touches_first = bool(point.contact_g and point.survived_g and point.contact_g < point.survived_g)
        rows.append(as_row(point) | {"contact": touches_first and not design.contact_simulated})
    return rows


def _history_is_past_contact(design: DesignResult) -> bool:
    history = design.history
    return history is not None and any(row.contact for row in design.shock if row.g == history.g)


def _history_pictures(run: RunView) -> Iterator[Picture]:
    histories = {name: history for name in run.featured if (history := run.designs[name].history)}
    if not histories:
        return
    touching = [name for name in histories if _history_is_past_contact(run.designs[name])]
    contact_note = ""
    if touching:
        contact_note = f" Contact is reached by {listed(touching)}, but the curves leave it out."
    longest = max(histories.values(), key=lambda history: history.times_ms[-1])

    for key, file_name, caption in _HISTORY_CHARTS:
        curves = [
            _curve(flag_contact(run.labels[name], name in touching), history, key, run.colour(name))
            for name, history in histories.items()
            if key in _columns(history)
        ]
        title = f"{quantity(key).name} against time at {level(longest.g)}"
        yield Picture(file_name, title, caption + contact_note, _time_chart(run, key, curves))

    if run.study.shock.record:
        record = _curve("", longest, "acceleration_g", _RECORD_COLOUR)
        chart = Chart(Axis.of("time_ms"), Axis.of("acceleration_g"), [record])
        caption = f"The record as it was applied, with a peak of {level(longest.g)}."
        yield Picture("record", "The measured shock", caption, chart)


def _time_chart(run: RunView, key: str, curves: list[Series]) -> Chart:
    end_of_pulse = ReferenceLine("End of the pulse", "x", run.study.shock.duration_ms or None)
    return Chart(Axis.of("time_ms"), Axis.of(key, from_zero=True), curves, [end_of_pulse])


def _playbacks(run: RunView) -> Iterator[Playback]:
    for name, *same_module in run.featured_by_module:
        design = run.designs[name]
        history = design.history
        if history is None:
            continue
        times_ms = np.linspace(history.times_ms[0], history.times_ms[-1], _CURSOR_STEPS + 1)
        in_space = None
        if history.frame_times_ms is not None and design.fields and (drawing := design.geometry.drawing()):
            times_ms = history.frame_times_ms
            in_space = moving_view(design.fields, drawing.anchors, history)

        subject = flag_contact(f"{name} at {level(history.g)}", _history_is_past_contact(design))
        caption = "Play the pulse, or drag the slider through it."
        if same_module:
            caption += f" The module of {listed(same_module)} is the same."
        curve = _curve("", history, "displacement_um", run.colour(name))
        readings = {
            key: np.interp(times_ms, history.times_ms, values) for key, values in _columns(history).items()
        }
        chart = _time_chart(run, "displacement_um", [curve])
        yield Playback(f"The pulse played back: {subject}", caption, chart, readings, in_space)


def _curve(label: str, history: History, key: str, colour: int | None) -> Series:
    return Series(label, history.times_ms.tolist(), getattr(history, key).tolist(), colour, "line")


def _length_picture(run: RunView) -> Iterator[Picture]:
    survived = run.series(_length_rows, "duration_ms", "survived_g")
    if not survived:
        return

    def unflagged_rows(design: DesignResult) -> list[Row]:
        """The curve of first contact is never past contact itself."""
        return [as_row(point) for point in design.pulse_lengths or ()]

    first_contact = run.series(unflagged_rows, "duration_ms", "contact_g", "dashed", in_legend=False)
    chart = Chart(
        Axis.of("duration_ms", "log"),
        Axis.of("survived_g", "log"),
        [*survived, *first_contact],
        style_legend={"First contact": "dashed"} if first_contact else {},
    )
    target = quantity("target_failure_probability").text(run.study.shock.survival_target)
    caption = f"The peak acceleration at which the device fails with a probability of {target}."
    yield Picture("pulse_length", "Survivable level against pulse length", caption, chart)


def _columns(history: History) -> dict[str, Floats]:
    columns = {
        "time_ms": history.times_ms,
        "acceleration_g": history.acceleration_g,
        "displacement_um": history.displacement_um,
        "stress_mpa": history.stress_mpa,
        "contact_force_un": history.contact_force_un,
    }
    return {key: values for key, values in columns.items() if values is not None}


def _history_rows(design: DesignResult) -> list[Row]:
    history = design.history
    if history is None:
        return []
    columns = _columns(history)
    samples = np.column_stack(list(columns.values())).tolist()
    contact = _history_is_past_contact(design)
    return [
        {"g": history.g, **dict(zip(columns, sample, strict=True)), "contact": contact} for sample in samples
    ]


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    return {"time_history": run.rows(_history_rows), "pulse_lengths": run.rows(_length_rows)}
