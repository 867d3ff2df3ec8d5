"""The table of scalar results: all that a limit or an objective can name.

A new scalar result takes one entry here, and its computation: a field of a result class, and the code that
fills it. What a trial must compute, which studies give the result, how it ranks and how the report titles it
are all read from its entry.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from femrel.device.geometry import Feature


class Unit(NamedTuple):
    symbol: str  # as it is printed
    suffix: str  # the end of a result's name, which the name of its ratio may leave out


NUMBER = Unit("", "")
NM_PER_G = Unit("nm/g", "_nm_per_g")
FF_PER_G = Unit("fF/g", "_per_g")
HZ = Unit("Hz", "_hz")
UM = Unit("µm", "_um")
UM2 = Unit("µm²", "_um2")
UM3 = Unit("µm³", "_um3")
MPA = Unit("MPa", "_mpa")
G = Unit("g", "_g")
UN = Unit("µN", "_un")
HOURS = Unit("h", "_h")


class Scale(Enum):
    """What kind of number a result is. That settles how it is ranked, limited and printed."""

    PLAIN = auto()
    FAILURE = auto()  # a probability that a good design brings close to 0
    RELIABILITY = auto()  # a probability that a good design brings close to 1
    YIELD = auto()  # a share of the devices or dies made, which is printed in per cent
    INCREASE = auto()  # a difference of two reliabilities


class Step(Enum):
    """A computation beyond a design's own solve. A trial runs only those that its results need."""

    SURVIVED_LEVEL = auto()
    PROOF = auto()
    REQUIRED_PROOF = auto()
    LIFE = auto()
    REPAIR = auto()
    MISSION = auto()
    MEAN_RISK = auto()
    MEAN_MISSION_RISK = auto()
    MEAN_PROOF_YIELD = auto()
    DIE_LIMITS = auto()
    QUALIFICATION = auto()
    QUALIFICATION_MARGIN = auto()
    BOUNDS = auto()


# The optional section of the study that holds each step's settings.
SECTION_OF = {
    Step.PROOF: "proof",
    Step.REQUIRED_PROOF: "proof",
    Step.LIFE: "life",
    Step.REPAIR: "repair",
    Step.MISSION: "mission",
    Step.MEAN_RISK: "variation",
    Step.MEAN_MISSION_RISK: "variation",
    Step.MEAN_PROOF_YIELD: "variation",
    Step.DIE_LIMITS: "variation",
    Step.QUALIFICATION: "qualification",
    Step.QUALIFICATION_MARGIN: "qualification",
}


class Input(Enum):
    """Something that a study must give for a result to exist, in the words of the message that asks."""

    READOUT = "[readout]"
    GAP = "a gap in the shock's way under [clearance]"
    RESIDUAL_STRESS = "a residual_stress_mpa"
    SURFACE_FLAWS = "flaws on a surface"
    VOLUME_FLAWS = "flaws in the volume"
    GAS = "[gas]"
    PULL_OFF = "contact.pull_off_force_un"
    STOPPERS = "[contact] and a stopper on the baseline design"
    STRENGTH_TESTS = "strength.specimens or strength.data"


@dataclass(frozen=True)
class Output:
    """One scalar result.

    A place is a dotted path from a DesignResult, in which "shock" stands for its row at the level asked for.
    """

    name: str
    title: str
    unit: Unit = NUMBER
    scale: Scale = Scale.PLAIN
    place: str = ""  # by default the attribute of that name
    steps: tuple[Step, ...] = ()
    feature: Feature | None = None  # that the geometry must have
    needs: Input | None = None
    log_risk: str = ""  # the place of a failure probability's log risk, which ranks without rounding
    complement: str = ""  # the failure probability by which a reliability is ranked, the other way round
    # Whether each die can be held to a limit on it. Such a result needs no step, and is never negative.
    per_die: bool = False
    finds_level: bool = False  # whether it is a shock level that is searched for
    needs_touch: bool = False  # whether it is absent if nothing touches, which then meets any minimum
    bounded: bool = False  # whether the uncertainty of the strength gives it bounds

    @property
    def bounds_place(self) -> str:
        return f"{(self.place or self.name).removesuffix('_')}_bounds"

    @property
    def in_shock_row(self) -> bool:
        return self.place.partition(".")[0] == "shock"

    @property
    def at_level(self) -> bool:
        """Whether it is always taken at the one shock level of a sweep or a search."""
        return self.in_shock_row or Step.MEAN_RISK in self.steps

    @property
    def sections(self) -> set[str]:
        """The optional sections of the study that it needs."""
        return {SECTION_OF[step] for step in self.steps if step in SECTION_OF}

    @property
    def log_name(self) -> str:
        """The name under which trials store a failure probability's log risk."""
        return f"log_{self.name}"


_SOLVED, _BEAMS, _COMB = Feature.MECHANICS, Feature.BEAMS, Feature.COMB
_FAILURE, _RELIABILITY, _YIELD = Scale.FAILURE, Scale.RELIABILITY, Scale.YIELD

# fmt: off
_TABLE = (
    # Of the design at rest
    Output("sensitivity_nm_per_g", "Sensitivity", NM_PER_G, feature=_SOLVED, per_die=True),
    Output("sensitivity_ff_per_g", "Signal", FF_PER_G, feature=_COMB, needs=Input.READOUT, per_die=True),
    Output("softening", "Softening", feature=_COMB, per_die=True),
    Output("frequency_x_hz", "X mode", HZ, feature=_SOLVED, per_die=True),
    Output("frequency_y_hz", "Y mode", HZ, feature=_SOLVED, per_die=True),
    Output("frequency_z_hz", "Z mode", HZ, feature=_SOLVED, per_die=True),
    Output("area_um2", "Area", UM2),
    Output("buckling_stress_mpa", "Buckling stress", MPA, feature=_SOLVED, needs=Input.RESIDUAL_STRESS),
    Output("contact_g", "First contact", G, feature=_SOLVED, needs=Input.GAP, per_die=True, finds_level=True,
           needs_touch=True),
    Output("survived_g", "Level survived", G, steps=(Step.SURVIVED_LEVEL,), finds_level=True, bounded=True),
    Output("quality_factor_x", "Quality factor along X", feature=_SOLVED, needs=Input.GAS, per_die=True),
    Output("quality_factor_y", "Quality factor along Y", feature=_SOLVED, needs=Input.GAS, per_die=True),
    Output("quality_factor_z", "Quality factor along Z", feature=_SOLVED, needs=Input.GAS, per_die=True),

    # At one shock level
    Output("displacement_um", "Displacement", UM, place="shock.displacement_um", feature=_SOLVED,
           per_die=True),
    Output("anchor_stress_mpa", "Anchor stress", MPA, place="shock.anchor_stress_mpa", per_die=True),
    Output("max_beam_stress_mpa", "Beam stress", MPA, place="shock.max_beam_stress_mpa", feature=_BEAMS,
           per_die=True),
    Output("max_stress_mpa", "Peak stress", MPA, place="shock.max_stress_mpa", per_die=True),
    Output("beam_failure_probability", "Beam failure probability", scale=_FAILURE,
           place="shock.beam_failure_probability", feature=_BEAMS, bounded=True),
    Output("module_failure_probability", "Module failure probability", scale=_FAILURE,
           place="shock.module_failure_probability", bounded=True),
    Output("failure_probability", "Failure probability", scale=_FAILURE,
           place="shock.failure_probability", log_risk="shock.log_risk", per_die=True, bounded=True),
    Output("reliability", "Reliability", scale=_RELIABILITY,
           place="shock.reliability", complement="failure_probability"),
    Output("reliability_increase", "Reliability increase", scale=Scale.INCREASE,
           place="shock.reliability_increase", complement="failure_probability"),
    Output("failure_probability_after_proof", "Failure probability after proof", scale=_FAILURE,
           place="shock.failure_probability_after_proof", log_risk="shock.log_risk_after_proof",
           steps=(Step.PROOF,), bounded=True),
    Output("effective_area_um2", "Effective area", UM2,
           place="shock.effective_area_um2", needs=Input.SURFACE_FLAWS),
    Output("effective_volume_um3", "Effective volume", UM3,
           place="shock.effective_volume_um3", needs=Input.VOLUME_FLAWS),
    Output("fracture_probability", "Module fracture probability", scale=_FAILURE,
           place="shock.fracture_probability", bounded=True),
    Output("stiction_probability", "Module stiction probability", scale=_FAILURE,
           place="shock.stiction_probability", needs=Input.PULL_OFF),
    Output("stiction_margin", "Stiction margin", place="shock.stiction_margin", needs=Input.PULL_OFF,
           per_die=True, needs_touch=True),
    Output("stopper_force_un", "Stopper force", UN, place="shock.stopper_force_un", needs=Input.STOPPERS,
           per_die=True),

    # [qualification]
    Output("qualification_failure_probability", "Qualification failure probability", scale=_FAILURE,
           place="qualification.failure_probability", log_risk="qualification.log_risk",
           steps=(Step.QUALIFICATION,), bounded=True),
    Output("qualification_stiction_margin", "Qualification stiction margin",
           place="qualification.stiction_margin", steps=(Step.QUALIFICATION,), needs=Input.PULL_OFF,
           needs_touch=True),
    Output("qualification_stopper_force_un", "Qualification stopper force", UN,
           place="qualification.stopper_force_un", steps=(Step.QUALIFICATION,), needs=Input.STOPPERS),
    Output("qualification_margin_g", "Qualification margin", G,
           place="qualification.margin_g", steps=(Step.QUALIFICATION, Step.QUALIFICATION_MARGIN)),

    # [proof]
    Output("proof_yield", "Proof yield", scale=_YIELD, place="proof.yield_", steps=(Step.PROOF,),
           bounded=True),
    Output("required_proof_g", "Required proof", G,
           place="proof.required.level_g", steps=(Step.REQUIRED_PROOF,)),
    Output("required_proof_yield", "Required proof yield", scale=_YIELD,
           place="proof.required.yield_", steps=(Step.REQUIRED_PROOF,)),

    # [life]
    Output("mttf_h", "MTTF", HOURS, place="life.mttf_h", steps=(Step.LIFE,)),
    Output("life_reliability", "Life reliability", scale=_RELIABILITY,
           place="life.longest.reliability", complement="life_failure_probability", steps=(Step.LIFE,)),
    Output("life_failure_probability", "Life failure probability", scale=_FAILURE,
           place="life.longest.failure_probability", log_risk="life.longest.log_risk", steps=(Step.LIFE,)),

    # [repair]
    Output("repair_yield", "Repair yield", scale=_YIELD, place="repair.yield_", steps=(Step.REPAIR,)),

    # [mission]
    Output("mission_failure_probability", "Mission failure probability", scale=_FAILURE,
           place="mission.failure_probability", log_risk="mission.log_risk", steps=(Step.MISSION,),
           bounded=True),
    Output("mission_failure_probability_after_proof", "Mission failure probability after proof",
           scale=_FAILURE, place="mission.failure_probability_after_proof",
           log_risk="mission.log_risk_after_proof", steps=(Step.MISSION, Step.PROOF), bounded=True),

    # [variation]
    Output("share_of_dies", "Share of dies", scale=_YIELD,
           place="variation.share_of_dies", steps=(Step.DIE_LIMITS,)),
    Output("mean_failure_probability", "Mean failure probability", scale=_FAILURE,
           place="variation.failure_probability", log_risk="variation.log_risks.failure_probability",
           steps=(Step.MEAN_RISK,), bounded=True),
    Output("mean_failure_probability_after_proof", "Mean failure probability after proof", scale=_FAILURE,
           place="variation.failure_probability_after_proof",
           log_risk="variation.log_risks.failure_probability_after_proof",
           steps=(Step.MEAN_RISK, Step.PROOF), bounded=True),
    Output("mean_proof_yield", "Mean proof yield", scale=_YIELD,
           place="variation.proof_yield", steps=(Step.MEAN_PROOF_YIELD, Step.PROOF)),
    Output("mean_mission_failure_probability", "Mean mission failure probability", scale=_FAILURE,
           place="variation.mission_failure_probability",
           log_risk="variation.log_risks.mission_failure_probability",
           steps=(Step.MEAN_MISSION_RISK, Step.MISSION), bounded=True),
    Output("mean_mission_failure_probability_after_proof", "Mean mission failure probability after proof",
           scale=_FAILURE, place="variation.mission_failure_probability_after_proof",
           log_risk="variation.log_risks.mission_failure_probability_after_proof",
           steps=(Step.MEAN_MISSION_RISK, Step.MISSION, Step.PROOF), bounded=True),

    # The high bounds, from the uncertainty of the strength
    Output("failure_probability_upper", "Upper bound on the failure probability", scale=_FAILURE,
           place="shock.failure_probability_bounds.high", log_risk="shock.log_risk_upper",
           steps=(Step.BOUNDS,), needs=Input.STRENGTH_TESTS),
    Output("qualification_failure_probability_upper", "Upper bound on the qualification failure probability",
           scale=_FAILURE, place="qualification.failure_probability_bounds.high",
           log_risk="qualification.log_risk_upper",
           steps=(Step.QUALIFICATION, Step.BOUNDS), needs=Input.STRENGTH_TESTS),
    Output("mission_failure_probability_upper", "Upper bound on the mission failure probability",
           scale=_FAILURE, place="mission.failure_probability_bounds.high", log_risk="mission.log_risk_upper",
           steps=(Step.MISSION, Step.BOUNDS), needs=Input.STRENGTH_TESTS),
    Output("mean_failure_probability_upper", "Upper bound on the mean failure probability", scale=_FAILURE,
           place="variation.failure_probability_bounds.high",
           log_risk="variation.log_risks.failure_probability_upper",
           steps=(Step.MEAN_RISK, Step.BOUNDS), needs=Input.STRENGTH_TESTS),
)
# fmt: on

OUTPUTS = {output.name: output for output in _TABLE}

# Every result can also be named as a ratio to the baseline's, with its unit or without: area_ratio.
RATIOS = {
    f"{stem}_ratio": output
    for output in _TABLE
    for stem in (output.name.removesuffix(output.unit.suffix), output.name)
}


def is_output(name: str) -> bool:
    """Whether this is the name of a result, or of a ratio."""
    return name in OUTPUTS or name in RATIOS


def output_of(name: str) -> Output:
    """Return the result of this name, or the one that a ratio is of."""
    return RATIOS.get(name) or OUTPUTS[name]
