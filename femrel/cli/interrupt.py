"""Ctrl-C ends the process on the spot.

A KeyboardInterrupt is not to be relied on: a finaliser or a callback swallows it, an import turns it into
another error, and it can leave a lock held. All that femrel writes outlives a kill, so nothing needs it.
"""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from femrel.cli.console import Status, say

_SHOW_CURSOR = b"\x1b[?25h\n"  # progress bars hide it
_STDERR = 2
_interrupt_messages: list[str] = []


def exit_at_ctrl_c() -> None:
    """Install the handler, unless Ctrl-C is ignored, as it is in a shell's background job."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _exit_now)


@contextmanager
def interrupt_message(message: str) -> Iterator[None]:
    """Print this message if Ctrl-C comes during the block."""
    _interrupt_messages.append(message)
    try:
        yield
    except KeyboardInterrupt:  # `main` was called by a program that keeps the signal for itself
        say(message)
        raise
    finally:
        _interrupt_messages.pop()


def _exit_now(*_: object) -> NoReturn:
    # This bypasses sys.stderr, which may be in the middle of a write.
    with suppress(OSError):
        if os.name == "posix" and os.isatty(_STDERR):
            os.write(_STDERR, _SHOW_CURSOR)
        for message in _interrupt_messages:
            os.write(_STDERR, f"{message}\n".encode(errors="replace"))
    os._exit(Status.INTERRUPTED)
