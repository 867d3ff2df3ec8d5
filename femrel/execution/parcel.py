"""A job on its way to another process, which answers it only if its solver is the same as the driver's.

Answers are stored under the driver's physics revision, so one from other code would pass for current ever
after. The check goes with every job, and so covers a worker that joins or is restarted during a run.
"""

import hashlib
import pickle
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

import femrel
from femrel.device import response
from femrel.device.job import ModuleJob
from femrel.errors import InputError
from femrel.execution.task import Answer, Solver, attempt

# The packages whose code decides a solve's numbers. Two checkouts can differ here and have one version.
_SOLVER_PACKAGES = ("device", "fem", "mesh", "reliability")


@dataclass(frozen=True)
class Refusal:
    """What a worker with another solver sends in place of an answer."""

    worker_identity: str

    def error(self, hint: str) -> InputError:
        return InputError(f"a worker has {self.worker_identity}, but this run has {solver_identity()}", hint)


def solver_identity() -> str:
    """Name this process's solver: the release, the revision of the physics and a digest of the code."""
    release, code = _release_and_code()
    return f"femrel {release} (physics revision {response.PHYSICS_REVISION}, solver code {code})"


def pack(solver: Solver, job: ModuleJob) -> bytes:
    """A job travels as bytes, which nobody takes apart before the worker has checked its identity."""
    return pickle.dumps((solver, job))


def solve_parcel(driver_identity: str, parcel: bytes) -> Answer | Refusal:
    """Run on a worker."""
    if solver_identity() != driver_identity:
        return Refusal(solver_identity())
    return attempt(*pickle.loads(parcel))


@cache
def _release_and_code() -> tuple[str, str]:
    """Read once, because a process keeps the code that it has loaded when the files change."""
    root = Path(femrel.__file__).parent
    files = (path for package in _SOLVER_PACKAGES for path in (root / package).rglob("[!.]*.py"))
    digest = hashlib.sha256()
    for path in sorted(files, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))  # Git on Windows changes the line ends
    return version("femrel"), digest.hexdigest()[:8]
