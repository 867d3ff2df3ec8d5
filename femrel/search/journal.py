"""The finished trials of a sweep or a search, kept as an Optuna study.

Each trial is added whole, in one line or one transaction, so a kill never leaves one running. femrel reads
back only a trial's user attributes. Its state, values and constraints are for Optuna's own tools.
"""

import hashlib
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from itertools import count, takewhile
from pathlib import Path
from typing import Any, TypeAlias

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.exceptions import ExperimentalWarning
from optuna.trial import FrozenTrial, TrialState

from femrel.errors import InputError
from femrel.execution.lines import WriteError
from femrel.search.problem import Outcome, Problem, Trial
from femrel.search.space import Axis, Place
from femrel.search.storage import close_storage, open_storage, storage_errors_as

_FORMAT = 1
# Part of every stored identity, so it stays as it is. A correction of the physics enters through the basis.
_STAMP = (1, _FORMAT)

# The constraint of a design that was not solved. An excess is about a logarithm, so this is worse than any.
_UNSOLVED_EXCESS = 1e3

# Stands in for a stored outcome that cannot be read, so that its design is assessed again.
_DAMAGED = Outcome("failed", problem="its stored trial is damaged")

# What a set of trials depends on: a digest for each part, under the name that a message gives the part.
_Identity: TypeAlias = dict[str, str]


class Journal:
    """The trials of one problem. Those of any other problem stay beside them, as other Optuna studies.

    Args:
        kind: "sweep" or "search".
        problem: The space, the objectives and the limits.
        basis: All else that the trials depend on, by name.
        where: An output folder or a storage URL.
        formerly: The parts of the basis that an earlier release stated differently. Trials that it stored
            are adopted, and from then on are known by today's basis.

    Attributes:
        outcomes: What earlier runs found at each place.
        places: The places of their trials in order, with any repeats.
        changes: If this problem starts afresh, the parts in which it differs from the most similar one.
    """

    def __init__(
        self,
        kind: str,
        problem: Problem,
        basis: dict[str, object],
        where: Path | str,
        formerly: dict[str, object] | None = None,
    ) -> None:
        self._problem = problem
        self._where = where
        self._distributions = {axis.name: _distribution(axis) for axis in problem.space.axes}
        parts = {
            "space": problem.space,
            "limits": problem.limits,
            "objectives": problem.objectives,
            "femrel version": _STAMP,
            **basis,
        }
        identity = _digests(parts)
        former_identity = identity | _digests(formerly or {})

        with storage_errors_as(InputError, where), quiet_optuna():
            self._storage = open_storage(where)
            stored = self._stored_identities(kind)
            matches = (name for one in (identity, former_identity) for name in stored if stored[name] == one)
            name = next(matches, f"{kind}-{_digest(identity)}")
            self._study = self._open_study(name, identity)
            records = [trial.user_attrs for trial in self._study.get_trials(deepcopy=False)]

        records = [record for record in records if self._has_place(record)]
        self.outcomes = _stored_outcomes(records)
        self.places = _numbered_places(records) or list(self.outcomes)
        others = [other for other in stored.values() if other != identity]
        self.changes = [] if self.outcomes else _fewest_changes(identity, others)

    def add(self, trial: Trial, number: int | None = None) -> None:
        """Store a trial, unless an earlier run did. A search that may repeat a place gives its `number`."""
        is_in_sequence = number is None or self.places[number : number + 1] == [trial.place]
        if is_in_sequence and trial.outcome == self.outcomes.get(trial.place):
            return
        with storage_errors_as(WriteError, self._where):
            self._study.add_trial(self._optuna_trial(trial, number))

    def close(self) -> None:
        close_storage(self._storage)

    def _stored_identities(self, kind: str) -> dict[str, _Identity]:
        return {
            study.study_name: study.user_attrs["digests"]
            for study in self._storage.get_all_studies()
            if study.study_name.startswith(f"{kind}-") and "digests" in study.user_attrs
        }

    def _open_study(self, name: str, identity: _Identity) -> optuna.Study:
        objectives = self._problem.objectives
        study = optuna.create_study(
            storage=self._storage,
            study_name=name,
            directions=["maximize" if objective.maximise else "minimize" for objective in objectives],
            load_if_exists=True,
        )
        names = [objective.measure for objective in objectives]
        if study.metric_names != names:
            with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
                study.set_metric_names(names)
        if study.user_attrs.get("digests") != identity:
            study.set_user_attr("format", _FORMAT)
            study.set_user_attr("objectives", names)
            study.set_user_attr("digests", identity)
        return study

    def _has_place(self, record: dict[str, Any]) -> bool:
        place = record.get("place")
        shape = self._problem.space.shape
        if not isinstance(place, list) or len(place) != len(shape):
            return False
        return all(index in range(length) for index, length in zip(place, shape, strict=True))

    def _optuna_trial(self, trial: Trial, number: int | None) -> FrozenTrial:
        record: dict[str, Any] = {"place": list(trial.place), "outcome": asdict(trial.outcome)}
        if number is not None:
            record["number"] = number
        values = [
            -cost if objective.maximise else cost
            for objective, cost in zip(self._problem.objectives, trial.costs, strict=True)
        ]
        # Optuna Dashboard reads constraints only as this list, and its JSON cannot carry an infinity.
        largest = sys.float_info.max
        listed = [min(max(excess, -largest), largest) for excess in constraints(trial).values()]
        state = _state(trial)
        return optuna.trial.create_trial(
            state=state,
            values=None if state is TrialState.FAIL else values,
            params=self._problem.space.parameters(trial.place),
            distributions=self._distributions,
            user_attrs=record,
            system_attrs={"constraints": listed},
            constraints=constraints(trial),
        )


def constraints(trial: Trial) -> dict[str, float]:
    """Optuna takes a trial without constraints for feasible, so one that was not solved needs its own."""
    return {**trial.excesses, "unsolved": 0.0 if trial.solved else _UNSOLVED_EXCESS}


@contextmanager
def quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def _state(trial: Trial) -> TrialState:
    """Optuna Dashboard picks its best trials among all complete ones, so only feasible ones are complete."""
    if trial.feasible:
        return TrialState.COMPLETE
    return TrialState.FAIL if trial.outcome.status == "failed" else TrialState.PRUNED


def _stored_outcomes(records: list[dict[str, Any]]) -> dict[Place, Outcome]:
    """Return the latest outcome at each place, in the order in which the places were first tried."""
    outcomes = {tuple(record["place"]): _outcome(record) for record in records}

    # All solved designs of a problem have the same measures, so one with others has a damaged name.
    solved = {place: frozenset(each.measures) for place, each in outcomes.items() if each.status == "solved"}
    for usual_names, _ in Counter(solved.values()).most_common(1):
        outcomes.update((place, _DAMAGED) for place, names in solved.items() if names != usual_names)
    return outcomes


def _outcome(record: dict[str, Any]) -> Outcome:
    try:
        outcome = Outcome(**record["outcome"])
    except (KeyError, TypeError):
        return _DAMAGED
    return outcome if outcome.status in ("solved", "impossible", "failed") else _DAMAGED


def _numbered_places(records: list[dict[str, Any]]) -> list[Place]:
    """Return the places of trials 0, 1, 2 and so on, up to the first that is missing."""
    places = {record["number"]: tuple(record["place"]) for record in records if "number" in record}
    return [places[number] for number in takewhile(places.__contains__, count())]


def _fewest_changes(identity: _Identity, others: list[_Identity]) -> list[str]:
    """Of equally similar problems, the latest is taken."""
    changes = (
        [part for part in identity | other if identity.get(part) != other.get(part)]
        for other in reversed(others)
    )
    return min(changes, key=len, default=[])


def _digests(parts: dict[str, object]) -> _Identity:
    return {part: _digest(content) for part, content in parts.items()}


def _digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:12]


def _distribution(axis: Axis) -> BaseDistribution:
    """Describe an axis's values, and not their indices, so that Optuna's tools show real designs."""
    low, high = axis.values[0], axis.values[-1]
    if isinstance(low, str) or isinstance(high, str):
        return CategoricalDistribution(axis.values)
    if isinstance(low, int) and isinstance(high, int):
        return IntDistribution(low, high)
    return FloatDistribution(low, high)
