"""The numbers by which a sweep or a search judges one design."""

import math
from dataclasses import dataclass, replace

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.shock.compute import reliability_increase
from femrel.analysis.trial import assess_trial
from femrel.errors import InputError, error_context
from femrel.reliability.redundancy import log_risk_from_probability
from femrel.schema.design import Design
from femrel.search.problem import Outcome
from femrel.search.space import Value
from femrel.study.campaign.names import RATIOS, sections_of, source
from femrel.study.campaign.plan import Plan
from femrel.study.campaign.space import design_at

_ALWAYS = ("failure_probability", "log10_failure_probability", "sensitivity_ratio", "area_ratio", "contact")

Numbers = dict[str, float | None]


@dataclass(frozen=True)
class Evaluator:
    """Measures designs for one plan."""

    conditions: Conditions
    plan: Plan
    shock_g: float | None
    base: Numbers  # the baseline's results

    @classmethod
    def calibrated(cls, conditions: Conditions, plan: Plan, solve: Solve) -> "Evaluator":
        """Measures the baseline, to which ratios refer."""
        evaluator = cls(
            conditions, plan, plan.section.shock_g or max(conditions.levels_g, default=0) or None, {}
        )
        at = f" at {evaluator.shock_g:,.12g} g" if evaluator.shock_g else ""
        where = f"{plan.kind}.baseline: design {plan.baseline_name}{at}"
        with error_context(where):
            base, _ = evaluator._results(plan.baseline, solve)
        for name in plan.names:
            if name in RATIOS and not 0 < abs(base[source(name)] or 0) < math.inf:
                has = f"a {source(name)} of 0" if base[source(name)] == 0 else f"no {source(name)}"
                raise InputError(f"{where} has {has}, so there is no {name}; name {source(name)} itself")
        return replace(evaluator, base=base)

    @property
    def physics(self) -> object:
        """All that the numbers of a point depend on besides its parameters, files' contents included."""
        study, baseline = self.conditions.study, self.plan.baseline
        sections = {"readout", "repair"}.union(*map(sections_of, self.plan.names))
        if sections & {"life", "mission", "variation"}:
            sections.add("proof")
        return (
            self.conditions.job(baseline, [self.shock_g] if self.shock_g else []).key,
            baseline.model_dump(exclude={"like", "mesh", "stress_table"}),
            study.model_dump(mode="json", include=sections, exclude_none=True),
            "life" in sections and self.conditions.package,
            "survived_g" in self._wanted and study.shock.target_failure_probability,
        )

    @property
    def _wanted(self) -> set[str]:
        return {source(name) for name in self.plan.names}

    def __call__(self, parameters: dict[str, Value], solve: Solve) -> Outcome:
        return self.outcome(design_at(self.plan.baseline, parameters), solve)

    def outcome(self, design: Design, solve: Solve) -> Outcome:
        numbers, warnings = self._results(design, solve)
        wanted = (*_ALWAYS, *self.plan.names, *(goal.measure for goal in self.plan.problem.objectives))
        return Outcome("solved", {name: self._pick(name, numbers) for name in wanted}, warnings=warnings)

    def _pick(self, name: str, numbers: Numbers) -> float | None:
        if name in RATIOS:
            value, base = numbers[source(name)], self.base[source(name)]
            return None if value is None or not base else value / base
        if name == "reliability_increase":
            own, base = numbers["log_failure_probability"], self.base["log_failure_probability"]
            assert own is not None and base is not None
            return reliability_increase(own, base)
        if name not in numbers:  # the log risk of a probability that comes without one
            probability = numbers[name.removeprefix("log_")]
            return None if probability is None else float(log_risk_from_probability(probability))
        return numbers[name]

    def _results(self, design: Design, solve: Solve) -> tuple[Numbers, list[str]]:
        result = assess_trial(self.conditions, design, solve, self.plan.section, self.shock_g, self._wanted)
        extra: Numbers = dict.fromkeys(("failure_probability", "log10_failure_probability", "contact"))
        for row in result.shock:  # one at most
            extra |= {name: getattr(row, name) for name in extra}
        if result.contact_g is None:  # it never touches, which meets any minimum
            extra["contact_g"] = math.inf
        return result.scalars() | extra, result.warnings
