"""[mission]: the levels over which a design's risk is averaged, and that average."""

import math
from dataclasses import dataclass, replace

import numpy as np

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.loads import proved_job, risks_of
from femrel.analysis.mission.level_grid import LevelGrid
from femrel.analysis.mission.results import MissionResult, MissionRow
from femrel.analysis.mission.settings import MissionSection
from femrel.analysis.solvable_limit import SolvableLimit, end_of_levels
from femrel.arrays import Floats
from femrel.device.response import ModuleResponse
from femrel.notices import Notice
from femrel.reliability.dies import Dies
from femrel.reliability.mission import (
    LargestShock,
    Mission,
    largest_of_listed,
)
from femrel.reliability.redundancy import (
    failure_probability,
    log_failure_probability,
    log_sum,
    mixture_log_risk,
    survival_probability,
)
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design

_DOUBTFUL = 0.03  # a relative error that is worth a warning


@dataclass(frozen=True, eq=False)
class SolvedMission:
    """A mission on the nominal die."""

    mission: Mission
    die: Dies
    relative_error: float
    warnings: list[Notice]
    contact_g: float | None
    largest: LargestShock | None = None  # None for a list of levels
    edge: SolvableLimit | None = None

    def odds_of_reaching(self, level_g: float) -> float:
        if self.largest:
            return self.largest.odds_above(level_g) if level_g else 1.0
        return float(np.exp(self.mission.log_weights[self.mission.levels_g >= level_g]).sum())


def solve_mission(conditions: Conditions, design: Design, solve: Solve, most_spares: int) -> SolvedMission:
    """With levels enough for any number of spares up to `most_spares`."""
    section = conditions.mission
    assert section is not None
    if section.distribution:
        return _from_ladder(LevelGrid(conditions, design, solve, _largest(section), most_spares))
    assert section.levels_g and section.probabilities
    levels, places = np.unique(section.levels_g, return_inverse=True)
    log_weights = largest_of_listed(np.bincount(places, section.probabilities), section.shocks)
    levels, log_weights = levels[log_weights > -np.inf], log_weights[log_weights > -np.inf]
    (response,) = solve([proved_job(conditions, design, levels)])
    mission, die = Mission(levels, levels, log_weights), Dies.nominal(risks_of(conditions, [response]))
    return SolvedMission(mission, die, 0.0, _range_warnings(response), response.contact_g)


def mission_result(solved: SolvedMission, device: Redundancy, proved: bool) -> MissionResult:
    mission, die = solved.mission, solved.die
    risk = mission.log_risk(die, device)
    after = mission.log_risk(die, device, proved=True) if proved else None
    failed = float(failure_probability(risk))
    return MissionResult(
        failure_probability=failed,
        failure_probability_error=failed * solved.relative_error,
        reliability=float(survival_probability(risk)),
        failure_probability_after_proof=None if after is None else float(failure_probability(after)),
        rows=_rows(mission, die.log_risk(device), risk),
        log_risk=risk,
        log_risk_after_proof=after,
    )


def _rows(mission: Mission, risks: Floats, whole: float) -> list[MissionRow]:
    rungs, log_weights = mission.solved_levels_g, mission.log_weights - log_sum(mission.log_weights)
    bands = np.searchsorted(np.sqrt(rungs[1:] * rungs[:-1]), mission.levels_g)
    if rungs[-1] < mission.unsolved_above_g < math.inf:
        bands[mission.levels_g > mission.unsolved_above_g] = rungs.size
        rungs = np.append(rungs, mission.unsolved_above_g)
    rows = []
    for band in np.unique(bands):
        odds = float(log_sum(log_weights[bands == band]))
        risk = mixture_log_risk(risks[bands == band], log_weights[bands == band])
        share = 0.0
        if whole > -math.inf:
            share = math.exp(odds + log_failure_probability(risk) - log_failure_probability(whole))
        rows.append(MissionRow(float(rungs[band]), math.exp(odds), float(failure_probability(risk)), share))
    return rows


def _largest(section: MissionSection) -> LargestShock:
    assert section.distribution
    level, scale = section.median_g or section.scale_g, section.sigma or 1 / (section.shape or 1)
    assert level
    return LargestShock(
        section.distribution, math.log(level), scale, section.shocks, section.max_g or math.inf
    )


def _from_ladder(ladder: LevelGrid) -> SolvedMission:
    mission, die, error = ladder.mission()
    top = max(ladder.responses, key=lambda response: response.levels[-1].g)
    warnings, edge = _range_warnings(top), ladder.edge
    if edge and (odds := ladder.largest.odds_above(edge.middle)):
        reason = f"No level above {edge.middle:,.0f} g is solved"
        if edge.obstacle:
            reason = "I" + end_of_levels(edge)[1:]
        elif not ladder.design.is_solved:
            reason = f"Its stress table ends at {edge.middle:,.0f} g"
        warnings.append(
            Notice(
                "mission_past_limit",
                "{reason}. Its mission goes past that with a probability of {odds:.2g}, which is counted "
                "as breaking it. If no shock is that large, set mission.max_g.",
                {"reason": reason, "odds": odds},
            )
        )
    if error > _DOUBTFUL:
        template = "Its mission's failure probability has a numerical error of {percent:.0f} %."
        warnings.append(Notice("rough_mission", template, {"percent": 100 * error}))
    return SolvedMission(mission, die, error, warnings, top.contact_g, ladder.largest, edge)


def _range_warnings(highest: ModuleResponse) -> list[Notice]:
    return [notice.about("In its mission") for notice in highest.warnings]


def with_contact(warnings: list[Notice], solved: SolvedMission, contact_g: float | None) -> list[Notice]:
    """A design's own warnings, with the odds that its mission reaches the `contact_g` of its own solve."""
    level = solved.contact_g if contact_g is None else contact_g
    if level is None or not (odds := solved.odds_of_reaching(level)):
        return warnings
    contact = Notice(
        "mission_contact",
        "Its mission reaches contact, at {level_g:,.0f} g, with a probability of {odds:.2g}. Its risk there "
        "is that of free flight, without the impact.",
        {"level_g": level, "odds": odds},
    )
    if all(notice.kind != "contact" for notice in warnings):
        return [*warnings, contact]
    # The design's own warning has said what contact means, so it only gains the odds.
    sentence = " Its mission reaches contact with a probability of {odds:.2g}."
    return [
        replace(notice, template=notice.template + sentence, fields={**notice.fields, "odds": odds})
        if notice.kind == "contact"
        else notice
        for notice in warnings
    ]
