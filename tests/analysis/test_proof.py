"""Expected values come from a seeded Monte Carlo of individual modules, or from closed forms."""

import math
from functools import partial

import numpy as np
import pytest
from formula_module import FIELDS, MODULUS, STRENGTH_MPA, assessed, formula_module, peak_mpa, place_risks
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from study_files import TABLE, write_study

import femrel

pytestmark = pytest.mark.filterwarnings("error")


def within_four_errors(sample):
    return pytest.approx(sample.mean(), abs=4 * stats.sem(sample))


@pytest.mark.parametrize(("axis", "defects"), [("z", 0.0), ("x", 0.0), ("z", 0.05)])
def test_yield_and_risk_afterwards_agree_with_a_monte_carlo_of_modules(axis, defects):
    """Each place of each module draws a strength, and meets the proof and then the shock."""
    rng, proof_g, service_g = np.random.default_rng(0), 65_000, 70_000
    strengths = STRENGTH_MPA * rng.weibull(MODULUS, (200_000, 6, 4))
    sound = (strengths > peak_mpa(proof_g) * FIELDS[axis]).all(axis=2) & (rng.random((200_000, 6)) > defects)
    passed = sound.sum(axis=1) >= 4
    lasting = sound & (strengths > peak_mpa(service_g) * FIELDS["z"]).all(axis=2)

    result = assessed(
        [service_g],
        proof={"level_g": proof_g, "direction": f"-{axis}"},
        repair={"defect_probability": defects},
    )
    assert 0.5 < passed.mean() < 0.99
    assert result.proof.yield_ == within_four_errors(passed)
    assert result.proof.mean_spares_left == within_four_errors(sound[passed].sum(axis=1) - 4)
    assert result.shock[0].failure_probability_after_proof == within_four_errors(
        lasting[passed].sum(axis=1) < 4
    )
    assert any("loads it differently" in text for text in result.warnings) == (axis == "x")


def test_a_like_proof_leaves_no_risk_up_to_its_level_and_changes_nothing_else():
    levels = [0, 10_000, 20_000, 20_001]
    plain, proved = assessed(levels), assessed(levels, proof={"level_g": 20_000})
    afterwards = [row.failure_probability_after_proof for row in proved.shock]
    assert afterwards[:3] == [0, 0, 0]
    assert 0 < afterwards[3] < proved.shock[3].failure_probability
    assert [row.failure_probability for row in proved.shock] == [
        row.failure_probability for row in plain.shock
    ]
    assert proved.warnings == []


@settings(max_examples=15)
@given(st.floats(-14, -4), st.floats(25_000, 60_000))
def test_required_level_of_one_module_is_the_closed_form(exponent, service_g):
    """H(proof) = H(service) + ln(1 - target)."""
    target = 10**exponent
    proof = {"target_failure_probability": target, "service_g": service_g}
    required = assessed(design={"modules": 1, "spares": 0}, proof=proof).proof.required
    wanted = place_risks(peak_mpa(service_g)).sum() + math.log1p(-target)
    level = optimize.brentq(lambda g: place_risks(peak_mpa(g)).sum() - wanted, 0, 1e5) if wanted > 0 else 0
    assert required.level_g == pytest.approx(level, rel=1.1e-6)
    assert required.yield_ == pytest.approx(math.exp(-max(wanted, 0)), rel=1e-5)


@pytest.mark.parametrize("shock", [{}, {"pulse": "half-sine", "duration_ms": 0.1}])
def test_the_required_level_is_the_lowest_that_meets_the_target(shock):
    def afterwards(**proof):
        return assessed(shock={"levels_g": [30_000], **shock}, proof={"pulse": "steady", **proof})

    required = afterwards(target_failure_probability=1e-12).proof.required
    enough, short = (afterwards(level_g=required.level_g * factor) for factor in (1, 1 - 2e-6))
    assert (
        enough.shock[0].failure_probability_after_proof
        <= 1e-12
        < short.shock[0].failure_probability_after_proof
    )
    assert required.yield_ == enough.proof.yield_
    assert (required.level_g > 30_000) == bool(shock)  # the pulse overshoots a centrifuge


@pytest.mark.parametrize("highest_g", [math.inf, 70_000])
def test_a_proof_that_misses_a_place_cannot_reach_the_target(highest_g):
    proof = {"target_failure_probability": 1e-30, "direction": "+x"}
    result = assessed([40_000], solver=partial(formula_module, highest_g=highest_g), proof=proof)
    assert result.proof.required.level_g is None
    assert any("No proof up to" in text for text in result.warnings)


def test_a_proof_that_next_to_nothing_passes_is_no_answer():
    """Only a proof at the service level meets such a target, and its yield is exp(-H) there."""
    assert math.exp(-place_risks(peak_mpa(200_000)).sum()) < 1e-6
    result = assessed([200_000], {"modules": 1, "spares": 0}, proof={"target_failure_probability": 1e-20})
    assert result.proof.required.level_g is None
    assert "fewer than one device in 1,000,000 passes" in result.warnings[0]


def test_a_proof_past_contact_is_warned_of():
    result = assessed([1000], proof={"level_g": 20_000}, clearance={"cap_gap_um": 5})
    assert any("touches something under its proof" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("[proof]", "proof.level_g: is missing"),
        ('[proof]\nlevel_g = 1\ndirection = "+x"', "holds one loading only"),
        ('[proof]\nlevel_g = 1\npulse = "half-sine"', "proof.duration_ms: is missing"),
        ("[proof]\nlevel_g = 1\nservice_g = 5", "target_failure_probability: is missing"),
        ("[repair]\ncoverage = 99", "repair.coverage"),
        ("[life]\nhours = 10", "nothing that can fail"),
        ("[mission]\nlevels_g = [1, 2]\nprobabilities = [99, 1]", "mission.probabilities"),
        ("[mission]\nlevels_g = [1, 2]\nprobabilities = [0.5, 0.1]", "add up to 0.6"),
        ('[mission]\ndistribution = "lognormal"\nmedian_g = 10', "mission.sigma: is missing"),
        ("[variation]\nstrength_percent = 5", "needs its parts"),
        ("[variation]\nstrength_percent = { die = 5 }\nlimits.area_um2.max = 1", "differs from die to die"),
    ],
)
def test_a_bad_section_is_refused_by_its_key(tmp_path, section, message):
    with pytest.raises(femrel.InputError, match=message):
        femrel.load_study(write_study(tmp_path, TABLE + section))
