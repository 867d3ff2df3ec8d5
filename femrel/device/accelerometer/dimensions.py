"""The dimensions of the built-in accelerometer, and the rectangles that they make."""

from dataclasses import dataclass
from typing import NamedTuple

from femrel.errors import GeometryError


class Rectangle(NamedTuple):
    """A piece of the module from above, in µm."""

    part: str  # "mass", "beams" or "fingers"
    x0: float
    x1: float
    y0: float
    y1: float


@dataclass(frozen=True)
class Dimensions:
    """A comb accelerometer centred on the origin. X runs along the mass, and Y along beams and fingers.

    Raises:
        GeometryError: The dimensions cannot be built.
    """

    beam_width_um: float
    beam_length_um: float  # of one leg, if the beam is folded
    mass_width_um: float
    mass_length_um: float
    finger_width_um: float
    finger_length_um: float
    fingers: int  # the movable ones, on both sides together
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
        if self.mass_length_um <= 2 * self.beam_width_um:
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
    def corner_mean_radius_um(self) -> float:
        # Half of the film's thickness, but a mean across a beam's neutral axis would cancel tension against
        # compression. In a deep beam it falls to a quarter of the width, which keeps the section's risk.
        width, thickness = self.beam_width_um, self.thickness_um
        return thickness / 2 if thickness <= width else max(3 * width - thickness, width) / 4

    @property
    def pitch_um(self) -> float:
        """The fingers of one side are centred in equal slots of this length, between the two beams."""
        return (self.mass_length_um - 2 * self.beam_width_um) / max(self.fingers // 2, 1)

    @property
    def finger_centres_um(self) -> list[float]:
        """The X of each finger on one side."""
        count = self.fingers // 2
        return [(slot - (count - 1) / 2) * self.pitch_um for slot in range(count)]

    @property
    def area_um2(self) -> float:
        """The area of the bounding box."""
        length = self.mass_length_um
        beam_reach = self.beam_length_um
        if self.fold_gap_um:
            length += 2 * (self.fold_gap_um + self.beam_width_um)
            beam_reach += self.beam_width_um
        finger_reach = self.finger_length_um if self.fingers else 0
        return length * (self.mass_width_um + 2 * max(beam_reach, finger_reach))

    def rectangles(self) -> list[Rectangle]:
        """Return the whole module as rectangles that touch but do not overlap."""
        x = self.mass_length_um / 2
        y = self.mass_width_um / 2
        width = self.beam_width_um
        tip = y + self.beam_length_um

        right_beam = [Rectangle("beams", x - width, x, y, tip)]
        if self.fold_gap_um:
            outer_leg = x + self.fold_gap_um
            right_beam.append(Rectangle("beams", x - width, outer_leg + width, tip, tip + width))
            right_beam.append(Rectangle("beams", outer_leg, outer_leg + width, y, tip))
        left_beam = [box._replace(x0=-box.x1, x1=-box.x0) for box in right_beam]

        half_finger = self.finger_width_um / 2
        fingers = [
            Rectangle("fingers", centre - half_finger, centre + half_finger, y, y + self.finger_length_um)
            for centre in self.finger_centres_um
        ]
        above = [*right_beam, *left_beam, *fingers]
        below = [box._replace(y0=-box.y1, y1=-box.y0) for box in above]
        return [Rectangle("mass", -x, x, -y, y), *above, *below]

    def anchors(self) -> list[tuple[float, float, float]]:
        """Return the four clamped edges, each as (x0, x1, y)."""
        if self.fold_gap_um:
            # The outer leg comes back to the level of the mass's side.
            x0 = self.mass_length_um / 2 + self.fold_gap_um
            y = self.mass_width_um / 2
        else:
            x0 = self.mass_length_um / 2 - self.beam_width_um
            y = self.mass_width_um / 2 + self.beam_length_um
        x1 = x0 + self.beam_width_um
        return [(x0, x1, y), (-x1, -x0, y), (x0, x1, -y), (-x1, -x0, -y)]
