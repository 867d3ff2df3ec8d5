"""Bounds on a failure probability that is averaged over dies.

The full cubature is too dear to repeat for each strength. A coarse one follows only the direction in which
the risk rises fastest, and finds the factor by which each strength changes the mean. That factor is then
applied to the mean that the full cubature gave.
"""

from dataclasses import replace

import numpy as np

from femrel.analysis.bounds.bounder import Bounder, probability_bounds
from femrel.analysis.bounds.mission import over_mission
from femrel.analysis.bounds.results import Interval
from femrel.analysis.variation.averages import DieAverages, RiskMeasure
from femrel.analysis.variation.compute import SolvedVariation
from femrel.analysis.variation.results import VariationResult
from femrel.arrays import Floats
from femrel.reliability.log_risk import log_risk_from_probability
from femrel.reliability.repair import Redundancy
from femrel.reliability.scatter.cubature import rule_along_gradient
from femrel.reliability.uncertainty.risks import UncertainRisks
from femrel.reliability.uncertainty.strengths import Strengths

_AS_SOLVED = Strengths(modulus_factor=np.ones((1, 1, 1)), log_risk_shift=np.zeros((1, 1, 1)))
_LEVELS_TO_CHOOSE_BY = 32


def bounded_variation(bounder: Bounder, solved: SolvedVariation, result: VariationResult) -> VariationResult:
    """Return the results of [variation] with their bounds."""
    bounds: dict[str, Interval | None] = {}
    log_risks = dict(result.log_risks)
    for key, log_risk in result.log_risks.items():
        proved = key.endswith("_after_proof")
        if key.startswith("mission_"):
            extremes = _mission_bounds(bounder, solved, proved, log_risk)
        else:
            assert solved.shock_g
            extremes = mean_bounds(bounder, solved.averages, solved.shock_g, bounder.device, log_risk, proved)
        bounds[f"{key}_bounds"] = probability_bounds(extremes, getattr(result, key))
        log_risks[f"{key}_upper"] = float(extremes[1])

    def at_level(level_g: float, probability: float | None, proved: bool) -> Interval | None:
        if probability is None:
            return None
        log_risk = float(log_risk_from_probability(probability))
        extremes = mean_bounds(bounder, solved.averages, level_g, bounder.device, log_risk, proved)
        return probability_bounds(extremes, probability)

    rows = [
        replace(
            row,
            failure_probability_bounds=at_level(row.g, row.failure_probability, False),
            failure_probability_after_proof_bounds=at_level(row.g, row.failure_probability_after_proof, True),
        )
        for row in result.shock
    ]
    return replace(result, shock=rows, log_risks=log_risks, **bounds)  # type: ignore[arg-type]


def mean_bounds(
    bounder: Bounder,
    averages: DieAverages,
    level_g: float,
    device: Redundancy,
    log_risk: float,
    proved: bool = False,
) -> Floats:
    """Return the bounds, (2,), on a device's mean log risk at one level, which is `log_risk` as solved."""
    risks = _coarse_risks(bounder, averages, averages.at_level(level_g), np.array([level_g]), device, proved)
    extremes = bounder.extremes(risks, lambda dies: dies.log_risk(device, proved))[:, 0]
    return _scaled(extremes, risks.dies(_AS_SOLVED).log_risk(device, proved).item(), log_risk)


def _mission_bounds(bounder: Bounder, solved: SolvedVariation, proved: bool, log_risk: float) -> Floats:
    assert solved.mission is not None
    quadrature = solved.mission.quadrature
    measure = solved.averages.over_mission(solved.mission)
    risks = _coarse_risks(bounder, solved.averages, measure, quadrature.levels_g, bounder.device, proved)

    # A mission has hundreds of levels. A few of them are enough to choose the two strengths that matter.
    count = quadrature.levels_g.size
    rows = np.unique(np.linspace(0, count - 1, _LEVELS_TO_CHOOSE_BY).round().astype(int))
    few = replace(quadrature, levels_g=quadrature.levels_g[rows], log_weights=quadrature.log_weights[rows])
    at_few = replace(risks, risks=risks.risks.at(rows.tolist()), service_terms=risks.service_terms[rows])
    chosen = bounder.uncertainty.extreme_strengths(
        lambda strengths: over_mission(few, at_few.dies(strengths), bounder.device, proved)
    )
    coarse_log_risk, *extremes = (
        over_mission(quadrature, risks.dies(strengths), bounder.device, proved).item()
        for strengths in (_AS_SOLVED, *chosen)
    )
    return _scaled(np.array(extremes), coarse_log_risk, log_risk)


def _coarse_risks(
    bounder: Bounder,
    averages: DieAverages,
    measure: RiskMeasure,
    levels_g: Floats,
    device: Redundancy,
    proved: bool,
) -> UncertainRisks:
    surrogate = averages.surrogate(measure)
    split = averages.process.split
    # A larger modulus steepens the risk, and so moves the dies that matter farther out.
    gradient = surrogate.gradient(measure.dominant_level) * bounder.uncertainty.largest_modulus_factor
    dies, die_weights = rule_along_gradient(split.die, gradient, device.spares + 1)
    modules, module_weights = rule_along_gradient(split.module, gradient, 1)
    risks = bounder.at_levels(surrogate.risks(dies[:, None] + modules, moves_onsets=True), levels_g)
    risks = replace(risks, log_weights=(die_weights, module_weights))
    return risks if proved else risks.without_proof()


def _scaled(extremes: Floats, coarse_log_risk: float, log_risk: float) -> Floats:
    """Correct the coarse rule's extremes by its error at the solved strength."""
    if np.isfinite([log_risk, coarse_log_risk]).all():
        return extremes + (log_risk - coarse_log_risk)
    return extremes
