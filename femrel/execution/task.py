"""One solve, as a worker runs it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, Protocol, TypeAlias, get_args

from threadpoolctl import ThreadpoolController

from femrel.device.job import ModuleJob
from femrel.device.response import ModuleResponse
from femrel.errors import BucklingError, FemrelError, GeometryError, InputError, SolveError

Solver: TypeAlias = Callable[[ModuleJob], ModuleResponse]

# An accident, such as a lack of memory, may not recur. The other kinds follow from the job.
FailureKind: TypeAlias = Literal["geometry", "input", "buckling", "solve", "accident"]


@dataclass(frozen=True)
class Failure:
    """An error as plain data, which can cross between machines and be stored."""

    kind: FailureKind
    cause: str
    hint: str = ""
    key: str = ""  # the dimension at fault, for a geometry error

    def __post_init__(self) -> None:
        if self.kind not in get_args(FailureKind):
            raise ValueError(f"{self.kind!r} is no kind of failure")

    def error(self) -> FemrelError:
        if self.kind == "geometry":
            return GeometryError(self.key, self.cause, self.hint)
        error_class = {"input": InputError, "buckling": BucklingError}.get(self.kind, SolveError)
        return error_class(self.cause, self.hint)


Answer: TypeAlias = ModuleResponse | Failure

WORKERS_DIED = Failure("accident", "every worker that took this solve died", "it may need more memory")


class Workers(Protocol):
    """Somewhere to run solves."""

    capacity: int  # how many unfinished jobs keep all of them busy

    def submit(self, job: ModuleJob) -> None: ...

    def collect(self) -> list[tuple[ModuleJob, Answer]]:
        """Wait until at least one submitted job is finished, and return those that are."""

    def close(self) -> None: ...


def workers_progress(lines: Iterable[str]) -> str:
    """Pick one of the workers' lines of progress, since the user is shown a single line."""
    return next((f"on a worker: {line}" for line in lines if line), "waiting for the workers")


def default_solver(job: ModuleJob) -> ModuleResponse:
    """Import the solver late, so that a driver whose workers do the solving never loads it."""
    from femrel.device.solve import solve_module

    return solve_module(job)


def attempt(solver: Solver, job: ModuleJob) -> Answer:
    """Solve a job, and return any error as a Failure."""
    try:
        with one_thread():
            return solver(job)
    except GeometryError as error:
        return Failure("geometry", error.cause, error.hint, error.key)
    except InputError as error:
        return Failure("input", error.cause, error.hint)
    except BucklingError as error:
        return Failure("buckling", error.cause, error.hint)
    except SolveError as error:
        return Failure("solve", error.cause, error.hint)
    except Exception as error:  # one odd design must not end a night's run
        return Failure("accident", f"the solver stopped with {type(error).__name__}: {error}")


def one_thread() -> Any:
    """Return a context with one BLAS thread, so that workers do not compete and sums keep one order."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    # SciPy brings a BLAS of its own, and the controller sees only those already loaded.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()
