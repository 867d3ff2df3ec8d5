"""A design's risk against its number of spares, and where more of them stop helping."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.life.compute import device_life
from femrel.analysis.mission.compute import SolvedMission
from femrel.analysis.proof.compute import log_proof_risk
from femrel.analysis.request import Request
from femrel.analysis.shock.compute import module_log_risks, redundancy
from femrel.analysis.spares.results import RepairResult, SparesRow
from femrel.analysis.variation.compute import Variation
from femrel.device.response import ModuleResponse
from femrel.reliability.redundancy import failure_probability, log_failure_probability, survival_probability
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design

_FEWEST, _MOST = 6, 20  # spares in the last row


def spare_counts(design: Design) -> list[int]:
    return sorted({*range(min(max(design.spares + 2, _FEWEST), _MOST) + 1), design.spares})


def spares_table(
    conditions: Conditions,
    design: Design,
    solve: Solve,
    request: Request,
    response: ModuleResponse,
    mission: SolvedMission | None,
    variation: Variation | None,
) -> RepairResult:
    own, counts = redundancy(conditions, design), spare_counts(design)
    devices = [replace(own, spares=count) for count in counts]
    level = (conditions.repair and conditions.repair.shock_g) or (
        variation.shock_g if variation else request.level_g
    )
    # The first of these that is given decides.
    measures: dict[str, Callable[[Redundancy], float]] = {}
    if variation and level:
        dies = variation.dies_at(level, max(counts))
        measures["mean_failure_probability"] = lambda device: float(dies.log_risk(device)[0])
    if mission:
        measures["mission_failure_probability"] = lambda device: mission.mission.log_risk(mission.die, device)
    if level:
        known = response if level in request.levels_g else solve([conditions.job(design, [level])])[0]
        module = module_log_risks(known)[[row.g for row in known.levels].index(level)]
        measures["failure_probability"] = lambda device: float(device.log_risk(module))
        measures["perfect_repair"] = lambda device: float(
            Redundancy(own.modules, device.spares).log_risk(module)
        )
    risks = {name: list(map(measure, devices)) for name, measure in measures.items()}
    proof, judged_by = log_proof_risk(response), next(iter(risks), None)

    def probability(name: str, row: int) -> float | None:
        return float(failure_probability(risks[name][row])) if name in risks else None

    rows = [
        SparesRow(
            spares=device.spares,
            area_um2=conditions.area_um2(design.changed(spares=device.spares)),
            yield_=float(survival_probability(device.log_scrap_risk(-math.inf if proof is None else proof))),
            failure_probability=probability("failure_probability", row),
            perfect_repair_failure_probability=probability("perfect_repair", row),
            mean_failure_probability=probability("mean_failure_probability", row),
            mission_failure_probability=probability("mission_failure_probability", row),
            mttf_h=device_life(conditions, design, device).mttf_h() if conditions.life else None,
        )
        for row, device in enumerate(devices)
    ]
    useful = _useful_spares(risks[judged_by][: _MOST + 1]) if judged_by else None
    return RepairResult(float(own.shipping_yield()), level, judged_by, useful, rows)


def _useful_spares(log_risks: Sequence[float]) -> int | None:
    """The last spare that halves the risk, or None if that is the table's last."""
    logs = log_failure_probability(log_risks)
    halving = [count for count in range(1, len(logs)) if logs[count] < logs[count - 1] - math.log(2)]
    last = max(halving, default=0)
    return None if last == len(logs) - 1 else last
