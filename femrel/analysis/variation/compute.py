"""[variation]: a design's risk averaged over dies, the share that meet the limits, and what matters most."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.loads import moduli, risks_of
from femrel.analysis.mission.compute import SolvedMission
from femrel.analysis.outputs import Step, output_of
from femrel.analysis.request import Request
from femrel.analysis.shock.compute import redundancy
from femrel.analysis.variation.die_limits import DieResults, Limit, die_limits, die_points, share
from femrel.analysis.variation.failure_boundaries import FailureBoundary, failure_boundaries, mission_on_dies
from femrel.analysis.variation.process import STRENGTH, Process, percent
from femrel.analysis.variation.results import DieLimit, ScatterEffect, VariationResult, VariationRow
from femrel.arrays import Bools, Floats
from femrel.device.response import ModuleResponse
from femrel.errors import GeometryError, SolveError
from femrel.notices import Notice
from femrel.reliability.dies import Dies
from femrel.reliability.module_risks import ModuleRisks
from femrel.reliability.redundancy import (
    failure_probability,
    log_failure_probability,
    relative_change,
    survival_probability,
)
from femrel.reliability.repair import Redundancy
from femrel.reliability.scatter.stencil import REACH, Stencil
from femrel.reliability.scatter.surrogate import RiskSurrogate, Split, scattered_dies
from femrel.schema.design import Design

_DOUBTFUL_RISK, _DOUBTFUL_SHARE = 0.1, 0.01  # errors that are worth a warning


@dataclass(frozen=True)
class _View:
    """The levels at which dies are looked at, and the one that leads the cubature (None: the proof)."""

    pick: Callable[[ModuleRisks], ModuleRisks]  # from the levels that were solved
    leading: int | None
    log_risk: Callable[[Dies, bool], float]  # of the device, before or after a proof
    known_error: float = 0.0  # relative, of that risk on the nominal die


# The dies as they are used; by another cubature on a lower-order fit; and moved to meet the check solve.
_Ways: TypeAlias = list[Dies]


@dataclass(frozen=True, eq=False)
class Variation:
    process: Process
    stencil: Stencil
    responses: list[ModuleResponse]
    solve: Solve
    request: Request
    shock_g: float | None
    mission: SolvedMission | None

    @classmethod
    def solved(
        cls,
        conditions: Conditions,
        design: Design,
        solve: Solve,
        request: Request,
        mission: SolvedMission | None,
        warnings: list[Notice],
    ) -> "Variation":
        shock_g = request.level_g
        assert conditions.variation is not None
        levels = set(request.levels_g)
        if request.everything:
            shock_g = conditions.variation.shock_g or request.campaign_level_g or shock_g
            levels |= set(filter(None, [shock_g, conditions.repair.shock_g if conditions.repair else None]))
        mission = mission if request.wants(Step.MEAN_MISSION_RISK) else None
        mission = mission and mission_on_dies(Process(conditions, design, ()), mission, solve)
        levels |= set(mission.mission.solved_levels_g.tolist() if mission else ())
        if not design.is_solved and set(conditions.variation.scatter) - {STRENGTH}:
            template = "Its stresses come from a table, so only the scatter in strength is counted."
            warnings.append(Notice("scatter_not_applied", template))
        process = Process(conditions, design, tuple(sorted(levels)))
        return cls(process, *process.solved(solve, warnings), solve, request, shock_g, mission)

    def dies_at(self, level_g: float, spares: int) -> Dies:
        return self._dies(self._at(level_g), self.process.split, spares)[0]

    def result(self, warnings: list[Notice]) -> VariationResult:
        wants, everything = self.request.wants, self.request.everything
        proved = bool(self.responses[0].log_proof_risks)
        views = {}
        if self.shock_g and wants(Step.MEAN_RISK):
            views["failure_probability"] = self._at(self.shock_g)
        if self.mission:
            views["mission_failure_probability"] = self._over_mission(self.mission)
        headline = next(iter(views.values()), None)
        check = self._check(headline, warnings) if headline else None
        found: dict[str, Any] = {"log_risks": {}}
        for name, view in views.items():
            known = view.known_error
            for key, (risk, error) in self._averages(name, view, check, proved).items():
                found["log_risks"][key] = risk
                found |= _with_error(key, risk, error + known)
                if error + known > _DOUBTFUL_RISK:
                    words = key.replace("_", " ")
                    warnings.append(
                        Notice(
                            "rough_mean",
                            "Its mean {result} has a numerical error of {percent:.0f} %.",
                            {"result": words, "percent": 100 * (error + known)},
                        )
                    )
        if proved and wants(Step.MEAN_PROOF_YIELD):
            found |= self._proof_yield(check)
        limits = self._limits(warnings) if wants(Step.DIE_LIMITS) else []
        if limits:
            found |= self._shares(limits, warnings)
        elif everything and (np.abs(self.stencil.ends) == REACH).all():  # a shorter axis has its own warning
            passed = self._results.ranges([], self.process.split, self._edges, lower_order=False)[-1]
            warnings += self._losses(passed, "are past an edge that its mean risk does not count")
        if everything:
            found["shock"] = [self._row(g, check, proved) for g in self.request.levels_g]
            warnings += _row_warnings(found["shock"], self.shock_g)
            found["effects"] = sorted(self._effects(headline, check, limits), key=_importance, reverse=True)
        return VariationResult(self.shock_g, solves=len(self.responses) + bool(check), **found)

    @cached_property
    def _device(self) -> Redundancy:
        return redundancy(self.process.conditions, self.process.design)

    @cached_property
    def _risks(self) -> list[ModuleRisks]:
        return [risks_of(self.process.conditions, [response]) for response in self.responses]

    def _rows(self, levels_g: list[float]) -> Callable[[ModuleRisks], ModuleRisks]:
        rows = list(map(self.process.levels_g.index, levels_g))
        return lambda risks: risks.at(rows)

    def _at(self, level_g: float) -> _View:
        return _View(
            self._rows([level_g]), 0, lambda dies, proved: float(dies.log_risk(self._device, proved)[0])
        )

    def _over_mission(self, solved: SolvedMission) -> _View:
        mission, rungs = solved.mission, self._rows(solved.mission.solved_levels_g.tolist())
        parts = mission.log_weights + log_failure_probability(solved.die.log_risk(self._device))
        solved_levels = np.flatnonzero(mission.levels_g <= mission.unsolved_above_g)
        leading = int(solved_levels[::-1][np.argmax(parts[solved_levels][::-1])]) if solved_levels.size else 0
        return _View(
            lambda risks: mission.at_levels(rungs(risks)),
            leading,
            lambda dies, proved: mission.log_risk(dies, self._device, proved),
            solved.relative_error,
        )

    def _surrogate(self, view: _View, lower_order: bool = False) -> RiskSurrogate:
        solved = ModuleRisks.stacked(list(map(view.pick, self._risks)))
        strength = float(self.process.sigmas[-1]) / 100
        return RiskSurrogate(self.stencil, solved, moduli(self.process.conditions), strength, lower_order)

    def _dies(self, view: _View, split: Split, spares: int, other: bool = False) -> tuple[Dies, Floats]:
        surrogate = self._surrogate(view, other)
        return scattered_dies(surrogate, split, surrogate.gradient(view.leading), spares, other)

    def _check(self, view: _View, warnings: list[Notice]) -> tuple[Floats, ModuleRisks] | None:
        """One more solve, of the module that carries most of the risk, which may lie off the stencil."""
        if not self.stencil.ends:
            return None
        rows = [view.leading or 0]
        one = replace(view, pick=lambda risks: view.pick(risks).at(rows), leading=0)
        split = self.process.split
        dies, points = self._dies(one, split, self._device.spares)
        point = points[np.argmax(dies.log_shares(self._device))]
        # Rounded, so that designs which differ in their spares often share the solve.
        point = np.round(2 * (point + self._surrogate(one).gradient(0) * split.module**2)) / 2 + 0.0
        point[-1] = 0.0
        try:
            return point, risks_of(self.process.conditions, self.solve([self.process.job(point)]))
        except (GeometryError, SolveError) as error:
            warnings.append(
                Notice(
                    "mean_extrapolated",
                    "Most of its mean risk lies on modules with {deviations}, where {cause}. That mean is "
                    "extrapolated, and its error is not known.",
                    {"deviations": self.process.named(point), "cause": error.clause},
                )
            )
            return None

    def _ways(self, view: _View, split: Split, check: tuple[Floats, ModuleRisks] | None) -> _Ways:
        ways = [self._dies(view, split, self._device.spares, other)[0] for other in (False, True)]
        if check:
            true, fitted = view.pick(check[1]).totals(), self._surrogate(view).risks(check[0]).totals()
            with np.errstate(invalid="ignore"):
                gaps = [
                    np.nan_to_num(a - b, posinf=5.0, neginf=-5.0) for a, b in zip(true, fitted, strict=True)
                ]
            ways.append(ways[0].shifted(gaps[0], gaps[1]))
        return ways

    def _averages(
        self, name: str, view: _View, check: tuple[Floats, ModuleRisks] | None, proved: bool
    ) -> dict[str, tuple[float, float]]:
        """Log risks with their relative errors, before a proof and after any."""
        ways, averages = self._ways(view, self.process.split, check), {}
        for key, after in ((name, False), (f"{name}_after_proof", True))[: 1 + proved]:
            risk, *others = (view.log_risk(dies, after) for dies in ways)
            averages[key] = risk, sum(relative_change(risk, other) for other in others)
        return averages

    def _row(self, level_g: float, check: tuple[Floats, ModuleRisks] | None, proved: bool) -> VariationRow:
        name = "failure_probability"
        values: dict[str, Any] = {f"{name}_after_proof": None, f"{name}_after_proof_error": None}
        for key, (risk, error) in self._averages(name, self._at(level_g), check, proved).items():
            values |= _with_error(key, risk, error)
        return VariationRow(level_g, **values)

    def _proof_yield(self, check: tuple[Floats, ModuleRisks] | None) -> dict[str, float]:
        view = _View(self._rows([]), None, lambda dies, _: dies.log_scrap_risk(self._device))
        ways = self._ways(view, self.process.split, check)
        passed, *others = survival_probability([view.log_risk(dies, True) for dies in ways]).tolist()
        return {"proof_yield": passed, "proof_yield_error": sum(abs(other - passed) for other in others)}

    @cached_property
    def _results(self) -> DieResults:
        row = self.process.levels_g.index(self.shock_g) if self.shock_g else None
        return DieResults.of(self.process, self.stencil, self.responses, row)

    @cached_property
    def _edges(self) -> list[FailureBoundary]:
        return failure_boundaries(self.process, self.stencil, self.solve, self.shock_g)

    def _limits(self, warnings: list[Notice]) -> list[Limit]:
        limits = []
        for limit in die_limits(self.process.conditions, self.solve, self.request, self.shock_g, warnings):
            result = output_of(limit.name).name
            if result in self._results.values or (result == "failure_probability" and self.shock_g):
                limits.append(limit)
            else:
                template = "Its dies are not held to {limit}, as it has no {result}."
                warnings.append(
                    Notice("limit_not_applied", template, {"limit": limit.name, "result": result})
                )
        return limits

    def _met(self, limits: list[Limit], split: Split, lower_order: bool) -> tuple[Bools, Bools]:
        """Whether each die meets each limit, as (limits, dies), and which are beyond each edge."""
        names = [output_of(limit.name).name for limit in limits]
        lowest, highest, pulled_in, passed = self._results.ranges(names, split, self._edges, lower_order)
        if self.shock_g and (risks := [i for i, name in enumerate(names) if name == "failure_probability"]):
            surrogate = self._surrogate(self._at(self.shock_g), lower_order)
            modules = surrogate.on_many_dies(die_points(split), split)
            lowest[:, risks] = highest[:, risks] = failure_probability(self._device.log_risk(modules))
        met = [limit.allows(lowest[:, i], highest[:, i]) for i, limit in enumerate(limits)]
        return np.array(met) & ~(pulled_in | passed.any(axis=0)), passed

    def _doubt(self, passed: Bools) -> float:
        """The share of dies that count as missing the limits only because the solver fails on them."""
        physical = np.array([each.edge.physical for each in self._edges], dtype=bool)
        return float((passed[~physical].any(axis=0) & ~passed[physical].any(axis=0)).mean())

    def _losses(self, passed: Bools, fate: str) -> Iterator[Notice]:
        for each, lost in zip(self._edges, passed.mean(axis=1), strict=True):
            if lost and each.edge.obstacle:
                where = self.process.named(each.edge.middle * each.way)
                yield Notice(
                    "dies_lost",
                    "{share} of its dies {fate}: from {where}, {cause}.",
                    {
                        "share": percent(lost),
                        "fate": fate,
                        "where": where,
                        "cause": each.edge.obstacle.clause,
                    },
                )

    def _shares(self, limits: list[Limit], warnings: list[Notice]) -> dict[str, Any]:
        (met, passed), (other, _) = (self._met(limits, self.process.split, way) for way in (False, True))
        warnings += self._losses(passed, "count as missing the limits")
        doubt, rows = self._doubt(passed), []
        for limit, own, own_other in zip(limits, met, other, strict=True):
            value, error = share(own, own_other)
            rows.append(DieLimit(limit.name, limit.given.min, limit.given.max, value, error + doubt))
        value, error = share(met.all(axis=0), other.all(axis=0))
        if error > _DOUBTFUL_SHARE:
            warnings.append(
                Notice(
                    "rough_share",
                    "The share of its dies that meet the limits has a numerical error of {error:.2g}.",
                    {"error": error},
                )
            )
        return {"share_of_dies": value, "share_of_dies_error": error + doubt, "limits": rows}

    def _effects(
        self, view: _View | None, check: tuple[Floats, ModuleRisks] | None, limits: list[Limit]
    ) -> Iterator[ScatterEffect]:
        def outcomes(split: Split) -> tuple[Floats, Floats, float]:
            """The log failure probabilities and the dies that meet all limits, each way, and the doubt."""
            ways = self._ways(view, split, check) if view else []
            risks = [view.log_risk(dies, False) for dies in ways if view]
            judged = [self._met(limits, split, way) for way in (False, True) if limits]
            met = np.array([each.all(axis=0) for each, _ in judged], dtype=float)
            return log_failure_probability(risks), met, self._doubt(judged[0][1]) if limits else 0.0

        split = self.process.split
        logs, met, doubt = outcomes(split)
        for part in ("die", "module"):
            sigmas = getattr(split, part)
            for index in np.flatnonzero(sigmas):
                rest = np.where(np.arange(sigmas.size) == index, 0.0, sigmas)
                logs_without, met_without, doubt_without = outcomes(replace(split, **{part: rest}))
                ratio, ratio_error = None, None
                if logs.size and np.isfinite([logs, logs_without]).all():
                    ratio, other = np.exp(np.minimum(logs - logs_without, 700))[:2].tolist()
                    ratio_error = abs(other - ratio) + ratio * float(np.abs(logs[2:] - logs[0]).sum())
                gain, gain_error = None, None
                if limits:
                    gain, gain_error = share(*(met_without - met))
                    gain_error += max(doubt, doubt_without)
                name = list(self.process.scatter)[index]
                yield ScatterEffect(name, part, ratio, ratio_error, gain, gain_error)


def _with_error(key: str, log_risk: float, relative_error: float) -> dict[str, float]:
    probability = float(failure_probability(log_risk))
    return {key: probability, f"{key}_error": probability * relative_error}


def _row_warnings(rows: list[VariationRow], warned_g: float | None) -> list[Notice]:
    rough = {
        row.g for row in rows if row.failure_probability_error > _DOUBTFUL_RISK * row.failure_probability
    } - {warned_g}
    if not rough:
        return []
    span = " to ".join(f"{g:,.0f}" for g in sorted({min(rough), max(rough)}))
    return [
        Notice(
            "rough_mean",
            "Its mean failure probability has a numerical error of over {percent:g} % at {levels} g.",
            {"percent": 100 * _DOUBTFUL_RISK, "levels": span},
        )
    ]


def _importance(effect: ScatterEffect) -> tuple[float, float]:
    return abs(math.log(effect.risk_ratio or 1)), effect.share_of_dies_gain or 0
