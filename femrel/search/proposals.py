"""Ways to choose designs that have not been tried: spread out, next to a good one, or by a model."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from femrel.arrays import Ints
from femrel.search.acquisition import Acquisition, Models, places_of
from femrel.search.analysis import front
from femrel.search.moves import Moves
from femrel.search.near_misses import is_count, near_misses
from femrel.search.problem import Trial
from femrel.search.space import Place, Space
from femrel.search.surrogate import Coordinates

# A space of up to this many points is ranked whole. In a larger one, about as many random candidates start
# the search for the highest acquisition. These four trade the quality of that search against its time.
_CANDIDATES = 1000
_ROUNDS = 6
_KEPT_A_ROUND = 60
_CENTRES_A_ROUND = 20

# A Gaussian process costs the cube of its trials, so these bound the cost of a batch however long the search.
_MAX_FITTED_TRIALS = 120
_MAX_FRONT_MEMBERS = 60

# The model round a near miss is fitted to this many trials. A quadratic in five keys has 21 terms.
_LOCAL_TRIALS = 30
# It is trusted this far along each axis, as a share of its length. Further out, its sheer uncertainty would
# draw the trials away from the ridge.
_LOCAL_REACH = 0.08
# Its climb keeps few candidates, so that it closes in on a ridge within a few rounds.
_LOCAL_ROUNDS = 8
_LOCAL_CENTRES = 5
_LOCAL_STEPS_A_ROUND = 40

# Candidates are drawn around the front or, while that is smaller, around this many of the best trials.
_LEAST_LEADERS = 3
# The random steps among which an untried neighbour is looked for.
_NEIGHBOUR_CANDIDATES = 100

# A search has converged after three batches of 8 without a gain, if the model expects no more than this
# share of the objective's range from its best candidate. Laxer values save solves, and risk a better design.
_TRIALS_WITHOUT_GAIN = 24
_LOG_NEGLIGIBLE_GAIN = np.log(1e-7)


class Batch:
    """The next few places to try. Each `add` method appends to `places`, and never a repeat."""

    def __init__(
        self, space: Space, coordinates: Coordinates, trials: Sequence[Trial], random: np.random.Generator
    ) -> None:
        self.places: list[Place] = []
        self._space = space
        self._coordinates = coordinates
        self._trials = trials
        self._random = random
        self._moves = Moves(space, random)
        self._taken = {trial.place for trial in trials}

        ranked = sorted((trial for trial in trials if trial.solved), key=lambda trial: trial.rank)
        self.solved_count = len(ranked)
        self._front = front(ranked)
        self._leaders = self._front if len(self._front) > _LEAST_LEADERS else ranked[:_LEAST_LEADERS]
        best = {trial.place for trial in self._front or ranked[:1]}
        self._has_stalled = not any(trial.place in best for trial in trials[-_TRIALS_WITHOUT_GAIN:])

    def add_nearest(self, place: Sequence[int]) -> None:
        """Add that place, or else the nearest untried one that can be found."""
        if tuple(place) not in self._taken:
            self._add(tuple(place))
            return
        centre = np.array([place])
        steps = self._moves.gaussian_steps(centre, _NEIGHBOUR_CANDIDATES)
        near = self._untried(np.vstack([self._moves.adjacent(centre), steps]))
        if not len(near):
            near = self._untried_anywhere(_CANDIDATES)
        squared_distances = ((near - centre) ** 2).sum(axis=1)
        self._add(tuple(near[squared_distances.argmin()].tolist()))

    def add_latin_hypercube(self, count: int) -> None:
        for place in self._moves.latin_hypercube(count).tolist():
            self.add_nearest(place)

    def add_neighbour(self) -> None:
        """Add a place next to the best. This finds what a jump in the results hides from a model."""
        choices = self._front or self._leaders[:1]
        self.add_nearest(choices[self._random.integers(len(choices))].place)

    def add_beside_near_misses(self, count: int) -> None:
        """Add up to `count` places, each of which tries to bring one near miss within the limits."""
        best = self._leaders[0]
        if len(best.costs) > 1:  # a front already spreads the trials over many counts
            return
        for miss in near_misses(self._space, self._trials, best)[:count]:
            models = Models(self._coordinates, self._nearest_first(miss)[:_LOCAL_TRIALS], self._front)
            for place in self._climbed_with_counts_held(miss, models)[:1].tolist():
                self._add(tuple(place))

    def add_by_model(self, count: int) -> None:
        """Add up to `count` places with the highest acquisition."""
        fitted = self._trials_to_fit()
        models = Models(self._coordinates, fitted, self._subsample(self._front, _MAX_FRONT_MEMBERS))
        candidates = self._untried_anywhere(_CANDIDATES // 4)
        if self._space.size > _CANDIDATES:
            candidates = self._refined(candidates, models)
        acquisition = Acquisition(models, candidates)

        # Once no gain is expected, a long shot is not worth a solve.
        if self._has_stalled and acquisition.log_values().max() < _LOG_NEGLIGIBLE_GAIN:
            already_solved = self._untried(self._moves.redraw_free_axes(places_of(self._trials), _CANDIDATES))
            if len(already_solved):
                acquisition = Acquisition(models, already_solved)

        for _ in range(min(count, len(acquisition.places))):
            self._add(acquisition.take_best())

    def _refined(self, candidates: Ints, models: Models) -> Ints:
        """Climb the acquisition function. Each round draws new candidates around the best of the last."""
        centres = places_of(self._leaders)
        candidates = np.vstack([candidates, self._moves.redraw_some_axes(centres, _CANDIDATES)])
        rounds = []
        for _ in range(_ROUNDS):
            nearby = self._moves.gaussian_steps(centres, _CANDIDATES // 8)
            along_ridge = self._moves.difference_steps(centres, _CANDIDATES // 8)
            candidates = self._untried(np.vstack([candidates, nearby, along_ridge]))
            best_first = np.argsort(-Acquisition(models, candidates).log_values())
            candidates = candidates[best_first[:_KEPT_A_ROUND]]
            centres = candidates[:_CENTRES_A_ROUND]
            rounds.append(candidates)
        # The last round alone would hold near copies of one design, and a batch needs several.
        return self._untried(np.vstack(rounds))

    def _climbed_with_counts_held(self, start: Trial, models: Models) -> Ints:
        """Climb the acquisition function from one trial. Return the best untried places, best first."""
        reach = np.array(
            [0 if is_count(axis) else int(_LOCAL_REACH * len(axis.values)) for axis in self._space.axes]
        )
        centres = places_of([start])
        lowest, highest = centres - reach, centres + reach
        for _ in range(_LOCAL_ROUNDS):
            nearby = self._moves.gaussian_steps(centres, _LOCAL_STEPS_A_ROUND)
            along_ridge = self._moves.difference_steps(centres, _LOCAL_STEPS_A_ROUND)
            moved = np.clip(np.vstack([centres, nearby, along_ridge]), lowest, highest)
            candidates = self._untried(moved)
            if len(candidates):
                best_first = np.argsort(-Acquisition(models, candidates).log_values())
                centres = candidates[best_first[:_LOCAL_CENTRES]]
        return self._untried(centres)

    def _trials_to_fit(self) -> list[Trial]:
        """Return all trials or, of too many, the nearest to a leader and as many again from further off."""
        if len(self._trials) <= _MAX_FITTED_TRIALS:
            return list(self._trials)
        centre = self._leaders[self._random.integers(len(self._leaders)) if len(self._front) > 1 else 0]
        nearest_first = self._nearest_first(centre)
        half = _MAX_FITTED_TRIALS // 2
        return nearest_first[:half] + self._subsample(nearest_first[half:], half)

    def _nearest_first(self, centre: Trial) -> list[Trial]:
        points = self._coordinates(places_of([centre, *self._trials]))
        squared_distances = ((points[1:] - points[0]) ** 2).sum(axis=1)
        return [self._trials[index] for index in np.argsort(squared_distances, kind="stable")]

    def _subsample(self, trials: Sequence[Trial], count: int) -> list[Trial]:
        return [trials[index] for index in sorted(self._random.permutation(len(trials))[:count])]

    def _untried_anywhere(self, count: int) -> Ints:
        """Return up to `count` random untried places, or all that are left of a small space."""
        if self._space.size > _CANDIDATES:
            drawn = self._untried(self._moves.uniform(count))
            if len(drawn):
                return drawn
        left = (place for place in self._space.places() if place not in self._taken)
        return np.array(list(islice(left, _CANDIDATES)))

    def _untried(self, places: Ints) -> Ints:
        """Leave out repeats, and the places that were tried or are already in the batch."""
        distinct = dict.fromkeys(map(tuple, places.tolist()))
        kept = [place for place in distinct if place not in self._taken]
        return np.array(kept, dtype=int).reshape(-1, len(self._space.axes))

    def _add(self, place: Place) -> None:
        self.places.append(place)
        self._taken.add(place)
