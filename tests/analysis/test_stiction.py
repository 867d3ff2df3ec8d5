"""Stiction in every analysis, on a module whose contacts are a formula.

Expected values are the lognormal law, the binomial k-of-n rule, and plain quadratures of the two.
"""

import math

import numpy as np
import pytest
from formula_module import assessed, conditions_of, peak_mpa, place_risks, stiffness_n_per_m
from formula_package import packaged_module
from scipy.stats import binom, lognorm, norm

from femrel.reliability.stiction import log_stiction_risk, score_of_risk

# A shock along -Z touches the cap from 2,500 g, which opens with 1 µN. A pulse swings back onto the substrate
# from 6,000 g, which opens with 0.8 µN.
GAPS = {"substrate_gap_um": 2, "cap_gap_um": 2.5}
PULSE = {"pulse": "half-sine", "duration_ms": 0.1}
PULL_OFF_UN = 0.3
CONTACT = {"pull_off_force_un": PULL_OFF_UN}
NO_FRACTURE = {"weibull_modulus": 9.71, "characteristic_strength_gpa": 10, "reference_area_um2": 1000}


def stuck(*forces_un):
    return 1 - np.prod([norm.cdf(np.log(force / PULL_OFF_UN) / 0.5) for force in forces_un], axis=0)


def of_device(module, spares=2):
    return binom.sf(spares, 4 + spares, module)


def packaged(levels_g=(), **sections):
    given = {"clearance": GAPS, "contact": CONTACT, "strength": NO_FRACTURE} | sections
    return assessed(levels_g, solver=packaged_module, **given)


def close(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def test_the_score_survives_the_round_trip_in_both_tails():
    scores = np.random.default_rng(0).uniform(-40, 200, 200)
    assert score_of_risk(log_stiction_risk(scores)) == close(scores, 1e-9)
    assert log_stiction_risk(3.0) == close(math.log(-math.log(norm.cdf(3))), 1e-12)


def test_each_side_sticks_by_itself_and_spares_repair_it():
    result = packaged(shock={"levels_g": [1000, 3000, 7000]} | PULSE, repair={})
    free, one, two = result.shock
    assert (free.stiction_margin, free.stiction_probability, free.touched) == (None, 0, [])
    assert (one.stiction_margin, two.stiction_margin) == close((1 / 0.3, 0.8 / 0.3), 1e-12)
    assert (one.stiction_probability, two.stiction_probability) == close((stuck(1), stuck(1, 0.8)), 1e-9)
    for row in result.repair.rows:
        assert row.failure_probability == close(of_device(stuck(1, 0.8), row.spares), 1e-9)
    assert result.contact_simulated and result.stiction_assessed
    assert not (two.contact or result.warnings)


def test_a_module_fails_by_either_cause():
    (row,) = packaged([60_000], strength=NO_FRACTURE | {"characteristic_strength_gpa": 1.35}).shock
    assert row.fracture_probability > 0.01
    assert row.module_failure_probability == close(1 - (1 - row.fracture_probability) * (1 - stuck(1)), 1e-9)


def test_without_a_pull_off_force_it_is_not_assessed_and_says_so():
    result = packaged([3000], contact={}, proof={"level_g": 4000})
    (row,), (warning,) = result.shock, result.warnings
    assert (row.stiction_margin, row.stiction_probability, row.touched) == (None, None, ["cap"])
    assert "stiction was not assessed" in warning and not result.stiction_assessed
    assert not packaged([1000], contact={}).warnings


def test_the_pull_off_force_is_no_part_of_a_solve():
    def key(**contact):
        conditions = conditions_of([3000], clearance=GAPS, contact=contact)
        return conditions.job(conditions.study.designs["bwc"]).key

    assert key(pull_off_force_un=1) == key(pull_off_force_un=2, pull_off_sigma=1) != key()


@pytest.mark.parametrize(("target", "level_g"), [(1e-6, 2500), (1e-4, 6000)])
def test_the_level_survived_is_the_step_that_passes_the_target(target, level_g):
    assert of_device(stuck(1)) < 1e-4 < of_device(stuck(1, 0.8))
    shock = {"levels_g": [1000], "target_failure_probability": target, "durations_ms": [0.2]} | PULSE
    result = packaged(shock=shock)
    for found_g in (result.survived_g, result.pulse_lengths[0].survived_g):
        assert level_g / 1.03 <= found_g <= level_g * (1 + 1e-12)
    assert not result.warnings


def test_a_proof_clears_the_side_that_it_touched_and_lowers_the_yield():
    proof = {"level_g": 3000, "target_failure_probability": 1e-12}
    result = packaged(shock={"levels_g": [4000, 7000]} | PULSE, proof=proof)
    assert result.proof.module_failure_probability == close(stuck(1), 1e-9)
    assert 1 - result.proof.yield_ == close(of_device(stuck(1)), 1e-6)

    cleared, other_side = (row.failure_probability_after_proof for row in result.shock)
    lost = np.arange(3)
    weights = binom.pmf(lost, 6, stuck(1))
    assert cleared < 1e-15
    assert other_side == close(np.average(of_device(stuck(0.8), 2 - lost), weights=weights), 1e-6)
    assert 6000 <= result.proof.required.level_g <= 6060


def mission_of(median_g, sigma=0.4):
    return {"distribution": "lognormal", "median_g": median_g, "sigma": sigma}


def mission_risk(median_g, stiffer=1.0):
    first, second = (lognorm.sf(level_g * stiffer, 0.4, scale=median_g) for level_g in (2500, 6000))
    one, two = of_device(stuck(stiffer)), of_device(stuck(stiffer, 0.8 * stiffer))
    return (first - second) * one + second * two


@pytest.mark.parametrize("median_g", [100, 700, 2400, 5000, 30_000])
def test_a_mission_steps_up_where_each_side_is_touched(median_g):
    result = packaged(shock=PULSE, mission=mission_of(median_g, 0.4) | {"max_g": 2e5})
    mission, expected = result.mission, mission_risk(median_g)
    assert mission.failure_probability == close(expected, 0.012)
    assert abs(mission.failure_probability - expected) <= mission.failure_probability_error + 1e-4 * expected
    assert not result.warnings


def test_a_mission_finds_a_rare_side_that_sticks_more():
    """The cap is all but sure to open. Only 3e-14 of the missions reach the substrate, yet they decide."""
    contact = {"pull_off_force_un": 0.7, "pull_off_sigma": 0.05}
    result = packaged(shock=PULSE, contact=contact, mission=mission_of(300))
    expected = lognorm.sf(6000, 0.4, scale=300) * of_device(norm.sf(math.log(0.8 / 0.7) / 0.05))
    assert result.mission.failure_probability == close(expected, 0.012)


def test_a_proof_clears_a_missions_stiction():
    mission = packaged(mission=mission_of(2000), proof={"level_g": 3000}).mission
    assert mission.failure_probability == close(lognorm.sf(2500, 0.4, scale=2000) * of_device(stuck(1)), 1e-3)
    assert mission.failure_probability_after_proof < 1e-15


def test_scatter_in_strength_does_not_move_stiction():
    result = packaged([1000, 3000], variation={"strength_percent": {"die": 10, "module": 5}})
    assert result.variation.failure_probability == close(of_device(stuck(1)), 1e-6)
    assert not result.warnings


SCORES = np.linspace(-8, 8, 3201)
STIFFER = stiffness_n_per_m(2 - 0.04 * SCORES) / stiffness_n_per_m()


def over_scatter(values):
    return np.average(values, weights=norm.pdf(SCORES))


@pytest.mark.parametrize("part", ["die", "module"])
def test_scatter_in_stiffness_moves_the_margin(part):
    result = packaged([10_000], variation={"etch_bias_um": {part: 0.04}})
    expected = (
        over_scatter(of_device(stuck(STIFFER))) if part == "die" else of_device(over_scatter(stuck(STIFFER)))
    )
    assert result.variation.failure_probability == close(expected, 1e-3)
    assert not result.warnings


def test_scatter_moves_a_missions_steps_with_the_margin():
    """A soft die both touches sooner and opens with less force."""
    result = packaged(shock=PULSE, mission=mission_of(700), variation={"etch_bias_um": {"die": 0.04}})
    expected = over_scatter(mission_risk(700, STIFFER))
    assert expected > 2 * mission_risk(700)
    assert result.variation.mission_failure_probability == close(expected, 0.05)


@pytest.mark.parametrize("level_g", [2200, 2500, 2900])
def test_where_only_some_dies_touch_the_mean_is_an_upper_bound_and_says_so(level_g):
    result = packaged([level_g], variation={"etch_bias_um": {"die": 0.04}})
    expected = over_scatter(np.where(level_g >= 2500 * STIFFER, of_device(stuck(STIFFER)), 0))
    mean, error = result.variation.failure_probability, result.variation.failure_probability_error
    assert mean - error <= expected <= mean * 1.01
    assert any("upper bounds" in warning for warning in result.warnings)


def test_dies_that_touch_beyond_the_stencil_are_warned_of():
    (warning,) = packaged([1800], variation={"etch_bias_um": {"die": 0.04}}).warnings
    assert "Their stiction is not in its mean" in warning


def test_a_proof_that_only_some_dies_touch_errs_on_the_safe_side():
    variation = packaged(
        [10_000], proof={"level_g": 2500}, variation={"etch_bias_um": {"die": 0.04}}
    ).variation
    risk, is_proved = of_device(stuck(STIFFER)), STIFFER <= 1
    assert variation.failure_probability == close(over_scatter(risk), 1e-3)
    assert variation.failure_probability_error < 0.01 * variation.failure_probability

    after, error = variation.failure_probability_after_proof, variation.failure_probability_after_proof_error
    assert after - error <= over_scatter(risk * ~is_proved) <= after
    lowest, error = variation.proof_yield, variation.proof_yield_error
    assert lowest <= 1 - over_scatter(risk * is_proved) <= lowest + error


def test_both_causes_are_averaged_along_their_own_scatter():
    """Fracture follows the strength, and stiction mostly the etch, so the cubature must serve both."""
    scatter = {"etch_bias_um": {"die": 0.04}, "strength_percent": {"die": 5}}
    strength = NO_FRACTURE | {"characteristic_strength_gpa": 1.35}
    variation = packaged([40_000], strength=strength, variation=scatter).variation
    scores = SCORES[::20]
    fracture = place_risks(peak_mpa(40_000, 2 - 0.04 * scores)).sum(axis=1)[:, None] * np.exp(
        -9.71 * 0.05 * scores
    )
    module = 1 - np.exp(-fracture) * (1 - stuck(STIFFER[::20]))[:, None]
    expected = np.average(of_device(module), weights=np.outer(norm.pdf(scores), norm.pdf(scores)))
    assert 0.1 < fracture[80, 80] / stuck(1) < 10
    assert (
        abs(variation.failure_probability - expected) <= variation.failure_probability_error < 0.1 * expected
    )
