"""What the answers, tables and charts say. Expected values are closed forms, or the results' own numbers."""

import math
from dataclasses import replace
from textwrap import dedent

import pytest
from reports import DESIGNS, answers, csv_rows, curves, pictures, solved, table, tabled

from femrel.report.blocks import CONTACT_MARK
from femrel.report.plots.draw_chart import chart_figure
from femrel.report.summary import summary
from femrel.report.text import probability

RISK = 4 * 600 / 11_000  # of a tabled module at 50,000 g


def test_the_answer_names_the_safest_design(tmp_path_factory):
    failed = 1 - math.exp(-RISK)
    assert answers(tabled(tmp_path_factory)) == [
        f"spared survives best: at 50,000 g it fails with a probability of {failed**2:.3g}, "
        f"against {failed:.3g} for plain."
    ]


def test_designs_are_compared_where_one_still_survives(tmp_path_factory):
    first, second = answers(tabled(tmp_path_factory, settings=["shock.levels_g=[90000, 50000, 100000]"]))
    assert first.startswith("spared survives best: at 50,000 g")
    assert second == "From 90,000 g, every design is more likely to break than to survive."


def test_no_design_survives_best_where_all_are_sure_to_break(tmp_path_factory):
    hopeless = tabled(tmp_path_factory, settings=["shock.levels_g=[100000]"])
    assert answers(hopeless) == ["At 100,000 g, every design is almost certain to break."]


def test_a_sample_of_dies_claims_no_more_nines_than_it_resolves(tmp_path_factory):
    more = "[variation]\nstrength_percent.die = 1\nlimits.failure_probability.max = 0.9\n"
    results = tabled(tmp_path_factory, more=more)
    assert results.designs["plain"].variation.share_of_dies_error == pytest.approx(2e-4, rel=0.1)
    assert any("limits is > 99.98 % for spared" in sentence for sentence in answers(results))


def test_the_best_design_is_described_without_keys_that_do_not_apply(tmp_path_factory):
    more = """
    [sweep]
    shock_g = 1000
    vary = { suspension = ["straight"], thickness_um = [3] }
    """
    results = solved(tmp_path_factory, DESIGNS + dedent(more))
    best = replace(results.sweep.best, parameters=results.sweep.best.parameters | {"fold_gap_um": 4})
    first, second = answers(replace(results, sweep=replace(results.sweep, best=best)))[:2]
    assert "has a straight suspension and a thickness of 3 µm." in first
    assert second.endswith("times the sensitivity and the same area as large.")


def test_only_a_result_taken_at_the_level_is_said_to_be(tmp_path_factory):
    more = "[mission]\nlevels_g = [9000]\nprobabilities = [1]\n[sweep]\nvary.spares = [0, 1]\n"
    for goal, said in (("failure_probability", True), ("mission_failure_probability", False)):
        results = tabled(tmp_path_factory, settings=[f"sweep.objectives.{goal}=min"], more=more)
        assert ("50,000 g" in pictures(results)["sweep_parameter-spares"].caption) == said


def test_equal_designs_share_the_first_place(tmp_path_factory):
    assert answers(tabled(tmp_path_factory, {"twin": "spares = 1"}))[0].startswith("spared and twin survive")
    alike = tabled(tmp_path_factory, settings=["designs.spared.spares=0"])
    assert "all the designs fail with the same probability" in answers(alike)[0]


def test_the_answer_says_when_the_order_changes(tmp_path_factory):
    """20 of 22 fail with about 1540 p^3: less than one module's p at a low level, and more at a high one."""
    results = tabled(tmp_path_factory, settings=["designs.spared.modules=20", "designs.spared.spares=2"])
    assert answers(results)[0].startswith("plain survives best")
    assert answers(results)[0].endswith("spared is the safest at 10,000 g.")


def test_a_risk_too_small_for_a_float_is_ranked_printed_and_plotted(tmp_path_factory):
    results = tabled(tmp_path_factory, {"deep": "spares = 59"}, ["shock.levels_g=[0, 10000]"])
    exponent = 60 * math.log10(RISK * 0.2**10)
    text = f"{10 ** (exponent % 1):.2f}e{math.floor(exponent)}"
    assert f"deep survives best: at 10,000 g it fails with a probability of {text}," in answers(results)[0]
    assert text in summary(results)
    chart = pictures(results)["failure_probability"].data
    assert chart.y.coordinates(chart.series[2].y) == [-math.inf, pytest.approx(exponent)]


def test_the_curves_are_the_rows_in_rising_order(paper):
    drawn = pictures(paper)
    for name, key in {
        "stress": "max_stress_mpa",
        "displacement": "displacement_um",
        "beam_fracture": "beam_failure_probability",
        "reliability": "reliability",
        "failure_probability": "failure_probability",
    }.items():
        for design, result in paper.designs.items():
            rows = sorted(result.shock, key=lambda row: row.g)
            assert curves(drawn[name])[design] == ([0, 10000, 30000, 90000], [getattr(r, key) for r in rows])
    assert list(curves(drawn["reliability_increase"])) == ["small"]
    assert not any(name.startswith("risk_map") for name in drawn)  # beam-peak has none


def test_the_shock_csv_file_has_every_digit_of_the_json(touching):
    stored = [row for design in touching.to_dict()["designs"].values() for row in design["shock"]]
    for line, row in zip(csv_rows(touching, "shock"), stored, strict=True):
        numbers = {key: value for key, value in row.items() if isinstance(value, float)}
        assert {key: float(line[key]) for key in numbers} == numbers
        assert float(line["risk_shares.beams"]) == row["risk_shares"]["beams"]
        assert line["failure_probability_after_proof"] == ""


def test_contact_is_marked_in_every_output(touching):
    expected = [False, True, False, False]
    assert [row.contact for design in touching.designs.values() for row in design.shock] == expected
    assert [line["contact"] == "true" for line in csv_rows(touching, "shock")] == expected
    assert [CONTACT_MARK in row["Design"] for row in table(touching, "Results by level")] == expected
    assert [line["contact"] for line in csv_rows(touching, "sweep")] == ["false", "true"]
    assert {(line["design"], line["contact"]) for line in csv_rows(touching, "time_history")} == {
        ("large", "true"),
        ("small", "false"),
    }
    (marked,) = [line for line in summary(touching).splitlines() if f" {CONTACT_MARK}" in line]
    assert marked.split()[:3] == ["large", CONTACT_MARK, "2,000"]
    assert any("(past contact) for large" in sentence for sentence in answers(touching))
    drawn = pictures(touching)
    for name in ("stress", "displacement", "beam_fracture", "reliability", "failure_probability"):
        assert [flag for series in drawn[name].data.series for flag in series.contact] == expected
    assert list(curves(drawn["stress_history"])) == ["large (past contact)", "small"]
    assert drawn["risk_map-1-large"].title.endswith("past contact")
    assert "contact" not in drawn["deflection-2-small"].title


def test_a_pulse_has_its_history_and_its_curve(touching):
    small, drawn = touching.designs["small"], pictures(touching)
    assert max(curves(drawn["stress_history"])["small"][1]) == small.history.stress_mpa.max()
    assert curves(drawn["pulse_length"])["small"] == ([0.2, 0.4], [p.survived_g for p in small.pulse_lengths])


def test_shares_and_convergence(touching):
    large = touching.designs["large"]
    row = table(touching, "Each part's share of a module's risk")[0]
    assert float(row["Effective area (µm²)"]) == pytest.approx(large.shock[1].effective_area_um2, rel=1e-3)
    share = float(row["Risk in beams"].strip(">% "))
    assert share == pytest.approx(100 * large.shock[1].risk_shares["beams"], abs=0.05)
    error = float(table(touching, "Mesh convergence")[0]["Expected error in risk"].strip("% "))
    assert error == pytest.approx(100 * large.convergence.risk_error, rel=0.05, abs=1e-3)


def test_a_search_leads_the_answers(searched):
    search, first = searched.search, answers(searched)[0]
    assert search.best.parameters == {"modules": 4, "spares": 2}  # the most spares within the area
    assert "has 4 modules and 2 spares" in first
    base = probability(search.baseline_point.failure_probability)
    assert first.endswith(f"is {probability(search.best.failure_probability)}, against {base} for large.")
    assert "ruled out by the limit on area ratio" in answers(searched)[1]
    assert "small survives best: at 10,000 g" in answers(searched)[2]


def test_the_charts_of_a_search(searched):
    search, drawn = searched.search, pictures(searched)
    trials, steps = curves(drawn["search_history"])["Best so far"]
    assert steps == [search.history[trial - 1] for trial in trials]
    assert set(steps) == set(search.history) - {None}
    trade_off = drawn["search_trade_off-area_ratio"]
    points = curves(trade_off)
    assert max(points["Feasible"][0]) <= 1.6 < min(points["Outside a limit"][0])
    assert points["Pareto front"][0] == [point.area_ratio for point in search.front]
    assert points["Best"] == ([search.best.area_ratio], [search.best.failure_probability])
    assert [(bound.axis, bound.value) for bound in trade_off.data.reference_lines] == [("x", 1.6)]


def test_the_tables_of_a_search(searched):
    search = searched.search
    assert [int(line["number"]) for line in csv_rows(searched, "search_front")] == [
        p.number for p in search.front
    ]
    assert len(table(searched, "The Pareto front")) == len(search.front) > 1
    assert table(searched, "Limits")[0]["Binds"] == "yes"
    rows = table(searched, "Importance of the parameters")
    assert sum(float(row["For area ratio"].strip("<> %")) for row in rows) == pytest.approx(100, abs=0.2)


def test_a_sweep_joins_the_best_at_each_value(tmp_path_factory):
    sweep = "[sweep]\nvary = { modules = [2, 1], spares = [0, 1, 2] }"
    results = tabled(tmp_path_factory, more=sweep)
    spares, risks = curves(pictures(results)["sweep_parameter-spares"])["Best at each value"]
    assert spares == [0, 1, 2]
    assert risks == pytest.approx([(1 - math.exp(-RISK)) ** count for count in (1, 2, 3)])


def test_life_follows_the_exponential_law(in_service):
    drawn = pictures(in_service)
    hours, reliability = curves(drawn["life_reliability"])["large"]
    assert reliability == pytest.approx([math.exp(-1e-5 * time) for time in hours])
    assert reliability[-1] < 0.05
    assert curves(drawn["life_hazard"])["large"][1] == pytest.approx([1e-5] * len(hours))
    assert table(in_service, "Mean time to failure")[0]["MTTF (h)"] == "100,000"
    assert float(csv_rows(in_service, "life")[1]["reliability"]) == pytest.approx(math.exp(-0.1))


def test_a_life_without_a_mean_is_not_left_blank(tmp_path_factory):
    results = tabled(tmp_path_factory, more="[life]\nhours = [0, 100]\nmodule_failure_rate_per_h = 0")
    assert table(results, "Mean time to failure")[0]["MTTF (h)"] == "∞"


def test_a_proof_removes_the_risk_below_it(in_service):
    large, drawn = in_service.designs["large"], pictures(in_service)
    assert curves(drawn["proof_risk"])["large"][1] == [0, large.shock[1].failure_probability_after_proof]
    assert curves(drawn["proof_level_yield"])["large"][1] == [row.yield_ for row in large.proof.required.rows]
    assert float(csv_rows(in_service, "proof")[0]["yield"]) == large.proof.yield_
    assert any(f"{large.proof.required.level_g:,.0f} g (yield" in text for text in answers(in_service))


def test_mission_scatter_and_spares(in_service):
    small, drawn, said = in_service.designs["small"], pictures(in_service), " ".join(answers(in_service))
    assert sum(curves(drawn["mission"])["small"][1]) == pytest.approx(1)
    assert f"the risk is {probability(small.mission.failure_probability)} for small" in said
    assert curves(drawn["variation"])["small"][1] == [
        row.failure_probability for row in small.variation.shock
    ]
    assert "the scatter in strength from die to die adds the most risk" in said
    mean = table(in_service, "Averages over dies")[1]["Mean failure probability"]
    assert mean.startswith(probability(small.variation.failure_probability))
    assert curves(drawn["spares-2-small"])["Spares stop helping"][0] == [small.repair.useful_spares]
    assert f"Spares stop helping after {small.repair.useful_spares} spare" in said


def test_a_mission_whose_risk_lies_past_contact_is_marked(in_service):
    designs = in_service.designs | {"large": replace(in_service.designs["large"], contact_g=12000.0)}
    results = replace(in_service, designs=designs)
    assert [line["contact"] for line in csv_rows(results, "mission")] == ["true", "false"]
    assert [line["contact"] for line in csv_rows(results, "mission_levels")] == [
        "false",
        "true",
        "false",
        "false",
    ]
    assert any("mission" in text and "(past contact) for large" in text for text in answers(results))


def test_thirty_designs_keep_a_short_summary_and_a_short_legend(tmp_path_factory):
    results = tabled(tmp_path_factory, {f"d{count}": f"spares = {count}" for count in range(2, 30)})
    lines = summary(results).splitlines()
    assert len(lines) <= 40 and max(map(len, lines)) <= 80
    assert "The report has 22 more designs." in lines
    drawn = pictures(results)["failure_probability"]
    assert list(curves(drawn)) == ["plain", *(f"d{count}" for count in range(23, 30)), "Other designs"]
    assert len(drawn.data.series) == len(csv_rows(results, "designs")) == 30


def test_a_long_table_is_thinned_on_the_page_and_whole_in_its_csv_file(tmp_path_factory):
    results = tabled(tmp_path_factory, settings=["shock.levels_g={from=0, to=50000, count=501}"])
    shown = table(results, "Results by level: plain")
    assert (len(shown), shown[0]["Shock (g)"], shown[-1]["Shock (g)"]) == (101, "0", "50,000")
    assert len(csv_rows(results, "shock")) == 1002
    assert sum(line.split()[:2] == ["spared", "50,000"] for line in summary(results).splitlines()) == 1


def test_the_summary_has_every_level_or_says_that_it_has_not(tmp_path_factory):
    few, many = (
        summary(tabled(tmp_path_factory, settings=[f"shock.levels_g={{from=0, to=50000, count={count}}}"]))
        for count in (12, 13)
    )
    assert sum(line.startswith("plain  ") for line in few.splitlines()) == 1 + 12 and "shock.csv" not in few
    assert "6 of 13 levels; all are in shock.csv." in many


def test_a_few_per_cent_make_no_winner(tmp_path_factory):
    longer = {"longer": "beam_length_um = 309"}  # 3 % more surface
    assert (
        "the designs are about equal" in answers(tabled(tmp_path_factory, longer, ["designs.spared=none"]))[0]
    )
    three = tabled(tmp_path_factory, {"longer": "beam_length_um = 309\nspares = 1"})
    assert answers(three)[0].startswith("spared and longer are about equal and survive best")
    swept = tabled(tmp_path_factory, more="[sweep]\nvary = { stress_concentration = [1.003, 1.1] }")
    assert answers(swept)[0].endswith("for plain, which is about the same.")


def test_a_sweep_says_that_the_baseline_is_best_and_what_it_left_out(tmp_path_factory):
    sweep = "[shock]\nlevels_g = 1000\nkinematics = 'linear'\n[sweep]\nvary = { fingers = [48, 400] }"
    best, left_out, *_ = answers(solved(tmp_path_factory, DESIGNS + sweep))
    assert "is the baseline, large, with 48 fingers" in best and "against" not in best
    assert left_out == "Of the sweep's 2 designs, 1 is impossible; sweep.csv says why. It has 400 fingers."


def test_a_large_error_is_shown_and_decides_nothing(in_service):
    small = in_service.designs["small"]
    errors = {"failure_probability": 0.02, "failure_probability_error": 0.01}
    dies = replace(small.variation, **errors, share_of_dies=0.8, share_of_dies_error=0.05, shock=[])
    rough = replace(small, variation=dies, mission=replace(small.mission, **errors))
    results = replace(in_service, designs=in_service.designs | {"small": rough})
    said = " ".join(answers(results))
    assert said.count("0.02 ± 0.01 for small") == 2 and "80.0 % ± 5 % for small" in said
    assert "For small, the mean failure probability is too uncertain" in said
    assert "spare for small" not in said and "spares for small" not in said
    assert "Spares stop helping" not in curves(pictures(results)["spares-2-small"])
    assert "±" not in " ".join(answers(in_service))


def test_only_the_papers_model_cites_the_paper(paper, touching):
    assert "Xiong" in pictures(paper)["reliability"].caption
    assert not any("Xiong" in picture.caption for picture in pictures(touching).values())


def test_no_line_joins_a_risk_of_zero_to_the_next(in_service):
    chart = pictures(in_service)["proof_risk"].data
    after, *_ = chart_figure("", chart).axes[0].lines
    assert [math.isnan(height) for height in after.get_ydata()] == [False, True, False]
