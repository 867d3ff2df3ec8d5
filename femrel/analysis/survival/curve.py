"""The level that a named design survives, and its curve against the length of the pulse."""

import math
from dataclasses import replace

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.results import DesignResult
from femrel.analysis.survival.compute import pulse_length, survived_level
from femrel.analysis.survival.results import PulseLength
from femrel.device.response import ModuleResponse
from femrel.errors import SolveError
from femrel.notices import Notice
from femrel.schema.design import Design


def with_survival(
    conditions: Conditions, design: Design, response: ModuleResponse, result: DesignResult, solve: Solve
) -> DesignResult:
    shock, target = conditions.shock, conditions.shock.survival_target
    if target is None:
        return result
    warnings = list(result.warnings)
    level, curve = None, None
    try:
        level = survived_level(conditions, design, solve, target, [response])
    except SolveError as error:
        # The crossing may lie far above the study's levels, whose results stand without it.
        template = "The level that it survives was not found: {cause}."
        warnings.append(Notice("no_survived_level", template, {"cause": error.clause}))
    else:
        warnings += _survival_warnings(design, level, target, response.contact_g)
    if level and shock.curve_durations_ms and shock.duration_ms and design.is_solved:
        nominal = PulseLength(shock.duration_ms, level, response.contact_g)
        curve = _pulse_curve(conditions, design, solve, target, nominal, warnings)
    return replace(
        result, target_failure_probability=target, survived_g=level, pulse_lengths=curve, warnings=warnings
    )


def _survival_warnings(
    design: Design, level: float | None, target: float, contact_g: float | None
) -> list[Notice]:
    if level is None:
        return [
            Notice(
                "no_survived_level",
                "The level at which it reaches a failure probability of {target:g} lies {where}.",
                {
                    "target": target,
                    "where": "above every level that can be solved"
                    if design.is_solved
                    else "outside its stress table",
                },
            )
        ]
    if contact_g is not None and contact_g < level:
        return [
            Notice(
                "survives_past_contact",
                "It reaches a failure probability of {target:g} at {level_g:,.0f} g in free flight, but "
                "touches from {contact_g:,.0f} g.",
                {"target": target, "level_g": level, "contact_g": contact_g},
            )
        ]
    return []


def _pulse_curve(
    conditions: Conditions,
    design: Design,
    solve: Solve,
    target: float,
    nominal: PulseLength,
    warnings: list[Notice],
) -> list[PulseLength]:
    """Works outward from the study's own length, so that each search starts from its neighbour's level."""

    def distance(one_ms: float, other_ms: float) -> float:
        return abs(math.log(one_ms / other_ms))

    durations = conditions.shock.curve_durations_ms
    points = {nominal.duration_ms: nominal}
    for duration in sorted(
        set(durations) - set(points), key=lambda ms: (distance(ms, nominal.duration_ms), ms)
    ):
        _, near_g = min((distance(ms, duration), p.survived_g) for ms, p in points.items() if p.survived_g)
        try:
            points[duration] = pulse_length(conditions, design, solve, target, duration, near_g)
        except SolveError as error:
            points[duration] = PulseLength(duration, None, None)
            warnings.append(
                Notice(
                    "no_survived_level",
                    "The level that it survives at {duration_ms:g} ms was not found: {cause}.",
                    {"duration_ms": duration, "cause": error.clause},
                )
            )
    return [points[duration] for duration in durations]
