"""What one solve of one module gives.

A risk is the Weibull exponent, so a module survives with exp(-risk). Risks are carried as natural
logarithms, with -inf for none.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from femrel.notices import Notice

if TYPE_CHECKING:
    from femrel.arrays import Floats, Ints

# A release that corrects results raises this, and sets `corrected_in` of each geometry that it affects.
# Stored solves and trials of those geometries are then not mixed with new ones.
PHYSICS_REVISION = 4


@dataclass(frozen=True)
class LevelResponse:
    """One row of the shock table. Under a pulse, each value is its own peak over time."""

    g: float
    displacement_um: float | None  # None for a stress table
    anchor_stress_mpa: float | None
    max_beam_stress_mpa: float | None  # None for a layout
    max_stress_mpa: float
    log_risks: list[float]  # of the whole module, one for each flaw population
    log_beam_risk: float | None  # of one beam, as a quarter of all four; None for a layout
    risk_shares: dict[str, float]  # by part, adding up to 1; empty where there is no risk
    effective_area_um2: float | None  # at max_stress_mpa, of the first population on a surface
    effective_volume_um3: float | None  # likewise, of the first population in the volume
    log_risks_after_proof: list[list[float]]  # [proof level][population], given that the module passed
    contact: bool  # something touches at this level, and the stresses leave out that impact
    # The rest is known only where contact is simulated. `contact` is then false.
    touched: list[str] = field(default_factory=list)  # each an Obstacle
    stopper_force_un: float | None = None  # the largest on any one stopper; None without stoppers
    # The elastic force that pulls a contact open, at rest after the shock. There is one for each side on
    # which the film touched, such as "-z" for the substrate's, if the job asks for them.
    opening_forces_un: dict[str, float] = field(default_factory=dict)
    # For the bounds: each population's log risk at half its Weibull modulus and at twice it. A solve that an
    # earlier release stored has none.
    log_risks_at_other_moduli: list[list[float]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Fields:
    """The whole module as small triangles, at the moment of its largest displacement."""

    g: float
    points_um: Floats  # (points, 2), undeformed
    triangles: Ints  # (triangles, 3)
    displacement_um: Floats  # (points, 3)
    stress_mpa: Floats  # (points,), the largest principal stress through the film
    risk_per_um2: Floats  # (points,), risk for each unit of plan area, sidewalls included
    touched_um: Floats | None = None  # (places, 2): where it touched at any time, if contact is simulated
    touched_force_un: Floats | None = None  # (places,): the largest force at each


@dataclass(frozen=True, eq=False)
class History:
    """The response to a pulse against time, thinned for a plot in a way that keeps its peaks."""

    g: float
    times_ms: Floats
    acceleration_g: Floats
    displacement_um: Floats  # signed, and positive the way a steady load would push
    stress_mpa: Floats  # the largest in the beams, or anywhere in a layout
    contact_force_un: Floats | None = None  # on the whole module, from all obstacles, if contact is simulated
    # Frames that play the pulse back on the points of Fields, each a weighted sum of a few shapes. A solve
    # that an earlier release stored has none.
    frame_times_ms: Floats | None = None  # (frames,)
    frame_weights: Floats | None = None  # (frames, shapes)
    frame_shapes_um: Floats | None = None  # (shapes, points, 3)

    @property
    def frames_um(self) -> Floats | None:
        """The displacements (frames, points, 3)."""
        if self.frame_weights is None or self.frame_shapes_um is None:
            return None
        shapes = self.frame_shapes_um
        frames = self.frame_weights.astype(shapes.dtype) @ shapes.reshape(len(shapes), -1)
        return frames.reshape(-1, *shapes.shape[1:])


@dataclass(frozen=True, eq=False)
class ModeShapes:
    """The whole module as small triangles, in each of its lowest modes."""

    points_um: Floats  # (points, 2), undeformed
    triangles: Ints  # (triangles, 3)
    displacements: Floats  # (modes, points, 3), each mode scaled so that its largest is 1


@dataclass(frozen=True)
class ModuleResponse:
    """The results of a module without bias. Those that need a solve are None for a stress table."""

    sensitivity_nm_per_g: float | None  # of the centre of the mass, or the largest in a layout
    stiffness_n_per_m: float | None  # along X, against a force on the fingers; built-in modules only
    frequency_x_hz: float | None
    frequency_z_hz: float | None
    buckling_stress_mpa: float | None  # the residual stress that buckles it; given when there is any
    contact_g: float | None  # where something first touches; None without a gap in the shock's way
    contact_with: str | None  # "substrate", "cap" or "lateral"; with surroundings, any Obstacle
    levels: list[LevelResponse]  # in the job's order
    log_proof_risks: list[list[float]]  # [proof level][population]
    warnings: list[Notice]  # they do not name the design
    fields: Fields | None = None
    history: History | None = None
    frequency_y_hz: float | None = None  # these three are None unless the job asks for them
    modes_hz: list[float] | None = None
    mode_shapes: ModeShapes | None = None
    quality_factors: dict[str, float] = field(default_factory=dict)  # by axis, from the gas alone
    # The opening forces of each proof level, in the job's order. It is empty unless the job asks for them.
    proof_opening_forces_un: list[dict[str, float]] = field(default_factory=list)
    # Of a job in six directions: the rows of each direction alone. `levels` holds those of all six together.
    by_direction: dict[str, list[LevelResponse]] = field(default_factory=dict)
    pictured_direction: str | None = None  # the one of those that `fields` and `history` show

    def to_dict(self) -> dict[str, Any]:
        """Return plain data to store, without the arrays for pictures."""
        return asdict(replace(self, fields=None, history=None, mode_shapes=None))

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> ModuleResponse:
        """Rebuild a response from what `to_dict` gave."""
        levels = [LevelResponse(**level) for level in stored["levels"]]
        warnings = [Notice(each["kind"], each["template"], each["fields"]) for each in stored["warnings"]]
        by_direction = {
            direction: [LevelResponse(**level) for level in rows]
            for direction, rows in stored.get("by_direction", {}).items()
        }
        return cls(**{**stored, "levels": levels, "warnings": warnings, "by_direction": by_direction})
