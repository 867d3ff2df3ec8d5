"""Evaluates designs in order, while their solves run ahead on the workers.

An analysis is plain code that calls `solve(jobs)` and goes on with the answers. Which jobs it needs may
depend on earlier answers, as when it looks for the level that a design survives. Many analyses can wait at
once, without a thread for each, because they are replayed:

1. The analysis is given `Solves.recall`, which returns stored answers and never waits.
2. Where an answer is missing, `recall` raises `Unsolved`. That abandons the analysis, and the missing jobs
   go to the workers. Meanwhile the next design is begun.
3. When those jobs are finished, the analysis is called again from its start. It gets past that call now,
   and either finishes or is abandoned at a later one.

An analysis may therefore run many times for one design. It must have no side effects, and must ask for
the same jobs each time.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.errors import BucklingError, CodeError, InputError, SolveError
from femrel.execution.solves import Solves, Unsolved
from femrel.search.problem import Outcome
from femrel.search.space import Value

Solve: TypeAlias = Callable[[Sequence[ModuleJob]], list[ModuleResponse]]

# Measures the design with these parameters, and gets its solves from the function given. It is replayed.
Evaluate: TypeAlias = Callable[[dict[str, Value], Solve], Outcome]

# How far evaluation may run ahead of the oldest unfinished design. Many designs share one solve, so this
# must be far more than the number of workers. It bounds the memory that waiting outcomes take.
_MAX_DESIGNS_AHEAD = 5000


@dataclass
class _Design:
    parameters: dict[str, Value]
    outcome: Outcome | None = None
    missing_solves: int = 0


def outcomes(designs: Iterable[dict[str, Value]], evaluate: Evaluate, solves: Solves) -> Iterator[Outcome]:
    """Yield an outcome for each design, in their order, whichever solve finishes first."""
    upcoming = iter(designs)
    begun: deque[_Design] = deque()
    waiting_for: defaultdict[str, list[_Design]] = defaultdict(list)  # by the key of a job

    def attempt(design: _Design) -> None:
        try:
            design.outcome = evaluate(design.parameters, solves.recall)
        except Unsolved as unsolved:
            design.missing_solves = len(unsolved.jobs)
            for job in unsolved.jobs:
                waiting_for[job.key].append(design)
            solves.request(unsolved.jobs)
        except CodeError:
            raise
        except (InputError, BucklingError) as error:
            design.outcome = Outcome("impossible", problem=str(error))
        except SolveError as error:
            design.outcome = Outcome("failed", problem=str(error))

    def wait_and_replay() -> None:
        for job in solves.wait():
            for design in waiting_for.pop(job.key, ()):
                design.missing_solves -= 1
                if not design.missing_solves:
                    attempt(design)

    while True:
        has_room = not solves.busy and len(begun) < _MAX_DESIGNS_AHEAD
        if begun and begun[0].outcome is not None:
            yield begun[0].outcome
            begun.popleft()
        elif has_room and (parameters := next(upcoming, None)) is not None:
            begun.append(_Design(parameters))
            attempt(begun[-1])
        elif begun:
            wait_and_replay()
        else:
            return
