"""The film's elastic constants and its strength."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    pass


FractureModel: TypeAlias = Literal["integral", "beam-peak"]
FlawSite: TypeAlias = Literal["all", "faces", "sidewalls", "volume"]


@dataclass(frozen=True)
class Material:
    youngs_modulus_gpa: float
    poisson_ratio: float
    density_kg_m3: float
    residual_stress_mpa: float = 0.0  # equal in X and Y before release; tension is positive


@dataclass(frozen=True)
class FlawPopulation:
    """Risk is the integral of ((stress - threshold) / strength)^modulus over the reference size."""

    weibull_modulus: float
    characteristic_strength_mpa: float
    reference_size: float  # µm², or µm³ for flaws in the volume
    site: FlawSite = "all"
    threshold_mpa: float = 0.0


@dataclass(frozen=True)
class Fracture:
    populations: tuple[FlawPopulation, ...]
    model: FractureModel = "integral"
    multiaxial: Literal["independent-action", "normal-stress"] = "independent-action"
    stress_concentration: float = 1.0
