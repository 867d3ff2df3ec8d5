"""The dimensions of the built-in accelerometer, and the rectangles that they make."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from femrel.errors import GeometryError

if TYPE_CHECKING:
    pass


class Rectangle(NamedTuple):
    part: str  # "mass", "beams" or "fingers"
    x0: float
    x1: float
    y0: float
    y1: float


@dataclass(frozen=True)
class Dimensions:
    """A comb accelerometer centred on the origin: X along the mass, Y along beams and fingers."""

    beam_width_um: float
    beam_length_um: float
    mass_width_um: float
    mass_length_um: float
    finger_width_um: float
    finger_length_um: float
    fingers: int
    thickness_um: float
    fold_gap_um: float | None = None  # None for straight beams

    def __post_init__(self) -> None:
        for key, size in vars(self).items():
            if key.endswith("_um") and size is not None and not size > 0:
                raise GeometryError(key, f"is {size:g} µm", "make it positive", clause=f"its {key} vanishes")
        if self.fingers < 0 or self.fingers % 2:
            raise GeometryError(
                "fingers", f"is {self.fingers}, but half sit on each side of the mass", "use an even number"
            )
        room = self.mass_length_um - 2 * self.beam_width_um
        if room <= 0:
            raise GeometryError(
                "mass_length_um",
                f"is {self.mass_length_um:.4g} µm, which leaves no room between two beams "
                f"{self.beam_width_um:.4g} µm wide",
                "lengthen the mass or narrow the beams",
            )
        if self.fingers and self.pitch_um <= self.finger_width_um:
            cause = (
                f"{self.fingers} fingers {self.finger_width_um:.4g} µm wide do not fit at a pitch of "
                f"{self.pitch_um:.3g} µm"
            )
            hint = "use fewer or narrower fingers, or a longer mass_length_um"
            raise GeometryError("fingers", cause, hint, clause=cause)

    @property
    def pitch_um(self) -> float:
        return (self.mass_length_um - 2 * self.beam_width_um) / max(self.fingers // 2, 1)

    @property
    def finger_centres_um(self) -> list[float]:
        """X of the fingers on one side."""
        count = self.fingers // 2
        return [(slot - (count - 1) / 2) * self.pitch_um for slot in range(count)]

    @property
    def area_um2(self) -> float:
        """Of the bounding box."""
        length, reach = self.mass_length_um, self.beam_length_um
        if self.fold_gap_um:
            length += 2 * (self.fold_gap_um + self.beam_width_um)
            reach += self.beam_width_um
        return length * (self.mass_width_um + 2 * max(reach, self.finger_length_um if self.fingers else 0))

    def rectangles(self) -> list[Rectangle]:
        """The whole module as rectangles that touch but do not overlap."""
        x, y, width = self.mass_length_um / 2, self.mass_width_um / 2, self.beam_width_um
        tip, half = y + self.beam_length_um, self.finger_width_um / 2
        beam = [(x - width, x, y, tip)]
        if self.fold_gap_um:
            out = x + self.fold_gap_um
            beam += [(x - width, out + width, tip, tip + width), (out, out + width, y, tip)]
        top = [Rectangle("beams", *box) for box in beam]
        top += [box._replace(x0=-box.x1, x1=-box.x0) for box in top]
        top += [
            Rectangle("fingers", centre - half, centre + half, y, y + self.finger_length_um)
            for centre in self.finger_centres_um
        ]
        return [Rectangle("mass", -x, x, -y, y), *top, *(box._replace(y0=-box.y1, y1=-box.y0) for box in top)]

    def anchors(self) -> list[tuple[float, float, float]]:
        """The four clamped edges, as (x0, x1, y)."""
        x, y = self.mass_length_um / 2, self.mass_width_um / 2
        inner = x + self.fold_gap_um if self.fold_gap_um else x - self.beam_width_um
        outer, level = inner + self.beam_width_um, y if self.fold_gap_um else y + self.beam_length_um
        return [(*span, side * level) for side in (1, -1) for span in ((inner, outer), (-outer, -inner))]
