"""Every solve of a run goes through here, so that it is done once, on a worker, and kept."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.errors import InputError
from femrel.execution.local import InProcess, Processes
from femrel.execution.store import SolveStore
from femrel.execution.task import Failure, Solver, Workers, default_solver

MAX_WORKERS = 256


class Unsolved(BaseException):
    """Suspends a computation that needs these solves. It is no error, so it passes `except Exception`."""

    def __init__(self, jobs: list[ModuleJob]) -> None:
        super().__init__()
        self.jobs = jobs


class Solves:
    def __init__(self, workers: Workers, folder: Path | None, notify: Callable[[str], None]) -> None:
        self.notify = notify
        self._workers = workers
        self._store = SolveStore(folder)
        self._backlog: dict[str, ModuleJob] = {}
        self._running: set[str] = set()

    def solve(self, jobs: Sequence[ModuleJob]) -> list[ModuleResponse]:
        """Solves side by side those not yet solved. Raises the error of the first that failed."""
        self.request(jobs)
        while not self.has(jobs):
            self.wait()
        return self.recall(jobs)

    def recall(self, jobs: Sequence[ModuleJob]) -> list[ModuleResponse]:
        """Like `solve`, but raises Unsolved where that would wait."""
        if not self.has(jobs):
            raise Unsolved([job for job in jobs if job not in self._store])
        return [self._response(job) for job in jobs]

    def has(self, jobs: Sequence[ModuleJob]) -> bool:
        return all(job in self._store for job in jobs)

    @property
    def busy(self) -> bool:
        return len(self._running) >= self._workers.capacity

    def request(self, jobs: Sequence[ModuleJob]) -> None:
        for job in jobs:
            if job.key not in self._running and job not in self._store:
                self._backlog.setdefault(job.key, job)
        while self._backlog and not self.busy:
            job = self._backlog.pop(next(iter(self._backlog)))
            self._workers.submit(job)
            self._running.add(job.key)

    def wait(self) -> list[ModuleJob]:
        """Until at least one requested solve is finished. Gives those that are."""
        finished = self._workers.collect()
        for job, answer in finished:
            self._store[job] = answer
            self._running.remove(job.key)
        self.request([])
        return [job for job, _ in finished]

    def _response(self, job: ModuleJob) -> ModuleResponse:
        answer = self._store[job]
        if isinstance(answer, Failure):
            raise answer.error()
        return answer


@contextmanager
def open_solves(
    folder: Path | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    notify: Callable[[str], None] = lambda sentence: None,
    solver: Solver = default_solver,
) -> Iterator[Solves]:
    """Without a folder nothing is written. With one, the caller must have claimed it."""
    if not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"--workers is {workers}; give 1 to {MAX_WORKERS}, at most one for each core")
    pool: Workers
    if scheduler is None:
        pool = InProcess(solver) if workers == 1 else Processes(solver, workers, notify)
    elif workers == 1:
        from femrel.execution.cluster import Cluster

        pool = Cluster(solver, scheduler, notify)
    else:
        raise InputError("--workers starts local processes and --scheduler uses a cluster's; give only one")
    with closing(pool):
        yield Solves(pool, folder, notify)
