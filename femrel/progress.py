"""Tells what a long computation is doing, with no argument passed down to it.

The working code only keeps count:

    for level in tracked(levels, "level"):
        ...
    with activity("meshing"):
        ...

Whoever wants to know opens `watching` round it. A background thread then reads the counts now and then, so a
loop pays for one addition a turn, and a single long call into a library still shows signs of life.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

_Item = TypeVar("_Item")

# Often enough to look alive, and too seldom to slow the work down.
_INTERVAL_S = 0.5


@dataclass(eq=False, slots=True)
class Activity:
    """Something under way. Where things are counted, `what` names one of them."""

    what: str
    total: int | None = None
    done: int = 0
    is_counted: bool = False  # although its total is not known

    def __str__(self) -> str:
        if self.total is None:
            return f"{self.what} {self.done + 1:,}" if self.is_counted else self.what
        if self.total <= 1:  # "level 1 of 1" tells nothing
            return ""
        return f"{self.what} {min(self.done + 1, self.total):,} of {self.total:,}"


# The activities under way, outermost first, or None while nobody watches.
_under_way: ContextVar[list[Activity] | None] = ContextVar("under_way", default=None)


@contextmanager
def activity(what: str, total: int | None = None) -> Iterator[Activity]:
    """Name what the block does. Given a total, the block keeps `done` up to date on what it is handed."""
    current = Activity(what, total)
    under_way = _under_way.get()
    if under_way is None:
        yield current
        return
    under_way.append(current)
    try:
        yield current
    finally:
        under_way.remove(current)  # not always the last, since generators end in any order


def tracked(items: Iterable[_Item], what: str, total: int | None = None, done: int = 0) -> Iterator[_Item]:
    """Yield the items, and count them as "`what` 3 of 20".

    Give the total if they have no length. If they are one part of a longer count, give `done` too.
    """
    if total is None and isinstance(items, Sized):
        total = len(items)
    with activity(what, total) as current:
        current.done = done
        current.is_counted = True
        for item in items:
            yield item
            current.done += 1


def attempts(limit: int, what: str) -> Iterator[int]:
    """Do as `range(limit)` for an iteration that should end long before that, and count it as "`what` 3"."""
    return tracked(iter(range(limit)), what)


@contextmanager
def watching(listener: Callable[[str], None], interval_s: float = _INTERVAL_S) -> Iterator[None]:
    """Report what femrel is doing during the block.

    Args:
        listener: Is called on a background thread, with a line such as "design bwc, solving, time step
            5,121 of 96,000". The line is empty when nothing is under way. Its wording may change.
        interval_s: The time between two calls.

    Example:
        >>> from queue import SimpleQueue
        >>> lines = SimpleQueue()
        >>> with watching(lines.put, interval_s=0.01), activity("solving"):
        ...     for level in tracked([500, 1000], "level"):
        ...         while (line := lines.get()) != "solving, level 1 of 2":
        ...             pass
        ...         break
        >>> line
        'solving, level 1 of 2'
    """
    under_way: list[Activity] = []
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(interval_s):
            listener(_describe(under_way))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    token = _under_way.set(under_way)
    try:
        yield
    finally:
        _under_way.reset(token)
        finished.set()
        watcher.join()


def _describe(under_way: list[Activity]) -> str:
    """The list is copied first, because the working thread may change it meanwhile."""
    return ", ".join(filter(None, map(str, under_way.copy())))
