"""The results of a design at each level, and of its convergence check."""

from dataclasses import dataclass, field

from femrel.analysis.bounds.results import Interval
from femrel.analysis.stored import NOT_STORED


@dataclass(frozen=True)
class ShockRow:
    """One design at one level. Stresses are those of one module, and under a pulse peaks over time."""

    g: float
    displacement_um: float | None
    anchor_stress_mpa: float | None
    max_beam_stress_mpa: float | None
    max_stress_mpa: float
    beam_failure_probability: float | None
    module_failure_probability: float  # by fracture or by stiction
    failure_probability: float  # of the whole device
    log10_failure_probability: float | None  # holds below 1e-308 too; None where there is no risk
    reliability: float
    reliability_increase: float | None  # over the first design
    failure_probability_after_proof: float | None
    contact: bool  # it flies through an obstacle at this level, which is never so under [contact]
    effective_area_um2: float | None
    effective_volume_um3: float | None
    risk_shares: dict[str, float]  # by part
    log_risk: float = field(metadata=NOT_STORED)  # of the device, which survives with exp(-exp(log_risk))
    log_risk_after_proof: float | None = field(default=None, metadata=NOT_STORED)
    fracture_probability: float = 0.0  # of one module
    stiction_probability: float | None = None  # of one module; None if stiction is not assessed
    stiction_margin: float | None = None  # the least opening force over the pull-off force, if it touches
    stopper_force_un: float | None = None  # the largest on any one stopper
    touched: list[str] = field(default_factory=list)  # the obstacles, under [contact]
    failure_probability_bounds: Interval | None = None
    module_failure_probability_bounds: Interval | None = None
    beam_failure_probability_bounds: Interval | None = None
    fracture_probability_bounds: Interval | None = None
    failure_probability_after_proof_bounds: Interval | None = None
    log_risk_upper: float | None = field(default=None, metadata=NOT_STORED)


@dataclass(frozen=True)
class Convergence:
    """The same design on a halved mesh, at the highest level. Changes and errors are fractions."""

    g: float
    stress_change: float  # in max_stress_mpa, from the mesh in use to the finer one
    displacement_change: float
    risk_change: float | None  # of one module
    stress_error: float  # the size of the error to expect in the results
    risk_error: float | None
