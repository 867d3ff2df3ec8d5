"""What a stored trial depends on, so that a run carries on with old trials only while they still hold.

The identity is the whole study, less what is known not to matter. A key that is added to femrel later is
therefore part of it without a change here, and an oversight costs new trials but never a stale number.
"""

from pathlib import Path
from typing import Any

from femrel.analysis.outputs import SECTION_OF, Step
from femrel.study.campaign.evaluator import Evaluator
from femrel.study.inputs.prepare import PreparedStudy

# The keys that change no trial's numbers.
_NO_EFFECT: dict[str, Any] = {
    "name": True,
    "designs": True,  # the baseline enters by itself
    "sweep": True,  # the journal compares the space, the limits, the objectives and the seed one by one
    "search": True,
    "shock": {"levels_g", "durations_ms"},  # a trial has its one level and its one pulse
    "solver": {"check_convergence"},
    # These count by the region of strengths, and only if a trial is judged by a bound.
    "strength": {"specimens": True, "populations": {"__all__": {"specimens"}}},
}


def physics_identity(prepared: PreparedStudy, evaluator: Evaluator) -> object:
    """Return all that the numbers of a point depend on, besides its own parameters."""
    plan = evaluator.plan
    sections = _sections_in_use(plan.steps)
    left_out = _NO_EFFECT.copy()
    left_out.update((section, True) for section in SECTION_OF.values() if section not in sections)
    if Step.SURVIVED_LEVEL not in plan.steps:
        left_out["shock"] = {*left_out["shock"], "target_failure_probability"}

    # A key that has its default is left out, so that a release which adds a key keeps the old trials.
    study = prepared.study.model_dump(exclude=left_out, exclude_defaults=True)
    baseline = plan.baseline.model_dump(exclude={"like", "shape"}, exclude_defaults=True)

    # Files count by what was read from them, which the job and the package's life hold.
    job = prepared.job(plan.baseline, evaluator.levels_g)
    package = prepared.package if "life" in sections else None
    identity = _without_paths(study), _without_paths(baseline), job.key, job.geometry.corrected_in, package
    code = plan.baseline.geometry_source.code_identity(prepared.data_of(plan.baseline))
    if Step.BOUNDS in plan.steps and prepared.uncertainty:
        return *identity, code, prepared.uncertainty.steps.round(6).tolist()
    return (*identity, code) if code else identity


def _sections_in_use(steps: frozenset[Step]) -> set[str]:
    """Return the optional sections of the study on which these steps depend.

    [repair] changes every risk. [proof] changes what a life, a mission or a die starts from.
    """
    sections = {SECTION_OF[step] for step in steps if step in SECTION_OF}
    if sections - {"repair", "qualification"}:
        sections.add("proof")
    return sections | {"repair"}


def _without_paths(value: Any) -> Any:
    """Leave out files' names, and sections that have nothing left in them."""
    if isinstance(value, dict):
        kept = {key: _without_paths(item) for key, item in value.items() if not isinstance(item, Path)}
        return {key: item for key, item in kept.items() if item != {}}
    if isinstance(value, tuple):
        return tuple(map(_without_paths, value))
    return value


# The keys of a design in format 1, in their order.
_FORMAT_1_DESIGN_KEYS = (
    *("beam_width_um", "beam_length_um", "mass_width_um", "mass_length_um", "finger_width_um"),
    *("finger_length_um", "fingers", "thickness_um", "suspension", "fold_gap_um", "modules", "spares"),
    *("bias_v", "stress_concentration", "mesh_unit", "stress_unit"),
)


def format_1_identity(prepared: PreparedStudy, evaluator: Evaluator) -> object | None:
    """Return the identity under which release 0.1.0 stored these trials, or None if they cannot be trusted.

    Trials that cannot be trusted are worked out again from the stored solves.
    """
    study = prepared.study
    plan = evaluator.plan
    job = prepared.job(plan.baseline, evaluator.levels_g)
    sections = _sections_in_use(plan.steps) | {"readout"}

    # That identity held only the narrowest lateral gap, so a fold's gap could hide a change of the others.
    gap_was_hidden = plan.baseline.suspension == "folded" and study.shock.direction in ("+x", "-x")
    # A pulsed proof under a steady shock was solved without its damping.
    damping_was_lost = (
        "proof" in sections
        and study.proof is not None
        and prepared.proof_loading.quality_factor not in (None, prepared.loading.quality_factor)
    )
    is_drawn_by_code = plan.baseline.geometry_source.code_identity(prepared.data_of(plan.baseline))
    if gap_was_hidden or damping_was_lost or is_drawn_by_code or job.geometry.corrected_in > 1:
        return None
    return (
        job.key,
        {key: getattr(plan.baseline, key) for key in _FORMAT_1_DESIGN_KEYS},
        study.model_dump(mode="json", include=sections, exclude_none=True),
        "life" in sections and prepared.package,
        Step.SURVIVED_LEVEL in plan.steps and study.shock.target_failure_probability,
    )
