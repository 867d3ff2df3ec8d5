"""[life]: a design's reliability over time, and its mean time to failure. It needs no solve.

A module needs all of its parts, a device needs k of its n modules, and no spare repairs the package:

    R_module(t) = product over the parts of R_part(t) ^ count
    R_device(t) = k_of_n(R_module(t)) R_package(t)
    MTTF        = integral of R_device(t) dt
"""

import math
from dataclasses import replace

import numpy as np

from femrel.analysis.conditions import Conditions
from femrel.analysis.life.results import LifeResult, LifeRow
from femrel.analysis.life.settings import PARTS, Part
from femrel.analysis.risks import redundancy, reliability_increase
from femrel.arrays import Floats
from femrel.notices import Notice
from femrel.reliability.lifetime import ConstantRate, Life, WeibullLife, series, with_spares
from femrel.reliability.redundancy import failure_probability, survival_probability
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design


def life_result(conditions: Conditions, design: Design, broken_by_proof: float | None) -> LifeResult:
    """Return the results of [life]. `broken_by_proof` is the probability that the proof breaks a module."""
    assert conditions.life is not None
    rule = redundancy(conditions, design)
    module = _module_life(conditions, design)
    package = conditions.package
    device = device_life(conditions, design, rule)
    after_proof = None if broken_by_proof is None else device_life(conditions, design, rule, broken_by_proof)

    hours = np.array(conditions.life.hours)
    hazards_per_h = device.hazard_per_h(hours)
    module_reliabilities = module.reliability(hours).tolist()
    package_reliabilities = _reliabilities(package, hours)
    reliabilities_after_proof = _reliabilities(after_proof, hours)
    rows = [
        LifeRow(
            hours=float(hours[index]),
            reliability=float(survival_probability(log_risk)),
            failure_probability=float(failure_probability(log_risk)),
            hazard_per_h=float(hazards_per_h[index]),
            reliability_increase=None,
            module_reliability=module_reliabilities[index],
            package_reliability=package_reliabilities[index],
            reliability_after_proof=reliabilities_after_proof[index],
            log_risk=float(log_risk),
        )
        for index, log_risk in enumerate(device.log_risk(hours))
    ]
    return LifeResult(
        mttf_h=device.mttf_h(),
        mttf_increase_h=None,
        module_mttf_h=module.mttf_h(),
        package_mttf_h=package.mttf_h() if package else None,
        mttf_after_proof_h=after_proof.mttf_h() if after_proof else None,
        rows=rows,
        model=device,
    )


def life_warnings(conditions: Conditions, design: Design) -> list[Notice]:
    """Warn of parts that have a life in the study, but that this design's geometry cannot count."""
    assert conditions.life is not None
    counts = _part_counts(conditions, design)
    uncounted = [part.replace("_", " ") for part in conditions.life.parts if part not in counts]
    if not uncounted:
        return []
    return [
        Notice(
            "parts_not_counted",
            "It does not say how many of these parts it has, so their lives are left out: "
            "{parts}. Give module_failure_rate_per_h for a whole module.",
            {"parts": ", ".join(uncounted)},
        )
    ]


def life_compared_with(life: LifeResult, first: LifeResult) -> LifeResult:
    """Add the increases in reliability and in MTTF over the study's first design."""
    rows = [
        replace(row, reliability_increase=reliability_increase(row.log_risk, base.log_risk))
        for row, base in zip(life.rows, first.rows, strict=True)
    ]
    both_infinite = life.mttf_h == first.mttf_h == math.inf
    return replace(life, rows=rows, mttf_increase_h=None if both_infinite else life.mttf_h - first.mttf_h)


def device_life(
    conditions: Conditions, design: Design, rule: Redundancy, broken_by_proof: float = 0.0
) -> Life:
    """Return the life of the design's modules under this k-of-n rule, in series with the package."""
    modules = with_spares(_module_life(conditions, design), rule, broken_by_proof)
    return series([modules, conditions.package]) if conditions.package else modules


def _module_life(conditions: Conditions, design: Design) -> Life:
    section = conditions.life
    assert section is not None
    counts = _part_counts(conditions, design)
    lives: list[tuple[Part, Life]] = []
    for part in PARTS:
        if part in counts and section.rate_per_h(part):
            lives.append((part, ConstantRate(section.rate_per_h(part))))
    for weibull in section.weibull:
        lives.append((weibull.part, WeibullLife(weibull.shape, weibull.scale_h)))
    return series((life, counts.get(part, 0)) for part, life in lives)


def _part_counts(conditions: Conditions, design: Design) -> dict[str, int]:
    """Return the parts of one module, as far as its geometry tells."""
    return {"module": 1, **conditions.geometry(design).part_counts}


def _reliabilities(life: Life | None, hours: Floats) -> list[float] | list[None]:
    return life.reliability(hours).tolist() if life else [None] * hours.size
