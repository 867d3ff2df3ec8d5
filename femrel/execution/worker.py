"""A worker process. Its standard input brings the import path and then jobs, and its output takes answers."""

import os
import pickle
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import Any


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints is no answer
    parcels: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(parcels,), daemon=True).start()
    sys.path[:] = parcels.get()
    import femrel.device.solve  # noqa: F401 - slow, so it is done before a job waits for it
    from femrel.execution.allocator import keep_freed_memory
    from femrel.execution.task import attempt

    keep_freed_memory()
    with suppress(OSError):  # the driver is gone
        while True:
            answers.write(pickle.dumps(attempt(*pickle.loads(parcels.get()))))
            answers.flush()
    os._exit(0)


def _listen(parcels: SimpleQueue[Any]) -> None:
    """Always reads, so the driver never waits to send. The input ends with the driver, however that ends."""
    try:
        with os.fdopen(0, "rb") as stream:
            while True:
                parcels.put(pickle.load(stream))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
