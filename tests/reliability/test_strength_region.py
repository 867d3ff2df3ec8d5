"""The region of strengths, against Lawless's integral, the large-sample variance and simulated tests."""

import numpy as np
import pytest
from scipy import integrate, optimize, special

from femrel.fitting import Sample, fit_strength
from femrel.reliability.uncertainty.region import region_of_count, region_of_tests

LOG_RISKS = np.array([1.0, -2.0, -15.0, -60.0])  # of the reference size, from a sure failure to the far tail


def bounds(region, fitted_log_risks):
    values = np.multiply.outer(fitted_log_risks, region.edge[:, 0]) + region.edge[:, 1]
    return values.min(axis=-1), values.max(axis=-1)


def region_of(sample, sizes=None):
    fit = fit_strength(sample, relative_size=sizes)
    return fit, region_of_tests(fit.tested, fit.log_sizes, fit.weibull_modulus, fit.characteristic_strength)


@pytest.mark.parametrize(("failures", "sizes"), [(15, None), (8, None), (15, [1, 10, 100] * 5)])
def test_the_bounds_are_those_of_lawless(failures, sizes):
    """Given k, exp(b) has a gamma distribution. So a bound needs only one integral, over k."""
    strengths = np.sort(np.random.default_rng(1).weibull(10, 15))
    broke = np.arange(15) < failures
    strengths = np.minimum(strengths, strengths[failures - 1])
    fit, region = region_of(Sample.of(strengths, censored=~broke), sizes)
    a = fit.weibull_modulus * np.log(strengths / fit.characteristic_strength)
    k = np.linspace(0.01, 5, 2000)
    total = np.exp(np.outer(k, a)) @ np.array(sizes or [1] * 15)
    density = k ** (failures - 2) * np.exp(k * a[broke].sum()) / total**failures

    def excess(bound, u, probability):
        below = special.gammainc(failures, np.exp(bound - k * u) * total)
        return integrate.simpson(density * below) / integrate.simpson(density) - probability

    for u, low, high in zip(LOG_RISKS, *bounds(region, LOG_RISKS), strict=True):
        exact = [optimize.brentq(excess, -200, 20, (u, probability)) for probability in (0.025, 0.975)]
        assert [low, high] == pytest.approx(exact, abs=0.01 * (exact[1] - exact[0]))


def test_many_specimens_give_the_large_sample_variance():
    """The inverse of Fisher's information gives u the variance (1.109 - 0.514 u + 0.608 u²) / n."""
    half_widths = 1.96 * np.sqrt((1.109 - 0.514 * LOG_RISKS + 0.608 * LOG_RISKS**2) / 10**5)
    low, high = bounds(region_of_count(10**5), LOG_RISKS)
    assert high - LOG_RISKS == pytest.approx(half_widths, rel=0.02)
    assert LOG_RISKS - low == pytest.approx(half_widths, rel=0.02)


@pytest.mark.parametrize("specimens", [5, 15, 100])
def test_a_count_alone_covers_the_truth_and_misses_it_equally_on_each_side(specimens):
    """The true modulus and strength are 1. Newton's method fits all the simulated tests at once."""
    y = np.log(np.random.default_rng(specimens).exponential(size=(20_000, specimens)))
    modulus = 1.2 / y.std(axis=1, keepdims=True)
    for _ in range(8):
        weights = special.softmax(modulus * y, axis=1)
        mean, square = ((weights * y**power).sum(axis=1, keepdims=True) for power in (1, 2))
        modulus += (1 / modulus + y.mean(axis=1, keepdims=True) - mean) / (modulus**-2 + square - mean**2)
    fitted = modulus * LOG_RISKS - np.log(np.exp(modulus * y).mean(axis=1, keepdims=True))

    low, high = bounds(region_of_count(specimens), fitted)
    assert (low > LOG_RISKS).mean(axis=0) == pytest.approx(0.025, abs=0.007)
    assert (high < LOG_RISKS).mean(axis=0) == pytest.approx(0.025, abs=0.007)


def _after_a_proof(strengths):
    return Sample.of(strengths[strengths > 0.85], entry=0.85)


def _in_steps(strengths):
    found = np.ceil(strengths * 10) / 10
    return Sample.of(found, since=found - 0.1)


def _pass_or_fail(strengths):
    loads = np.resize([0.8, 0.9, 1.0, 1.1], strengths.size)
    return Sample.of(loads, censored=strengths > loads, since=0)


@pytest.mark.parametrize("tested", [_after_a_proof, _in_steps, _pass_or_fail])
def test_many_incomplete_tests_give_the_likelihood_ratio_bounds(tested):
    """The fit finds those with another likelihood and another method, and both agree as the tests grow."""
    fit, region = region_of(tested(np.random.default_rng(2).weibull(10, 3000)))
    low, high = fit.bounds["weibull_modulus"]
    moduli = fit.weibull_modulus * region.edge[:, 0]
    assert [moduli.min(), moduli.max()] == pytest.approx([low, high], abs=0.03 * (high - low))
    assert region.fixes_modulus


def test_one_failure_among_survivors_fixes_no_modulus():
    _, region = region_of(Sample.of([0.9, 1.0], censored=[False, True], count=[1, 20]))
    assert not region.fixes_modulus
    assert (region.edge[:, 0] > 0).all()
