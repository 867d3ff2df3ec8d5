"""Expected values come from a seeded Monte Carlo that solves every module, or from closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from formula_module import (
    MODULUS,
    STRENGTH_MPA,
    assessed,
    conditions_of,
    formula_module,
    peak_mpa,
    place_risks,
    sensitivity_nm_per_g,
    stiffness_n_per_m,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from femrel.analysis.outputs import OUTPUTS
from femrel.analysis.variation.process import as_made

pytestmark = pytest.mark.filterwarnings("error")

SCATTER = {
    "etch_bias_um": {"die": 0.08, "module": 0.03},
    "thickness_percent": {"die": 3, "module": 1},
    "youngs_modulus_percent": {"die": 4, "module": 1},
    "residual_stress_mpa": {"die": 8, "module": 3},
    "strength_percent": {"die": 4, "module": 3},
}


def drawn(dies, seed=0):
    """The sizes and strengths of six modules on each die, and their etch bias."""
    rng = np.random.default_rng(seed)
    etch, thickness, modulus, residual, strength = (
        rng.normal(0, parts["die"], (dies, 1)) + rng.normal(0, parts["module"], (dies, 6))
        for parts in SCATTER.values()
    )
    sizes = 2 - etch, 2 * np.exp(thickness / 100), 170 * np.exp(modulus / 100), residual
    return sizes, STRENGTH_MPA * np.exp(strength / 100), rng


def agrees(value, error, sample):
    return abs(value - sample.mean()) <= 4 * stats.sem(sample) + error


@pytest.mark.parametrize(("axis", "threshold"), [("z", 0.0), ("x", 0.0), ("z", 200.0)])
def test_means_agree_with_a_brute_force_monte_carlo(axis, threshold):
    """Every place of every module draws its flaw: 1.2 million solves against 42."""
    sizes, strength, rng = drawn(200_000)
    flaws, (proof_g, service_g) = rng.exponential(size=(200_000, 6, 4)), (50_000, 60_000)
    proof_g, service_g = (g * (1 + threshold / 800) for g in (proof_g, service_g))

    def survive(g, along):
        return (flaws > place_risks(peak_mpa(g, *sizes), along, MODULUS, strength, threshold)).all(axis=2)

    sound, lasting = survive(proof_g, axis), survive(service_g, "z")
    passed = sound.sum(axis=1) >= 4
    largest = np.where(rng.random((200_000, 1)) < 1 - 0.9**3, lasting, survive(proof_g, "z"))
    found = assessed(
        [service_g],
        variation=SCATTER,
        proof={"level_g": proof_g, "direction": f"+{axis}"},
        mission={"levels_g": [proof_g, service_g], "probabilities": [0.9, 0.1], "shocks": 3},
        strength={
            "weibull_modulus": MODULUS,
            "characteristic_strength_gpa": 1.35,
            "reference_area_um2": 1000,
            "threshold_gpa": threshold / 1000,
        },
    ).variation
    for key, sample in {
        "failure_probability": lasting.sum(axis=1) < 4,
        "proof_yield": passed,
        "failure_probability_after_proof": (sound & lasting)[passed].sum(axis=1) < 4,
        "mission_failure_probability": largest.sum(axis=1) < 4,
        "mission_failure_probability_after_proof": (sound & largest)[passed].sum(axis=1) < 4,
    }.items():
        value, error = getattr(found, key), getattr(found, f"{key}_error")
        assert agrees(value, error, sample), key
        assert error < 0.02 * value, key
    assert found.solves == 42


def test_a_risk_of_1e_9_is_resolved_within_its_stated_error():
    """The reference is a Gauss-Hermite product rule on the formula itself: 24² dies of 8² modules."""
    scatter = {key: SCATTER[key] for key in ("etch_bias_um", "residual_stress_mpa")}
    (z, dies), (u, modules) = (np.polynomial.hermite_e.hermegauss(count) for count in (24, 8))
    etch, residual = (np.add.outer(z * parts["die"], u * parts["module"]) for parts in scatter.values())
    peaks = peak_mpa(26_000, 2 - etch[:, :, None, None], residual=residual)
    failed = np.einsum("aibj,i,j", -np.expm1(-place_risks(peaks).sum(-1)), modules, modules) / (2 * math.pi)
    expected = dies @ stats.binom.sf(2, 6, failed) @ dies / (2 * math.pi)

    found = assessed([26_000], variation=scatter).variation
    assert 1e-10 < expected < 1e-8
    assert abs(found.failure_probability - expected) < found.failure_probability_error < 0.005 * expected
    assert found.solves == 14


@settings(max_examples=15)
@given(st.floats(0, 10), st.floats(0, 10), st.integers(0, 4))
def test_scatter_in_strength_has_the_lognormal_moments(die, module, spares):
    """Small risks: P = C(n, s + 1) H^(s + 1) exp((s + 1)² (m die)² / 2 + (s + 1) (m module)² / 2)."""
    result = assessed(
        [1000], {"spares": spares}, variation={"strength_percent": {"die": die, "module": module}}
    )
    power = spares + 1
    growth = math.exp(((power * die) ** 2 + power * module**2) * (MODULUS / 100) ** 2 / 2)
    expected = result.shock[0].failure_probability * growth
    assert result.variation.failure_probability == pytest.approx(expected, rel=1e-6, abs=0)
    assert result.variation.solves == 1


def test_scatter_that_a_die_shares_cuts_the_benefit_of_spares():
    """The same scatter, once each module's own and once shared. Without spares it makes no difference."""
    own, shared = (
        [row.mean_failure_probability for row in assessed([20_000], variation=scatter).repair.rows]
        for scatter in ({"strength_percent": {part: 8}} for part in ("module", "die"))
    )
    assert shared[0] == pytest.approx(own[0], rel=1e-3)
    # By the lognormal moments, two spares are worth exp(3 (0.08 m)²) = 6.1 times less.
    assert shared[2] / own[2] == pytest.approx(math.exp(3 * (0.08 * MODULUS) ** 2), rel=0.01)
    assert shared[4] / own[4] > 100


def test_a_mission_distribution_over_dies():
    """Small risks: a scatter in strength multiplies the risk at every level by its lognormal moment."""
    mission = {"distribution": "weibull", "scale_g": 2000, "shape": 3}
    result = assessed(mission=mission, variation={"strength_percent": {"die": 6}})
    expected = result.mission.failure_probability * math.exp((3 * 0.06 * MODULUS) ** 2 / 2)
    assert result.variation.mission_failure_probability == pytest.approx(expected, rel=1e-4, abs=0)
    assert result.variation.effects[0].risk_ratio == pytest.approx(
        expected / result.mission.failure_probability
    )


def test_share_of_dies_agrees_with_a_brute_force_monte_carlo():
    sizes, _, _ = drawn(200_000)
    width, thickness, *_ = sizes = [size[:, :4] for size in sizes]
    gap, overlap = 4 - width, 148 + width
    capacitance = 8.854e-18 * thickness * overlap / gap
    softening = 2 * 12 * capacitance * (4 / gap * 1e6) ** 2 / stiffness_n_per_m(*sizes)
    travel = sensitivity_nm_per_g(*sizes) / (1 - softening)
    nominal = assessed(design={"bias_v": 4})
    ratio, signal = travel.mean(axis=1) / nominal.sensitivity_nm_per_g, 24e12 * capacitance * travel / gap
    samples = {
        "sensitivity_ratio": (ratio > 0.8) & (ratio < 1.3),
        "sensitivity_ff_per_g": signal.sum(axis=1) > 0.92 * nominal.sensitivity_ff_per_g,
        "max_stress_mpa": peak_mpa(30_000, *sizes).max(axis=1) < 630,
    }
    limits = {
        "sensitivity_ratio": {"min": 0.8, "max": 1.3},
        "sensitivity_ff_per_g": {"min": 0.92 * nominal.sensitivity_ff_per_g},
        "max_stress_mpa": {"max": 630},
    }
    found = assessed([30_000], {"bias_v": 4}, variation=SCATTER | {"limits": limits}).variation
    for row in found.limits:
        assert 0.5 < row.share_of_dies < 0.99
        assert agrees(row.share_of_dies, row.share_of_dies_error, samples[row.result]), row.result
    assert agrees(found.share_of_dies, found.share_of_dies_error, np.all(list(samples.values()), axis=0))
    assert found.share_of_dies_error < 0.01


def test_a_limit_on_the_risk_of_each_die():
    """A die's risk is ten times the nominal one ln(10) / (3 m) below the nominal strength."""
    own = math.exp(3 * (0.03 * MODULUS) ** 2 / 2)
    limit = {"failure_probability": {"max": 10 * own * assessed([10_000]).shock[0].failure_probability}}
    found = assessed(
        [10_000], variation={"strength_percent": {"die": 5, "module": 3}, "limits": limit}
    ).variation
    expected = stats.norm.cdf(math.log(10) / (3 * MODULUS * 0.05))
    assert abs(found.share_of_dies - expected) < found.share_of_dies_error < 1e-3
    assert found.effects[0].share_of_dies_gain == pytest.approx(1 - expected, abs=1e-3)


def test_effects_are_ranked_and_equal_a_run_without_that_scatter():
    scatter = {key: SCATTER[key] for key in ("youngs_modulus_percent", "etch_bias_um")}
    whole = assessed([30_000], variation=scatter).variation
    without = assessed([30_000], variation=scatter | {"etch_bias_um": {"module": 0.03}}).variation
    first = whole.effects[0]
    assert (first.source, first.part, len(whole.effects)) == ("etch_bias_um", "die", 4)
    expected = whole.failure_probability / without.failure_probability
    assert abs(first.risk_ratio - expected) < first.risk_ratio_error < 0.01 * expected


def test_a_die_that_pulls_in_meets_no_limit():
    """Softening goes as 1 / E, so a die pulls in below E = 170 GPa times the nominal softening."""
    variation = {"youngs_modulus_percent": {"die": 10}, "limits": {"frequency_z_hz": {"min": 1}}}
    result = assessed(design={"bias_v": 6.6}, variation=variation)
    expected = stats.norm.cdf(-math.log(result.softening) / 0.1)
    assert 0.6 < expected < 0.99
    assert result.variation.share_of_dies == pytest.approx(expected, abs=1e-3)


def test_an_etch_moves_every_edge_by_half_of_its_bias():
    conditions = conditions_of(design={"suspension": "folded", "fold_gap_um": 4})
    drawn_design = conditions.study.designs["bwc"]
    etched, design = as_made(conditions, drawn_design, {"etch_bias_um": 0.2})
    before, after = (each.geometry(design).rectangles() for each in (conditions, etched))
    assert np.subtract(after[0][1:], before[0][1:]) == pytest.approx([0.1, -0.1, 0.1, -0.1])
    for leg in (1, 3):
        assert np.subtract(after[leg][1:3], before[leg][1:3]) == pytest.approx([0.1, -0.1])
    assert etched.comb(etched.geometry(design)).gap_um == pytest.approx(2.2)
    assert formula_module(etched.job(design)).stiffness_n_per_m == pytest.approx(0.4 * 0.9**3)


def test_one_flag_in_the_table_lets_dies_be_held_to_a_derived_result(monkeypatch):
    """The solve does not hold this result. It falls with the thickness, so the share is a normal tail."""
    name = "module_failure_probability"
    monkeypatch.setitem(OUTPUTS, name, replace(OUTPUTS[name], per_die=True))
    one_sigma_thin = assessed([30_000], {"thickness_um": 2 * math.exp(-0.03)}).scalars()[name]
    search = {"vary": {"spares": [1, 2]}, "limits": {name: {"max": one_sigma_thin}}}
    found = assessed([30_000], variation={"thickness_percent": {"die": 3}}, search=search).variation
    assert abs(found.share_of_dies - stats.norm.cdf(1)) < found.share_of_dies_error < 1e-3
