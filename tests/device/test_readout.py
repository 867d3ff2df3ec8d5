"""The comb against the exact capacitance of a plate between two others."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from femrel.device.readout import Comb, PullInError, biased_sensitivity, check_fingers


def comb_of(fingers, thickness_um, overlap_um, gap_um, width_um=4.0, length_um=300.0):
    return Comb(fingers, thickness_um, overlap_um, gap_um, width_um, length_um, pitch_um=22.0)


combs = st.builds(
    comb_of, st.integers(1, 200).map(lambda n: 2 * n), st.floats(1, 50), st.floats(20, 300), st.floats(0.5, 5)
)


def sides(comb, x_m):
    """The capacitances to the nearer and the farther fixed fingers, in farads."""
    area = comb.fingers * comb.thickness_um * comb.overlap_um * 1e-12
    return [8.8541878e-12 * area / (comb.gap_um * 1e-6 + sign * x_m) for sign in (-1, 1)]


def test_one_side_of_a_finger_is_a_parallel_plate_capacitor():
    assert comb_of(48, 2, 150, 2).capacitance_f == pytest.approx(1.32813e-15, rel=1e-5, abs=0)


@given(combs)
def test_signal_is_the_difference_of_the_two_sides(comb):
    near, far = sides(comb, 0.1e-9)
    assert comb.signal_ff(0.1) == pytest.approx((near - far) * 1e15, rel=1e-6)


@given(combs, st.floats(0.1, 50))
def test_softening_is_the_curvature_of_the_field_energy(comb, volts):
    step = 1e-9
    curvature = (sum(sides(comb, step)) - sum(sides(comb, 0))) * volts**2 / step**2
    assert comb.softening(volts, 3.0) == pytest.approx(curvature / 3.0, rel=1e-4)


def test_three_quarters_softening_makes_up_for_a_quarter_of_the_mass():
    assert biased_sensitivity(0.7, 0.75, 12) == pytest.approx(2.8)


@pytest.mark.parametrize(("softening", "volts"), [(1.0, "20 V"), (4.0, "10 V")])
def test_pull_in_names_the_voltage_to_stay_below(softening, volts):
    with pytest.raises(PullInError, match=f"bias_v: .* pull-in voltage of {volts}"):
        biased_sensitivity(0.7, softening, 20)


def test_a_slender_finger_pulls_in_on_its_own():
    """A cantilever on an elastic foundation loses its stiffness when the foundation's is -12.36 EI/L⁴."""
    foundation = 2 * 8.854e-12 * 2e-6 * 5**2 / 1.5e-6**3
    bending = 12.36 * 170e9 * 2e-6 * 1.5e-6**3 / 12 / 420e-6**4
    ratio = comb_of(2, 2, 420, 1.5, 1.5, 420).finger_softening(5, 170)
    assert ratio == pytest.approx(foundation / bending, rel=1e-3)
    with pytest.raises(PullInError, match=f"bends each finger .* below {5 / ratio**0.5:.3g} V"):
        check_fingers(ratio, 5)


@pytest.mark.parametrize("share", [0.1, 0.3, 0.5, 0.8])
def test_a_finger_that_overlaps_only_near_its_tip_pulls_in_as_its_influence_function_says(share):
    """Pull-in is where w(x) = k ∫ G(x, s) w(s) ds over the overlap has a solution.

    A cantilever's influence function is G = a² (3 b - a) / (6 E I), with a the lesser of x and s and b the
    greater. The softening is k times the largest eigenvalue of that integral, here by the midpoint rule.
    One mode is 3 % too stiff under a force at the tip: 12.362 / 4 against 3.
    """
    length, points = 400e-6, 200
    x = length * (1 - share * (np.arange(points) + 0.5) / points)
    a, b = np.minimum.outer(x, x), np.maximum.outer(x, x)
    influence = a**2 * (3 * b - a) / (6 * 170e9 * 2e-6 * 3e-6**3 / 12)
    foundation = 2 * 8.854e-12 * 2e-6 * 5**2 / 1.5e-6**3
    exact = foundation * np.linalg.eigvalsh(influence)[-1] * share * length / points
    softening = comb_of(2, 2, share * 400, 1.5, 3, 400).finger_softening(5, 170)
    assert softening == pytest.approx(exact, rel=0.03)
