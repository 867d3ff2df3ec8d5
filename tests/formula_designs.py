"""Design problems whose physics is a formula, so that search/ can be tested without the solver.

The formula has the real problem's awkward traits: an optimum on the edge of its limits, jumps where
fingers are rounded, a parameter that the objective ignores, and designs that cannot be built.
"""

import math
import os
import signal
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from femrel.device.job import ModuleJob
from femrel.device.loading import Loading
from femrel.device.material import FlawPopulation, Fracture, Material
from femrel.device.response import History, ModuleResponse
from femrel.device.stress_table import StressTable
from femrel.errors import BucklingError, GeometryError, SolveError
from femrel.search.problem import Limit, Objective, Outcome, Problem
from femrel.search.space import Axis, Space, steps

WIDTH = Axis("width", steps(2.0, 4.0, 0.1))
MODULES = Axis("modules", tuple(range(1, 9)))
SPARES = Axis("spares", tuple(range(5)), free=True)
LIMITS = (Limit("sensitivity", low=0.95), Limit("area", high=1.6))
RISK = Objective("log_risk")
MAIN = Problem(Space((WIDTH, MODULES, SPARES)), (RISK,), LIMITS)


def formula(parameters, solve=None):
    design = {"width": 3.2, "length": 310, "modules": 1, "spares": 0, "bias": 0, "beams": "straight"}
    width, length, modules, spares, bias, beams = (design | parameters).values()
    share = math.ceil(24 / modules) / 24
    stiffness = (width / 3.2 * 310 / length) ** 3 * (0.5 if beams == "folded" else 1)
    softening = 0.03 * bias**2 * share / stiffness
    if softening >= 1:
        raise GeometryError("bias", "pulls the mass in")
    log_module = -11 + 6.8 * math.log(share * 3.2 / width) + (2.5 if beams == "folded" else 0)
    measures = {
        "log_risk": math.log(math.comb(modules + spares, spares + 1)) + (spares + 1) * log_module,
        "sensitivity": share / stiffness / (1 - softening),
        "area": (modules + spares) * (2 * width + 527.6 * share) * (100 + 2 * length) / (534 * 720),
        "softening": softening,
    }
    return Outcome("solved", measures)


def job(width):
    fracture = Fracture((FlawPopulation(10, 1000, 1000),), "beam-peak")
    return ModuleJob(
        StressTable((0, 1), (0, 1), width, 300), Material(170, 0.2, 2330), fracture, Loading(), ()
    )


def through_solves(parameters, solve):
    """The formula, with one solve for each width."""
    (response,) = solve([job(parameters["width"])])
    return formula(parameters | {"width": response.frequency_x_hz})


@dataclass(frozen=True)
class Solver:
    """Gives back the beam width as a frequency, and notes each call in a file."""

    log: Path
    fails: tuple = ()
    buckles: tuple = ()
    crashes: tuple = ()
    kills_once: tuple = ()
    kills_always: tuple = ()

    def __call__(self, job):
        width = job.geometry.beam_width_um
        first = width not in self.calls()
        with self.log.open("a") as file:
            file.write(f"{width}\n")
        if width in self.kills_always or (width in self.kills_once and first):
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        for widths, error in (
            (self.fails, SolveError),
            (self.buckles, BucklingError),
            (self.crashes, KeyError),
        ):
            if width in widths:
                raise error("as the test asked")
        threads = float(os.environ["OPENBLAS_NUM_THREADS"])
        history = job.picture_g and History(job.picture_g, *np.arange(12.0).reshape(4, 3))
        return ModuleResponse(
            None, None, width, threads, None, None, None, [], [[-math.inf]], [], history=history
        )

    def calls(self):
        return [float(line) for line in self.log.read_text().split()] if self.log.exists() else []
