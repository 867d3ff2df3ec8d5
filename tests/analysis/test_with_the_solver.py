"""The averages on finite elements, against quadratures and root searches that solve every point."""

import math

import numpy as np
import pytest
from formula_module import assessed, conditions_of
from scipy import signal, stats

from femrel.analysis.variation.process import as_made
from femrel.device.solve import solve_module


def solved(levels_g, **errors):
    conditions = conditions_of()
    conditions, design = as_made(conditions, conditions.study.designs["bwc"], errors)
    return solve_module(conditions.job(design, levels_g))


def device_failure(response):
    return stats.binom.sf(2, 6, -np.expm1(-np.exp([level.log_risks[0] for level in response.levels])))


def test_mean_risk_agrees_with_solving_every_die_of_a_product_rule():
    scores, weights = np.polynomial.hermite_e.hermegauss(4)
    risks = [
        [device_failure(solved([1e5], etch_bias_um=0.1 * a, thickness_percent=4 * b))[0] for b in scores]
        for a in scores
    ]
    scatter = {"etch_bias_um": {"die": 0.1}, "thickness_percent": {"die": 4}}
    found = assessed([1e5], solver=solve_module, variation=scatter).variation
    expected = weights @ risks @ weights / (2 * math.pi)
    assert abs(found.failure_probability - expected) < found.failure_probability_error < 0.02 * expected


def test_share_of_dies_close_to_buckling():
    """The limits are the sensitivities solved at +1 and -1.5 standard deviations; it buckles at -2.2."""
    low, high = (solved([], residual_stress_mpa=3 * score).sensitivity_nm_per_g for score in (1, -1.5))
    variation = {
        "residual_stress_mpa": {"die": 3},
        "limits": {"sensitivity_nm_per_g": {"min": low, "max": high}},
    }
    found = assessed(solver=solve_module, variation=variation).variation
    assert found.share_of_dies == pytest.approx(stats.norm.cdf(1) - stats.norm.cdf(-1.5), abs=1e-3)


def test_dies_are_lost_from_the_buckling_stress_on():
    """It comes from the eigenvalue problem, which the search for the failure boundary does not use."""
    buckling = solved([], residual_stress_mpa=-1).buckling_stress_mpa
    variation = {"residual_stress_mpa": {"die": -buckling / 1.45}, "limits": {"frequency_x_hz": {"min": 1}}}
    found = assessed(solver=solve_module, variation=variation).variation
    assert abs(found.share_of_dies - stats.norm.cdf(1.45)) < found.share_of_dies_error < 1e-3


def test_a_mission_agrees_with_solving_every_level_of_a_fine_rule():
    scores = np.arange(0, 11, 0.2)
    risks = device_failure(solved(3000 * np.exp(0.4 * scores)))
    expected = 0.2 * np.sum(stats.norm.pdf(scores) * risks)
    mission = {"distribution": "lognormal", "median_g": 3000, "sigma": 0.4}
    found = assessed(solver=solve_module, mission=mission).mission
    assert found.failure_probability == pytest.approx(expected, rel=1e-3, abs=0)


def test_a_repeat_of_the_proof_breaks_nothing_on_any_die():
    variation = {"thickness_percent": {"die": 2}}
    result = assessed([20_000, 30_000], solver=solve_module, proof={"level_g": 30_000}, variation=variation)
    assert result.variation.failure_probability_after_proof == 0 < result.variation.failure_probability


@pytest.mark.parametrize("service", [{"pulse": "steady"}, {}])
def test_a_pulsed_proof_is_damped_under_a_steady_service_too(service):
    """One degree of freedom with Q = 0.5 barely answers a pulse of half its period: SciPy gives its peak."""
    frequency_hz, level_g = 9320.8, 20_000  # the frequency is CalculiX's
    duration_s = 0.5 / frequency_hz
    times = np.linspace(0, 4 * duration_s, 2001)
    pulse = np.sin(np.pi * times / duration_s) * (times < duration_s)
    omega = 2 * np.pi * frequency_hz
    peak = signal.lsim(([omega**2], [1, omega / 0.5, omega**2]), pulse, times)[1].max()
    result = assessed(
        solver=solve_module,
        shock={"levels_g": [level_g], "kinematics": "linear", "quality_factor": 0.5, **service},
        proof={"level_g": level_g, "pulse": "half-sine", "duration_ms": 1000 * duration_s},
    )
    (row,) = result.shock
    stress_ratio = (result.proof.module_failure_probability / row.module_failure_probability) ** (1 / 9.71)
    assert stress_ratio == pytest.approx(peak, rel=0.05)
    # So mild a proof leaves nearly all of the risk. Undamped it would have left none.
    assert row.failure_probability_after_proof == pytest.approx(row.failure_probability, rel=0.05)
