"""Runs a sweep or a search. One driver asks, tells and stores; workers only solve."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import optuna

from femrel.execution.solves import Solves
from femrel.search.journal import Journal, constraints, quiet_optuna
from femrel.search.pipeline import Evaluate, outcomes
from femrel.search.problem import Problem, Trial
from femrel.search.sampler import GuidedSampler
from femrel.search.space import Place


@dataclass(frozen=True)
class Driver:
    problem: Problem
    evaluate: Evaluate
    solves: Solves
    journal: Journal | None = None
    progress: Callable[[int, int], None] = lambda done, total: None

    def sweep(self) -> list[Trial]:
        places = list(self.problem.space.places())
        trials: list[Trial] = []
        self.progress(0, len(places))
        for trial in self._finish(places):
            trials.append(trial)
            self.progress(len(trials), len(places))
        return trials

    def search(self, total: int, seed: int, batch_size: int) -> list[Trial]:
        """The first `total` trials of the seed's one sequence, or all there are in a smaller space."""
        space = self.problem.space
        total = min(total, space.size)
        stored = list(self.journal.outcomes)[:total] if self.journal else []
        # A batch that was cut short is asked for again, so that its rest comes out as it would have.
        whole = total if len(stored) == total else len(stored) - len(stored) % batch_size
        trials = list(self._finish(stored[:whole]))
        sampler = GuidedSampler(space, trials, seed, batch_size, begun=stored[whole:])
        axes = sampler.distributions
        self.progress(len(trials), total)
        with quiet_optuna():
            study = optuna.create_study(
                directions=["minimize"] * len(self.problem.objectives), sampler=sampler
            )
            study.add_trials(
                optuna.trial.create_trial(
                    params=dict(zip(axes, trial.place, strict=True)),
                    distributions=axes,
                    values=trial.costs,
                    constraints=constraints(trial),
                )
                for trial in trials
            )
            while len(trials) < total:
                asked = [study.ask(axes) for _ in range(min(batch_size, total - len(trials)))]
                places = [tuple(question.params[name] for name in axes) for question in asked]
                for question, trial in zip(asked, self._finish(places), strict=True):
                    for name, excess in constraints(trial).items():
                        question.set_constraint(name, excess)
                    study.tell(question, trial.costs)
                    trials.append(trial)
                    self.progress(len(trials), total)
        return trials

    def _finish(self, places: Sequence[Place]) -> Iterator[Trial]:
        """In order; from the journal where it has them, and into it where it has not.

        A design that failed is tried again, in case that was an accident. A solve's own failure is stored.
        """
        stored = self.journal.outcomes if self.journal else {}
        known = {place for place in places if place in stored and stored[place].status != "failed"}
        designs = (self.problem.space.parameters(place) for place in places if place not in known)
        fresh = outcomes(designs, self.evaluate, self.solves)
        for place in places:
            trial = self.problem.judge(place, stored[place] if place in known else next(fresh))
            if self.journal and trial.outcome != stored.get(place):
                self.journal.add(trial)
            yield trial
