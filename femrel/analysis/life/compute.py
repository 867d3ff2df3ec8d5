"""[life]: a design's reliability over time."""

from dataclasses import replace

import numpy as np

from femrel.analysis.conditions import Conditions
from femrel.analysis.life.results import LifeResult, LifeRow
from femrel.analysis.life.settings import PARTS, LifeSection, Part
from femrel.analysis.shock.compute import redundancy, reliability_increase
from femrel.notices import Notice
from femrel.reliability.lifetime import ConstantRate, Life, WeibullLife, series, with_spares
from femrel.reliability.redundancy import failure_probability, survival_probability
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design


def life_result(
    conditions: Conditions, design: Design, proof_loss: float | None, warnings: list[Notice]
) -> LifeResult:
    """`proof_loss` is the probability that the study's proof breaks a module."""
    section, package, repair = conditions.life, conditions.package, redundancy(conditions, design)
    assert section is not None
    counts = _counts(conditions, design)
    if absent := [part.replace("_", " ") for part in section.parts if part not in counts]:
        warnings.append(
            Notice(
                "parts_not_counted",
                "It does not say how many of these parts it has, so their lives are left out: "
                "{parts}. Give module_failure_rate_per_h for a whole module.",
                {"parts": ", ".join(absent)},
            )
        )
    module, device = _module(section, counts), device_life(conditions, design, repair)
    proved = None if proof_loss is None else device_life(conditions, design, repair, proof_loss)
    hours = np.array(section.hours)
    risks, hazards = device.log_risk(hours), device.hazard_per_h(hours)
    modules = module.reliability(hours).tolist()
    packages, afterwards = (
        life.reliability(hours).tolist() if life else [None] * hours.size for life in (package, proved)
    )
    rows = [
        LifeRow(
            hours=float(hours[index]),
            reliability=float(survival_probability(risk)),
            failure_probability=float(failure_probability(risk)),
            hazard_per_h=float(hazards[index]),
            reliability_increase=None,
            module_reliability=modules[index],
            package_reliability=packages[index],
            reliability_after_proof=afterwards[index],
            log_risk=float(risk),
        )
        for index, risk in enumerate(risks)
    ]
    return LifeResult(
        mttf_h=device.mttf_h(),
        mttf_increase_h=None,
        module_mttf_h=module.mttf_h(),
        package_mttf_h=package.mttf_h() if package else None,
        mttf_after_proof_h=proved.mttf_h() if proved else None,
        rows=rows,
        model=device,
    )


def life_compared_with(life: LifeResult, first: LifeResult) -> LifeResult:
    rows = [
        replace(row, reliability_increase=reliability_increase(row.log_risk, base.log_risk))
        for row, base in zip(life.rows, first.rows, strict=True)
    ]
    both_endless = life.mttf_h == first.mttf_h == np.inf
    return replace(life, rows=rows, mttf_increase_h=None if both_endless else life.mttf_h - first.mttf_h)


def device_life(conditions: Conditions, design: Design, repair: Redundancy, proof_loss: float = 0.0) -> Life:
    """No spare repairs the package, so it stands in series with the modules."""
    assert conditions.life is not None
    modules = with_spares(_module(conditions.life, _counts(conditions, design)), repair, proof_loss)
    return series([modules, conditions.package]) if conditions.package else modules


def _module(section: LifeSection, counts: dict[str, int]) -> Life:
    lives: list[tuple[Part, Life]] = [
        (part, ConstantRate(rate)) for part in PARTS if part in counts and (rate := section.rate_per_h(part))
    ]
    lives += ((life.part, WeibullLife(life.shape, life.scale_h)) for life in section.weibull)
    return series((life, counts.get(part, 0)) for part, life in lives)


def _counts(conditions: Conditions, design: Design) -> dict[str, int]:
    """The parts of one module, as far as its geometry tells."""
    return {"module": 1, **conditions.geometry(design).part_counts}
