"""The files of a run: the page, and the care of the folder."""

import base64
import errno
import json
import os
import re
from dataclasses import replace
from pathlib import Path

import pytest
from reports import Page, answers, read_csv, tabled
from study_files import TABLE, command, strict_json, write_study

from femrel.report import write
from femrel.report.design_styles import DesignStyles
from femrel.report.folder import OutputFolder
from femrel.report.summary import summary
from femrel.report.write import write_outputs

NAMES = [
    "=1+1",
    "@sum",
    "-5",
    '<img src=x onerror="y">',
    "../../up",
    "{{ 7 * 7 }}",
    "a,b",
    "가속도계",
    "A",
    "a",
]


def listing(folder):
    return {path.name for path in folder.iterdir() if not path.name.startswith(".")}


def rerun(folder, files):
    output = OutputFolder(folder)
    names = output.add(files)
    output.remove_earlier()
    return names, output.warnings


def test_the_page_opens_with_the_answer_and_the_warnings_and_holds_every_picture(touching, tmp_path):
    assert write_outputs(touching, tmp_path) == []
    page = Page(tmp_path / "report.html")
    assert page.main.startswith(answers(touching)[0])
    assert touching.warnings
    assert all(warning in page.main.partition("\nDesigns\n")[0] for warning in touching.warnings)
    embedded = [attributes["src"] for tag, attributes in page.tags if tag == "img"]
    assert {base64.b64decode(source.removeprefix("data:image/png;base64,")) for source in embedded} == {
        path.read_bytes() for path in tmp_path.glob("*.png")
    }
    assert not {tag for tag, _ in page.tags} & {"link", "iframe", "object"}
    assert not any("src" in attributes for tag, attributes in page.tags if tag == "script")
    targets = {f"#{attributes['id']}" for _, attributes in page.tags if "id" in attributes}
    assert {attributes["href"] for _, attributes in page.tags if "href" in attributes} <= targets
    assert not re.search(r"https?:|url\(|\b(None|nan|inf)\b", page.text)


def test_every_section_is_drawn(in_service, tmp_path):
    write_outputs(in_service, tmp_path)
    page = Page(tmp_path / "report.html")
    assert [attributes["id"] for tag, attributes in page.tags if tag == "section"] == [
        *(
            "risk-budget",
            "designs",
            "stress-and-survival",
            "where-it-breaks",
            "natural-modes",
            "proof-test",
            "life",
        ),
        *("mission", "process-scatter", "spares", "inputs"),
    ]
    assert all(path.name in page.text for path in tmp_path.glob("*.csv"))
    assert not re.search(r"\b(None|nan|inf)\b", page.text)


def test_names_stay_text(tmp_path_factory, tmp_path):
    results = tabled(tmp_path_factory, dict.fromkeys(NAMES, ""), ["name='</title><script>x</script>'"])
    write_outputs(replace(results, warnings=["<i>careful</i>"]), tmp_path)
    page = Page(tmp_path / "report.html")
    assert all(name in page.main for name in [*NAMES, "<i>careful</i>"])
    assert "</title><script>x</script>" in page.text
    tags = [tag for tag, _ in page.tags]
    assert tags.count("script") == 3 and "i" not in tags  # the data, Plotly and femrel's own
    assert not any("onerror" in attributes for _, attributes in page.tags)
    cells = [row["design"] for row in read_csv((tmp_path / "designs.csv").read_bytes())]
    assert cells[2:] == ["'=1+1", "'@sum", "'-5", *NAMES[3:]]


def test_file_names_are_safe_and_distinct(tmp_path_factory):
    styles = DesignStyles(tabled(tmp_path_factory, dict.fromkeys([*NAMES, "x" * 200], "")))
    names = {styles.file_name("risk_map", name) for name in styles.designs}
    assert len(names) == len(styles.designs)
    assert all(re.fullmatch(r"[a-z0-9_-]{1,60}", name) for name in names)


def test_nothing_feasible(tmp_path_factory, tmp_path):
    sweep = "[sweep]\nvary = { spares = [0, 1] }\nlimits = { failure_probability = { max = 1e-30 } }"
    results = tabled(tmp_path_factory, more=sweep)
    write_outputs(results, tmp_path)
    page = Page(tmp_path / "report.html")
    assert page.main.startswith(results.sweep.why_infeasible)
    assert "Nearest miss beside the baseline" in page.main and "best design" not in page.main
    assert "The sweep tried 2 designs, and found none that is feasible." in summary(results)


@pytest.mark.parametrize("levels", ["[0]", "[20000]"])
def test_one_design_at_one_level(tmp_path_factory, tmp_path, levels):
    results = tabled(tmp_path_factory, settings=["designs.spared=none", f"shock.levels_g={levels}"])
    write_outputs(results, tmp_path)
    # 4 x 600 / 11,000 x 0.4^10
    expected = "At 0 g, plain fails with a probability of 0." if levels == "[0]" else "of 2.29e-5."
    assert expected in Page(tmp_path / "report.html").main and expected in summary(results)


def test_a_failed_plot_leaves_new_tables_and_the_old_page_and_plots(tmp_path_factory, tmp_path, monkeypatch):
    rerun(tmp_path, {"report.html": b"old", "stress.png": b"old", "shock.csv": b"old"})
    monkeypatch.setattr(write, "_png", lambda picture: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        write_outputs(tabled(tmp_path_factory), tmp_path)
    assert listing(tmp_path) == {"budget.csv", "designs.csv", "shock.csv", "report.html", "stress.png"}
    assert len(read_csv((tmp_path / "shock.csv").read_bytes())) == 4


def test_an_earlier_runs_outputs_go_and_the_users_files_stay(tmp_path):
    rerun(tmp_path, {"search.csv": b"1", "shock.csv": b"1"})
    for name in ("notes.csv", "sweep.csv", "photo.png"):
        (tmp_path / name).write_text("mine")
    assert rerun(tmp_path, {"shock.csv": b"2"}) == (["shock.csv"], [])
    assert listing(tmp_path) == {"shock.csv", "notes.csv", "sweep.csv", "photo.png"}
    assert (tmp_path / "shock.csv").read_bytes() == b"2"


def test_a_users_file_with_an_outputs_name_is_not_overwritten(tmp_path):
    (tmp_path / "shock.csv").write_text("my record")
    for content in (b"1", b"2"):
        names, (note,) = rerun(tmp_path, {"shock.csv": content})
        assert names == ["shock-2.csv"] and "shock-2.csv" in note
        assert (tmp_path / "shock-2.csv").read_bytes() == content
    assert (tmp_path / "shock.csv").read_text() == "my record"
    assert listing(tmp_path) == {"shock.csv", "shock-2.csv"}


def test_an_edited_output_is_set_aside(tmp_path):
    rerun(tmp_path, {"shock.csv": b"1"})
    (tmp_path / "shock.csv").write_text("with my remarks")
    _, (note,) = rerun(tmp_path, {"shock.csv": b"2"})
    rerun(tmp_path, {"shock.csv": b"3"})
    assert "shock-edited.csv" in note
    assert (tmp_path / "shock-edited.csv").read_text() == "with my remarks"
    assert (tmp_path / "shock.csv").read_bytes() == b"3"


@pytest.mark.parametrize(
    "manifest", ['{"format": 1, "fi', "[]", json.dumps({"format": 1, "files": {"../mine.csv": "", "..": ""}})]
)
def test_a_damaged_manifest_costs_no_file(tmp_path, manifest):
    folder = tmp_path / "out"
    folder.mkdir()
    (tmp_path / "mine.csv").write_text("mine")
    (folder / "shock.csv").write_bytes(b"1")
    (folder / ".femrel-outputs.json").write_text(manifest)
    assert rerun(folder, {"shock.csv": b"1"}) == (["shock.csv"], [])
    assert listing(tmp_path) == {"out", "mine.csv"}


def test_a_run_that_was_cut_short_does_not_make_the_old_outputs_look_edited(tmp_path, monkeypatch):
    rerun(tmp_path, {"a.csv": b"1", "b.csv": b"1"})
    with monkeypatch.context() as patch:
        refuse(patch, "b.csv", errno.ENOSPC)
        with pytest.raises(OSError, match=r"b\.csv"):
            rerun(tmp_path, {"a.csv": b"2", "b.csv": b"2"})
    assert (tmp_path / "b.csv").read_bytes() == b"1"
    assert rerun(tmp_path, {"a.csv": b"3", "b.csv": b"3"}) == (["a.csv", "b.csv"], [])


def refuse(patch, name, code=errno.EACCES, methods=("replace", "rename", "unlink")):
    """Treat a file as Windows does while Excel has it open."""
    for method in methods:

        def guarded(*paths, real=getattr(Path, method), **options):  # noqa: B008
            if name in (path.name for path in paths):
                raise OSError(code, os.strerror(code))
            return real(*paths, **options)

        patch.setattr(Path, method, guarded)


@pytest.mark.parametrize("readable", [True, False])
def test_a_locked_output_matters_only_if_it_changes(tmp_path, monkeypatch, readable):
    rerun(tmp_path, {"shock.csv": b"1", "stress.png": b"1"})
    with monkeypatch.context() as patch:
        refuse(patch, "shock.csv", methods=["replace", "rename", "unlink"] + ["read_bytes"] * (not readable))
        assert rerun(tmp_path, {"shock.csv": b"1", "stress.png": b"2"}) == (["shock.csv", "stress.png"], [])
        for content in (b"3", b"4"):
            names, (warning,) = rerun(tmp_path, {"shock.csv": content, "stress.png": content})
            assert names == ["shock-2.csv", "stress.png"] and "shock.csv is out of date" in warning
            assert {(tmp_path / name).read_bytes() for name in names} == {content}
    assert (tmp_path / "shock.csv").read_bytes() == b"1"
    assert rerun(tmp_path, {"shock.csv": b"5"}) == (["shock.csv"], [])
    assert listing(tmp_path) == {"shock.csv"}


def test_locked_results_cost_no_other_output_but_are_no_success(tmp_path, monkeypatch):
    monkeypatch.setattr(write, "_png", lambda picture: bytes(24))  # as long as a PNG's header
    out = tmp_path / "out"
    run = ("run", write_study(tmp_path, TABLE), "--out", out)
    assert command(*run).status == 0
    with monkeypatch.context() as patch:
        refuse(patch, "results.json")
        assert command(*run).status == 0
        outcome = command(*run, "--set", "name=Second")
    assert outcome.status == 1 and "results.json could not be replaced" in outcome.err
    assert strict_json((out / "results-2.json").read_text())["study"]["name"] == "Second"
    assert "Second" in Page(out / "report.html").text
    assert command(*run, "--set", "name=Second").status == 0
    assert [path.name for path in out.glob("results*")] == ["results.json"]
