"""Progress on a terminal, drawn by Rich."""

from rich.console import Console, Group
from rich.live import Live
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn
from rich.spinner import Spinner
from rich.text import Text

from femrel.cli.console import plain_text


class Bars:
    """A bar for each stage, and below them a line that says what is under way. That line goes at the end."""

    def __init__(self) -> None:
        console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        label = TextColumn("{task.description}", markup=False)
        self._bars = Progress(label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), console=console)
        self._stages: dict[str, TaskID] = {}
        self._under_way = Spinner("line")  # in ASCII, which every console has
        shown = Group(self._bars, self._under_way)
        self._live = Live(shown, console=console, transient=True, redirect_stdout=False)
        self._live.start()

    def count(self, stage: str, done: int, total: int) -> None:
        if stage not in self._stages:
            self._stages[stage] = self._bars.add_task(stage, total=total)
        self._bars.update(self._stages[stage], completed=done, total=total)

    def tell(self, line: str) -> None:
        self._under_way.text = Text(plain_text(line))

    def close(self) -> None:
        self._live.stop()
        if self._stages:
            self._live.console.print(self._bars)
