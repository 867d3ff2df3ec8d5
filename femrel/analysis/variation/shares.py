"""The share of dies that meet the limits, counted on a quasi-random sample.

A die passes if its results are within the limits, none of its modules pulls in, and none lies beyond a
failure boundary. Where it is only the solver that fails at a boundary, the dies beyond might have passed.
They count as failed, and their share is added to the error.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from femrel.analysis.conditions import Solve
from femrel.analysis.variation.averages import DieAverages
from femrel.analysis.variation.die_limits import Limit
from femrel.analysis.variation.die_results import DEVICE_RISK, DieResults
from femrel.analysis.variation.failure_boundaries import FailureBoundary, failure_boundaries
from femrel.analysis.variation.process import rounded_percent
from femrel.analysis.variation.results import DieLimit
from femrel.analysis.variation.sampling import Share, die_points, estimate_share
from femrel.arrays import Bools, Floats
from femrel.notices import Notice
from femrel.reliability.redundancy import failure_probability
from femrel.reliability.scatter.surrogate import Split

# A share with a larger error than this gets a warning, since yields are compared to about one per cent.
_WARNING_ERROR = 0.01


class Verdicts(NamedTuple):
    """Which dies of the sample pass."""

    met: Bools  # (limits, dies)
    met_lower_order: Bools  # the same by the lower-order polynomials, which shows the error
    past_boundary: Bools  # (boundaries, dies)
    unknown_share: float  # of dies that fail only because the solver does


@dataclass(frozen=True, eq=False)
class DieSample:
    """The sample of dies for one design, judged at the level `shock_g`."""

    averages: DieAverages
    shock_g: float | None
    solve: Solve

    def has_result(self, name: str) -> bool:
        """Whether the dies have this result, so that a limit on it can be applied."""
        if name == DEVICE_RISK:
            return bool(self.shock_g)
        return self._results.at_stencil(name) is not None

    def shares(self, limits: list[Limit]) -> tuple[Share, list[DieLimit], list[Notice]]:
        """Return the share of dies that meet all the limits, that for each limit alone, and the warnings."""
        verdicts = self.verdicts(limits, self.averages.process.split)
        by_limit = []
        for limit, met, met_lower_order in zip(limits, verdicts.met, verdicts.met_lower_order, strict=True):
            share = estimate_share(met, met_lower_order)
            error = share.error + verdicts.unknown_share
            by_limit.append(DieLimit(limit.name, limit.bounds.min, limit.bounds.max, share.value, error))

        overall = estimate_share(verdicts.met.all(axis=0), verdicts.met_lower_order.all(axis=0))
        template = "{percent:g} % of its dies count as missing the limits: from {deviations}, {cause}."
        warnings = [Notice("dies_lost", template, loss) for loss in self._losses(verdicts.past_boundary)]
        if overall.error > _WARNING_ERROR:
            template = "The share of its dies that meet the limits has a numerical error of {error:.2g}."
            warnings.append(Notice("rough_share", template, {"error": overall.error}))
        return Share(overall.value, overall.error + verdicts.unknown_share), by_limit, warnings

    def uncounted_loss_warnings(self) -> list[Notice]:
        """Warn of dies beyond a failure boundary, in a study that has no limits to count them against."""
        if self.averages.solves.has_short_axis:  # which has given its own warning
            return []
        values = self._results.on_dies([], self.averages.process.split, self._boundaries, False)
        template = (
            "{percent:g} % of its dies cannot be solved, and its mean risk does not count them as failed: "
            "from {deviations}, {cause}."
        )
        return [Notice("dies_lost", template, loss) for loss in self._losses(values.past_boundary)]

    def verdicts(self, limits: list[Limit], split: Split) -> Verdicts:
        """Judge every die, under the scatter that `split` gives."""
        met, past_boundary = self._judge(limits, split, use_lower_order=False)
        met_lower_order, _ = self._judge(limits, split, use_lower_order=True)

        is_physical = np.array([boundary.limit.is_physical for boundary in self._boundaries], dtype=bool)
        solver_fails = past_boundary[~is_physical].any(axis=0)
        module_fails = past_boundary[is_physical].any(axis=0)
        return Verdicts(met, met_lower_order, past_boundary, float((solver_fails & ~module_fails).mean()))

    def _judge(self, limits: list[Limit], split: Split, use_lower_order: bool) -> tuple[Bools, Bools]:
        """Return which dies meet each limit, and which lie beyond each boundary."""
        names = [limit.result for limit in limits]
        values = self._results.on_dies(names, split, self._boundaries, use_lower_order)
        if risk_columns := [column for column, name in enumerate(names) if name == DEVICE_RISK]:
            probabilities = self._failure_probabilities(split, use_lower_order)
            values.lowest[:, risk_columns] = values.highest[:, risk_columns] = probabilities

        within_limits = [
            limit.is_met(values.lowest[:, column], values.highest[:, column])
            for column, limit in enumerate(limits)
        ]
        unusable = values.pulled_in | values.past_boundary.any(axis=0)
        return np.array(within_limits) & ~unusable, values.past_boundary

    def _failure_probabilities(self, split: Split, use_lower_order: bool) -> Floats:
        """Return the device's failure probability on each die, as (dies, 1)."""
        assert self.shock_g is not None
        surrogate = self.averages.surrogate(self.averages.at_level(self.shock_g), use_lower_order)
        module_log_risks = surrogate.on_many_dies(die_points(split), split)
        return failure_probability(self.averages.device.log_risk(module_log_risks))

    def _losses(self, past_boundary: Bools) -> list[dict[str, object]]:
        """Return the fields of a warning for each boundary that has dies beyond it."""
        return [
            {
                "percent": rounded_percent(share),
                "deviations": self.averages.process.describe(boundary.limit.middle * boundary.direction),
                "cause": boundary.limit.cause,
            }
            for boundary, share in zip(self._boundaries, past_boundary.mean(axis=1), strict=True)
            if share
        ]

    @cached_property
    def _results(self) -> DieResults:
        return DieResults(self.averages.solves, self.shock_g)

    @cached_property
    def _boundaries(self) -> list[FailureBoundary]:
        """Finding these takes further solves, so it waits until a die has to be judged."""
        solves = self.averages.solves
        return failure_boundaries(solves.process, solves.stencil, self.solve, self.shock_g)
