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
from femrel.execution.task import WORKERS_DIED, Answer, Solver, attempt

_ATTEMPTS = 3
_QUEUED = 2  # for each worker, so that none waits for the driver between two solves
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

_Inbox: TypeAlias = SimpleQueue[tuple["_Process", Answer | None]]  # None is the last word of a worker


class InProcess:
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


class _Process:
    def __init__(self, solver: Solver, inbox: _Inbox) -> None:
        self.jobs: deque[ModuleJob] = deque()  # sent and not yet answered
        self._solver = solver
        self._child = subprocess.Popen(
            [sys.executable, "-P", worker.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            # Out of the reach of Ctrl-C, which is the driver's business.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._pipe = cast(IO[bytes], self._child.stdin)
        self._listener = threading.Thread(target=self._listen, args=(inbox,), daemon=True)
        self._listener.start()
        self._send(sys.path)

    def submit(self, job: ModuleJob) -> None:
        self.jobs.append(job)
        self._send(pickle.dumps((self._solver, job)))

    def stop(self) -> None:
        self._child.kill()
        with suppress(OSError):
            self._pipe.close()
        self._child.wait()
        self._listener.join()

    def _send(self, content: object) -> None:
        with suppress(OSError):  # it has died, as the listener will tell
            self._pipe.write(pickle.dumps(content))
            self._pipe.flush()

    def _listen(self, inbox: _Inbox) -> None:
        with suppress(Exception), cast(IO[bytes], self._child.stdout) as answers:
            while True:
                inbox.put((self, pickle.load(answers)))
        inbox.put((self, None))


class Processes:
    """The workers start together with the first job, so a run that solves nothing starts none."""

    def __init__(self, solver: Solver, count: int, notify: Callable[[str], None]) -> None:
        self.capacity = _QUEUED * count
        self._solver, self._count, self._notify = solver, count, notify
        self._processes: list[_Process] = []
        self._inbox: _Inbox = SimpleQueue()
        self._deaths: Counter[str] = Counter()

    def submit(self, job: ModuleJob) -> None:
        while len(self._processes) < self._count:
            self._processes.append(_Process(self._solver, self._inbox))
        min(self._processes, key=lambda process: len(process.jobs)).submit(job)

    def collect(self) -> list[tuple[ModuleJob, Answer]]:
        finished: list[tuple[ModuleJob, Answer]] = []
        while not (finished and self._inbox.empty()):
            try:
                process, answer = self._inbox.get(timeout=1)  # or Ctrl-C would not get through on Windows
            except Empty:
                continue
            finished += self._bury(process) if answer is None else [(process.jobs.popleft(), answer)]
        return finished

    def _bury(self, process: _Process) -> list[tuple[ModuleJob, Answer]]:
        """Hands its jobs on. Gives the one that it died of, if that has had all its attempts."""
        process.stop()
        self._processes.remove(process)
        failed: list[tuple[ModuleJob, Answer]] = []
        if jobs := process.jobs:
            self._deaths[jobs[0].key] += 1
            if self._deaths[jobs[0].key] < _ATTEMPTS:
                self._notify("A worker died; a new one takes over its solve.")
            else:
                failed.append((jobs.popleft(), WORKERS_DIED))
        for job in jobs:
            self.submit(job)
        return failed

    def close(self) -> None:
        while self._processes:
            self._processes.pop().stop()
