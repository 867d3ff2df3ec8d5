"""[mission]: the probability that the shocks of a service life break a design.

A flaw that bears one shock also bears every smaller one, so only the largest shock of a mission matters:

    P_mission = E[P_device(largest shock)]

For a list of levels that is a finite sum, and every level is solved. For a distribution it is an integral.
level_grid.py then chooses the levels to solve, and integral.py interpolates between them and estimates the
error. A shock beyond the highest level that can be solved counts as breaking the device.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.jobs import job_with_proof
from femrel.analysis.mission.level_grid import LevelGrid
from femrel.analysis.mission.results import MissionResult, MissionRow
from femrel.analysis.mission.settings import MissionSection
from femrel.analysis.risks import risks_by_population
from femrel.analysis.solvable_limit import SolvableLimit
from femrel.analysis.stiction import contact_warnings
from femrel.arrays import Floats, Ints
from femrel.device.response import ModuleResponse
from femrel.notices import Notice
from femrel.reliability.dies import Dies
from femrel.reliability.mission import LargestShock, Mission, largest_of_listed
from femrel.reliability.module_risks import ModuleRisks
from femrel.reliability.redundancy import (
    failure_probability,
    log_failure_probability,
    log_sum,
    mixture_log_risk,
    survival_probability,
)
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design

# A relative error above this gets a warning. It is far above the 0.2 % that the grid of levels aims for.
_WARNING_ERROR = 0.03


@dataclass(frozen=True, eq=False)
class SolvedMission:
    """A mission on the nominal die, ready to give the risk for any number of spares."""

    quadrature: Mission  # levels of the largest shock, with their probabilities
    nominal_risks: ModuleRisks  # the module's, at those levels
    relative_error: float
    warnings: list[Notice]
    contact_g: float | None
    largest_shock: LargestShock | None = None  # None for a list of levels
    limit: SolvableLimit | None = None  # above which no level is solved

    @cached_property
    def nominal_die(self) -> Dies:
        return Dies.nominal(self.nominal_risks)

    def log_risk(self, device: Redundancy, after_proof: bool = False) -> float:
        return self.quadrature.log_risk(self.nominal_die, device, after_proof)

    def probability_of_reaching(self, level_g: float) -> float:
        """Return the probability that at least one shock is this large."""
        if self.largest_shock:
            return self.largest_shock.odds_above(level_g) if level_g else 1.0
        reaches = self.quadrature.levels_g >= level_g
        return float(np.exp(self.quadrature.log_weights[reaches]).sum())


def solve_mission(conditions: Conditions, design: Design, solve: Solve, most_spares: int) -> SolvedMission:
    """Solve the levels that the mission's risk needs, for any number of spares up to `most_spares`."""
    section = conditions.mission
    assert section is not None
    if section.distribution:
        return _solve_distribution(conditions, design, solve, _largest_shock(section), most_spares)
    return _solve_list(conditions, design, solve, section)


def mission_result(mission: SolvedMission, device: Redundancy, has_proof: bool) -> MissionResult:
    log_risk = mission.log_risk(device)
    after_proof = mission.log_risk(device, after_proof=True) if has_proof else None
    probability = float(failure_probability(log_risk))
    probability_after_proof = None if after_proof is None else float(failure_probability(after_proof))
    return MissionResult(
        failure_probability=probability,
        failure_probability_error=probability * mission.relative_error,
        reliability=float(survival_probability(log_risk)),
        failure_probability_after_proof=probability_after_proof,
        rows=_rows(mission.quadrature, mission.nominal_die.log_risk(device), log_risk),
        log_risk=log_risk,
        log_risk_after_proof=after_proof,
    )


def with_contact_probability(
    conditions: Conditions, warnings: list[Notice], mission: SolvedMission, contact_g: float | None
) -> list[Notice]:
    """Add to a design's warnings the probability that its mission reaches contact.

    `contact_g` is that of the design's own solve, if it has one, so that all warnings quote the same level.
    """
    level_g = mission.contact_g if contact_g is None else contact_g
    if level_g is None or not (probability := mission.probability_of_reaching(level_g)):
        return warnings
    if all(notice.kind != "contact" for notice in warnings):
        contact = Notice(
            "mission_contact",
            "Its mission reaches contact, at {level_g:,.0f} g, with a probability of {probability:.2g}. Its "
            "risk there is that of free flight, without the impact.",
            {"level_g": level_g, "probability": probability},
        )
        return warnings + contact_warnings(conditions, contact)

    def extended(notice: Notice) -> Notice:
        """The design's own warning already says what contact means, so it only gains a sentence."""
        sentence = " Its mission reaches contact with a probability of {probability:.2g}."
        fields = {**notice.fields, "probability": probability}
        return replace(notice, template=notice.template + sentence, fields=fields)

    return [extended(notice) if notice.kind == "contact" else notice for notice in warnings]


def _solve_list(
    conditions: Conditions, design: Design, solve: Solve, section: MissionSection
) -> SolvedMission:
    assert section.levels_g and section.probabilities
    levels_g, positions = np.unique(section.levels_g, return_inverse=True)
    probabilities = np.bincount(positions, section.probabilities)  # a level may be listed twice
    log_weights = largest_of_listed(probabilities, section.shocks)
    possible = log_weights > -np.inf
    levels_g = levels_g[possible]

    (response,) = solve([job_with_proof(conditions, design, levels_g)])
    return SolvedMission(
        quadrature=Mission(levels_g, levels_g, log_weights[possible]),
        nominal_risks=risks_by_population(conditions, [response]),
        relative_error=0.0,
        warnings=_solver_warnings(response),
        contact_g=response.contact_g,
    )


def _largest_shock(section: MissionSection) -> LargestShock:
    """Write either distribution as ln(level) = location + scale z. A Weibull shape is 1 / scale."""
    typical_g = section.median_g or section.scale_g
    assert section.distribution and typical_g
    scale = section.sigma or 1 / (section.shape or 1)
    max_g = section.max_g or math.inf
    return LargestShock(section.distribution, math.log(typical_g), scale, section.shocks, max_g)


def _solve_distribution(
    conditions: Conditions, design: Design, solve: Solve, largest_shock: LargestShock, most_spares: int
) -> SolvedMission:
    grid = LevelGrid(conditions, design, solve, largest_shock, most_spares)
    integral = grid.solve_levels()
    error = integral.relative_error()

    highest = max(grid.responses, key=lambda response: response.levels[-1].g)
    warnings = _solver_warnings(highest)
    if grid.limit and (probability := largest_shock.odds_above(grid.limit.middle)):
        warnings.append(_past_limit_warning(design, grid.limit, probability))
    if error > _WARNING_ERROR:
        template = "Its mission's failure probability has a numerical error of {percent:.0f} %."
        warnings.append(Notice("rough_mission", template, {"percent": 100 * error}))

    quadrature = integral.quadrature()
    return SolvedMission(
        quadrature=quadrature,
        nominal_risks=quadrature.at_levels(integral.risks),
        relative_error=error,
        warnings=warnings,
        contact_g=highest.contact_g,
        largest_shock=largest_shock,
        limit=grid.limit,
    )


def _solver_warnings(highest: ModuleResponse) -> list[Notice]:
    """The solve of the highest level is the first to leave the range of the model."""
    return [notice.about("In its mission") for notice in highest.warnings]


def _past_limit_warning(design: Design, limit: SolvableLimit, probability: float) -> Notice:
    if limit.is_physical:
        template = "It buckles at about {limit_g:,.12g} g."
    elif limit.error:
        template = "It cannot be solved above about {limit_g:,.12g} g ({cause})."
    elif design.is_solved:
        template = "No level above {limit_g:,.0f} g is solved."
    else:
        template = "Its stress table ends at {limit_g:,.0f} g."
    template += (
        " Its mission goes past that with a probability of {probability:.2g}, which is counted as breaking "
        "it. If no shock is that large, set mission.max_g."
    )
    limit_g = limit.rounded if limit.error else limit.middle
    fields = {"limit_g": limit_g, "cause": limit.cause, "probability": probability}
    return Notice("mission_past_limit", template, fields)


def level_bands(quadrature: Mission) -> tuple[Floats, Ints]:
    """Gather the quadrature's levels into one band around each solved level, and one beyond the limit.

    Returns:
        The level that stands for each band, and the band of each level of the quadrature.
    """
    band_levels_g = quadrature.solved_levels_g
    between_bands_g = np.sqrt(band_levels_g[1:] * band_levels_g[:-1])
    bands = np.searchsorted(between_bands_g, quadrature.levels_g)
    if band_levels_g[-1] < quadrature.unsolved_above_g < math.inf:
        bands[quadrature.levels_g > quadrature.unsolved_above_g] = band_levels_g.size
        band_levels_g = np.append(band_levels_g, quadrature.unsolved_above_g)
    return band_levels_g, bands


def _rows(quadrature: Mission, log_risks: Floats, mission_log_risk: float) -> list[MissionRow]:
    """Return a row for each band. `log_risks` holds the device's at each level of the quadrature."""
    band_levels_g, bands = level_bands(quadrature)
    log_weights = quadrature.log_weights - log_sum(quadrature.log_weights)
    rows = []
    for band in np.unique(bands):
        inside = bands == band
        log_probability = float(log_sum(log_weights[inside]))
        log_risk = mixture_log_risk(log_risks[inside], log_weights[inside])
        risk_share = 0.0
        if mission_log_risk > -math.inf:
            log_contribution = log_probability + log_failure_probability(log_risk)
            risk_share = math.exp(log_contribution - log_failure_probability(mission_log_risk))
        rows.append(
            MissionRow(
                g=float(band_levels_g[band]),
                probability=math.exp(log_probability),
                failure_probability=float(failure_probability(log_risk)),
                risk_share=risk_share,
            )
        )
    return rows
