"""What the live views are given, checked without a browser."""

import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reports import DESIGNS, pictures, solved

from femrel.report.blocks import Axis, Chart, Picture, Section, Series
from femrel.report.page.live_data import live_data
from femrel.report.tried_design import _toml


def live_chart(chart):
    return live_data([Section("", [Picture("name", "Title", "", chart)])])["charts"]["name"]


def test_the_lines_of_a_picked_design_give_that_design(searched, tmp_path_factory):
    """Its fingers and its mass follow from the number of modules, and must be in the lines too."""
    series = pictures(searched)["search_trade_off-area_ratio"].data.series
    design = next(one for each in series for one in each.designs if one.point.parameters["modules"] == 4)
    shock = '[shock]\nlevels_g = [10000]\nkinematics = "linear"\n'
    large, _, pasted = solved(tmp_path_factory, DESIGNS + shock + design.study_lines).designs.values()
    assert pasted.shock[0].failure_probability == pytest.approx(design.point.failure_probability, 1e-6, 0)
    assert pasted.area_um2 / large.area_um2 == pytest.approx(design.point.area_ratio)


TEXT = st.text(list("a1 .=\"'\\#[]{}\n\t\x00\x7fµ가𓂀"), max_size=5)
SCALARS = TEXT | st.integers(-(10**9), 10**9) | st.floats(allow_nan=False, allow_infinity=False)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.dictionaries(TEXT, SCALARS | st.lists(SCALARS, max_size=2), max_size=3), max_size=2))
def test_any_value_is_written_as_toml_reads_it(value):
    assert tomllib.loads(f"key = {_toml(value)}") == {"key": value}


def test_a_point_keeps_its_own_text_where_the_line_breaks_at_zero():
    series = Series("a", [1, 2, 3], [0.0, 1e-300, 0.123456], contact=[False, False, True])
    chart = live_chart(Chart(Axis("x"), Axis("y", "probability"), [series]))
    (shown,) = chart["series"]
    assert shown["y"] == [chart["y"]["zero"], None, -300, pytest.approx(np.log10(0.123456))]
    assert [shown["yText"][place] for place in (0, 2, 3)] == ["0", "1e-300", "0.123"]
    assert shown["contact"] == [False, False, False, True]


def test_a_crowd_of_dots_is_thinned_and_counted():
    (shown,) = live_chart(Chart(Axis("x"), Axis("y"), [Series("", range(3000), range(3000), 0, "dots")]))[
        "series"
    ]
    assert len(shown["x"]) + shown["leftOut"] == 3000 and shown["leftOut"] > 0
