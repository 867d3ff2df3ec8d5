"""Checks a [sweep] or a [search] against the rest of its study, and states it as an optimisation problem.

Nothing here solves, so `femrel check` finds every mistake that this file can.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from femrel.analysis.outputs import OUTPUTS, Scale, Step, output_of
from femrel.errors import InputError
from femrel.schema.base import KeyProblem, suggestion
from femrel.schema.design import Design
from femrel.schema.surroundings import STOPPER_PREFIX
from femrel.search.problem import Limit, Objective, Problem
from femrel.study.campaign.names import check_name, needs_level
from femrel.study.campaign.settings import Search, Sweep
from femrel.study.campaign.space import design_space
from femrel.study.study import Study

Kind: TypeAlias = Literal["sweep", "search"]

# The kinds of result that a good design brings close to 1, and all those that lie between 0 and 1.
_NEAR_ONE = (Scale.RELIABILITY, Scale.YIELD)
_FRACTIONS = (*_NEAR_ONE, Scale.FAILURE)


@dataclass(frozen=True)
class Plan:
    """A sweep or a search that is known to fit its study."""

    kind: Kind
    section: Sweep  # a Search is a Sweep with further keys
    baseline_name: str
    baseline: Design
    problem: Problem

    @property
    def names(self) -> tuple[str, ...]:
        """The results that the objectives and the limits name."""
        return tuple(dict.fromkeys((*self.section.objectives, *self.section.limits)))

    @property
    def steps(self) -> frozenset[Step]:
        """The computations that those results need."""
        return frozenset(step for name in self.names for step in output_of(name).steps)


def plan_campaign(study: Study, kind: Kind) -> Plan:
    """Check the study's sweep or search. Raises KeyProblem, with a key that starts at the top of the file."""
    section: Sweep = getattr(study, kind)
    try:
        name = _baseline_name(study, section)
        baseline = study.designs[name]
        space = design_space(section, baseline)
        if "bias_v" in section.vary and study.readout is None:
            raise KeyProblem(
                "vary.bias_v", "has no effect without [readout]", "add that, with gap_um and overlap_um"
            )
        for key in section.vary:
            if key.startswith(STOPPER_PREFIX) and study.contact is None:
                raise KeyProblem(f"vary.{key}", "has no effect without [contact]", "add that section")
        _check_names(study, section, baseline)
        _check_fractions(section)
    except KeyProblem as problem:
        raise KeyProblem(f"{kind}.{problem.key}", problem.cause, problem.hint) from None

    objectives = tuple(_objective(result, sense) for result, sense in section.objectives.items())
    # The limits are sorted, so that moving a line of the study does not start the trials afresh.
    limits = tuple(
        Limit(result, bounds.min, bounds.max, _scale(result) in _NEAR_ONE)
        for result, bounds in sorted(section.limits.items())
    )
    return Plan(kind, section, name, baseline, Problem(space, objectives, limits))


def describe_campaign(study: Study, kind: Kind) -> str:
    """Say in one sentence what would run. Raises KeyProblem."""
    plan = plan_campaign(study, kind)
    section = plan.section
    space = plan.problem.space
    if isinstance(section, Search):
        text = f"Search {space.size:,} points in {min(section.trials, space.size):,} trials"
    else:
        text = f"Sweep all {space.size:,} points"

    axes = " x ".join(f"{len(axis.values):,} {axis.name}" for axis in space.axes)
    extremes = {"min": "least", "max": "most"}
    goals = " and ".join(f"the {extremes[sense]} {name}" for name, sense in section.objectives.items())
    text += f" around {plan.baseline_name} ({axes}) for {goals}"
    if any(needs_level(name, study) for name in plan.names):
        text += f" at {section.shock_g:,.12g} g" if section.shock_g else " at the highest level"
    if section.limits:
        text += f", with limits on {', '.join(section.limits)}"
    return text + "."


def _objective(name: str, sense: Literal["min", "max"]) -> Objective:
    """Choose the number that ranks designs by a result.

    A failure probability P is ranked by its log risk, ln(-ln(1 - P)). That is ln P wherever P is small, and
    still tells designs apart where P has rounded to 0 or 1. A reliability is ranked by the log risk of its
    complement, the other way round.
    """
    output = output_of(name)
    if output.complement:
        return Objective(OUTPUTS[output.complement].log_name, sense == "min")
    if output.scale is Scale.FAILURE:
        return Objective(output.log_name, sense == "max")
    return Objective(name, sense == "max")


def _scale(name: str) -> Scale:
    """A ratio is a plain number, whatever it is a ratio of."""
    return OUTPUTS[name].scale if name in OUTPUTS else Scale.PLAIN


def _baseline_name(study: Study, section: Sweep) -> str:
    name = next(iter(study.designs)) if section.baseline is None else section.baseline
    if name not in study.designs:
        raise KeyProblem("baseline", f'"{name}" is not a design', suggestion(name, study.designs))
    return name


def _check_names(study: Study, section: Sweep, baseline: Design) -> None:
    """Check that the study gives each result that a limit or an objective names."""
    has_level = section.shock_g or study.shock.record or any(study.shock.levels_g or ())
    for table, names in (("limits", section.limits), ("objectives", section.objectives)):
        for name in names:
            try:
                check_name(name, study, section, baseline)
            except InputError as error:
                raise KeyProblem(f"{table}.{name}", error.cause, error.hint) from None
            if needs_level(name, study) and not has_level:
                hint = "add it, as in shock_g = 30000"
                if study.qualification and f"qualification_{name}" in OUTPUTS:
                    hint += f", or name qualification_{name}"
                raise KeyProblem("shock_g", f"is missing, and [shock] has no level for {name}", hint)


def _check_fractions(section: Sweep) -> None:
    """Catch a limit on a probability that was given in per cent."""
    for name, bounds in section.limits.items():
        for side, bound in bounds:
            if _scale(name) in _FRACTIONS and bound is not None and not 0 <= bound <= 1:
                raise KeyProblem(
                    f"limits.{name}.{side}", f"is {bound:g}", "give a fraction, such as 0.99 for 99 %"
                )
