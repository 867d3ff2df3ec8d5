"""The samplers that choose a search's trials: femrel's own, and Optuna's TPE and NSGA-II.

Each samples the index of every axis's value. A batch of trials depends only on the seed and on the trials
before it, and on no state that a kill could lose.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.samplers import BaseSampler, NSGAIISampler, TPESampler
from optuna.trial import FrozenTrial

from femrel.execution.task import one_thread
from femrel.search.problem import Trial
from femrel.search.proposals import Batch
from femrel.search.space import Place, Space
from femrel.search.surrogate import Coordinates

OPTUNA_SAMPLERS = {"tpe": TPESampler, "nsga2": NSGAIISampler}

# Who chooses each trial of the default sampler, in turn. The model closes in on the edge of the limits;
# the others guard against a model that is wrong. Where there is no near miss, its turn goes to the model.
_TURNS = ("model", "near miss", "neighbour", "model", "near miss", "tpe", "model", "near miss")
# With fewer solved trials than this there is nothing to fit a model to.
_LEAST_SOLVED = 3


def index_distributions(space: Space) -> dict[str, BaseDistribution]:
    """Describe the indices of each axis to Optuna."""
    return {
        axis.name: IntDistribution(0, length - 1) if axis.ordered else CategoricalDistribution(range(length))
        for axis, length in zip(space.axes, space.shape, strict=True)
    }


def optuna_sampler(name: str, seed: int, first_number: int) -> BaseSampler:
    """Return one of Optuna's samplers with its default settings, seeded for the batch that starts there."""
    random = np.random.default_rng([seed, first_number])
    sampler: BaseSampler = OPTUNA_SAMPLERS[name](seed=int(random.integers(2**32)))
    return sampler


class GuidedSampler(BaseSampler):
    """The default sampler, for one batch. It never repeats a place.

    Args:
        space: The design space.
        trials: All trials before the batch.
        seed: The search's seed.
        batch_size: The size of a whole batch, however many of its trials are asked for.
        begun: Places that an interrupted run had finished of this batch. They come first, even on a
            machine whose rounding leads to other choices.
    """

    def __init__(
        self, space: Space, trials: Sequence[Trial], seed: int, batch_size: int, begun: Sequence[Place]
    ) -> None:
        self._space = space
        self._trials = trials
        self._first_number = len(trials)
        self._count = min(batch_size, space.size - len(trials))
        self._begun = begun
        self._random = np.random.default_rng([seed, self._first_number])
        self._distributions = index_distributions(space)
        self._places: list[Place] = []

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return self._distributions

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not self._places:
            with one_thread():
                chosen = self._choose_batch(study, trial)
            self._places = list(dict.fromkeys([*self._begun, *chosen]))
        return dict(zip(search_space, self._places[trial.number - self._first_number], strict=True))

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        raise KeyError(f"{param_name} is no axis of the space")

    def _choose_batch(self, study: optuna.Study, first: FrozenTrial) -> list[Place]:
        batch = Batch(self._space, Coordinates(self._space), self._trials, self._random)

        # The model's first fit gets a slope and a curvature's worth of trials for each axis, and four more.
        startup_trials = 2 * len(self._space.axes) + 4
        if batch.solved_count < _LEAST_SOLVED or self._first_number < startup_trials:
            batch.add_latin_hypercube(self._count)
            return batch.places

        numbers = range(self._first_number, self._first_number + self._count)
        turns = [_TURNS[number % len(_TURNS)] for number in numbers]
        batch.add_beside_near_misses(turns.count("near miss"))
        if model_turns := turns.count("model") + turns.count("near miss") - len(batch.places):
            batch.add_by_model(model_turns)
        for place in self._tpe_places(study, first, turns.count("tpe")):
            batch.add_nearest(place)
        while len(batch.places) < self._count:
            batch.add_neighbour()
        return batch.places

    def _tpe_places(self, study: optuna.Study, first: FrozenTrial, count: int) -> list[Place]:
        seed = int(self._random.integers(2**32))
        tpe = TPESampler(seed=seed, n_startup_trials=0, multivariate=True, constant_liar=False)
        varied = {name: choices for name, choices in self._distributions.items() if not choices.single()}
        samples = (tpe.sample_relative(study, first, varied) for _ in range(count))
        return [tuple(sample.get(name, 0) for name in self._distributions) for sample in samples]
