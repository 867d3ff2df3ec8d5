"""Expected values are closed forms, those of Xiong, Wu and Jone among them, or SciPy's distributions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from femrel.errors import InputError, SolveError
from femrel.reliability import lifetime
from femrel.reliability.lifetime import ConstantRate, LoglogisticLife, LognormalLife, WeibullLife
from femrel.reliability.repair import Redundancy

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("life", "oracle"),
    [
        (ConstantRate(1e-3), stats.expon(scale=1e3)),
        (WeibullLife(0.4, 900), stats.weibull_min(0.4, scale=900)),
        (WeibullLife(1, 900), stats.weibull_min(1, scale=900)),
        (WeibullLife(6, 900), stats.weibull_min(6, scale=900)),
        (LognormalLife(900, 0.8), stats.lognorm(0.8, scale=900)),
        (LoglogisticLife(900, 0.136), stats.fisk(1 / 0.136, scale=900)),
        (LoglogisticLife(900, 0.9), stats.fisk(1 / 0.9, scale=900)),
    ],
)
def test_lives_match_scipy(life, oracle):
    hours = np.array([1e-3, 10, 800, 1500])
    assert life.failure_probability(hours) == pytest.approx(oracle.cdf(hours), rel=1e-10, abs=0)
    assert life.reliability(hours) == pytest.approx(oracle.sf(hours), rel=1e-10, abs=0)
    assert life.hazard_per_h(hours) == pytest.approx(oracle.pdf(hours) / oracle.sf(hours), rel=1e-10, abs=0)
    assert life.mttf_h() == pytest.approx(oracle.mean(), rel=1e-9)
    assert life.reliability(0) == 1
    assert life.hazard_per_h(0) >= 0


@given(st.floats(-15, 3), st.integers(1, 12), st.integers(0, 8))
def test_k_of_n_mttf_is_the_harmonic_sum(exponent, needed, spares):
    rate, total = 10.0**exponent, needed + spares
    expected = sum(1 / count for count in range(needed, total + 1)) / rate
    assert lifetime.k_of_n(ConstantRate(rate), needed, total).mttf_h() == pytest.approx(expected, rel=1e-9)


@given(st.floats(0.1, 2000), st.floats(-3, 12))
def test_weibull_mttf_for_any_shape_and_scale(shape, exponent):
    expected = 10**exponent * math.gamma(1 + 1 / shape)
    assert WeibullLife(shape, 10**exponent).mttf_h() == pytest.approx(expected, rel=1e-9)


def test_a_module_is_its_parts_in_series():
    module = lifetime.series([(ConstantRate(1e-7), 4), ConstantRate(1e-7), (ConstantRate(1e-6), 48)])
    assert module.hazard_per_h(5) == pytest.approx(4.85e-5)
    assert module.mttf_h() == pytest.approx(1 / 4.85e-5)
    # The paper's example: 42 fingers of reliability 0.99 leave 0.656.
    assert lifetime.series([(ConstantRate(-math.log(0.99)), 42)]).reliability(1) == pytest.approx(
        0.656, abs=5e-4
    )


def test_two_unlike_parts_in_parallel():
    a, b, t = 1e-3, 4e-3, np.array([0, 100, 5000])
    pair = lifetime.parallel([ConstantRate(a), ConstantRate(b)])
    reliability = np.exp(-a * t) + np.exp(-b * t) - np.exp(-(a + b) * t)
    density = a * np.exp(-a * t) + b * np.exp(-b * t) - (a + b) * np.exp(-(a + b) * t)
    assert pair.reliability(t) == pytest.approx(reliability)
    assert pair.hazard_per_h(t) == pytest.approx(density / reliability)
    assert pair.mttf_h() == pytest.approx(1 / a + 1 / b - 1 / (a + b))


def test_late_in_life_a_parallel_pair_has_the_hazard_of_its_last_part():
    hours = np.array([1e3, 3e4, 1e5])
    pair = lifetime.parallel([WeibullLife(6, 100)] * 2)
    assert pair.hazard_per_h(hours) == pytest.approx(6 * hours**5 / 100**6, rel=1e-12)


def test_hazard_of_four_of_six():
    rate, t = 1e-5, np.array([0, 1e-3, 1e4, 1e5, 1e7])
    r, q = np.exp(-rate * t), -np.expm1(-rate * t)
    expected = 4 * rate * 15 * q**2 / (r**2 + 6 * r * q + 15 * q**2)
    hazard = lifetime.k_of_n(ConstantRate(rate), 4, 6).hazard_per_h(t)
    assert hazard == pytest.approx(expected, rel=1e-9, abs=0)


def test_three_lives_make_a_bathtub():
    part = lifetime.series([WeibullLife(0.5, 1e8), ConstantRate(1e-6), WeibullLife(5, 2e5)])
    t = np.array([1, 2e4, 3e5])
    hazard = part.hazard_per_h(t)
    assert hazard == pytest.approx(0.5 / np.sqrt(1e8 * t) + 1e-6 + 5 * t**4 / 2e5**5)
    assert hazard[0] > 10 * hazard[1] < hazard[2]


def test_imperfect_repair_over_time_agrees_with_a_simulation():
    """Failures are played in order of time; the bound is four standard errors."""
    rng, ends = np.random.default_rng(1), []
    for times, found in zip(rng.weibull(2, (20_000, 4)), rng.random((20_000, 4)) < 0.8, strict=True):
        seem_good, broken = [0, 1, 2, 3], set()
        for module in np.argsort(times):
            seem_good.remove(module) if found[module] else broken.add(module)
            if len(seem_good) < 2 or broken & set(seem_good[:2]):
                ends.append(times[module])
                break
    device = lifetime.with_spares(WeibullLife(2, 1), Redundancy(2, 2, coverage=0.8))
    assert device.mttf_h() == pytest.approx(np.mean(ends), abs=4 * stats.sem(ends))


def test_a_mean_that_diverges_is_infinite():
    assert ConstantRate(0).mttf_h() == lifetime.series([]).mttf_h() == math.inf
    assert LoglogisticLife(100, 1.0).mttf_h() == math.inf


@pytest.mark.parametrize("sigma", [0.95, 0.96, 0.99, 0.999])
def test_a_mean_that_only_just_converges_is_finite(sigma):
    """The mean of n log-logistic lives in series is median Γ(1 + sigma) Γ(n - sigma) / Γ(n)."""
    expected = 100 * math.pi * sigma / math.sin(math.pi * sigma)
    assert LoglogisticLife(100, sigma).mttf_h() == pytest.approx(expected, rel=1e-9)
    pair = lifetime.series([(LoglogisticLife(100, 2 * sigma), 2)])
    expected = 100 * math.gamma(1 + 2 * sigma) * math.gamma(2 - 2 * sigma)
    assert pair.mttf_h() == pytest.approx(expected, rel=1e-9)


def test_a_finite_mean_that_is_out_of_reach_is_an_error():
    with pytest.raises(SolveError, match="too long"):
        LognormalLife(1, 25).mttf_h()


def test_counts_of_failures():
    counts = np.arange(8)
    assert lifetime.binomial_failures(counts, 6, 0.1) == pytest.approx(stats.binom.pmf(counts, 6, 0.1))
    assert lifetime.poisson_failures(counts, 1e-3, 2500) == pytest.approx(stats.poisson.pmf(counts, 2.5))
    assert lifetime.poisson_failures([0, 1], 1e-3, 0).tolist() == [1, 0]


@pytest.mark.parametrize(
    "call",
    [
        lambda: ConstantRate(-1),
        lambda: WeibullLife(0, 1),
        lambda: LognormalLife(1, math.nan),
        lambda: ConstantRate(1).reliability(-1),
        lambda: lifetime.parallel([]),
        lambda: lifetime.k_of_n(ConstantRate(1), 3, 2),
        lambda: lifetime.poisson_failures(0.5, 1, 1),
    ],
)
def test_impossible_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()
