"""femrel verify, from the command line."""

from dataclasses import replace

import pytest
from fillet_cases import FILLETS, write_fillet_study
from study_files import command, write_study

from femrel.device.solve import solve_module
from femrel.fem.skfem_models.solid import SolidStiffness

TABULATED = '[designs.tabulated]\nstress_table = "stress.csv"\nbeam_width_um = 2\nbeam_length_um = 300\n'
RESPONSES = {}


def solve_once(job):
    if job.key not in RESPONSES:
        RESPONSES[job.key] = solve_module(job)
    return RESPONSES[job.key]


@pytest.fixture
def path(tmp_path, monkeypatch):
    """A study on which the models agree. The tests share its solves."""
    monkeypatch.setattr("femrel.study.verify.solve_module", solve_once)
    return write_fillet_study(tmp_path, "root_t2_r1", "z")


@pytest.mark.parametrize(
    ("name", "axis"), [("paddle_t25_near_anchor", "x"), ("root_t25_r1.5", "z"), ("seesaw_t2", "z")]
)
def test_the_solid_matches_calculix_on_a_filleted_layout(name, axis, tmp_path):
    """docs/make_solver_table.py runs the other cases, with the same limits."""
    outcome = command("verify", write_fillet_study(tmp_path, name, axis), "--json")
    comparison, reference = outcome.json["designs"]["part"], FILLETS[name][axis]
    solid = comparison["solid"]
    for key, tolerance in {"displacement_um": 0.01, "frequency_hz": 0.01, "max_stress_mpa": 0.06}.items():
        assert solid[key] == pytest.approx(reference[key], rel=tolerance)
    assert 1 / 1.25 < solid["risk"] / reference["risk"] < 1.25
    for key, ratio in comparison["ratios"].items():
        assert ratio == pytest.approx(comparison["fast"][key] / solid[key])


def test_it_prints_the_four_values_of_both_models(path):
    outcome, comparison = command("verify", path), command("verify", path, "--json").json["designs"]["part"]
    titles = {
        "displacement_um": "Displacement",
        "frequency_hz": "Frequency",
        "max_stress_mpa": "Peak stress",
        "risk": "Risk",
    }
    for key, title in titles.items():
        (row,) = (line for line in outcome.out.splitlines() if line.startswith(title))
        cells = [cell for cell in row.split("  ") if cell][1:3]
        expected = [comparison[model][key] for model in ("fast", "solid")]
        assert [float(cell.replace(",", "")) for cell in cells] == pytest.approx(expected, rel=0.005, abs=0)
    assert outcome.status == 0 and "models agree" in outcome.out and "part:" not in outcome.err


@pytest.mark.parametrize(
    ("change", "parted", "is_unsafe"),
    [
        (lambda row: {"displacement_um": 1.05 * row.displacement_um}, "displacement_um", False),
        (lambda row: {"max_stress_mpa": 0.8 * row.max_stress_mpa}, "max_stress_mpa", True),
        (lambda row: {"log_risks": tuple(risk - 1 for risk in row.log_risks)}, "risk", True),
    ],
    ids=["displacement", "stress", "risk"],
)
def test_it_warns_of_a_fast_model_that_errs(change, parted, is_unsafe, path, monkeypatch):
    def solve_with_an_error(job):
        response = solve_once(job)
        if job.solver_model != "fast":
            return response
        return replace(response, levels=[replace(row, **change(row)) for row in response.levels])

    monkeypatch.setattr("femrel.study.verify.solve_module", solve_with_an_error)
    outcome = command("verify", path, "--json")
    assert outcome.json["designs"]["part"]["parted"] == [parted]
    (warning,) = (warning for warning in outcome.json["warnings"] if "models part" in warning)
    assert warning in outcome.err and ("unsafe" in warning) == is_unsafe


def test_it_names_what_neither_model_applies(path):
    settings = "material.residual_stress_mpa=5", "shock.pulse=half-sine", "shock.duration_ms=0.1"
    plain = command("verify", path, "--json").json
    outcome = command("verify", path, "--json", *(f"--set={setting}" for setting in settings)).json
    assert (plain["left_out"], outcome["left_out"]) == ([], ["shock.pulse", "material.residual_stress_mpa"])
    assert outcome["designs"] == plain["designs"]


def test_the_summary_names_the_sections_of_the_package_that_it_leaves_out(path):
    settings = (
        "clearance.substrate_gap_um=2",
        "contact.pull_off_force_un=1",
        "gas.pressure_pa=100",
        "qualification.standard=JESD22-B110 H",
    )
    outcome = command("verify", path, *(f"--set={setting}" for setting in settings))
    assert "the study's gaps, contact, gas and qualification" in " ".join(outcome.out.split())


def test_a_part_that_is_too_large_is_refused_before_any_solve(path, monkeypatch):
    monkeypatch.setattr(SolidStiffness, "__init__", lambda *_: pytest.fail("it was solved"))
    outcome = command("verify", path, "--set=solver.mesh_refinement=3", "--set=shock.direction=+x")
    assert outcome.status == 2
    assert "designs.part" in outcome.err and "unknowns" in outcome.err and "mesh_refinement" in outcome.err


def test_a_design_without_a_shape_is_skipped_among_others_and_refused_alone(path):
    write_study(path.parent, path.read_text() + TABULATED)
    outcome = command("verify", path, "--json")
    assert list(outcome.json["designs"]) == ["part"] and "tabulated: It was not compared" in outcome.err
    alone, unknown = (command("verify", path, "--design", name) for name in ("tabulated", "prat"))
    assert alone.status == 2 and "no shape to solve" in alone.err
    assert unknown.status == 2 and "did you mean part" in unknown.err
