"""Numbers and tables as text, and the scales of charts."""

import math
from decimal import Decimal
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from femrel.report.blocks import Axis
from femrel.report.columns import quantity
from femrel.report.plots.ticks import axis_ticks
from femrel.report.text import aligned, listed_by_design, number, percent, probability

FINITE = st.floats(-1e300, 1e300, allow_subnormal=False)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"),
        (-0.0, "0"),
        (1.0, "1"),
        (1e-300, "1e-300"),
        (1.2345e-300, "1.23e-300"),
        (9.9996e-7, "1.00e-6"),
        (Decimal("4.567e-2000000"), "4.57e-2000000"),
        (0.25, "0.25"),
        (0.4536, "0.454"),
        (0.99996, "0.99996"),
        (-3.2e-9, "-3.2e-9"),
    ],
)
def test_probability(value, text):
    assert probability(value) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (384480.0, "384,480"),
        (2.80003, "2.800"),
        (2.0, "2"),
        (999.96, "1,000"),
        (3e12, "3e12"),
        (math.inf, "∞"),
    ],
)
def test_number(value, text):
    assert number(value) == text


@given(FINITE)
def test_a_number_reads_back_to_four_digits(value):
    assert float(number(value).replace(",", "")) == pytest.approx(value, rel=5.01e-4, abs=0)


@given(st.floats(0, 1, allow_subnormal=False))
def test_a_probability_reads_back_to_three_digits(value):
    assert float(probability(value)) == pytest.approx(value, rel=5.01e-3, abs=0)


@given(st.floats(0, 1, exclude_min=True, exclude_max=True))
def test_a_share_is_never_rounded_to_none_or_all(share):
    text = percent(share)
    assert text[0] in "<>" or 0 < float(text.removesuffix(" %")) < 100


def test_a_terminal_table_lines_up_wide_letters_and_defuses_escapes():
    text = aligned(["Name", "Empty", "Size\n(µm)"], [["가속", "", "1"], ["\x1b[2Jx", "", "22"]])
    assert text.splitlines() == ["        Size", "Name    (µm)", "가속       1", "?[2Jx     22"]


@given(
    st.lists(FINITE, min_size=1, max_size=4), st.sampled_from(["linear", "log", "probability"]), st.booleans()
)
def test_an_axis_holds_its_points_and_its_labels_are_true(values, scale, from_zero):
    axis = Axis("", scale, from_zero)
    coordinates = axis.coordinates(
        [min(abs(value), 1.0) for value in values] if scale == "probability" else values
    )
    ticks = axis_ticks(axis, coordinates)
    low, high = ticks.limits
    assert all(low < coordinate < high for coordinate in coordinates if math.isfinite(coordinate))
    assert 2 <= len(ticks.positions) <= 10
    assert all(low <= one < other <= high for one, other in pairwise(ticks.positions))
    for tick, text in zip(ticks.positions, ticks.labels, strict=True):
        (coordinate,) = axis.coordinates([Decimal(text.replace(",", ""))])
        assert (ticks.zero if coordinate == -math.inf else coordinate) == pytest.approx(
            tick, abs=(high - low) / 200
        )


def test_a_risk_of_zero_stands_below_the_smallest_risk():
    axis = Axis("", "probability")
    ticks = axis_ticks(axis, axis.coordinates([0.0, 1e-300, Decimal("1e-900"), 1.0]))
    assert ticks.limits[0] < ticks.zero < -900
    assert (ticks.labels[0], ticks.labels[-1]) == ("0", "1")


@pytest.mark.parametrize(
    ("values", "ends"), [([1, 0.3], ("0", "1")), ([1, 1], ("0", "1")), ([1, 0.995], ("0.995", "1"))]
)
def test_a_reliability_spans_0_to_1_unless_that_would_flatten_it(values, ends):
    labels = axis_ticks(Axis("", "fraction"), values).labels
    assert (labels[0], labels[-1]) == ends


def test_shares_side_by_side_are_written_alike():
    assert (percent(0.9917), percent(0.0083)) == ("99.17 %", "0.83 %")
    assert quantity("yield").text(1.0) == quantity("yield").text(1 - 1e-12) == "> 99.9999 %"
    assert quantity("share_of_dies").with_error(1 - 1e-12, 4e-13) == "> 99.9999 %"
    assert quantity("share_of_dies").with_error(1 - 1e-12, 0.02) == "> 99.9999 % ± 2 %"


def test_designs_with_the_same_value_are_named_together():
    assert listed_by_design({"a": "1", "b": "2"}) == "1 for a and 2 for b"
    assert listed_by_design({"a": "1", "b": "1", "c": "1"}) == "1 for a, b and c"
    assert listed_by_design({"a": "1", "b": "2", "c": "1"}) == "1 for a and c, and 2 for b"
