"""A [sweep] or [search], checked against the rest of its study. Nothing here solves."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from femrel.analysis.outputs import OUTPUTS, Scale, Step, output_of
from femrel.schema.base import KeyProblem, suggestion
from femrel.schema.design import Design
from femrel.search.problem import Limit, Objective, Problem
from femrel.study.campaign.names import check_name, needs_level
from femrel.study.campaign.settings import Search, Sweep
from femrel.study.campaign.space import design_space
from femrel.study.study import Study

Kind: TypeAlias = Literal["sweep", "search"]


@dataclass(frozen=True)
class Plan:
    kind: Kind
    section: Sweep
    baseline_name: str
    baseline: Design
    problem: Problem

    @property
    def names(self) -> tuple[str, ...]:
        """The results that the section asks for."""
        return tuple(dict.fromkeys((*self.section.objectives, *self.section.limits)))

    @property
    def steps(self) -> frozenset[Step]:
        """The computations that those results need."""
        return frozenset(step for name in self.names for step in output_of(name).steps)


def plan_campaign(study: Study, kind: Kind) -> Plan:
    """Raises KeyProblem, with the whole dotted key."""
    try:
        return _plan(study, kind, getattr(study, kind))
    except KeyProblem as problem:
        raise KeyProblem(f"{kind}.{problem.key}", str(problem)) from None


def check_campaign(study: Study, kind: Kind) -> str:
    """Says what would run. Raises KeyProblem."""
    plan = plan_campaign(study, kind)
    section, space = plan.section, plan.problem.space
    extent = f"Sweep all {space.size:,} points"
    if isinstance(section, Search):
        extent = f"Search {space.size:,} points in {min(section.trials, space.size):,} trials"
    axes = " x ".join(f"{len(axis.values):,} {axis.name}" for axis in space.axes)
    ends = {"min": "least", "max": "most"}
    goals = " and ".join(f"the {ends[sense]} {name}" for name, sense in section.objectives.items())
    level = f"{section.shock_g:,.12g} g" if section.shock_g else "the highest level"
    at = f" at {level}" if any(needs_level(name, study) for name in plan.names) else ""
    limits = f", with limits on {', '.join(section.limits)}" if section.limits else ""
    return f"{extent} around {plan.baseline_name} ({axes}) for {goals}{at}{limits}."


def ranked_by(name: str) -> tuple[str, bool]:
    """The measure that orders designs by a result, and whether it runs the other way.

    A probability goes by the logarithm of its risk, ln(-ln(1 - P)). That is ln P wherever P is small,
    and keeps its order where P is 0 or 1 in floating point.
    """
    output = output_of(name)
    if output.complement:
        return OUTPUTS[output.complement].log_name, True
    return (output.log_name if output.scale is Scale.FAILURE else name), False


def _is_share(name: str) -> bool:
    """Whether it is a probability that a good design brings close to 1."""
    return name in OUTPUTS and OUTPUTS[name].scale in (Scale.RELIABILITY, Scale.YIELD)


def _has_level(study: Study, section: Sweep) -> bool:
    return bool(section.shock_g or study.shock.record or any(study.shock.levels_g or ()))


def _plan(study: Study, kind: Kind, section: Sweep) -> Plan:
    name = next(iter(study.designs)) if section.baseline is None else section.baseline
    if name not in study.designs:
        raise KeyProblem("baseline", f'"{name}" is not a design; {suggestion(name, study.designs)}')
    baseline = study.designs[name]
    space = design_space(section, baseline)
    if "bias_v" in section.vary and study.readout is None:
        raise KeyProblem(
            "vary.bias_v", "has no effect without [readout]; add that, with gap_um and overlap_um"
        )
    for table, names in (("limits", section.limits), ("objectives", section.objectives)):
        for result in names:
            try:
                check_name(result, study, section, baseline)
            except ValueError as error:
                raise KeyProblem(f"{table}.{result}", str(error)) from None
            if needs_level(result, study) and not _has_level(study, section):
                raise KeyProblem(
                    "shock_g",
                    f"is missing, and [shock] has no level for {result}; add it, as in shock_g = 30000",
                )
    for result, bounds in section.limits.items():
        fraction = _is_share(result) or (result in OUTPUTS and OUTPUTS[result].scale is Scale.FAILURE)
        for side, bound in bounds:
            if fraction and bound is not None and not 0 <= bound <= 1:
                raise KeyProblem(
                    f"limits.{result}.{side}", f"is {bound:g}; give a fraction, such as 0.99 for 99 %"
                )
    objectives = []
    for result, sense in section.objectives.items():
        measure, reverse = ranked_by(result)
        objectives.append(Objective(measure, (sense == "max") != reverse))
    # In a fixed order, so that moving a line of the study does not start the trials afresh.
    limits = tuple(
        Limit(result, bounds.min, bounds.max, _is_share(result))
        for result, bounds in sorted(section.limits.items())
    )
    return Plan(kind, section, name, baseline, Problem(space, tuple(objectives), limits))
