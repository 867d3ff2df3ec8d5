"""[variation]: a design's risk averaged over dies, the share of dies within the limits, and their causes.

Each source of scatter is normal. One part of it is shared by all modules of a die, and each module adds a
part of its own. Averaging over that by finite-element solves would take thousands of them, so:

1. The module is solved at a few dozen points in the space of the scatter (process.py, stencil_solves.py).
2. Polynomials through those solves stand in for the solver (femrel.reliability.scatter).
3. The mean risk is a cubature of the polynomials (averages.py, and mission.py for a mission).
4. The share of dies within the limits is a quasi-Monte Carlo count on them (shares.py). Dies that buckle
   or cannot be built are found by further solves (failure_boundaries.py).
5. Steps 3 and 4 are repeated without one source at a time, which shows its effect (effects.py).

Every result comes with an estimate of its numerical error. docs/variation.md describes the method for users.
"""

from dataclasses import dataclass, replace
from typing import Any

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.mission.compute import SolvedMission
from femrel.analysis.outputs import Step
from femrel.analysis.request import Request
from femrel.analysis.variation.averages import CheckSolve, DieAverages, MeanRisk, RiskMeasure
from femrel.analysis.variation.die_limits import limits_to_apply
from femrel.analysis.variation.effects import scatter_effects
from femrel.analysis.variation.mission import mission_for_dies
from femrel.analysis.variation.process import STRENGTH, Process
from femrel.analysis.variation.results import VariationResult, VariationRow
from femrel.analysis.variation.shares import DieSample
from femrel.analysis.variation.stencil_solves import solve_stencil
from femrel.analysis.variation.touching import touching_warnings
from femrel.notices import Notice
from femrel.schema.design import Design

# A mean risk with a larger relative error than this gets a warning. Risks span many decades, so a smaller
# error would not change a decision.
_WARNING_ERROR = 0.1


@dataclass(frozen=True, eq=False)
class SolvedVariation:
    """A design that has been solved across its scatter, and is ready to be averaged."""

    averages: DieAverages
    shock_g: float | None  # the level of the mean risk, the limits and the effects
    mission: SolvedMission | None  # None unless the mission's risk is to be averaged
    warnings: list[Notice]


def solve_variation(
    conditions: Conditions, design: Design, solve: Solve, request: Request, mission: SolvedMission | None
) -> SolvedVariation:
    """Solve the design across its scatter, at every level that a later average will need."""
    section = conditions.variation
    assert section is not None
    shock_g = request.level_g
    levels_g = set(request.levels_g)
    if request.everything:
        shock_g = section.shock_g or request.campaign_level_g or shock_g
        spares_table_g = conditions.repair.shock_g if conditions.repair else None
        levels_g |= {level for level in (shock_g, spares_table_g) if level}

    if mission and request.wants(Step.MEAN_MISSION_RISK):
        mission = mission_for_dies(Process(conditions, design), mission, solve)
        levels_g |= set(mission.quadrature.solved_levels_g.tolist())
    else:
        mission = None

    warnings = []
    if not design.is_solved and set(section.scatter) - {STRENGTH}:
        template = "Its stresses come from a table, so only the scatter in strength is counted."
        warnings.append(Notice("scatter_not_applied", template))
    solves, stencil_warnings = solve_stencil(Process(conditions, design), tuple(sorted(levels_g)), solve)
    return SolvedVariation(DieAverages(solves), shock_g, mission, warnings + stencil_warnings)


def variation_result(
    solved: SolvedVariation, solve: Solve, request: Request
) -> tuple[VariationResult, list[Notice]]:
    """Return the averages and shares that the request asks for, and all warnings of [variation]."""
    averages = solved.averages
    warnings = list(solved.warnings)
    measures = _risks_to_average(solved, request)

    # The first risk chooses where the check solve goes, and is the one by which the effects are ranked.
    main_measure = next(iter(measures.values()), None)
    check = None
    if main_measure:
        check, check_warnings = averages.check_solve(main_measure, solve)
        warnings += check_warnings

    means: dict[str, MeanRisk] = {}
    for key, measure in measures.items():
        means[key], after_proof = averages.mean_risks(measure, check)
        if after_proof:
            means[f"{key}_after_proof"] = after_proof
    warnings += _rough_mean_warnings(means)
    result = VariationResult(
        shock_g=solved.shock_g,
        solves=len(averages.solves.responses) + bool(check),
        log_risks={key: mean.log_risk for key, mean in means.items()},
        **_probability_fields(means),
    )

    if averages.has_proof and request.wants(Step.MEAN_PROOF_YIELD):
        proof_yield, error = averages.mean_proof_yield(check)
        result = replace(result, proof_yield=proof_yield, proof_yield_error=error)

    if not request.wants(Step.DIE_LIMITS):
        return result, warnings + _stiction_warnings(solved, result, warnings)
    sample = DieSample(averages, solved.shock_g, solve)
    limits, limit_warnings = limits_to_apply(
        averages.process.conditions, solve, request, solved.shock_g, sample.has_result
    )
    warnings += limit_warnings
    if limits:
        overall, by_limit, share_warnings = sample.shares(limits)
        result = replace(
            result, share_of_dies=overall.value, share_of_dies_error=overall.error, limits=by_limit
        )
        warnings += share_warnings
    elif request.everything:
        warnings += sample.uncounted_loss_warnings()

    if request.everything:
        rows = [_row(averages, level_g, check) for level_g in request.levels_g]
        warnings += _rough_row_warnings(rows, solved.shock_g)
        result = replace(result, shock=rows, effects=scatter_effects(sample, main_measure, check, limits))
    return result, warnings + _stiction_warnings(solved, result, warnings)


def _stiction_warnings(
    solved: SolvedVariation, result: VariationResult, others: list[Notice]
) -> list[Notice]:
    by_level = {row.g: row.failure_probability for row in result.shock}
    if solved.shock_g and result.failure_probability is not None:
        by_level[solved.shock_g] = result.failure_probability
    is_rough = any(notice.kind in ("rough_mean", "rough_share") for notice in others)
    return touching_warnings(
        solved.averages.solves, by_level, solved.mission, result.mission_failure_probability, is_rough
    )


def _risks_to_average(solved: SolvedVariation, request: Request) -> dict[str, RiskMeasure]:
    """Return them by their keys in VariationResult."""
    measures = {}
    if solved.shock_g and request.wants(Step.MEAN_RISK):
        measures["failure_probability"] = solved.averages.at_level(solved.shock_g)
    if solved.mission:
        measures["mission_failure_probability"] = solved.averages.over_mission(solved.mission)
    return measures


def _probability_fields(means: dict[str, MeanRisk]) -> dict[str, Any]:
    """Return the fields KEY and KEY_error of VariationResult for each mean."""
    fields = {}
    for key, mean in means.items():
        fields[key] = mean.probability
        fields[f"{key}_error"] = mean.error
    return fields


def _row(averages: DieAverages, level_g: float, check: CheckSolve | None) -> VariationRow:
    mean, after_proof = averages.mean_risks(averages.at_level(level_g), check)
    return VariationRow(
        g=level_g,
        failure_probability=mean.probability,
        failure_probability_error=mean.error,
        failure_probability_after_proof=after_proof.probability if after_proof else None,
        failure_probability_after_proof_error=after_proof.error if after_proof else None,
    )


def _rough_mean_warnings(means: dict[str, MeanRisk]) -> list[Notice]:
    return [
        Notice(
            "rough_mean",
            "Its mean {result} has a numerical error of {percent:.0f} %.",
            {"result": key.replace("_", " "), "percent": 100 * mean.relative_error},
        )
        for key, mean in means.items()
        if mean.relative_error > _WARNING_ERROR
    ]


def _rough_row_warnings(rows: list[VariationRow], shock_g: float | None) -> list[Notice]:
    """Give one warning for all rough rows. The row at `shock_g` has had its own."""
    rough_g = [
        row.g
        for row in rows
        if row.g != shock_g and row.failure_probability_error > _WARNING_ERROR * row.failure_probability
    ]
    if not rough_g:
        return []
    template = "Its mean failure probability has a numerical error of over {percent:g} % at {lowest_g:,.0f}"
    template += " to {highest_g:,.0f} g." if max(rough_g) > min(rough_g) else " g."
    fields = {"percent": 100 * _WARNING_ERROR, "lowest_g": min(rough_g), "highest_g": max(rough_g)}
    return [Notice("rough_mean", template, fields)]
