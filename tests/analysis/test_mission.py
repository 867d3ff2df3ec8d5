"""Expected values are enumerations, SciPy's quadrature of the defining integral, or a seeded Monte Carlo."""

import itertools
import math

import numpy as np
import pytest
from formula_module import FIELDS, MODULUS, STRENGTH_MPA, assessed, peak_mpa, place_risks
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from femrel.reliability.mission import LargestShock, largest_of_listed

pytestmark = pytest.mark.filterwarnings("error")


def four_of_six(g, threshold=0.0, proof_g=0.0):
    """Given that the device passed the proof."""
    lost, spent = (-np.expm1(-place_risks(peak_mpa(x), threshold=threshold).sum(-1)) for x in (g, proof_g))
    used, added = stats.binom.pmf([0, 1, 2], 6, spent), np.maximum(lost - spent, 0) / (1 - spent)
    return sum(odds * stats.binom.sf(2 - n, 6 - n, added) for n, odds in enumerate(used)) / used.sum()


def integral(one, shocks, max_g=1e7, **options):
    """Of the risk over the density of the largest shock, by Simpson's rule on 40,001 levels."""
    logs = np.linspace(math.log(options.get("proof_g", 1)), math.log(max_g), 40_001)
    g = np.exp(logs)
    density = shocks * np.exp(one.logpdf(g) + (shocks - 1) * one.logcdf(g) - shocks * one.logcdf(max_g))
    return integrate.simpson(g * density * four_of_six(g, **options), x=logs)


@given(
    st.lists(st.floats(0, 1), min_size=1, max_size=4).filter(lambda odds: sum(odds) > 0.1), st.integers(1, 4)
)
def test_largest_of_listed_levels_by_enumeration(odds, shocks):
    odds, expected = np.array(odds) / sum(odds), np.zeros(len(odds))
    for draws in itertools.product(range(len(odds)), repeat=shocks):
        expected[max(draws)] += odds[list(draws)].prod()
    assert np.exp(largest_of_listed(odds, shocks)) == pytest.approx(expected, rel=1e-9, abs=1e-300)


def test_a_rare_level_among_very_many_shocks():
    assert np.exp(largest_of_listed([1.0, 1e-20], 10**12)) == pytest.approx([1 - 1e-8, 1e-8], rel=1e-8, abs=0)


@given(
    st.sampled_from(["lognormal", "weibull"]),
    st.sampled_from([1, 1000, 10**12]),
    st.sampled_from([math.inf, 500.0, 1e4]),
    st.floats(-2, 200),
)
def test_rarity_and_level_are_inverses(distribution, shocks, max_g, reduced_variate):
    largest = LargestShock(distribution, math.log(1000), 0.5, shocks, max_g)
    level = float(largest.level_g(reduced_variate))
    assert float(largest.level_g(largest.reduced_variate(level))) == pytest.approx(level, rel=1e-9)


def test_listed_mission_agrees_with_a_monte_carlo_of_modules_and_shocks():
    rng, levels, odds = np.random.default_rng(1), [70_000, 0, 50_000], [0.02, 0.78, 0.2]
    largest = rng.choice(levels, (200_000, 10), p=odds).max(axis=1)
    strengths = STRENGTH_MPA * rng.weibull(MODULUS, (200_000, 6, 4))
    failed = (strengths > peak_mpa(largest)[:, None, None] * FIELDS["z"]).all(axis=2).sum(axis=1) < 4
    mission = assessed(mission={"levels_g": levels, "probabilities": odds, "shocks": 10}).mission
    assert mission.failure_probability == pytest.approx(failed.mean(), abs=4 * stats.sem(failed))
    assert [row.g for row in mission.rows] == sorted(levels)
    assert sum(row.risk_share for row in mission.rows) == pytest.approx(1)


def test_shocks_are_averaged_after_the_spares_are_counted():
    """One shock in a million breaks every module. Averaging first would give 2e-17."""
    mission = assessed(mission={"levels_g": [100, 1e6], "probabilities": [1 - 1e-6, 1e-6]}).mission
    assert mission.failure_probability == pytest.approx(1e-6, rel=1e-9)


@settings(max_examples=15)
@given(
    st.booleans(),
    st.floats(2.5, 5),
    st.floats(0.03, 1.0),
    st.sampled_from([1, 1000]),
    st.sampled_from([None, 4e4]),
)
def test_a_distribution_agrees_with_quadrature_within_its_stated_error(
    lognormal, decades, sigma, shocks, max_g
):
    level = min(10**decades, max_g or math.inf)
    one = stats.lognorm(sigma, scale=level) if lognormal else stats.weibull_min(1 / sigma, scale=level)
    keys = {"median_g": level, "sigma": sigma} if lognormal else {"scale_g": level, "shape": 1 / sigma}
    section = {"distribution": "lognormal" if lognormal else "weibull", "shocks": shocks, "max_g": max_g}
    mission = assessed(mission=section | keys).mission
    with np.errstate(all="ignore"):
        expected = integral(one, shocks, max_g or 1e7)
    assert abs(mission.failure_probability - expected) <= mission.failure_probability_error + 1e-5 * expected
    assert mission.failure_probability_error < 5e-3 * expected


LOGNORMAL = {"distribution": "lognormal", "median_g": 2000, "sigma": 0.4, "shocks": 100}


@pytest.mark.parametrize("proof_g", [3000, 30_000, 65_000])
def test_a_mission_after_a_proof(proof_g):
    mission = assessed(mission=LOGNORMAL, proof={"level_g": proof_g}).mission
    expected = integral(stats.lognorm(0.4, scale=2000), 100, proof_g=proof_g)
    assert mission.failure_probability_after_proof == pytest.approx(expected, rel=2e-3, abs=0)


@pytest.mark.parametrize("max_g", [1e7, 15_000])
def test_a_threshold_far_above_the_usual_shock(max_g):
    strength = {"weibull_modulus": MODULUS, "characteristic_strength_gpa": 1.35, "reference_area_um2": 1000}
    mission = assessed(
        mission=LOGNORMAL | {"max_g": max_g}, strength=strength | {"threshold_gpa": 0.5}
    ).mission
    expected = integral(stats.lognorm(0.4, scale=2000), 100, max_g, threshold=500)
    assert mission.failure_probability == pytest.approx(expected, rel=3e-3, abs=0)


def test_contact_in_a_mission_is_warned_of_with_its_odds():
    result = assessed(mission=LOGNORMAL, clearance={"cap_gap_um": 10})
    odds = 1 - stats.lognorm(0.4, scale=2000).cdf(10_000) ** 100
    assert any(f"probability of {odds:.2g}" in text for text in result.warnings)


def test_spares_stop_helping_where_missed_faults_take_over():
    """The floor is four modules times the share of faults that are missed."""
    result = assessed([30_000], repair={"coverage": 0.999, "defect_probability": 0.01})
    repair, module = result.repair, result.shock[0].module_failure_probability
    assert repair.rows[-1].failure_probability == pytest.approx(4e-3 * module, rel=1e-3)
    assert repair.rows[2].failure_probability == result.shock[0].failure_probability
    assert [row.perfect_repair_failure_probability for row in repair.rows] == pytest.approx(
        [stats.binom.sf(n, 4 + n, module) for n in range(7)], rel=1e-9, abs=0
    )
    assert [row.yield_ for row in repair.rows] == pytest.approx(
        [stats.binom.cdf(n, 4 + n, 0.01) for n in range(7)]
    )
    # Defects take both of two spares from 15e-4 of devices, which is still more than the 1e-3 missed.
    assert (repair.judged_by, repair.useful_spares) == ("failure_probability", 3)
    assert assessed([30_000], repair={}).repair.useful_spares is None
