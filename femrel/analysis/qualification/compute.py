"""[qualification]: whether a device survives one shock in each of the six directions.

One part takes all six. Each point of the film therefore counts once, with its worst stress, and each side
that is touched can stick once. One solve gives that, and each direction alone as well.
"""

from dataclasses import replace
from typing import get_args

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.outputs import Step
from femrel.analysis.qualification.results import QualificationResult, QualificationRow
from femrel.analysis.request import Request
from femrel.analysis.risks import redundancy
from femrel.analysis.shock.compute import shock_rows
from femrel.analysis.stiction import contact_warnings
from femrel.analysis.survival.bracket import Crossing, find_crossing
from femrel.analysis.survival.compute import module_goal
from femrel.device.job import ModuleJob
from femrel.device.loading import Direction, Loading
from femrel.device.response import ModuleResponse
from femrel.errors import BucklingError, SolveError
from femrel.notices import Notice
from femrel.schema.design import Design

_DIRECTIONS: tuple[Direction, ...] = get_args(Direction)


def qualification_job(conditions: Conditions, design: Design, level_g: float | None = None) -> ModuleJob:
    """Return the solve in six directions, at the qualification's level unless another is given."""
    section = conditions.qualification
    assert section is not None
    pulse = section.applied_pulse
    loading = Loading(
        kinematics=conditions.shock.kinematics,
        pulse=pulse,
        quality_factor=conditions.shock.quality_factor if pulse else None,
    )
    job = replace(conditions, loading=loading).job(design, [level_g or section.peak_g])
    return replace(job, surroundings=conditions.surroundings(design), in_six_directions=True)


def pictured_qualification_job(conditions: Conditions, design: Design) -> ModuleJob:
    """Return a named design's solve at the qualification's level, which also gives pictures."""
    job = qualification_job(conditions, design)
    return replace(job, picture_g=job.levels_g[0])


def qualify(
    conditions: Conditions, design: Design, solve: Solve, request: Request
) -> tuple[QualificationResult, list[Notice]]:
    """Return the verdict and its warnings. The margin in g takes further solves.

    Raises:
        SolveError: The module buckles, or cannot be solved, at the qualification's own level.
    """
    section = conditions.qualification
    assert section is not None
    own_job = pictured_qualification_job if request.everything else qualification_job
    response = _solve_own_level(own_job(conditions, design), solve)
    (together,) = shock_rows(conditions, design, response)
    alone = {
        direction: shock_rows(conditions, design, replace(response, levels=response.by_direction[direction]))[
            0
        ]
        for direction in _DIRECTIONS
    }
    pulse = section.applied_pulse
    result = QualificationResult(
        standard=section.standard,
        pulse=section.pulse,
        level_g=section.peak_g,
        duration_ms=pulse.duration_ms if pulse else None,
        max_failure_probability=section.max_failure_probability,
        failure_probability=together.failure_probability,
        fracture_probability=together.fracture_probability,
        stiction_probability=together.stiction_probability,
        stiction_margin=together.stiction_margin,
        stopper_force_un=together.stopper_force_un,
        # The stress decides among directions of equal risk, as when all lie below a threshold.
        worst_direction=max(alone, key=lambda way: (alone[way].log_risk, alone[way].max_stress_mpa)),
        passes=together.failure_probability <= section.max_failure_probability,
        survived_g=None,
        margin_g=None,
        contact=any(row.contact for row in alone.values()),
        rows=[
            QualificationRow(
                direction=direction,
                max_stress_mpa=row.max_stress_mpa,
                failure_probability=row.failure_probability,
                displacement_um=row.displacement_um,
                stopper_force_un=row.stopper_force_un,
                stiction_margin=row.stiction_margin,
                touched=row.touched,
                contact=row.contact,
            )
            for direction, row in alone.items()
        ],
        log_risk=together.log_risk,
        pictured_direction=response.pictured_direction,
        fields=response.fields,
        history=response.history,
    )
    warnings = [notice.about("In its qualification") for notice in response.warnings]
    warnings += _touching_warnings(conditions, result)
    if not request.wants(Step.QUALIFICATION_MARGIN):
        return result, warnings

    crossing = _crossing(conditions, design, solve, response)
    if crossing.level_g is not None:
        result = replace(result, survived_g=crossing.level_g, margin_g=crossing.level_g - result.level_g)
    return result, warnings + _margin_warnings(conditions, result, crossing, response)


def _solve_own_level(job: ModuleJob, solve: Solve) -> ModuleResponse:
    """Solve the six directions. If the module buckles, find a direction in which it does."""
    try:
        return solve([job])[0]
    except SolveError as error:
        where = "in its qualification"
        if isinstance(error, BucklingError) and (
            direction := _buckling_direction(replace(job, picture_g=None), solve)
        ):
            where += f" along {direction}"
        raise type(error)(f"{where}, {error.clause}", error.hint) from None


def _buckling_direction(job: ModuleJob, solve: Solve) -> Direction | None:
    for direction in _DIRECTIONS:
        try:
            solve([replace(job, loading=replace(job.loading, direction=direction), in_six_directions=False)])
        except BucklingError:
            return direction
        except SolveError:
            continue
    return None


def _crossing(conditions: Conditions, design: Design, solve: Solve, response: ModuleResponse) -> Crossing:
    """The search starts from the qualification's own level, so the margin has the sign of the verdict."""
    assert conditions.qualification is not None
    goal = module_goal(redundancy(conditions, design), conditions.qualification.max_failure_probability)
    if goal is None:
        return Crossing(0.0)
    return find_crossing(
        conditions, lambda level_g: qualification_job(conditions, design, level_g), solve, goal, [response]
    )


def _touching_warnings(conditions: Conditions, result: QualificationResult) -> list[Notice]:
    directions = [row.direction for row in result.rows if row.contact or row.touched]
    if not directions:
        return []
    in_free_flight = Notice(
        "qualification_past_contact",
        "Its qualification shock takes it through an obstacle along {directions}. The verdict is that of "
        "free flight, without the impact or stiction, so do not rely on it. Add [contact] to simulate them.",
        {"directions": ", ".join(directions)},
    )
    return contact_warnings(conditions, in_free_flight)


def _margin_warnings(
    conditions: Conditions, result: QualificationResult, crossing: Crossing, response: ModuleResponse
) -> list[Notice]:
    if crossing.level_g is None:
        template = "The level at which it would just fail its qualification was not found"
        if crossing.error:
            return [Notice("no_survived_level", template + ": {cause}.", {"cause": crossing.error.clause})]
        return [Notice("no_survived_level", template + ".")]

    warnings = []
    if crossing.error:
        warnings.append(
            Notice(
                "margin_bounded",
                "Its qualification margin ends at {level_g:,.0f} g, the highest level that was solved, and "
                "not at its failure probability. Just above that, {cause}.",
                {"level_g": crossing.level_g, "cause": crossing.error.clause},
            )
        )
    contact_g = response.contact_g
    if contact_g is not None and contact_g < crossing.level_g and not result.contact:
        in_free_flight = Notice(
            "survives_past_contact",
            "It would pass its qualification up to {level_g:,.0f} g in free flight, but touches from "
            "{contact_g:,.0f} g. Add [contact] to simulate that.",
            {"level_g": crossing.level_g, "contact_g": contact_g},
        )
        warnings += contact_warnings(conditions, in_free_flight)
    return warnings
