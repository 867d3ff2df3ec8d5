"""The numbers by which a sweep or a search judges one design."""

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.outputs import OUTPUTS, RATIOS
from femrel.analysis.pipeline import assess_trial
from femrel.analysis.request import Request
from femrel.analysis.risks import reliability_increase
from femrel.errors import InputError, error_context
from femrel.notices import Notice, sentences
from femrel.reliability.redundancy import log_risk_from_probability
from femrel.schema.design import Design
from femrel.search.problem import Outcome
from femrel.search.space import Value
from femrel.study.campaign.plan import Plan
from femrel.study.campaign.space import design_at

Numbers: TypeAlias = dict[str, float | None]

# Every point reports these, whatever the objectives and the limits are.
_ALWAYS = ("failure_probability", "log10_failure_probability", "sensitivity_ratio", "area_ratio", "contact")

_OUTPUT_OF_LOG_RISK = {output.log_name: output for output in OUTPUTS.values()}


@dataclass(frozen=True)
class Evaluator:
    """Measures designs for one plan."""

    conditions: Conditions
    plan: Plan
    shock_g: float | None
    baseline_numbers: Numbers

    @classmethod
    def calibrated(cls, conditions: Conditions, plan: Plan, solve: Solve) -> "Evaluator":
        """Measure the baseline, to which ratios refer."""
        shock_g = plan.section.shock_g or max(conditions.levels_g, default=0) or None
        evaluator = cls(conditions, plan, shock_g, {})
        at = f" at {shock_g:,.12g} g" if shock_g else ""
        where = f"{plan.kind}.baseline: design {plan.baseline_name}{at}"
        with error_context(where):
            numbers, _ = evaluator._results(plan.baseline, solve)

        for ratio in (name for name in plan.names if name in RATIOS):
            result = RATIOS[ratio].name
            if not 0 < abs(numbers[result] or 0) < math.inf:
                has = f"a {result} of 0" if numbers[result] == 0 else f"no {result}"
                raise InputError(f"{where} has {has}, so there is no {ratio}", f"name {result} itself")
        return replace(evaluator, baseline_numbers=numbers)

    @property
    def levels_g(self) -> tuple[float, ...]:
        return (self.shock_g,) if self.shock_g else ()

    def __call__(self, parameters: dict[str, Value], solve: Solve) -> Outcome:
        return self.outcome(design_at(self.plan.baseline, parameters), solve)

    def outcome(self, design: Design, solve: Solve) -> Outcome:
        numbers, warnings = self._results(design, solve)
        ranked_by = (objective.measure for objective in self.plan.problem.objectives)
        measures = {name: self._measure(name, numbers) for name in (*_ALWAYS, *self.plan.names, *ranked_by)}
        return Outcome("solved", measures, warnings=sentences(warnings))

    def _measure(self, name: str, numbers: Numbers) -> float | None:
        if name in RATIOS:
            value = numbers[RATIOS[name].name]
            base = self.baseline_numbers[RATIOS[name].name]
            return None if value is None or not base else value / base
        if name == "reliability_increase":
            own = numbers["log_failure_probability"]
            base = self.baseline_numbers["log_failure_probability"]
            assert own is not None and base is not None
            return reliability_increase(own, base)
        if name not in numbers:  # the log risk of a probability that comes without one
            probability = numbers[_OUTPUT_OF_LOG_RISK[name].name]
            return None if probability is None else float(log_risk_from_probability(probability))
        return numbers[name]

    def _results(self, design: Design, solve: Solve) -> tuple[Numbers, list[Notice]]:
        section = self.plan.section
        request = Request(self.levels_g, self.plan.baseline, section.shock_g, section.limits, self.plan.steps)
        result = assess_trial(self.conditions, design, solve, request)

        numbers = result.scalars()
        row = result.shock[0] if result.shock else None
        numbers["log10_failure_probability"] = row.log10_failure_probability if row else None
        numbers["contact"] = row.contact if row else None
        if result.contact_g is None:  # it never touches, which meets any minimum
            numbers["contact_g"] = math.inf
        return numbers, result.warnings
