"""The whole study file, and the rules that cross its sections."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from femrel.analysis.life.settings import LifeSection
from femrel.analysis.mission.settings import MissionSection
from femrel.analysis.outputs import output_of
from femrel.analysis.proof.settings import ProofSection
from femrel.analysis.qualification.settings import QualificationSection
from femrel.analysis.spares.settings import RepairSection
from femrel.analysis.variation.settings import VariationSection
from femrel.device.geometry import Feature
from femrel.errors import InputError
from femrel.notices import Notice
from femrel.presenter import ShownInNotebook
from femrel.schema.base import KeyProblem, Section
from femrel.schema.clearance import Clearance
from femrel.schema.design import Design, inherit
from femrel.schema.material import MaterialSection, StrengthSection
from femrel.schema.readout import Readout
from femrel.schema.shock import Shock
from femrel.schema.solver import Solver
from femrel.schema.surroundings import ContactSection, GasSection
from femrel.study.campaign.settings import Search, Sweep

# Each named design has a part of the report to itself. More designs than this belong in a sweep.
MAX_DESIGNS = 100
MAX_NAME_LENGTH = 200


def _check_count(designs: Any) -> Any:
    if isinstance(designs, dict) and len(designs) > MAX_DESIGNS:
        raise InputError(f"has {len(designs)} designs, past the limit of {MAX_DESIGNS}", "use a [sweep]")
    return designs


def _check_names(designs: dict[str, Design]) -> dict[str, Design]:
    if not designs:
        raise InputError("has no design", "add one under a heading such as [designs.mine]")
    for name in designs:
        if not name.strip() or not name.isprintable() or len(name) > MAX_NAME_LENGTH:
            raise InputError(
                f"{name[:40]!r} cannot name a design", f"use 1 to {MAX_NAME_LENGTH} printable characters"
            )
    return designs


Designs = Annotated[
    dict[str, Design], BeforeValidator(inherit), BeforeValidator(_check_count), AfterValidator(_check_names)
]


class Study(Section, ShownInNotebook):
    r"""A study that has been checked, as `load_study` returns it. It is frozen.

    Its attributes are the keys of the study file, which docs/study.md lists. An optional section that the
    file leaves out is None. `load_study` and `make_study` are the usual ways to get one: they also check a
    sweep or a search, and their messages are plainer.

    Args:
        **sections: Each section of the file, as a dictionary. Paths are relative to the working folder.

    Raises:
        ValueError: A key is missing, unknown or out of range, or contradicts another.

    Example:
        >>> import femrel
        >>> from pathlib import Path
        >>> _ = Path("stress.csv").write_text("g,stress_mpa\n0,0\n50000,1000\n")
        >>> design = {"stress_table": "stress.csv", "beam_width_um": 2, "beam_length_um": 250}
        >>> strength = {"weibull_modulus": 10, "characteristic_strength_gpa": 1, "reference_area_um2": 1000}
        >>> study = femrel.Study(designs={"mine": design}, strength=strength, shock={"levels_g": [25000]})
        >>> study.designs["mine"].spares, study.shock.levels_g, study.proof
        (0, (25000.0,), None)
    """

    name: str = Field(
        "Study",
        max_length=MAX_NAME_LENGTH,
        coerce_numbers_to_str=True,
        description="The title of the report. Without it, the file's name.",
    )
    material: MaterialSection | None = Field(None, description="The film's elastic constants and density.")
    strength: StrengthSection | None = Field(None, description="The film's Weibull strength.")
    readout: Readout | None = Field(None, description="[readout] gives gap_um and overlap_um.")
    designs: Designs = Field(description="Each design is a table such as [designs.mine].")
    shock: Shock = Field(default_factory=Shock, description="The shock and its levels.")
    clearance: Clearance = Field(default_factory=Clearance, description="The gaps around the structure.")
    contact: ContactSection | None = Field(None, description="Impacts and stiction.")
    gas: GasSection | None = Field(None, description="Damping by the gas in the package.")
    qualification: QualificationSection | None = Field(None, description="A pass or fail in six directions.")
    solver: Solver = Field(default_factory=Solver, description="The solver and its mesh.")
    proof: ProofSection | None = Field(None, description="A proof test before shipping.")
    life: LifeSection | None = Field(None, description="Reliability over time.")
    repair: RepairSection | None = Field(None, description="Self-repair that is not perfect.")
    mission: MissionSection | None = Field(None, description="The shocks of a service life.")
    variation: VariationSection | None = Field(None, description="Process scatter.")
    sweep: Sweep | None = Field(None, description="A grid of designs to try.")
    search: Search | None = Field(None, description="A search for the best design.")

    _source: Path | None = PrivateAttr(None)
    _remarks: tuple[Notice, ...] = PrivateAttr(())

    @property
    def source(self) -> Path | None:
        """The file that the study came from."""
        return self._source

    @property
    def remarks(self) -> tuple[Notice, ...]:
        """Warnings from reading the file."""
        return self._remarks

    def place(self, key: str) -> str:
        """Return a key with the study's file in front, as a message names it.

        Args:
            key: A dotted key of the study, such as "shock.levels_g".
        """
        return f"{self._source}: {key}" if self._source else key

    @property
    def has_shock(self) -> bool:
        """Whether anything in the study loads a design as [shock] describes. [qualification] does not."""
        in_shock = self.shock.levels_g or self.shock.record or self.shock.target_failure_probability
        in_campaign = any(section and section.has_shock for section in (self.sweep, self.search))
        own_level = any(section and section.shock_g for section in (self.repair, self.variation))
        return bool(in_shock or in_campaign or own_level or self.proof or self.mission)

    @field_validator("sweep", "search")
    @classmethod
    def _default_objective(cls, section: Sweep | None, info: ValidationInfo) -> Sweep | None:
        """Without a shock level, the failure probability to minimise is that of the qualification."""
        shock = info.data.get("shock")
        if not (section and shock and info.data.get("qualification")):
            return section
        has_level = section.shock_g or shock.record or any(shock.levels_g or ())
        if has_level or "objectives" in section.model_fields_set:
            return section
        return section.model_copy(update={"objectives": {"qualification_failure_probability": "min"}})

    def __repr__(self) -> str:
        return f"<Study {self.name!r} of {', '.join(self.designs)}>"

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        from_loader = info.context or {}
        self._source = from_loader.get("source", self._source)
        self._remarks = tuple(from_loader.get("remarks", self._remarks))

        is_loaded = self.has_shock or self.qualification
        if "shock" in self.model_fields_set and not (is_loaded or self.sweep or self.search):
            raise KeyProblem("shock.levels_g", "is missing", "add it, such as levels_g = [1000, 30000]")
        if is_loaded:
            self.require("strength", "a shock needs it")
        if any(design.is_solved for design in self.designs.values()):
            self.require("material", "a solve needs it")
        for name, design in self.designs.items():
            self._check_readout(name, design)
            self._check_fracture_model(name, design)
        self._check_package()
        self._check_damping()
        self._check_steady_solver()
        self._check_linear_solver()
        if self.proof:
            self._check_proof(self.proof)
        if self.variation:
            self._check_variation(self.variation)
        return self

    @property
    def _has_level(self) -> bool:
        """Whether a section that names no level of its own has one to fall back on."""
        campaigns = (section.shock_g for section in (self.search, self.sweep) if section)
        return bool(self.shock.record or any(self.shock.levels_g or ()) or any(campaigns))

    def _check_package(self) -> None:
        """Contact, gas and six directions all need the fast solver, and a shape for it to solve."""
        section = next((key for key in ("contact", "gas", "qualification") if getattr(self, key)), None)
        if section is None:
            return
        if self.solver.model != "fast":
            raise KeyProblem(
                "solver.model",
                f'"{self.solver.model}" does not solve [{section}]',
                f'use model = "fast", or remove [{section}]',
            )
        for name, design in self.designs.items():
            if not design.is_solved:
                raise KeyProblem(
                    section,
                    f"needs a shape to solve, and design {name} is {design.geometry_source.noun}",
                    "remove it, or give that design a study of its own",
                )

    def _check_damping(self) -> None:
        shock = self.shock
        if self.qualification and self.qualification.applied_pulse:
            return
        pulsed_proof = self.proof is not None and self.proof.pulse not in (None, "steady")
        # An explicit pulse = "steady" switches a pulse off, and may leave its keys in place.
        if shock.quality_factor and not ("pulse" in shock.model_fields_set or shock.record or pulsed_proof):
            raise KeyProblem(
                "shock.quality_factor",
                "has no effect without a pulse",
                'add pulse = "half-sine", or remove it',
            )

    def _check_steady_solver(self) -> None:
        if self.solver.solves_pulses:
            return
        is_transient = {
            "shock.pulse": self.shock.pulse != "steady",
            "shock.record": self.shock.record is not None,
            "proof.pulse": self.proof is not None and self.proof.pulse not in (None, "steady"),
        }
        if key := next((key for key, transient in is_transient.items() if transient), None):
            raise KeyProblem(
                "solver.model",
                f'"{self.solver.model}" solves steady shocks only, and {key} asks for one that '
                "varies in time",
                f'use model = "fast", or remove {key}',
            )

    def _check_linear_solver(self) -> None:
        if not self.solver.is_linear:
            return
        # The search for the level of contact loads a design too.
        is_loaded = self.has_shock or self.clearance.model_fields_set
        if is_loaded and self.shock.kinematics != "linear":
            raise KeyProblem(
                "solver.model",
                f'"{self.solver.model}" solves small deflections only, and shock.kinematics is "nonlinear"',
                'set kinematics = "linear" under [shock], or use `femrel verify`, which does that for you',
            )
        is_stressed = {
            "material.residual_stress_mpa": self.material and self.material.residual_stress_mpa,
            "variation.residual_stress_mpa": self.variation
            and "residual_stress_mpa" in self.variation.scatter,
        }
        if key := next((key for key, stressed in is_stressed.items() if stressed), None):
            raise KeyProblem(
                "solver.model",
                f'"{self.solver.model}" solves a film without residual stress only, and {key} gives it one',
                f'use model = "fast", or remove {key}',
            )

    def _check_proof(self, proof: ProofSection) -> None:
        if proof.target_failure_probability and not (proof.service_g or self._has_level):
            raise KeyProblem(
                "proof.service_g", "is missing, and [shock] has no level", "add it, as in service_g = 30000"
            )
        key = self._proof_key_unlike_shock(proof)
        for name, design in self.designs.items():
            if key and not design.is_solved:
                raise KeyProblem(
                    f"proof.{key}",
                    f"differs from that of [shock], but the stress table of design {name} holds one "
                    "loading only",
                    "remove it",
                )

    def _proof_key_unlike_shock(self, proof: ProofSection) -> str | None:
        """Return the key of [proof] that makes it another loading than [shock], if one does."""
        shock = self.shock
        if proof.direction not in (None, shock.direction):
            return "direction"
        same_shape = not shock.record and proof.pulse == shock.pulse
        same_length = shock.pulse == "steady" or proof.duration_ms == shock.duration_ms
        if proof.pulse is not None and not (same_shape and same_length):
            return "pulse"
        return None

    def _check_variation(self, variation: VariationSection) -> None:
        if variation.shock_g or self._has_level:
            return
        for name in variation.limits:
            if output_of(name).at_level:
                raise KeyProblem(
                    "variation.shock_g",
                    f"is missing, and the limit on {name} needs a level",
                    "add it, as in shock_g = 30000",
                )
        if not (variation.limits or self.mission or self.proof or self.search or self.sweep):
            raise KeyProblem(
                "variation", "has nothing to average", "add levels_g under [shock], or [variation.limits]"
            )

    def _check_readout(self, name: str, design: Design) -> None:
        if design.bias_v:
            self.require("readout", f"the bias_v of design {name} needs it")
        if self.readout and design.has(Feature.COMB) and design.fingers:
            overlap = self.readout.overlap_um
            length = design.finger_length_um or 0
            if overlap > length:
                raise KeyProblem(
                    "readout.overlap_um",
                    f"is {overlap:g} µm, but the fingers of design {name} are {length:g} µm long",
                    "shorten the overlap or lengthen finger_length_um",
                )

    def _check_fracture_model(self, name: str, design: Design) -> None:
        if self.strength is None:
            return
        if not design.has(Feature.BEAMS) and self.strength.model == "beam-peak":
            raise KeyProblem(
                "strength.model",
                f'"beam-peak" needs beams of known size, and design {name} is {design.geometry_source.noun}',
                'use "integral"',
            )
        beam_peak = design.fracture_model(self.strength.model) == "beam-peak"
        if beam_peak and any(flaws.flaws == "volume" for flaws in self.strength.all_populations):
            raise KeyProblem(
                "strength.flaws",
                f'"volume" needs the integral model, and design {name} uses beam-peak',
                "give flaws on a surface, with reference_area_um2",
            )
