"""Solvers that misbehave in a worker process, which imports them by name."""

import os
import signal
import stat
import threading
import time
from contextlib import suppress
from pathlib import Path


def dies_in_mid_answer(job):
    """Leaves the start of a long answer in each pipe that it can write to."""
    for descriptor in range(3, 20):
        with suppress(OSError):
            if stat.S_ISFIFO(os.fstat(descriptor).st_mode):
                os.write(descriptor, b"\x80\x04B\xff\xff\x00\x00half")
    os.kill(os.getpid(), signal.SIGKILL)


def chatty_pid(job):
    os.write(1, b"a library's remark\n")
    return os.getpid()


def endless(large, job):
    time.sleep(3600)


def counts_until(path, job):
    """Stays at one time step until that file exists."""
    from femrel.progress import activity

    with activity("time step", total=9) as steps:
        steps.done = 2
        while not path.exists():
            time.sleep(0.02)
    return 1


def standard_input(job):
    """Whether it is the null device, and whether NumPy was loaded when each thread was started."""
    return os.path.samestat(os.fstat(0), Path(os.devnull).stat()), set(threading.numpy_was_loaded)
