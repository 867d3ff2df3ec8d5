"""Stored results. The reference is what the run that stored them wrote."""

import json
import math
import shutil
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import get_args

import pytest
from drawn_designs import write_drawn_study
from formula_package import packaged_module
from hypothesis import given
from hypothesis import strategies as st
from reports import DESIGNS, pictures, solved, tabled
from study_files import ROOT

import femrel
from femrel.analysis.stored import plain
from femrel.execution.solves import open_solves
from femrel.report import topics
from femrel.report.csv_table import csv_bytes
from femrel.report.folder import OutputFolder
from femrel.report.run_view import RunView
from femrel.report.save import save
from femrel.study.stored.details import DETAILS_FILE
from femrel.study.stored.rebuild import annotations_of, rebuilt

FORMAT_1 = ROOT / "tests/compatibility/format_1/out"
# A cantilever that a function drew, with a pulse, a sweep and a fitted package. It was stored before
# there was a file of details, and its solve was then compressed. Never write it again.
DRAWN_SHAPE = ROOT / "tests/compatibility/drawn_shape"

IN_SERVICE = """
[proof]
level_g = 20000
[repair]
coverage = 0.99
[life]
hours = [10, 1000]
beam_failure_rate_per_h = 1e-6
package = { distribution = "lognormal", sigma = 0.5, median_life_h = 1e5 }
[mission]
levels_g = [1000, 40000]
probabilities = [0.99, 0.01]
[search]
trials = 3
vary = { spares = { min = 0, max = 5 } }
"""


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """`said` compares what goes into a report, which is quicker than drawing it."""
    monkeypatch.setattr("femrel.report.write.write_outputs", lambda results, folder: [])


def stored(results, folder):
    folder.mkdir(exist_ok=True)
    save(results, OutputFolder(folder))
    return femrel.load_results(folder)


def said(results):
    run = RunView(results)
    return topics.answers(run), topics.csv_tables(run), list(pictures(results)), run.ranking


@pytest.fixture(scope="module")
def in_service(tmp_path_factory):
    return tabled(tmp_path_factory, more=IN_SERVICE)


def test_all_comes_back_as_it_was_run(in_service, tmp_path):
    loaded = stored(in_service, tmp_path)
    assert loaded.to_dict() == plain(loaded) | {"format": 1, "name": "study"} == in_service.to_dict()
    assert (loaded.designs, loaded.search) == (in_service.designs, in_service.search)
    assert loaded.designs["spared"].life.model == in_service.designs["spared"].life.model
    assert said(loaded) == said(in_service)
    assert loaded.search.best is loaded.search.points[loaded.search.best.number]  # a report marks it by that


def test_results_json_alone_gives_the_same_report(in_service, tmp_path):
    stored(in_service, tmp_path)
    (tmp_path / DETAILS_FILE).write_bytes((tmp_path / DETAILS_FILE).read_bytes()[:100])
    loaded = femrel.load_results(tmp_path / "results.json")
    assert said(loaded) == said(in_service)
    assert loaded.designs["spared"].life.model == in_service.designs["spared"].life.model
    for row, as_run in zip(loaded.designs["spared"].shock, in_service.designs["spared"].shock, strict=True):
        assert row.log_risk == pytest.approx(as_run.log_risk, rel=1e-12)


def test_stoppers_and_a_qualification_come_back(tmp_path_factory, tmp_path, monkeypatch):
    by_formula = partial(open_solves, solver=packaged_module)
    monkeypatch.setattr(import_module("femrel.study.run"), "open_solves", by_formula)
    settings = {
        "designs.small.stoppers": [{"at_um": [66, 0], "stops": "+x", "gap_um": 1.5}],
        "clearance.substrate_gap_um": 2,
        "contact.pull_off_force_un": 0.5,
        "gas.pressure_pa": 1e5,
        "qualification.standard": "JESD22-B110 H",
        "shock.levels_g": [1000, 20000],
    }
    results = solved(tmp_path_factory, DESIGNS, settings)
    loaded = stored(results, tmp_path)
    assert (loaded.designs, plain(loaded.study), said(loaded)) == (
        results.designs,
        plain(results.study),
        said(results),
    )
    assert "In the qualification" in loaded._repr_html_() and "<img" in loaded.study._repr_html_()
    (tmp_path / DETAILS_FILE).unlink()
    assert femrel.load_results(tmp_path).table("qualification") == results.table("qualification")


def test_an_infinite_mean_stays_infinite(tmp_path_factory, tmp_path):
    results = tabled(tmp_path_factory, more="[life]\nhours = 10\nmodule_failure_rate_per_h = 0")
    assert stored(results, tmp_path).designs["plain"].life.mttf_h == math.inf
    (tmp_path / DETAILS_FILE).unlink()
    assert femrel.load_results(tmp_path).designs["plain"].life.mttf_h == math.inf


def test_the_details_of_another_run_are_not_used(in_service, tmp_path):
    stored(in_service, tmp_path)
    data = in_service.to_dict()
    data["designs"]["plain"]["shock"][0] |= {"failure_probability": 0.25, "log10_failure_probability": None}
    (tmp_path / "results.json").write_text(json.dumps(data))
    row = femrel.load_results(tmp_path).designs["plain"].shock[0]
    assert row.log_risk == pytest.approx(math.log(-math.log(0.75)))


def test_a_moved_folder_of_a_shape_needs_no_input_and_runs_no_code(tmp_path, monkeypatch):
    study = write_drawn_study(tmp_path, more='[sweep.vary]\n"parameters.width_um" = [4]')
    results = femrel.run(femrel.load_study(study))
    stored(results, tmp_path / "out")
    (tmp_path / "calls").unlink()
    monkeypatch.chdir(tmp_path)  # paddle.py is here, and notes each call

    loaded = femrel.load_results((tmp_path / "out").rename(tmp_path / "moved"))
    assert said(loaded) == said(results)
    assert (loaded.designs["mine"].fields.stress_mpa == results.designs["mine"].fields.stress_mpa).all()
    assert "Best of the sweep" in pictures(loaded)["layout"].data.labels[1]
    assert "keep only the name of paddle.py:make" in loaded.study._repr_html_()
    with pytest.raises(femrel.InputError, match="keep only the name"):
        femrel.run(loaded.study)
    assert not (tmp_path / "calls").exists()


@pytest.mark.parametrize("folder", [FORMAT_1, DRAWN_SHAPE], ids=["format_1", "drawn_shape"])
def test_the_folder_of_an_earlier_release_opens(folder, tmp_path):
    loaded = femrel.load_results(folder)
    assert loaded.to_dict() == json.loads((folder / "results.json").read_text(encoding="utf-8"))
    (name,) = loaded.designs
    assert {"layout", "stress", "life_hazard", f"risk_map-1-{name}"} <= pictures(loaded).keys()
    again = stored(loaded, tmp_path)
    assert (again.to_dict(), said(again)) == (loaded.to_dict(), said(loaded))
    assert replace(loaded, warnings=["changed"]).to_dict()["warnings"] == ["changed"]


@pytest.mark.parametrize("name", ["shock", "life", "time_history", "sweep"])
def test_an_earlier_release_wrote_the_same_tables(name):
    written = (DRAWN_SHAPE / f"{name}.csv").read_bytes()
    columns = written.decode().splitlines()[0].split(",")  # later releases add columns
    rows = femrel.load_results(DRAWN_SHAPE).table(name)
    assert csv_bytes([{key: row[key] for key in columns} for row in rows]) == written


def test_a_fitted_package_is_found_again_without_its_data():
    life = femrel.load_results(DRAWN_SHAPE).designs["beam"].life
    assert life.model.mttf_h() == pytest.approx(life.mttf_h, rel=1e-6)


def test_a_picture_without_its_fields_says_why(tmp_path):
    shutil.copy(DRAWN_SHAPE / "results.json", tmp_path)
    with pytest.raises(femrel.InputError, match=r"one of .*stress.*did not hold the solved fields of beam"):
        femrel.load_results(tmp_path).plot("risk_map-1-beam")


def test_the_fields_of_an_earlier_run_into_the_folder_are_not_mistaken(tmp_path_factory, tmp_path):
    """Another strength gives the same stresses and another map of risk. The opposite shock mirrors them."""
    text = DESIGNS.partition("[designs.small]")[0] + '[shock]\nlevels_g = [1000]\nkinematics = "linear"'
    path = solved(tmp_path_factory, text).study.source

    def fields_after(*changes):
        results = femrel.run(femrel.load_study(path, changes), folder=tmp_path)
        (tmp_path / "results.json").write_text(json.dumps(results.to_dict()))
        return femrel.load_results(tmp_path).designs["large"].fields, results.designs["large"].fields

    for modulus in (8, 12):
        loaded, as_run = fields_after(f"strength.weibull_modulus={modulus}")
        assert (loaded.risk_per_um2 == as_run.risk_per_um2).all()
    loaded, as_run = fields_after("strength.weibull_modulus=12", "shock.direction=+z")
    assert loaded is None or (loaded.displacement_um == as_run.displacement_um).all()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format": 1', '"format": 2', "has format 2.*upgrade femrel"),
        ('"format": 1', '"format": "1"', "holds no results of femrel"),
        ('"format": 1', '"format": 1,,', "damaged, and not valid JSON"),
        ('"format": 1', '"format": 1, "x": NaN', "damaged, and not valid JSON"),
        ('"max_stress_mpa"', '"renamed"', r"damaged: designs.beam.shock.1.max_stress_mpa is missing"),
        ('"contact": false', '"contact": []', r"damaged: designs.beam.shock.1.contact holds the wrong kind"),
        ('"hours": 1000.0', '"hours": -1', "damaged: it holds values that no run could have had"),
        ('"baseline": "beam"', '"baseline": "other"', "damaged: a baseline is none of its designs"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(tmp_path, old, new, words):
    text = (DRAWN_SHAPE / "results.json").read_text(encoding="utf-8")
    (tmp_path / "results.json").write_text(text.replace(old, new))
    with pytest.raises(femrel.InputError, match=f"results.json: .*{words}"):
        femrel.load_results(tmp_path)


def test_a_folder_without_results_is_refused(tmp_path):
    with pytest.raises(femrel.InputError, match=r"there is no .*results\.json"):
        femrel.load_results(tmp_path / "nothing")


@given(st.data())
def test_any_damage_gives_the_stored_data_or_an_input_error(tmp_path_factory, data):
    source = data.draw(st.sampled_from([FORMAT_1, DRAWN_SHAPE]))
    document = json.loads((source / "results.json").read_text(encoding="utf-8"))
    value = document
    while value and isinstance(value, dict | list) and (value is document or data.draw(st.integers(0, 5))):
        container = value
        key = data.draw(st.sampled_from(list(value if isinstance(value, dict) else range(len(value)))))
        value = container[key]
    container[key] = data.draw(st.sampled_from([None, "x", -1, 0, [], {}, True]))
    folder = tmp_path_factory.mktemp("damaged")
    (folder / "results.json").write_text(json.dumps(document))
    try:
        assert femrel.load_results(folder).to_dict() == document
    except femrel.InputError as error:
        assert Path(error.place).name == "results.json"


@dataclass(frozen=True)
class Later:
    """A class that a later release might add."""

    yield_: float
    bounds: tuple[float, float] | None
    rows: dict[str, list["Later"]] = field(default_factory=dict)


def test_a_new_class_needs_no_code_and_takes_defaults_for_what_a_file_lacks():
    data = {"yield": 1.0, "bounds": [0.1, 0.2], "rows": {"a": [{"yield": 0.5, "unknown": 1}]}}
    assert rebuilt(Later, data) == Later(1.0, (0.1, 0.2), {"a": [Later(0.5, None)]})


def test_every_annotation_of_the_results_can_be_resolved():
    """A name that is imported only for type checking must be in the namespace of rebuild.py."""
    seen = []
    waiting = [femrel.Results]
    while waiting:
        kind = waiting.pop()
        waiting += get_args(kind)
        if is_dataclass(kind) and kind not in seen:
            seen.append(kind)
            waiting += (annotations_of(kind)[each.name] for each in fields(kind))
    assert len(seen) > 20
