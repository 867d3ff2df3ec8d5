"""A design's risk against its number of spares, and the number beyond which more of them stop helping.

With perfect repair and like modules, every spare cuts the risk by a large factor. Faults that the self-test
misses, weak dies and rare large shocks each put a floor under it. The table shows where that floor lies.
Spares do not change a module, so each row applies another k-of-n rule to the same solves.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.life.compute import device_life
from femrel.analysis.mission.compute import SolvedMission
from femrel.analysis.request import Request
from femrel.analysis.risks import log_proof_risk, module_log_risks, redundancy
from femrel.analysis.spares.results import RepairResult, SparesRow
from femrel.analysis.variation.compute import SolvedVariation
from femrel.device.response import ModuleResponse
from femrel.reliability.redundancy import failure_probability, log_failure_probability, survival_probability
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design

# The table runs two spares past the design's own number, within these bounds on its last row. They trade
# showing the floor against the length of the table.
_SHORTEST_TABLE = 6
_LONGEST_TABLE = 20


def spare_counts(design: Design) -> list[int]:
    """Return the numbers of spares in the table. The design's own is always among them."""
    last = min(max(design.spares + 2, _SHORTEST_TABLE), _LONGEST_TABLE)
    return sorted({*range(last + 1), design.spares})


def shipping_yield_only(conditions: Conditions, design: Design) -> RepairResult:
    """Return the one result of [repair] that a trial can be judged by."""
    shipping_yield = float(redundancy(conditions, design).shipping_yield())
    return RepairResult(shipping_yield, shock_g=None, judged_by=None, useful_spares=None, rows=[])


def spares_table(
    conditions: Conditions,
    design: Design,
    solve: Solve,
    request: Request,
    response: ModuleResponse,
    mission: SolvedMission | None,
    variation: SolvedVariation | None,
) -> RepairResult:
    """Return the table. `response` is the design's own solve, at the request's levels and with its proof."""
    own_device = redundancy(conditions, design)
    counts = spare_counts(design)
    devices = [replace(own_device, spares=count) for count in counts]
    shock_g = variation.shock_g if variation else request.level_g
    if conditions.repair and conditions.repair.shock_g:
        shock_g = conditions.repair.shock_g

    # Log risks for each row, by their keys in SparesRow. The first key decides how many spares are useful.
    columns: dict[str, list[float]] = {}
    if variation and shock_g:
        dies = variation.averages.dies_at(shock_g, max(counts))
        columns["mean_failure_probability"] = [float(dies.log_risk(device)[0]) for device in devices]
    if mission:
        columns["mission_failure_probability"] = [mission.log_risk(device) for device in devices]
    if shock_g:
        module = _module_log_risk(conditions, design, solve, response, shock_g)
        columns["failure_probability"] = [float(device.log_risk(module)) for device in devices]
        columns["perfect_repair_failure_probability"] = [
            float(Redundancy(design.modules, count).log_risk(module)) for count in counts
        ]

    def probability(key: str, row: int) -> float | None:
        return float(failure_probability(columns[key][row])) if key in columns else None

    under_proof = log_proof_risk(conditions, response)
    if under_proof is None:
        under_proof = -math.inf
    rows = [
        SparesRow(
            spares=device.spares,
            area_um2=conditions.area_um2(design.changed(spares=device.spares)),
            yield_=float(survival_probability(device.log_scrap_risk(under_proof))),
            failure_probability=probability("failure_probability", row),
            perfect_repair_failure_probability=probability("perfect_repair_failure_probability", row),
            mean_failure_probability=probability("mean_failure_probability", row),
            mission_failure_probability=probability("mission_failure_probability", row),
            mttf_h=device_life(conditions, design, device).mttf_h() if conditions.life else None,
        )
        for row, device in enumerate(devices)
    ]
    judged_by = next(iter(columns), None)
    # A design with more spares than the longest table has a row by itself, which does not follow the others.
    useful_spares = _useful_spares(columns[judged_by][: _LONGEST_TABLE + 1]) if judged_by else None
    return RepairResult(float(own_device.shipping_yield()), shock_g, judged_by, useful_spares, rows)


def _module_log_risk(
    conditions: Conditions, design: Design, solve: Solve, response: ModuleResponse, shock_g: float
) -> float:
    """Take it from the design's own solve, if that has this level."""
    levels_g = [level.g for level in response.levels]
    if shock_g in levels_g:
        return module_log_risks(conditions, response)[levels_g.index(shock_g)]
    (response,) = solve([conditions.job(design, [shock_g])])
    return module_log_risks(conditions, response)[0]


def _useful_spares(log_risks: Sequence[float]) -> int | None:
    """Return the last spare that halves the failure probability, or None if the table ends before that."""
    log_failed = log_failure_probability(log_risks)
    halving = [
        count
        for count in range(1, len(log_failed))
        if log_failed[count] < log_failed[count - 1] - math.log(2)
    ]
    last = max(halving, default=0)
    return None if last == len(log_failed) - 1 else last
