"""Contact, gas, stiction and the qualification in a report.

The module is the formula of tests/formula_package.py, so the expected numbers can be worked out by hand.
"""

import re
import tomllib
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np
import pytest
from formula_package import DIRECTIONS, packaged_module
from matplotlib.collections import CircleCollection
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from reports import DESIGNS, Page, answers, csv_rows, curves, pictures, solved, table

from femrel.device.response import History
from femrel.execution.solves import open_solves
from femrel.report import write
from femrel.report.columns import quantity
from femrel.report.plots.draw_films import films_figure
from femrel.report.plots.figures import picture_figure
from femrel.report.plots.style import render
from femrel.report.summary import summary
from femrel.report.topics import qualification
from femrel.study.inputs.prepare import prepare
from femrel.study.masks import top_view

# The small design closes a gap at 1,000 g for each µm, and is pulled open with 0.4 µN for each µm. The
# large one is 4.096 times as stiff.
PACKAGE = """
[[designs.small.stoppers]]
at_um = [66, 0]
stops = "+x"
gap_um = 1.5
[clearance]
substrate_gap_um = 2
cap_gap_um = 2.5
[qualification]
standard = "JESD22-B110 H"
"""
LEVELS = "[shock]\nlevels_g = [1000, 5000, 20000]\n"
STICTION = "[contact]\npull_off_force_un = 0.5\n"
GAS = "[gas]\npressure_pa = 1e5\n"


def in_package(folders, *sections):
    with pytest.MonkeyPatch.context() as patch:
        run = import_module("femrel.study.run")
        patch.setattr(run, "open_solves", partial(open_solves, solver=packaged_module))
        return solved(folders, DESIGNS + PACKAGE + "".join(sections))


@pytest.fixture(scope="module")
def sticking(tmp_path_factory):
    return in_package(tmp_path_factory, LEVELS, STICTION, GAS)


def text_of(results):
    return " ".join(summary(results).split())


def test_the_qualification_gives_its_numbers_one_verdict_the_worst_direction_and_the_margin(sticking):
    assert answers(sticking)[0] == "In the qualification to JESD22-B110 H, large passes; small fails."
    # It sticks from the first touch of its stopper, at 1,500 g, and that side opens with the least force.
    assert "the worst direction is -x; it falls about 1,400 g short." in answers(sticking)[1]
    assert "a half-sine pulse of 2,900 g and 0.3 ms in each of six directions" in text_of(sticking)
    verdict = table(sticking, "The verdict")[1]
    assert (verdict["Verdict"], verdict["Margin (g)"], verdict["Stiction margin"]) == (
        "fails",
        "-1,400",
        "1.2",
    )
    assert verdict["Stopper force (µN)"] == "14"

    rows = [row for row in table(sticking, "Each direction alone") if row["Design"] == "small"]
    assert [row["Direction"] for row in rows] == list(DIRECTIONS)
    assert [row["Touches"] for row in rows] == ["–", "stopper", "–", "–", "substrate", "cap"]
    assert len(re.findall(r"(?m)^small +[+-][xyz] ", summary(sticking))) == 6
    assert max(map(len, summary(sticking).splitlines())) <= 80

    result = sticking.designs["small"].qualification
    x, y = curves(pictures(sticking)["qualification"])["small"]
    assert (x, y[-1]) == ([*DIRECTIONS, "all"], result.failure_probability)
    assert csv_rows(sticking, "qualification")[1]["passes"] == "false"
    assert csv_rows(sticking, "qualification_directions")[-1]["touched"] == "cap"


def test_it_says_which_of_stiction_and_fracture_dominates(sticking):
    text = text_of(sticking)
    assert "In the qualification, fracture dominates for large, and stiction dominates for small." in text
    assert "at 20,000 g for large and at 2 levels from 5,000 to 20,000 g for small." in text
    assert "The least stiction margin is 1.2 for small and 8.19 for large." in text
    rows = table(sticking, "Contact by level")[3:]
    assert [row["Dominant cause"] for row in rows] == ["fracture", "stiction", "stiction"]
    assert rows[1]["Module stiction probability"] == "0.0828"  # 1 - Φ(ln 2 / 0.5)
    assert [row["touched"] for row in csv_rows(sticking, "shock")[3:]] == ["", "cap", "cap"]


@pytest.mark.parametrize(
    ("survived_g", "bounds", "words", "survived"),
    [
        (3732.4, None, "about 800 g to spare", "3,700"),
        (3732.4, (3732.3, 3732.5), "about 800 g to spare", "3,700"),
        (2904.2, None, "about 4 g to spare", "2,900"),
        (
            48_765.0,
            (30_100.0, 61_200.0),
            "about 46,000 g (27,000 to 59,000) to spare",
            "49,000 (30,000 to 62,000)",
        ),
    ],
)
def test_a_margin_has_no_finer_digit_than_its_bracket(sticking, survived_g, bounds, words, survived):
    design = sticking.designs["large"]
    result = replace(
        design.qualification, survived_g=survived_g, margin_g=survived_g - 2900, survived_g_bounds=bounds
    )
    assert words in qualification._describe_design("large", result)
    (row,) = qualification.verdict_rows(replace(design, qualification=result))
    assert quantity("survived_g").text(row["survived_g"]) == survived


def test_a_biased_design_is_said_to_be_shocked_unpowered(tmp_path_factory, sticking):
    biased = '[designs.biased]\nlike = "large"\nbias_v = 1\n[readout]\ngap_um = 2\noverlap_um = 10\n'
    assert "The bias of biased is off during a shock" in text_of(in_package(tmp_path_factory, biased))
    assert "bias" not in text_of(sticking)


def test_a_table_in_python_has_directions_without_the_quote_of_its_file(sticking):
    assert [row["direction"] for row in sticking.table("qualification_directions")[:6]] == list(DIRECTIONS)


def test_the_budget_of_a_design_without_spares_claims_nothing_of_its_repair(sticking):
    rows = table(sticking, "What the risk is made of, in the qualification")
    assert [row["From repair"] for row in rows] == ["no spares", "not assessed"]
    assert "from repair" not in text_of(sticking)


def test_the_quality_factors(sticking):
    assert "is 10 along X, 50 along Y and 0.01 along Z for large" in text_of(sticking)
    assert "overdamped" in text_of(sticking)
    assert table(sticking, "At rest")[0]["Quality factor along Z"] == "0.01"
    assert float(csv_rows(sticking, "designs")[0]["quality_factor_x"]) == 10


def test_under_contact_nothing_is_past_contact_and_the_inputs_are_shown(
    tmp_path_factory, tmp_path, monkeypatch
):
    service = """
        target_failure_probability = 0.5
        [mission]
        levels_g = [5000, 20000]
        probabilities = [0.9, 0.1]
        [repair]
        coverage = 0.99
    """
    results = in_package(tmp_path_factory, LEVELS, service, STICTION, GAS)
    monkeypatch.setattr(write, "_png", lambda picture: bytes(24))
    write.write_outputs(results, tmp_path)
    page = Page(tmp_path / "report.html")
    assert not re.search(r"[Pp]ast contact|†|free flight|\b(None|nan|inf)\b", page.text + summary(results))
    for setting in (
        "pull_off_force_un = 0.5",
        "pressure_pa = 100000",
        "designs.small.stoppers.1",
        "stops = +x",
    ):
        assert setting in page.main.partition("Weibull strength")[2]


def test_stiction_that_was_not_assessed_is_said_beside_a_pass(tmp_path_factory):
    results = in_package(tmp_path_factory, "[contact]\n")
    assert answers(results)[0].endswith("small passes on fracture alone; large passes.")
    assert "Stiction was not assessed" in text_of(results)
    assert "stiction" not in pictures(results)
    assert "First contact" not in text_of(results)  # That would be along one direction only.


def test_a_pass_that_the_bounds_put_in_doubt_is_no_plain_pass(sticking):
    large = sticking.designs["large"]
    doubted = replace(
        large, qualification=replace(large.qualification, failure_probability_bounds=(1e-20, 1e-5))
    )
    results = replace(sticking, designs={**sticking.designs, "large": doubted})
    assert "large passes, but not at the upper bound;" in answers(results)[0]


def test_free_flight_through_an_obstacle_is_no_plain_pass(tmp_path_factory):
    results = in_package(tmp_path_factory)
    assert "small passes in free flight only" in answers(results)[0]
    assert "For small in free flight, the failure probability" in answers(results)[1]
    assert table(results, "The verdict")[1]["Design"].endswith("†")


def test_a_sweep_of_a_stopper_without_any_shock_level(tmp_path_factory):
    results = in_package(
        tmp_path_factory, STICTION, '[sweep]\nbaseline = "small"\nvary."stoppers.1.gap_um" = [1, 4]'
    )
    assert "has a gap of 4 µm for stopper 1. Its qualification failure probability is" in answers(results)[0]
    assert quantity("stoppers.2.stiffness_n_per_m").title == "Stiffness of stopper 2 (N/m)"
    chart = pictures(results)["sweep_parameter-stoppers.1.gap_um"].data
    best = chart.series[-1].designs[0]
    stopper = {"at_um": [66, 0], "stops": "+x", "gap_um": 4}
    assert tomllib.loads(best.study_lines) == {
        "designs": {"sweep_2": {"like": "small", "stoppers": [stopper]}}
    }


def artists(draw, kind):
    found = []

    def drawn():
        figure = draw()
        found.extend(figure.findobj(lambda artist: isinstance(artist, kind)))
        return figure

    render(drawn, "raw")
    return found


def test_the_pictures_of_where_and_when_it_touches(sticking, touching):
    places = np.array([[66.0, 0], [-66, 0]])
    fields = replace(touching.designs["small"].fields, touched_um=places, touched_force_un=np.array([1.0, 9]))
    times, forces = np.array([0, 0.1, 0.2]), np.array([0, 9.0, 0])
    history = History(fields.g, times, times, times, times, forces)
    small = sticking.designs["small"]
    qualification = replace(small.qualification, fields=fields, history=history, pictured_direction="-x")
    small = replace(small, fields=fields, history=history, qualification=qualification)
    results = replace(sticking, designs={**sticking.designs, "small": small})

    drawn = pictures(results)
    assert curves(drawn["contact_force_history"]) == {"small": (list(times), list(forces))}
    assert [row["contact_force_un"] for row in csv_rows(results, "time_history")] == ["0.0", "9.0", "0.0"]
    assert [row["x_um"] for row in csv_rows(results, "contact_places")] == ["66.0", "-66.0"]

    assert list(curves(drawn["qualification_contact_force_history"])) == ["small along -x"]
    assert drawn["qualification_contact_map-2-small"].caption.startswith("It touches a stopper")
    assert drawn["qualification_deflection-2-small"].title.endswith("along -x")
    assert csv_rows(results, "qualification_time_history")[1]["contact_force_un"] == "9.0"

    marks = artists(lambda: picture_figure(drawn["contact_map-2-small"]), (CircleCollection, Annotation))
    dots, label = marks
    assert label.get_text() == "1: +x"
    assert label.xy == pytest.approx(tuple(dots.get_offsets()[0]))  # The stopper is at the first place.


def test_the_picture_of_a_check_marks_the_stoppers(sticking):
    design = sticking.study.designs["small"]
    views = {"small": top_view(prepare(sticking.study), design)}
    lines = artists(lambda: films_figure(views, {"small": design.stoppers}), Line2D)
    assert [[66, 0]] in [line.get_xydata().tolist() for line in lines if line.get_marker() == "s"]
