"""How a result with bounds is rounded. The expected texts follow from the rule in report/estimates.py."""

from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femrel.report.columns import quantity
from femrel.report.estimates import as_rough_as, estimate, upper_bound


@pytest.mark.parametrize(
    ("key", "value", "bounds", "text"),
    [
        ("failure_probability", 4.6e-25, (1.7e-31, 3.2e-19), "5e-25 (1e-31 to 4e-19)"),
        ("failure_probability", 4.6e-25, None, "4.6e-25"),
        ("failure_probability", 0.01234, (0.00871, 0.0191), "0.012 (0.0087 to 0.020)"),
        ("failure_probability", 0.08284, (0.08279, 0.08301), "0.0828 (0.0827 to 0.0831)"),
        ("failure_probability", 0.03, (0.0, 0.1), "0.03 (0 to 0.1)"),
        ("failure_probability", 0.9712, (0.31, 1.0), "0.97 (0.3 to 1)"),
        ("failure_probability", 0.0, (0.0, 0.0), "0"),
        ("failure_probability", Decimal("2.345e-400"), (0.0, 0.0), "2e-400"),
        ("reliability", 0.996149, (0.94, 0.99987), "0.996 (0.94 to 0.9999)"),
        ("reliability", 1 - 1e-12, (1 - 1e-9, 1.0), "1 (0.999999 to 1)"),
        ("proof_yield", 0.99172, (0.9312, 0.99934), "99.2 % (93 % to 99.94 %)"),
        ("proof_yield", 1.0, (0.9991, 1.0), "> 99.9999 % (99.91 % to > 99.9999 %)"),
        ("survived_g", 45123.0, (38200.0, 51700.0), "45,000 g (38,000 to 52,000)"),
        ("margin_g", -1412.0, (-1630.0, -1120.0), "-1,400 g (-1,700 to -1,100)"),
        ("margin_g", 412.0, (-630.0, 1120.0), "400 g (-700 to 2,000)"),
    ],
)
def test_no_more_digits_than_the_bounds_bear(key, value, bounds, text):
    assert quantity(key).with_unit(estimate(value, bounds)) == text


def test_a_result_without_bounds_takes_the_digits_of_a_like_one():
    risk = quantity("failure_probability")
    assert risk.text(as_rough_as(1.234e-9, estimate(1e-5, (1e-7, 1e-3)))) == "1e-9"
    assert risk.text(as_rough_as(1.234e-9, 1e-5)) == "1.23e-9"
    assert risk.text(upper_bound(1.234e-9)) == "1.3e-9"


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.floats(0, 1) | st.floats(-300, 0).map(lambda power: 10**power), min_size=3, max_size=3))
def test_the_printed_bounds_hold_the_true_ones_and_the_printed_value(three):
    low, value, high = sorted(three)
    text, bounds = quantity("failure_probability").text_and_bounds(estimate(value, (low, high)))
    if bounds:
        shown_low, shown_high = map(float, bounds.split(" to "))
        assert shown_low <= low * (1 + 1e-9) + 1e-11 * (value > 0.5) and shown_high >= high * (1 - 1e-9)
        assert 0 <= shown_low <= float(text) <= shown_high <= 1


def test_bounds_that_differ_in_no_printed_digit_are_left_out():
    assert estimate(0.2123, (0.2123, 0.2123 + 1e-11)) == 0.2123
    assert estimate(0.999999, (0.99999, 0.9999999)).bounds == (0.99999, 0.9999999)
