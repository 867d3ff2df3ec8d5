"""Expected values are sums over the places of a structure, and moments of the normal distribution."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from femrel.reliability.module_risks import ModuleRisks
from femrel.reliability.redundancy import log_sum
from femrel.reliability.scatter.cubature import normal_rule
from femrel.reliability.scatter.stencil import Stencil

pytestmark = pytest.mark.filterwarnings("error")

PLACES = st.lists(st.sampled_from([0, 1e-3, 0.5, 1, 7]), min_size=3, max_size=3)


@given(PLACES, PLACES, st.floats(-900, 5))
def test_the_risk_after_a_proof_is_rebuilt_from_its_parts(service, proof, log_scale):
    places = np.array([service, proof, np.maximum(np.subtract(service, proof), 0)])
    with np.errstate(divide="ignore"):
        logs = (np.log(places.sum(axis=1)) + log_scale)[:, None, None]
    assert np.ravel(ModuleRisks.of(*logs).totals()) == pytest.approx(logs.ravel(), abs=1e-8)


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=5), st.integers(1, 8), st.booleans())
def test_the_rule_averages_a_power_of_a_lognormal_risk(gradient, power, other):
    sigmas = np.linspace(1, 0.2, len(gradient))
    points, log_weights = normal_rule(sigmas, np.array(gradient), power, other)
    mean = log_sum(log_weights + power * points @ gradient) - log_sum(log_weights)
    assert mean == pytest.approx(power**2 * math.hypot(*sigmas * gradient) ** 2 / 2, abs=1e-6)


def test_a_stencil_with_a_short_axis_recovers_its_polynomial():
    def polynomial(points):
        x, y, z = points.T
        return 1 + x - 0.1 * y**4 + 0.3 * x * z**2 + 0.02 * x**2 * y**2

    stencil, points = (
        Stencil(((-1.5, 4), (-4, 4), (-4, 3))),
        np.random.default_rng(0).uniform(-1.5, 3, (20, 3)),
    )
    assert stencil.terms(points) @ stencil.solver() @ polynomial(stencil.points) == pytest.approx(
        polynomial(points)
    )
