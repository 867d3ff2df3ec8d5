"""From the solve of one module to the results of a whole device, at rest and at each shock level.

The solve gives an unpowered module's sensitivity S0, its stiffness k, and its risk H at each level.
H is that of fracture, plus that of stiction where [contact] assesses it.
Spares and bias need no solve of their own, and enter here:

    P_module    = 1 - exp(-H)
    P_device    = the probability that more modules fail than there are spares
    sensitivity = S0 / (1 - k_e / k), where k_e is the electrostatic stiffness under the bias
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from femrel.analysis.conditions import Conditions
from femrel.analysis.results import DesignResult
from femrel.analysis.risks import (
    fracture_log_risks,
    log_proof_risk,
    log_risks_after_proof,
    module_log_risks,
    redundancy,
    reliability_increase,
)
from femrel.analysis.shock.results import ShockRow
from femrel.analysis.stiction import contact_warnings, log_stiction_risks, stiction_margin
from femrel.device.geometry import Feature, Geometry
from femrel.device.readout import biased_sensitivity, check_fingers
from femrel.device.response import LevelResponse, ModuleResponse
from femrel.notices import Notice
from femrel.reliability.redundancy import (
    failure_probability,
    log_failure_probability,
    series_log_risk,
    survival_probability,
)
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design

# Above this softening, an error in the stiffness is magnified more than ninefold in the sensitivity.
_NEAR_PULL_IN = 0.9

# The readout takes the fingers as rigid. It warns once the bias takes this share of their stiffness.
_SOFT_FINGERS = 0.1


@dataclass(frozen=True)
class _Signal:
    """What the device reads with its bias on."""

    sensitivity_nm_per_g: float | None
    sensitivity_ff_per_g: float | None = None
    softening: float | None = None  # k_e / k, of the suspension
    finger_softening: float = 0.0  # the same ratio for one finger's own bending


def assess(conditions: Conditions, design: Design, response: ModuleResponse) -> DesignResult:
    """Return a design's results at rest and under shock, from the solve of `conditions.job(design, ...)`.

    Raises:
        GeometryError: The bias pulls the mass or a finger in.
    """
    geometry = conditions.geometry(design)
    comb = conditions.comb(geometry)
    signal = _signal(conditions, design, geometry, response)
    obstacle = conditions.obstacle(geometry, response.contact_with)
    return DesignResult(
        modules=design.modules,
        spares=design.spares,
        sensitivity_nm_per_g=signal.sensitivity_nm_per_g,
        sensitivity_ff_per_g=signal.sensitivity_ff_per_g,
        softening=signal.softening,
        frequency_x_hz=response.frequency_x_hz,
        frequency_z_hz=response.frequency_z_hz,
        area_um2=conditions.area_um2(design),
        buckling_stress_mpa=response.buckling_stress_mpa,
        contact_g=response.contact_g,
        contact_with=response.contact_with,
        shock=shock_rows(conditions, design, response),
        warnings=[
            *response.warnings,
            *(comb.crowding_warnings() if comb else []),
            *_touching_warnings(conditions, obstacle, response),
            *_bias_warnings(signal),
        ],
        geometry=geometry,
        obstacle=obstacle,
        fields=response.fields,
        history=response.history,
        frequency_y_hz=response.frequency_y_hz,
        modes_hz=response.modes_hz,
        mode_shapes=response.mode_shapes,
        quality_factor_x=response.quality_factors.get("x"),
        quality_factor_y=response.quality_factors.get("y"),
        quality_factor_z=response.quality_factors.get("z"),
        contact_simulated=conditions.contact is not None,
        stiction_assessed=conditions.assesses_stiction,
    )


def compared_with(result: DesignResult, first: DesignResult) -> DesignResult:
    """Add the reliability increase over the study's first design, at each level."""
    rows = [
        replace(row, reliability_increase=reliability_increase(row.log_risk, base.log_risk))
        for row, base in zip(result.shock, first.shock, strict=True)
    ]
    return replace(result, shock=rows)


def _signal(conditions: Conditions, design: Design, geometry: Geometry, response: ModuleResponse) -> _Signal:
    comb = conditions.comb(geometry)
    unbiased = response.sensitivity_nm_per_g
    if comb is None or unbiased is None or response.stiffness_n_per_m is None:
        # Without a readout there is no bias, so a geometry that could have one has a softening of 0.
        return _Signal(unbiased, softening=0.0 if Feature.COMB in geometry.features else None)

    softening = comb.softening(design.bias_v, response.stiffness_n_per_m)
    sensitivity = biased_sensitivity(unbiased, softening, design.bias_v)
    finger_softening = 0.0
    if comb.fingers:
        finger_softening = comb.finger_softening(design.bias_v, conditions.material.youngs_modulus_gpa)
        check_fingers(finger_softening, design.bias_v)
    return _Signal(sensitivity, design.modules * comb.signal_ff(sensitivity), softening, finger_softening)


def shock_rows(conditions: Conditions, design: Design, response: ModuleResponse) -> list[ShockRow]:
    """Return one row for each level. Each list below has one entry for each level, too."""
    device = redundancy(conditions, design)
    beam_risks = [
        -np.inf if level.log_beam_risk is None else level.log_beam_risk for level in response.levels
    ]
    module_risks = np.array(module_log_risks(conditions, response))
    device_risks = device.log_risk(module_risks)
    log_risks = np.array([beam_risks, fracture_log_risks(response), module_risks, device_risks])
    beam_failed, module_broken, module_failed, device_failed = failure_probability(log_risks).tolist()
    device_survived = survival_probability(device_risks).tolist()
    log10_failed = (log_failure_probability(device_risks) / math.log(10)).tolist()
    risks_after_proof = _device_log_risks_after_proof(conditions, response, device)
    return [
        ShockRow(
            g=level.g,
            displacement_um=level.displacement_um,
            anchor_stress_mpa=level.anchor_stress_mpa,
            max_beam_stress_mpa=level.max_beam_stress_mpa,
            max_stress_mpa=level.max_stress_mpa,
            beam_failure_probability=None if level.log_beam_risk is None else beam_failed[index],
            module_failure_probability=module_failed[index],
            failure_probability=device_failed[index],
            log10_failure_probability=log10_failed[index] if log10_failed[index] > -math.inf else None,
            reliability=device_survived[index],
            reliability_increase=None,
            failure_probability_after_proof=None if after is None else float(failure_probability(after)),
            contact=level.contact,
            effective_area_um2=level.effective_area_um2,
            effective_volume_um3=level.effective_volume_um3,
            risk_shares=level.risk_shares,
            log_risk=float(device_risks[index]),
            log_risk_after_proof=after,
            fracture_probability=module_broken[index],
            stiction_probability=_stiction_probability(conditions, level),
            stiction_margin=stiction_margin(conditions, level.opening_forces_un),
            stopper_force_un=level.stopper_force_un,
            touched=level.touched,
        )
        for index, (level, after) in enumerate(zip(response.levels, risks_after_proof, strict=True))
    ]


def _stiction_probability(conditions: Conditions, level: LevelResponse) -> float | None:
    if not conditions.assesses_stiction:
        return None
    return float(
        failure_probability(series_log_risk(log_stiction_risks(conditions, level.opening_forces_un)))
    )


def _device_log_risks_after_proof(
    conditions: Conditions, response: ModuleResponse, device: Redundancy
) -> list[float | None]:
    """Return the log risk at each level of a device that has passed the proof, if there is one."""
    under_proof = log_proof_risk(conditions, response)
    if under_proof is None or not response.levels:
        return [None] * len(response.levels)
    return list(device.log_risk(log_risks_after_proof(conditions, response), under_proof).tolist())


def _touching_warnings(conditions: Conditions, obstacle: str, response: ModuleResponse) -> list[Notice]:
    touching_g = [level.g for level in response.levels if level.contact or level.touched]
    if not touching_g:
        return []
    first_g = min(touching_g) if response.contact_g is None else response.contact_g
    in_free_flight = Notice(
        "contact",
        "It touches {obstacle} from {level_g:,.0f} g. The levels past that are marked as contact: their "
        "stress is that of free flight, without the impact, and stiction is not counted. "
        "Add [contact] to simulate them.",
        {"obstacle": obstacle, "level_g": first_g},
    )
    return contact_warnings(conditions, in_free_flight)


def _bias_warnings(signal: _Signal) -> list[Notice]:
    warnings = []
    if signal.finger_softening > _SOFT_FINGERS:
        warnings.append(
            Notice(
                "soft_fingers",
                "Its bias takes {share:.0%} of each finger's own stiffness. The softening and the "
                "sensitivity count the fingers as rigid, so both are too low.",
                {"share": signal.finger_softening},
            )
        )
    if signal.softening is not None and signal.softening > _NEAR_PULL_IN:
        warnings.append(
            Notice(
                "near_pull_in",
                "Its softening of {softening:.3f} is close to pull-in at 1, so an error of 1 % in the "
                "stiffness or the capacitance moves the sensitivity by {percent:.0f} %.",
                {"softening": signal.softening, "percent": signal.softening / (1 - signal.softening)},
            )
        )
    return warnings
