"""new, check and run, in this process. A stress table stands in for the solver where it can."""

import errno
import math
import os
import re
import shlex

import pytest
from study_files import EXAMPLE, ROOT, SMALL, TABLE, command, strict_json, write_study

import femrel
from femrel.errors import SolveError
from femrel.execution.lock import claim_folder

NOTHING_FEASIBLE = "[sweep.vary]\nspares = [0, 1]\n[sweep.limits]\nfailure_probability = { max = 1e-30 }\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FEMREL_TRACEBACK", raising=False)
    return tmp_path


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("femrel.report.write.write_outputs", lambda results, folder: [])


def raising(error):
    def fail(*arguments):
        raise error

    return fail


def test_help_lists_every_command_and_version_names_the_release():
    outcome = command("--help")
    assert outcome.status == 0
    assert all(f"\n  {name} " in outcome.out for name in ("new", "check", "run", "export", "fit"))
    assert command("--version").out == f"femrel {femrel.__version__}\n"


@pytest.mark.parametrize("arguments", [["runn"], ["run"], ["run", "a.toml", "--workers", "many"]])
def test_wrong_usage_exits_with_2(arguments):
    outcome = command(*arguments)
    assert (outcome.status, outcome.out) == (2, "") and "Error" in outcome.err


def test_new_writes_a_valid_study_and_never_over_a_file(folder):
    assert command("new", "deep/my part.toml").out.endswith('femrel run "deep/my part.toml"\n')
    assert command("check", "deep/my part.toml").status == 0
    (folder / "mine.toml").write_text("keep")
    outcome = command("new", "mine.toml")
    assert outcome.status == 2 and "already exists" in outcome.err
    assert command("new", "mine.toml/inside.toml").status == 2
    assert (folder / "mine.toml").read_text() == "keep"
    assert command("new", "other.toml", "--json").json == {"format": 1, "file": "other.toml"}


def test_check_says_what_would_run_and_writes_nothing(folder):
    path = write_study(folder, EXAMPLE)
    before = set(folder.iterdir())
    outcome = command("check", path)
    assert (outcome.status, outcome.err) == (0, "")
    for words in ("needs 4 of 6 modules", "3 levels from 500 to 30,000 g", "840 points", "Proof", "Life"):
        assert words in outcome.out
    assert set(folder.iterdir()) == before


def test_check_gives_the_resolved_study_as_json(folder):
    document = command("check", write_study(folder), "--json", "--set", "designs.bwc.spares=3").json
    bwc = document["study"]["designs"]["bwc"]
    assert (document["format"], bwc["spares"], bwc["beam_length_um"]) == (1, 3, 310)


@pytest.mark.parametrize("name", ["check", "run"])
def test_bad_input_is_one_line_and_leaves_nothing_behind(folder, name):
    outcome = command(name, write_study(folder, SMALL.replace("= 48", "= 47")).name, "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.startswith("Error: study.toml: designs.non_bisr.fingers: is 47")
    assert outcome.err.count("\n") == 1 and not (folder / "results").exists()


def test_json_equals_the_file_and_the_python_results(folder):
    path = write_study(folder, TABLE)
    outcome = command("run", path, "--json")
    out = folder / "results/study"
    assert outcome.status == 0 and "Designs: 2 of 2" in outcome.err
    assert outcome.json == strict_json((out / "results.json").read_text())
    assert outcome.json == femrel.run(femrel.load_study(path)).to_dict()
    assert (out / "report.html").exists() and list(out.rglob("*.csv")) and list(out.rglob("*.png"))

    # Weibull's formula for a beam: W L / ((m + 1) A0) (s / s0)^m, at 1000 MPa.
    module = -math.expm1(-4 * 2 * 300 / 11 / 1000)
    plain, spared = (design["shock"][1] for design in outcome.json["designs"].values())
    assert plain["failure_probability"] == pytest.approx(module, rel=1e-12)
    assert spared["failure_probability"] == pytest.approx(module**2, rel=1e-12)
    assert spared["reliability_increase"] == pytest.approx(module - module**2, rel=1e-12)


def test_the_summary_cannot_steer_the_terminal(folder, no_report):
    outcome = command("run", write_study(folder, 'name = "a\\u001b[2J[bold]b"' + TABLE), "--out", "there")
    assert outcome.status == 0 and "spared" in outcome.out
    assert "[bold]b" in outcome.out and "\x1b" not in outcome.out + outcome.err
    assert (folder / "there/results.json").exists()


def test_nothing_feasible_exits_with_3_and_still_gives_results(folder, no_report):
    outcome = command("run", write_study(folder, TABLE + NOTHING_FEASIBLE), "--json")
    assert outcome.status == 3 and outcome.json["sweep"]["best"] is None
    assert "spares = 1" in outcome.err and "failure_probability" in outcome.err


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (SolveError("it did not converge"), 1, "Error: study.toml: designs.plain: it did not converge"),
        (ZeroDivisionError("by zero"), 1, "ZeroDivisionError"),
        (KeyboardInterrupt(), 130, "the same command carries on"),
    ],
)
def test_a_run_that_fails_keeps_the_earlier_results(folder, monkeypatch, error, status, words):
    (folder / "results.json").write_text("earlier")
    monkeypatch.setattr("femrel.device.solve.solve_module", raising(error))
    outcome = command("run", write_study(folder, TABLE).name, "--json", "--out", ".")
    assert (outcome.status, outcome.out) == (status, "") and words in outcome.err
    assert (folder / "results.json").read_text() == "earlier"


def test_results_are_written_before_the_plots(folder, monkeypatch):
    monkeypatch.setattr("femrel.report.write.write_outputs", raising(RuntimeError("no font")))
    outcome = command("run", write_study(folder, TABLE), "--out", "out")
    assert outcome.status == 1 and "The results are safe" in outcome.err and "no font" in outcome.err
    assert strict_json((folder / "out/results.json").read_text())["format"] == 1


def test_a_full_disk_leaves_the_earlier_results_whole(folder, monkeypatch, no_report):
    path = write_study(folder, TABLE)
    earlier = command("run", path, "--out", "out", "--json").out
    monkeypatch.setattr(os, "fsync", raising(OSError(errno.ENOSPC, "No space left on device")))
    outcome = command("run", path, "--out", "out", "--set", "name=Other")
    assert outcome.status == 1 and "results.json: No space left on device" in outcome.err
    assert (folder / "out/results.json").read_text() == earlier
    assert not list((folder / "out").glob("*.tmp"))


def test_a_folder_in_use_or_a_file_in_its_place_is_refused(folder):
    path = write_study(folder, TABLE)
    with claim_folder(folder / "out"):
        outcome = command("run", path, "--out", "out")
    assert outcome.status == 2 and "in use" in outcome.err
    outcome = command("run", path, "--out", "stress.csv")
    assert outcome.status == 2 and "choose another --out" in outcome.err


def test_no_workers_is_bad_input(folder):
    outcome = command("run", write_study(folder, TABLE), "--workers", "0")
    assert outcome.status == 2 and "--workers" in outcome.err and not (folder / "results").exists()


def test_pull_in_is_bad_input_that_names_the_voltage(folder):
    outcome = command("run", write_study(folder).name, "--set", "designs.bwc.bias_v=30")
    assert outcome.status == 2
    assert "study.toml: designs.bwc.bias_v: is 30 V" in outcome.err and "pull-in voltage" in outcome.err


@pytest.mark.parametrize(
    ("name", "argument"),
    [
        ("a.toml", "a.toml"),
        ("Bo's (2)&.toml", '"Bo\'s (2)&.toml"'),
        ("-a.toml", "./-a.toml"),
        ("$a%b%.toml", None),
    ],
)
def test_the_suggested_command_suits_every_shell_or_is_left_out(name, argument):
    _, _, suggested = command("new", "--", name).out.partition("Next: femrel run ")
    assert suggested == (f"{argument}\n" if argument else "")


@pytest.mark.parametrize("typed", ["search.vary.suspension=[straight,folded]", "'shock.levels_g=[1,2]'"])
def test_the_advice_on_quoting_works_as_it_is_printed(folder, typed):
    """The first is what PowerShell leaves of inner double quotes, and the second what cmd.exe keeps."""
    path = write_study(folder, EXAMPLE)
    advice = command("check", path, "--set", typed).err.partition("as in ")[2]
    assert re.fullmatch(r'--set "[^"$`%!\\]*"\n', advice)
    outcome = command("check", path, *shlex.split(advice), "--set", "search.vary.fold_gap_um=[6]", "--json")
    assert outcome.json["study"]["search"]["vary"]["suspension"] == ["straight", "folded"]


def test_no_message_or_page_puts_an_argument_in_single_quotes():
    texts = [
        *ROOT.glob("femrel/**/*.py"),
        *ROOT.glob("studies/*.toml"),
        *ROOT.glob("docs/*.md"),
        ROOT / "README.md",
    ]
    quoting = re.compile(r"--[a-z][a-z-]+ '|shlex")
    assert [path.name for path in texts if quoting.search(path.read_text(encoding="utf-8"))] == []
