"""The response to a pulse over time, and the level survived against the pulse's length."""

from collections.abc import Iterator

from femrel.analysis.results import DesignResult
from femrel.report.blocks import Axis, Block, Chart, Picture, Section
from femrel.report.columns import quantity
from femrel.report.csv_table import CsvTable
from femrel.report.rows import Row, as_row, estimate_of
from femrel.report.run_view import RunView
from femrel.report.text import level
from femrel.report.topics.motion import Motion, curve

_RECORD_COLOUR = 7  # the palette's black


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
    motions = {name: Motion.at_highest_level(run, name) for name in run.featured}
    blocks: list[Block] = [
        *Motion.history_pictures(list(motions.values())),
        *_record_picture(run),
        *_length_picture(run),
        *(playback for name, *_ in run.featured_by_module for playback in motions[name].playback()),
        *run.tables("Level survived by pulse length", _length_rows),
    ]
    return [Section("Pulse", blocks)]


def _length_rows(design: DesignResult) -> list[Row]:
    rows: list[Row] = []
    for point in design.pulse_lengths or ():
        touches_first = bool(point.contact_g and point.survived_g and point.contact_g < point.survived_g)
        rows.append(as_row(point) | {"contact": touches_first and not design.contact_simulated})
    return rows


def _record_picture(run: RunView) -> Iterator[Picture]:
    histories = [history for name in run.featured if (history := run.designs[name].history)]
    if not (run.study.shock.record and histories):
        return
    longest = max(histories, key=lambda history: history.times_ms[-1])
    record = curve("", longest, "acceleration_g", _RECORD_COLOUR)
    chart = Chart(Axis.of("time_ms"), Axis.of("acceleration_g"), [record])
    caption = f"The record as it was applied, with a peak of {level(longest.g)}."
    yield Picture("record", "The measured shock", caption, chart)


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


def csv_tables(run: RunView) -> dict[str, CsvTable]:
    history = [row for name in run.designs for row in Motion.at_highest_level(run, name).history_rows()]
    return {"time_history": history, "pulse_lengths": run.rows(_length_rows)}
