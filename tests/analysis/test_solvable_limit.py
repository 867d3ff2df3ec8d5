"""Only what lies beyond the solvable limit is lost. Expected values are the tails of distributions."""

import math
from functools import partial

import numpy as np
import pytest
from formula_module import assessed, conditions_of, formula_module, trial_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import femrel
from femrel.errors import BucklingError, SolveError

pytestmark = pytest.mark.filterwarnings("error")

STRONG = {"weibull_modulus": 9.71, "characteristic_strength_gpa": 20, "reference_area_um2": 1000}
ANY_DIE = {"frequency_z_hz": {"min": 1}}
SOLVER_HINTS = ("keep the levels", "make it positive", "stable only")


def buckling(job, at_g=math.inf, kind=BucklingError):
    """Both the level and the residual stress at which it buckles go as the square of the thickness."""
    scale = (job.geometry.thickness_um / 2) ** 2
    if max((*job.levels_g, *job.proof_levels_g, 0)) > at_g * scale:
        raise kind("it gives way", "keep the levels below that")
    if job.material.residual_stress_mpa < -30 * scale:
        raise kind("it gives way under its residual stress", "it is stable only as far as that")
    return formula_module(job)


def lognormal(median_g=2000, sigma=1.0):
    return {"distribution": "lognormal", "median_g": median_g, "sigma": sigma, "shocks": 10}


def probability_above(level_g, median_g=2000, sigma=1.0):
    return -np.expm1(10 * stats.lognorm(sigma, scale=median_g).logcdf(level_g))


def warns_without_the_solvers_hint(result):
    """That hint is about a level or a stress that the user chose, and here femrel chose it."""
    return result.warnings and not any(hint in text for text in result.warnings for hint in SOLVER_HINTS)


@settings(max_examples=20)
@given(st.floats(1000, 100_000), st.sampled_from([0.5, 1.0]))
def test_a_mission_loses_only_the_shocks_beyond_buckling(limit_g, sigma):
    """The film is so strong that nothing breaks below the limit."""
    result = assessed(mission=lognormal(sigma=sigma), strength=STRONG, solver=partial(buckling, at_g=limit_g))
    found, expected = result.mission, probability_above(limit_g, sigma=sigma)
    assert abs(found.failure_probability - expected) <= found.failure_probability_error + 1e-6 * expected
    assert found.failure_probability_error < 0.01 * expected
    assert found.rows[-1].g == pytest.approx(limit_g, rel=0.01)
    assert warns_without_the_solvers_hint(result)


def test_buckling_counts_far_above_the_shocks_that_carry_the_risk_of_fracture():
    mission = {"distribution": "weibull", "scale_g": 2000, "shape": 2}
    found = assessed(mission=mission, solver=partial(buckling, at_g=13_000)).mission
    assert found.failure_probability == pytest.approx(math.exp(-(6.5**2)), rel=0.01, abs=0)


def test_shocks_on_which_the_solver_fails_are_counted_and_are_all_error():
    solver = partial(buckling, at_g=76_400, kind=SolveError)
    result = assessed(mission=lognormal(), strength=STRONG, solver=solver)
    assert result.mission.failure_probability == pytest.approx(probability_above(76_400), rel=0.01)
    assert result.mission.failure_probability_error == pytest.approx(probability_above(76_400), rel=0.02)
    assert "cannot be solved above about 76,000 g (it gives way)" in result.warnings[0]


def test_a_mission_that_ends_at_buckling_is_averaged_over_dies_within_its_error():
    variation = {"thickness_percent": {"die": 3}, "limits": ANY_DIE}
    solver = partial(buckling, at_g=76_400)
    found = assessed(
        [1000], mission=lognormal(), variation=variation, strength=STRONG, solver=solver
    ).variation
    expected = stats.norm.expect(lambda z: probability_above(76_400 * math.exp(0.06 * z)), lb=-8, ub=8)
    assert abs(found.mission_failure_probability - expected) < found.mission_failure_probability_error
    assert found.mission_failure_probability_error < 0.05 * expected
    assert found.share_of_dies == 1


# Fixed scores, because the stated error is a 95 % bound: a search for an exception would find one.
@pytest.mark.parametrize("score", np.linspace(1.01, 3.9, 10))
def test_only_dies_beyond_buckling_miss_the_limits(score):
    variation = {"residual_stress_mpa": {"die": 30 / score}, "limits": ANY_DIE}
    result = assessed([30_000], variation=variation, solver=buckling)
    found, (effect,) = result.variation, result.variation.effects
    assert abs(found.share_of_dies - stats.norm.cdf(score)) < found.share_of_dies_error < 1e-3
    assert abs(effect.share_of_dies_gain - stats.norm.sf(score)) < effect.share_of_dies_gain_error < 1e-3
    assert warns_without_the_solvers_hint(result)


def test_a_failure_boundary_slopes_with_the_other_scatter():
    """A thin die buckles sooner. A boundary square to its axis would keep 93.3 % of the dies."""
    variation = {"residual_stress_mpa": {"die": 20}, "thickness_percent": {"die": 15}, "limits": ANY_DIE}
    found = assessed([30_000], variation=variation, solver=buckling).variation
    expected = stats.norm.expect(lambda z: stats.norm.cdf(1.5 * math.exp(0.3 * z)), lb=-8, ub=8)
    assert abs(found.share_of_dies - expected) < found.share_of_dies_error < 0.015
    assert found.share_of_dies == pytest.approx(expected, abs=0.004)


@pytest.mark.parametrize("sources", [2, 3, 4])
def test_a_boundary_that_the_sources_reach_only_together_is_found(sources):
    """It buckles where the scores add up to 4.2, and their sum has a variance of `sources`."""
    sigmas = {
        "residual_stress_mpa": 5,
        "thickness_percent": 2,
        "etch_bias_um": 0.05,
        "youngs_modulus_percent": 3,
    }

    def together(job):
        shape, film = job.geometry, job.material
        scores = [
            -film.residual_stress_mpa / 5,
            -math.log(shape.thickness_um / 2) / 0.02,
            (2 - shape.beam_width_um) / 0.05,
            -math.log(film.youngs_modulus_gpa / 170) / 0.03,
        ]
        if sum(scores) > 4.2:
            raise BucklingError("it gives way")
        return formula_module(job)

    variation = {key: {"die": sigma} for key, sigma in list(sigmas.items())[:sources]}
    lost = stats.norm.sf(4.2 / math.sqrt(sources))
    found = assessed([], variation=variation | {"limits": ANY_DIE}, solver=together).variation
    assert abs(1 - found.share_of_dies - lost) < found.share_of_dies_error < 2e-3
    (warning,) = assessed([1000], variation=variation, solver=together).warnings
    assert warning.startswith(f"{100 * (1 - found.share_of_dies):.2g} % of its dies")
    assert warning.endswith("it gives way.")


def test_dies_are_judged_at_their_own_level_and_not_at_a_higher_one():
    variation = {"thickness_percent": {"die": 5}, "shock_g": 60_000, "limits": ANY_DIE}
    found = assessed([60_000, 70_000], variation=variation, solver=partial(buckling, at_g=80_000)).variation
    assert found.share_of_dies == pytest.approx(stats.norm.cdf(math.log(8 / 6) / 0.1), abs=3e-4)


def test_dies_on_which_the_solver_fails_are_in_the_error_of_the_share_and_of_the_gain():
    variation = {"residual_stress_mpa": {"die": 20}, "limits": ANY_DIE}
    found = assessed([30_000], variation=variation, solver=partial(buckling, kind=SolveError)).variation
    for error in (found.share_of_dies_error, found.effects[0].share_of_dies_gain_error):
        assert error == pytest.approx(stats.norm.sf(1.5), abs=1e-3)


def test_dies_whose_beams_are_etched_away_miss_the_limits():
    variation = {"etch_bias_um": {"die": 0.5}, "limits": ANY_DIE}
    result = assessed([], {"beam_width_um": 1.2}, variation=variation)
    assert result.variation.share_of_dies == pytest.approx(stats.norm.cdf(2.4), abs=3e-4)
    assert any(text.startswith("0.8") and "beam_width_um vanishes." in text for text in result.warnings)
    assert warns_without_the_solvers_hint(result)


def test_a_boundary_within_one_standard_deviation_is_refused_with_a_hint_that_fits():
    with pytest.raises(femrel.InputError, match=r"beam_width_um vanishes; give \[variation\] less scatter"):
        assessed([1000], {"beam_width_um": 1.2}, variation={"etch_bias_um": {"die": 1.5}})


def survival(levels_g, solver=formula_module):
    return assessed(shock={"levels_g": levels_g, "target_failure_probability": 1e-6}, solver=solver)


def test_a_level_survived_just_below_the_limit_is_found():
    free = survival([1000]).survived_g
    found = survival([1000], partial(buckling, at_g=1.03 * free))
    assert found.survived_g == pytest.approx(free, rel=1e-3)

    conditions = conditions_of([1000], search={"vary": {"spares": [1, 2]}})

    def solve(jobs):
        return [buckling(job, 1.03 * free) for job in jobs]

    trial = trial_of(conditions, solve, 0.9 * free, "survived_g")
    assert trial.survived_g == pytest.approx(free, rel=1e-3)


def test_buckling_before_the_target_is_warned_of_with_its_level():
    result = survival([1000], partial(buckling, at_g=12_300))
    assert result.survived_g is None
    assert "it buckles at about 12,000 g, before" in result.warnings[0]
    assert warns_without_the_solvers_hint(result)


def test_a_required_proof_just_below_the_limit_is_found():
    def turned(job, at_g=math.inf):
        """Only the proof's direction buckles."""
        if max(job.proof_levels_g, default=0) > at_g:
            raise BucklingError("it gives way", "keep the levels below that")
        return formula_module(job)

    target = 0.9 * assessed([40_000], {"spares": 0}).shock[0].failure_probability
    required = partial(assessed, [40_000], {"spares": 0}, proof={"target_failure_probability": target})
    free = required().proof.required.level_g
    assert required(solver=partial(turned, at_g=1.02 * free)).proof.required.level_g == pytest.approx(free)
    short = required(solver=partial(turned, at_g=0.9 * free))
    assert short.proof.required.level_g is None
    assert warns_without_the_solvers_hint(short)


def test_one_contact_is_warned_of_once():
    result = assessed([20_000], mission=lognormal(), clearance={"cap_gap_um": 10})
    (text,) = result.warnings
    assert text.count("10,000 g") == 1
    assert text.endswith(f"probability of {probability_above(10_000):.2g}.")
