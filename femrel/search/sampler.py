"""The Optuna sampler: TPE explores, a model closes in on the edge of the limits, and nothing repeats."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.samplers import BaseSampler, TPESampler
from optuna.trial import FrozenTrial

from femrel.execution.task import one_thread
from femrel.search.problem import Trial
from femrel.search.proposals import Batch
from femrel.search.space import Place, Space
from femrel.search.surrogate import Coordinates

# Who chooses each trial, in turn.
_TURNS = ("model", "model", "neighbour", "model", "model", "tpe", "model", "model")


class GuidedSampler(BaseSampler):
    """Samples the index of each axis's value.

    A batch depends on the seed and on the trials before it, and on no state that a kill could lose.
    """

    def __init__(
        self, space: Space, trials: Sequence[Trial], seed: int, batch_size: int, begun: Sequence[Place]
    ) -> None:
        """`trials` is the driver's own list, which grows as it tells the study.

        The first batch starts with the places in `begun`, even on a machine that rounds to other choices.
        """
        self._begun = begun
        self._space, self._trials, self._seed, self._batch_size = space, trials, seed, batch_size
        self._locate = Coordinates(space)
        self._batch: list[Place] = []
        self.distributions: dict[str, BaseDistribution] = {
            axis.name: IntDistribution(0, length - 1)
            if axis.ordered
            else CategoricalDistribution(range(length))
            for axis, length in zip(space.axes, space.shape, strict=True)
        }

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return self.distributions

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        position = trial.number % self._batch_size
        if position == 0:
            with one_thread():
                self._batch = list(dict.fromkeys([*self._begun, *self._plan(study, trial)]))
            self._begun = ()
        return dict(zip(search_space, self._batch[position], strict=True))

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        raise KeyError(f"{param_name} is no axis of the space")

    def _plan(self, study: optuna.Study, first: FrozenTrial) -> list[Place]:
        random = np.random.default_rng([self._seed, first.number])
        batch = Batch(self._space, self._locate, self._trials, random)
        count = min(self._batch_size, self._space.size - first.number)
        if batch.solved < 3 or first.number < 2 * len(self._space.axes) + 4:
            batch.add_spread(count)
            return batch.places
        turns = [_TURNS[(first.number + position) % len(_TURNS)] for position in range(count)]
        if "model" in turns:
            batch.add_promising(turns.count("model"))
        free = {name: choices for name, choices in self.distributions.items() if not choices.single()}
        tpe = TPESampler(
            seed=int(random.integers(2**32)), n_startup_trials=0, multivariate=True, constant_liar=False
        )
        for _ in range(turns.count("tpe")):
            chosen = tpe.sample_relative(study, first, free)
            batch.add_nearest([chosen.get(name, 0) for name in self.distributions])
        while len(batch.places) < count:
            batch.add_neighbour()
        return batch.places
