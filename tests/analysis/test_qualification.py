"""[qualification] on a module whose stress is a formula. Expected values are its sums and roots."""

import math
from functools import partial

import numpy as np
import pytest
from formula_module import TESTED, assessed, conditions_of, trial_of
from formula_package import DIRECTIONS, packaged_module, six_direction_risk
from scipy.optimize import brentq
from scipy.stats import binom, norm

from femrel.analysis.outputs import OUTPUTS
from femrel.analysis.qualification.compute import qualification_job
from femrel.analysis.survival.bracket import find_crossing
from femrel.device.loading import Pulse
from femrel.device.response import LevelResponse, ModuleResponse
from femrel.errors import BucklingError

STANDARD = {"standard": "JESD22-B110 H"}
GAPS = {
    "substrate_gap_um": 2,
    "cap_gap_um": 2.5,
}  # touched from 2,000 and 2,500 g; they open with 0.8 and 1 µN


def of_device(module):
    """Four of six modules must work."""
    return binom.sf(2, 6, module)


def qualified(solver=packaged_module, qualification=STANDARD, **sections):
    jobs = set()

    def counted(job):
        jobs.update([job.key] if job.in_six_directions else [])
        return solver(job)

    result = assessed(solver=counted, qualification=qualification, **sections)
    return result.qualification, result.warnings, len(jobs)


def test_each_place_counts_once_and_the_margin_is_the_root():
    verdict, warnings, solves = qualified()
    assert (verdict.level_g, verdict.duration_ms, verdict.pulse) == (2900, 0.3, "half-sine")
    assert verdict.fracture_probability == pytest.approx(six_direction_risk(2900), rel=1e-9)
    assert verdict.failure_probability == pytest.approx(of_device(six_direction_risk(2900)), rel=1e-6, abs=0)
    assert [row.direction for row in verdict.rows] == list(DIRECTIONS)
    for row in verdict.rows:
        alone = of_device(six_direction_risk(2900, [row.direction]))
        assert row.failure_probability == pytest.approx(alone, rel=1e-6, abs=0)
    assert (verdict.worst_direction, verdict.passes, verdict.stiction_probability) == ("-z", True, None)

    root_g = brentq(lambda g: of_device(-math.expm1(-six_direction_risk(g))) - 1e-6, 1e3, 1e6)
    assert verdict.survived_g == pytest.approx(root_g, rel=1e-3)
    assert verdict.margin_g == verdict.survived_g - 2900
    assert solves <= 7 and not warnings


def test_stiction_fails_it_from_the_first_touch():
    verdict, warnings, solves = qualified(clearance=GAPS, contact={"pull_off_force_un": 0.5})
    stuck = 1 - norm.cdf(math.log(0.8 / 0.5) / 0.5) * norm.cdf(math.log(1.0 / 0.5) / 0.5)
    assert verdict.stiction_probability == pytest.approx(stuck, rel=1e-9)
    assert verdict.failure_probability == pytest.approx(of_device(stuck), rel=1e-6)
    assert verdict.stiction_margin == pytest.approx(1.6)
    assert (verdict.worst_direction, verdict.passes, verdict.contact) == ("+z", False, False)
    assert [row.touched for row in verdict.rows] == [[], [], [], [], ["substrate"], ["cap"]]
    assert (verdict.survived_g, verdict.margin_g) == pytest.approx((2000, -900))
    assert solves == 3 and not warnings


def test_free_flight_through_an_obstacle_is_no_silent_pass():
    verdict, (warning,), _ = qualified(clearance=GAPS)
    assert verdict.contact and [row.contact for row in verdict.rows] == [False] * 4 + [True] * 2
    assert "along +z, -z" in warning and "[contact]" in warning


def test_a_touch_without_a_pull_off_force_is_warned_of_once():
    verdict, (warning,), _ = qualified(levels_g=[5000], clearance=GAPS, contact={})
    assert verdict.stiction_margin is None and "stiction was not assessed" in warning


def test_buckling_above_the_level_bounds_the_margin():
    verdict, (warning,), _ = qualified(partial(packaged_module, buckles_from_g=9000))
    assert verdict.passes and 9000 / 1.1 <= verdict.survived_g < 9000
    assert "it buckles" in warning


def test_buckling_at_the_level_is_an_error_that_names_the_direction():
    with pytest.raises(BucklingError, match=r"designs.bwc: in its qualification along \+x, it buckles"):
        qualified(partial(packaged_module, buckles_from_g=2000))


def test_the_job_takes_nothing_of_the_shock_but_its_kinematics_and_damping():
    def job(**shock):
        own = {"level_g": 700, "pulse": "Sawtooth", "duration_ms": 2}
        conditions = conditions_of(qualification=own, shock={"quality_factor": 5} | shock)
        return qualification_job(conditions, conditions.study.designs["bwc"])

    assert (job().levels_g, job().loading.pulse, job().loading.quality_factor) == (
        (700,),
        Pulse("sawtooth", 2),
        5,
    )
    assert job().key == job(levels_g=100, direction="+x", pulse="haversine", duration_ms=1).key
    assert job().key != job(kinematics="linear").key


@pytest.mark.parametrize(
    "name", [name for name, output in OUTPUTS.items() if "qualification" in output.sections]
)
def test_a_trial_has_the_named_designs_number_and_finds_the_margin_only_if_asked(name):
    sections = {
        "design": {"stoppers": [{"at_um": [66, 0], "stops": "+x", "gap_um": 1.5}]},
        "contact": {"pull_off_force_un": 0.05},
        "qualification": STANDARD,
        "search": {"vary": {"spares": [1, 2]}},
        "strength": TESTED,
    }
    jobs = set()

    def solve(asked):
        jobs.update(job.key for job in asked if job.in_six_directions)
        return list(map(packaged_module, asked))

    named = assessed(solver=packaged_module, **sections).scalars()[name]
    assert trial_of(conditions_of(**sections), solve, 1000, name).scalars()[name] == named > 0
    assert (len(jobs) > 1) == (name == "qualification_margin_g")


@pytest.mark.parametrize("seed", range(40))
def test_a_ragged_risk_still_gives_a_crossing_on_the_side_of_the_verdict(seed):
    """The risk is a power of the level, times a ripple that makes it fall in places."""
    random = np.random.default_rng(seed)
    power, ripple, root_g = random.uniform(2, 14), random.uniform(0, 1), 10 ** random.uniform(2, 5)
    solved = {}

    def response(g):
        solved[g] = power * math.log(g / root_g) + ripple * math.sin(60 * math.log(g))
        level = LevelResponse(g, 0, 0, 0, 0, [solved[g]], None, {}, None, None, [], False)
        return ModuleResponse(*[None] * 7, [level], [], [])

    first = response(2900.0)
    level_g, error = find_crossing(conditions_of([1]), float, lambda asked: [response(*asked)], 0.0, [first])
    assert error is None and (level_g >= 2900) == (solved[2900] <= 0)
    assert abs(math.log(level_g / root_g)) <= ripple / power + 0.03
    assert all(risk <= 0 for g, risk in solved.items() if g < level_g)
    assert len(solved) <= 14
