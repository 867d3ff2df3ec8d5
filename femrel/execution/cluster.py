"""Solves on an existing Dask cluster."""

import asyncio
import logging
import re
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from femrel.device.job import ModuleJob
from femrel.errors import InputError, SolveError
from femrel.execution.parcel import Refusal, pack, solve_parcel, solver_identity
from femrel.execution.task import WORKERS_DIED, Answer, Solver, workers_progress
from femrel.progress import activity, watching

_ADDRESS = re.compile(r"(\w+://)?([\w.-]+|\[[\w:.%]+\]):(\d{1,5})/?")

# A wrong address should be reported while the user still watches.
_CONNECT_S = 4
# While nothing finishes, the scheduler is asked for its workers this often.
_POLL_S = 2
# A silent scheduler is reported early. It is given up late, as it may be busy or briefly out of reach.
_WARN_AFTER_S = 10
_GIVE_UP_AFTER_S = 120

# Jobs in flight: enough for each thread to hide the network's delay, and some for a cluster that is still
# empty, so that an adaptive one sees work and grows.
_JOBS_A_THREAD = 3
_LEAST_JOBS = 16
# While answers keep coming, the workers are counted again after this many times the jobs in flight.
_ROUNDS_BETWEEN_COUNTS = 4

# Workers tell of a long solve through the scheduler's event log, seldom enough for thousands of them.
_PROGRESS_TOPIC = "femrel-progress"
_PROGRESS_INTERVAL_S = 4

# These log whole tracebacks for faults that are reported here in a sentence.
_NOISY_LOGGERS = ("distributed", "tornado")


class Cluster:
    """A connection to a scheduler. It raises InputError if there is none, and SolveError if it is lost."""

    def __init__(self, solver: Solver, address: str, notify: Callable[[str], None]) -> None:
        # Dask would complete half an address with a default, or start a cluster of its own. The address is
        # not repeated, because a wrong one may be a database's, with its password.
        if not _ADDRESS.fullmatch(address):
            raise InputError(
                "--scheduler is not the address of a Dask scheduler",
                "give a host and a port, as the scheduler printed them, such as tcp://node1:8786",
            )
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask", "install it with femrel's extra [cluster]") from None
        self._dask: Any = distributed
        self._solver = solver
        self._address = address
        self._notify = notify
        self._jobs: dict[Any, ModuleJob] = {}  # by Dask's future
        self._progress: dict[str, str] = {}  # of each job in flight, oldest first, by Dask's key
        self._events: SimpleQueue[Any] = SimpleQueue()  # each is (time, (key, line of progress))
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._thread_count: int | None = None
        self._answers_since_count = 0
        self.capacity = _LEAST_JOBS

        self._log_levels = _silence_loggers()
        self._client: Any = None
        try:
            self._connect()
            self._count_workers()
        except BaseException:
            self.close()
            raise

    def submit(self, job: ModuleJob) -> None:
        parcel = pack(self._solver, job)
        try:
            future = self._client.submit(_solve_on_worker, solver_identity(), parcel, pure=False)
        except Exception:
            raise self._lost() from None
        self._jobs[future] = job
        self._progress[future.key] = ""
        future.add_done_callback(self._finished.put)

    def collect(self) -> list[tuple[ModuleJob, Answer]]:
        future = self._next_finished()
        del self._progress[future.key]
        self._answers_since_count += 1
        if self._answers_since_count > _ROUNDS_BETWEEN_COUNTS * self.capacity:
            self._count_workers()
        return [(self._jobs.pop(future), self._answer(future))]

    def close(self) -> None:
        if self._client:
            with suppress(OSError):
                self._client.close(timeout=_CONNECT_S)
        for logger, level in self._log_levels.items():
            logger.setLevel(level)

    def _connect(self) -> None:
        try:
            with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already runs an event loop
                thread.submit(asyncio.run, self._handshake()).result()
            self._client = self._dask.Client(self._address, timeout=_CONNECT_S, set_as_default=False)
            self._client.subscribe_topic(_PROGRESS_TOPIC, self._events.put)
        except Exception as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {self._address} ({_reason(error)})",
                "check that it runs and give the address that it printed, such as tcp://node1:8786",
            ) from None

    async def _handshake(self) -> None:
        """Try the address first. A client would wait for ever on a port that accepts and stays silent."""
        security = self._dask.Security().get_connection_args("client")
        connecting = self._dask.comm.connect(self._address, _CONNECT_S, **security)
        connection = await asyncio.wait_for(connecting, 1.1 * _CONNECT_S)  # Dask's own timeout comes first
        connection.abort()

    def _next_finished(self) -> Any:
        with activity("") as shown:
            while self._client.status == "running":
                self._read_progress()
                shown.what = workers_progress(self._progress.values())
                try:
                    return self._finished.get(timeout=_POLL_S)
                except Empty:
                    self._count_workers()
        raise self._lost()

    def _read_progress(self) -> None:
        while not self._events.empty():
            _, (key, line) = self._events.get()
            if key in self._progress:  # and not of a finished job, or of another run on this cluster
                self._progress[key] = line

    def _count_workers(self) -> None:
        """Workers come and go, under a batch system above all."""
        asked = self._ask_scheduler(self._client.nthreads)
        if asked.exception():
            raise self._lost()
        thread_count = sum(asked.result().values())
        if thread_count == 0 and self._thread_count != 0:
            self._notify(f"The scheduler at {self._address} has no workers; waiting for one to join.")
        self._thread_count = thread_count
        self._answers_since_count = 0
        self.capacity = max(_LEAST_JOBS, _JOBS_A_THREAD * thread_count)

    def _answer(self, future: Any) -> Answer:
        hint = "install the same femrel for the scheduler and every worker, and start them again"
        asked = self._ask_scheduler(future.result)
        try:
            reply: Answer | Refusal = asked.result()
        except self._dask.KilledWorker:  # the scheduler has already tried it on several
            return WORKERS_DIED
        except (CancelledError, OSError):
            raise self._lost() from None
        except Exception as error:
            if self._client.status != "running":
                raise self._lost() from None
            cause = f"the cluster at {self._address} cannot run the solves ({_reason(error)})"
            raise InputError(cause, hint) from None
        if isinstance(reply, Refusal):
            raise reply.error(hint)
        return reply

    def _ask_scheduler(self, request: Callable[[], Any]) -> Future[Any]:
        """Wait for a request, which Dask by itself would do for ever if the scheduler froze."""
        asked = _in_background(request)
        if wait([asked], _WARN_AFTER_S).done:
            return asked
        self._notify(
            f"The scheduler at {self._address} has not answered for {_WARN_AFTER_S:g} s; "
            f"waiting for it up to {_GIVE_UP_AFTER_S:g} s."
        )
        if not wait([asked], _GIVE_UP_AFTER_S - _WARN_AFTER_S).done:
            raise self._lost()
        if not asked.exception() and self._client.status == "running":  # Its death ends the wait too.
            self._notify(f"The scheduler at {self._address} answers again.")
        return asked

    def _lost(self) -> SolveError:
        return SolveError(
            f"lost the Dask scheduler at {self._address}",
            "start it again and run the same command to carry on",
        )


def _solve_on_worker(driver_identity: str, parcel: bytes) -> Answer | Refusal:
    from distributed import get_worker

    worker: Any = get_worker()
    key = worker.get_current_task()
    with watching(lambda line: worker.log_event(_PROGRESS_TOPIC, (key, line)), _PROGRESS_INTERVAL_S):
        return solve_parcel(driver_identity, parcel)


def _in_background(call: Callable[[], Any]) -> Future[Any]:
    """Call on a daemon thread. Unlike an executor's, it does not hold up the exit if it never returns."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def _silence_loggers() -> dict[logging.Logger, int]:
    """Return the levels that they had. Dask gives some child loggers a level of their own."""
    names = [name for name in logging.root.manager.loggerDict if name.partition(".")[0] in _NOISY_LOGGERS]
    levels = {logger: logger.level for logger in map(logging.getLogger, {*_NOISY_LOGGERS, *names})}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    return levels


def _reason(error: BaseException) -> str:
    # Dask reports its own timeout as a plain OSError, so only its words tell.
    if isinstance(error, TimeoutError) or "Timed out" in str(error):
        return f"no answer in {_CONNECT_S} s"
    return str(error).partition("\n")[0] or type(error).__name__
