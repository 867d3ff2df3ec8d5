"""Bounds, the ranking and the budget in a report. The numbers are those of the results, rounded by hand."""

import math
import re
from dataclasses import replace

import pytest
from reports import Page, answers, csv_rows, pictures, table, tabled

from femrel.analysis.bounds.results import Ranking
from femrel.report import topics, write
from femrel.report.blocks import Section, Table
from femrel.report.page.live_data import live_data
from femrel.report.plots.draw_chart import chart_figure
from femrel.report.run_view import RunView
from femrel.report.summary import summary

IN_SERVICE = """
[proof]
level_g = 30000
[repair]
coverage = 0.999
[life]
hours = [1000]
module_failure_rate_per_h = 1e-6
package = { distribution = "lognormal", sigma = 1, median_life_h = 2718.28 }
[mission]
levels_g = [1000, 20000]
probabilities = [0.99, 0.01]
[variation]
strength_percent = { die = 2 }
[sweep]
shock_g = 20000
vary = { spares = [1, 2, 3] }
"""
SETTINGS = ["shock.levels_g=[0, 10000, 20000]", "shock.target_failure_probability=1e-6"]
BRACKETS = r"\d \([\d.e-]+ to [\d.e-]+\)"


@pytest.fixture(scope="module")
def bounded(tmp_path_factory):
    return tabled(tmp_path_factory, settings=[*SETTINGS, "strength.specimens=30"], more=IN_SERVICE)


def words(results):
    return " ".join(summary(results).split())


def test_each_sentence_with_a_risk_gives_its_bounds(bounded):
    for start in ("The sweep's best", "Of the named", "Over a mission", "Averaged over dies"):
        (sentence,) = [text for text in answers(bounded) if text.startswith(start)]
        assert re.search(BRACKETS, sentence), sentence
    assert "99.9 % (99.1 % to 99.98 %) for plain" in words(bounded)  # 4 x 600 / 11,000 x 0.6^10 = 0.13 % fail
    (survived,) = [text for text in answers(bounded) if text.startswith("The level survived")]
    assert "15,000 g (8,300 to 20,000) for plain" in survived  # 50,000 x (1e-6 x 11,000 / 2,400)^0.1 = 14,625
    assert "a strength known from 30 specimens" in words(bounded) and "No bounds" not in words(bounded)
    assert max(map(len, summary(bounded).splitlines())) <= 80


def test_no_table_prints_a_second_digit_of_a_risk_that_is_uncertain_by_decades(bounded):
    # 4 x 600 / 11,000 x 0.4^10 = 2.29e-5
    assert table(bounded, "Results by level")[2]["Device failure probability"] == "2e-5"
    sections = [section for section in topics.sections(RunView(bounded)) if section.title != "Life"]
    tables = [block for section in sections for block in section.blocks if isinstance(block, Table)]
    at_risk = [one for one in tables if one.caption != "Risk by the largest shock"]
    assert not [cell for one in at_risk for row in one.cells for cell in row if re.match(r"\d\.\d\de-", cell)]


def test_the_page_has_the_bounds_and_the_csv_file_all_their_digits(bounded, tmp_path, monkeypatch):
    row = bounded.designs["plain"].shock[2]
    line = csv_rows(bounded, "shock")[2]
    ends = float(line["failure_probability_low"]), float(line["failure_probability_high"])
    assert (float(line["failure_probability"]), ends) == (
        row.failure_probability,
        row.failure_probability_bounds,
    )
    assert (
        float(csv_rows(bounded, "designs")[0]["survived_g_low"])
        == bounded.designs["plain"].survived_g_bounds[0]
    )
    cells = [
        cell for rows in topics.csv_tables(RunView(bounded)).values() for one in rows for cell in one.values()
    ]
    assert all(cell is None or isinstance(cell, str | int | float) for cell in cells)

    monkeypatch.setattr(write, "_png", lambda picture: bytes(24))
    write.write_outputs(bounded, tmp_path)
    text = Page(tmp_path / "report.html").text
    low, high = map(float, re.search(r"2e-5 \((\S+) to (\S+)\)", text).groups())
    assert ends[0] / 2 < low <= ends[0] and ends[1] <= high < 2 * ends[1]
    assert not re.search(r"\b(None|nan|inf)\b|Estimate", text)


def test_the_band_runs_between_the_bounds(bounded):
    picture = pictures(bounded)["failure_probability"]
    rows = bounded.designs["plain"].shock[1:]
    expected = [[math.log10(row.failure_probability_bounds[end]) for row in rows] for end in (0, 1)]
    band = chart_figure("", picture.data).axes[0].collections[0]
    drawn = {y for path in band.get_paths() for _, y in path.vertices}
    assert sorted(drawn) == pytest.approx(sorted(expected[0] + expected[1]))

    live = live_data([Section("", [picture])])["charts"]["failure_probability"]["series"][0]
    assert [ends[-2:] for ends in live["bounds"]] == expected
    assert re.search(BRACKETS, live["yText"][-1])


def test_whether_the_ranking_survives(bounded):
    assert "at 20,000 g survives the uncertainty of the strength: spared, then plain." in words(bounded)
    doubted = replace(bounded, ranking=Ranking(20000, ["spared", "plain"], False, [("spared", "plain")]))
    assert "does not survive the uncertainty of the strength: plain may be safer than spared." in words(
        doubted
    )


def test_the_budget(bounded):
    plain, spared = table(bounded, "What the risk is made of, at the highest level")
    assert (plain["From fracture"], plain["From stiction"], plain["From repair"]) == (
        "2e-5",
        "not assessed",
        "no spares",
    )
    assert plain["Package fails"] == "0.159"  # Φ(-1)
    assert float(spared["From repair"]) > float(spared["From fracture"])
    assert re.search(
        r"Risk budget of spared at 20,000 g: \S+ from fracture and \S+ from repair\.", words(bounded)
    )
    assert "Not assessed: impacts, stiction and fatigue." in words(bounded)
    assert float(csv_rows(bounded, "budget")[1]["repair"]) == bounded.designs["spared"].budget.repair


def test_without_specimens_it_says_once_how_to_get_bounds(tmp_path_factory, tmp_path, monkeypatch):
    results = tabled(tmp_path_factory, settings=SETTINGS)
    monkeypatch.setattr(write, "_png", lambda picture: bytes(24))
    write.write_outputs(results, tmp_path)
    for text in (words(results), Page(tmp_path / "report.html").text):
        assert text.count("strength.specimens") == 1
        assert "2.29e-5" in text and not re.search(BRACKETS, text)
    assert "The peak stress is 0.4 times the characteristic strength." in words(results)
    assert "failure_probability_low" not in csv_rows(results, "shock")[0]
