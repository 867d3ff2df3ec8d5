"""The command line: parse, call, print."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from femrel.cli.console import Status, say
from femrel.cli.interrupt import exit_at_ctrl_c
from femrel.errors import FemrelError, InputError
from femrel.search.address import without_password


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command and exit. An error is one message on standard error, never a traceback."""
    if arguments is None:  # the process is femrel's own
        exit_at_ctrl_c()
        # This skips the last garbage collection, which takes a tenth of a quick command's time.
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # for a console that cannot show µ
    try:
        _run_command(arguments)
    except KeyboardInterrupt:
        sys.exit(Status.INTERRUPTED)
    except Exception as error:
        if os.environ.get("FEMREL_TRACEBACK"):
            raise
        say(f"Error: {_explain(error)}")
        sys.exit(Status.BAD_INPUT if isinstance(error, InputError) else Status.FAILED)
    sys.exit(Status.DONE)


def _run_command(arguments: Sequence[str] | None) -> None:
    """Mask passwords before the arguments are parsed, so that no message or file name can repeat one.

    Only `--set` has a use for a password. It gets its own arguments back from the context.
    """
    from femrel.cli.app import app

    typed = sys.argv[1:] if arguments is None else list(arguments)
    masked = [argument if os.path.lexists(argument) else without_password(argument) for argument in typed]
    unmasked = {
        shown.removeprefix("--set="): argument.removeprefix("--set=")
        for shown, argument in zip(masked, typed, strict=True)
    }
    # Only when it is given no arguments does Typer expand wildcards, which Windows' shells leave to it.
    app(arguments if masked == typed else masked, prog_name="femrel", obj=unmasked)


def _explain(error: Exception) -> str:
    if isinstance(error, FemrelError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; use a coarser mesh, fewer levels or fewer workers"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return (
        f"femrel met a fault of its own ({type(error).__name__}: {error}). "
        "Set the environment variable FEMREL_TRACEBACK to 1 to see where, and please report it."
    )
