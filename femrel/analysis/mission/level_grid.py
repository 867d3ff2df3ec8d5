"""Chooses and solves the shock levels for a mission whose shocks follow a distribution.

The integrand is a falling density times a steeply rising risk. Its peak often lies far out in the tail of the
shocks, and is not known before solving. So the grid is built in steps:

1. Solve a few levels around the typical largest shock.
2. Extend them down and up, until the integrand is negligible at both ends or no higher level can be solved.
3. Try one far higher level, in case the module touches something new and sticks there, or buckles.
4. Halve the spacing, while the interpolation between the levels is too rough.
5. Narrow down the level from which each side is touched, where stiction is assessed.

The levels lie on a fixed geometric grid, so that designs which differ only in their spares share the solves.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from femrel.analysis.conditions import Conditions, Solve
from femrel.analysis.jobs import job_with_proof, search_range_g
from femrel.analysis.mission.integral import COARSE_GAUSS_POINTS, MissionIntegral
from femrel.analysis.mission.onsets import bracket_onsets
from femrel.analysis.risks import redundancy, risks_by_population, weibull_moduli
from femrel.analysis.solvable_limit import SAFETY_FACTOR, SolvableLimit, narrow_level_limit, solve_errors
from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.errors import BucklingError, SolveError
from femrel.reliability.dies import Dies
from femrel.reliability.mission import (
    LARGEST_VARIATE,
    SMALLEST_VARIATE,
    LargestShock,
    between_levels,
    log_density,
)
from femrel.reliability.redundancy import log_failure_probability
from femrel.reliability.repair import Redundancy
from femrel.schema.design import Design

# The grid starts with two levels to an octave, and passes through the proof's level or else through this one.
_FIRST_SPACING = math.log(2) / 2
_GRID_ORIGIN_G = 1000.0

# The reduced variate of the first levels. The median of the largest shock lies at 0.37.
_TYPICAL_VARIATE = 0.4

# The relative error of the risk that the grid aims for, and how often it may double its solves to get there.
_TOLERANCE = 2e-3
_MAX_HALVINGS = 2

# Under [contact] each level is dear, and impacts make the risk too ragged for the finer tolerance.
_TOLERANCE_WITH_CONTACT = 0.01
_MAX_ONSET_SOLVES = 12

# A level this far above the first touch is sure to touch, whatever the tolerance to which that was found.
_PAST_CONTACT = 1.02

# The integrand is negligible where its logarithm is this far below the peak, at 6e-6 of it.
_NEGLIGIBLE = 12.0

# A device with a higher log risk survives with less than 6e-6, so a higher level changes nothing. That
# must hold for any number of spares, so the module's own log risk has to be high as well.
_CERTAIN_FAILURE = math.log(12.0)
_LIKELY_MODULE_FAILURE = 1.0

# How far one round may extend the grid. The range is forecast by extrapolation, and high levels are slow to
# solve and may buckle, so the grid rises more warily than it falls.
_MAX_FACTOR_DOWN = 16
_MAX_FACTOR_UP = 4
_MAX_EXTENSIONS = 40  # more than it takes to cross every level that a study may give

# Each failed solve lowers the limit. After this many, the failure is taken to have another cause.
_MAX_LIMITS = 3

# The bracket of a limit is narrowed to 1 % of its level and to 0.01 in the reduced variate, which fixes the
# probability of passing it to 0.5 %. For a very narrow distribution, 0.01 % of the level has to do.
_LIMIT_LOG_WIDTH = 0.01
_LIMIT_VARIATE_WIDTH = 0.01
_SMALLEST_LIMIT_LOG_WIDTH = 1e-4


@dataclass
class LevelGrid:
    """The levels that have been solved so far. Call `solve_levels` once."""

    conditions: Conditions
    design: Design
    solve: Solve
    largest_shock: LargestShock
    most_spares: int  # more spares move the peak of the integrand to higher levels

    responses: list[ModuleResponse] = field(default_factory=list, init=False)
    # No level above this is solved. It has no error where a stress table or the allowed levels end.
    limit: SolvableLimit | None = field(default=None, init=False)
    _spacing: float = field(default=_FIRST_SPACING, init=False)  # in ln(level)
    _last_variate: float = field(default=1.0, init=False)  # the highest at which the integrand matters
    # Solves off the grid, which only show which sides are touched.
    _probes: list[ModuleResponse] = field(default_factory=list, init=False)

    def solve_levels(self) -> MissionIntegral:
        """Take the five steps, and return the integral over the levels that they solved."""
        typical_g = float(self.largest_shock.level_g(_TYPICAL_VARIATE))
        self._solve_between(typical_g / 2, typical_g * 2)
        self._extend()
        self._look_for_stiction()
        self._look_for_buckling()
        tolerance = _TOLERANCE_WITH_CONTACT if self.conditions.contact else _TOLERANCE
        for _ in range(_MAX_HALVINGS):
            if self._integral().interpolation_error() <= tolerance:
                break
            self._spacing /= 2
            self._solve_between(min(self._levels_g), max(self._levels_g))
        self._narrow_onsets()
        return self._integral()

    # What is known so far

    @property
    def _levels_g(self) -> list[float]:
        """The solved levels, in the order of solving."""
        return [level.g for response in self.responses for level in response.levels]

    @property
    def _proof_g(self) -> float | None:
        return self.conditions.proof.level_g if self.conditions.proof else None

    @property
    def _device_with_most_spares(self) -> Redundancy:
        return Redundancy(self.design.modules, self.most_spares)

    def _integral(self) -> MissionIntegral:
        levels_g = self._levels_g
        rising = sorted(levels_g)
        risks = risks_by_population(self.conditions, self.responses)
        return MissionIntegral(
            largest_shock=self.largest_shock,
            device=redundancy(self.conditions, self.design),
            levels_g=rising,
            risks=risks.at([levels_g.index(level_g) for level_g in rising]),
            moduli=weibull_moduli(self.conditions),
            proof_g=self._proof_g,
            last_variate=self._last_variate,
            limit=self.limit,
            onsets=bracket_onsets(self.responses + self._probes)
            if self.conditions.assesses_stiction
            else None,
        )

    # Extending the grid

    def _extend(self) -> None:
        for _ in range(_MAX_EXTENSIONS):
            solved_g = self._levels_g
            bottom_g, top_g = min(solved_g), max(solved_g)
            low_g, high_g, self._last_variate = self._range_that_matters()
            self._solve_between(min(max(low_g, bottom_g / _MAX_FACTOR_DOWN), bottom_g), bottom_g)
            self._solve_between(top_g, max(min(high_g, top_g * _MAX_FACTOR_UP), top_g))
            if len(self._levels_g) > len(solved_g):
                continue
            higher_levels_matter = high_g > top_g * 1.0001 and top_g < self.largest_shock.max_g
            if higher_levels_matter and not self.limit:  # yet none is allowed, as where a stress table ends
                self.limit = SolvableLimit(top_g, top_g)
            return
        raise SolveError("the levels of the mission did not converge")

    def _range_that_matters(self) -> tuple[float, float, float]:
        """Forecast the lowest and the highest level that matter, and the highest variate that does.

        The range must serve the device as it is, with the most spares, and after the proof.
        """
        integral = self._integral()
        variates = np.arange(SMALLEST_VARIATE, LARGEST_VARIATE, 0.25)
        levels_g = self.largest_shock.level_g(variates)
        risks = between_levels(
            np.array(integral.levels_g), integral.risks, integral.moduli, levels_g, integral.onsets_g
        )
        die = Dies.nominal(risks)
        cases = [die.log_risk(integral.device), die.log_risk(self._device_with_most_spares)]
        if self._proof_g:
            cases.append(die.log_risk(integral.device, True))

        low_g = math.inf
        high_g = 0.0
        last_variate = 1.0
        for log_risks in cases:
            log_integrand = log_density(variates) + log_failure_probability(log_risks)
            significant = np.flatnonzero(log_integrand > log_integrand.max() - _NEGLIGIBLE)
            if not significant.size:
                # All stress so far is below a threshold, so any higher level may matter.
                low_g = min(low_g, integral.levels_g[0])
                high_g = max(high_g, levels_g[-1])
                continue
            first = max(significant[0] - 1, 0)
            last = min(significant[-1] + 1, variates.size - 1)
            surely_fails = (log_risks > _CERTAIN_FAILURE) & (die.service[0] > _LIKELY_MODULE_FAILURE)
            surely_fails_g = levels_g[surely_fails].min(initial=math.inf)
            low_g = min(low_g, levels_g[first])
            high_g = max(high_g, min(levels_g[last], surely_fails_g))
            last_variate = max(last_variate, variates[last])
        if self.conditions.variation:  # A weak die fails at lower levels than the nominal one.
            low_g /= 2
        return low_g, high_g, last_variate

    def _look_for_buckling(self) -> None:
        """Try one level far above the grid.

        A shock that is too rare to add to the risk of fracture can still be likelier than that whole risk.
        If it buckles the module, it decides the result.
        """
        if self.limit or not self.design.is_solved or self.conditions.loading.kinematics == "linear":
            return
        if probe_g := self._far_level_g():
            (error,) = solve_errors([(self._job, probe_g)], self.solve)
            if isinstance(error, BucklingError):
                self._find_limit(probe_g, error)

    def _look_for_stiction(self) -> None:
        """Extend the grid to each side that a rare shock touches, whose stiction may decide the result."""
        contact_g = self.responses[0].contact_g
        if not (self.conditions.assesses_stiction and contact_g):
            return
        if not _sides_touched(self.responses):
            if contact_g > (self._far_level_g() or self._highest_solved_g):
                return
            self._solve_between(self._highest_solved_g, contact_g * _PAST_CONTACT)
            self._extend()

        far_g = self._far_level_g()
        if far_g is None or solve_errors([(self._job, far_g)], self.solve)[0]:
            return
        far_sides = _sides_touched(self.solve([self._job(far_g)]))
        for level_g in self._unsolved_levels(self._highest_solved_g, far_g):
            if far_sides <= _sides_touched(self.responses):
                break
            self._solve_between(level_g, level_g)
        self._extend()

    def _narrow_onsets(self) -> None:
        """Halve the bracket that leaves the risk most in doubt, until none matters."""
        for _ in range(_MAX_ONSET_SOLVES):
            integral = self._integral()
            errors = integral.onset_errors()
            if integral.onsets is None or sum(errors.values()) <= _TOLERANCE_WITH_CONTACT:
                return
            level_g = integral.onsets.middle_g[max(errors, key=errors.__getitem__)]
            self._probes += self.solve([self.conditions.job(self.design, [level_g])])

    def _far_level_g(self) -> float | None:
        """Return a level above the grid, beyond which shocks are too rare to matter, if there is one."""
        integral = self._integral()
        quadrature = integral.quadrature(COARSE_GAUSS_POINTS)
        die = integral.nominal_die(quadrature)
        least_log_risk = min(
            quadrature.log_risk(die, self._device_with_most_spares),
            quadrature.log_risk(die, integral.device, bool(self._proof_g)),
        )
        # A variate r is passed with a probability of about exp(-r), which here is the tolerance of that risk.
        variate = min(max(-least_log_risk, 0.0) - math.log(_TOLERANCE), LARGEST_VARIATE)
        far_g = float(self.largest_shock.level_g(variate))
        top_g = integral.levels_g[-1]
        if far_g <= top_g:
            return None
        probe_g = max(self._unsolved_levels(far_g, far_g), default=top_g)
        return probe_g if probe_g > top_g else None

    # Solving levels

    def _job(self, *levels_g: float) -> ModuleJob:
        return job_with_proof(self.conditions, self.design, levels_g)

    def _solve_between(self, low_g: float, high_g: float) -> None:
        """Solve the grid from `low_g` to `high_g`, or to the solvable limit if that comes first."""
        limits_found = 0
        while levels_g := self._unsolved_levels(low_g, high_g):
            try:
                self.responses += self.solve([self._job(*levels_g)])
                return
            except SolveError as error:
                # A failure among levels that lie below a solved one is no upper limit.
                if limits_found == _MAX_LIMITS or levels_g[-1] <= self._highest_solved_g:
                    raise type(error)(f"in its mission, {error.clause}") from None
                self._find_limit(levels_g[-1], error)
                limits_found += 1
            if not self.responses:  # The limit may lie below all the first levels, so start well under it.
                low_g = min(low_g, self._allowed_range_g()[1] / 4)

    @property
    def _highest_solved_g(self) -> float:
        """Before any solve, it is the lowest level that is allowed."""
        return max(self._levels_g, default=self._allowed_range_g()[0])

    def _find_limit(self, failed_g: float, error: SolveError) -> None:
        def is_narrow(limit: SolvableLimit) -> bool:
            if limit.log_width <= _SMALLEST_LIMIT_LOG_WIDTH:
                return True
            # Below a variate of 0 most missions pass the level, and that probability changes slowly.
            lower = max(self.largest_shock.reduced_variate(limit.lower), 0.0)
            upper = max(self.largest_shock.reduced_variate(limit.upper), 0.0)
            return limit.log_width <= _LIMIT_LOG_WIDTH and upper <= lower + _LIMIT_VARIATE_WIDTH

        bracket = SolvableLimit(self._highest_solved_g, failed_g, error)
        self.limit = narrow_level_limit(self._job, self.solve, bracket, is_narrow)

    def _unsolved_levels(self, low_g: float, high_g: float) -> list[float]:
        """Return the grid's new levels, from one at or below `low_g` to one at or above `high_g`."""
        lowest_g, highest_g = self._allowed_range_g()
        origin_g = self._proof_g or _GRID_ORIGIN_G

        def position(level_g: float) -> float:
            return math.log(min(max(level_g, lowest_g), highest_g) / origin_g) / self._spacing

        # The millionths keep rounding from adding a level where an end lies on the grid.
        positions = np.arange(math.floor(position(low_g) + 1e-6), math.ceil(position(high_g) - 1e-6) + 1)
        levels_g = set()
        for level_g in origin_g * np.exp(self._spacing * positions):
            if level_g * self._closest_ratio > highest_g:
                levels_g.add(float(highest_g))
            elif level_g < lowest_g * self._closest_ratio:
                levels_g.add(float(lowest_g))
            else:  # To twelve digits, a level is the same number under every spacing.
                levels_g.add(float(f"{level_g:.12g}"))
        return sorted(levels_g - set(self._levels_g))

    def _allowed_range_g(self) -> tuple[float, float]:
        lowest_g, highest_g = search_range_g(self.conditions, self.design)
        if self.limit and self.limit.error:
            highest_g = self.limit.lower / SAFETY_FACTOR
            top_g = max(self._levels_g, default=0.0)
            if highest_g < top_g * self._closest_ratio:
                highest_g = top_g
        return lowest_g, max(min(highest_g, self.largest_shock.max_g), lowest_g)

    @property
    def _closest_ratio(self) -> float:
        """No two levels come closer than this, or the solver's rounding would turn into a slope."""
        return math.exp(self._spacing / 5)


def _sides_touched(responses: list[ModuleResponse]) -> set[str]:
    return {side for response in responses for level in response.levels for side in level.opening_forces_un}
