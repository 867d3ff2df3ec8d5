"""The level that a named design survives, and how it changes with the length of the pulse."""

import math
from dataclasses import replace

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.results import DesignResult
from femrel.analysis.stiction import contact_warnings
from femrel.analysis.survival.compute import first_guess_job, solve_if_possible, survived_level
from femrel.analysis.survival.results import PulseLength
from femrel.device.loading import Loading, Pulse
from femrel.device.response import ModuleResponse
from femrel.errors import SolveError
from femrel.notices import Notice
from femrel.schema.design import Design


def with_survival(
    conditions: Conditions, design: Design, response: ModuleResponse, result: DesignResult, solve: Solve
) -> DesignResult:
    """Add the level survived and its curve to a design's results, if the study has a target for them."""
    shock = conditions.shock
    target = shock.survival_target
    if target is None:
        return result
    result = replace(result, target_failure_probability=target)
    try:
        level_g = survived_level(conditions, design, solve, target, [response])
    except SolveError as error:
        # The crossing may lie far above the study's levels, whose results stand without it.
        template = "The level that it survives was not found: {cause}."
        warning = Notice("no_survived_level", template, {"cause": error.clause})
        return replace(result, warnings=[*result.warnings, warning])

    warnings = result.warnings + _level_warnings(conditions, design, level_g, target, response.contact_g)
    curve = None
    if level_g and shock.curve_durations_ms and shock.duration_ms and design.is_solved:
        own_length = PulseLength(shock.duration_ms, level_g, response.contact_g)
        curve, curve_warnings = _pulse_curve(conditions, design, solve, target, own_length)
        warnings += curve_warnings
    return replace(result, survived_g=level_g, pulse_lengths=curve, warnings=warnings)


def loading_at_length(loading: Loading, duration_ms: float) -> Loading:
    """Return the same shape of pulse at another length."""
    assert isinstance(loading.pulse, Pulse)
    return replace(loading, pulse=replace(loading.pulse, duration_ms=duration_ms))


def _level_warnings(
    conditions: Conditions, design: Design, level_g: float | None, target: float, contact_g: float | None
) -> list[Notice]:
    if level_g is None:
        template = "The level at which it reaches a failure probability of {target:g} lies "
        template += (
            "above every level that can be solved." if design.is_solved else "outside its stress table."
        )
        return [Notice("no_survived_level", template, {"target": target})]
    if contact_g is not None and contact_g < level_g:
        in_free_flight = Notice(
            "survives_past_contact",
            "It reaches a failure probability of {target:g} at {level_g:,.0f} g in free flight, but "
            "touches from {contact_g:,.0f} g.",
            {"target": target, "level_g": level_g, "contact_g": contact_g},
        )
        return contact_warnings(conditions, in_free_flight)
    return []


def _pulse_curve(
    conditions: Conditions, design: Design, solve: Solve, target: float, own_length: PulseLength
) -> tuple[list[PulseLength], list[Notice]]:
    """Work outward from the study's own length, so that each search starts from its neighbour's level."""
    durations_ms = conditions.shock.curve_durations_ms
    points = {own_length.duration_ms: own_length}
    outward = sorted(
        set(durations_ms) - set(points), key=lambda ms: (_distance(ms, own_length.duration_ms), ms)
    )
    warnings = []
    for duration_ms in outward:
        found = [
            (_distance(ms, duration_ms), point.survived_g) for ms, point in points.items() if point.survived_g
        ]
        _, neighbour_g = min(found)
        try:
            points[duration_ms] = _at_length(conditions, design, solve, target, duration_ms, neighbour_g)
        except SolveError as error:
            points[duration_ms] = PulseLength(duration_ms, None, None)
            warnings.append(
                Notice(
                    "no_survived_level",
                    "The level that it survives at {duration_ms:g} ms was not found: {cause}.",
                    {"duration_ms": duration_ms, "cause": error.clause},
                )
            )
    return [points[duration_ms] for duration_ms in durations_ms], warnings


def _distance(one_ms: float, other_ms: float) -> float:
    return abs(math.log(one_ms / other_ms))


def _at_length(
    conditions: Conditions, design: Design, solve: Solve, target: float, duration_ms: float, near_g: float
) -> PulseLength:
    """Find the level survived under the study's pulse shape at another length."""
    conditions = replace(conditions, loading=loading_at_length(conditions.loading, duration_ms))

    # A neighbour's level is a good guess, so the first solve can span fewer levels than usual.
    known = solve_if_possible(first_guess_job(conditions, design, near_g, steps_down=3, steps_up=3), solve)
    level_g = survived_level(conditions, design, solve, target, known)
    (response,) = known or solve([conditions.job(design, [level_g] if level_g else [])])
    return PulseLength(duration_ms, level_g, response.contact_g)
