"""Splits a design's failure probability by cause.

With spares, a device may be lost to one module that breaks and two that stick. So the probability under
perfect repair is shared between fracture and stiction as a module's risk is. The rest is owed to the repair.
"""

import math

import numpy as np

from femrel.analysis.budget.results import Budget
from femrel.analysis.conditions import Conditions
from femrel.analysis.results import DesignResult
from femrel.analysis.risks import fracture_log_risks, module_log_risks
from femrel.device.response import LevelResponse, ModuleResponse
from femrel.reliability.log_risk import failure_probability
from femrel.reliability.repair import Redundancy
from femrel.reliability.strength import WeibullStrength


def budget(conditions: Conditions, result: DesignResult, response: ModuleResponse) -> Budget:
    """Return the budget. `response` holds the one level of the qualification, or else the highest."""
    (level,) = response.levels
    total = result.qualification or max(result.shock, key=lambda row: row.g)
    (module,), (fracture,) = module_log_risks(conditions, response), fracture_log_risks(response)
    if_perfect = float(failure_probability(Redundancy(result.modules, result.spares).log_risk(module)))
    if_perfect = min(if_perfect, total.failure_probability)
    log_fracture_share = fracture - module if module > -math.inf else 0.0
    knows_repair = conditions.repair is not None or not result.spares

    package = hours = None
    if conditions.package and conditions.life:
        hours = max(conditions.life.hours)
        package = float(failure_probability(conditions.package.log_risk(np.array(hours))))

    loading_is_pulse = result.qualification.duration_ms if result.qualification else conditions.loading.pulse
    assessed = {
        "stiction": conditions.assesses_stiction,
        "repair": knows_repair,
        "package": package is not None,
        "contact": conditions.contact,
        "gas": conditions.gas or not loading_is_pulse,  # It does nothing to a steady shock.
        "variation": conditions.variation,
        "strength_uncertainty": conditions.uncertainty,
        "fatigue": False,
    }
    strength_mpa, basis = _strength_to_compare(conditions, level)
    return Budget(
        level_g=level.g,
        failure_probability=total.failure_probability,
        failure_probability_bounds=total.failure_probability_bounds,
        fracture=if_perfect * math.exp(log_fracture_share),
        stiction=if_perfect * abs(math.expm1(log_fracture_share)) if conditions.assesses_stiction else None,
        repair=total.failure_probability - if_perfect if knows_repair else None,
        package=package,
        package_hours=hours,
        not_assessed=[key for key, is_assessed in assessed.items() if not is_assessed],
        peak_stress_mpa=level.max_stress_mpa,
        strength_mpa=strength_mpa,
        stress_over_strength=level.max_stress_mpa / strength_mpa,
        strength_basis=basis,
    )


def _strength_to_compare(conditions: Conditions, level: LevelResponse) -> tuple[float, str]:
    """Return the lowest strength that the tests have shown, as far as it is known, and what it is."""
    population = int(np.argmax(level.log_risks))
    flaws = conditions.fracture.populations[population]
    tests = conditions.strength_tests[population]
    if tests is None:
        return flaws.threshold_mpa + flaws.characteristic_strength_mpa, "characteristic"
    if tests.weakest_mpa is not None:
        return tests.weakest_mpa, "weakest_tested"
    # The weakest of n specimens is as strong as one of n times the size.
    one = WeibullStrength(flaws.weibull_modulus, flaws.characteristic_strength_mpa, flaws.threshold_mpa)
    return one.at_size(tests.specimens).mean, "expected_weakest"
