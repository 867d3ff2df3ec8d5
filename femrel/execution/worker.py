"""A local worker process.

Its standard input brings the driver's import path and then jobs. Its standard output takes the answers,
and during a long solve a line of progress now and then.
"""

import os
import pickle
import sys
import threading
from functools import partial
from queue import SimpleQueue
from typing import IO


def serve() -> None:
    from_driver, to_driver = _take_over_pipes()
    try:
        sys.path[:] = pickle.load(from_driver)
    except (EOFError, pickle.UnpicklingError):  # the driver is already gone
        return

    # The solver is slow to import, so that is done before a job waits for it, and before any other thread.
    import femrel.device.solve  # noqa: F401
    from femrel.execution.allocator import keep_freed_memory
    from femrel.execution.parcel import solve_parcel
    from femrel.progress import watching

    keep_freed_memory()
    jobs: SimpleQueue[tuple[str, bytes]] = SimpleQueue()
    threading.Thread(target=_receive_jobs, args=(from_driver, jobs), daemon=True).start()
    send = partial(_send, to_driver)
    while True:
        identity, parcel = jobs.get()
        with watching(send):  # its thread has ended before the answer is sent, so the two never mix
            answer = solve_parcel(identity, parcel)
        send(answer)


def _send(to_driver: IO[bytes], message: object) -> None:
    try:
        to_driver.write(pickle.dumps(message))
        to_driver.flush()
    except OSError:  # the driver is gone
        os._exit(0)


def _take_over_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the driver's two pipes off standard input and output, where no library can touch them.

    On Windows, loading a compiled library such as NumPy's inspects standard input. That waits for ever
    while another thread is blocked in a read of the same pipe. And what a library prints is no answer.
    """
    from_driver = os.fdopen(os.dup(0), "rb")
    to_driver = os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    return from_driver, to_driver


def _receive_jobs(from_driver: IO[bytes], jobs: SimpleQueue[tuple[str, bytes]]) -> None:
    """Keep reading during a solve, so that the driver never waits to send.

    The pipe ends with the driver, however that ends, and the worker then ends too.
    """
    try:
        while True:
            jobs.put(pickle.load(from_driver))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
