"""From the response of one module to the results of a whole device. Nothing here solves."""

import math
from dataclasses import replace

import numpy as np

from femrel.analysis.conditions import Conditions
from femrel.analysis.results import DesignResult
from femrel.analysis.shock.results import ShockRow
from femrel.device.geometry import Feature
from femrel.device.readout import biased_sensitivity, check_fingers
from femrel.device.response import ModuleResponse
from femrel.notices import Notice
from femrel.reliability.redundancy import (
    failure_probability,
    log_failure_probability,
    series_log_risk,
    survival_probability,
)
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design

NEAR_PULL_IN = 0.9
_SOFT_FINGERS = 0.1


def assess(conditions: Conditions, design: Design, response: ModuleResponse) -> DesignResult:
    """The response is that of `conditions.job(design, ...)`. Raises PullInError, a GeometryError."""
    geometry = conditions.geometry(design)
    comb = conditions.comb(geometry)
    sensitivity = response.sensitivity_nm_per_g
    signal = None
    softening = 0.0 if Feature.COMB in geometry.features else None
    finger_softening = 0.0
    if comb and sensitivity is not None and response.stiffness_n_per_m is not None:
        softening = comb.softening(design.bias_v, response.stiffness_n_per_m)
        sensitivity = biased_sensitivity(sensitivity, softening, design.bias_v)
        signal = design.modules * comb.signal_ff(sensitivity)
        if comb.fingers:
            finger_softening = comb.finger_softening(design.bias_v, conditions.material.youngs_modulus_gpa)
            check_fingers(finger_softening, design.bias_v)
    obstacle = conditions.obstacle(geometry, response.contact_with)
    return DesignResult(
        modules=design.modules,
        spares=design.spares,
        sensitivity_nm_per_g=sensitivity,
        sensitivity_ff_per_g=signal,
        softening=softening,
        frequency_x_hz=response.frequency_x_hz,
        frequency_z_hz=response.frequency_z_hz,
        area_um2=conditions.area_um2(design),
        buckling_stress_mpa=response.buckling_stress_mpa,
        contact_g=response.contact_g,
        contact_with=response.contact_with,
        shock=_rows(response, redundancy(conditions, design)),
        warnings=[
            *response.warnings,
            *(comb.crowding_warnings() if comb else []),
            *_contact_warnings(obstacle, response),
            *_bias_warnings(softening, finger_softening),
        ],
        geometry=geometry,
        obstacle=obstacle,
        fields=response.fields,
        history=response.history,
    )


def redundancy(conditions: Conditions, design: Design) -> Redundancy:
    """How the design's modules make a device."""
    repair = conditions.repair
    flaws = repair.model_dump(exclude={"shock_g"}) if repair else {}
    return Redundancy(design.modules, design.spares, **flaws)


def module_log_risks(response: ModuleResponse) -> list[float]:
    """One for each level, over all flaw populations."""
    if not response.levels:
        return []
    return list(map(float, series_log_risk([level.log_risks for level in response.levels])))


def compared_with(result: DesignResult, first: DesignResult) -> DesignResult:
    """Adds the reliability increase over another design at the same levels."""
    rows = [
        replace(row, reliability_increase=reliability_increase(row.log_risk, base.log_risk))
        for row, base in zip(result.shock, first.shock, strict=True)
    ]
    return replace(result, shock=rows)


def reliability_increase(log_risk: float, base_log_risk: float) -> float:
    """exp(-H) - exp(-H0) as a product, so that it keeps its digits in both tails."""
    low, high = (math.exp(min(value, 700.0)) for value in sorted((log_risk, base_log_risk)))
    gain = math.exp(-low) * -math.expm1(low - high)
    return (gain if log_risk <= base_log_risk else -gain) + 0.0


def _rows(response: ModuleResponse, device: Redundancy) -> list[ShockRow]:
    modules = np.array(module_log_risks(response))
    devices = device.log_risk(modules)
    beams = [-np.inf if level.log_beam_risk is None else level.log_beam_risk for level in response.levels]
    beam_failed, module_failed, failed = failure_probability(np.array([beams, modules, devices])).tolist()
    survived = survival_probability(devices).tolist()
    log10_failed = (log_failure_probability(devices) / math.log(10)).tolist()
    afterwards: list[float | None] = [None] * modules.size
    if response.log_proof_risks and response.levels:
        passed = series_log_risk([level.log_risks_after_proof[0] for level in response.levels])
        afterwards = device.log_risk(passed, series_log_risk(response.log_proof_risks[0])).tolist()
    return [
        ShockRow(
            g=level.g,
            displacement_um=level.displacement_um,
            anchor_stress_mpa=level.anchor_stress_mpa,
            max_beam_stress_mpa=level.max_beam_stress_mpa,
            max_stress_mpa=level.max_stress_mpa,
            beam_failure_probability=None if level.log_beam_risk is None else beam_failed[index],
            module_failure_probability=module_failed[index],
            failure_probability=failed[index],
            log10_failure_probability=log10_failed[index] if log10_failed[index] > -math.inf else None,
            reliability=survived[index],
            reliability_increase=None,
            failure_probability_after_proof=None if after is None else float(failure_probability(after)),
            contact=level.contact,
            effective_area_um2=level.effective_area_um2,
            effective_volume_um3=level.effective_volume_um3,
            risk_shares=level.risk_shares,
            log_risk=float(devices[index]),
            log_risk_after_proof=after,
        )
        for index, (level, after) in enumerate(zip(response.levels, afterwards, strict=True))
    ]


def _contact_warnings(obstacle: str, response: ModuleResponse) -> list[Notice]:
    touching_g = [level.g for level in response.levels if level.contact]
    if not touching_g:
        return []
    first_g = min(touching_g) if response.contact_g is None else response.contact_g
    return [
        Notice(
            "contact",
            "It touches {obstacle} from {level_g:,.0f} g. The levels past that are marked as contact: their "
            "stress is that of free flight, without the impact, and stiction is not counted.",
            {"obstacle": obstacle, "level_g": first_g},
        )
    ]


def _bias_warnings(softening: float | None, finger_softening: float) -> list[Notice]:
    warnings = []
    if finger_softening > _SOFT_FINGERS:
        warnings.append(
            Notice(
                "soft_fingers",
                "Its bias takes {share:.0%} of each finger's own stiffness. The softening and the "
                "sensitivity count the fingers as rigid, so both are too low.",
                {"share": finger_softening},
            )
        )
    if softening is not None and softening > NEAR_PULL_IN:
        warnings.append(
            Notice(
                "near_pull_in",
                "Its softening of {softening:.3f} is close to pull-in at 1, so an error of 1 % in the "
                "stiffness or the capacitance moves the sensitivity by {percent:.0f} %.",
                {"softening": softening, "percent": softening / (1 - softening)},
            )
        )
    return warnings
