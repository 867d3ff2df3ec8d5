import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from femrel.search.address import without_password
from femrel.search.problem import Limit
from femrel.search.space import Axis, Space, fine_steps, steps


def allows(value, **bounds):
    return max(Limit("x", **bounds).excesses(value).values()) <= 0


def test_steps_are_the_decimals_that_a_user_would_write():
    assert steps(2.0, 4.0, 0.1) == tuple(tenths / 10 for tenths in range(20, 41))
    assert steps(0.1, 0.3, 0.1) == (0.1, 0.2, 0.3)


def test_steps_stop_short_of_an_end_that_they_miss():
    assert steps(2.0, 3.0, 0.4) == (2.0, 2.4, 2.8)


@given(st.floats(0.01, 1e4), st.floats(1e-3, 1e4))
def test_a_continuous_range_keeps_its_ends_and_resolves_a_thousandth(low, width):
    values = fine_steps(low, low + width)
    assert (values[0], values[-1]) == (low, low + width)
    assert 1000 < len(values) <= 10_002
    assert list(values) == sorted(set(values))


def test_the_last_axis_changes_fastest():
    space = Space((Axis("a", (1, 2)), Axis("b", ("x", "y"))))
    values = [tuple(space.parameters(place).values()) for place in space.places()]
    assert values == [(1, "x"), (1, "y"), (2, "x"), (2, "y")]


@given(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6))
def test_a_limit_agrees_with_plain_comparison(value, bound):
    if abs(value - bound) > 1e-9 * max(abs(bound), 1):
        assert allows(value, high=bound) == (value < bound)
        assert allows(value, low=bound) == (value > bound)


@given(st.floats(0, 1), st.floats(0, 1))
def test_a_limit_on_a_share_agrees_with_plain_comparison(value, bound):
    if abs(value - bound) > 1e-9 or value == bound:
        assert allows(value, low=bound, share=True) == (value >= bound)
        assert allows(value, high=bound, share=True) == (value <= bound)


def test_a_limit_includes_its_ends_to_rounding_and_holds_for_tiny_values():
    assert allows(0.1 + 0.2, high=0.3)
    assert allows(0.0, high=1e-300)
    assert not allows(1.01e-300, high=1e-300)
    assert not allows(1e-300, high=0)
    assert allows(math.inf, low=5)
    assert not allows(None, low=5)
    assert not allows(math.nan, low=5)


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("postgresql://me:secret@db:5432/trials", "postgresql://me:***@db:5432/trials"),
        ("mysql+pymysql://me:se@c/r:et@db/trials", "mysql+pymysql://me:***@db/trials"),
        ("postgresql://db/trials?user=me&password=secret", "postgresql://db/trials?user=me&password=***"),
        ("postgresql://me@db:5432/trials", "postgresql://me@db:5432/trials"),
    ],
)
def test_passwords_are_hidden(url, shown):
    assert without_password(url) == shown
