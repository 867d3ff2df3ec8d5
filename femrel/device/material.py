"""The film's elastic constants and its strength."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

FractureModel: TypeAlias = Literal["integral", "beam-peak"]
FlawSite: TypeAlias = Literal["all", "faces", "sidewalls", "volume"]


@dataclass(frozen=True)
class Material:
    """An isotropic, linearly elastic film."""

    youngs_modulus_gpa: float
    poisson_ratio: float
    density_kg_m3: float
    residual_stress_mpa: float = 0.0  # equal in X and Y before release; tension is positive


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
