"""[material] and [strength]."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from femrel.device.material import FlawSite, Material
from femrel.fem.crystal import Crystal, Wafer
from femrel.schema.base import (
    AnyCase,
    ColumnName,
    KeyProblem,
    NonNegative,
    Number,
    Positive,
    Section,
    Statuses,
    StressUnit,
    StudyFile,
    Whole,
    plausible,
)

MAX_POPULATIONS = 10
MAX_SPECIMENS = 10**9

WEAKEST_GPA, STRONGEST_GPA = 0.005, 100

_GIGAPASCALS = plausible(WEAKEST_GPA, STRONGEST_GPA, "GPa", "1.35 for 1350 MPa")
Strengths = Annotated[Positive, _GIGAPASCALS]
ReferenceArea = Annotated[Positive, plausible(1e-3, 1e12, "µm²", "1000 for 1e-9 m²")]
ReferenceVolume = Annotated[Positive, plausible(1e-4, 1e15, "µm³", "1000 for 1e-15 m³")]
Modulus = Annotated[Positive, plausible(0.01, 2000, "GPa", "170 for 1.7e11 Pa")]


def _miller_indices(value: object) -> object:
    """Take a plane as people write it: 100, "100", "(100)", "<100>" or "(001)"."""
    if not isinstance(value, int | str):
        return value
    indices = str(value).strip("()<>{}[] ").replace(" ", "")
    return "100" if indices in ("010", "001") else indices


class MaterialSection(Section):
    """The film, which is elastic. Give either youngs_modulus_gpa with poisson_ratio, or crystal."""

    youngs_modulus_gpa: Modulus | None = Field(None, description="Young's modulus of an isotropic film.")
    poisson_ratio: Annotated[Number, Field(gt=-1, lt=0.5)] | None = Field(
        None, description="Poisson's ratio of an isotropic film."
    )
    density_kg_m3: Annotated[Positive, plausible(50, 30000, "kg/m³", "2330 for 2.33 g/cm³")] = Field(
        description="Density."
    )
    residual_stress_mpa: Annotated[Number, plausible(-10000, 10000, "MPa", "-10 for -1e7 Pa")] = Field(
        0.0, description="Stress in the film before release, equal in X and Y. Tension is positive."
    )
    crystal: Annotated[Literal["silicon"], AnyCase] | None = Field(
        None, description="A single crystal, whose stiffness depends on the direction."
    )
    wafer: Annotated[Wafer, BeforeValidator(_miller_indices)] = Field(
        "100", description="The crystal plane of the wafer's surface."
    )
    x_axis_deg: Annotated[Number, Field(ge=-360, le=360)] = Field(
        0.0, description="The angle from the wafer's <110> flat to the layout's X, counter-clockwise."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        isotropic_keys = ("youngs_modulus_gpa", "poisson_ratio")
        if self.crystal:
            for key in isotropic_keys:
                if getattr(self, key) is not None:
                    raise KeyProblem(key, "stands beside crystal, which sets it", "keep one of them")
            return self
        for key in ("wafer", "x_axis_deg"):
            if getattr(self, key) != type(self).model_fields[key].default:
                raise KeyProblem(key, "requires material.crystal", 'add crystal = "silicon", or remove it')
        for key in isotropic_keys:
            if getattr(self, key) is None:
                raise KeyProblem(key, "is missing", 'add it, or describe the film by crystal = "silicon"')
        return self

    def to_material(self) -> Material:
        """Return the film as the solvers take it."""
        if self.youngs_modulus_gpa is None or self.poisson_ratio is None:
            crystal = Crystal(self.wafer, self.x_axis_deg)
            return Material.silicon(crystal, self.density_kg_m3, self.residual_stress_mpa)
        elastic_constants = self.youngs_modulus_gpa, self.poisson_ratio
        return Material(*elastic_constants, self.density_kg_m3, self.residual_stress_mpa)


class Population(Section):
    """One population of flaws. The risks of several populations add."""

    weibull_modulus: Annotated[Number, Field(ge=1, le=200)] | None = Field(
        None, description="The Weibull modulus m."
    )
    characteristic_strength_gpa: Strengths | None = Field(
        None, description="The Weibull scale of the reference size in uniform tension, above the threshold."
    )
    threshold_gpa: Annotated[NonNegative, _GIGAPASCALS] = Field(
        0.0, description="The stress below which nothing breaks."
    )
    specimens: Annotated[Whole, Field(ge=2, le=MAX_SPECIMENS)] | None = Field(
        None,
        description="How many specimens were broken to fit weibull_modulus and characteristic_strength_gpa. "
        "It, or data, gives each failure probability its 95 % bounds.",
    )
    data: StudyFile | None = Field(
        None,
        description="A table of measured strengths of specimens of the reference size, fitted in place of "
        "weibull_modulus and characteristic_strength_gpa.",
    )
    data_sheet: str | None = Field(None, description="Its sheet, in a workbook with several.")
    data_column: ColumnName | None = Field(
        None, description="The column of strengths, where there is a choice."
    )
    data_status_column: ColumnName | None = Field(
        None, description='Likewise, of failed or censored, or "none".'
    )
    data_count_column: ColumnName | None = Field(
        None, description="Likewise, of the number of specimens in a row."
    )
    data_size_column: ColumnName | None = Field(None, description="Likewise, of stressed areas or volumes.")
    data_proof_column: ColumnName | None = Field(
        None, description="Likewise, of proof stresses that were passed."
    )
    data_group_column: ColumnName | None = Field(
        None, description="Likewise, of lots to test for a difference."
    )
    data_failed: Statuses | None = Field(
        None, description="The statuses that mark a failure, if that is unclear. All others mark survivors."
    )
    data_unit: StressUnit | None = Field(
        None, description="The unit of the strengths, where the header does not give it."
    )
    flaws: Annotated[FlawSite, AnyCase] = Field(
        "all", description="Where the flaws lie: on all surfaces, the faces, the sidewalls, or in the volume."
    )
    reference_area_um2: ReferenceArea | None = Field(
        None, description="The stressed surface of the specimens that the strength was measured on."
    )
    reference_volume_um3: ReferenceVolume | None = Field(
        None, description='Their stressed volume, for flaws = "volume".'
    )

    @property
    def reference_key(self) -> str:
        return "reference_volume_um3" if self.flaws == "volume" else "reference_area_um2"

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_population()
        return self

    def _check_population(self) -> None:
        fitted = ("weibull_modulus", "characteristic_strength_gpa")
        if self.data is None:
            for key in fitted:
                self.require(key, "there is no data file to fit it from")
            for key in Population.model_fields:
                if key.startswith("data_") and getattr(self, key):
                    self.require("data", f"{key} needs it")
        else:
            if self.specimens:
                raise KeyProblem("specimens", "stands beside data, whose specimens are counted", "remove it")
            for key in (*fitted, "threshold_gpa"):
                if getattr(self, key):
                    raise KeyProblem(
                        key, "stands beside data, which is fitted in its place; keep one of them"
                    )
        self.require(self.reference_key, f'flaws = "{self.flaws}" needs it')


class StrengthSection(Population):
    """Weibull strength: one population of flaws, or a list of them.

    A population needs a reference size, and either weibull_modulus with characteristic_strength_gpa, or
    data to fit them from.
    """

    model: Annotated[Literal["integral", "beam-peak"], AnyCase] = Field(
        "integral",
        description="The weakest-link integral over the whole structure, or the beams' peak stress alone. "
        "A design with a stress_table always uses beam-peak.",
    )
    multiaxial: Annotated[Literal["independent-action", "normal-stress"], AnyCase] = Field(
        "independent-action", description="How the integral combines the principal stresses."
    )
    populations: tuple[Population, ...] = Field(
        (), max_length=MAX_POPULATIONS, description="Several populations, in place of the keys above."
    )

    @property
    def all_populations(self) -> tuple[Population, ...]:
        return self.populations or (self,)

    def _check_population(self) -> None:
        if not self.populations:
            return super()._check_population()
        for key, field in Population.model_fields.items():
            if getattr(self, key) != field.default:
                raise KeyProblem(key, "stands beside [[strength.populations]]; move it into each population")
