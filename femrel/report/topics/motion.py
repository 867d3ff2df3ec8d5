"""The pictures of how a module moves in one shock: its shape, where it touches, and its histories.

The highest level of [shock] gets them, and so does the worst direction of a qualification.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from femrel.arrays import Floats
from femrel.device.response import Fields, History
from femrel.device.surroundings import OBSTACLE_WORDS
from femrel.report.blocks import Axis, Chart, Picture, Playback, ReferenceLine, Series
from femrel.report.columns import quantity
from femrel.report.contact import flag_contact
from femrel.report.plots.module_views import TouchMap, deflection, moving_view, outline, space_view
from femrel.report.rows import Row
from femrel.report.run_view import RunView
from femrel.report.text import level, listed

_CURSOR_STEPS = 200  # of a playback that has no frames of the module

# The charts of a History: the attribute that is plotted, the name of the file, and the caption.
_HISTORY_CHARTS = (
    ("stress_mpa", "stress_history", "The largest stress in the beams, or anywhere in a layout."),
    ("displacement_um", "displacement_history", "Positive in the direction that a steady shock would push."),
    ("contact_force_un", "contact_force_history", "The force on the whole module, from all that it touches."),
)


@dataclass(frozen=True, eq=False)
class Motion:
    """What a design's solve kept of one shock."""

    run: RunView
    name: str  # of the design
    fields: Fields | None
    history: History | None
    touched: Sequence[str]
    past_contact: bool
    pulse_ms: float | None
    direction: str | None = None  # in a qualification; otherwise it is that of [shock]

    @classmethod
    def at_highest_level(cls, run: RunView, name: str) -> Self:
        design = run.designs[name]
        row = max(design.shock, key=lambda row: row.g, default=None)
        touched, past_contact = (row.touched, row.contact) if row else ([], False)
        return cls(
            run, name, design.fields, design.history, touched, past_contact, run.study.shock.duration_ms
        )

    @classmethod
    def in_qualification(cls, run: RunView, name: str) -> Self:
        result = run.designs[name].qualification
        assert result is not None
        direction = result.pictured_direction or result.worst_direction
        row = next(row for row in result.rows if row.direction == direction)
        return cls(
            run, name, result.fields, result.history, row.touched, row.contact, result.duration_ms, direction
        )

    @property
    def _prefix(self) -> str:
        """It keeps the files of a qualification apart from those of [shock]."""
        return "qualification_" if self.direction else ""

    @property
    def _along(self) -> str:
        return f" along {self.direction}" if self.direction else ""

    def subject(self, g: float) -> str:
        """Return the end of a title, such as "bwc at 2,900 g along +z"."""
        past_contact = ", past contact" if self.past_contact else ""
        return f"{self.run.labels[self.name]} at {level(g)}{self._along}{past_contact}"

    def shared_note(self) -> str:
        """Return a sentence to add to a caption, if the picture holds for other designs too."""
        others = next((names[1:] for names in self.run.featured_by_module if names[0] == self.name), [])
        return f" The module of {listed(others)} is the same." if others else ""

    def deflected_shape(self) -> Iterator[Picture]:
        fields = self.fields
        if fields is None or (drawing := self.run.designs[self.name].geometry.drawing()) is None:
            return
        caption = "The module at rest is in grey, and its anchors are in black."
        if self.history:
            caption += " It is shown at the moment of its largest displacement."
        yield Picture(
            self.run.file_name(f"{self._prefix}deflection", self.name),
            f"Deflected shape: {self.subject(fields.g)}",
            caption + self.shared_note(),
            deflection(fields, outline(drawing)),
            space_view(fields, drawing.anchors),
        )

    def touch_map(self) -> Iterator[Picture]:
        fields = self.fields
        if fields is None or fields.touched_um is None or fields.touched_force_un is None:
            return
        stoppers = self.run.study.designs[self.name].stoppers or ()
        drawing = self.run.designs[self.name].geometry.drawing()
        if drawing is None or not (len(fields.touched_um) or stoppers):
            return
        caption = "It touches nothing in this shock."
        if len(fields.touched_um):
            obstacles = listed(OBSTACLE_WORDS[obstacle] for obstacle in self.touched) or "something"
            caption = f"It touches {obstacles}, at each dot at some moment of the shock."
        yield Picture(
            self.run.file_name(f"{self._prefix}contact_map", self.name),
            f"Where it touches: {self.subject(fields.g)}",
            caption + self.shared_note(),
            TouchMap(outline(drawing), fields.touched_um, fields.touched_force_un, stoppers),
        )

    def playback(self) -> Iterator[Playback]:
        history = self.history
        if history is None:
            return
        times_ms = np.linspace(history.times_ms[0], history.times_ms[-1], _CURSOR_STEPS + 1)
        in_space = None
        drawing = self.run.designs[self.name].geometry.drawing()
        if history.frame_times_ms is not None and self.fields and drawing:
            times_ms = history.frame_times_ms
            in_space = moving_view(self.fields, drawing.anchors, history)
        yield Playback(
            f"The pulse played back: {self.subject(history.g)}",
            "Play the pulse, or drag the slider through it." + self.shared_note(),
            self._time_chart(
                "displacement_um", [curve("", history, "displacement_um", self.run.colour(self.name))]
            ),
            {key: np.interp(times_ms, history.times_ms, values) for key, values in _columns(history).items()},
            in_space,
        )

    def _time_chart(self, key: str, curves: list[Series]) -> Chart:
        end_of_pulse = ReferenceLine("End of the pulse", "x", self.pulse_ms or None)
        return Chart(Axis.of("time_ms"), Axis.of(key, from_zero=True), curves, [end_of_pulse])

    @classmethod
    def history_pictures(cls, motions: Sequence[Self]) -> Iterator[Picture]:
        """Yield a chart of each quantity against time, with a curve for each design."""
        histories = {motion: motion.history for motion in motions if motion.history}
        if not histories:
            return
        first = next(iter(histories))
        run = first.run
        touching = [motion.name for motion in histories if motion.past_contact]
        note = f" Contact is reached by {listed(touching)}, but the curves leave it out." if touching else ""
        for key, file_name, caption in _HISTORY_CHARTS:
            curves = []
            for motion, history in histories.items():
                label = flag_contact(run.labels[motion.name] + motion._along, motion.past_contact)
                if key in _columns(history):
                    curves.append(curve(label, history, key, run.colour(motion.name)))
            title = f"{quantity(key).name} against time at {level(histories[first].g)}"
            yield Picture(first._prefix + file_name, title, caption + note, first._time_chart(key, curves))

    def history_rows(self) -> list[Row]:
        if self.history is None:
            return []
        columns = _columns(self.history)
        samples = np.column_stack(list(columns.values())).tolist()
        return [
            {
                **self._shock_cells(self.history.g),
                **dict(zip(columns, sample, strict=True)),
                "contact": self.past_contact,
            }
            for sample in samples
        ]

    def touch_rows(self) -> list[Row]:
        fields = self.fields
        if fields is None or fields.touched_um is None or fields.touched_force_un is None:
            return []
        touches = zip(fields.touched_um.tolist(), fields.touched_force_un.tolist(), strict=True)
        return [
            {**self._shock_cells(fields.g), "x_um": x, "y_um": y, "contact_force_un": force}
            for (x, y), force in touches
        ]

    def _shock_cells(self, g: float) -> Row:
        return {"design": self.name, "g": g, **({"direction": self.direction} if self.direction else {})}


def curve(label: str, history: History, key: str, colour: int | None) -> Series:
    return Series(label, history.times_ms.tolist(), getattr(history, key).tolist(), colour, "line")


def _columns(history: History) -> dict[str, Floats]:
    columns = {
        "time_ms": history.times_ms,
        "acceleration_g": history.acceleration_g,
        "displacement_um": history.displacement_um,
        "stress_mpa": history.stress_mpa,
        "contact_force_un": history.contact_force_un,
    }
    return {key: values for key, values in columns.items() if values is not None}
