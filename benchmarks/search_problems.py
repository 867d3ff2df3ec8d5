"""Five-dimensional design problems whose physics is a formula, so that their optima are known.

Each varies the counts of modules and spares, and three continuous keys. The formulas have the traits that
make the real problem hard: results jump where fingers are rounded, a bias can pull the mass in, and the best
design lies where several limits meet. For the best counts the limits often leave only a thin ridge.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from femrel.errors import GeometryError
from femrel.search.problem import Limit, Objective, Outcome, Problem
from femrel.search.space import Axis, Space, fine_steps

MODULES = range(1, 9)
SPARES = range(5)
RANGES = {"width": (2.0, 4.0), "length": (200.0, 400.0), "bias": (0.0, 10.0), "thickness": (1.5, 4.0)}


@dataclass(frozen=True)
class FormulaProblem:
    """The least log risk of an accelerometer that is split into modules. Results are ratios to a baseline."""

    name: str
    limits: tuple[Limit, ...]
    third_key: str = "bias"  # the continuous key besides the beam's width and length
    finger_pairs: int = 24  # shared out among the modules
    length_exponent: float = 0.0  # the stress grows as this power of the beam's length

    def measures(self, modules, spares, width, length, bias=0.0, thickness=2.0):
        share = math.ceil(self.finger_pairs / modules) / self.finger_pairs
        compliance = share * (3.2 / width * length / 310) ** 3
        softening = 0.03 * bias**2 * compliance
        stress = share * (3.2 / width) * (length / 310) ** self.length_exponent * (2 / thickness) ** 0.5
        log_module_risk = -11 + 6.8 * math.log(stress)
        module_area = (2 * width + 527.6 * share) * (100 + 2 * length) / (534 * 720)
        return {
            "log_risk": math.log(math.comb(modules + spares, spares + 1)) + (spares + 1) * log_module_risk,
            "sensitivity": compliance / max(1 - softening, 1e-3),
            "softening": softening,
            "area": (modules + spares) * module_area,
            "frequency": (width / 3.2 / share) ** 0.5 * (310 / length) ** 1.5 * thickness / 2,
            "aspect": thickness / width,
        }

    def evaluate(self, parameters, solve):
        measures = self.measures(**parameters)
        if measures["softening"] >= 1:
            raise GeometryError("bias", "pulls the mass in")
        return Outcome("solved", measures)

    @property
    def continuous_keys(self):
        return "width", "length", self.third_key

    @cached_property
    def problem(self):
        axes = [Axis(key, fine_steps(*RANGES[key]), free=key == "bias") for key in self.continuous_keys]
        axes += [Axis("modules", tuple(MODULES)), Axis("spares", tuple(SPARES), free=True)]
        return Problem(Space(tuple(axes)), (Objective("log_risk"),), self.limits)

    @cached_property
    def optima(self):
        """The least log risk for each (modules, spares), which is infinite where nothing is feasible."""
        return {counts: self._optimum(*counts) for counts in itertools.product(MODULES, SPARES)}

    def _optimum(self, modules, spares):
        """With the counts fixed the problem is smooth, so SLSQP solves it, here from eight starts."""
        low, high = np.array([RANGES[key] for key in self.continuous_keys]).T

        def measures(point):
            values = dict(zip(self.continuous_keys, low + point * (high - low), strict=True))
            return self.measures(modules, spares, **values)

        def margins(point):
            results = measures(point)
            excesses = (limit.excesses(results[limit.measure]) for limit in self.limits)
            return -np.array([excess for each in excesses for excess in each.values()])

        runs = (
            minimize(
                lambda point: measures(point)["log_risk"],
                start,
                method="SLSQP",
                bounds=[(0, 1)] * 3,
                constraints={"type": "ineq", "fun": margins},
            )
            for start in itertools.product((0.1, 0.6), repeat=3)
        )
        return min((run.fun for run in runs if margins(run.x).min() > -1e-6), default=math.inf)


def _near_pull_in(sensitivity, area, softening, highest_sensitivity=None):
    return (
        Limit("sensitivity", sensitivity, highest_sensitivity),
        Limit("area", high=area),
        Limit("softening", high=softening),
    )


def _stiff_in_z(sensitivity, area, frequency, aspect):
    return (
        Limit("sensitivity", low=sensitivity),
        Limit("area", high=area),
        Limit("frequency", low=frequency),
        Limit("aspect", high=aspect),
    )


# The default sampler's constants were chosen on these.
TUNING = (
    FormulaProblem("pull-in", _near_pull_in(2.5, 1.45, 0.5)),
    FormulaProblem("long beams", _near_pull_in(1.5, 1.6, 0.6), length_exponent=0.7),
    FormulaProblem("sensitivity window", _near_pull_in(1.8, 1.35, 0.4, highest_sensitivity=1.9)),
    FormulaProblem("thickness", _stiff_in_z(0.8, 1.5, 1.3, 1.1), "thickness", length_exponent=0.5),
)

# These had no part in that choice.
HELD_OUT = (
    FormulaProblem("pull-in", _near_pull_in(3.0, 1.7, 0.55), finger_pairs=30),
    FormulaProblem("long beams", _near_pull_in(2.0, 1.4, 0.7), finger_pairs=20, length_exponent=0.4),
    FormulaProblem("sensitivity window", _near_pull_in(1.2, 1.55, 0.3, highest_sensitivity=1.25)),
    FormulaProblem("thickness", _stiff_in_z(1.1, 1.75, 1.1, 1.2), "thickness", 32, length_exponent=0.8),
)
