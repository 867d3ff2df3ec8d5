"""Shows on standard error how far a command has got: as bars on a terminal, and as lines in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, TypeAlias

from femrel.cli.console import say
from femrel.progress import watching

if TYPE_CHECKING:
    from femrel.cli.bars import Bars

# Is called with a stage, such as "Search", and with how many of how many of its items are done.
StageCount: TypeAlias = Callable[[str, int, int], None]

# How often a log hears of a long stage: a sign of life, and no flood.
_LOG_INTERVAL_S = 10.0


@contextmanager
def show_progress() -> Iterator[StageCount]:
    """Show what is under way during the block, and yield the function that counts the stages of a run.

    A block that ends quickly and counts no stage shows nothing.
    """
    display: _Terminal | _Log = _Terminal() if sys.stderr.isatty() else _Log()
    with closing(display), watching(display.tell):
        yield display.count


class _Terminal:
    """Opens the bars when there is first something to show, so that a quick command need not load Rich."""

    def __init__(self) -> None:
        self._bars: Bars | None = None
        self._lock = threading.Lock()  # `tell` is called on another thread than `count`

    def count(self, stage: str, done: int, total: int) -> None:
        self._opened().count(stage, done, total)

    def tell(self, line: str) -> None:
        self._opened().tell(line)

    def close(self) -> None:
        if self._bars:
            self._bars.close()

    def _opened(self) -> "Bars":
        from femrel.cli.bars import Bars

        with self._lock:
            self._bars = self._bars or Bars()
            return self._bars


class _Log:
    """Prints a line when a stage ends, and one that says what is under way after each long silence."""

    def __init__(self) -> None:
        self._start_time = self._last_time = time.monotonic()
        self._stage_line = ""  # empty between two stages
        self._last_ended = ""

    def count(self, stage: str, done: int, total: int) -> None:
        line = f"{stage}: {done} of {total}"
        self._stage_line = line if done < total else ""
        if done == total and line != self._last_ended:
            self._last_ended = line
            self._print(line)

    def tell(self, line: str) -> None:
        now = time.monotonic()
        if now - self._last_time >= _LOG_INTERVAL_S:
            under_way = f"after {now - self._start_time:,.0f} s: {line or 'working'}"
            self._print(f"{self._stage_line}; {under_way}" if self._stage_line else f"Busy {under_way}")

    def close(self) -> None:
        pass

    def _print(self, line: str) -> None:
        self._last_time = time.monotonic()
        say(line)
