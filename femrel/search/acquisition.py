"""How much a design is worth trying, by Gaussian-process models of the objectives and the limits.

    acquisition = expected improvement × P(every limit is met) × P(it can be built)

The expected improvement is that of Jones, Schonlau and Welch, "Efficient Global Optimization of Expensive
Black-Box Functions". The weighting is that of Gardner and others, "Bayesian Optimization with Inequality
Constraints". All three factors are kept as logarithms, so that designs can still be ranked when none is
likely to improve.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import erfcx, log_ndtr

from femrel.arrays import Floats, Ints
from femrel.search.problem import Trial
from femrel.search.surrogate import Coordinates, Prediction, Surrogate, made_finite

# Further than this many standard deviations from the front, the two terms of the improvement cancel in
# floating point.
_MAX_DEVIATIONS = 1e4


class Models:
    """The surrogates of one batch. Their columns are the objectives' costs, and then the bounds' excesses."""

    def __init__(self, coordinates: Coordinates, trials: list[Trial], front: list[Trial]) -> None:
        solved = [trial for trial in trials if trial.solved]
        all_costs = _scaled_costs(np.array([trial.costs for trial in solved + front]))
        costs = all_costs[: len(solved)]
        self.front_costs = all_costs[len(solved) :]  # (members, objectives)
        # Objectives are compared in units of their range: that of the front, once it has a shape.
        self.cost_ranges = np.ptp(self.front_costs if len(front) > 2 else costs, axis=0) + 1e-12

        excesses = made_finite(np.array([list(trial.excesses.values()) for trial in solved]))
        # A limit that is met by far, as a sensitivity is near pull-in, would swamp the model of its edge.
        excesses = np.where(excesses < 0, -np.log1p(np.abs(excesses)), excesses)
        self.results = Surrogate(coordinates, places_of(solved), np.hstack([costs, excesses]))

        # Whether a design can be built is modelled as the sign of one more result.
        self.buildable = None
        if len(solved) < len(trials):
            signs = np.array([[1.0 if trial.solved else -1.0] for trial in trials])
            self.buildable = Surrogate(coordinates, places_of(trials), signs)


class Acquisition:
    """The acquisition function over a list of candidate places."""

    def __init__(self, models: Models, places: Ints) -> None:
        self.places = places
        self._front_costs = models.front_costs
        self._cost_ranges = models.cost_ranges
        self._objective_count = len(models.cost_ranges)
        self._prediction = Prediction(models.results, places)
        self._log_buildable = np.zeros(len(places))
        if models.buildable:
            sign = Prediction(models.buildable, places)
            self._log_buildable = log_ndtr(sign.mean / sign.standard_deviation)[:, 0]

    def log_values(self) -> Floats:
        """Return the logarithm of each candidate's acquisition."""
        costs, excesses = np.hsplit(self._prediction.mean, [self._objective_count])
        deviations = self._prediction.standard_deviation
        cost_deviations, excess_deviations = np.hsplit(deviations, [self._objective_count])

        log_feasible: Floats = self._log_buildable + log_ndtr(-excesses / excess_deviations).sum(axis=1)
        if not len(self._front_costs):  # the first aim is any feasible design
            return log_feasible
        return log_feasible + self._log_improvement_on_front(costs, cost_deviations)

    def take_best(self) -> tuple[int, ...]:
        """Return the best candidate, and assume that it comes out as predicted, so that the next differs."""
        best = int(self.log_values().argmax())
        self._log_buildable[best] = -np.inf
        self._prediction.assume_tried(best)
        costs, excesses = np.hsplit(self._prediction.mean[best], [self._objective_count])
        if (excesses <= 0).all():
            self._front_costs = np.vstack([self._front_costs, costs])
        return tuple(self.places[best].tolist())

    def _log_improvement_on_front(self, costs: Floats, deviations: Floats) -> Floats:
        """Take (candidates, objectives) arrays.

        A candidate must beat every member of the front in some objective. So its lead is the least, over
        the members, of its lead in the objective where it does best.
        """
        rows = np.arange(len(costs))
        leads = (self._front_costs - costs[:, None]) / self._cost_ranges  # (candidates, members, objectives)
        hardest_member = leads.max(axis=2).argmin(axis=1)
        leads = leads[rows, hardest_member]  # (candidates, objectives)
        objective = leads.argmax(axis=1)
        deviation = deviations[rows, objective] / self._cost_ranges[objective]
        return np.asarray(np.log(deviation) + _log_expected_improvement(leads[rows, objective] / deviation))


def places_of(trials: Sequence[Trial]) -> Ints:
    """Return the (trials, axes) array of their places."""
    return np.array([trial.place for trial in trials])


def _scaled_costs(costs: Floats) -> Floats:
    """Make costs finite, and take the logarithm of an objective that is always positive, as an area is."""
    positive = (costs > 0).all(axis=0)
    costs[:, positive] = np.log(costs[:, positive])
    return made_finite(costs)


def _log_expected_improvement(z: Floats) -> Floats:
    """Return ln h(z), where h(z) = E[max(z + Z, 0)] = φ(z) + z Φ(z) for a standard normal Z.

    With a = |z|, h(-a) = exp(-a² / 2) (1 / √(2π) - a / 2 erfcx(a / √2)), whose logarithm does not
    underflow, and h(a) = a + h(-a).
    """
    a = np.minimum(np.abs(z), _MAX_DEVIATIONS)
    log_behind = -(a**2) / 2 + np.log((2 * np.pi) ** -0.5 - a / 2 * erfcx(a / np.sqrt(2)))
    log_ahead = np.log(np.abs(z) + np.exp(log_behind) + 1e-300)
    return np.asarray(np.where(z > 0, log_ahead, log_behind))
