"""Runs a sweep or a search. One driver chooses, assesses and stores the trials; workers only solve."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import optuna
from optuna.samplers import BaseGASampler, BaseSampler

from femrel.execution.solves import Solves
from femrel.search.journal import Journal, constraints, quiet_optuna
from femrel.search.pipeline import Evaluate, outcomes
from femrel.search.problem import Outcome, Problem, Trial
from femrel.search.sampler import GuidedSampler, index_distributions, optuna_sampler
from femrel.search.space import Place


@dataclass(frozen=True)
class Driver:
    problem: Problem
    evaluate: Evaluate
    solves: Solves
    journal: Journal | None = None
    progress: Callable[[int, int], None] = lambda done, total: None
    reassesses: bool = (
        False  # The journal's trials keep their places, but their numbers are worked out again.
    )

    def sweep(self) -> list[Trial]:
        """Try every place of the space, in order."""
        places = list(self.problem.space.places())
        trials: list[Trial] = []
        self.progress(0, len(places))
        for trial in self._trials_at(places, self._stored_outcomes()):
            if self.journal:
                self.journal.add(trial)
            trials.append(trial)
            self.progress(len(trials), len(places))
        return trials

    def search(self, total: int, seed: int, batch_size: int, sampler: str = "auto") -> list[Trial]:
        """Return the first `total` trials of the seed's one sequence, or fewer if they exhaust the space."""
        space = self.problem.space
        may_repeat = sampler != "auto"
        if not may_repeat:
            total = min(total, space.size)
        finished, begun = self._stored_places(total, batch_size)
        known = self._stored_outcomes()
        trials: list[Trial] = []
        tried: set[Place] = set()

        with quiet_optuna():
            study = _AskAndTell(self.problem)
            while len(trials) < total and len(tried) < space.size:
                first = len(trials)
                if may_repeat:
                    batch_sampler = optuna_sampler(sampler, seed, first)
                else:
                    batch_sampler = GuidedSampler(space, trials, seed, batch_size, begun)

                self.progress(max(first, len(finished)), total)
                places = finished[first : first + batch_size]
                if places:
                    study.ask_again(batch_sampler, places)
                else:
                    places = study.ask(batch_sampler, min(batch_size, total - first))
                    begun = []

                for trial in self._trials_at(places, known):
                    if self.journal:
                        self.journal.add(trial, number=len(trials) if may_repeat else None)
                    study.tell(trial)
                    trials.append(trial)
                    tried.add(trial.place)
                    self.progress(max(len(trials), len(finished)), total)
        if len(trials) < total:
            self.progress(len(trials), len(trials))
        return trials

    def _stored_places(self, total: int, batch_size: int) -> tuple[list[Place], list[Place]]:
        """Split the journal's trials into those of finished batches, and those of one that was cut short.

        The latter batch is asked for again, so that its rest comes out as it would have.
        """
        stored = self.journal.places[:total] if self.journal else []
        if len(stored) == total:
            return stored, []
        finished = len(stored) - len(stored) % batch_size
        return stored[:finished], stored[finished:]

    def _stored_outcomes(self) -> dict[Place, Outcome]:
        """Leave out the designs that failed, which are tried again in case that was an accident.

        That repeats no solve which failed of itself, because the store keeps such a failure.
        """
        stored = self.journal.outcomes if self.journal and not self.reassesses else {}
        return {place: outcome for place, outcome in stored.items() if outcome.status != "failed"}

    def _trials_at(self, places: Sequence[Place], known: dict[Place, Outcome]) -> Iterator[Trial]:
        """Yield a trial for each place in order. Those not yet `known` are evaluated, and added to it."""
        unknown = [place for place in dict.fromkeys(places) if place not in known]
        fresh = outcomes(map(self.problem.space.parameters, unknown), self.evaluate, self.solves)
        for place in places:
            if place not in known:
                known[place] = next(fresh)
            yield self.problem.judge(place, known[place])


class _AskAndTell:
    """The Optuna study in memory from which samplers learn. Trials are told in the order they were asked."""

    def __init__(self, problem: Problem) -> None:
        self._study = optuna.create_study(directions=["minimize"] * len(problem.objectives))
        self._distributions = index_distributions(problem.space)
        self._asked: list[optuna.Trial] = []

    def ask(self, sampler: BaseSampler, count: int) -> list[Place]:
        """Let the sampler choose a batch."""
        self._study.sampler = sampler
        self._asked = [self._study.ask(self._distributions) for _ in range(count)]
        return [tuple(asked.params[name] for name in self._distributions) for asked in self._asked]

    def ask_again(self, sampler: BaseSampler, places: Iterable[Place]) -> None:
        """Open the trials of a batch that an earlier run chose, without the cost of sampling."""
        self._study.sampler = sampler
        self._asked = []
        for place in places:
            self._study.enqueue_trial(dict(zip(self._distributions, place, strict=True)))
            self._asked.append(self._study.ask(self._distributions))
            if isinstance(sampler, BaseGASampler):
                # A genetic sampler notes a trial's generation and its parents only as it samples.
                opened = self._study.get_trials(deepcopy=False)[-1]
                generation = sampler.get_trial_generation(self._study, opened)
                sampler.get_parent_population(self._study, generation)

    def tell(self, trial: Trial) -> None:
        asked = self._asked.pop(0)
        for name, excess in constraints(trial).items():
            asked.set_constraint(name, excess)
        self._study.tell(asked, trial.costs)
