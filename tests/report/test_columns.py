"""Where the titles, units and formats of the report come from, and where a new result shows up."""

from dataclasses import replace
from functools import reduce

import pytest
from reports import answers, csv_rows, pictures, table, tabled

from femrel.analysis.outputs import OUTPUTS, RATIOS, G, Output, Scale
from femrel.report import topics
from femrel.report.blocks import Table
from femrel.report.columns import COLUMNS, quantity
from femrel.report.run_view import RunView
from femrel.schema.design import Design


@pytest.mark.parametrize(
    ("key", "title", "value", "text"),
    [
        ("sensitivity_nm_per_g", "Sensitivity (nm/g)", 2.5, "2.5 nm/g"),
        ("proof_yield", "Proof yield", 0.99972, "99.972 %"),
        ("failure_probability", "Failure probability", 1.2345e-7, "1.23e-7"),
        ("failure_probability_ratio", "Failure probability ratio", 1234.0, "1,234"),
        ("max_stress_mpa_ratio", "Peak stress ratio", 0.5, "0.5"),
        ("risk_share", "Share of the risk", 0.889, "88.9 %"),
        ("beam_width_um", "Beam width (µm)", 3.2, "3.2 µm"),
        ("parameters.leg_um", "Leg (µm)", 40, "40 µm"),
        ("parameters.R1_um", "R1 (µm)", 40, "40 µm"),
        # A user's key is a plain number, whatever words it holds, and is never taken for a result.
        ("parameters.probability", "Probability", 0.12345678, "0.1235"),
        ("parameters.proof_yield", "Proof yield", 0.5, "0.5"),
    ],
)
def test_the_title_and_the_format_of_a_key(key, title, value, text):
    assert (quantity(key).title, quantity(key).with_unit(value)) == (title, text)


def test_no_key_is_declared_twice():
    assert not COLUMNS.keys() & {*OUTPUTS, *RATIOS}


def test_every_column_is_declared_or_is_a_key_of_the_study(touching, searched, in_service):
    known = {*OUTPUTS, *RATIOS, *COLUMNS, *Design.model_fields}
    for results in (touching, searched, in_service):
        blocks = [block for section in topics.sections(RunView(results)) for block in section.blocks]
        for block in blocks:
            if isinstance(block, Table):
                assert block.columns.keys() <= known | block.quantities.keys(), block.caption


@pytest.mark.parametrize(
    ("part", "caption", "file", "column"),
    [
        ("", "At rest", "designs", "new_result"),
        ("geometry", "At rest", "designs", "new_result"),  # a part that has no table of its own
        ("shock", "Results by level", "shock", "novel"),
        ("proof", "The proof", "proof", "novel"),
        ("proof.required", "The lowest proof that meets the target", "proof", "required.novel"),
        ("life", "Mean time to failure", "mttf", "novel"),
        ("life.longest", "Reliability by time", "life", "novel"),
        ("repair", "Repair of defects", "repair", "novel"),
        ("mission", "Risk over the mission", "mission", "novel"),
        ("variation", "Averages over dies", "variation", "novel"),
    ],
)
def test_a_new_result_reaches_the_page_and_a_csv_file(in_service, monkeypatch, part, caption, file, column):
    path = part.split(".") if part else []
    owner = reduce(getattr, path, in_service.designs["large"])
    owner = owner[0] if isinstance(owner, list) else owner
    monkeypatch.setattr(type(owner), "novel", 0.25, raising=False)
    output = Output("new_result", "Novelty", scale=Scale.YIELD, place=".".join([*path, "novel"]))
    monkeypatch.setitem(OUTPUTS, output.name, output)

    assert table(in_service, caption)[0]["Novelty"] == "25.0 %"
    assert csv_rows(in_service, file)[0][column] == "0.25"


def test_a_new_shock_level_joins_first_contact_and_the_level_survived(in_service, monkeypatch):
    monkeypatch.setattr(type(in_service.designs["large"]), "stiction_g", 7.0, raising=False)
    monkeypatch.setitem(OUTPUTS, "stiction_g", Output("stiction_g", "Stiction", G, finds_level=True))
    assert table(in_service, "Contact and the level survived")[0]["Stiction (g)"] == "7"


def test_a_sweep_may_vary_keys_that_the_report_has_never_seen(tmp_path_factory):
    results = tabled(tmp_path_factory, more="[sweep]\nvary.spares = [1, 2]")

    def renamed(point):
        spares = point.parameters["spares"]
        return replace(point, parameters={"parameters.arm_um": 10.5 * spares, "parameters.holes": spares})

    sweep = results.sweep
    points = [renamed(point) for point in sweep.points]
    sweep = replace(
        sweep, points=points, best=renamed(sweep.best), baseline_point=renamed(sweep.baseline_point)
    )
    results = replace(results, sweep=sweep)
    assert "has an arm of 21 µm and holes = 2." in answers(results)[0]
    assert table(results, "Best beside the baseline")[0]["Arm (µm)"] == "21"
    assert pictures(results)["sweep_parameter-parameters.arm_um"].data.x.label == "Arm (µm)"
