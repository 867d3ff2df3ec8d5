"""The likelihood against SciPy's distributions, and its maxima and bounds against other solvers."""

import numpy as np
import pytest
from fit_commands import DATA
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from femrel.errors import FitError
from femrel.fitting import Sample, fit_arrhenius, fit_life, fit_strength
from femrel.fitting.distributions import DISTRIBUTIONS
from femrel.fitting.likelihood import Likelihood

STRENGTHS = np.loadtxt(DATA / "simulated_polysilicon.csv", delimiter=",", skiprows=2, usecols=1)
CELSIUS, HOURS = np.loadtxt(DATA / "wlvp_accelerated.csv", delimiter=",", skiprows=1, usecols=(1, 4)).T


def stopped(values, top, **options):
    return Sample.of(np.minimum(values, top), censored=values > top, **options)


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("weibull", stats.weibull_min(1 / 0.7, scale=np.exp(0.9))),
        ("lognormal", stats.lognorm(0.7, scale=np.exp(0.9))),
        ("loglogistic", stats.fisk(1 / 0.7, scale=np.exp(0.9))),
        ("exponential", stats.expon(scale=np.exp(0.9))),
        ("normal", stats.norm(0.9, 0.7)),
        ("logistic", stats.logistic(0.9, 0.7)),
        ("extreme-value", stats.gumbel_l(0.9, 0.7)),
    ],
)
def test_every_kind_of_row_and_both_derivatives(name, law):
    sample = Sample.of(
        [1, 2, 1.5, 2.5, 1.8],
        censored=[0, 1, 0, 0, 0],
        since=[1, 2, 0, 2, 1.8],
        count=[1, 3, 2, 1, 1],
        entry=[0, 0, 0, 0, 1.2],
    )
    terms = [
        law.pdf(1),
        law.sf(2) ** 3,
        law.cdf(1.5) ** 2,
        law.sf(2) - law.sf(2.5),
        law.pdf(1.8) / law.sf(1.2),
    ]
    likelihood = Likelihood(DISTRIBUTIONS[name], sample)
    point = np.array([0.9, np.log(0.7)])[: likelihood.parameter_count]
    value, gradient, hessian = likelihood(point)
    assert value == approx(np.log(terms).sum(), rel=1e-12)
    for place, step in enumerate(1e-6 * np.eye(point.size)):
        up, down = likelihood(point + step), likelihood(point - step)
        assert gradient[place] == approx((up[0] - down[0]) / 2e-6, rel=1e-6)
        assert hessian[place] == approx((up[1] - down[1]) / 2e-6, rel=1e-6)


TENTHS, DAYS = np.ceil(STRENGTHS * 10) / 10, np.ceil(HOURS / 24) * 24


@pytest.mark.parametrize(
    ("sample", "expected"),
    [
        (stopped(STRENGTHS, 1.35), (8.520395, 1.368559, -12.839288)),
        (stopped(STRENGTHS, 1.1), (6.781451, 1.440357, -16.982780)),
        (stopped(STRENGTHS[STRENGTHS > 1.15], 1.4, entry=1.15), (10.385293, 1.369447, 13.995467)),
        (
            Sample.of(np.maximum(STRENGTHS, 1.2), since=np.where(STRENGTHS < 1.2, 0, STRENGTHS)),
            (9.853063, 1.361068, 10.644561),
        ),
        (Sample.of(TENTHS, since=TENTHS - 0.1), (8.639870, 1.364087, -120.119435)),
    ],
    ids=["right", "heavy", "proof and right", "left", "interval"],
)
def test_censored_strengths_agree_with_surpyval(sample, expected):
    """From SurPyval 0.30's Weibull.fit, recorded to six decimals."""
    fit = fit_strength(sample)
    assert (fit.weibull_modulus, fit.characteristic_strength, fit.log_likelihood) == approx(
        expected, abs=2e-6
    )


@pytest.mark.parametrize(
    ("censoring", "name", "expected"),
    [
        ("right", "weibull", (-10.174982, 0.487570, 0.224253, -123.765774)),
        ("right", "lognormal", (-8.318569, 0.424499, 0.257252, -123.497545)),
        ("right", "loglogistic", (-8.655721, 0.435115, 0.145336, -123.642117)),
        ("interval", "weibull", (-7.080386, 0.389315, 0.253216, -67.812730)),
        ("interval", "lognormal", (-6.903035, 0.379884, 0.240738, -64.295536)),
        ("interval", "loglogistic", (-6.846484, 0.377729, 0.135035, -64.341456)),
    ],
)
def test_censored_lives_agree_with_surpyval(censoring, name, expected):
    """From SurPyval 0.30's AFT(...).fit on 1/kT, recorded to six decimals."""
    sample = stopped(HOURS, 480) if censoring == "right" else Sample.of(DAYS, since=DAYS - 24)
    fit = fit_arrhenius(sample, CELSIUS, name)
    assert (fit.intercept, fit.activation_energy_ev, fit.sigma, fit.log_likelihood) == approx(
        expected, abs=2e-6
    )


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.floats(1.5, 60), st.sampled_from([1e-6, 1e3, 1e9]))
def test_the_unit_changes_only_the_scale(seed, modulus, factor):
    values = np.random.default_rng(seed).weibull(modulus, 20)
    sample = stopped(values, np.quantile(values, 0.7))
    fit, scaled = fit_strength(sample), fit_strength(sample.scaled(factor))
    assert scaled.weibull_modulus == approx(fit.weibull_modulus, rel=1e-9)
    assert scaled.characteristic_strength / factor == approx(fit.characteristic_strength, rel=1e-9)
    assert scaled.bounds["weibull_modulus"] == approx(fit.bounds["weibull_modulus"], rel=1e-6)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 5), min_size=6, max_size=6))
def test_a_count_is_so_many_rows(counts):
    counted, listed = (
        fit_strength(Sample.of(STRENGTHS[:6], count=counts)),
        fit_strength(np.repeat(STRENGTHS[:6], counts)),
    )
    assert (counted.n, counted.weibull_modulus) == (listed.n, approx(listed.weibull_modulus))
    assert counted.bounds["allowable_stress"] == approx(listed.bounds["allowable_stress"])


def test_lognormal_bounds_are_students():
    logs = np.log(HOURS[:10])
    exact = np.exp(stats.t.interval(0.95, 9, logs.mean(), stats.sem(logs)))
    assert fit_life(HOURS[:10], distribution="lognormal").bounds["median_life"] == approx(exact, rel=1e-7)


def test_bounds_on_the_modulus_are_where_its_profile_falls_far_enough():
    """At a given modulus the best scale has a closed form."""
    fit, n = fit_strength(STRENGTHS), STRENGTHS.size
    floor = fit.log_likelihood - n / 2 * np.log1p(stats.t.ppf(0.975, n - 1) ** 2 / (n - 1))

    def above_floor(m):
        return stats.weibull_min.logpdf(STRENGTHS, m, scale=np.mean(STRENGTHS**m) ** (1 / m)).sum() - floor

    expected = [optimize.brentq(above_floor, fit.weibull_modulus, far) for far in (1, 50)]
    assert fit.bounds["weibull_modulus"] == approx(expected, rel=1e-6)


def test_bounds_cover_the_truth_with_thirty_specimens():
    """600 samples give a standard error of 0.9 %. benchmarks/fits.py takes more, and censors them."""
    random = np.random.default_rng(0)
    fits = [fit_strength(1.35 * random.weibull(9.71, 30)) for _ in range(600)]
    for key, truth in (
        ("weibull_modulus", 9.71),
        ("characteristic_strength", 1.35),
        ("allowable_stress", 0.6628),
    ):
        assert 0.93 <= np.mean([fit.bounds[key][0] <= truth <= fit.bounds[key][1] for fit in fits]) <= 0.97


@pytest.mark.parametrize("kind", ["rounded up", "weak ones found broken"])
def test_a_mixture_is_found_in_strengths_known_only_by_their_range(kind):
    """The simulated populations barely overlap, so each is owed the failures that were drawn from it."""
    random = np.random.default_rng(0)
    is_weak = random.random(300) < 0.3
    values = np.where(is_weak, 0.6, 1) * random.weibull(14, 300)
    upper = np.ceil(values / 0.02) * 0.02
    sample = Sample.of(upper, since=upper - 0.02)
    if kind != "rounded up":
        sample = Sample.of(np.maximum(values, 0.6), since=np.where(values < 0.6, 0, values))
    weak, strong = fit_strength(sample, populations=2).mixture
    assert weak.failures + strong.failures == approx(300)
    assert weak.failures == approx(is_weak.sum(), abs=2)
    # At the maximum of a mixture's likelihood, a population's share is its expected share of the failures.
    assert weak.failures == approx(300 * weak.share, rel=1e-4)


def test_a_likelihood_without_a_maximum_is_an_error():
    with pytest.raises(FitError, match="did not converge"):
        fit_arrhenius([100, 100, 10, 10], [60, 60, 125, 125], "weibull")
