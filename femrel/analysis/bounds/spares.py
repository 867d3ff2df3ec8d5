"""Bounds on the failure probabilities in the table of spares."""

from dataclasses import replace

from femrel.analysis.bounds.bounder import Bounder, probability_bounds
from femrel.analysis.bounds.mission import mission_bounds
from femrel.analysis.bounds.shock import module_bounds
from femrel.analysis.bounds.variation import mean_bounds
from femrel.analysis.mission.compute import SolvedMission
from femrel.analysis.spares.results import RepairResult
from femrel.analysis.variation.compute import SolvedVariation
from femrel.device.response import ModuleResponse
from femrel.reliability.log_risk import log_risk_from_probability
from femrel.reliability.repair import Redundancy


def bounded_spares(
    bounder: Bounder,
    response: ModuleResponse,
    mission: SolvedMission | None,
    variation: SolvedVariation | None,
    result: RepairResult,
) -> RepairResult:
    """Return the table with its bounds. `response` is the design's own solve."""
    shock_g = result.shock_g
    levels = [level for level in bounder.record.levels(bounder.conditions.loading) if level.g == shock_g]
    module = module_bounds(bounder, replace(response, levels=levels))[:, 0] if levels else None

    rows = []
    for row in result.rows:
        device = replace(bounder.device, spares=row.spares)
        if module is not None:
            perfect = Redundancy(device.modules, device.spares).log_risk(module)
            row = replace(
                row,
                failure_probability_bounds=probability_bounds(
                    device.log_risk(module), row.failure_probability
                ),
                perfect_repair_failure_probability_bounds=probability_bounds(
                    perfect, row.perfect_repair_failure_probability
                ),
            )
        if mission:
            extremes = mission_bounds(bounder, mission, device)
            bounds = probability_bounds(extremes, row.mission_failure_probability)
            row = replace(row, mission_failure_probability_bounds=bounds)
        if variation and shock_g and row.mean_failure_probability is not None:
            log_risk = float(log_risk_from_probability(row.mean_failure_probability))
            extremes = mean_bounds(bounder, variation.averages, shock_g, device, log_risk)
            bounds = probability_bounds(extremes, row.mean_failure_probability)
            row = replace(row, mean_failure_probability_bounds=bounds)
        rows.append(row)
    return replace(result, rows=rows)
