"""Evaluates designs in order, while their solves run ahead on the workers."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.errors import BucklingError, InputError, SolveError
from femrel.execution.solves import Solves, Unsolved
from femrel.search.problem import Outcome
from femrel.search.space import Value

Solve: TypeAlias = Callable[[Sequence[ModuleJob]], list[ModuleResponse]]

# Measures one design, and gets its solves from the function given. It is abandoned when it asks for one
# that is not there yet and called again later, so it must have no side effects.
Evaluate: TypeAlias = Callable[[dict[str, Value], Solve], Outcome]

_LOOK_AHEAD = 5000


@dataclass
class _Design:
    parameters: dict[str, Value]
    outcome: Outcome | None = None
    missing: int = 0  # how many solves it waits for


def outcomes(designs: Iterable[dict[str, Value]], evaluate: Evaluate, solves: Solves) -> Iterator[Outcome]:
    """One for each design, in their order, whichever solve finishes first."""
    coming = iter(designs)
    queue: deque[_Design] = deque()
    waiting: defaultdict[str, list[_Design]] = defaultdict(list)  # by the key of a job

    def advance(design: _Design) -> None:
        try:
            design.outcome = evaluate(design.parameters, solves.recall)
        except Unsolved as unsolved:
            design.missing = len(unsolved.jobs)
            for job in unsolved.jobs:
                waiting[job.key].append(design)
            solves.request(unsolved.jobs)
        except (InputError, BucklingError) as error:
            design.outcome = Outcome("impossible", problem=str(error))
        except SolveError as error:
            design.outcome = Outcome("failed", problem=str(error))

    while True:
        if queue and queue[0].outcome is not None:
            yield queue[0].outcome
            queue.popleft()
        elif not solves.busy and len(queue) < _LOOK_AHEAD and (parameters := next(coming, None)) is not None:
            queue.append(_Design(parameters))
            advance(queue[-1])
        elif queue:
            for job in solves.wait():
                for design in waiting.pop(job.key, ()):
                    design.missing -= 1
                    if not design.missing:
                        advance(design)
        else:
            return
