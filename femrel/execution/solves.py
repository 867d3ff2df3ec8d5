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
from femrel.progress import activity

MAX_WORKERS = 256  # keeps a slip of the keyboard from starting thousands of processes


class Unsolved(BaseException):
    """Abandons an analysis that needs these solves, so that it can be replayed once they are finished.

    It is no error, so it passes `except Exception`. search/pipeline.py explains the replay.
    """

    def __init__(self, jobs: list[ModuleJob]) -> None:
        super().__init__()
        self.jobs = jobs


class Solves:
    """Answers jobs from the store, and hands the others to the workers as those have room."""

    def __init__(self, workers: Workers, folder: Path | None, notify: Callable[[str], None]) -> None:
        self.notify = notify
        self._workers = workers
        self._store = SolveStore(folder)
        self._backlog: dict[str, ModuleJob] = {}  # requested and not yet submitted, oldest first
        self._running: set[str] = set()  # the keys of the jobs that the workers have

    def solve(self, jobs: Sequence[ModuleJob]) -> list[ModuleResponse]:
        """Solve side by side the jobs that are not yet solved. Raise the error of the first that failed."""
        self.request(jobs)
        missing = {job.key for job in jobs if job not in self._store}
        with activity("solve", total=len(missing)) as count:
            while missing:
                finished = missing & {job.key for job in self.wait()}
                missing -= finished
                count.done += len(finished)
        return self.recall(jobs)

    def recall(self, jobs: Sequence[ModuleJob]) -> list[ModuleResponse]:
        """Do as `solve` does, but raise Unsolved where that would wait."""
        if not self.has(jobs):
            raise Unsolved([job for job in jobs if job not in self._store])
        return [self._response(job) for job in jobs]

    def has(self, jobs: Sequence[ModuleJob]) -> bool:
        return all(job in self._store for job in jobs)

    @property
    def busy(self) -> bool:
        """Whether the workers have all the jobs that they can use."""
        return len(self._running) >= self._workers.capacity

    def request(self, jobs: Sequence[ModuleJob]) -> None:
        """Have these jobs solved, without waiting for them."""
        for job in jobs:
            if job.key not in self._running and job not in self._store:
                self._backlog.setdefault(job.key, job)
        self._submit_backlog()

    def wait(self) -> list[ModuleJob]:
        """Wait until at least one requested job is finished, and return those that are."""
        finished = self._workers.collect()
        for job, answer in finished:
            self._store[job] = answer
            self._running.remove(job.key)
        self._submit_backlog()
        return [job for job, _ in finished]

    def _submit_backlog(self) -> None:
        while self._backlog and not self.busy:
            oldest = next(iter(self._backlog))
            self._workers.submit(self._backlog.pop(oldest))
            self._running.add(oldest)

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
    """Start the workers of a run, and open its stored solves.

    Without a folder nothing is written. With one, the caller must have claimed it.
    """
    if not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"--workers is {workers}", f"give 1 to {MAX_WORKERS}, at most one for each core")
    pool: Workers
    if scheduler is None:
        pool = InProcess(solver) if workers == 1 else Processes(solver, workers, notify)
    elif workers == 1:
        from femrel.execution.cluster import Cluster

        pool = Cluster(solver, scheduler, notify)
    else:
        raise InputError("--workers starts local processes and --scheduler uses a cluster's", "give only one")
    with closing(pool):
        yield Solves(pool, folder, notify)
