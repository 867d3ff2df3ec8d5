"""Finished trials, kept in an Optuna storage: a journal file in the output folder, or a database.

Each trial is added whole, in one line or one transaction, so a kill never leaves one running.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend
from optuna.trial import FrozenTrial, TrialState

from femrel.errors import FemrelError, InputError
from femrel.execution.lines import append_lines, sound_lines
from femrel.search.address import passwords, without_password
from femrel.search.problem import Outcome, Problem, Trial
from femrel.search.space import Axis, Place

JOURNAL_FILE = "optuna-journal.log"
_FORMAT = 1
# Part of every stored identity, so it stays as it is. A correction of the physics enters through the basis.
_STAMP = (1, _FORMAT)


class _SoleWriterFile(JournalFileBackend):
    """Optuna's journal without its lock file, which outlives a kill. The folder's lock stands in for it."""

    def __init__(self, path: Path) -> None:
        for _ in sound_lines(path):
            pass
        super().__init__(str(path))
        self._path = path

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        append_lines(self._path, [json.dumps(log, separators=(",", ":")) for log in logs])


class Journal:
    """The trials of one problem. Those of any other stay beside them, as other Optuna studies."""

    def __init__(
        self,
        kind: str,
        problem: Problem,
        basis: dict[str, object],
        where: Path | str,
        formerly: dict[str, object] | None = None,
    ) -> None:
        """`basis` names all else that the trials depend on. `where` is a folder or a storage URL.

        `formerly` holds the parts of the basis that an earlier release stated differently. Trials that it
        stored are adopted, and from then on are known by today's basis.
        """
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
        digests = {part: _digest(content) for part, content in parts.items()}
        former_digests = digests | {part: _digest(content) for part, content in (formerly or {}).items()}
        with self._explained(), quiet_optuna():
            self._storage = _connect(where)
            studies = [
                each for each in self._storage.get_all_studies() if each.study_name.startswith(f"{kind}-")
            ]
            matches = (
                study.study_name
                for wanted in (digests, former_digests)
                for study in studies
                if study.user_attrs.get("digests") == wanted
            )
            name = next(matches, f"{kind}-{_digest(digests)}")
            self._study = optuna.create_study(
                storage=self._storage,
                study_name=name,
                directions=["maximize" if goal.maximise else "minimize" for goal in problem.objectives],
                load_if_exists=True,
            )
            if self._study.user_attrs.get("digests") != digests:
                self._study.set_user_attr("format", _FORMAT)
                self._study.set_user_attr("objectives", [goal.measure for goal in problem.objectives])
                self._study.set_user_attr("digests", digests)
            self.outcomes: dict[Place, Outcome] = {
                tuple(stored.user_attrs["place"]): Outcome(**stored.user_attrs["outcome"])
                for stored in self._study.get_trials(deepcopy=False)
                if "outcome" in stored.user_attrs
            }
        earlier = [
            study.user_attrs["digests"]
            for study in studies
            if study.study_name != name and study.user_attrs.get("digests", digests) != digests
        ]
        # What differs from the most like problem of this kind, if this one starts afresh beside it.
        changes = [[part for part in digests if each.get(part) != digests[part]] for each in earlier[::-1]]
        self.changes = [] if self.outcomes else min(changes, key=len, default=[])

    def add(self, trial: Trial) -> None:
        goals = self._problem.objectives
        values = [-cost if goal.maximise else cost for goal, cost in zip(goals, trial.costs, strict=True)]
        failed = trial.outcome.status == "failed"
        stored: FrozenTrial = optuna.trial.create_trial(
            state=TrialState.FAIL if failed else TrialState.COMPLETE,
            values=None if failed else values,
            params=self._problem.space.parameters(trial.place),
            distributions=self._distributions,
            user_attrs={"place": list(trial.place), "outcome": asdict(trial.outcome)},
            constraints=constraints(trial),
        )
        with self._explained():
            self._study.add_trial(stored)

    def close(self) -> None:
        if isinstance(self._storage, RDBStorage):
            self._storage.remove_session()
            self._storage.engine.dispose()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except FemrelError:
            raise
        except Exception as error:  # each database driver has errors of its own
            raise InputError(_explain(self._where, error)) from None


def constraints(trial: Trial) -> dict[str, float]:
    """Optuna takes a trial without any for feasible, so one that was not solved needs its own."""
    return {**trial.excesses, "unsolved": 0.0 if trial.solved else 1e3}


@contextmanager
def quiet_optuna() -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(before)


def _digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:12]


def _distribution(axis: Axis) -> BaseDistribution:
    low, high = axis.values[0], axis.values[-1]
    if isinstance(low, str) or isinstance(high, str):
        return CategoricalDistribution(axis.values)
    if isinstance(low, int) and isinstance(high, int):
        return IntDistribution(low, high)
    return FloatDistribution(low, high)


def _connect(where: Path | str) -> BaseStorage:
    if isinstance(where, Path):
        return JournalStorage(_SoleWriterFile(where / JOURNAL_FILE))
    if where.startswith(("postgresql://", "postgres://")) and find_spec("psycopg"):
        where = "postgresql+psycopg://" + where.partition("://")[2]
    options: dict[str, Any] = {"pool_pre_ping": True}  # a server may drop the line during a long solve
    if where.startswith("postgresql+psycopg") and "connect_timeout" not in where:
        options["connect_args"] = {"connect_timeout": 5}
    return RDBStorage(where, engine_kwargs=options)


def _explain(where: Path | str, error: BaseException) -> str:
    while error.__cause__ is not None and not hasattr(error, "orig"):
        error = error.__cause__
    cause = str(getattr(error, "orig", error)).partition("\n")[0] or type(error).__name__
    if isinstance(where, Path):
        return (
            f"cannot use {where / JOURNAL_FILE} ({cause}); move it away and run again, which repeats no solve"
        )
    for password in passwords(where):
        cause = cause.replace(password, "***").replace(unquote(password), "***")
    hint = "check the URL, and that its server runs"
    if isinstance(error, ImportError):
        hint = "install its driver; femrel's extra [postgres] has the one for PostgreSQL"
    return f"cannot use the storage {without_password(where)} ({cause}); {hint}"
