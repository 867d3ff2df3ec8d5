"""The comb readout: each movable finger lies between two fixed ones."""

from dataclasses import dataclass, replace
from typing import Self

from femrel.errors import GeometryError
from femrel.notices import Notice

VACUUM_PERMITTIVITY_F_PER_M = 8.8541878188e-12
_CANTILEVER_EIGENVALUE = 12.362  # (β L)⁴ of its first mode, where β L = 1.8751


class PullInError(GeometryError):
    """The bias overcomes the suspension. A search counts such a design as infeasible."""


@dataclass(frozen=True)
class Comb:
    """The fingers of one module, as parallel-plate capacitors without fringing fields."""

    fingers: int  # N, the movable ones
    thickness_um: float
    overlap_um: float
    gap_um: float
    finger_width_um: float
    finger_length_um: float
    pitch_um: float

    def etched(self, bias_um: float) -> Self:
        """Widen the gaps and shorten the overlap. The fingers' own sizes come from an etched geometry."""
        etched = replace(self, gap_um=self.gap_um + bias_um, overlap_um=self.overlap_um - bias_um)
        for key in ("gap_um", "overlap_um"):
            if getattr(etched, key) <= 0:
                raise GeometryError(key, "vanishes")
        return etched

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
        """C = ε0 t overlap / gap, between one side of one finger and its fixed neighbour."""
        return VACUUM_PERMITTIVITY_F_PER_M * self.thickness_um * self.overlap_um / self.gap_um * 1e-6

    def softening(self, bias_v: float, stiffness_n_per_m: float) -> float:
        """k_e / k, with k_e = 2 N C V² / gap². At 1 or more the fingers pull in."""
        electrostatic = 2 * self.fingers * self.capacitance_f * (bias_v / (self.gap_um * 1e-6)) ** 2
        return electrostatic / stiffness_n_per_m

    def finger_softening(self, bias_v: float, modulus_gpa: float) -> float:
        """Return k_e / k for one finger that bends on its own. At 1 or more it pulls in.

        Along the overlap, the field acts as an elastic foundation of stiffness −2 ε0 t V² / gap³. By
        Rayleigh's quotient in a cantilever's first mode φ, it counts with the overlap's share of ∫ φ² dx,
        against the bending stiffness 12.362 E I / L⁴. The overlap lies at the tip. Taking φ² as x³, which
        is right at the tip, makes that share 1 − (1 − overlap / L)⁴.
        """
        # Both stiffnesses are for each unit of length, in N/m².
        foundation = 2 * VACUUM_PERMITTIVITY_F_PER_M * self.thickness_um * bias_v**2 / self.gap_um**3 * 1e12
        rigidity = modulus_gpa * 1e9 * self.thickness_um * self.finger_width_um**3 / 12
        bending = _CANTILEVER_EIGENVALUE * rigidity / self.finger_length_um**4
        share_of_mode = 1 - (1 - self.overlap_um / self.finger_length_um) ** 4
        return foundation * share_of_mode / bending

    def signal_ff(self, displacement_nm: float) -> float:
        """Return the differential capacitance, 2 N C x / gap."""
        return 2 * self.fingers * self.capacitance_f * 1e15 * displacement_nm * 1e-3 / self.gap_um


def check_fingers(finger_softening: float, bias_v: float) -> None:
    """Raise PullInError if the bias overcomes a finger's own stiffness. Softening goes as V²."""
    if finger_softening >= 1:
        raise PullInError(
            "bias_v",
            f"is {bias_v:g} V, which bends each finger onto its neighbour",
            f"keep it below {bias_v / finger_softening**0.5:.3g} V, or make the fingers wider or shorter",
        )


def biased_sensitivity(unbiased: float, softening: float, bias_v: float) -> float:
    """Return the sensitivity raised by 1 / (1 − softening). Raises PullInError at a softening of 1."""
    if softening >= 1:
        raise PullInError(
            "bias_v",
            f"is {bias_v:g} V, which pulls the fingers in (softening {softening:.3g})",
            f"keep it below the pull-in voltage of {bias_v / softening**0.5:.4g} V, or stiffen the beams",
        )
    return unbiased / (1 - softening)
