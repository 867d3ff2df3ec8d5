"""From the trials of a sweep or a search to its results and warnings."""

import math
from dataclasses import replace
from typing import Any

from femrel.analysis.bounds.results import Interval
from femrel.analysis.conditions import Solve
from femrel.device.geometry import Geometry
from femrel.notices import Notice
from femrel.search.analysis import best_without, front, importance, leader
from femrel.search.problem import Limit, Trial
from femrel.search.space import Value
from femrel.study.campaign.evaluator import Evaluator
from femrel.study.campaign.results import LimitState, Point
from femrel.study.campaign.space import design_at


class Findings:
    def __init__(self, evaluator: Evaluator, trials: list[Trial], solve: Solve) -> None:
        self._plan = plan = evaluator.plan
        self._conditions = evaluator.conditions
        self._shock_g = evaluator.shock_g
        self._trials = trials
        self._baseline = plan.problem.judge((), evaluator.outcome(plan.baseline, solve))
        self._baseline_bounds = evaluator.bounds(plan.baseline, solve)
        self._leader = first = leader(trials)
        self._leader_bounds = {}
        if first and first.solved:
            self._leader_bounds = evaluator.bounds(design_at(plan.baseline, self._parameters(first)), solve)
        self._goal = next(iter(plan.section.objectives))

    def common(self) -> dict[str, Any]:
        """The fields of CampaignResult."""
        plan, trials, first = self._plan, self._trials, self._leader
        in_order = [
            self._point(number, self._parameters(trial), trial) for number, trial in enumerate(trials)
        ]
        if first:
            number = next(number for number, trial in enumerate(trials) if trial.place == first.place)
            in_order[number] = _with_bounds(in_order[number], self._leader_bounds)
        # Of a design that a sampler repeated, the first trial stands for it.
        points = {trial.place: point for trial, point in zip(trials[::-1], in_order[::-1], strict=True)}
        own = {key: value for key in plan.section.vary if (value := plan.baseline.value_of(key)) is not None}
        feasible = first is not None and first.feasible
        limits = {limit.measure: limit for limit in plan.problem.limits}
        return {
            "baseline": plan.baseline_name,
            "shock_g": self._shock_g,
            "objectives": dict(plan.section.objectives),
            "baseline_point": _with_bounds(self._point(-1, own, self._baseline), self._baseline_bounds),
            "best": points[first.place] if first and feasible else None,
            "nearest_miss": points[first.place] if first and not feasible else None,
            "why_infeasible": None if feasible else self._why_infeasible(),
            "limits": [self._limit_state(limits[name]) for name in plan.section.limits],
            "front": [points[trial.place] for trial in front(trials)]
            if len(plan.section.objectives) > 1
            else [],
            "importance": dict(zip(plan.section.objectives, importance(plan.problem, trials), strict=True)),
            "failed": sum(trial.outcome.status == "failed" for trial in trials),
            "points": in_order,
            "best_geometry": self._geometry(first) if first and feasible else None,
        }

    def _geometry(self, trial: Trial) -> Geometry | None:
        baseline = self._plan.baseline
        if not baseline.geometry_source.outline_varies:
            return None
        return self._conditions.geometry(design_at(baseline, self._parameters(trial)))

    def history(self) -> list[float | None]:
        best: Trial | None = None
        history = []
        for trial in self._trials:
            if trial.feasible and (best is None or trial.rank < best.rank):
                best = trial
            history.append(_number(best, self._goal))
        return history

    def warnings(self) -> list[Notice]:
        kind, first = self._plan.kind, self._leader
        warnings = []
        if failed := [trial for trial in self._trials if trial.outcome.status == "failed"]:
            warnings.append(
                Notice(
                    "trials_failed",
                    "{failed:,} of the {campaign}'s {tried:,} designs could not be solved and are left out, "
                    "so the best may be among them; {example}",
                    {
                        "failed": len(failed),
                        "campaign": kind,
                        "tried": len(self._trials),
                        "example": self.example(failed[0]),
                    },
                )
            )
        for name in self._plan.names:
            if blank := [t for t in self._trials if t.solved and t.outcome.measures[name] is None]:
                warnings.append(
                    Notice(
                        "result_missing",
                        "There is no {result} for {count:,} of the {campaign}'s designs, as at {example}. "
                        "A missing value counts as the worst.",
                        {
                            "result": name,
                            "count": len(blank),
                            "campaign": kind,
                            "example": self._label(blank[0]),
                        },
                    )
                )
        if first:
            subject = f"The {kind}'s {'best design' if first.feasible else 'nearest miss'}"
            warnings += [Notice.quoting("trial", text).about(subject) for text in first.outcome.warnings]
        return warnings

    def example(self, trial: Trial) -> str:
        return f"at {self._label(trial)}: {str(trial.outcome.problem).rstrip('.')}."

    def _parameters(self, trial: Trial) -> dict[str, Value]:
        return self._plan.problem.space.parameters(trial.place)

    def _label(self, trial: Trial) -> str:
        return ", ".join(f"{key} = {value}" for key, value in self._parameters(trial).items())

    def _point(self, number: int, parameters: dict[str, Value], trial: Trial) -> Point:
        baseline = self._plan.baseline
        return Point(
            number=number,
            parameters=parameters,
            feasible=trial.feasible,
            status=trial.outcome.status,
            failure_probability=_number(trial, "failure_probability"),
            log10_failure_probability=_number(trial, "log10_failure_probability"),
            sensitivity_ratio=_number(trial, "sensitivity_ratio"),
            area_ratio=_number(trial, "area_ratio"),
            contact=bool(_number(trial, "contact")),
            results={name: _number(trial, name) for name in self._plan.names},
            derived=baseline.geometry_source.derived_keys(baseline, parameters) if number >= 0 else {},
            broken_limits=list(trial.broken),
            problem=trial.outcome.problem,
        )

    def _limit_state(self, limit: Limit) -> LimitState:
        first = self._leader
        rival = best_without(limit, self._trials, first) if first else None
        return LimitState(
            name=limit.measure,
            min=limit.low,
            max=limit.high,
            value=_number(first, limit.measure),
            met=first is not None and limit.measure not in first.broken,
            binds=rival is not None,
            best_without=_number(rival, self._goal),
        )

    def _why_infeasible(self) -> str:
        start, miss = f"No design of the {self._plan.kind} is feasible", self._leader
        if miss is None:
            return f"{start}, because none of them can be built; {self.example(self._trials[0])}"
        broken = [_breach(limit, miss) for limit in self._plan.problem.limits if limit.measure in miss.broken]
        return (
            f"{start}. The nearest miss is {self._label(miss)}, where {' and '.join(broken)}. "
            f"Loosen [{self._plan.kind}.limits] or widen [{self._plan.kind}.vary]."
        )


def _with_bounds(point: Point, bounds: dict[str, Interval]) -> Point:
    return replace(
        point,
        failure_probability_bounds=bounds.get("failure_probability"),
        results_bounds={name: bounds[name] for name in point.results if name in bounds},
    )


def _number(trial: Trial | None, name: str) -> float | None:
    value = trial.outcome.measures.get(name) if trial else None
    return value if value is not None and math.isfinite(value) else None


def _breach(limit: Limit, trial: Trial) -> str:
    value = trial.outcome.measures[limit.measure]
    if value is None:
        return f"{limit.measure} has no value"
    low = limit.low is not None and value < limit.low
    side, bound = ("below its min", limit.low) if low else ("above its max", limit.high)
    # With as many digits as it takes to tell the two apart.
    digits = next((count for count in range(4, 17) if f"{value:.{count}g}" != f"{bound:.{count}g}"), 17)
    return f"{limit.measure} is {value:.{digits}g}, {side} of {bound:.12g}"
