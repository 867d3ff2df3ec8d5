"""Risks under other strengths, and their extremes, against closed forms and brute force."""

from dataclasses import replace

import numpy as np
import pytest
from layouts import job_for, strip
from modules import MODULES

from femrel.device.solve import solve_module
from femrel.reliability.uncertainty.extremes import StrengthUncertainty
from femrel.reliability.uncertainty.strengths import Strengths, size_terms

ANGLES = np.linspace(0, 2 * np.pi, 32, endpoint=False)
CIRCLE = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])


@pytest.mark.parametrize("radii", [[0.3], [0.3, 0.0], [0.1, 0.3], [0.2, 0.0, 0.1, 0.3]])
def test_independent_errors_add_in_quadrature(radii):
    """For linear results and round regions, the extreme is the length of the scaled gradient."""
    slopes = np.random.default_rng(0).normal(size=(2, 5, len(radii)))  # (k or b, results, populations)

    def evaluate(strengths):
        return (slopes[0] * (strengths.modulus_factor - 1) + slopes[1] * strengths.log_risk_shift).sum(
            axis=-1
        )

    low, high = StrengthUncertainty(np.multiply.outer(radii, CIRCLE)).extremes(evaluate)
    exact = np.sqrt(((slopes * radii) ** 2).sum(axis=(0, 2)))
    assert high == pytest.approx(exact, rel=0.01)
    assert low == pytest.approx(-exact, rel=0.01)


def test_the_sum_of_two_risks_has_the_extremes_that_brute_force_finds():
    """Its greatest value has one population at its worst, and its least needs both to be good."""
    log_risks = np.array([[-20.0, -21.0], [-5.0, -12.0], [-40.0, -30.0]])
    steps = np.multiply.outer([0.4, 0.2], CIRCLE)

    def evaluate(strengths):
        return np.logaddexp.reduce(strengths.log_risks(log_risks, np.zeros(2)), axis=-1)

    angle, first, second = (grid.ravel() for grid in np.mgrid[0 : np.pi / 2 : 91j, :32, :32])
    one = np.cos(angle)[:, None] * steps[0, first.astype(int)]
    other = np.sin(angle)[:, None] * steps[1, second.astype(int)]
    k, b = np.stack([one.T, other.T], axis=-1)[:, :, None]
    values = evaluate(Strengths(1 + k, b))
    exact = [values.min(axis=0), values.max(axis=0)]
    assert StrengthUncertainty(steps).extremes(evaluate) == pytest.approx(np.array(exact), abs=0.1)


@pytest.mark.parametrize("geometry", [MODULES["bwc"], strip()], ids=["built-in", "layout"])
@pytest.mark.parametrize("factor", [0.6, 1.4])
def test_a_stored_solve_gives_the_risk_that_a_solve_at_another_modulus_does(geometry, factor):
    job = job_for(geometry, [2e4])
    (flaws,) = job.fracture.populations
    other = replace(flaws, weibull_modulus=factor * flaws.weibull_modulus)
    (solved,) = solve_module(job).levels
    (expected,) = solve_module(replace(job, fracture=replace(job.fracture, populations=(other,)))).levels

    log_risks = np.array(solved.log_risks)
    terms = size_terms(log_risks, np.array(solved.log_risks_at_other_moduli))
    moved = Strengths(np.array([factor]), np.zeros(1)).log_risks(log_risks, terms)
    assert moved == pytest.approx(expected.log_risks, abs=0.03)
