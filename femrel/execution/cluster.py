"""Solves on an existing Dask cluster."""

import asyncio
import logging
import pickle
import re
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from importlib.metadata import version
from queue import Empty, SimpleQueue
from typing import Any

from femrel.device.job import ModuleJob
from femrel.errors import InputError, SolveError
from femrel.execution.task import WORKERS_DIED, Answer, Solver, attempt

_CONNECT_S = 4
_LOOK_S = 2  # between looks at the cluster while nothing finishes
_ADDRESS = re.compile(r"(\w+://)?([\w.-]+|\[[\w:.%]+\]):(\d{1,5})/?")


class Cluster:
    def __init__(self, solver: Solver, address: str, notify: Callable[[str], None]) -> None:
        if not _ADDRESS.fullmatch(address):  # Dask would fill in a default, or start a cluster of its own
            raise InputError(
                f"--scheduler is {address!r}; give a host and a port, as the scheduler printed them when it "
                "started, such as tcp://node1:8786"
            )
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask; install it with femrel's extra [cluster]") from None
        self._dask: Any = distributed
        self._solver, self._address, self._notify = solver, address, notify
        self._version = version("femrel")
        self._jobs: dict[Any, ModuleJob] = {}
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._threads = -1
        self._collected = 0
        # Dask logs whole tracebacks for faults that are reported here in a sentence.
        self._log = logging.getLogger("distributed")
        self._log_level = self._log.level
        self._log.setLevel(logging.CRITICAL + 1)
        try:
            with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already runs an event loop
                thread.submit(asyncio.run, self._greet()).result()
            self._client = self._dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except Exception as error:
            self._log.setLevel(self._log_level)
            raise InputError(
                f"cannot reach a Dask scheduler at {address} ({_cause(error)}); check that it runs "
                "and give the address that it printed, such as tcp://node1:8786"
            ) from None
        self._look()

    async def _greet(self) -> None:
        """A client would wait for ever on a port that accepts the call and then says nothing."""
        security = self._dask.Security().get_connection_args("client")
        call = self._dask.comm.connect(self._address, _CONNECT_S, **security)
        (await asyncio.wait_for(call, 1.1 * _CONNECT_S)).abort()

    def _look(self) -> None:
        """Workers come and go, under a batch system above all."""
        try:
            threads = sum(self._client.nthreads().values())
        except Exception:
            raise self._lost() from None
        if threads == 0 and self._threads != 0:
            self._notify(f"The scheduler at {self._address} has no workers; waiting for one to join.")
        self._threads = threads
        self.capacity = max(16, 3 * threads)

    def _lost(self) -> SolveError:
        return SolveError(
            f"lost the Dask scheduler at {self._address}; start it again and run the same command to carry on"
        )

    def submit(self, job: ModuleJob) -> None:
        # As bytes, which the scheduler passes on without taking them apart.
        parcel = pickle.dumps((self._solver, job))
        try:
            future = self._client.submit(solve_parcel, self._version, parcel, pure=False)
        except Exception:
            raise self._lost() from None
        self._jobs[future] = job
        future.add_done_callback(self._finished.put)

    def collect(self) -> list[tuple[ModuleJob, Answer]]:
        while True:
            if self._client.status != "running":
                raise self._lost()
            try:
                future = self._finished.get(timeout=_LOOK_S)
                break
            except Empty:
                self._look()
        self._collected += 1
        if self._collected > 4 * self.capacity:
            self._collected = 0
            self._look()
        return [(self._jobs.pop(future), self._answer(future))]

    def _answer(self, future: Any) -> Answer:
        try:
            answer: Answer = future.result()
        except self._dask.KilledWorker:  # the scheduler has already tried it on several
            return WORKERS_DIED
        except (CancelledError, OSError):
            raise self._lost() from None
        except Exception as error:
            if self._client.status != "running":  # it went since the last look
                raise self._lost() from None
            raise InputError(
                f"the cluster at {self._address} cannot run the solves ({error}); "
                f"install femrel {self._version} for its scheduler and every worker"
            ) from None
        return answer

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=_CONNECT_S)
        self._log.setLevel(self._log_level)


def _cause(error: BaseException) -> str:
    if isinstance(error, TimeoutError) or "Timed out" in str(error):
        return f"no answer in {_CONNECT_S} s"
    return str(error).partition("\n")[0] or type(error).__name__


def solve_parcel(driver_version: str, parcel: bytes) -> Answer:
    if (own := version("femrel")) != driver_version:
        raise RuntimeError(f"a worker has femrel {own}")
    return attempt(*pickle.loads(parcel))
