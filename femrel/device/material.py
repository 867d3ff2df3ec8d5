"""The film's elastic constants and its strength."""

from dataclasses import dataclass, field
from typing import Literal, Self, TypeAlias

from femrel.device.keys import IN_KEY_IF_SET
from femrel.fem.crystal import Crystal
from femrel.notices import Notice

FractureModel: TypeAlias = Literal["integral", "beam-peak"]
FlawSite: TypeAlias = Literal["all", "faces", "sidewalls", "volume"]


@dataclass(frozen=True)
class Material:
    """A linearly elastic film, which is isotropic or a single crystal.

    A crystal's Young's modulus is that along X and Y, and its Poisson's ratio is that between them. Changing
    the modulus scales all of its elastic constants alike, which is how it scatters.
    """

    youngs_modulus_gpa: float
    poisson_ratio: float
    density_kg_m3: float
    residual_stress_mpa: float = 0.0  # equal in X and Y before release; tension is positive
    crystal: Crystal | None = field(default=None, metadata=IN_KEY_IF_SET)

    @classmethod
    def silicon(cls, crystal: Crystal, density_kg_m3: float, residual_stress_mpa: float = 0.0) -> Self:
        """Return single-crystal silicon."""
        modulus_gpa = crystal.youngs_modulus_gpa
        return cls(modulus_gpa, crystal.poisson_ratio, density_kg_m3, residual_stress_mpa, crystal)

    @property
    def keeps_mirror_symmetry(self) -> bool:
        """Whether plates and beams that are symmetric about X = 0 or Y = 0 also deform symmetrically."""
        return not (self.crystal and self.crystal.is_off_axis)

    def plate_theory_warnings(self) -> list[Notice]:
        """Warn of what plates and beams leave out of this material, and a solid does not."""
        if not (self.crystal and self.crystal.couples_transverse_shear):
            return []
        return [
            Notice(
                "crystal_coupling",
                "In a (111) wafer, a beam that bends in the film's plane also twists. Plates and beams leave "
                "that out, so a stiffness can be about 3 % off, and a shock in the plane shows none of the "
                "motion out of it.",
            )
        ]


@dataclass(frozen=True)
class FlawPopulation:
    """One kind of flaw, with a Weibull distribution of strength.

    Its risk is the integral of ((stress − threshold) / strength)^modulus over its site, divided by the
    reference size.
    """

    weibull_modulus: float
    characteristic_strength_mpa: float
    reference_size: float  # µm², or µm³ for flaws in the volume
    site: FlawSite = "all"
    threshold_mpa: float = 0.0


@dataclass(frozen=True)
class Fracture:
    """How stress turns into risk. The risks of the populations add. docs/model.md has the formulas."""

    populations: tuple[FlawPopulation, ...]
    model: FractureModel = "integral"
    multiaxial: Literal["independent-action", "normal-stress"] = "independent-action"
    stress_concentration: float = 1.0  # multiplies every stress
