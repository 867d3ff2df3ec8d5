"""Solves each design with the fast model and as a 3-D solid, under one load, and compares the two.

The solid knows only small deflections under a steady shock, in a film without residual stress. Both models
therefore solve that case, whatever else the study asks for, and the result lists what was left out.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from femrel.analysis.risks import MAX_EXPONENT, fracture_log_risks
from femrel.device.job import ModuleJob
from femrel.device.loading import Direction, Gaps, Loading
from femrel.device.response import ModuleResponse
from femrel.device.solve import solve_module
from femrel.errors import InputError, TooLargeError, error_context
from femrel.notices import Notice
from femrel.progress import activity
from femrel.schema.base import suggestion
from femrel.study.inputs.prepare import PreparedStudy
from femrel.study.study import Study

# The fast model is meant to lie this close to a solid. Each is the largest ratio, either way for the risk.
_TOLERANCES = {"displacement_um": 0.03, "frequency_hz": 0.03, "max_stress_mpa": 0.10}
_RISK_FACTOR = 1.5
_WORDS = {"displacement_um": "displacement", "frequency_hz": "frequency", "max_stress_mpa": "peak stress"}

# For a study that names no level. In linear theory the level moves no ratio, unless there is a threshold.
_DEFAULT_LEVEL_G = 1000.0


@dataclass(frozen=True)
class ModelResult:
    """One module by one model."""

    displacement_um: float
    frequency_hz: float  # the lowest that the shock excites
    max_stress_mpa: float
    risk: float | None  # the Weibull exponent; None without [strength]
    log10_risk: float | None  # it keeps a risk that is too small for a float; −inf for no risk


@dataclass(frozen=True)
class Comparison:
    """One design by both models."""

    fast: ModelResult
    solid: ModelResult
    ratios: dict[str, float | None]  # fast over solid; None where there is no risk to compare
    parted: list[str]  # the keys of the ratios that lie outside the fast model's tolerance
    corners_averaged: bool = False  # whether both models leave out the stress concentration at corners


@dataclass(frozen=True)
class Verification:
    """What `femrel verify` found."""

    level_g: float
    direction: Direction
    left_out: list[str]  # the keys of the study that neither model applied
    designs: dict[str, Comparison]
    warnings: list[Notice]


def verify(
    prepared: PreparedStudy, wanted: str | None, progress: Callable[[str, int, int], None]
) -> Verification:
    """Compare the two models on one design, or with None on every design that has a shape.

    Among several designs, one that the solid cannot take is skipped with a warning.

    Raises:
        InputError: The design is unknown, or none can be compared.
        SolveError: A solve failed.
    """
    study = prepared.study
    if wanted is not None and wanted not in study.designs:
        hint = suggestion(wanted, study.designs)
        raise InputError(f'"{wanted}" is not a design', hint, study.place("designs"))
    names = list(study.designs) if wanted is None else [wanted]
    level_g = _level_g(prepared)

    designs: dict[str, Comparison] = {}
    warnings = list(prepared.warnings)
    refusals: list[InputError] = []
    responses: dict[str, ModuleResponse] = {}  # by the job's key, since designs may share a module
    for done, name in enumerate(names):
        progress("Designs", done, len(names))
        with activity(f"design {name}"), error_context(study.place(f"designs.{name}")):
            outcome = _compare_design(prepared, name, level_g, responses)
        if isinstance(outcome, InputError):
            refusals.append(InputError(outcome.cause, outcome.hint, study.place(f"designs.{name}")))
            notices = [Notice("not_verified", "It was not compared: {why}.", {"why": outcome.problem})]
        else:
            designs[name], notices = outcome
        warnings += (notice.about(f"Design {name}") for notice in notices)
    if not designs:
        raise refusals[0]
    progress("Designs", len(names), len(names))
    return Verification(level_g, prepared.loading.direction, _left_out(study), designs, warnings)


def _level_g(prepared: PreparedStudy) -> float:
    """Return the study's highest level, or its lowest where that lies nearer to what a run would give."""
    study = prepared.study
    campaigns_g = [section.shock_g for section in (study.sweep, study.search) if section and section.shock_g]
    levels_g = [level_g for level_g in prepared.levels_g if level_g] or campaigns_g or [_DEFAULT_LEVEL_G]
    # Below a threshold stress there would be no risk to compare.
    has_threshold = any(flaws.threshold_mpa for flaws in prepared.fracture.populations)
    if prepared.loading.kinematics == "nonlinear" and not has_threshold:
        return min(levels_g)
    return max(levels_g)


def _left_out(study: Study) -> list[str]:
    is_asked = {
        "shock.kinematics": study.has_shock and study.shock.kinematics == "nonlinear",
        "shock.pulse": study.shock.pulse != "steady",
        "shock.record": study.shock.record,
        "material.residual_stress_mpa": study.material and study.material.residual_stress_mpa,
        "clearance": study.clearance.model_fields_set,
        "contact": study.contact,
        "gas": study.gas,
        "qualification": study.qualification,
    }
    return [key for key, asked in is_asked.items() if asked]


def _compare_design(
    prepared: PreparedStudy, name: str, level_g: float, responses: dict[str, ModuleResponse]
) -> tuple[Comparison, list[Notice]] | InputError:
    """Return the comparison with its warnings, or the reason why there can be none."""
    design = prepared.study.designs[name]
    if not design.is_solved:
        return InputError(f"{design.geometry_source.noun} has no shape to solve")
    fast_job = _linear_job(prepared.job(design, [level_g]))
    solid_job = replace(fast_job, solver_model="skfem-solid")
    try:
        # The solid goes first, so that one which is too large is refused without a wait.
        for job in (solid_job, fast_job):
            if job.key not in responses:
                responses[job.key] = solve_module(job)
    except TooLargeError as error:
        return error

    fast, solid = responses[fast_job.key], responses[solid_job.key]
    has_risk = prepared.study.strength is not None
    comparison = _compared(*(_result(one, fast_job.loading.direction, has_risk) for one in (fast, solid)))
    comparison = replace(comparison, corners_averaged=bool(fast_job.geometry.corner_mean_radius_um))
    of_solves = map(_without_advice, [*fast.warnings, *solid.warnings])
    return comparison, [*_parting_warnings(comparison), *of_solves]


def _linear_job(job: ModuleJob) -> ModuleJob:
    """Return the part of a job that both models can solve."""
    return replace(
        job,
        material=replace(job.material, residual_stress_mpa=0.0),
        loading=Loading(job.loading.direction, "linear"),
        gaps=Gaps(),
        surroundings=None,
        solver_model="fast",
        with_frequency_y=job.loading.direction[1] == "y",
    )


def _result(response: ModuleResponse, direction: Direction, has_risk: bool) -> ModelResult:
    (level,) = response.levels
    frequency_hz = getattr(response, f"frequency_{direction[1]}_hz")
    (log_risk,) = fracture_log_risks(response)
    assert level.displacement_um is not None
    return ModelResult(
        displacement_um=level.displacement_um,
        frequency_hz=frequency_hz,
        max_stress_mpa=level.max_stress_mpa,
        risk=math.exp(min(log_risk, MAX_EXPONENT)) if has_risk else None,
        log10_risk=log_risk / math.log(10) if has_risk else None,
    )


def _compared(fast: ModelResult, solid: ModelResult) -> Comparison:
    ratios: dict[str, float | None] = {}
    parted = []
    for key, tolerance in _TOLERANCES.items():
        ratio = ratios[key] = getattr(fast, key) / getattr(solid, key)
        if abs(ratio - 1) > tolerance:
            parted.append(key)

    ratios["risk"] = None
    # Below a threshold stress one model may have no risk, or both.
    if fast.log10_risk is not None and solid.log10_risk is not None:
        log_ratio = (fast.log10_risk - solid.log10_risk) * math.log(10)
        if not math.isnan(log_ratio):
            ratios["risk"] = math.exp(log_ratio) if log_ratio < MAX_EXPONENT else math.inf
        if abs(log_ratio) > math.log(_RISK_FACTOR):
            parted.append("risk")
    return Comparison(fast, solid, ratios, parted)


def _parting_warnings(comparison: Comparison) -> Iterator[Notice]:
    for key in comparison.parted:
        ratio = comparison.ratios[key]
        assert ratio is not None
        if key != "risk":
            template = "The models part: the fast {what} is {percent:.1f} % {side} the solid's."
        elif 0 < ratio < math.inf:
            template = "The models part: the fast risk is {ratio:.3g} times the solid's."
        else:
            template = "The models part: only one of them reaches the threshold stress, and so has a risk."
        if ratio < 1 and key != "frequency_hz":
            template += " That errs on the unsafe side."
        fields = {"what": _WORDS.get(key, key), "ratio": ratio, "percent": 100 * abs(ratio - 1)}
        yield Notice("models_part", template, {**fields, "side": "below" if ratio < 1 else "above"})


def _without_advice(notice: Notice) -> Notice:
    """A run answers a large deflection with other kinematics. Here no setting would change it."""
    if notice.kind != "beyond_small_deflection":
        return notice
    return replace(
        notice,
        template="Small-deflection theory holds to about {limit_um:.2g} µm, which {level_g:,.0f} g goes "
        "beyond. The ratios hold for small deflections, but the values are not the device's at that level.",
    )
