"""Solves on this machine: in the driver's own process, or in worker processes.

Each worker has two pipes to itself, and shares no lock or queue. A process pool waits for ever on a worker
that is killed halfway through an answer; here either side sees the end of its pipe.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, TypeAlias, cast

from femrel.device.job import ModuleJob
from femrel.execution import worker
from femrel.execution.parcel import Refusal, pack, solver_identity
from femrel.execution.task import WORKERS_DIED, Answer, Solver, attempt, workers_progress
from femrel.progress import activity

# A worker may die by chance, but a job that has been the death of this many is taken to be the cause.
_MAX_DEATHS_A_JOB = 3
# One job to solve and one in hand, so that no worker waits for the driver between two solves.
_JOBS_A_WORKER = 2
# On Windows, Ctrl-C does not get through a wait without a timeout.
_POLL_S = 1
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

# The replies of all workers, as they come. Text is a line of progress, and None says that the worker exited.
_Inbox: TypeAlias = SimpleQueue[tuple["_WorkerProcess", Answer | Refusal | str | None]]


class InProcess:
    """Solves each job in this process, when its answer is collected."""

    capacity = 1

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._jobs: deque[ModuleJob] = deque()

    def submit(self, job: ModuleJob) -> None:
        self._jobs.append(job)

    def collect(self) -> list[tuple[ModuleJob, Answer]]:
        job = self._jobs.popleft()
        return [(job, attempt(self._solver, job))]

    def close(self) -> None:
        self._jobs.clear()


class _WorkerProcess:
    """One worker, with a thread that puts its replies into the inbox. It answers its jobs in order."""

    def __init__(self, solver: Solver, inbox: _Inbox) -> None:
        self.jobs: deque[ModuleJob] = deque()  # sent and not yet answered
        self.progress = ""  # what it last said of the first of them
        self._solver = solver
        self._child = subprocess.Popen(
            [sys.executable, "-P", worker.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            # These keep it out of the reach of Ctrl-C, which the driver handles.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._to_worker = cast(IO[bytes], self._child.stdin)
        self._receiver = threading.Thread(target=self._receive, args=(inbox,), daemon=True)
        self._receiver.start()
        self._send(sys.path)

    def submit(self, job: ModuleJob) -> None:
        self.jobs.append(job)
        self._send((solver_identity(), pack(self._solver, job)))

    def stop(self) -> None:
        self._child.kill()
        with suppress(OSError):
            self._to_worker.close()
        self._child.wait()
        self._receiver.join()

    def _send(self, message: object) -> None:
        with suppress(OSError):  # it has died, which the receiving thread reports
            self._to_worker.write(pickle.dumps(message))
            self._to_worker.flush()

    def _receive(self, inbox: _Inbox) -> None:
        with suppress(Exception), cast(IO[bytes], self._child.stdout) as from_worker:
            while True:
                inbox.put((self, pickle.load(from_worker)))
        inbox.put((self, None))


class Processes:
    """Solves in worker processes. They start with the first job, so a run that solves nothing starts none."""

    def __init__(self, solver: Solver, count: int, notify: Callable[[str], None]) -> None:
        self.capacity = _JOBS_A_WORKER * count
        self._solver = solver
        self._count = count
        self._notify = notify
        self._processes: list[_WorkerProcess] = []
        self._inbox: _Inbox = SimpleQueue()
        self._deaths: Counter[str] = Counter()  # by the key of the job that was being solved

    def submit(self, job: ModuleJob) -> None:
        while len(self._processes) < self._count:
            self._processes.append(_WorkerProcess(self._solver, self._inbox))
        least_busy = min(self._processes, key=lambda process: len(process.jobs))
        least_busy.submit(job)

    def collect(self) -> list[tuple[ModuleJob, Answer]]:
        finished: list[tuple[ModuleJob, Answer]] = []
        with activity("") as shown:
            while not finished or not self._inbox.empty():
                shown.what = workers_progress(process.progress for process in self._processes)
                with suppress(Empty):
                    finished += self._handle_reply(*self._inbox.get(timeout=_POLL_S))
        return finished

    def close(self) -> None:
        while self._processes:
            self._processes.pop().stop()

    def _handle_reply(
        self, process: _WorkerProcess, reply: Answer | Refusal | str | None
    ) -> list[tuple[ModuleJob, Answer]]:
        """Return the job that this reply finishes, if any."""
        if reply is None:
            return self._handle_exit(process)
        if isinstance(reply, Refusal):
            raise reply.error("femrel was changed after this process started, so start it again")
        if isinstance(reply, str):
            process.progress = reply
            return []
        process.progress = ""
        return [(process.jobs.popleft(), reply)]

    def _handle_exit(self, process: _WorkerProcess) -> list[tuple[ModuleJob, Answer]]:
        """Give a dead worker's jobs to the others. Return the one that it died of, if that is given up."""
        process.stop()
        self._processes.remove(process)
        given_up: list[tuple[ModuleJob, Answer]] = []
        if process.jobs:
            key = process.jobs[0].key
            self._deaths[key] += 1
            if self._deaths[key] < _MAX_DEATHS_A_JOB:
                self._notify("A worker died; a new one takes over its solve.")
            else:
                given_up.append((process.jobs.popleft(), WORKERS_DIED))
        for job in process.jobs:
            self.submit(job)
        return given_up
