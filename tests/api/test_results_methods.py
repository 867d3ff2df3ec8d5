"""Files, tables, plots, masks and displays from Python. The reference is what `femrel run` writes."""

import io
import tomllib

import matplotlib as mpl
import pandas as pd
import pytest
from drawn_designs import PHYSICS
from reports import Page, tabled
from shapely import box
from study_files import TABLE, command, write_study

import femrel

MARKUP = "<script>$\\frac$ & <b>"


@pytest.fixture(scope="module")
def by_command(tmp_path_factory):
    """The results in Python, and the folder that the command wrote for the same study."""
    path = write_study(tmp_path_factory.mktemp("study"), TABLE + "[sweep.vary]\nspares = [0, 1]")
    assert command("run", path, "--out", path.parent / "out").status == 0
    return femrel.run(femrel.load_study(path)), path.parent / "out"


def test_write_gives_the_files_of_the_command_and_keeps_the_users_own(by_command, tmp_path):
    results, out = by_command
    (tmp_path / "notes.txt").write_text("mine")
    assert results.write(str(tmp_path)) == tmp_path / "report.html"
    names = {path.name for path in out.iterdir()} - {"solves.jsonl", "optuna-journal.log"}
    assert {path.name for path in tmp_path.iterdir()} == {*names, "notes.txt"}
    assert [name for name in names if (out / name).read_bytes() != (tmp_path / name).read_bytes()] == []


def test_write_warns_of_a_file_in_the_way(by_command, tmp_path, monkeypatch):
    monkeypatch.setattr("femrel.report.topics.sections", lambda run: [])
    (tmp_path / "shock.csv").write_text("mine")
    with pytest.warns(UserWarning, match="shock.csv is left as it is, and this run's is shock-2.csv"):
        by_command[0].write(tmp_path)


def test_pandas_takes_each_table_as_it_takes_its_file(by_command):
    results, out = by_command
    files = list(out.glob("*.csv"))
    assert len(files) >= 3
    for file in files:
        from_python = pd.DataFrame(results.table(file.stem)).replace("", None).dropna(axis=1, how="all")
        from_file = pd.read_csv(file).dropna(axis=1, how="all")
        pd.testing.assert_frame_equal(from_python, from_file, check_dtype=False, rtol=1e-12, atol=0)


def test_a_plot_is_that_of_the_report_whatever_the_users_settings(by_command):
    results, out = by_command
    with mpl.rc_context({"font.size": 30, "axes.grid": False}):
        settings = dict(mpl.rcParams.copy())
        figure = results.plot("stress")
        assert figure._repr_png_() == (out / "stress.png").read_bytes()
        assert dict(mpl.rcParams.copy()) == settings
    assert isinstance(figure, mpl.figure.Figure) and figure.canvas.manager is None  # pyplot does not hold it


def test_an_unknown_name_lists_the_known(by_command):
    results, _ = by_command
    with pytest.raises(femrel.InputError, match=r'no table "stress"; use one of .*designs, .*shock'):
        results.table("stress")
    with pytest.raises(femrel.InputError, match=r'no plot "shock"; use one of .*stress'):
        results.plot("shock")


def test_names_that_hold_markup_stay_text(tmp_path_factory, tmp_path):
    results = tabled(tmp_path_factory, {MARKUP: "spares = 2"}, {"name": MARKUP})
    for shown in (results, results.study):
        (tmp_path / "cell.html").write_text(shown._repr_html_(), encoding="utf-8")
        page = Page(tmp_path / "cell.html")
        assert page.text.count(MARKUP) >= 2 and "script" not in dict(page.tags)
        assert len(repr(shown)) < 120
    results.plot("stress").savefig(io.BytesIO(), format="svg")  # as a formula, the name would be an error


@pytest.fixture
def swept():
    sizes = {"width_um": 10}

    def beam(length_um):
        return {"film": box(-20, 0, length_um, sizes["width_um"]), "anchor": box(-20, 0, 0, 10)}

    design = {"shape": beam, "parameters": {"length_um": 100}, "thickness_um": 2}
    sections = {"designs": {"mine": design}, "sweep": {"vary": {"parameters.length_um": [60, 100]}}}
    return femrel.run(femrel.make_study(tomllib.loads(PHYSICS) | sections)), sizes


def test_a_design_shows_itself_from_above_or_says_why_not(swept):
    results, sizes = swept
    design = results.study.designs["mine"]
    for shown in (design, results.designs["mine"]):
        assert 'src="data:image/png;base64,' in shown._repr_html_() and len(repr(shown)) < 200
    sizes.clear()
    assert "There is no picture of it: beam failed" in design._repr_html_()


@pytest.mark.parametrize(("design", "length_um"), [(None, 60), ("mine", 100)])
def test_the_winner_or_a_named_design_is_written_as_a_mask(swept, tmp_path, design, length_um):
    keys = swept[0].export(tmp_path / "mask.gds", design)
    sections = {"designs": {"mask": {"layout": "mask.gds", **keys}}, "shock": None}
    again = femrel.run(femrel.make_study(tomllib.loads(PHYSICS) | sections, tmp_path))
    assert again.designs["mask"].area_um2 == pytest.approx(10 * length_um)


def test_an_export_that_would_not_be_what_was_solved_is_refused(swept, by_command, tmp_path):
    results, sizes = swept
    with pytest.raises(femrel.InputError, match="does not tell the format"):
        results.export(tmp_path / "mask.txt")
    with pytest.raises(femrel.InputError, match="did you mean mine"):
        results.export(tmp_path / "mask.gds", "mime")
    with pytest.raises(femrel.InputError, match="hold no geometry"):
        femrel.load_results(by_command[1]).export(tmp_path / "mask.gds")
    sizes["width_um"] = 12
    with pytest.raises(femrel.InputError, match="has changed since the run"):
        results.export(tmp_path / "mask.gds")
    assert not list(tmp_path.iterdir())
