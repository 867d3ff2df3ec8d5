"""Studies of a shape that a function draws. Expected values are from beam theory."""

import json
import math
from dataclasses import replace

import pytest
from drawn_designs import PADDLE, SHAPE, paddle_sensitivity_nm_per_g, write_drawn_study
from study_files import command

import femrel
from femrel.device.solve import solve_module
from femrel.errors import GeometryError
from femrel.report.write import write_outputs
from femrel.study.inputs.prepare import prepare

SWEEP = """
[sweep.vary]
"parameters.width_um" = [3, 4, 6]
spares = [0, 1]
"""


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    study = write_drawn_study(tmp_path_factory.mktemp("swept"), more=SWEEP)
    return study, femrel.run(femrel.load_study(study), folder=study.parent / "out")


def test_a_sweep_varies_a_parameter_and_passes_over_impossible_points(swept):
    _, results = swept
    # Its joints give, which beam theory leaves out.
    assert 1 < results.designs["mine"].sensitivity_nm_per_g / paddle_sensitivity_nm_per_g() < 1.03
    points = {(p.parameters["parameters.width_um"], p.parameters["spares"]): p for p in results.sweep.points}
    expected = paddle_sensitivity_nm_per_g(4) / paddle_sensitivity_nm_per_g(3)
    assert points[4, 0].sensitivity_ratio == pytest.approx(expected, rel=0.01)
    assert points[4, 1].failure_probability == pytest.approx(
        points[4, 0].failure_probability ** 2, rel=1e-9, abs=0
    )
    assert points[6, 0].status == "impossible" and "too wide (paddle.py, line 8)" in points[6, 0].problem
    assert results.sweep.best is points[4, 1]


def test_workers_give_the_same_results_and_never_run_the_function(swept, tmp_path):
    study = write_drawn_study(tmp_path, more=SWEEP)
    assert femrel.run(femrel.load_study(study), workers=2).sweep.points == swept[1].sweep.points
    assert (tmp_path / "calls").read_text().split() == ["3", "4"]


def test_loading_a_study_runs_no_code_and_check_says_that_it_does(tmp_path):
    (tmp_path / "beside.py").write_text("raise SystemExit")
    study = write_drawn_study(tmp_path)
    femrel.load_study(study)
    assert not (tmp_path / "calls").exists()
    assert "runs the Python code of paddle.py:make" in command("check", study).out
    assert not (tmp_path / "__pycache__").exists()


def test_a_report_is_written_without_running_the_function(swept, tmp_path):
    study, results = swept
    calls = (study.parent / "calls").read_text()
    write_outputs(results, tmp_path)
    assert (tmp_path / "layout.png").exists() and (study.parent / "calls").read_text() == calls


def test_stored_solves_follow_the_geometry_and_not_the_code(tmp_path):
    def run(code):
        study = write_drawn_study(tmp_path, more='[sweep.vary]\n"parameters.width_um" = [4]', code=code)
        results = femrel.run(femrel.load_study(study), folder=tmp_path / "out")
        solves = len((tmp_path / "out/solves.jsonl").read_text().splitlines())
        return results.sweep.best.sensitivity_ratio, solves

    ratio, solves = run(PADDLE)
    assert run(f"# A comment.\n{PADDLE}") == (ratio, solves)
    # This edit leaves the baseline as it was, and changes only the point of the sweep.
    edited = PADDLE.replace("    pad =", "    width_um = min(width_um, 3.5)\n    pad =")
    expected = paddle_sensitivity_nm_per_g(3.5) / paddle_sensitivity_nm_per_g(3)
    assert run(edited) == (pytest.approx(expected, rel=0.01), solves + 1)


@pytest.mark.parametrize("kind", ["sweep", "search"])
def test_stored_trials_follow_a_file_that_the_function_reads(tmp_path, kind):
    limit = "    width_um = min(width_um, float(Path(__file__).with_name('widest').read_text()))\n"
    more = f'[{kind}.vary]\n"parameters.width_um" = [4]'
    study = write_drawn_study(tmp_path, more=more, code=PADDLE.replace("    pad =", f"{limit}    pad ="))

    def run(widest_um):
        (tmp_path / "widest").write_text(str(widest_um))
        best = getattr(femrel.run(femrel.load_study(study), folder=tmp_path / "out"), kind).best
        expected = paddle_sensitivity_nm_per_g(widest_um) / paddle_sensitivity_nm_per_g(3)
        assert best.sensitivity_ratio == pytest.approx(expected, rel=0.01)
        return len((tmp_path / "out/solves.jsonl").read_text().splitlines())

    solves = run(4)
    assert [run(3.5), run(3.5)] == [solves + 1] * 2


def test_a_function_may_return_a_gdstk_cell(tmp_path):
    def key(*arguments, **options):
        study = femrel.load_study(write_drawn_study(tmp_path, *arguments, **options))
        return prepare(study).job(study.designs["mine"]).key

    code = "from drawn_designs import paddle_cell\ndef make(width_um): return paddle_cell()"
    assert key(f'{SHAPE}film_layers = ["9/0"]\nanchor_layers = ["13/0"]', code=code) == key()


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("def draw(): pass", ["paddle.py has no function make", "draw"]),
        ("def make(width_um):\n    return 1 / 0", ["paddle.py, line 2", "ZeroDivisionError"]),
        ("def make(width_um):\n    raise ValueError('no')", ["paddle.py, line 2", "no"]),
        ("\n\ndef make(:", ["paddle.py, line 3", "SyntaxError"]),
        ("import sys\nsys.exit(0)", ["paddle.py, line 2", "SystemExit"]),
        ("import not_installed_here", ["paddle.py, line 1", "not_installed_here"]),
        ("def make(width): pass", ["width_um", "it takes width"]),
        ("def make(width_um): pass", ["returns nothing"]),
        ("def make(width_um): return {'film': [[(0, 0), (9, 0), (0, 9)]]}", ["no anchor"]),
        ("def make(width_um): return {'film': 3, 'anchor': 3}", ["not made of polygons"]),
    ],
)
def test_a_faulty_function_is_refused_with_its_file_and_line(tmp_path, code, words):
    outcome = command("check", write_drawn_study(tmp_path, code=code))
    assert outcome.status == 2 and all(word in outcome.err for word in words), outcome.err


def test_a_fault_at_one_point_ends_the_sweep(tmp_path):
    code = PADDLE.replace("raise ValueError", "raise KeyError")
    study = write_drawn_study(tmp_path, more='[sweep.vary]\n"parameters.width_um" = [6]', code=code)
    outcome = command("run", study, "--out", tmp_path / "out")
    assert outcome.status == 2 and "width_um = 6" in outcome.err and "line 8" in outcome.err


def test_a_search_counts_with_whole_numbers_and_its_winner_reads_back(tmp_path):
    search = (
        '[search]\ntrials = 3\n[search.vary]\n"parameters.paddles" = { min = 0, max = 1 }\nthickness_um = [3]'
    )
    study = write_drawn_study(tmp_path, f"{SHAPE}fillet_um = 1", search)
    results = femrel.run(femrel.load_study(study), folder=tmp_path)
    best = results.search.best
    assert best.parameters == {"parameters.paddles": 0, "thickness_um": 3}

    (tmp_path / "results.json").write_text(json.dumps(results.to_dict()))
    keys = command("export", study, "--best", tmp_path, "--out", tmp_path / "chip.gds", "--json").json
    design = {key: keys[key] for key in ("film_layers", "anchor_layers", "thickness_um")}
    overrides = {"search": None, "designs.mask": design | {"layout": "chip.gds", "sense_axis": "y"}}
    baseline, mask = femrel.run(femrel.load_study(study, overrides)).designs.values()
    assert mask.shock[0].failure_probability == pytest.approx(best.failure_probability, rel=0.01, abs=0)
    assert mask.sensitivity_nm_per_g / baseline.sensitivity_nm_per_g == pytest.approx(
        best.sensitivity_ratio, rel=1e-3
    )
    assert mask.area_um2 / baseline.area_um2 == pytest.approx(best.area_ratio)


@pytest.mark.parametrize(("fillet_um", "bias_um"), [(0, 0.4), (1, -0.4), (0.25, 1), (0.25, -1)])
def test_an_etch_narrows_the_beam_and_the_paddle(tmp_path, fillet_um, bias_um):
    """The larger biases are more than the cells of the small fillet can follow."""
    study = femrel.load_study(write_drawn_study(tmp_path, f"{SHAPE}fillet_um = {fillet_um}"))
    response = solve_module(replace(prepare(study), etch_bias_um=bias_um).job(study.designs["mine"]))
    expected = paddle_sensitivity_nm_per_g(3 - bias_um, 100 + bias_um, 20 - bias_um)
    assert response.sensitivity_nm_per_g == pytest.approx(expected, rel=0.03)


HUB = """
import math, gdstk

def make(width_um):
    spoke = gdstk.FlexPath((38, 0), 4, tolerance=0.01).arc(79.5, math.pi, 0)
    spokes = [spoke.copy().rotate(k * math.pi / 4).to_polygons() for k in range(8)]
    hub, anchor = (gdstk.ellipse((0, 0), radius, tolerance=0.01) for radius in (40, 35))
    rim = gdstk.ellipse((0, 0), 200, inner_radius=194, tolerance=0.01)
    return {"film": [hub, spokes, rim], "anchor": anchor}
"""


def test_a_slight_etch_does_not_open_a_wedge_that_a_fillet_fills(tmp_path):
    """The spokes meet the hub and the rim along tangents. The etch takes 0.5 % of their width."""
    study = femrel.load_study(write_drawn_study(tmp_path, f"{SHAPE}fillet_um = 1.5", code=HUB))
    drawn, etched = (
        solve_module(replace(prepare(study), etch_bias_um=bias_um).job(study.designs["mine"])).levels[0]
        for bias_um in (0, 0.02)
    )
    assert etched.displacement_um / drawn.displacement_um == pytest.approx(1.01, abs=0.005)
    assert etched.max_stress_mpa / drawn.max_stress_mpa == pytest.approx(1.005, abs=0.03)


def test_an_etch_that_cuts_the_beam_is_refused(tmp_path):
    study = femrel.load_study(write_drawn_study(tmp_path))
    with pytest.raises(GeometryError, match="cuts through"):
        solve_module(replace(prepare(study), etch_bias_um=3.5).job(study.designs["mine"]))


def test_scatter_a_proof_and_a_mission(tmp_path):
    more = "[proof]\nlevel_g = 8000\n[mission]\nshocks = 7\nlevels_g = [10000]\nprobabilities = [1]\n"
    more += "[variation]\netch_bias_um = { die = 0.1 }"
    design = femrel.run(femrel.load_study(write_drawn_study(tmp_path, more=more))).designs["mine"]
    (row,) = design.shock
    # Risk goes as the level to the power m.
    assert row.failure_probability_after_proof / row.failure_probability == pytest.approx(1 - 0.8**9.71)
    # A module that survives one shock survives the same shock again.
    assert design.mission.failure_probability == pytest.approx(row.failure_probability, rel=1e-3, abs=0)
    # Stress goes as side² / width², so the logarithm of risk is about normal, with this deviation.
    deviation = 0.1 * 9.71 * (2 / 3 - 2 / 20)
    mean = design.variation.failure_probability
    assert mean / row.failure_probability == pytest.approx(math.exp(deviation**2 / 2), rel=0.05)
