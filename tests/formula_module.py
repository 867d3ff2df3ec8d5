"""A module whose stress is a formula, so that averages over it can be checked by brute force.

It has the real one's awkward traits: stress that is no power of the level or of the sizes, a field that
depends on the direction, and buckling.
"""

import math
import tomllib
from dataclasses import replace

import numpy as np
from study_files import SMALL

from femrel.analysis.outputs import output_of
from femrel.analysis.pipeline import assess_trial
from femrel.analysis.request import Request
from femrel.device.response import LevelResponse, ModuleResponse
from femrel.errors import BucklingError, SolveError
from femrel.execution.solves import open_solves
from femrel.study.designs import run_designs
from femrel.study.inputs.prepare import prepare
from femrel.study.study import Study

MODULUS, STRENGTH_MPA = 9.71, 1350.0
TESTED = {  # as [strength], which gives bounds
    "weibull_modulus": MODULUS,
    "characteristic_strength_gpa": STRENGTH_MPA / 1000,
    "reference_area_um2": 1000,
    "specimens": 15,
}
BUCKLING_MPA = -60.0
# Stress over its peak, at four places of one reference area each.
FIELDS = {"z": np.array([1.0, 0.9, 0.5, 0.0]), "x": np.array([0.8, 1.0, 0.0, 0.7])}


def peak_mpa(g, width=2.0, thickness=2.0, modulus=170.0, residual=0.0):
    bending = 0.03 * g * (2 / width) * (2 / thickness)
    return bending / (1 + bending * modulus / 170 / 300 * (2 / thickness)) ** 0.3 + residual * g / (g + 1e4)


def stiffness_n_per_m(width=2.0, thickness=2.0, modulus=170.0, residual=0.0):
    return 0.4 * (modulus / 170) * (thickness / 2) * ((width / 2) ** 3 + residual / 400 * (width / 2))


def sensitivity_nm_per_g(width=2.0, thickness=2.0, modulus=170.0, residual=0.0):
    return 2 * thickness / stiffness_n_per_m(width, thickness, modulus, residual)


def place_risks(peak, axis="z", modulus=MODULUS, strength=STRENGTH_MPA, threshold=0.0):
    """With the places along a new last axis."""
    excess = np.maximum(np.multiply.outer(peak, FIELDS[axis]) - threshold, 0)
    return (excess / np.asarray(strength)[..., None]) ** modulus


def formula_module(job, highest_g=math.inf):
    shape, film = job.geometry, job.material
    sizes = shape.beam_width_um, shape.thickness_um, film.youngs_modulus_gpa, film.residual_stress_mpa
    if film.residual_stress_mpa <= BUCKLING_MPA:
        raise BucklingError("it buckles")
    if max((*job.levels_g, *job.proof_levels_g, 0)) > highest_g:
        raise SolveError("Newton's method did not converge")

    def risks(g, loading, modulus_factor=1):
        peak = peak_mpa(g * (1.5 if loading.pulse else 1), *sizes)
        return np.array(
            [
                place_risks(
                    peak,
                    loading.direction[1],
                    modulus_factor * flaws.weibull_modulus,
                    flaws.characteristic_strength_mpa,
                    flaws.threshold_mpa,
                )
                for flaws in job.fracture.populations
            ]
        )

    def logs(by_place):
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(by_place, 0).sum(axis=-1)).tolist()

    proofs, gap = [risks(g, job.proof_loading) for g in job.proof_levels_g], job.gaps.cap_um
    levels = []
    for g in job.levels_g:
        peak, own = peak_mpa(g, *sizes), risks(g, job.loading)
        after = [logs(own - proof) for proof in proofs]
        touches = gap is not None and g / 1000 >= gap
        level = LevelResponse(g, g / 1000, peak, peak, peak, logs(own), None, {}, None, None, after, touches)
        others = np.stack([risks(g, job.loading, factor) for factor in (0.5, 2)], axis=1)
        levels.append(replace(level, log_risks_at_other_moduli=logs(others)))
    stiffness = stiffness_n_per_m(*sizes)
    response = ModuleResponse(
        sensitivity_nm_per_g(*sizes), stiffness, 1e4 * stiffness**0.5, 1e4, None, None, None, levels, [], []
    )
    contact = {"contact_g": 1000 * gap, "contact_with": "cap"} if gap else {}
    return replace(response, log_proof_risks=list(map(logs, proofs)), **contact)


def conditions_of(levels_g=(), design=None, **sections):
    """The four-of-six design of the example study, named `bwc`, alone and with these sections."""
    table = tomllib.loads(SMALL)
    own = table["designs"]["non_bisr"] | table["designs"]["bwc"] | (design or {})
    del own["like"], table["shock"], table["strength"]["model"]
    table |= {"designs": {"bwc": own}} | ({"shock": {"levels_g": levels_g}} if levels_g else {}) | sections
    return prepare(Study.model_validate(table))


def assessed(levels_g=(), design=None, solver=formula_module, **sections):
    """With its warnings as the sentences that the user reads."""
    with open_solves(solver=solver) as solves:
        result = run_designs(conditions_of(levels_g, design, **sections), solves, lambda *_: None)["bwc"]
    return replace(result, warnings=list(map(str, result.warnings)))


def trial_of(conditions, solve, level_g, name):
    """The design `bwc` as a trial that is judged by one result."""
    design, search = conditions.study.designs["bwc"], conditions.study.search
    steps = frozenset(output_of(name).steps)
    return assess_trial(conditions, design, solve, Request((level_g,), design, None, search.limits, steps))
