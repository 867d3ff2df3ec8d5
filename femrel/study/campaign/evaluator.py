"""Turns one point of a sweep or a search into the numbers by which it is judged."""

import math
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

from femrel.analysis.bounds.results import Interval
from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.outputs import OUTPUTS, RATIOS, Step
from femrel.analysis.pipeline import assess_trial
from femrel.analysis.request import Request
from femrel.analysis.results import DesignResult
from femrel.analysis.risks import reliability_increase
from femrel.errors import InputError, error_context
from femrel.notices import Notice, sentences
from femrel.reliability.redundancy import log_risk_from_probability
from femrel.schema.design import Design
from femrel.search.problem import Outcome
from femrel.search.space import Value
from femrel.study.campaign.plan import Plan
from femrel.study.campaign.space import design_at

# A design's scalar results by name, as DesignResult.scalars gives them.
Numbers: TypeAlias = dict[str, float | None]

# Every point reports these, whatever the objectives and the limits are.
_ALWAYS_REPORTED = (
    "failure_probability",
    "log10_failure_probability",
    "sensitivity_ratio",
    "area_ratio",
    "contact",
)

_OUTPUT_OF_LOG_RISK = {output.log_name: output for output in OUTPUTS.values()}


@dataclass(frozen=True)
class Evaluator:
    """The objective function of one plan. Like an analysis, it may be replayed and has no side effects."""

    conditions: Conditions
    plan: Plan
    shock_g: float | None  # the one level of every trial
    baseline_numbers: Numbers

    @classmethod
    def for_plan(cls, conditions: Conditions, plan: Plan, solve: Solve) -> Self:
        """Solve the baseline, to which ratios refer. Raises InputError for a ratio that has no value."""
        shock_g = plan.section.shock_g or max(conditions.levels_g, default=0) or None
        evaluator = cls(conditions, plan, shock_g, baseline_numbers={})
        baseline = f"{plan.kind}.baseline: design {plan.baseline_name}"
        if shock_g:
            baseline += f" at {shock_g:,.12g} g"
        with error_context(baseline):
            numbers, _ = evaluator._assess(plan.baseline, solve)

        for ratio in (name for name in plan.names if name in RATIOS):
            result = RATIOS[ratio].name
            value = numbers[result]
            hint = f"name {result} itself"
            if value == 0:
                raise InputError(f"{baseline} has a {result} of 0, so there is no {ratio}", hint)
            if value is None or not math.isfinite(value):
                raise InputError(f"{baseline} has no {result}, so there is no {ratio}", hint)
        return replace(evaluator, baseline_numbers=numbers)

    @property
    def levels_g(self) -> tuple[float, ...]:
        return (self.shock_g,) if self.shock_g else ()

    def __call__(self, parameters: dict[str, Value], solve: Solve) -> Outcome:
        return self.outcome(design_at(self.plan.baseline, parameters), solve)

    def outcome(self, design: Design, solve: Solve) -> Outcome:
        """Return what a trial stores: the results that are reported, and the numbers that rank it."""
        numbers, warnings = self._assess(design, solve)
        ranked_by = (objective.measure for objective in self.plan.problem.objectives)
        names = (*_ALWAYS_REPORTED, *self.plan.names, *ranked_by)
        measures = {name: self._measure(name, numbers) for name in names}
        return Outcome("solved", measures, warnings=sentences(warnings))

    def bounds(self, design: Design, solve: Solve) -> dict[str, Interval]:
        """Return the bounds on the results of a design that has been tried, from the solves of its trial."""
        if self.conditions.uncertainty is None:
            return {}
        return self._result(design, solve, self.plan.steps | {Step.BOUNDS}).bounds()

    def _result(self, design: Design, solve: Solve, steps: frozenset[Step]) -> DesignResult:
        section = self.plan.section
        request = Request(self.levels_g, self.plan.baseline, section.shock_g, section.limits, steps)
        return assess_trial(self.conditions, design, solve, request)

    def _measure(self, name: str, numbers: Numbers) -> float | None:
        """Look up a result, or work out one that needs the baseline or a logarithm."""
        if name in RATIOS:
            value = numbers[RATIOS[name].name]
            base = self.baseline_numbers[RATIOS[name].name]
            return None if value is None or not base else value / base
        if name == "reliability_increase":
            log_risk = numbers["log_failure_probability"]
            base_log_risk = self.baseline_numbers["log_failure_probability"]
            assert log_risk is not None and base_log_risk is not None
            return reliability_increase(log_risk, base_log_risk)
        if name not in numbers:  # the log risk of a probability that comes without one
            probability = numbers[_OUTPUT_OF_LOG_RISK[name].name]
            return None if probability is None else float(log_risk_from_probability(probability))
        return numbers[name]

    def _assess(self, design: Design, solve: Solve) -> tuple[Numbers, list[Notice]]:
        result = self._result(design, solve, self.plan.steps)
        numbers = result.scalars()
        row = result.shock[0] if result.shock else None
        numbers["log10_failure_probability"] = row.log10_failure_probability if row else None
        numbers["contact"] = row.contact if row else None
        if result.qualification:
            numbers["contact"] = numbers["contact"] or result.qualification.contact
        for name, output in OUTPUTS.items():
            if output.needs_touch and numbers[name] is None:  # It never touches, which meets any minimum.
                numbers[name] = math.inf
        return numbers, [*self.conditions.geometry(design).remarks(), *result.warnings]
