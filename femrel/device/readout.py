"""The comb readout: each movable finger lies between two fixed ones."""

from dataclasses import dataclass, replace
from typing import Self

from femrel.errors import GeometryError
from femrel.notices import Notice

VACUUM_PERMITTIVITY_F_PER_M = 8.8541878188e-12
_CANTILEVER = 12.362  # the fourth power of its first mode's wave number


class PullInError(GeometryError):
    """The bias overcomes the suspension. A search counts such a design as infeasible."""


@dataclass(frozen=True)
class Comb:
    """The fingers of one module."""

    fingers: int
    thickness_um: float
    overlap_um: float
    gap_um: float
    finger_width_um: float
    finger_length_um: float
    pitch_um: float

    def etched(self, bias_um: float) -> Self:
        """Widen the gaps and shorten the overlap. The fingers' own sizes come from an etched geometry."""
        sizes = {"gap_um": self.gap_um + bias_um, "overlap_um": self.overlap_um - bias_um}
        for key, size in sizes.items():
            if size <= 0:
                raise GeometryError(key, "vanishes")
        return replace(self, gap_um=sizes["gap_um"], overlap_um=sizes["overlap_um"])

    def crowding_warnings(self) -> list[Notice]:
        """Warn if the fixed fingers have no room between the movable ones."""
        needed_um = 2 * (self.finger_width_um + self.gap_um)
        if not self.fingers or self.pitch_um >= needed_um * (1 - 1e-9):
            return []
        return [
            Notice(
                "crowded_fingers",
                "Its fingers are {pitch_um:.4g} µm apart, but a finger, two gaps and a fixed finger as wide "
                "need {needed_um:.4g} µm. Use fewer fingers, a longer mass or a smaller readout.gap_um.",
                {"pitch_um": self.pitch_um, "needed_um": needed_um},
            )
        ]

    @property
    def capacitance_f(self) -> float:
        """Of one side of one finger, as parallel plates."""
        return VACUUM_PERMITTIVITY_F_PER_M * self.thickness_um * self.overlap_um / self.gap_um * 1e-6

    def softening(self, bias_v: float, stiffness_n_per_m: float) -> float:
        """k_e / k, with k_e = 2 N C V² / gap². At 1 or more the fingers pull in."""
        electrostatic = 2 * self.fingers * self.capacitance_f * (bias_v / (self.gap_um * 1e-6)) ** 2
        return electrostatic / stiffness_n_per_m

    def finger_softening(self, bias_v: float, modulus_gpa: float) -> float:
        """The same ratio for one finger bending on its own, in the first mode of a cantilever."""
        per_length = 2 * VACUUM_PERMITTIVITY_F_PER_M * self.thickness_um * bias_v**2 / self.gap_um**3 * 1e12
        engaged = (
            1 - (1 - self.overlap_um / self.finger_length_um) ** 4
        )  # the overlap is at the tip, which moves most
        rigidity = modulus_gpa * 1e9 * self.thickness_um * self.finger_width_um**3 / 12
        return per_length * engaged / (_CANTILEVER * rigidity / self.finger_length_um**4)

    def signal_ff(self, displacement_nm: float) -> float:
        """The differential capacitance, 2 N C x / gap."""
        return 2 * self.fingers * self.capacitance_f * 1e15 * displacement_nm * 1e-3 / self.gap_um


def check_fingers(finger_softening: float, bias_v: float) -> None:
    if finger_softening >= 1:
        raise PullInError(
            "bias_v",
            f"is {bias_v:g} V, which bends each finger onto its neighbour",
            f"keep it below {bias_v / finger_softening**0.5:.3g} V, or make the fingers wider or shorter",
        )


def biased_sensitivity(unbiased: float, softening: float, bias_v: float) -> float:
    """The sensitivity raised by 1 / (1 - softening)."""
    if softening >= 1:
        raise PullInError(
            "bias_v",
            f"is {bias_v:g} V, which pulls the fingers in (softening {softening:.3g})",
            f"keep it below the pull-in voltage of {bias_v / softening**0.5:.4g} V, or stiffen the beams",
        )
    return unbiased / (1 - softening)
