"""Five-dimensional design problems whose physics is a formula, so that their optima are known.

Each varies the counts of modules and spares, and three continuous keys, for the least log risk. The formulas
have the traits that make the real problem hard: results jump where fingers are rounded, a bias can pull the
mass in, and the best design lies where several limits meet. For the best counts the limits often leave only a
thin ridge. Results are ratios to a baseline.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.optimize import minimize

from femrel.errors import GeometryError
from femrel.search.problem import Limit, Objective, Outcome, Problem
from femrel.search.space import Axis, Space, fine_steps

MODULES = range(1, 9)
SPARES = range(5)


@dataclass(frozen=True)
class FormulaProblem:
    name: str
    measures: Callable  # (modules, spares, **continuous keys) -> results
    ranges: dict  # of the three continuous keys
    limits: tuple[Limit, ...]

    def evaluate(self, parameters, solve):
        measures = self.measures(**parameters)
        if measures.get("softening", 0) >= 1:
            raise GeometryError("bias", "pulls the mass in")
        return Outcome("solved", measures)

    @cached_property
    def problem(self):
        axes = [Axis(key, fine_steps(*ends), free=key == "bias") for key, ends in self.ranges.items()]
        axes += [Axis("modules", tuple(MODULES)), Axis("spares", tuple(SPARES), free=True)]
        return Problem(Space(tuple(axes)), (Objective("log_risk"),), self.limits)

    @cached_property
    def optima(self):
        """The least log risk for each (modules, spares), which is infinite where nothing is feasible."""
        return {counts: self._optimum(*counts) for counts in itertools.product(MODULES, SPARES)}

    def _optimum(self, modules, spares):
        """With the counts fixed the problem is smooth, so SLSQP solves it, here from eight starts."""
        low, high = np.array(list(self.ranges.values())).T

        def measures(point):
            values = dict(zip(self.ranges, low + point * (high - low), strict=True))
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


def _device_log_risk(modules, spares, log_module_risk):
    """The leading term of the binomial law: one module more breaks than there are spares."""
    return math.log(math.comb(modules + spares, spares + 1)) + (spares + 1) * log_module_risk


def comb(modules, spares, width, length, bias=0.0, thickness=2.0, finger_pairs=24, length_exponent=0.0):
    """The built-in accelerometer, with its fingers shared out. Stress grows as a power of the length."""
    share = math.ceil(finger_pairs / modules) / finger_pairs
    compliance = share * (3.2 / width * length / 310) ** 3
    softening = 0.03 * bias**2 * compliance
    stress = share * (3.2 / width) * (length / 310) ** length_exponent * (2 / thickness) ** 0.5
    module_area = (2 * width + 527.6 * share) * (100 + 2 * length) / (534 * 720)
    return {
        "log_risk": _device_log_risk(modules, spares, -11 + 6.8 * math.log(stress)),
        "sensitivity": compliance / max(1 - softening, 1e-3),
        "softening": softening,
        "area": (modules + spares) * module_area,
        "frequency": (width / 3.2 / share) ** 0.5 * (310 / length) ** 1.5 * thickness / 2,
        "aspect": thickness / width,
    }


def see_saw(modules, spares, width, length, arm):
    """A paddle on two torsion bars 4 µm thick, whose breadth is shared out among the modules."""
    breadth = 1 / modules + 0.04
    thin, thick = sorted((width, 4.0))
    stiffness = thick * thin**3 * (1 - 0.63 * thin / thick + 0.052 * (thin / thick) ** 5) / length * 60 / 22
    torque = breadth * (arm / 300) ** 2
    tip_travel = torque / stiffness * arm / 300
    shear = torque * (1 + 0.6 * thin / thick) / (thick * thin**2) * 16 / 1.3
    bending = breadth * arm / 300 * length / 60 * 2 / width
    return {
        "log_risk": _device_log_risk(modules, spares, -9 + 4 * math.log(shear**2 + 0.3 * bending**2)),
        "sensitivity": modules * breadth * arm / 300 * tip_travel,
        "frequency": (stiffness / (breadth * (arm / 300) ** 3)) ** 0.5,
        "area": (modules + spares) * (300 * breadth + 2 * length) * (arm + 40) / (430 * 340),
    }


def valley(modules, spares, x, y, z):
    """No device: the limits leave a thin, curved tube, which moves with the counts and ends in a ball."""
    across = (y - 0.2 - 0.6 * x**2 - 0.02 * modules) ** 2 + (z - 0.5 - 0.3 * math.sin(3 * x + spares)) ** 2
    along = (x - 0.1 * modules) ** 2 + (z - 0.5) ** 2
    return {
        "log_risk": _device_log_risk(modules, spares, -6 - 2 * math.log(modules) + x - z),
        "offset": 1 + 5 * across,
        "load": (modules + 2 * spares) / 10 + along,
    }


BIASED = {"width": (2.0, 4.0), "length": (200.0, 400.0), "bias": (0.0, 10.0)}
THICKENED = {"width": (2.0, 4.0), "length": (200.0, 400.0), "thickness": (1.5, 4.0)}
PADDLE = {"width": (1.2, 3.5), "length": (15.0, 120.0), "arm": (150.0, 500.0)}
CUBE = dict.fromkeys("xyz", (0.0, 1.0))


def _near_pull_in(name, sensitivity, area, softening, highest_sensitivity=None, **constants):
    limits = (
        Limit("sensitivity", sensitivity, highest_sensitivity),
        Limit("area", high=area),
        Limit("softening", high=softening),
    )
    return FormulaProblem(name, partial(comb, **constants), BIASED, limits)


def _stiff_in_z(sensitivity, area, frequency, aspect, **constants):
    limits = (
        Limit("sensitivity", low=sensitivity),
        Limit("area", high=area),
        Limit("frequency", low=frequency),
        Limit("aspect", high=aspect),
    )
    return FormulaProblem("thickness", partial(comb, **constants), THICKENED, limits)


def _see_saw(name, sensitivity, frequency, area):
    limits = Limit("sensitivity", *sensitivity), Limit("frequency", low=frequency), Limit("area", high=area)
    return FormulaProblem(name, see_saw, PADDLE, limits)


def _valley(name, offset, load):
    return FormulaProblem(name, valley, CUBE, (Limit("offset", high=offset), Limit("load", high=load)))


GROUPS = {
    # The default sampler's constants were chosen on these two groups, and on random problems of their kind.
    "combs": (
        _near_pull_in("pull-in", 2.5, 1.45, 0.5),
        _near_pull_in("long beams", 1.5, 1.6, 0.6, length_exponent=0.7),
        _near_pull_in("sensitivity window", 1.8, 1.35, 0.4, highest_sensitivity=1.9),
        _stiff_in_z(0.8, 1.5, 1.3, 1.1, length_exponent=0.5),
    ),
    "more-combs": (
        _near_pull_in("pull-in", 3.0, 1.7, 0.55, finger_pairs=30),
        _near_pull_in("long beams", 2.0, 1.4, 0.7, finger_pairs=20, length_exponent=0.4),
        _near_pull_in("sensitivity window", 1.2, 1.55, 0.3, highest_sensitivity=1.25),
        _stiff_in_z(1.1, 1.75, 1.1, 1.2, finger_pairs=32, length_exponent=0.8),
    ),
    # These formulas are of other kinds. They served only to choose between two values of one constant.
    "other-shapes": (
        _see_saw("see-saw", (0.8, None), 1.1, 2.2),
        _see_saw("see-saw in a window", (0.5, 0.52), 1.3, 1.8),
        _valley("curved tube", 1.02, 1.25),
        _valley("thin curved tube", 1.005, 1.42),
    ),
}
